//! The keyword that sets a well's or a group's control, given what the schedule has said so far.

use std::collections::BTreeMap;

use graytwin_abi::reservoir::kinds::OBSERVED_OIL;

use super::patterns::{WellLists, fits};
use super::record::Record;
use super::scanner::Keyword;
use crate::source::quoted;

/// Each replaces all that a well was told before.
const OF_WELLS: [&str; 4] = ["WCONPROD", "WCONINJE", "WCONHIST", "WCONINJH"];
/// A step with no restart gets the next one's wells, and so controls that the deck does not have yet.
const CURE: &str =
    "If that step has no restart, run the deck with `RPTRST BASIC=2 /`. If an ACTIONX sets it, use a template";
/// The modes in the order of their items, and the first of those.
const PRODUCER: (&[&str], usize) = (&["ORAT", "WRAT", "GRAT", "LRAT", "RESV", "BHP", "THP"], 4);
const PRODUCING_GROUP: (&[&str], usize) = (&["ORAT", "WRAT", "GRAT", "LRAT", "", "", "", "", "", "", "", "RESV"], 3);
const INJECTING_GROUP: (&[&str], usize) = (&["RATE", "RESV", "REIN", "VREP"], 4);

fn item((modes, first): (&[&str], usize), mode: &str) -> Option<usize> {
    Some(first + modes.iter().position(|known| *known == mode)?)
}

fn keyword(name: &str, record: &Record) -> String {
    format!("{name}\n{}/\n", record.line())
}

/// The keyword that sets a target, and the number that the deck has for it by then.
pub struct Set {
    pub text: String,
    pub stated: Option<f64>,
}

impl Set {
    fn item(name: &str, record: &mut Record, item: usize, value: f64) -> Self {
        let stated = record.number(item);
        *record = record.clone().with(item, unrounded(value, stated));
        Self { text: keyword(name, record), stated }
    }
}

/// The groups' records as one report step has changed them so far, by their number and the group. One holds several limits.
pub type Changed = BTreeMap<(usize, String), Record>;

/// The records so far, in order, by the name or the pattern that they start with.
#[derive(Default)]
pub struct Targets<'a> {
    named: BTreeMap<&'a str, Vec<(usize, &'a str, &'a Record)>>,
    patterns: Vec<&'a str>,
    lists: WellLists<'a>,
    count: usize,
}

impl<'a> Targets<'a> {
    pub fn hear(&mut self, keyword: &'a Keyword) {
        for (record, owner) in keyword.records.iter().filter_map(|record| Some((record, record.text(1)?.trim()))) {
            self.lists.apply(&keyword.name, record);
            // A record reaches the wells that are in the list by then, whatever becomes of the list.
            let members = self.lists.members(owner).filter(|_| keyword.name.starts_with('W'));
            for owner in members.unwrap_or_else(|| [owner].into()) {
                if owner.contains(['*', '?']) && !self.named.contains_key(owner) {
                    self.patterns.push(owner);
                }
                self.named.entry(owner).or_default().push((self.count, &keyword.name, record));
            }
            self.count += 1;
        }
    }

    /// The last record on a well or a group that is `wanted`: its number, its keyword and itself.
    fn last(&self, owner: &str, wanted: impl Fn(&str, &Record) -> bool) -> Option<(usize, &'a str, &'a Record)> {
        let patterns = self.patterns.iter().copied().filter(|pattern| fits(pattern, owner));
        let lists = patterns.chain([owner]).filter_map(|name| self.named.get(name));
        let found = lists.filter_map(|list| list.iter().rfind(|(_, name, record)| wanted(name, record)));
        found.max_by_key(|(number, ..)| number).copied()
    }

    /// `kind` is a control's. The answer is `None` where the target is a UDQ, which is left as it is.
    pub fn set(&self, owner: &str, kind: &str, value: f64, changed: &mut Changed) -> Result<Option<Set>, String> {
        let named = Record::default().with(1, owner);
        let unknown = || format!("nothing in the schedule sets {kind} for {} by then. {CURE}", quoted(owner));
        let mut of_group = |name: &str, phase: &str, item: Option<usize>| {
            let is_wanted = |found: &str, record: &Record| {
                found == name && (phase.is_empty() || phase.starts_with(&record.word(2)))
            };
            let ((number, _, record), item) = self.last(owner, is_wanted).zip(item).ok_or_else(unknown)?;
            Ok((!is_formula(record, item)).then(|| {
                let own = changed.entry((number, owner.into())).or_insert_with(|| record.clone().with(1, owner));
                Set::item(name, own, item, value)
            }))
        };
        match kind.split(' ').collect::<Vec<_>>()[..] {
            [name @ "GCONPROD", mode] => of_group(name, "", item(PRODUCING_GROUP, mode)),
            [name @ "GCONINJE", phase, mode] => of_group(name, phase, item(INJECTING_GROUP, mode)),
            [name @ "GCONSALE"] => of_group(name, "", Some(2)),
            ["WPOLYMER"] => {
                let record =
                    self.last(owner, |name, _| name == kind).map_or(named.with(3, 0), |(.., record)| record.clone());
                Ok(Some(Set::item(kind, &mut record.with(1, owner), 2, value)))
            }
            [mode] if mode == OBSERVED_OIL || item(PRODUCER, mode).is_some() => self.of_well(owner, mode, value),
            _ => Err(format!("a deck has no keyword for a control of the kind {}", quoted(kind))),
        }
    }

    fn of_well(&self, owner: &str, mode: &str, value: f64) -> Result<Option<Set>, String> {
        let Some((number, name, record)) = self.last(owner, |name, _| OF_WELLS.contains(&name)) else {
            return Err(format!("no WCONPROD, WCONINJE, WCONHIST or WCONINJH names {} by then. {CURE}", quoted(owner)));
        };
        let aim = if mode == OBSERVED_OIL { "ORAT" } else { mode };
        let changed = self.last(owner, |name, record| name == "WELTARG" && record.word(2) == aim);
        let changed = changed.filter(|(later, ..)| *later > number).map(|(.., changed)| changed);
        let (own, restated) = (|| record.clone().with(1, owner), changed.and_then(|changed| changed.number(3)));
        let of_history = |status: usize, item: usize| {
            let mut own = restated.into_iter().fold(own().with(status, "OPEN"), |own, rate| own.with(item, rate));
            Ok(Some(Set::item(name, &mut own, item, value)))
        };
        let item = match (name, mode) {
            // WELTARG would take a well out of its history's mode. It has a control only while it is open.
            ("WCONHIST", "LRAT") => {
                let [oil, water] = [4, 5].map(|item| record.number(item).unwrap_or(0.0));
                let stated = restated.or(Some(oil + water));
                let factor = unrounded(value, stated) / (oil + water);
                let [oil, water] = if factor.is_finite() { [factor * oil, factor * water] } else { [value, 0.0] };
                let text = keyword(name, &own().with(2, "OPEN").with(4, oil).with(5, water));
                return Ok(Some(Set { text, stated }));
            }
            ("WCONHIST", OBSERVED_OIL | "ORAT" | "WRAT" | "GRAT") => {
                return of_history(2, item(PRODUCER, aim).unwrap_or(4));
            }
            ("WCONINJH", "ORAT" | "WRAT" | "GRAT") => return of_history(3, 4),
            ("WCONPROD", _) => item(PRODUCER, mode),
            ("WCONINJE", _) => item((&["RESV", "BHP", "THP"], 6), mode).or(Some(5)),
            _ => None,
        };
        let (record, item) = changed.map_or((record, item), |changed| (changed, Some(3)));
        if item.is_some_and(|item| is_formula(record, item)) {
            return Ok(None);
        }
        let stated = item.and_then(|item| record.number(item));
        let target = Record::default().with(1, owner).with(2, mode).with(3, unrounded(value, stated));
        Ok(Some(Set { text: keyword("WELTARG", &target), stated }))
    }
}

/// Whether a target of the output, which is in single precision, is one that the deck states.
pub fn is_stated(value: f64, stated: f64) -> bool {
    (stated - value).abs() <= f64::from(f32::EPSILON) * value.abs()
}

/// A target that has not moved gets its digits back, so that the copy gives the deck's run.
fn unrounded(value: f64, stated: Option<f64>) -> f64 {
    // For a default, the shortest number that rounds to it.
    let shortest = || (value as f32).to_string().parse().ok().filter(|_| f64::from(value as f32) == value);
    stated.filter(|&stated| is_stated(value, stated)).or_else(shortest).unwrap_or(value)
}

fn is_formula(record: &Record, item: usize) -> bool {
    record.text(item).is_some() && record.number(item).is_none()
}
