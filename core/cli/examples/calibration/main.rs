//! The calibration study of the error estimate: `cargo run --release --example calibration [FILTER]`.
//!
//! Seeded runs of all three plugins are spoilt in several ways, and each estimate is set beside the true error. Runs are
//! dealt to two halves in turn, so that one can stay unseen while a rule is changed. Each run is one JSON
//! line on standard output, and the tables go to standard error.

mod runs;
mod spoil;

use graytwin_abi::Result;
use graytwin_engine::{Run, TrainingSettings, Verdict, gradient, train};
use rayon::prelude::*;
use serde_json::json;

use crate::runs::Trial;

struct Outcome {
    is_reported: bool,
    error: f64,
    /// Infinite if graytwin gave no gradient or no estimate.
    estimate: f64,
    verdict: Verdict,
    /// The share of controls that are wrong by at most three error bars.
    covered: f64,
}

fn measure(trial: &Trial) -> Result<Outcome> {
    let (twin, truth) = trial.prepare()?;
    let trained = train(&[Run { twin: &*twin, weight: 1.0 }], &TrainingSettings::default(), None, &|_| ());
    let solves = trained.as_ref().map_or(0.0, |trained| trained.figures.twin_solves);
    let found = trained
        .and_then(|trained| gradient(&*twin, &trained, &[]))
        .inspect_err(|error| eprintln!("{}: {error}", trial.name));
    let is_reported = trial.is_reported;
    let Ok(found) = found else {
        return Ok(Outcome {
            is_reported,
            error: f64::INFINITY,
            estimate: f64::INFINITY,
            verdict: Verdict::Unusable,
            covered: 1.0,
        });
    };
    let gaps: Vec<(usize, f64)> = truth.iter().map(|&(at, value)| (at, (found.controls[at] - value).abs())).collect();
    let norm = |entries: &[(usize, f64)]| entries.iter().fold(0.0, |sum, entry| entry.1.hypot(sum));
    let is_covered = |(at, gap): &&(usize, f64)| found.error_bars.get(*at).is_none_or(|bar| *gap <= 3.0 * bar);
    let covered = gaps.iter().filter(is_covered).count() as f64 / gaps.len() as f64;
    let (error, estimate) = (norm(&gaps) / norm(&truth), found.estimated_error.unwrap_or(f64::INFINITY));
    let half = if is_reported { "reporting" } else { "setting" };
    println!(
        "{}",
        json!({"run": trial.name, "half": half, "error": error, "estimate": estimate, "solves": solves, "signals": found.signals})
    );
    Ok(Outcome { is_reported, error, estimate, verdict: found.verdict, covered })
}

fn summarize(half: &str, outcomes: &[&Outcome]) {
    let count = |holds: &dyn Fn(&Outcome) -> bool| outcomes.iter().filter(|outcome| holds(outcome)).count();
    let finite = outcomes.iter().filter(|outcome| outcome.error.is_finite());
    let mut ratios: Vec<f64> = finite.map(|outcome| outcome.estimate / outcome.error).collect();
    ratios.sort_by(f64::total_cmp);
    eprintln!(
        "| {half} | {} | {} | {:.1} | {} of {} | {} of {} | {:.0}% |",
        outcomes.len(),
        count(&|outcome| outcome.error <= 3.0 * outcome.estimate),
        ratios.get(ratios.len() / 2).unwrap_or(&f64::NAN),
        count(&|outcome| outcome.error > 0.05 && outcome.verdict == Verdict::Trusted),
        count(&|outcome| outcome.error > 0.05),
        count(&|outcome| outcome.error < 1e-3 && outcome.verdict == Verdict::Trusted),
        count(&|outcome| outcome.error < 1e-3),
        100.0 * outcomes.iter().map(|outcome| outcome.covered).sum::<f64>() / outcomes.len() as f64,
    );
}

fn main() -> Result<()> {
    let filter = std::env::args().nth(1).unwrap_or_default();
    let mut trials = runs::all();
    trials.retain(|trial| {
        format!("{} {}", if trial.is_reported { "reporting" } else { "setting" }, trial.name).contains(&filter)
    });
    let outcomes: Vec<Outcome> = trials.par_iter().with_max_len(1).map(measure).collect::<Result<_>>()?;
    eprintln!(
        "| half | runs | error within 3 estimates | median estimate / error | over 5% wrong but trusted | under 0.1% wrong and trusted | controls within 3 bars |"
    );
    eprintln!("|---|---|---|---|---|---|---|");
    for (half, is_reported) in [("setting", false), ("reporting", true)] {
        summarize(half, &outcomes.iter().filter(|outcome| outcome.is_reported == is_reported).collect::<Vec<_>>());
    }
    Ok(())
}
