//! Groups: each shares its limit among its wells by their guide rates, and a well that cannot reach its share leaves the
//! rest to the others.

use graytwin_sdk::abi::reservoir::Member;
use graytwin_sdk::{Inputs, Real};

use super::guides::{Guide, Guiding};
use super::limits::Measure;
use super::state::WellState;
use super::well::WellSpec;
use crate::controls::Setting;
use crate::fluids::{GAS, dot};

/// A well with no potential still gets this share of the largest guide rate, or it could not be told when to flow.
const LEAST_GUIDE: f64 = 1e-9;

/// What a member adds to a sum, given the component that it injects and its rates.
type Counted<'a, T> = dyn Fn(&Member, Option<usize>, [T; 3]) -> Option<T> + 'a;

#[derive(Clone, Copy)]
pub enum Target {
    Rate(Measure),
    /// A rate of gas, until sales set another in this entry of the group state.
    GasForSale(usize),
    /// Of one component, as a fraction of what the group produces of it and does not burn.
    Reinjection(usize),
    /// The gas that is neither burnt nor injected.
    Sales,
    /// As a fraction of the reservoir volume that it produces.
    Replacement,
}

/// One limit of a group.
#[derive(Clone)]
pub struct GroupLimit {
    /// The phase of the injectors that it holds; `None` for producers.
    pub injects: Option<usize>,
    pub target: Target,
    pub value: Setting,
    /// Their indices are those among the period's wells.
    pub members: Vec<Member>,
    /// The guides of the groups that members are `guided_by`.
    pub guides: Vec<Guide>,
    /// The gas that the group burns.
    pub consumption: f64,
}

/// The limit on gas that an entry of the group state stands for, if it is set.
pub fn sales_limit<T: Real>(entry: T, scale: f64) -> Option<T> {
    (entry.value() > 1e-6).then(|| entry * scale)
}

/// What a well or a lower group could give if its group let it, its guide rate, and the share of its rate that counts.
struct Claim<T> {
    capacity: T,
    guide: T,
    efficiency: f64,
}

/// The indices of the values in their rising order. A sort is much machine code, so it stays out of what is generic.
fn rising(values: Vec<f64>) -> Vec<usize> {
    let mut order = Vec::from_iter(0..values.len());
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

fn sort_by_guided_group(members: &mut [&Member], depth: usize) {
    members.sort_by_key(|member| member.guided_by.get(depth));
}

/// The level at which Σ efficiency × min(capacity, level × guide) comes to `total`. If the capacities fall short of it,
/// the level goes on rising with what is left.
fn level<T: Real>(claims: &[Claim<T>], total: T) -> T {
    let full = |claim: &Claim<T>| claim.capacity.value() / claim.guide.value();
    let claims: Vec<_> = rising(claims.iter().map(full).collect()).into_iter().map(|at| &claims[at]).collect();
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

/// A limit while it is shared out.
struct Sharing<'a, 'b, T> {
    limit: &'a GroupLimit,
    measure: Measure,
    wells: &'a [WellSpec],
    well_states: &'a mut [Option<WellState<T>>],
    guiding: &'a mut Guiding<'b, T>,
}

impl<T: Real> Sharing<'_, '_, T> {
    /// What these members, all below `depth` guided groups, claim. Those that take no share come off `total`.
    fn claim(&mut self, members: &[&Member], depth: usize, total: &mut T) -> Option<Claim<T>> {
        let (injects, measure) = (self.limit.injects.is_some(), self.measure);
        let weights = self.guiding.measures.weights(measure, injects);
        let (mut capacity, mut potential, mut rates, mut guide) = (T::zero(), [T::zero(); 3], [T::zero(); 3], None);
        for member in members {
            let (well, own) = (&self.wells[member.well], self.well_states[member.well].as_ref()?);
            let of_well = self.guiding.rate(well.guide, measure, injects, own.potential, own.earlier_rates);
            let (of_well, rate) = (of_well.filter(|_| member.responds && !well.is_stopped), dot(weights, own.rates));
            let most =
                of_well.map_or(rate, |_| (rate + dot(weights, own.productivity) * own.drawdown_left).max(T::zero()));
            capacity += most * member.efficiency;
            guide = guide.or(of_well.map(|guide| guide * member.guide_factor.unwrap_or(1.0)));
            for phase in 0..3 {
                potential[phase] += own.potential[phase] * member.efficiency;
                rates[phase] += own.rates[phase] * member.efficiency;
            }
        }
        let Some(guide) = guide else {
            *total -= capacity;
            return None;
        };
        let Some(&group) = members[0].guided_by.get(depth) else {
            let efficiency = members[0].efficiency;
            return Some(Claim { capacity: capacity / efficiency, guide, efficiency });
        };
        self.guiding.update(self.limit.guides[group], potential);
        let guide = self.guiding.rate(self.limit.guides[group], measure, injects, potential, rates)?;
        Some(Claim { capacity, guide, efficiency: 1.0 })
    }

    fn share(&mut self, members: &mut [&Member], depth: usize, mut total: T) {
        sort_by_guided_group(members, depth);
        let together =
            |a: &&Member, b: &&Member| a.guided_by.get(depth).is_some_and(|own| Some(own) == b.guided_by.get(depth));
        let claimed = |members: &'_ [&Member]| self.claim(members, depth, &mut total);
        let all: Vec<Option<Claim<T>>> = members.chunk_by(together).map(claimed).collect();
        let least =
            T::from(LEAST_GUIDE * all.iter().flatten().map(|claim| claim.guide.value()).fold(LEAST_GUIDE, f64::max));
        let guides: Vec<Option<T>> = all.iter().map(|claim| Some(claim.as_ref()?.guide.max(least))).collect();
        let claims: Vec<_> =
            all.into_iter().flatten().map(|claim| Claim { guide: claim.guide.max(least), ..claim }).collect();
        let level = level(&claims, total.max(T::zero()));
        for (members, guide) in members.chunk_by_mut(together).zip(guides) {
            let (Some(guide), measures) = (guide, self.guiding.measures) else { continue };
            if members[0].guided_by.len() > depth {
                self.share(members, depth + 1, level * guide);
            } else if let Some(own) = &mut self.well_states[members[0].well] {
                let weights = measures.weights(self.measure, self.limit.injects.is_some());
                own.limit_rate(None, weights, level * guide, measures.scale(self.measure), measures);
            }
        }
    }
}

impl GroupLimit {
    /// The kind of rate that it is on, and how much of that it allows.
    fn allowed<T: Real>(
        &self,
        wells: &[WellSpec],
        well_states: &[Option<WellState<T>>],
        guiding: &Guiding<T>,
        value: T,
    ) -> (Measure, T) {
        let (measures, gas) = (guiding.measures, Measure::Surface(GAS));
        let sum = |counted: &Counted<T>| {
            let own = |member: &Member| {
                Some(
                    counted(member, wells[member.well].injects, well_states[member.well].as_ref()?.rates)?
                        * member.efficiency,
                )
            };
            self.members.iter().filter_map(own).fold(T::zero(), |sum, own| sum + own)
        };
        let spare = |component: usize| {
            sum(&|_, injects, rates| injects.is_none().then_some(rates[component]))
                - if component == GAS { self.consumption } else { 0.0 }
        };
        match self.target {
            Target::Rate(measure) => (measure, value),
            Target::GasForSale(entry) => (gas, sales_limit(guiding.after[entry], measures.scale(gas)).unwrap_or(value)),
            Target::Reinjection(component) => (Measure::Surface(component), value * spare(component)),
            Target::Sales => (gas, spare(GAS) - value),
            Target::Replacement => {
                let voidage = sum(&|member, injects, rates| match injects {
                    None => Some(measures.field?.volume(rates) * value),
                    _ if injects == self.injects || member.is_uncounted => None,
                    _ => Some(-dot(measures.weights(Measure::Voidage, true), rates)),
                });
                (Measure::Voidage, voidage)
            }
        }
    }

    /// Adds each member's share to its limits.
    pub fn apply<T: Real>(
        &self,
        wells: &[WellSpec],
        well_states: &mut [Option<WellState<T>>],
        guiding: &mut Guiding<T>,
        inputs: &impl Inputs<T>,
    ) {
        let (measure, total) = self.allowed(wells, well_states, guiding, self.value.get(inputs));
        let is_served =
            |member: &&Member| wells[member.well].injects == self.injects && well_states[member.well].is_some();
        let mut served: Vec<&Member> = self.members.iter().filter(is_served).collect();
        Sharing { limit: self, measure, wells, well_states, guiding }.share(&mut served, 0, total);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_one_well_cannot_give_goes_to_the_others() {
        let at = |total| {
            level(
                &[(100.0, 1.0), (10.0, 1.0), (100.0, 2.0)].map(|(capacity, guide)| Claim {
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
