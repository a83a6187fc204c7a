//! A copy of a deck with other controls, and with the requests for output that a twin needs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use graytwin_abi::reservoir::kinds::ROCK;
use graytwin_abi::{Control, Result};

use super::keywords::Section;
use super::scanner::{Keyword, Record, Scanner};
use super::targets::{Changed, Targets};
use crate::source::{fault, quoted, stem};

/// These would thin the output or change its form.
const DROPPED: [&str; 11] =
    ["RPTRST", "RPTSOL", "RPTSCHED", "RPTONLY", "SUMTHIN", "INIT", "UNIFOUT", "MULTOUT", "FMTOUT", "NOGGF", "END"];
const UNFOLLOWED: [(&str, &str); 3] = [
    ("RESTART", "starts from another run"),
    ("TIME", "gives report times other than by TSTEP or DATES"),
    ("PYACTION", "runs a program of its own"),
];
const ROCK_FILE: &str = "MULTIPLIERS.INC";
const SCHEDULE_FILE: &str = "SCHEDULE.INC";

/// The files of a deck, which lie in one folder.
#[derive(Debug, Default)]
pub struct DeckCopy {
    /// The name of its main file.
    pub main: String,
    /// By name, with all of the user's includes in place.
    pub texts: BTreeMap<String, String>,
    /// By name, the binary files that it reads.
    pub copies: BTreeMap<String, PathBuf>,
    /// The controls that are not set, since the deck makes them follow a UDQ.
    pub unset: Vec<String>,
}

/// A control of one report step.
struct Setting<'a> {
    control: &'a Control,
    owner: &'a str,
    value: f64,
}

/// `controls` have the deck's own values, and `values` those to set, by name. The deck's files are only read.
pub fn write_deck(path: &Path, controls: &[Control], values: &BTreeMap<String, f64>) -> Result<DeckCopy> {
    let mut scanner = Scanner::for_writing();
    scanner.scan(path)?;
    let find = |name: &str| scanner.keywords.iter().find(|keyword| keyword.name == name);
    if let Some((keyword, why)) = UNFOLLOWED.into_iter().find_map(|(name, why)| Some((find(name)?, why))) {
        let Keyword { name, place, .. } = keyword;
        return Err(fault(path, format!("{why} ({name}, in {place}), so its controls cannot be set. Use a template")));
    }
    if let Some(name) =
        ["RUNSPEC", "GRID", "PROPS", "SOLUTION", "SCHEDULE"].into_iter().find(|name| find(name).is_none())
    {
        return Err(fault(path, format!("has no section {name}. Name a deck's main file")));
    }
    let (mut rock, mut by_step) = (String::new(), BTreeMap::<usize, Vec<Setting>>::new());
    for (control, &value) in controls.iter().filter_map(|control| Some((control, values.get(&control.name)?))) {
        let parts: Vec<&str> = control.name.split('/').collect();
        match (&parts[..], parts[parts.len() - 1].parse()) {
            ([keyword, i, j, k], _) if ROCK.contains(&&*control.kind) => {
                rock.extend((value != 1.0).then(|| format!(" {keyword} {value} {i} {i} {j} {j} {k} {k} /\n")));
            }
            ([.., _, _], Ok(step)) => {
                by_step.entry(step).or_default().push(Setting { control, owner: owner(control), value })
            }
            _ => {
                return Err(fault(
                    path,
                    format!("has no place for the control {}. Use a template", quoted(&control.name)),
                ));
            }
        }
    }
    let start = scanner.keywords.iter().position(|keyword| keyword.name == "SCHEDULE").unwrap_or(0);
    let mut copy = DeckCopy { main: stem(path).to_ascii_uppercase() + ".DATA", ..DeckCopy::default() };
    let schedule =
        schedule(&scanner.keywords[start + 1..], by_step, &mut copy.unset).map_err(|why| fault(path, why))?;
    let main = setup(&scanner, &scanner.keywords[..=start], !rock.is_empty(), &mut copy.copies);
    copy.texts.extend([(copy.main.clone(), main), (SCHEDULE_FILE.into(), schedule)]);
    copy.texts.extend((!rock.is_empty()).then(|| (ROCK_FILE.into(), format!("MULTIPLY\n{rock}/\n"))));
    Ok(copy)
}

/// The well or the group. Its name may hold slashes too.
fn owner(control: &Control) -> &str {
    let rest = control.name.rsplit_once('/').map_or("", |(rest, _)| rest);
    let infixes: &[&str] = match &*control.kind {
        "BHP" | "THP" | "WPOLYMER" => &["/bhp", "/thp", "/concentration"],
        kind if kind.starts_with("GCON") => {
            &["/production", "/oil", "/water", "/gas", "/ORAT", "/WRAT", "/GRAT", "/LRAT"]
        }
        _ => &[],
    };
    infixes.iter().find_map(|infix| rest.strip_suffix(infix)).unwrap_or(rest)
}

fn include(name: &str) -> String {
    format!("INCLUDE\n '{name}' /\n")
}

/// The text up to SCHEDULE, which is the last of `keywords`.
fn setup(scanner: &Scanner, keywords: &[Keyword], has_rock: bool, copies: &mut BTreeMap<String, PathBuf>) -> String {
    let has = |name: &str| keywords.iter().any(|keyword| keyword.name == name);
    let vectors = format!("TIMESTEP\nWBHP\n/\n{}", if has("POLYMER") { "WWIR\n/\nWCIR\n/\n" } else { "" });
    let mut text = String::new();
    for keyword in keywords.iter().filter(|keyword| !DROPPED.contains(&&*keyword.name)) {
        match (&*keyword.name, keyword.records.first()) {
            (name @ ("GDFILE" | "IMPORT"), Some(record)) => {
                let from = scanner.path(record.text(1).unwrap_or_default());
                // The simulator's own grid file must not take its place.
                let own = format!("INPUT{}.{}", copies.len(), from.extension().unwrap_or_default().display());
                text += &format!("{name}\n{}", record.clone().with(1, &own).line());
                copies.insert(own, from);
                continue;
            }
            (name @ ("EDIT" | "PROPS"), _) if has_rock && (name == "EDIT" || !has("EDIT")) => {
                text += &include(ROCK_FILE)
            }
            ("SCHEDULE", _) => text += &format!("{}{vectors}", if has("SUMMARY") { "" } else { "SUMMARY\n" }),
            _ => {}
        }
        match keyword.section {
            Section::Summary => text += &unthinned(&keyword.text),
            _ => text += &keyword.text,
        }
        text += match &*keyword.name {
            "RUNSPEC" => "UNIFOUT\n",
            "GRID" => "INIT\n",
            "SOLUTION" => "RPTSOL\n RESTART=2 /\nRPTRST\n BASIC=2 /\n",
            _ => "",
        };
    }
    text + &include(SCHEDULE_FILE) + "END\n"
}

/// In SUMMARY the scanner takes all for the names of vectors.
fn unthinned(text: &str) -> String {
    let (mut kept, mut awaits_slash) = (String::new(), false);
    for line in text.lines() {
        let code = line.split("--").next().unwrap_or_default();
        let first = code.split_whitespace().next().unwrap_or_default().to_ascii_uppercase();
        if awaits_slash || first == "SUMTHIN" {
            awaits_slash = !code.contains('/');
        } else if first != "RPTONLY" {
            kept.extend([line, "\n"]);
        }
    }
    kept
}

/// The keywords that take the report steps of one, a step each.
fn single_steps(keyword: &Keyword) -> Vec<String> {
    let records = keyword.records.iter().filter(|record| !record.0.is_empty());
    let date = |record: &Record| format!("DATES\n {}/\n", record.line().replacen('\'', "", 2).trim_start());
    match &*keyword.name {
        "DATES" => records.map(date).collect(),
        _ => records
            .flat_map(|record| &record.0)
            .map(|days| format!("TSTEP\n {} /\n", days.as_deref().unwrap_or("1*")))
            .collect(),
    }
}

fn schedule(
    keywords: &[Keyword],
    mut by_step: BTreeMap<usize, Vec<Setting>>,
    unset: &mut Vec<String>,
) -> std::result::Result<String, String> {
    let (mut text, mut targets, mut is_in_action) = (String::new(), Targets::default(), false);
    for keyword in keywords.iter().filter(|keyword| !DROPPED.contains(&&*keyword.name)) {
        is_in_action = keyword.name == "ACTIONX" || (is_in_action && keyword.name != "ENDACTIO");
        if !["TSTEP", "DATES"].contains(&&*keyword.name) {
            text += &keyword.text;
            if !is_in_action {
                targets.hear(keyword);
            }
            continue;
        }
        for (step, taking) in (keyword.step..).zip(single_steps(keyword)) {
            let (settings, mut restoring) = (by_step.remove(&step).unwrap_or_default(), String::new());
            let mut changed = Changed::new();
            for Setting { control, owner, value } in settings {
                let set = |value, changed: &mut Changed| {
                    targets
                        .set(owner, &control.kind, value, changed)
                        .map_err(|why| format!("cannot take {}: {why}", quoted(&control.name)))
                };
                match set(value, &mut changed)? {
                    Some(setting) => text += &setting,
                    None => unset.push(control.name.clone()),
                }
                // A target lasts, so it is set back unless the next step has its own. A record of history is not
                // repeated: it would open the well again, and only another such record ends its control.
                let is_same = |next: &Setting| next.owner == owner && next.control.kind == control.kind;
                if !by_step.get(&(step + 1)).is_some_and(|next| next.iter().any(is_same)) {
                    restoring
                        .extend(set(control.value, &mut Changed::new())?.filter(|setting| !setting.contains("'OPEN'")));
                }
            }
            text += &(taking + &restoring);
        }
    }
    match by_step.values().flatten().next() {
        Some(late) => {
            Err(format!("ends before the report step of {}, so it is not this run's deck", quoted(&late.control.name)))
        }
        None => Ok(text),
    }
}
