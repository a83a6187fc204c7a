//! Changes that the output shows in a well, which the simulator may have computed from the state.
//!
//! The rest of what the twin replays is input in every simulator, unless a UDQ or an action sets it, which the restarts
//! show: efficiency factors, fixed guide rates, valves, injected concentrations and DRSDT.

use graytwin_sdk::abi::{Completion, Reservoir, Well};

use crate::fluids::{GAS, OIL, WATER};
use crate::observed::{earlier, flows, observed_rates};

/// Restarts hold factors and targets in single precision.
const SAME: f64 = 1e-6;

fn is_same(a: f64, b: f64) -> bool {
    (a - b).abs() <= SAME * a.abs().max(b.abs())
}

/// Whether a connection's factor has changed since it last flowed. `before` holds the well's earlier intervals, the latest first.
pub fn has_new_factors<'a>(well: &Well, before: impl Iterator<Item = &'a Well> + Clone) -> bool {
    let is_new = |now: &Completion| {
        for other in before.clone() {
            let Some(then) = other.completions.iter().find(|then| then.cell == now.cell) else { continue };
            if !is_same(then.factor, now.factor) || flows(other) {
                return !is_same(then.factor, now.factor);
            }
        }
        false
    };
    well.completions.iter().any(is_new)
}

/// Each limit on a surface rate or on the pressure, with what the well gave of that.
fn limits(well: &Well) -> [(Option<f64>, f64); 5] {
    let rates = observed_rates(well).map(f64::abs);
    [
        (well.oil_limit, rates[OIL]),
        (well.water_limit, rates[WATER]),
        (well.gas_limit, rates[GAS]),
        (well.liquid_limit, rates[OIL] + rates[WATER]),
        (well.bhp_limit, well.bhp),
    ]
}

/// Whether a new limit is just what the well gave at the interval's start, where no limit of that size held it.
pub fn takes_limit_from_state(run: &Reservoir, interval: usize, well: &Well) -> bool {
    let Some(before) = earlier(run, interval, well).filter(|before| interval > 0 && flows(before)) else {
        return false;
    };
    let was_stated = |value: f64| limits(before).iter().any(|(limit, _)| limit.is_some_and(|it| is_same(it, value)));
    let is_taken = |limit: Option<f64>, given: f64| {
        limit.is_some_and(|limit| limit > 0.0 && is_same(limit, given) && !was_stated(limit))
    };
    let mut pairs = limits(well).into_iter().zip(limits(before));
    before.constraint.is_none() && pairs.any(|((limit, _), (_, given))| is_taken(limit, given))
}
