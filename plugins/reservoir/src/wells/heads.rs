//! The weight of the fluid in a wellbore.

use graytwin_sdk::{Inputs, Real};

use super::step::{Heads, WellStep};
use super::well::WellSpec;
use crate::fluids::{Fluid, OIL, dot, plus};

/// Where flows cancel, as at the top of a stopped well, rounding would set the mixture, and the least rate would change
/// it wholly. So each phase counts as at least this share of its gross rate through the connections below.
const LEAST_SHARE_OF_BELOW: f64 = 1e-2;
/// The same for its gross rate through all connections.
const LEAST_SHARE_OF_WELL: f64 = 1e-5;
/// Below this share of the largest rate, a well's rates do not tell its mixture.
const IDLE: f64 = 1e-7;

/// For connections with these depths, surface rates and pressures, from the top down.
fn hydrostatic<T: Real>(well: &WellSpec, fluid: &Fluid, gravity: f64, bhp: T, states: &[([T; 3], T)]) -> Heads<T> {
    let (net, gross) = states.iter().fold(([T::zero(); 3], [T::zero(); 3]), |(net, gross), (rates, _)| {
        (plus(net, *rates), plus(gross, rates.map(Real::abs)))
    });
    let floored = |net: [T; 3], below: [T; 3]| {
        [0, 1, 2].map(|phase| {
            net[phase].abs().max(below[phase] * LEAST_SHARE_OF_BELOW).max(gross[phase] * LEAST_SHARE_OF_WELL)
        })
    };
    let (mut stream, mut below) = (floored(net, gross), [T::zero(); 3]);
    if let Some(injected) = well.injects {
        (0..3).filter(|&phase| phase != injected).for_each(|phase| stream[phase] = T::zero());
    }
    let (mut passing, mut heads, mut density) = ([T::zero(); 3], vec![T::zero(); states.len()], T::zero());
    for (at, (rates, pressure)) in states.iter().enumerate().rev() {
        (passing, below) = (plus(passing, *rates), plus(below, rates.map(Real::abs)));
        let (above, depth_above) = match at {
            0 => (bhp, well.reference_depth),
            _ => (states[at - 1].1, well.perforations[at - 1].depth),
        };
        let mut mixture = floored(passing, below);
        if mixture.iter().all(|rate| rate.value() == 0.0) {
            mixture[well.injects.unwrap_or(OIL)] = T::from(1.0);
        }
        density = fluid.mixture((above + *pressure) * 0.5, mixture, stream).density;
        heads[at] = density * (gravity * (well.perforations[at].depth - depth_above));
    }
    for at in 1..heads.len() {
        heads[at] = heads[at] + heads[at - 1];
    }
    Heads { heads, density, losses: Vec::new(), mixtures: Vec::new() }
}

impl<T: Real, I: Inputs<T>> WellStep<'_, T, I> {
    /// For connections with these surface rates out of the reservoir, and pressures.
    pub(super) fn heads_at(&self, well: &WellSpec, bhp: T, states: &[([T; 3], T)]) -> Heads<T> {
        match well.segments.is_empty() {
            true => hydrostatic(well, self.model.fluid(well.perforations[0].cell), self.units.gravity, bhp, states),
            false => self.along_segments(well, bhp, &states.iter().map(|state| state.0).collect::<Vec<_>>()),
        }
    }

    /// The heads lag by one step, unless the well has segments.
    pub fn heads(&self, well: &WellSpec) -> Heads<T> {
        if well.segments.is_empty() {
            return self.earlier_heads(well);
        }
        let layout = &self.model.layout;
        let rates: Vec<_> = well.perforations.iter().map(|at| layout.rates(self.new, at.slot)).collect();
        self.along_segments(well, self.new[layout.bhp(well.number)], &rates)
    }

    pub(super) fn earlier_heads(&self, well: &WellSpec) -> Heads<T> {
        let (layout, old, rate_scale) = (&self.model.layout, self.before.state, self.rate_scale);
        let is_new = |slot: usize| self.model.scales.is_unset(old[layout.slot(slot) + layout.phases()].value());
        let rates_of = |slot: usize| layout.rates(old, slot);
        let size = |slot: usize| dot(rates_of(slot).map(|rate| rate.value().abs()), self.model.scales.volumes);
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
        let mut found = self.heads_at(well, bhp, &states);
        if self.step.is_whole
            && well.segments.is_empty()
            && well.perforations.iter().all(|perforation| is_new(perforation.slot))
        {
            // The simulator took these from its own first guess, and the output shows them.
            let shown = well.perforations.iter().map(|perforation| perforation.shown_head.map(T::from));
            found.heads = shown.collect::<Option<_>>().unwrap_or(found.heads);
        }
        found
    }
}
