//! The deck that made a run, as evidence of what the output does not hold.

mod calendar;
mod groups;
mod keywords;
mod laws;
mod lift;
mod multipliers;
mod names;
mod patterns;
mod pinning;
mod record;
mod scanner;
mod schedule;
mod targets;
mod writer;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use graytwin_abi::{Assumption, Result, Stake};
pub use groups::GroupTerms;
use keywords::Section;
pub use keywords::{END_POINTS, is_end_point};
pub use laws::FaultBox;
pub use lift::LiftTables;
use names::Names;
pub use pinning::original_steps;
use record::Record;
use scanner::{Keyword, Scanner};
pub use writer::{DeckCopy, write_deck};

use super::case::Case;
use super::remarks::Remarks;
use crate::source::{Source, fault, file_name, has_extension, quoted, stem, unsettled};

/// So many keywords are named one by one; a file that is no deck has thousands.
const MOST_DOUBTS: usize = 20;

/// With no deck it is empty.
#[derive(Default)]
pub struct Deck {
    keywords: Vec<Keyword>,
    pub wells: Names,
    pub groups: Names,
    /// Whether it was read to its end, so that what it lacks is not in the model.
    pub is_whole: bool,
}

/// Whether a path names a deck.
pub fn is_deck(path: &Path) -> bool {
    has_extension(path, &["DATA"]) && path.is_file()
}

/// For a source that holds no output: the error if it is a deck, or holds one.
pub fn refuse_deck(source: &Source) -> Result<()> {
    // A table may have that extension too.
    let has_runspec = |path: &&PathBuf| {
        let mut scanner = Scanner::default();
        // What is wrong further on does not matter here.
        let _ = scanner.scan(path);
        scanner.keywords.iter().any(|keyword| keyword.name == "RUNSPEC")
    };
    let what = "is a reservoir deck, with no output beside it. Run the simulator and name its output folder, or use \
                `graytwin check`, which runs the deck";
    let mut decks = source.candidates().iter().filter(|path| is_deck(path));
    decks.find(has_runspec).map_or(Ok(()), |deck| Err(fault(deck, what)))
}

/// The deck that [`crate::read`] would find for a run.
pub fn find_deck(run: &Path) -> Option<PathBuf> {
    let source = Source::open(run).ok().or_else(|| super::source_named(run))?;
    find(&Case::find(&source, &mut Remarks::default()).ok()?.path)
}

/// The deck with the case's name, in the output's folder or the one above.
fn find(case: &Path) -> Option<PathBuf> {
    let folder = case.parent()?;
    let within = |folder: &Path| {
        let files =
            folder.read_dir().ok()?.take(crate::limits::FOLDER_ENTRIES).filter_map(|entry| Some(entry.ok()?.path()));
        files
            .filter(|path| stem(path).eq_ignore_ascii_case(&file_name(case)) && is_deck(path))
            .min_by_key(|path| (stem(path) != file_name(case), path.clone()))
    };
    within(folder).or_else(|| within(&folder.join("..")))
}

impl Deck {
    /// A deck that the config names must be sound. One that was only found costs an assumption if it is not.
    pub fn read(named: Option<&Path>, case: &Path, shape: [usize; 3], remarks: &mut Remarks) -> Result<Self> {
        let Some(path) = named.map(Path::to_owned).or_else(|| find(case)) else { return Ok(Self::default()) };
        let mut scanner = Scanner::default();
        let outcome = scanner.scan(&path);
        let (wells, groups) = (Names::of_wells(&scanner), Names::of_groups(&scanner));
        let deck = Self { keywords: scanner.keywords, wells, groups, is_whole: outcome.is_ok() };
        let stated = deck.record("DIMENS").and_then(Record::numbers);
        let fits = stated.is_some_and(|stated| stated == shape.map(|cells| cells as f64));
        let other = format!("has no DIMENS of {} {} {}, so it is not this run's deck", shape[0], shape[1], shape[2]);
        match (outcome, named) {
            (Err(error), Some(_)) => return Err(graytwin_abi::Error::config("data.deck", error.message)),
            (Ok(()), Some(_)) if !fits => return Err(unsettled("deck", &path, format!("{other}. Name its main file"))),
            (Ok(()), None) if !fits => {
                remarks.note(format!("{} {other}, and is passed over.", file_name(&path)));
                return Ok(Self::default());
            }
            (Err(error), None) => remarks.assume(
                Stake::ShowsInFit,
                format!("The deck is read only in part, and the rest is taken to be harmless: {error}."),
                "What only the deck holds, such as BC or multipliers in SCHEDULE, would be missing from the twin.",
                "Put the deck's included files in place, or name a whole copy in data.deck.",
            ),
            _ => {}
        }
        let deck = if fits { deck } else { Self::default() };
        deck.name_doubts(remarks);
        Ok(deck)
    }

    fn name_doubts(&self, remarks: &mut Remarks) {
        let (mut seen, mut doubts) = (BTreeSet::new(), 0);
        for keyword in
            self.keywords.iter().filter(|keyword| seen.insert((&keyword.name, keyword.section == Section::Schedule)))
        {
            if let Some(what) = keywords::refusal(&keyword.name) {
                remarks.lacks(&format!("{what} ({}, in {})", keyword.name, keyword.place));
            } else if let Some((what, stake)) = keywords::doubt(&keyword.name, keyword.section) {
                doubts += 1;
                if doubts <= MOST_DOUBTS || stake == Stake::Decides {
                    keyword.doubt(stake, what, remarks);
                }
            }
        }
        for keyword in
            self.all("EHYSTR").filter(|keyword| keyword.records.first().is_some_and(|record| record.word(5) != "KR"))
        {
            keyword.doubt(Stake::ShowsInFit, "gives the capillary pressure hysteresis too", remarks);
        }
        for name in ["GCONSALE", "GCONSUMP"] {
            let is_other = |keyword: &&Keyword| keyword.records.iter().any(|record| !is_modelled(name, record));
            if let Some(keyword) = self.all(name).find(is_other) {
                keyword.doubt(Stake::Decides, "has a UDQ, a negative rate, or a procedure other than RATE", remarks);
            }
        }
        let options = [
            ("SATOPTS", &["DIRECT", "IRREVERS", "SURFTENS"][..]),
            ("EQLOPTS", &["IRREVERS", "QUIESC"]),
            ("ROCKOPTS", &["STRESS", "STORE"]),
            ("ROCKCOMP", &["HYSTER", "BOBERG", "REVLIMIT", "PALM-MAN"]),
            ("DRSDT", &["FREE"]),
            ("DRSDTR", &["FREE"]),
        ];
        for (name, lacking) in options {
            for keyword in self.all(name) {
                let mut words =
                    keyword.records.iter().flat_map(|record| (1..=record.0.len()).map(|item| record.word(item)));
                if let Some(option) = words.find(|word| lacking.contains(&&**word)) {
                    keyword.doubt(Stake::ShowsInFit, &format!("has the option {option}"), remarks);
                    break;
                }
            }
        }
    }

    fn all(&self, name: &str) -> impl DoubleEndedIterator<Item = &Keyword> {
        self.keywords.iter().filter(move |keyword| keyword.name == name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.all(name).next().is_some()
    }

    /// Those of the last keyword of that name.
    fn records(&self, name: &str) -> &[Record] {
        self.all(name).next_back().map_or(&[], |keyword| &keyword.records)
    }

    fn record(&self, name: &str) -> Option<&Record> {
        self.records(name).first()
    }

    /// The keywords that take effect by a report step. A deck that starts in the middle of a run does not say which those are.
    fn so_far(&self, step: usize) -> impl DoubleEndedIterator<Item = &Keyword> {
        let last = if !self.has("RESTART") || self.has("SKIPREST") { step } else { 0 };
        self.keywords.iter().filter(move |keyword| keyword.step <= last)
    }

    /// The records of SCHEDULE that have taken effect by a report step, each with its keyword, if that is `wanted`.
    fn scheduled(&self, step: usize, wanted: fn(&str) -> bool) -> Vec<(&str, &Record)> {
        let mut records = Vec::new();
        for keyword in self.so_far(step).filter(|keyword| keyword.section == Section::Schedule) {
            if wanted(&keyword.name) && !keyword.is_in_action {
                records.extend(keyword.records.iter().map(|record| (&*keyword.name, record)));
            }
        }
        records
    }

    /// Those of one name, the latest first.
    fn by_step(&self, name: &str, step: usize) -> impl Iterator<Item = &Keyword> {
        self.so_far(step).rev().filter(move |keyword| keyword.name == name)
    }
}

impl Keyword {
    fn doubt(&self, stake: Stake, what: &str, remarks: &mut Remarks) {
        let effect = match stake {
            Stake::ShowsInFit => "If that matters to this run, the twin misses the data.",
            _ => "The gradient leaves out how that responds to the controls, which a good fit does not rule out.",
        };
        let what = format!("The deck's {} ({}) {what}. The twin goes without it.", quoted(&self.name), self.place);
        remarks.assume(stake, what, effect, Assumption::MEASURE);
    }
}

/// Whether the twin has what a record of GCONSALE or GCONSUMP asks for.
fn is_modelled(keyword: &str, record: &Record) -> bool {
    let last = if keyword == "GCONSALE" { 4 } else { 3 };
    let is_plain = (2..=last)
        .all(|item| record.text(item).is_none() || record.number(item).is_some_and(|value| value >= 0.0 || item == 4));
    is_plain && (keyword != "GCONSALE" || ["", "NONE", "RATE"].contains(&&*record.word(5)))
}
