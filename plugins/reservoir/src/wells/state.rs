//! A well's rates during a step, and how far it is from each of its limits.

use graytwin_sdk::Real;

use super::inflow::Connection;
use super::limits::Measures;
use crate::fluids::{GAS, OIL, WATER, dot};

/// A limit below this share of the largest rate stops a well. The well keeps this tiny rate, which fixes its direction.
const STOPPED_RATE: f64 = 1e-9;
/// This share of the total rate counts toward every limit. Otherwise a limit on oil could not hold a well that gives only water.
const TOTAL_RATE_SHARE: f64 = 1e-9;
/// A phase counts as at least this share of a well's flow where its limits are compared.
const LEAST_SHARE: f64 = 1e-6;

/// A well during a step. Its rates are positive in its own direction.
pub struct WellState<T> {
    pub connections: Vec<Connection<T>>,
    pub rates: [T; 3],
    /// Its rates at the start of the step.
    pub earlier_rates: [T; 3],
    /// The rates that its limits on pressure would allow then; zero unless a guide rate needs them.
    pub potential: [T; 3],
    pub productivity: [T; 3],
    /// The scaled slack of its tightest limit, which is zero at the solution.
    pub slack: T,
    /// That limit's index; `None` for a group's.
    pub holder: Option<usize>,
    /// About how much further its limits let it be drawn down.
    pub drawdown_left: T,
    /// If a limit of zero holds it, the drawdown that would pass that limit. It is zero, but its derivative is not.
    pub opening: Option<T>,
}

/// The lesser of two slacks, with the corner rounded.
pub fn rounded_least<T: Real>(first: T, second: T, width: T) -> T {
    match (first - second).value().abs() < width.value() {
        true => (first + second) * 0.5 - ((first - second).square() / width + width) * 0.25,
        false => first.min(second),
    }
}

impl<T: Real> WellState<T> {
    pub fn limit(&mut self, holder: Option<usize>, slack: T, drawdown: T) {
        if slack.value() < self.slack.value() {
            (self.slack, self.holder, self.opening) = (slack, holder, None);
        }
        self.drawdown_left = self.drawdown_left.min(drawdown);
    }

    /// `scale` is that of the limit.
    pub fn limit_rate(
        &mut self,
        holder: Option<usize>,
        weights: [T; 3],
        allowed: T,
        scale: f64,
        measures: &Measures<T>,
    ) {
        let (all, productivity) = (measures.scales.map(T::from), dot(weights, self.productivity));
        let total = dot(all, self.rates) / measures.rate_scale;
        if allowed.value() < STOPPED_RATE * scale {
            let slack = -total + STOPPED_RATE;
            self.limit(holder, slack, slack * measures.rate_scale / dot(all, self.productivity).max(T::from(1e-30)));
            if self.slack.value() == slack.value() && productivity.value() > 0.0 {
                self.opening = Some(allowed / productivity);
            }
        } else if productivity.value() > 0.0 || measures.is_data {
            // A limit on what the well cannot give at all never holds it.
            let slack = (allowed - dot(weights, self.rates)) / scale - total * TOTAL_RATE_SHARE;
            // Slacks are compared as total rates: each is divided by its phase's share of the flow. Otherwise a loose
            // limit on a minor phase would look tight, and Newton's method would switch to it.
            let share = productivity.value() / scale / (dot(all, self.productivity).value() / measures.rate_scale);
            let weight = if measures.is_data { 1.0 } else { 1.0 / share.clamp(LEAST_SHARE, 1.0) };
            let tie = rounded_least(self.slack, slack * weight, total.abs() * measures.tie + f64::MIN_POSITIVE);
            self.limit(holder, slack * weight, slack * scale / productivity.max(T::from(1e-30)));
            if self.opening.is_none() && !measures.is_data && tie.value() < self.slack.value() {
                self.slack = tie;
            }
        }
    }

    /// The flow through a connection, with what a limit of zero would let through if it rose.
    pub fn outflow(&self, connection: &Connection<T>, direction: f64) -> [T; 3] {
        let Some(opening) = self.opening else { return connection.outflow };
        [OIL, WATER, GAS].map(|phase| connection.outflow[phase] + connection.productivity[phase] * opening * direction)
    }
}
