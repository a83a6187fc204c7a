//! A copy of a deck with other controls, and with the requests for output that a twin needs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use graytwin_abi::reservoir::kinds::ROCK;
use graytwin_abi::{Control, Result};

use super::calendar::Clock;
use super::multipliers::Multipliers;
use super::names::Names;
use super::pinning::{self, Pinning};
use super::scanner::{Keyword, Scanner};
use super::schedule::{self, Setting};
use crate::source::{fault, quoted, stem};

/// These would thin the output or round it.
const DROPPED: [&str; 9] = ["RPTRST", "RPTSOL", "RPTSCHED", "RPTONLY", "SUMTHIN", "INIT", "FMTOUT", "NOGGF", "END"];
const UNFOLLOWED: [(&str, &str); 5] = [
    ("RESTART", "starts from another run"),
    ("LOAD", "starts from another run"),
    ("TIME", "gives report times other than by TSTEP or DATES"),
    ("PYACTION", "runs a program of its own"),
    ("SLAVES", "runs other decks"),
];
const GRID_FILE: &str = "MULTIPLIERS.INC";
const EDIT_FILE: &str = "MULTIPLIERS_EDIT.INC";
const SCHEDULE_FILE: &str = "SCHEDULE.INC";
/// Separate output files are numbered with four digits.
const MOST_SEPARATE_FILES: usize = 9999;

/// The files of a deck, which lie in one folder.
#[derive(Debug)]
pub struct DeckCopy {
    /// The name of its main file.
    pub main: String,
    /// By name, with all of the user's includes in place.
    pub texts: BTreeMap<String, String>,
    /// By name, the binary files that it reads.
    pub copies: BTreeMap<String, PathBuf>,
    /// The controls that are not set, since the deck makes them follow a UDQ.
    pub unset: Vec<String>,
    encoding: &'static Encoding,
}

impl DeckCopy {
    /// The texts as they are to be written: the names of wells and groups keep their bytes.
    pub fn encoded(&self) -> impl Iterator<Item = (&str, Vec<u8>)> {
        self.texts.iter().map(|(name, text)| (&**name, self.encoding.encode(text).0.into_owned()))
    }
}

/// `controls` have the deck's own values, and `values` those to set, by name. With `ministep_ends`, in days, the copy takes
/// those steps with tight tolerances. The deck's files are only read.
pub fn write_deck(
    path: &Path,
    controls: &[Control],
    values: &BTreeMap<String, f64>,
    ministep_ends: &[f64],
) -> Result<DeckCopy> {
    let mut scanner = Scanner::for_writing();
    scanner.scan(path)?;
    let find = |name: &str| scanner.keywords.iter().find(|keyword| keyword.name == name);
    if let Some((keyword, why)) = UNFOLLOWED.into_iter().find_map(|(name, why)| Some((find(name)?, why))) {
        let Keyword { name, place, .. } = keyword;
        return Err(fault(path, format!("{why} ({name}, in {place}), so its controls cannot be set. Use a template")));
    }
    if let Some(name) = ["RUNSPEC", "GRID", "PROPS", "SOLUTION", "SCHEDULE"].into_iter().find(|name| !scanner.has(name))
    {
        return Err(fault(path, format!("has no section {name}. Name a deck's main file")));
    }
    let (wells, groups) = (Names::of_wells(&scanner), Names::of_groups(&scanner));
    let (mut rock, mut by_step) = (Multipliers::default(), BTreeMap::<usize, Vec<Setting>>::new());
    for (control, &value) in controls.iter().filter_map(|control| Some((control, values.get(&control.name)?))) {
        let parts: Vec<&str> = control.name.split('/').collect();
        match (&parts[..], parts[parts.len() - 1].parse()) {
            (&[name, i, j, k], _) if ROCK.contains(&&*control.kind) => rock.add(&scanner, name, [i, j, k], value),
            ([.., _, _], Ok(step)) => {
                by_step.entry(step).or_default().push(Setting::new(control, value, &wells, &groups))
            }
            _ => {
                return Err(fault(
                    path,
                    format!("has no place for the control {}. Use a template", quoted(&control.name)),
                ));
            }
        }
    }
    let mut copy = DeckCopy {
        main: stem(path).to_ascii_uppercase() + ".DATA",
        texts: BTreeMap::new(),
        copies: BTreeMap::new(),
        unset: Vec::new(),
        encoding: scanner.encoding(),
    };
    for (name, records) in [(GRID_FILE, rock.in_grid), (EDIT_FILE, rock.in_edit)] {
        copy.texts.extend((!records.is_empty()).then(|| (name.into(), format!("MULTIPLY\n{records}/\n"))));
    }
    let clock = Clock::new(&scanner);
    let pinning = (!ministep_ends.is_empty()).then(|| Pinning::new(&clock, ministep_ends));
    let (first_line, replaced) =
        if pinning.is_some() { (pinning::FIRST_LINE, &pinning::REPLACED[..]) } else { ("", &[][..]) };
    let is_kept = |keyword: &&Keyword| !DROPPED.iter().chain(replaced).any(|name| *name == keyword.name);
    let start = scanner.keywords.iter().position(|keyword| keyword.name == "SCHEDULE").unwrap_or(0);
    let (before, after) = scanner.keywords.split_at(start + 1);
    let must_unify = ministep_ends.len() > MOST_SEPARATE_FILES;
    let main = setup(&scanner, before.iter().filter(is_kept), must_unify, &mut copy);
    let schedule = schedule::text(after.iter().filter(is_kept), by_step, clock, pinning, &mut copy.unset);
    copy.texts.insert(SCHEDULE_FILE.into(), schedule.map_err(|why| fault(path, why))?);
    copy.texts.insert(copy.main.clone(), format!("{first_line}{main}"));
    Ok(copy)
}

/// The text up to SCHEDULE, which is the last of `keywords`.
fn setup<'a>(
    scanner: &Scanner,
    keywords: impl Iterator<Item = &'a Keyword>,
    must_unify: bool,
    copy: &mut DeckCopy,
) -> String {
    let include = |name: &str| format!("INCLUDE\n '{name}' /\n");
    let [mut in_grid, mut in_edit] =
        [GRID_FILE, EDIT_FILE].map(|name| copy.texts.contains_key(name).then(|| include(name)));
    let vectors = format!("TIMESTEP\nWBHP\n/\n{}", if scanner.has("POLYMER") { "WWIR\n/\nWCIR\n/\n" } else { "" });
    let mut text = String::new();
    for keyword in keywords {
        match (&*keyword.name, keyword.records.first()) {
            (name @ ("GDFILE" | "IMPORT"), Some(record)) => {
                let from = scanner.path(record.text(1).unwrap_or_default());
                // The simulator's own grid file must not take its place.
                let own = format!("INPUT{}.{}", copy.copies.len(), from.extension().unwrap_or_default().display());
                text += &format!("{name}\n{}", record.clone().with(1, &own).line());
                copy.copies.insert(own, from);
                continue;
            }
            ("MULTOUT", _) if must_unify => continue,
            ("EDIT", _) => text.extend(in_grid.take()),
            ("PROPS", _) => text.extend(in_grid.take().into_iter().chain(in_edit.take())),
            ("SCHEDULE", _) => text += &format!("{}{vectors}", if scanner.has("SUMMARY") { "" } else { "SUMMARY\n" }),
            _ => {}
        }
        text += &keyword.text;
        text += match &*keyword.name {
            "RUNSPEC" if must_unify => "UNIFOUT\n",
            "GRID" => "INIT\n",
            "SOLUTION" => "RPTSOL\n RESTART=2 /\nRPTRST\n BASIC=2 /\n",
            _ => "",
        };
    }
    text + &include(SCHEDULE_FILE) + "END\n"
}
