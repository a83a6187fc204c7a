//! Groups: each shares its limit among its wells by their guide rates, and a well that cannot reach its share leaves the
//! rest to the others.

use graytwin_sdk::{Inputs, Real};

use super::limits::{Measure, Measures};
use super::{Flowing, Running, dot};
use crate::controls::Setting;

/// A well with no potential still gets this share of the largest guide rate, or it could not be told when to flow.
const LEAST_GUIDE: f64 = 1e-9;

#[derive(Clone, Copy)]
pub enum Target {
    Rate(Measure),
    /// Of one component, as a fraction of what the group produces of it.
    Reinjection(usize),
    /// As a fraction of the reservoir volume that it produces.
    Replacement,
}

#[derive(Clone, Copy)]
pub struct Member {
    /// Its index among the period's flowing wells.
    pub well: usize,
    pub efficiency: f64,
    pub responds: bool,
}

/// One limit of a group.
#[derive(Clone)]
pub struct GroupLimit {
    /// The phase of the injectors that it holds; `None` for producers.
    pub injects: Option<usize>,
    pub target: Target,
    pub value: Setting,
    pub members: Vec<Member>,
}

/// By what a well's share is set.
#[derive(Clone, Copy)]
pub enum Guide {
    /// What it would give at its bottom-hole pressure limit, at the start of the step.
    Potential,
    Fixed(Measure, f64),
    /// These surface rates, by which it had its share in the run.
    Observed([f64; 3]),
    /// It had less than its share in the run, and keeps to its own limits.
    Free,
}

/// What a well could give if its group let it, its guide rate, and the share of its rate that counts.
struct Claim<T> {
    capacity: T,
    guide: T,
    efficiency: f64,
}

/// The level at which Σ efficiency × min(capacity, level × guide) comes to `total`. If the capacities fall short of it,
/// the level goes on rising with what is left.
fn level<T: Real>(claims: &mut [Claim<T>], total: T) -> T {
    let full = |claim: &Claim<T>| claim.capacity.value() / claim.guide.value();
    claims.sort_by(|a, b| full(a).total_cmp(&full(b)));
    let mut guides = vec![T::zero(); claims.len() + 1];
    for (at, claim) in claims.iter().enumerate().rev() {
        guides[at] = guides[at + 1] + claim.guide * claim.efficiency;
    }
    let mut left = total;
    for (claim, &guides) in claims.iter().zip(&guides) {
        if left.value() / guides.value() < full(claim) {
            return left / guides;
        }
        left -= claim.capacity * claim.efficiency;
    }
    claims.last().map_or(T::zero(), |last| last.capacity / last.guide + left / guides[0])
}

impl GroupLimit {
    /// Adds each member's share to its limits.
    pub fn apply<T: Real>(
        &self,
        wells: &[Flowing],
        running: &mut [Option<Running<T>>],
        measures: &Measures<T>,
        inputs: &impl Inputs<T>,
    ) {
        let open = || {
            self.members.iter().filter_map(|member| Some((member, &wells[member.well], running[member.well].as_ref()?)))
        };
        let sum = |measure: Measure, is_counted: &dyn Fn(&Flowing) -> bool| {
            let counted = open().filter(|(_, well, _)| is_counted(well));
            counted.fold(T::zero(), |sum, (member, well, own)| {
                sum + dot(measures.weights(measure, well.injects.is_some()), own.rates) * member.efficiency
            })
        };
        let (value, produces) = (self.value.get(inputs), |well: &Flowing| well.injects.is_none());
        let (measure, mut total) = match self.target {
            Target::Rate(measure) => (measure, value),
            Target::Reinjection(component) => {
                (Measure::Surface(component), value * sum(Measure::Surface(component), &produces))
            }
            Target::Replacement => {
                let of_others = sum(Measure::Voidage, &|well| well.injects.is_some() && well.injects != self.injects);
                (Measure::Voidage, value * sum(Measure::Voidage, &produces) - of_others)
            }
        };
        let weights = measures.weights(measure, self.injects.is_some());
        let (mut claims, mut shares) = (Vec::new(), Vec::new());
        for (member, well, own) in open().filter(|(_, well, _)| well.injects == self.injects) {
            let (rate, potential) = (dot(weights, own.rates), dot(weights, own.potential));
            let guide = match well.guide {
                Guide::Free => None,
                Guide::Observed(rates) => Some(dot(weights, rates.map(T::from))),
                Guide::Fixed(own_measure, guide) if own_measure == measure || well.injects.is_some() => {
                    Some(T::from(guide))
                }
                Guide::Fixed(own_measure, guide) => Some(
                    potential / dot(measures.weights(own_measure, false), own.potential).max(T::from(1e-30)) * guide,
                ),
                Guide::Potential => Some(potential),
            };
            match guide.filter(|_| member.responds && !well.is_stopped) {
                Some(guide) => {
                    let capacity = (rate + dot(weights, own.productivity) * own.drawdown_left).max(T::zero());
                    claims.push(Claim { capacity, guide, efficiency: member.efficiency });
                    shares.push(member.well);
                }
                None => total -= rate * member.efficiency,
            }
        }
        let least = T::from(LEAST_GUIDE * claims.iter().map(|claim| claim.guide.value()).fold(LEAST_GUIDE, f64::max));
        claims.iter_mut().for_each(|claim| claim.guide = claim.guide.max(least));
        let guides: Vec<T> = claims.iter().map(|claim| claim.guide).collect();
        let level = level(&mut claims, total.max(T::zero()));
        for (well, guide) in shares.into_iter().zip(guides) {
            if let Some(own) = &mut running[well] {
                own.limit_rate(None, weights, level * guide, measures.scale(measure), measures);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_one_well_cannot_give_goes_to_the_others() {
        let at = |total| {
            level(
                &mut [(100.0, 1.0), (10.0, 1.0), (100.0, 2.0)].map(|(capacity, guide)| Claim {
                    capacity,
                    guide,
                    efficiency: 1.0,
                }),
                total,
            )
        };
        assert_eq!([20.0, 100.0, 180.0, 210.0, 250.0].map(at), [5.0, 30.0, 70.0, 100.0, 110.0]);
    }
}
