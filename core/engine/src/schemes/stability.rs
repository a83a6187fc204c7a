//! An unstable winner gives way to the next. Schemes are compared on restarts from each frame, in which an instability has
//! no time to grow.

use std::collections::BTreeSet;

use graytwin_abi::{Block, Breadth, Direction, Loss, Result};

use super::screening::{Scope, screen};
use super::selection::{MOST_FITTED, Ranking, fit};
use crate::closures::unknowns::Unknowns;
use crate::fitting::data::{Data, Target, root_mean_square, uniform, unless_diverged};
use crate::sorting::sorted_by;
use crate::trained::Figures;
use crate::trust::defect::POOR_FIT;

/// A stable twin's mismatch is about the sum of its intervals' errors at most. So many times that is an instability.
const UNSTABLE_GROWTH: f64 = 3.0;
const MOST_TRIED: usize = 32;
/// A twin can follow the data while its derivatives grow: a limiter holds it, or the data lacks the unstable mode. These
/// are the values of [`tangent_growth`] from which it gives way, and under which another may take its place.
const UNSTABLE_TANGENTS: f64 = 10.0;
const STABLE_TANGENTS: f64 = 1.5;
/// A stable twin may miss the data by so many times more than such a one.
const PRICE_OF_STABILITY: f64 = 4.0;
const MOST_TANGENT_TRIALS: usize = 8;

/// The mismatch; `None` if the twin diverges.
fn own_run(data: &Data<'_>, unknowns: &Unknowns) -> Result<Option<f64>> {
    Ok(data.residuals(&unknowns.model(), &data.whole(Loss::Mismatch))?.map(|blocks| root_mean_square(&blocks)))
}

/// The tangent of the twin's own run, over the sum of those of its intervals. It is at most about 1 if the twin is stable.
/// It is taken along a change of the main run's controls with no pattern, since a smooth change may not stir an unstable mode.
fn tangent_growth(data: &Data<'_>, unknowns: &Unknowns) -> Result<f64> {
    let controls = data.runs[0].twin.description().controls.iter().enumerate();
    let change = controls.map(|(at, control)| control.scale * uniform(data.settings.seed, &[at]));
    let directions = [Direction::Controls(change.collect())];
    let size = |loss: Loss| -> Result<f64> {
        let target = Target { loss, windows: data.whole(loss).windows[..1].to_vec() };
        let blocks = unless_diverged(data.blocks(&unknowns.model(), &target, &directions))?;
        let squares = |blocks: Vec<Block>| blocks.iter().flat_map(|it| it.tangents.iter()).map(|it| it * it).sum();
        Ok(blocks.map_or(f64::INFINITY, squares).sqrt())
    };
    let intervals = data.runs[0].twin.description().intervals as f64;
    Ok(size(Loss::Mismatch)? / (intervals * size(Loss::Truncation)?))
}

/// The twin that takes an unstable winner's place.
pub(crate) struct Successor {
    pub ranking: Ranking,
    /// The mismatch that it must not pass once it is finished.
    pub most_mismatch: f64,
}

/// Whether its neighbours in the family run too. At the edge of stability a twin may follow the data, while its adjoint grows.
fn has_margin(data: &Data<'_>, unknowns: &Unknowns) -> Result<bool> {
    for scheme in data.schemes(&unknowns.model(), Breadth::Family)? {
        if own_run(data, &unknowns.with_scheme(scheme))?.is_none() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Of the twins that led before `winner` and the schemes that come next, the one that stays nearest the data when it runs
/// on its own. `None` if the winner is stable, or no other halves its mismatch. Where only the winner's
/// derivatives grow, the other may miss the data by more.
pub(crate) fn successor(
    data: &Data<'_>,
    winner: &Unknowns,
    figures: &Figures,
    leaders: &[Unknowns],
) -> Result<Option<Successor>> {
    let (sample, intervals) = (data.sample(), data.whole(Loss::Mismatch).intervals());
    let error = figures.truncation_error.max(data.plan.target_error).max(data.precision());
    let mismatch = figures.mismatch.unwrap_or(f64::INFINITY);
    let strays = mismatch >= UNSTABLE_GROWTH * intervals as f64 * error;
    let is_suspect = || mismatch > POOR_FIT && !data.deadline.ends_fitting();
    if data.plan.is_steady || !(strays || is_suspect() && tangent_growth(data, winner)? > UNSTABLE_TANGENTS) {
        return Ok(None);
    }
    let (to_beat, most_mismatch) =
        if strays { (0.5 * mismatch, mismatch) } else { [PRICE_OF_STABILITY * mismatch; 2].into() };
    let screened = screen(data, &sample, winner, Scope::Members, MOST_FITTED)?.into_iter().take(MOST_TRIED);
    let earlier = leaders.iter().rev().filter(|leader| !leader.has_scheme(&winner.scheme)).cloned();
    let mut next: Vec<Unknowns> = earlier.chain(screened.map(|(scheme, _)| winner.with_scheme(scheme))).collect();
    // Two runs of one scheme at once would share their starts for Newton's method, and results would not repeat.
    let mut seen = BTreeSet::new();
    next.retain(|unknowns| seen.insert(unknowns.scheme.name.clone()));
    // A fit would take another member of the family back to where its tangents grow.
    next.retain(|other| strays || other.scheme.family.is_empty() || other.scheme.family != winner.scheme.family);
    let runs = data.deadline.try_each(&next, |it| Ok(own_run(data, it)?.filter(|&own| own < to_beat)))?;
    let stable = runs.into_iter().zip(&next).filter_map(|(own, unknowns)| Some((own?, unknowns))).collect();
    let stable: Vec<&Unknowns> = sorted_by(stable, |(own, _)| *own).into_iter().map(|(_, it)| it).collect();
    let mut chosen = stable.first().filter(|_| strays);
    let most = if strays { usize::MAX } else { MOST_TANGENT_TRIALS };
    for unknowns in stable.iter().take(most).take_while(|_| !data.deadline.ends_fitting()) {
        if if strays { has_margin(data, unknowns)? } else { tangent_growth(data, unknowns)? < STABLE_TANGENTS } {
            chosen = Some(unknowns);
            break;
        }
    }
    let Some(&chosen) = chosen else { return Ok(None) };
    let Some(mut candidate) = fit(data, &sample, chosen, 1)? else { return Ok(None) };
    candidate.unknowns = chosen.clone();
    Ok(Some(Successor { ranking: Ranking::new(data, &sample, winner, vec![candidate], Vec::new())?, most_mismatch }))
}
