//! An unstable winner gives way to the next. Schemes are compared on restarts from each frame, in which an instability has
//! no time to grow.

use std::collections::BTreeSet;

use graytwin_abi::{Breadth, Loss, Result};

use super::screening::{Scope, screen};
use super::selection::{MOST_FITTED, Ranking, fit};
use crate::closures::unknowns::Unknowns;
use crate::fitting::data::{Data, root_mean_square};
use crate::sorting::sorted_by;
use crate::trained::Figures;

/// A stable twin's mismatch is about the sum of its intervals' errors at most. So many times that is an instability.
const UNSTABLE_GROWTH: f64 = 3.0;
const MOST_TRIED: usize = 32;

/// The mismatch; `None` if the twin diverges.
fn own_run(data: &Data<'_>, unknowns: &Unknowns) -> Result<Option<f64>> {
    Ok(data.residuals(&unknowns.model(), &data.whole(Loss::Mismatch))?.map(|blocks| root_mean_square(&blocks)))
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
/// on its own. `None` if the winner is stable, or no other halves its mismatch.
pub(crate) fn successor(
    data: &Data<'_>,
    winner: &Unknowns,
    figures: &Figures,
    leaders: &[Unknowns],
) -> Result<Option<Ranking>> {
    let (sample, intervals) = (data.sample(), data.whole(Loss::Mismatch).intervals());
    let error = figures.truncation_error.max(data.plan.target_error).max(data.precision());
    let mismatch = figures.mismatch.unwrap_or(f64::INFINITY);
    if data.plan.is_steady || mismatch < UNSTABLE_GROWTH * intervals as f64 * error {
        return Ok(None);
    }
    let screened = screen(data, &sample, winner, Scope::Members, MOST_FITTED)?.into_iter().take(MOST_TRIED);
    let earlier = leaders.iter().rev().filter(|leader| !leader.has_scheme(&winner.scheme)).cloned();
    let mut next: Vec<Unknowns> = earlier.chain(screened.map(|(scheme, _)| winner.with_scheme(scheme))).collect();
    // Two runs of one scheme at once would share their starts for Newton's method, and results would not repeat.
    let mut seen = BTreeSet::new();
    next.retain(|unknowns| seen.insert(unknowns.scheme.name.clone()));
    let runs = data.deadline.try_each(&next, |it| Ok(own_run(data, it)?.filter(|&own| own < 0.5 * mismatch)))?;
    let stable = runs.into_iter().zip(&next).filter_map(|(own, unknowns)| Some((own?, unknowns))).collect();
    let stable: Vec<&Unknowns> = sorted_by(stable, |(own, _)| *own).into_iter().map(|(_, it)| it).collect();
    let mut chosen = stable.first();
    for unknowns in stable.iter().take_while(|_| !data.deadline.ends_fitting()) {
        if has_margin(data, unknowns)? {
            chosen = Some(unknowns);
            break;
        }
    }
    let Some(&chosen) = chosen else { return Ok(None) };
    let Some(mut candidate) = fit(data, &sample, chosen, 1)? else { return Ok(None) };
    candidate.unknowns = chosen.clone();
    Ranking::new(data, &sample, winner, vec![candidate], Vec::new()).map(Some)
}
