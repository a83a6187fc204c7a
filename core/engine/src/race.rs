//! Scheme identification: screen all schemes cheaply, fit the best few, and keep the least validation error.

use graytwin_abi::{Error, Loss, Result, Scheme};
use rayon::prelude::*;

use crate::data::{Data, Target, Window, unless_diverged};
use crate::levenberg;
use crate::prior::Prior;
use crate::screen::{Search, screen};
use crate::selection::validation_error;
use crate::trained::Ranked;
use crate::unknowns::Unknowns;

const FINALISTS: usize = 3;
const FIT_ITERATIONS: u64 = 4;
const MOST_HEATS: usize = 6;
/// A challenger must bring the squared error below this share of the leader's, so that ties go to the likelier scheme.
/// One with fewer parameters is the likelier.
const MARGIN: f64 = 0.97;
/// The same where the simulator stopped short, since any scheme may fit a part of what that leaves; and for a scheme with
/// more closures of its own, which fit a part of anything.
const WIDE_MARGIN: f64 = 0.25;

/// A scheme with the closures fitted to it.
pub(crate) struct Entrant {
    pub unknowns: Unknowns,
    /// The root mean square of the cross-validated truncation error.
    pub error: f64,
}

impl Entrant {
    fn beats(&self, leader: &Self, data: &Data<'_>) -> bool {
        let shaped = |entrant: &Self| entrant.unknowns.scheme.closures.len();
        let parameters = |entrant: &Self| entrant.unknowns.scheme.parameters.len();
        let margin = if data.is_within_solver_error(leader.error) || shaped(self) > shaped(leader) {
            WIDE_MARGIN
        } else if shaped(self) < shaped(leader) || parameters(self) < parameters(leader) {
            MARGIN.recip()
        } else {
            MARGIN
        };
        let square = |entrant: &Self| entrant.error.max(0.01 * data.conclusive_error()).powi(2);
        square(self) < margin * square(leader)
    }
}

/// The outcome of a race.
pub(crate) struct Standings {
    /// The winner, then the other schemes that were fitted, best first.
    pub fitted: Vec<Entrant>,
    /// Those and the schemes that were only screened.
    pub ranking: Vec<Ranked>,
}

/// A few short windows spread over the first run. They avoid its first interval, where simulators start up.
pub(crate) fn sample(data: &Data<'_>) -> Target {
    let intervals = data.description().intervals;
    if intervals > 2 && (data.description().is_large || data.description().is_scarce) {
        let start = (intervals * 3 / 5).min(intervals - 2);
        return Target { loss: Loss::Truncation, windows: vec![Window { run: 0, intervals: start..start + 2 }] };
    }
    if intervals <= 6 {
        return data.whole(Loss::Truncation);
    }
    let starts = (0..4).map(|quarter| 1 + quarter * (intervals - 2) / 3);
    Target { loss: Loss::Truncation, windows: starts.map(|at| Window { run: 0, intervals: at..at + 1 }).collect() }
}

/// Whether the dictionary is best begun on the sample: it is at most half the data, and tangents take solves.
pub(crate) fn saves_solves(data: &Data<'_>) -> bool {
    let is_small = 2 * sample(data).intervals() <= data.whole(Loss::Truncation).intervals();
    is_small && data.description().sufficient_error > 0.0 && data.takes_solves()
}

pub(crate) fn fit(data: &Data<'_>, target: &Target, start: &Unknowns, iterations: u64) -> Result<Option<Entrant>> {
    let Some(fit) = unless_diverged(levenberg::fit(data, target, start, iterations))? else { return Ok(None) };
    let prior = Prior::new(&fit.unknowns, &fit.linear, 0.0);
    // The linearization may promise more than the twin delivers.
    let validated = || validation_error(&fit.linear, &prior, &fit.linear.all()).max(fit.loss);
    // A limiter shows in few cells, so until it is nearly right, no fold can foretell another.
    let error = if start.scheme.closures.is_empty() { validated() } else { fit.loss };
    Ok(Some(Entrant { error: fit.linear.rms_of(error), unknowns: fit.unknowns }))
}

/// The standings of `start`'s scheme alone.
pub(crate) fn walkover(data: &Data<'_>, target: &Target, start: &Unknowns) -> Result<Standings> {
    Standings::new(data, target, start, fit(data, target, start, FIT_ITERATIONS)?.into_iter().collect(), Vec::new())
}

/// Races the plugin's schemes against `start`'s, in heats, until the leader holds.
pub(crate) fn race(data: &Data<'_>, target: &Target, start: &Unknowns, mut search: Search) -> Result<Standings> {
    let mut fitted: Vec<Entrant> = fit(data, target, start, FIT_ITERATIONS)?.into_iter().collect();
    let mut screened: Vec<(Scheme, f64)> = Vec::new();
    let (most, iterations) =
        if search == Search::Shaped { (usize::MAX, 2 * FIT_ITERATIONS) } else { (FINALISTS, FIT_ITERATIONS) };
    for _ in 0..MOST_HEATS {
        let leader = fitted.first().map_or(start, |entrant| &entrant.unknowns).clone();
        screened = screen(data, target, &leader, search, FINALISTS)?;
        search = if search == Search::Thorough { Search::All } else { search };
        let is_new = |scheme: &&Scheme| fitted.iter().all(|entrant| entrant.unknowns.scheme.name != scheme.name);
        let finalists: Vec<&Scheme> = screened.iter().take(most).map(|(scheme, _)| scheme).filter(is_new).collect();
        let outcomes: Vec<_> =
            finalists.par_iter().map(|&s| fit(data, target, &leader.with_scheme(s.clone()), iterations)).collect();
        for outcome in outcomes {
            let Some(entrant) = outcome? else { continue };
            let wins = fitted.first().is_none_or(|best| entrant.beats(best, data));
            fitted.insert(if wins { 0 } else { fitted.len() }, entrant);
        }
        let holds = fitted
            .first()
            .is_none_or(|best| best.unknowns.scheme.name == leader.scheme.name || best.error < data.conclusive_error());
        if holds || search == Search::Shaped || data.is_spent() {
            break;
        }
    }
    Standings::new(data, target, start, fitted, screened)
}

impl Standings {
    /// The winner is the first of `fitted`.
    pub fn new(
        data: &Data<'_>,
        target: &Target,
        start: &Unknowns,
        mut fitted: Vec<Entrant>,
        mut screened: Vec<(Scheme, f64)>,
    ) -> Result<Self> {
        if fitted.is_empty() {
            let cause = data.blocks(&start.model(), target, &[]).err().map(|error| format!(": {error}"));
            let cure = "Check the boundaries and the controls in the config, or write frames more often";
            return Err(Error::diverged(format!(
                "the twin diverges with every scheme{}. {cure}",
                cause.unwrap_or_default()
            )));
        }
        fitted[1..].sort_by(|a, b| a.error.total_cmp(&b.error));
        let row = |scheme: &Scheme, error: f64, fitted: bool| Ranked { scheme: scheme.name.clone(), error, fitted };
        let mut ranking: Vec<Ranked> = fitted.iter().map(|e| row(&e.unknowns.scheme, e.error, true)).collect();
        screened.retain(|(scheme, error)| *error > 0.0 && ranking.iter().all(|row| row.scheme != scheme.name));
        ranking.extend(screened.iter().take(8).map(|(scheme, error)| row(scheme, *error, false)));
        ranking[1..].sort_by(|a, b| a.error.total_cmp(&b.error));
        Ok(Self { fitted, ranking })
    }
}
