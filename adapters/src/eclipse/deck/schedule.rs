//! The SCHEDULE section of a copy: a keyword to each report step, with the controls set before it.

use std::collections::BTreeMap;

use graytwin_abi::Control;

use super::calendar::Clock;
use super::names::Names;
use super::pinning::Pinning;
use super::record::Record;
use super::scanner::Keyword;
use super::targets::{Changed, Targets, is_stated};
use crate::source::quoted;

/// A control of one report step.
pub struct Setting<'a> {
    control: &'a Control,
    /// The well or the group, as the deck names it.
    owner: &'a str,
    value: f64,
}

impl<'a> Setting<'a> {
    pub fn new(control: &'a Control, value: f64, wells: &'a Names, groups: &'a Names) -> Self {
        let rest = control.name.rsplit_once('/').map_or("", |(rest, _)| rest);
        // The name may hold slashes too.
        let (names, infixes): (_, &[&str]) = match &*control.kind {
            "BHP" | "THP" | "WPOLYMER" => (wells, &["/bhp", "/thp", "/concentration"]),
            kind if kind.starts_with("GCON") => {
                (groups, &["/production", "/oil", "/water", "/gas", "/ORAT", "/WRAT", "/GRAT", "/LRAT"])
            }
            _ => (wells, &[]),
        };
        let owner = infixes.iter().find_map(|infix| rest.strip_suffix(infix)).unwrap_or(rest);
        Self { control, owner: names.in_deck(owner), value }
    }
}

/// Finds a control that has a later report step's target, as the steps with no restart do. A copy would move that change.
#[derive(Default)]
struct EarlyTargets<'a> {
    /// By owner and kind, the control from which on the run's target has stayed the same, and has not been the deck's.
    since: BTreeMap<(&'a str, &'a str), &'a Control>,
    /// Whether keywords that the copy does not follow may have changed a target.
    are_explained: bool,
}

impl<'a> EarlyTargets<'a> {
    fn check(&mut self, owner: &'a str, control: &'a Control, stated: Option<f64>) -> Result<(), String> {
        let key = (owner, &*control.kind);
        let early = self.since.remove(&key).filter(|early| early.value == control.value && !self.are_explained);
        match (stated.map(|stated| is_stated(control.value, stated)), early) {
            (Some(false), _) => drop(self.since.insert(key, early.unwrap_or(control))),
            (Some(true), Some(early)) => {
                let (early, later) = (quoted(&early.name), quoted(&control.name));
                return Err(format!(
                    "changes a target between two of the run's restarts, so {early} has the value of {later}. Run it with \
                     `RPTRST BASIC=2 /`, or name the deck in place of its output"
                ));
            }
            _ => {}
        }
        Ok(())
    }
}

/// The report steps that a keyword takes, each as a record of its own.
fn report_steps(keyword: &Keyword) -> Vec<Record> {
    let records = keyword.records.iter().filter(|record| !record.0.is_empty());
    match &*keyword.name {
        "DATES" => records.cloned().collect(),
        "TSTEP" => records.flat_map(|record| &record.0).map(|length| Record(vec![length.clone()])).collect(),
        _ => Vec::new(),
    }
}

/// `unset` gets the controls that follow a UDQ.
pub fn text<'a>(
    keywords: impl Iterator<Item = &'a Keyword>,
    mut by_step: BTreeMap<usize, Vec<Setting>>,
    mut clock: Clock,
    mut pinning: Option<Pinning>,
    unset: &mut Vec<String>,
) -> Result<String, String> {
    let (mut text, mut targets) = (String::new(), Targets::default());
    let mut early = EarlyTargets::default();
    for keyword in keywords {
        early.are_explained |= ["ACTIONX", "WTMULT", "WTADD", "WELCNTL", "GRUPTARG"].contains(&&*keyword.name);
        let steps = report_steps(keyword);
        if steps.is_empty() {
            text += &keyword.text;
            if !keyword.is_in_action {
                targets.hear(keyword);
            }
        }
        for (step, record) in (keyword.step..).zip(steps) {
            let (settings, mut restoring) = (by_step.remove(&step).unwrap_or_default(), String::new());
            let (mut changed, span) = (Changed::new(), clock.advance(&keyword.name, &record));
            // Flow writes no restart for a step of no length, in which no target acts.
            let takes_time = span.is_none_or(|[start, end]| end > start);
            for Setting { control, owner, value } in settings {
                let set = |value, changed: &mut Changed| {
                    targets
                        .set(owner, &control.kind, value, changed)
                        .map_err(|why| format!("cannot take {}: {why}", quoted(&control.name)))
                };
                match set(value, &mut changed)? {
                    Some(setting) => {
                        if takes_time {
                            early.check(owner, control, setting.stated)?;
                        }
                        text += &setting.text;
                    }
                    None => unset.push(control.name.clone()),
                }
                // A target lasts, so it is set back unless the next step has its own. A record of history is not
                // repeated: it would open the well again, and only another such record ends its control.
                let is_same = |next: &Setting| next.owner == owner && next.control.kind == control.kind;
                if !by_step.get(&(step + 1)).is_some_and(|next| next.iter().any(is_same)) {
                    let own = set(control.value, &mut Changed::new())?.map(|setting| setting.text);
                    restoring.extend(own.filter(|text| !text.contains("'OPEN'")));
                }
            }
            text += &match &mut pinning {
                Some(pinning) => pinning.report_step(keyword, &record, span)?,
                None => record.as_step(&keyword.name),
            };
            text += &restoring;
        }
    }
    match by_step.values().flatten().next() {
        Some(late) => {
            Err(format!("ends before the report step of {}, so it is not this run's deck", quoted(&late.control.name)))
        }
        None => Ok(text),
    }
}
