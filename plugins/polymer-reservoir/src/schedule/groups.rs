//! The groups of the output as the twin runs them.

use graytwin_sdk::abi::reservoir::{Constraint, Group, GroupTarget};

use super::wells::measure_of;
use super::{Builder, observed_rates};
use crate::assumptions::Reading;
use crate::controls::{Candidate, Kind, Setting};
use crate::wells::Flowing;
use crate::wells::groups::{GroupLimit, Guide, Member, Target};

/// The phase of the injectors that a limit holds; `None` for producers.
fn stream(target: GroupTarget) -> Option<usize> {
    use GroupTarget::*;
    match target {
        Injection(phase) | InjectedVoidage(phase) | Reinjection(phase) | Replacement(phase) => Some(phase as usize),
        _ => None,
    }
}

/// The keyword that sets a limit, and its mode.
fn words(target: GroupTarget) -> String {
    let mode = match target {
        GroupTarget::Injection(_) => "RATE",
        GroupTarget::Reinjection(_) => "REIN",
        GroupTarget::Replacement(_) => "VREP",
        _ => measure_of(target).mode(),
    };
    stream(target)
        .map_or(format!("GCONPROD {mode}"), |phase| format!("GCONINJE {} {mode}", ["OIL", "WATER", "GAS"][phase]))
}

impl Builder<'_> {
    /// The name of a stream's controls. The group's own goes to its production, or else to its first injection.
    fn owner(&self, group: &Group, injects: Option<usize>) -> String {
        let all = self.plan.run.groups.iter().flatten().filter(|other| other.name == group.name);
        let first = all.flat_map(|other| &other.limits).map(|limit| stream(limit.target)).min();
        match first == Some(injects) && !self.histories.contains_key(group.name.as_str()) {
            true => group.name.clone(),
            false => format!("{}/{}", group.name, injects.map_or("production", |phase| ["oil", "water", "gas"][phase])),
        }
    }

    /// The limits of an interval's groups. Where the run's own guide rates are unknown, `wells` get observed ones.
    pub(super) fn groups(&mut self, interval: usize, period: usize, wells: &mut [Flowing]) -> Vec<GroupLimit> {
        let (run, mut limits) = (self.plan.run, Vec::<GroupLimit>::new());
        for group in run.groups.get(interval).into_iter().flatten() {
            let member = |member: &graytwin_sdk::abi::reservoir::Member| {
                let well = wells.iter().position(|well| well.listed == member.well)?;
                Some(Member { well, efficiency: member.efficiency, responds: member.responds })
            };
            let (members, first): (Vec<Member>, _) = (group.members.iter().filter_map(member).collect(), limits.len());
            for limit in &group.limits {
                let (injects, measure) = (stream(limit.target), measure_of(limit.target));
                let (target, (scale, unit)) = match limit.target {
                    GroupTarget::Reinjection(phase) => (Target::Reinjection(phase as usize), (1.0, String::new())),
                    GroupTarget::Replacement(_) => (Target::Replacement, (1.0, String::new())),
                    _ => (Target::Rate(measure), self.rate_unit(measure)),
                };
                let mut value = Setting::Fixed(limit.value);
                if limits[first..].iter().all(|earlier| earlier.injects != injects) {
                    let owner = self.owner(group, injects);
                    // After all wells.
                    let key = (usize::MAX / 2 + self.streams.of(owner.clone()), Kind::Group, period);
                    let (owner, words) = (&owner, &words(limit.target));
                    value = self.offer.setting(Candidate { key, owner, value: limit.value, scale, unit: &unit, words });
                }
                let served = members.iter().filter(|member| member.responds && wells[member.well].injects == injects);
                let served: Vec<_> =
                    served.map(|member| (member.well, &run.wells[interval][wells[member.well].listed])).collect();
                let is_held = |well: &graytwin_sdk::abi::Well| well.constraint == Some(Constraint::Group);
                let is_unknown = group.has_other_guides
                    || served.iter().any(|(_, well)| well.thp_limit.is_some() && well.guide_rate.is_none());
                if is_unknown
                    && served.iter().any(|(_, well)| is_held(well))
                    && self.plan.reading != Some(Reading::PotentialGuides)
                {
                    for (at, well) in served {
                        wells[at].guide = if is_held(well) {
                            Guide::Observed(observed_rates(well).map(f64::abs))
                        } else {
                            Guide::Free
                        };
                    }
                }
                limits.push(GroupLimit { injects, target, value, members: members.clone() });
            }
        }
        limits
    }
}
