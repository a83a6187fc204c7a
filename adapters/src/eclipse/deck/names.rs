//! The names of wells and groups: in full in the deck, and cut to 8 bytes in the output.

use std::collections::BTreeMap;

use super::scanner::Scanner;
use crate::eclipse::records::{NAME_BYTES, name};

/// By each name as the output has it, the deck's names that it may stand for, in the order in which they came in.
#[derive(Default)]
pub struct Names(BTreeMap<String, Vec<String>>);

impl Names {
    pub fn of_wells(scanner: &Scanner) -> Self {
        Self::new(scanner, |keyword| if keyword == "WELSPECS" { &[1] } else { &[] })
    }

    pub fn of_groups(scanner: &Scanner) -> Self {
        Self::new(scanner, |keyword| match keyword {
            "WELSPECS" => &[2],
            "GRUPTREE" => &[1, 2],
            _ => &[],
        })
    }

    /// `items` gives those of a keyword's records that bring in a name.
    fn new(scanner: &Scanner, items: fn(&str) -> &'static [usize]) -> Self {
        let mut names = Self::default();
        for keyword in &scanner.keywords {
            let records = keyword.records.iter();
            let named = records.flat_map(|record| items(&keyword.name).iter().filter_map(|&item| record.text(item)));
            for full in named.map(str::trim).filter(|full| !full.contains(['*', '?'])) {
                let bytes = scanner.encoding().encode(full).0;
                let alike = names.0.entry(name(&bytes[..bytes.len().min(NAME_BYTES)])).or_default();
                if !alike.iter().any(|known| known == full) {
                    alike.push(full.into());
                }
            }
        }
        names
    }

    /// The names of a restart, with the deck's own in place of those that would not tell two apart.
    pub fn told_apart<'a>(&self, names: impl Iterator<Item = &'a String>) -> Vec<String> {
        let mut seen = BTreeMap::new();
        let own = |cut: &'a String| {
            let earlier = *seen.entry(cut).and_modify(|count| *count += 1).or_insert(0);
            let alike = self.0.get(cut).filter(|alike| alike.len() > 1);
            alike.and_then(|alike| alike.get(earlier)).unwrap_or(cut).clone()
        };
        names.map(own).collect()
    }

    /// What the deck calls a well or a group of the run.
    pub fn in_deck<'a>(&'a self, name: &'a str) -> &'a str {
        match self.0.get(name).map(Vec::as_slice) {
            Some([only]) => only,
            _ => name,
        }
    }
}
