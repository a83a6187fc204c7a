//! The rock's controls in a copy: a MULTIPLY that acts on whatever the deck has made of the grid.

use std::collections::BTreeMap;

use super::keywords::Section;
use super::scanner::{Keyword, Scanner};

/// The records of MULTIPLY for the end of the GRID section, and for that of EDIT.
#[derive(Default)]
pub struct Multipliers {
    pub in_grid: String,
    pub in_edit: String,
    /// By multiplier, the array that takes it in EDIT, if any.
    edited: BTreeMap<String, Option<String>>,
}

impl Multipliers {
    /// `name` is MULTPV, MULTX, MULTY or MULTZ.
    pub fn add(&mut self, scanner: &Scanner, name: &str, [i, j, k]: [&str; 3], factor: f64) {
        if factor == 1.0 {
            return;
        }
        let (records, array) = match self.edited.entry(name.into()).or_insert_with(|| edited(scanner, name)) {
            Some(array) => (&mut self.in_edit, &**array),
            None => (&mut self.in_grid, name),
        };
        *records += &format!(" {array} {factor} {i} {i} {j} {j} {k} {k} /\n");
    }
}

/// The array to multiply in EDIT, where that section would undo a multiplier in GRID.
fn edited(scanner: &Scanner, multiplier: &str) -> Option<String> {
    let result = if multiplier == "MULTPV" { "PORV".into() } else { multiplier.replace("MULT", "TRAN") };
    let edits = || scanner.keywords.iter().filter(|keyword| keyword.section == Section::Edit);
    // Flow 2022.10 lets a multiplier in EDIT replace that in GRID.
    [result, multiplier.into()].into_iter().find(|array| edits().any(|keyword| sets(keyword, array)))
}

/// Whether a keyword changes an array other than by a factor.
fn sets(keyword: &Keyword, array: &str) -> bool {
    let item = match &*keyword.name {
        "MULTIPLY" | "MULTIREG" => return false,
        "COPY" | "COPYREG" => 2,
        _ => 1,
    };
    keyword.name == array || keyword.records.iter().any(|record| record.word(item) == array)
}
