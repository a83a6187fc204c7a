//! The weight of the fluid in a wellbore.

use graytwin_sdk::{Inputs, Real};

use super::{Flowing, WellStep, dot};
use crate::fluids::{Fluid, OIL};

/// Where flows cancel, as at the top of a stopped well, rounding would set the mixture. So this share of all that passes
/// the connections is stirred in.
const STIRRED: f64 = 1e-5;
/// Below this share of the largest rate, a well's rates do not tell its mixture.
const IDLE: f64 = 1e-7;

/// The pressures in a wellbore above its bottom-hole pressure, and the density at its top.
pub struct Heads<T> {
    pub heads: Vec<T>,
    pub density: T,
}

/// For connections with these depths, surface rates and pressures, from the top down.
pub fn hydrostatic<T: Real>(well: &Flowing, fluid: &Fluid, gravity: f64, bhp: T, states: &[([T; 3], T)]) -> Heads<T> {
    let add = |sum: [T; 3], rates: &[T; 3]| [0, 1, 2].map(|phase| sum[phase] + rates[phase]);
    let stirred = states.iter().fold([T::zero(); 3], |sum, (rates, _)| add(sum, &rates.map(|q| q.abs() * STIRRED)));
    let mut stream =
        add(states.iter().fold([T::zero(); 3], |sum, (rates, _)| add(sum, rates)).map(Real::abs), &stirred);
    if let Some(injected) = well.injects {
        (0..3).filter(|&phase| phase != injected).for_each(|phase| stream[phase] = T::zero());
    }
    let (mut passing, mut heads, mut density) = ([T::zero(); 3], vec![T::zero(); states.len()], T::zero());
    for (at, (rates, pressure)) in states.iter().enumerate().rev() {
        passing = add(passing, rates);
        let (above, depth_above) = match at {
            0 => (bhp, well.reference_depth),
            _ => (states[at - 1].1, well.perforations[at - 1].depth),
        };
        let mut mixture = add(passing.map(Real::abs), &stirred);
        if mixture.iter().all(|rate| rate.value() == 0.0) {
            mixture[well.injects.unwrap_or(OIL)] = T::from(1.0);
        }
        density = fluid.mixture_density((above + *pressure) * 0.5, mixture, stream);
        heads[at] = density * (gravity * (well.perforations[at].depth - depth_above));
    }
    for at in 1..heads.len() {
        heads[at] = heads[at] + heads[at - 1];
    }
    Heads { heads, density }
}

impl<T: Real, I: Inputs<T>> WellStep<'_, T, I> {
    /// As in Flow, they come from the step before, unless the well has segments.
    pub(super) fn heads(&self, well: &Flowing, gravity: f64, rate_scale: f64) -> Heads<T> {
        let (layout, old) = (&self.medium.layout, if well.is_segmented { self.new } else { self.before.state });
        let is_new = |slot: usize| self.medium.scales.is_unset(old[layout.slot(slot) + layout.phases()].value());
        let rates_of = |slot: usize| {
            let mut rates = [T::zero(); 3];
            rates[..layout.phases()].copy_from_slice(&old[layout.slot(slot)..][..layout.phases()]);
            rates
        };
        let size = |slot: usize| dot(rates_of(slot).map(|rate| rate.value().abs()), self.medium.scales.volumes);
        let is_idle = well.perforations.iter().all(|perforation| size(perforation.slot) < IDLE * rate_scale);
        let mut states = Vec::with_capacity(well.perforations.len());
        for perforation in &well.perforations {
            let (slot, cell, mut rates) = (perforation.slot, perforation.cell, [T::zero(); 3]);
            match well.injects {
                _ if !is_idle && !is_new(slot) => rates = rates_of(slot),
                Some(phase) => rates[phase] = T::from(-1e-12),
                None => rates = self.earlier_inlet(cell).0.map(|mobility| mobility * (1e-12 * perforation.factor)),
            }
            let pressure = match is_new(slot) {
                true => well.start_pressure.map_or(old[layout.width() * cell], T::from),
                false => old[layout.slot(slot) + layout.phases()],
            };
            states.push((rates, pressure));
        }
        let bhp = if is_new(well.perforations[0].slot) { states[0].1 } else { old[layout.bhp(well.number)] };
        let mut found = hydrostatic(well, self.medium.fluid(well.perforations[0].cell), gravity, bhp, &states);
        if self.step.is_whole
            && !well.is_segmented
            && well.perforations.iter().all(|perforation| is_new(perforation.slot))
        {
            // The simulator took these from its own first guess, and the output shows them.
            let shown = well.perforations.iter().map(|perforation| perforation.shown_head.map(T::from));
            found.heads = shown.collect::<Option<_>>().unwrap_or(found.heads);
        }
        found
    }
}
