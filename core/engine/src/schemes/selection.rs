//! Scheme selection: fit some candidates, and keep the one with the least validation error.

use std::collections::BTreeSet;

use graytwin_abi::{Breadth, Error, Result, Scheme};

use super::screening::{Scope, screen};
use crate::closures::unknowns::Unknowns;
use crate::fitting::data::{Data, Target, unless_diverged};
use crate::fitting::levenberg;
use crate::fitting::prior::Prior;
use crate::fitting::stepwise::validation_error;
use crate::parallel;
use crate::sorting::sorted_by;
use crate::trained::Ranked;

pub(super) const MOST_FITTED: usize = 3;
const FIT_ITERATIONS: u64 = 4;
const MOST_ROUNDS: usize = 6;
/// Where every scheme is fitted: the iterations of a fit, the families that are searched, and the schemes tried in each.
const LONG_FIT_ITERATIONS: u64 = 12;
const FAMILIES: usize = 6;
const MOST_IN_A_FAMILY: usize = 40;
/// A scheme must bring the squared error below this share of the best one's, so that ties go to the likelier scheme.
/// One with fewer parameters is the likelier.
const MARGIN: f64 = 0.97;
/// The same where the simulator stopped short, since any scheme may fit a part of what that leaves; and for a scheme with
/// more closures of its own, which fit a part of anything.
const WIDE_MARGIN: f64 = 0.25;
/// Smaller errors are the twin's own rounding, and tie.
const ROUNDING: f64 = 1e-14;

/// A scheme with the closures fitted to it.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub unknowns: Unknowns,
    /// The root mean square of the cross-validated truncation error.
    pub error: f64,
}

impl Candidate {
    fn beats(&self, best: &Self, data: &Data<'_>) -> bool {
        let closures = |candidate: &Self| candidate.unknowns.scheme.closures.len();
        let parameters = |candidate: &Self| candidate.unknowns.scheme.parameters.len();
        let margin = if best.error < data.plan.solver_error || closures(self) > closures(best) {
            WIDE_MARGIN
        } else if closures(self) < closures(best) || parameters(self) < parameters(best) {
            MARGIN.recip()
        } else {
            MARGIN
        };
        let square = |candidate: &Self| candidate.error.max(0.01 * data.plan.conclusive_error).max(ROUNDING).powi(2);
        let handicap = data.effort.handicaps();
        let weighed = |candidate: &Self| square(candidate) * handicap(&candidate.unknowns.scheme).powi(2);
        weighed(self) < margin * weighed(best)
    }
}

/// The outcome of a selection.
pub(crate) struct Ranking {
    /// The winner, then the other schemes that were fitted, best first.
    pub fitted: Vec<Candidate>,
    /// Those and the schemes that were only screened.
    pub rows: Vec<Ranked>,
}

pub(super) fn fit(data: &Data<'_>, target: &Target, start: &Unknowns, iterations: u64) -> Result<Option<Candidate>> {
    let Some(fit) = unless_diverged(levenberg::fit(data, target, start, iterations))? else { return Ok(None) };
    let prior = Prior::new(&fit.unknowns, &fit.linear, 0.0);
    // The linearization may promise more than the twin delivers.
    let validated = || validation_error(&fit.linear, &prior, &fit.linear.all()).max(fit.loss);
    // A limiter shows in few cells, so until it is nearly right, no fold can foretell another.
    let error = if start.scheme.closures.is_empty() { validated() } else { fit.loss };
    Ok(Some(Candidate { error: fit.linear.rms_of(error), unknowns: fit.unknowns }))
}

/// Fits each scheme from the closures of `start`. Those that diverge drop out.
fn fit_all(
    data: &Data<'_>,
    target: &Target,
    start: &Unknowns,
    schemes: Vec<Scheme>,
    iterations: u64,
) -> Result<Vec<Candidate>> {
    let fitted =
        data.deadline.try_each(&schemes, |scheme| fit(data, target, &start.with_scheme(scheme.clone()), iterations))?;
    Ok(fitted.into_iter().flatten().collect())
}

/// Compares the schemes within `scope` with that of `start`, in the way that the plan says.
pub(crate) fn select(data: &Data<'_>, target: &Target, start: &Unknowns, mut scope: Scope) -> Result<Ranking> {
    if data.plan.fits_every_scheme && scope != Scope::Own {
        return Ranking::new(data, target, start, best_of_each_family(data, target, start)?, Vec::new());
    }
    let (mut fitted, mut screened) = (Vec::from_iter(fit(data, target, start, FIT_ITERATIONS)?), Vec::new());
    let (most, iterations) = match scope {
        Scope::Learned if data.effort.has_stalled() => (usize::MAX, 1),
        Scope::Learned => (usize::MAX, 2 * FIT_ITERATIONS),
        _ => (MOST_FITTED, FIT_ITERATIONS),
    };
    for _ in 0..MOST_ROUNDS {
        if !fitted.is_empty() && data.deadline.ends_fitting() {
            break;
        }
        let current = fitted.first().map_or(start, |candidate| &candidate.unknowns).clone();
        screened = screen(data, target, &current, scope, MOST_FITTED)?;
        scope = if scope == Scope::Thorough { Scope::All } else { scope };
        let is_new = |scheme: &Scheme| !fitted.iter().any(|candidate| candidate.unknowns.has_scheme(scheme));
        let next = screened.iter().take(most).map(|(scheme, _)| scheme.clone()).filter(is_new).collect();
        let least = |fitted: &[Candidate]| fitted.first().map_or(f64::INFINITY, |best| best.error);
        let before = least(&fitted);
        for candidate in fit_all(data, target, &current, next, iterations)? {
            let wins = fitted.first().is_none_or(|best| candidate.beats(best, data));
            fitted.insert(if wins { 0 } else { fitted.len() }, candidate);
        }
        data.effort.note(before, least(&fitted));
        let holds =
            |best: &Candidate| current.has_scheme(&best.unknowns.scheme) || best.error < data.plan.conclusive_error;
        if fitted.first().is_none_or(holds) || scope == Scope::Learned || data.ends_search() {
            break;
        }
    }
    Ranking::new(data, target, start, fitted, screened)
}

/// Fits every scheme, and then searches the best families. The best comes first.
fn best_of_each_family(data: &Data<'_>, target: &Target, start: &Unknowns) -> Result<Vec<Candidate>> {
    let all = fit_all(data, target, start, data.schemes(&start.model(), Breadth::All)?, LONG_FIT_ITERATIONS)?;
    let (mut best, mut families) = (sorted_by(all, |candidate| candidate.error), BTreeSet::new());
    best.retain(|candidate| families.insert(candidate.unknowns.scheme.family.clone()));
    let others = best.split_off(if data.is_over_budget() { 0 } else { FAMILIES.min(best.len()) });
    let mut all = parallel::try_map(&best, |from| local_search(data, target, from.clone()))?;
    all.extend(others);
    Ok(sorted_by(all, |candidate| candidate.error))
}

/// Moves to the first neighbour in the family that fits better, for as long as there is one.
fn local_search(data: &Data<'_>, target: &Target, mut best: Candidate) -> Result<Candidate> {
    let mut seen = BTreeSet::new();
    seen.insert(best.unknowns.scheme.name.clone());
    'moves: while seen.len() < MOST_IN_A_FAMILY && best.error > data.plan.conclusive_error {
        for scheme in data.schemes(&best.unknowns.model(), Breadth::Family)? {
            if seen.insert(scheme.name.clone())
                && let Some(better) = fit(data, target, &best.unknowns.with_scheme(scheme), LONG_FIT_ITERATIONS)?
                && better.error < best.error
            {
                best = better;
                continue 'moves;
            }
        }
        break;
    }
    Ok(best)
}

impl Ranking {
    /// The same comparison with the closures of `winner`, if those have since halved its error. The errors of coarse
    /// closures would show a tie where there is none.
    pub fn refreshed(self, data: &Data<'_>, winner: &Unknowns, error: f64) -> Result<Self> {
        let is_other = |candidate: &&Candidate| candidate.unknowns.scheme.settings != winner.scheme.settings;
        let others: Vec<Scheme> =
            self.fitted.iter().filter(is_other).take(MOST_FITTED - 1).map(|it| it.unknowns.scheme.clone()).collect();
        let is_stale = error < 0.5 * self.fitted[0].error && !data.plan.fits_every_scheme;
        if !is_stale || others.is_empty() || data.is_over_budget() {
            return Ok(self);
        }
        let sample = data.sample();
        let Some(own) = fit(data, &sample, winner, 1)? else { return Ok(self) };
        let fitted = [vec![own], fit_all(data, &sample, winner, others, FIT_ITERATIONS)?].concat();
        let mut fresh = Self::new(data, &sample, winner, fitted, Vec::new())?;
        let mut earlier = self.rows;
        earlier.retain(|row| fresh.rows.iter().all(|new| new.scheme != row.scheme));
        fresh.rows.extend(earlier);
        Ok(fresh)
    }

    /// The winner is the first of `fitted`.
    pub(super) fn new(
        data: &Data<'_>,
        target: &Target,
        start: &Unknowns,
        mut fitted: Vec<Candidate>,
        mut screened: Vec<(Scheme, f64)>,
    ) -> Result<Self> {
        if fitted.is_empty() {
            let cause =
                data.blocks(&start.model(), target, &[]).err().map_or(String::new(), |error| format!(": {error}"));
            let cure = "Check the boundaries and the controls in the config, or write frames more often";
            return Err(Error::diverged(format!("the twin diverges with every scheme{cause}. {cure}")));
        }
        let others = sorted_by(fitted.split_off(1), |candidate| candidate.error);
        fitted.extend(others);
        screened.retain(|(scheme, error)| *error > 0.0 && !fitted.iter().any(|it| it.unknowns.has_scheme(scheme)));
        let row = |scheme: &Scheme, error, fitted| Ranked { scheme: scheme.name.clone(), error, fitted };
        let mut rows: Vec<_> = fitted.iter().map(|it| row(&it.unknowns.scheme, it.error, true)).collect();
        rows.extend(screened.iter().take(8).map(|(scheme, error)| row(scheme, *error, false)));
        let others = sorted_by(rows.split_off(1), |row| row.error);
        rows.extend(others);
        Ok(Self { fitted, rows })
    }
}
