//! Keeps an update of Newton's method within the range where its linearization means something.

use crate::cell::{NEARLY_EMPTY, ReservoirModel};
use crate::fluids::{GAS, OIL};
use crate::layout::Memory;

/// An update that changes what X means stops this far past the kink, so that the next has the right slopes.
const PAST_KINK: f64 = 1e-3;
/// It stops this far past oil that holds no gas, where the tables mean nothing.
const PAST_NO_GAS: f64 = 0.02;
/// The most that one update changes a saturation.
const LARGEST_CHANGE: f64 = 0.2;

/// How much further than [`PAST_KINK`] a change takes a value through zero.
fn overshoot(value: f64, change: f64) -> f64 {
    let after = value + change;
    if (value < 0.0) != (after < 0.0) && after.abs() > PAST_KINK { after - PAST_KINK.copysign(after) } else { 0.0 }
}

/// Shortens the changes of a cell's three saturations alike.
fn chop_saturations(own: &[f64], changes: &mut [f64]) {
    let (has_gas, has_oil, water) = (own[2] >= 0.0, own[2] <= 1.0 - own[1], changes[1]);
    let gas = match (has_oil, has_gas) {
        (false, _) => -water,
        (true, true) => changes[2],
        (true, false) => 0.0,
    };
    let cut = 1.0 - (LARGEST_CHANGE / water.abs().max(gas.abs()).max((water + gas).abs())).min(1.0);
    (changes[1], changes[2]) = (water - cut * water, changes[2] - cut * gas);
}

/// The oil and gas in a cell that holds little but water, at its present pressure.
///
/// The three ranges of X are then very close, and Newton's updates would jump between the outer two for ever.
/// So the update is applied to the two amounts, and X and the hydrocarbon saturation `s_hc` follow from those.
struct Traces {
    /// b of oil and of gas, and what each holds of the other at saturation.
    shrinkages: [f64; 2],
    rs: f64,
    rv: f64,
    /// The scales of Rs and Rv, or zero for dead oil or dry gas; and b of the gas that makes the cell up.
    scales: [f64; 3],
}

impl Traces {
    /// The amounts that the linearization at `s_hc` and `x` gives after these changes.
    fn predicted(&self, [s_hc, x]: [f64; 2], changes: [f64; 2]) -> [f64; 2] {
        let Self { shrinkages: [of_oil, of_gas], rs, rv, scales } = *self;
        let is_below = scales[0] > 0.0 && x < 0.0;
        let is_above = scales[1] > 0.0 && s_hc < if is_below { 0.0 } else { x };
        let amounts = |share: f64| {
            let (s_hc, x) = (s_hc + share * changes[0], x + share * changes[1]);
            let (below, free) = if is_below { (x, 0.0) } else { (0.0, x) };
            let (gas, above) = if is_above { (s_hc, free - s_hc) } else { (free, 0.0) };
            let (oil, gas, made_up) = ((s_hc - gas) * of_oil, gas * of_gas, NEARLY_EMPTY - s_hc);
            [
                oil + gas * (rv - above * scales[1]) - above * made_up,
                gas + oil * (rs + below * scales[0]) + below * made_up * scales[2],
            ]
        };
        // They are quadratic, so a central difference gives the slope.
        let [before, now, after] = [-1.0, 0.0, 1.0].map(amounts);
        [0, 1].map(|at| now[at] + 0.5 * (after[at] - before[at]))
    }

    /// The hydrocarbon saturation and the X with these amounts.
    fn unknowns_for(&self, [oil, gas]: [f64; 2]) -> [f64; 2] {
        let Self { shrinkages: [of_oil, of_gas], rs, rv, scales } = *self;
        let (liquid, free) = ((oil - rv * gas) / (1.0 - rs * rv), (gas - rs * oil) / (1.0 - rs * rv));
        let (is_live, is_wet) = (scales[0] > 0.0, scales[1] > 0.0);
        if is_wet && liquid < 0.0 {
            let s_hc = gas / of_gas;
            let x = s_hc + (gas * rv - oil) / (gas * scales[1] + NEARLY_EMPTY - s_hc);
            if x >= 0.0 || !is_live {
                return [s_hc, x];
            }
        }
        if is_live && is_wet && oil < 0.0 {
            let s_hc = oil / (of_gas * rv + NEARLY_EMPTY);
            return [s_hc, (gas - s_hc * of_gas) / ((NEARLY_EMPTY - s_hc) * scales[2])];
        }
        if is_live && free < 0.0 {
            let s_hc = oil / of_oil;
            return [s_hc, (gas - oil * rs) / (oil * scales[0] + (NEARLY_EMPTY - s_hc) * scales[2])];
        }
        [liquid / of_oil + free / of_gas, free / of_gas]
    }
}

impl ReservoirModel {
    fn traces(&self, state: &[f64], cell: usize) -> Traces {
        let (fluid, p, scales) = (self.fluid(cell), state[self.layout.width() * cell], &self.scales);
        let limit = self.layout.recall(&state[self.layout.memories()..], Memory::RsLimit, cell);
        Traces {
            shrinkages: [OIL, GAS].map(|phase| fluid.plain(phase, p).0),
            rs: fluid.saturated_rs(p).min(limit.unwrap_or(f64::INFINITY)),
            rv: fluid.saturated_rv(p),
            scales: [
                scales.rs * f64::from(fluid.is_live()),
                scales.rv * f64::from(fluid.is_wet()),
                1.0 / scales.volumes[GAS],
            ],
        }
    }

    /// Whether a cell is nearly empty before its update and after. The update then goes by its [`Traces`].
    fn follow_traces(&self, state: &[f64], cell: usize, changes: &mut [f64]) -> bool {
        let own = &state[self.layout.width() * cell..];
        let s_hc = 1.0 - own[1];
        if s_hc.abs().max((s_hc - changes[1]).abs()) >= NEARLY_EMPTY {
            return false;
        }
        let traces = self.traces(state, cell);
        let amounts = traces.predicted([s_hc, own[2]], [-changes[1], changes[2]]);
        let [new_s_hc, x] = traces.unknowns_for(amounts);
        let meaning = |s_hc: f64, x: f64| (x < 0.0, x > s_hc, s_hc < 0.0);
        // Within one meaning Newton's own update is the more exact.
        let leaves = meaning(s_hc, own[2]) != meaning(s_hc - changes[1], own[2] + changes[2]);
        let is_sound = new_s_hc.abs() < NEARLY_EMPTY && x.is_finite();
        if leaves && is_sound {
            (changes[1], changes[2]) = (s_hc - new_s_hc, x - own[2]);
        }
        is_sound
    }

    pub fn limit_update(&self, state: &[f64], update: &mut [f64]) {
        let (layout, scales, fluid) = (&self.layout, &self.scales, &self.fluids[0]);
        // Cells and wells are held back alike, or the drawdowns would be far off.
        let pressures = state[..layout.bhp(0)].iter().zip(&*update).step_by(layout.width());
        let excess = pressures.fold(1.0, |most, (p, change)| (change.abs() / scales.pressure.max(0.3 * p)).max(most));
        update.iter_mut().for_each(|change| *change /= excess);
        let most = layout.in_cell([f64::INFINITY, LARGEST_CHANGE, LARGEST_CHANGE, 0.3 * scales.concentration]);
        let cells = update[..layout.bhp(0)].chunks_mut(layout.width()).zip(state.chunks(layout.width()));
        for (cell, (changes, own)) in cells.enumerate() {
            let is_settled = (fluid.is_live() || fluid.is_wet()) && self.follow_traces(state, cell, changes);
            if layout.has_gas {
                chop_saturations(own, changes);
            }
            changes.iter_mut().zip(most).for_each(|(change, most)| *change = change.clamp(-most, most));
            if fluid.is_live() && !is_settled {
                changes[2] -= overshoot(own[2], changes[2]);
            }
            if fluid.is_live() && changes[2] < 0.0 && own[2] + changes[2] < -LARGEST_CHANGE {
                let least = -self.fluid(cell).saturated_rs(own[0] + changes[0]) / scales.rs - PAST_NO_GAS;
                changes[2] = changes[2].max(least - own[2]);
            }
            if fluid.is_wet() && !is_settled {
                changes[2] += overshoot(1.0 - own[1] - own[2], -changes[1] - changes[2]);
            }
        }
        let most = (10.0 * scales.pressure).max(state[0]);
        update[layout.bhp(0)..layout.slot(0)].iter_mut().for_each(|change| *change = change.clamp(-most, most));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_amounts_give_back_the_unknowns_in_each_meaning_of_x() {
        let traces = Traces { shrinkages: [0.8, 220.0], rs: 110.0, rv: 3e-5, scales: [120.0, 5e-5, 200.0] };
        for unknowns in [[2e-5, 1e-5], [2e-5, -0.1], [2e-5, 0.3], [-1e-6, 0.01], [-1e-7, -0.02]] {
            let found = traces.unknowns_for(traces.predicted(unknowns, [0.0; 2]));
            assert!((0..2).all(|at| (found[at] / unknowns[at] - 1.0).abs() < 1e-4), "{unknowns:?} {found:?}");
        }
    }
}
