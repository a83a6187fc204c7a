//! The ways in which a record names several wells or groups: patterns, and the lists of WLIST.

use std::collections::{BTreeMap, BTreeSet};

use super::record::Record;
use crate::wildcards::fits_wildcards;

/// Whether a name fits a pattern with `*` and `?`.
pub fn fits(pattern: &str, name: &str) -> bool {
    // A backslash tells a pattern that starts with a star from the name of a list.
    fits_wildcards(pattern.strip_prefix('\\').unwrap_or(pattern), name)
}

/// Whether a record starts with a name, or with a pattern that it fits.
pub fn names(record: &Record, name: &str) -> bool {
    let pattern = record.text(1).unwrap_or_default().trim();
    pattern == name || (pattern.contains(['*', '?']) && fits(pattern, name))
}

/// The wells and their lists, as the schedule has made them so far.
#[derive(Default)]
pub struct WellLists<'a> {
    wells: BTreeSet<&'a str>,
    lists: BTreeMap<&'a str, BTreeSet<&'a str>>,
}

impl<'a> WellLists<'a> {
    pub fn apply(&mut self, keyword: &str, record: &'a Record) {
        let Some(name) = record.text(1).map(str::trim) else { return };
        if keyword == "WELSPECS" && !name.contains(['*', '?']) {
            self.wells.insert(name);
        } else if keyword == "WLIST" {
            let items = (3..=record.0.len()).filter_map(|item| record.text(item)).map(str::trim);
            let fitting = |item: &'a str| match item.contains(['*', '?']) {
                true => self.wells.iter().copied().filter(|well| fits(item, well)).collect(),
                false => [item].into(),
            };
            let wells: BTreeSet<&str> =
                items.flat_map(|item| self.members(item).unwrap_or_else(|| fitting(item))).collect();
            let operation = record.word(2);
            if operation == "MOV" {
                self.lists.values_mut().for_each(|list| list.retain(|well| !wells.contains(well)));
            }
            let list = self.lists.entry(name).or_default();
            match &*operation {
                "NEW" => *list = wells,
                "DEL" => list.retain(|well| !wells.contains(well)),
                _ => list.extend(wells),
            }
        }
    }

    /// The wells of the lists that an item names; `None` if it is a well's name or a pattern for those.
    pub fn members(&self, item: &str) -> Option<BTreeSet<&'a str>> {
        let pattern = item.strip_prefix('*').filter(|rest| !rest.is_empty())?;
        let named = self.lists.iter().filter(|(name, _)| fits(pattern, name.trim_start_matches('*')));
        Some(named.flat_map(|(_, wells)| wells).copied().collect())
    }
}
