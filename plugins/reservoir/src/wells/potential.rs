//! What a well would give at its limits on pressure, with the reservoir as it is at the start of the step.

use graytwin_sdk::abi::reservoir::LiftTable;
use graytwin_sdk::{Inputs, Real};

use super::lift;
use super::limits::Limit;
use super::step::WellStep;
use super::well::{Perforation, WellSpec};
use crate::fluids::plus;

/// The way from the limit to where the well stops is searched in so many parts for the first that meets the lift curve.
const PARTS: usize = 24;
const MOST_REFINEMENTS: usize = 30;
/// The rates and the losses along segments are brought to agree until the rates change by this share, or so many times.
const SETTLED: f64 = 1e-4;
const MOST_ROUNDS: usize = 12;

/// A connection: the bottom-hole pressure at which it stops, and its rates per unit of drawdown.
type Inflow<T> = (T, [T; 3]);

/// In the well's own direction.
fn rates_of<T: Real>(&(stop, mobilities): &Inflow<T>, bhp: T, direction: f64) -> [T; 3] {
    let drawdown = ((stop - bhp) * direction).max(T::zero());
    mobilities.map(|mobility| mobility * drawdown)
}

fn total<T: Real>(inflows: &[Inflow<T>], bhp: T, direction: f64) -> [T; 3] {
    let rates = inflows.iter().map(|inflow| rates_of(inflow, bhp, direction));
    rates.fold([T::zero(); 3], plus)
}

/// A drawdown that shares what is `available` better with the loss that it causes. That loss goes with about its square,
/// so this is Newton's step for their logarithms, which stays positive however much is lost.
fn next_drawdown<T: Real>(drawdown: T, available: T, lost: T) -> T {
    if drawdown.value().min(available.value()).min(lost.value()) <= 0.0 {
        return available - lost.min(T::zero());
    }
    let needed = drawdown + lost;
    drawdown * ((available / needed).ln() * needed / (needed + lost)).exp()
}

/// A well's inflow and its tubing.
struct Lifting<'a, T> {
    inflows: &'a [Inflow<T>],
    direction: f64,
    table: &'a LiftTable,
    thp: T,
    lift: f64,
    /// The pressure at the table's depth, less the bottom-hole pressure.
    offset: T,
}

impl<T: Real> Lifting<'_, T> {
    /// How much pressure the well has to spare.
    fn spare(&self, bhp: T) -> T {
        let needed = lift::pressure(self.table, total(self.inflows, bhp, self.direction), self.thp, self.lift);
        (bhp + self.offset - needed) * self.direction
    }

    /// The bottom-hole pressure nearest to `limit` with which the tubing gets by; `limit` if there is none.
    fn operating_point(&self, limit: T) -> T {
        let inflows: Vec<_> = self.inflows.iter().map(|(stop, own)| (stop.value(), own.map(Real::value))).collect();
        let Self { direction, table, lift, .. } = *self;
        let plain =
            Lifting { inflows: &inflows, direction, table, thp: self.thp.value(), lift, offset: self.offset.value() };
        let reach = inflows.iter().map(|(stop, _)| (stop - limit.value()) * direction).fold(0.0, f64::max);
        let at = |part: usize| limit.value() + direction * reach * part as f64 / PARTS as f64;
        let Some(part @ 1..) = (0..=PARTS).find(|&part| plain.spare(at(part)) >= 0.0) else { return limit };
        let (mut lacking, mut ample) = (at(part - 1), at(part));
        for _ in 0..MOST_REFINEMENTS {
            let middle = 0.5 * (lacking + ample);
            *if plain.spare(middle) < 0.0 { &mut lacking } else { &mut ample } = middle;
        }
        // One step of Newton's method brings the derivatives.
        let nudge = 1e-6 * reach;
        let slope = (plain.spare(ample + nudge) - plain.spare(ample - nudge)) / (2.0 * nudge);
        if slope * direction > 0.0 { -self.spare(T::from(ample)) / slope + ample } else { T::from(ample) }
    }
}

impl<T: Real, I: Inputs<T>> WellStep<'_, T, I> {
    /// Its surface rates in its own direction; zero if it has no limit on the bottom-hole pressure.
    pub fn potential(&self, well: &WellSpec, tables: &[LiftTable]) -> [T; 3] {
        let (inputs, direction) = (self.before.inputs, well.direction());
        let mut limits = well.limits.iter();
        let Some(mut bhp) =
            limits.find_map(|limit| if let Limit::Bhp(own) = limit { Some(own.get(inputs)) } else { None })
        else {
            return [T::zero(); 3];
        };
        let bore = self.earlier_heads(well);
        let inflow = |(perforation, &head): (&Perforation, &T)| {
            let (out, into) = self.earlier_inlet(perforation.cell);
            let own =
                well.injects.map_or(out, |own| [0, 1, 2].map(|phase| if phase == own { into[own] } else { T::zero() }));
            let p = self.before.state[self.model.layout.width() * perforation.cell];
            (p - head, own.map(|mobility| mobility * self.factor(perforation)))
        };
        let mut inflows: Vec<Inflow<T>> = well.perforations.iter().zip(&bore.heads).map(inflow).collect();
        let mut has_tubing = false;
        for limit in &well.limits {
            if let Limit::Thp { table, lift, pressure } = *limit {
                let (table, thp) = (&tables[table], pressure.get(inputs));
                let offset = bore.density * (self.units.gravity * (table.depth - well.reference_depth));
                bhp = Lifting { inflows: &inflows, direction, table, thp, lift, offset }.operating_point(bhp);
                has_tubing = true;
            }
        }
        // The heads are taken anew at those rates, except in an unsegmented well with tubing.
        let rounds = if well.segments.is_empty() { usize::from(!has_tubing) } else { MOST_ROUNDS };
        let cells: Vec<T> = inflows.iter().zip(&bore.heads).map(|(inflow, &head)| inflow.0 + head).collect();
        for _ in 0..rounds {
            let state = |(inflow, &p): (&Inflow<T>, &T)| {
                (rates_of(inflow, bhp, direction).map(|rate| rate * direction), bhp + p - inflow.0)
            };
            let anew = self.heads_at(well, bhp, &inflows.iter().zip(&cells).map(state).collect::<Vec<_>>());
            let before = total(&inflows, bhp, direction);
            for (at, (stop, _)) in inflows.iter_mut().enumerate() {
                let lost = anew.losses.get(at).map_or(T::zero(), |&lost| lost * direction);
                let available = (cells[at] - anew.heads[at] - bhp) * direction + lost;
                *stop = bhp + next_drawdown((*stop - bhp) * direction, available, lost) * direction;
            }
            let is_settled = |(before, after): (T, T)| (after - before).value().abs() <= SETTLED * after.value();
            if before.into_iter().zip(total(&inflows, bhp, direction)).all(is_settled) {
                break;
            }
        }
        total(&inflows, bhp, direction)
    }
}
