//! The loss of pressure along a multi-segment well, besides the fluid's weight.
//!
//! It is K q |q| F(q, f_w, f_g), for the total rate q and the shares of water and gas in it. F is a closure. K belongs to a
//! connection and an interval, and gives the loss that the frame at the interval's end shows.

use graytwin_sdk::{Argument, Inputs, Real};

use super::Flowing;
use crate::reservoir::PolymerReservoir;
use crate::schedule::Schedule;

/// The closure's arguments for these surface rates, and the total rate with its sign, as a share of the largest.
fn stream<T: Real>(rates: [T; 3], volumes: [f64; 3], rate_scale: f64) -> ([T; 3], T) {
    let [oil, water, gas] = [0, 1, 2].map(|phase| rates[phase] * (volumes[phase] / rate_scale));
    let size = oil.abs() + water.abs() + gas.abs() + 1e-12;
    ([size, water.abs() / size, gas.abs() / size], oil + water + gas)
}

/// The closure's arguments in each frame that shows a loss.
pub fn samples(schedule: &Schedule, volumes: [f64; 3]) -> Vec<[f64; 3]> {
    let shown = schedule.periods.iter().flat_map(|period| &period.wells).filter_map(|well| well.friction_rates);
    shown.map(|rates| stream(rates, volumes, schedule.rate_scale).0).collect()
}

pub fn arguments(samples: &[[f64; 3]]) -> Vec<Argument> {
    let argument = |(at, name)| {
        let mut argument = Argument::covering(name, samples.iter().map(|sample| sample[at]));
        argument.optional = true;
        argument
    };
    ["q", "f_w", "f_g"].into_iter().enumerate().map(argument).collect()
}

impl PolymerReservoir {
    /// The loss at these rates, over that at the rates `shown`.
    pub(super) fn friction_ratio<T: Real>(&self, rates: [T; 3], shown: [f64; 3], inputs: &impl Inputs<T>) -> T {
        let law = |rates: [T; 3]| {
            let (arguments, total) = stream(rates, self.medium.scales.volumes, self.schedule.rate_scale);
            total * total.abs() * inputs.closure(self.medium.laws.friction(), arguments)
        };
        law(rates) / law(shown.map(T::from))
    }

    /// How far the law misses each well's mean loss in one of the interval's two frames, if it starts from the other. It
    /// starts from the faster flow, whose loss is the better known.
    pub fn friction_misfit<T: Real>(&self, interval: usize, inputs: &impl Inputs<T>) -> Vec<T> {
        let shown = |well: &Flowing| {
            let loss = well.perforations.iter().map(|perforation| perforation.friction).sum::<f64>();
            Some((well.friction_rates?, loss / well.perforations.len() as f64))
        };
        let slots = |well: &Flowing| well.perforations.iter().map(|perforation| perforation.slot).collect::<Vec<_>>();
        let gap = |well: &Flowing| {
            let now = shown(well)?;
            let before =
                self.schedule.open_at_end(interval.checked_sub(1)?).find(|before| slots(before) == slots(well))?;
            let mut both = [now, shown(before)?];
            let speed = |rates| super::dot(rates, self.medium.scales.volumes).abs();
            both.sort_by(|a, b| speed(a.0).total_cmp(&speed(b.0)));
            let [(slow, loss), (fast, known)] = both;
            Some((self.friction_ratio(slow.map(T::from), fast, inputs) * known - loss) / self.medium.scales.pressure)
        };
        self.schedule.open_at_end(interval).filter_map(gap).collect()
    }
}
