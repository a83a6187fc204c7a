//! Writes graytwin's copy of a deck, for `scripts/survey_copies.py` and the tests against OPM's parser.
//!
//! `copy_deck DECK FOLDER` writes the plain copy. With `--run OUTPUT`, each control of that run is set to its own value. With
//! `--controls JSON`, those of a list of `[name, kind, own value, new value]` are set.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::ExitCode;

use graytwin_abi::Control;
use graytwin_study::study::Study;
use graytwin_study::{Context, Request};
use serde_json::json;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Each with the value to set.
fn controls(deck: &str, option: &[&str]) -> Outcome<Vec<(Control, f64)>> {
    match option {
        [] => Ok(Vec::new()),
        ["--run", output] => {
            let request = Request::new(output).set("data.deck", json!(deck)).set("controls.bhps", true);
            let study = Study::of(&request, &Context::default())?;
            Ok(study.twin().description().controls.iter().map(|control| (control.clone(), control.value)).collect())
        }
        ["--controls", list] => {
            let control = |(name, kind, own, new): (String, String, f64, f64)| {
                let mut control = Control::new(name, own, 1.0);
                control.kind = kind;
                (control, new)
            };
            Ok(serde_json::from_str::<Vec<_>>(list)?.into_iter().map(control).collect())
        }
        _ => Err("the options are --run OUTPUT and --controls JSON".into()),
    }
}

fn copy(arguments: &[&str]) -> Outcome<()> {
    let [deck, folder, option @ ..] = arguments else { return Err("usage: copy_deck DECK FOLDER [OPTION]".into()) };
    let (controls, values): (Vec<_>, Vec<_>) = controls(deck, option)?.into_iter().unzip();
    let values: BTreeMap<_, _> = controls.iter().map(|control| control.name.clone()).zip(values).collect();
    let (copy, folder) = (graytwin_adapters::write_deck(Path::new(deck), &controls, &values, &[])?, Path::new(folder));
    fs::create_dir_all(folder)?;
    copy.encoded().try_for_each(|(name, bytes)| fs::write(folder.join(name), bytes))?;
    Ok(copy.copies.iter().try_for_each(|(name, from)| fs::copy(from, folder.join(name)).map(drop))?)
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = copy(&arguments.iter().map(String::as_str).collect::<Vec<_>>());
    outcome.inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
