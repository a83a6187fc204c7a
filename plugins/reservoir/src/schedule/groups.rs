//! The groups of the output as the twin runs them.

use graytwin_sdk::abi::Well;
use graytwin_sdk::abi::reservoir::{self, Constraint, Group, GroupTarget, Member, kinds};

use super::builder::{Builder, GroupVariable};
use super::period::Period;
use crate::alternative::Alternative;
use crate::controls::{Candidate, Kind, Setting};
use crate::fluids::GAS;
use crate::observed::observed_rates;
use crate::wells::groups::{GroupLimit, Target};
use crate::wells::guides::{Guide, measure_of};
use crate::wells::limits::Measure;
use crate::wells::sales::Sales;

const PRODUCED_GAS: GroupTarget = GroupTarget::Production(reservoir::Phase::Gas);

/// The phase of the injectors that a limit holds; `None` for producers.
fn stream(target: GroupTarget) -> Option<usize> {
    target.injected().map(|phase| phase as usize)
}

/// Whether the twin cannot tell the potential from which a well's guide rate follows.
fn has_unknown_guide(well: &Well) -> bool {
    well.guide_rate.is_none() && well.thp_limit.is_some() && well.lift_table.is_none()
}

fn is_held(well: &Well) -> bool {
    well.constraint == Some(Constraint::Group)
}

impl<'a> Builder<'a> {
    /// The name of a stream's controls. The group's own goes to its production, or else to its first injection.
    fn owner(&self, group: &Group, injects: Option<usize>) -> String {
        let all = self.plan.run.groups.iter().flatten().filter(|other| other.name == group.name);
        let first = all
            .flat_map(|other| &other.limits)
            .filter(|limit| limit.is_stated())
            .map(|limit| stream(limit.target))
            .min();
        match first == Some(injects) && !self.histories.contains_key(group.name.as_str()) {
            true => group.name.clone(),
            false => format!("{}/{}", group.name, injects.map_or("production", |phase| ["oil", "water", "gas"][phase])),
        }
    }

    /// The first limit of each stream is a control. So is any other on production that the group reaches at some time.
    fn setting(&mut self, group: &Group, at: usize, period: usize) -> Setting {
        let (limit, all) = (&group.limits[at], self.plan.run.groups.iter().flatten());
        let (injects, measure) = (stream(limit.target), measure_of(limit.target));
        let mut others = all.filter(|other| other.name == group.name).flat_map(|other| &other.limits);
        let owner = match group.limits[..at].iter().all(|earlier| stream(earlier.target) != injects) {
            _ if !limit.is_stated() => return Setting::Fixed(limit.value),
            true => self.owner(group, injects),
            false if injects.is_none() && others.any(|other| other.target == limit.target && other.is_reached) => {
                format!("{}/{}", group.name, kinds::of_rate(limit.target))
            }
            false => return Setting::Fixed(limit.value),
        };
        let is_fraction = matches!(limit.target, GroupTarget::Reinjection(_) | GroupTarget::Replacement(_));
        let (scale, unit) = if is_fraction { (1.0, String::new()) } else { self.rate_unit(measure) };
        // After all wells.
        let key = (usize::MAX / 2 + self.streams.of(owner.clone()), Kind::Group, period);
        let (owner, words) = (&owner, &kinds::of_group(limit.target));
        self.offer.setting(Candidate { key, owner, value: limit.value, scale, unit: &unit, words })
    }

    /// The guide of a well or a group that the formula gives it.
    fn by_formula(&mut self, key: (GroupVariable, &'a str), shown: Option<[f64; 3]>, own: &mut Period) -> Guide {
        let entry = self.group_state.of(key);
        if let Some((formula, rates)) = own.formula.zip(shown) {
            let value = if let Measure::Surface(phase) = measure_of(formula.target) {
                rates[phase]
            } else {
                rates[0] + rates[1]
            };
            own.shown.push((entry, value / self.rate_scale));
        }
        Guide::Formula(entry)
    }

    /// Notes the range of a group's sales, and returns the entry of the limit that it sets.
    fn add_sales(
        &mut self,
        interval: usize,
        group: &'a Group,
        members: &[Member],
        settings: &[Setting],
        own: &mut Period,
    ) -> Option<usize> {
        let setting = |target| Some(settings[group.limits.iter().position(|limit| limit.target == target)?]);
        let (range, target, stated_limit) = (group.sales_range?, setting(GroupTarget::Sales)?, setting(PRODUCED_GAS)?);
        let entry = self.group_state.of((GroupVariable::Sales, &group.name));
        let wells = members
            .iter()
            .map(|member| (member.efficiency, &self.plan.run.wells[interval][own.wells[member.well].listed]));
        let producers = wells.filter(|(_, well)| !well.is_injector);
        let is_explained = group.limits.iter().any(|limit| stream(limit.target).is_none() && limit.is_reached);
        if !is_explained && producers.clone().any(|(_, well)| is_held(well)) {
            let produced: f64 = producers.map(|(efficiency, well)| efficiency * observed_rates(well)[GAS]).sum();
            own.shown.push((entry, produced / self.rate_unit(Measure::Surface(GAS)).0));
        }
        own.sales.push(Sales {
            entry,
            target,
            range,
            consumption: group.consumption,
            stated_limit,
            members: members.to_vec(),
        });
        Some(entry)
    }

    /// Where the run's own guide rates are unknown, a limit's wells get observed ones.
    fn settle_guides(&self, interval: usize, group: &Group, limit: &mut GroupLimit, own: &mut Period) {
        let served = limit.members.iter().filter(|member| own.wells[member.well].injects == limit.injects);
        let served: Vec<_> =
            served.map(|member| (member, &self.plan.run.wells[interval][own.wells[member.well].listed])).collect();
        served.iter().for_each(|(member, _)| {
            own.needs_potential[member.well] |= member.responds || !member.guided_by.is_empty()
        });
        let responding = || served.iter().filter(|(member, _)| member.responds);
        let is_unknown = group.has_other_guides || responding().any(|(_, well)| has_unknown_guide(well));
        if is_unknown
            && responding().any(|(_, well)| is_held(well))
            && self.plan.alternative != Some(Alternative::PotentialGuides)
        {
            for (member, well) in responding() {
                own.wells[member.well].guide =
                    if is_held(well) { Guide::Observed(observed_rates(well).map(f64::abs)) } else { Guide::Free };
            }
            limit.members.iter_mut().for_each(|member| (member.guided_by, member.guide_factor) = (Vec::new(), None));
        }
    }

    /// Gives a period with its wells the groups of its interval.
    pub(super) fn add_groups(&mut self, interval: usize, period: usize, own: &mut Period) {
        let run = self.plan.run;
        own.needs_potential = vec![false; own.wells.len()];
        for at in 0..own.wells.len() {
            let well = &run.wells[interval][own.wells[at].listed];
            if own.formula.is_some() && !well.is_injector && well.guide_rate.is_none() {
                own.wells[at].guide = self.by_formula((GroupVariable::WellGuide, &well.name), well.shown_guides, own);
                own.needs_potential[at] = true;
            }
        }
        for group in run.groups.get(interval).into_iter().flatten() {
            let member = |listed: &Member| {
                let mut member = listed.clone();
                member.well = own.wells.iter().position(|well| well.listed == listed.well)?;
                member.guided_by.retain(|&at| at < group.guided.len());
                Some(member)
            };
            let members: Vec<Member> = group.members.iter().filter_map(member).collect();
            let guide = |guided: &'a reservoir::GuidedGroup| match guided.guide_rate {
                Some((rate, target)) => Guide::Fixed(measure_of(target), rate),
                None => self.by_formula((GroupVariable::GroupGuide, &guided.name), guided.shown_guides, own),
            };
            let guides: Vec<Guide> = group.guided.iter().map(guide).collect();
            let settings: Vec<Setting> = (0..group.limits.len()).map(|at| self.setting(group, at, period)).collect();
            let for_sale = self.add_sales(interval, group, &members, &settings, own);
            for (limit, value) in group.limits.iter().zip(settings) {
                let target = match (limit.target, for_sale) {
                    (GroupTarget::Reinjection(phase), _) => Target::Reinjection(phase as usize),
                    (GroupTarget::Replacement(_), _) => Target::Replacement,
                    (GroupTarget::Sales, _) => Target::Sales,
                    (PRODUCED_GAS, Some(entry)) => Target::GasForSale(entry),
                    (other, _) => Target::Rate(measure_of(other)),
                };
                let (injects, members, guides) = (stream(limit.target), members.clone(), guides.clone());
                let mut limit = GroupLimit { injects, target, value, members, guides, consumption: group.consumption };
                self.settle_guides(interval, group, &mut limit, own);
                own.groups.push(limit);
            }
        }
    }
}
