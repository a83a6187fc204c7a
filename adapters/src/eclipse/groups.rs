//! The groups of a restart step: their efficiency factors, and their limits.

use graytwin_abi::reservoir::{Constraint, Group, GroupLimit, GroupTarget, GuidedGroup, Member, Phase};
use graytwin_abi::{Assumption, Result, Stake, Well};

use super::deck::{Deck, GroupTerms};
use super::guides::{self, Formula};
use super::head;
use super::records::count;
use super::remarks::Remarks;
use super::restart::Step;
use crate::source::quoted;

/// What groups and the deck need to know of a well.
pub struct Standing {
    pub group: Option<usize>,
    /// Its own factor.
    pub efficiency: f64,
    /// Whether a group may hold it back.
    pub responds: bool,
    /// Oil, water and gas at the surface, and all in the reservoir, at the step's end.
    pub rates: [f64; 3],
    pub voidage: f64,
    /// The number of its VFP table, or zero.
    pub lift_table: usize,
}

/// Items of INTEHEAD.
const CHILD_SLOTS: usize = 19;
const GROUPS: usize = 20;
const STRIDES: [usize; 3] = [36, 37, 39];
const FLOWS_STRIDE: usize = 38;
/// The first item of XGRP with guide rates.
const SHOWN_GUIDES: usize = 85;

/// Items of IGRP, after its list of children.
mod igrp {
    pub const PRODUCTION_MODE: usize = 1;
    /// Zero if no higher group may hold its producers back.
    pub const RESPONDS: usize = 5;
    /// The kinds of its own guide rates: for production, and for injecting water and gas.
    pub const GUIDES: [usize; 3] = [6, 20, 25];
    /// The modes that GCONPROD, and GCONINJE for water and for gas, ask for.
    pub const TARGETS: [usize; 3] = [10, 19, 24];
    pub const PARENT: usize = 28;
}

/// Items of SGRP.
const GUIDE_RATES: [usize; 3] = [2, 19, 24];
const EFFICIENCY: usize = 92;

const VOIDAGE_MODE: usize = 5;
/// Kinds of guide rate.
const BY_FORMULA: usize = 8;
const BY_INJECTION_RATE: usize = 1;
/// A simulator meets a group's limit only to within its tolerances: so far at most.
const SLACK: f64 = 0.05;
/// It has reached one that it is this near to.
const REACHED: f64 = 0.99;

#[derive(Default)]
struct Node {
    name: String,
    parent: Option<usize>,
    efficiency: f64,
    integers: Vec<f64>,
    targets: Vec<f64>,
    terms: GroupTerms,
    guides: Option<[f64; 3]>,
}

/// The tree of groups.
pub struct Tree {
    nodes: Vec<Node>,
    formula: Formula,
    is_flows: bool,
}

impl Tree {
    /// It is empty if the step has no groups in the known form.
    pub fn read(step: &Step, deck: &Deck) -> Result<Self> {
        let (arrays, children) = (step.arrays, count(&step.header, CHILD_SLOTS));
        let (formula, is_flows) = (guides::formula(step)?, head::is_flows(&step.header));
        let strides = STRIDES.map(|at| count(&step.header, at));
        if strides[0] <= children + igrp::PARENT || strides[1] <= EFFICIENCY || strides[2] == 0 {
            return Ok(Self { nodes: Vec::new(), formula, is_flows });
        }
        let (integers, targets, names) = (arrays.numbers("IGRP")?, arrays.numbers("SGRP")?, arrays.words("ZGRP")?);
        let records = deck.group_records(step.number.saturating_sub(1));
        let names = deck.groups.told_apart(names.iter().step_by(strides[2]));
        let rows = integers.chunks_exact(strides[0]).zip(targets.chunks_exact(strides[1])).zip(&names);
        let node = |((integers, targets), name): ((&[f64], &[f64]), &String)| Node {
            name: name.clone(),
            parent: count(integers, children + igrp::PARENT).checked_sub(1),
            efficiency: Some(targets[EFFICIENCY]).filter(|factor| *factor > 0.0 && *factor < 1e19).unwrap_or(1.0),
            integers: integers[children..].to_vec(),
            targets: targets.to_vec(),
            terms: records.terms(deck.groups.in_deck(name)),
            guides: None,
        };
        let mut nodes: Vec<Node> = rows.take(count(&step.header, GROUPS)).map(node).collect();
        let flows = arrays.numbers("XGRP")?;
        for (node, flows) in nodes.iter_mut().zip(flows.chunks_exact(count(&step.header, FLOWS_STRIDE).max(1))) {
            node.guides = guides::shown(flows, SHOWN_GUIDES);
        }
        Ok(Self { nodes, formula, is_flows })
    }

    /// A group and those above it. A damaged tree may run in a circle.
    fn line(&self, group: Option<usize>) -> impl Iterator<Item = (usize, &Node)> {
        let node = |at: Option<usize>| Some((at?, self.nodes.get(at?)?));
        std::iter::successors(node(group), move |(_, below)| node(below.parent)).take(crate::limits::NESTING)
    }

    /// The product of the efficiency factors from a group up.
    pub fn efficiency(&self, group: Option<usize>) -> f64 {
        self.line(group).map(|(_, node)| node.efficiency).product()
    }

    fn group(&self, at: usize, wells: &[Well], standings: &[Standing]) -> Group {
        let mut group = Group::default();
        (group.name, group.has_other_guides) = (self.nodes[at].name.clone(), self.formula == Formula::Other);
        (group.consumption, group.sales_range) = (self.nodes[at].terms.consumption, self.nodes[at].terms.sales_range);
        for (index, (well, standing)) in wells.iter().zip(standings).enumerate() {
            let Some(depth) = self.line(standing.group).position(|(above, _)| above == at) else { continue };
            let between = || self.line(standing.group).take(depth).map(|(_, node)| node);
            let mut member = Member::default();
            member.well = index;
            member.efficiency = standing.efficiency * between().map(|node| node.efficiency).product::<f64>();
            member.responds =
                standing.responds && (well.is_injector || between().all(|node| node.integers[igrp::RESPONDS] != 0.0));
            // Flow 2022.10 shares out what counts for the group, and takes no injector that a group holds off the voidage.
            member.guide_factor = Some(1.0 / standing.efficiency).filter(|&factor| self.is_flows && factor != 1.0);
            member.is_uncounted = self.is_flows && well.is_injector && well.constraint == Some(Constraint::Group);
            let stream = if well.is_injector { well.injected as usize } else { 0 };
            for node in between().filter(|node| count(&node.integers, igrp::GUIDES[stream]) > 0) {
                let Some(guided) = node.guided(stream, self.formula) else {
                    group.has_other_guides = true;
                    continue;
                };
                let known = group.guided.iter().position(|other| *other == guided);
                member.guided_by.insert(0, known.unwrap_or(group.guided.len()));
                group.guided.extend(known.is_none().then_some(guided));
            }
            group.members.push(member);
        }
        group
    }

    /// The groups with limits, the lowest first. A well that is under group control, though no limit above it is
    /// reached, gets [`Constraint::Unknown`].
    pub fn limited(&self, wells: &mut [Well], standings: &[Standing], remarks: &mut Remarks) -> Vec<Group> {
        let mut order: Vec<usize> = (0..self.nodes.len()).filter(|&at| !self.nodes[at].name.is_empty()).collect();
        order.sort_by_key(|&at| std::cmp::Reverse(self.line(Some(at)).count()));
        let (mut groups, mut is_explained) = (Vec::new(), vec![false; wells.len()]);
        for at in order {
            let (node, mut limits) = (&self.nodes[at], self.nodes[at].limits());
            let holds_voidage =
                [igrp::PRODUCTION_MODE, igrp::TARGETS[0]].iter().all(|&at| count(&node.integers, at) == VOIDAGE_MODE);
            if limits.is_empty() && !holds_voidage {
                continue;
            }
            let mut group = self.group(at, wells, standings);
            let measure = |target, value| measure(target, value, &group, wells, standings);
            if holds_voidage {
                // The restart has no place for this target, but it is met.
                let value = node.terms.voidage.unwrap_or(measure(GroupTarget::Voidage, 0.0)[0]);
                limits.insert(0, (GroupTarget::Voidage, value));
            }
            let mut kept = Vec::new();
            for (target, value) in limits {
                let [reached, allowed] = measure(target, value);
                let held =
                    || group.members.iter().filter(|member| member.responds && serves(&wells[member.well], target));
                let flows = |member: &Member| standings[member.well].voidage.abs() > 1e-6;
                // Sales out of their range set a limit on gas that the restart does not show.
                let follows_sales = group.sales_range.is_some() && target == GroupTarget::Production(Phase::Gas);
                if reached > (1.0 + SLACK) * allowed && held().any(flows) && !follows_sales {
                    let what = format!(
                        "Group {} at times exceeds one of its limits, which the twin then leaves out.",
                        quoted(&node.name)
                    );
                    remarks.assume(
                        Stake::Bends,
                        what,
                        "The gradient leaves out how the group responds to it.",
                        Assumption::MEASURE,
                    );
                    continue;
                }
                held().for_each(|member| {
                    is_explained[member.well] |= follows_sales || reached >= (1.0 - SLACK) * allowed
                });
                let mut limit = GroupLimit::default();
                (limit.target, limit.value, limit.is_reached) = (target, value, reached >= REACHED * allowed);
                kept.push(limit);
            }
            group.limits = kept;
            groups.extend((!group.limits.is_empty()).then_some(group));
        }
        for (well, is_explained) in wells.iter_mut().zip(is_explained) {
            if well.constraint == Some(Constraint::Group) && !is_explained {
                well.constraint = Some(Constraint::Unknown);
            }
        }
        groups
    }
}

impl Node {
    /// Those of production, water and gas, each with the one that the deck names first.
    fn limits(&self) -> Vec<(GroupTarget, f64)> {
        use GroupTarget::*;
        let injection = |phase| [Injection(phase), InjectedVoidage(phase), Reinjection(phase), Replacement(phase)];
        let production = [Production(Phase::Oil), Production(Phase::Water), Production(Phase::Gas), Liquid];
        let streams = [(6, production), (15, injection(Phase::Water)), (20, injection(Phase::Gas))];
        let mut limits = Vec::new();
        for ((start, targets), named) in streams.into_iter().zip(igrp::TARGETS) {
            limits.extend(self.terms.sales.filter(|_| targets == injection(Phase::Gas)).map(|sales| (Sales, sales)));
            let mut modes = [0, 1, 2, 3];
            modes.sort_by_key(|mode| mode + 1 != count(&self.integers, named));
            let all = modes.map(|mode| (targets[mode], self.targets[start + mode]));
            limits.extend(all.into_iter().filter(|(_, value)| (0.0..1e19).contains(value)));
        }
        if self.terms.sales_range.is_some() && limits.iter().all(|(target, _)| *target != Production(Phase::Gas)) {
            let after = limits.iter().take_while(|(target, _)| production.contains(target)).count();
            limits.insert(after, (Production(Phase::Gas), GroupLimit::UNSET));
        }
        limits
    }

    /// Its guide rate for production (0), or for injecting water (1) or gas (2); `None` if that is of an unknown kind.
    fn guided(&self, stream: usize, formula: Formula) -> Option<GuidedGroup> {
        let (kind, mut guided) = (count(&self.integers, igrp::GUIDES[stream]), GuidedGroup::default());
        let stated = Some(self.targets[GUIDE_RATES[stream]]).filter(|rate| *rate > 0.0 && *rate < 1e19);
        (guided.name, guided.shown_guides) = (self.name.clone(), self.guides);
        guided.guide_rate = match (stream, kind, formula) {
            (0, BY_FORMULA, Formula::Known(_)) => None,
            (0, ..) => Some((stated.or(self.terms.guide_rate)?, guides::target(kind)?)),
            (1, BY_INJECTION_RATE, _) => Some((stated?, GroupTarget::Injection(Phase::Water))),
            (2, BY_INJECTION_RATE, _) => Some((stated?, GroupTarget::Injection(Phase::Gas))),
            _ => return None,
        };
        Some(guided)
    }
}

/// Whether a limit is one on this well.
fn serves(well: &Well, target: GroupTarget) -> bool {
    use GroupTarget::*;
    match target {
        Injection(phase) | InjectedVoidage(phase) | Reinjection(phase) | Replacement(phase) => {
            well.is_injector && well.injected == phase
        }
        Sales => well.is_injector && well.injected == Phase::Gas,
        _ => !well.is_injector,
    }
}

/// What a group reached at the step's end, and what its limit allowed.
fn measure(target: GroupTarget, value: f64, group: &Group, wells: &[Well], standings: &[Standing]) -> [f64; 2] {
    use GroupTarget::*;
    let total = |injects: bool, rate: &dyn Fn(&Standing) -> f64| -> f64 {
        let counts = |member: &&Member| {
            let is_left_out =
                matches!(target, Replacement(_)) && member.is_uncounted && !serves(&wells[member.well], target);
            wells[member.well].is_injector == injects && !is_left_out
        };
        group.members.iter().filter(counts).map(|member| member.efficiency * rate(&standings[member.well]).abs()).sum()
    };
    let surface = |injects, phase: Phase| total(injects, &|standing| standing.rates[phase as usize]);
    let voidage = |injects| total(injects, &|standing| standing.voidage);
    let spare = |phase| surface(false, phase) - if phase == Phase::Gas { group.consumption } else { 0.0 };
    match target {
        Production(phase) => [surface(false, phase), value],
        Voidage => [voidage(false), value],
        Injection(phase) => [surface(true, phase), value],
        InjectedVoidage(phase) => {
            [total(true, &|standing| standing.voidage * f64::from(standing.rates[phase as usize] != 0.0)), value]
        }
        Reinjection(phase) => [surface(true, phase), value * spare(phase).max(0.0)],
        Sales => [surface(true, Phase::Gas), (spare(Phase::Gas) - value).max(0.0)],
        Replacement(_) => [voidage(true), value * voidage(false)],
        _ => [surface(false, Phase::Oil) + surface(false, Phase::Water), value],
    }
}
