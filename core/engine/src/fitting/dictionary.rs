//! The adaptive dictionary: linearize with the neighbourhood, choose bases, step, and repeat.

use std::collections::BTreeMap;

use graytwin_abi::{Loss, Result};

use super::data::{Data, Target, root_mean_square, unless_diverged};
use super::levenberg;
use super::prior::Prior;
use super::stepwise::Selection;
use crate::closures::basis::{Basis, Factor};
use crate::closures::expansion::Expansion;
use crate::closures::unknowns::{Column, Unknowns};
use crate::sorting::sorted_by;
use crate::trained::{Stage, StageKind};

/// A basis must lower the validation error by this share to stay.
const PRICE: f64 = 0.004;
/// The most candidates whose tangents one round computes.
const CANDIDATES: usize = 96;
const MOST_ROUNDS: usize = 16;
/// A round that lowers the loss by less than this share counts as idle.
const LEAST_GAIN: f64 = 0.3;
/// Above this error the gradient is in doubt, and a third of that gain is worth another round.
const POOR_FIT: f64 = 1e-3;

/// How far rounds may go.
#[derive(Clone, Copy, PartialEq)]
enum Growth {
    None,
    Usual,
    /// Small gains count too: on a sample they are cheap, and after it no others are left.
    Patient,
}

/// The neighbourhood of a closure's dictionary, each basis with its distance in moves.
fn neighbourhood(closure: &Expansion) -> BTreeMap<Basis, usize> {
    let (held, constant, mut found) = (&closure.bases, Basis::constant(closure.spans.len()), BTreeMap::new());
    found.extend((!held.contains(&constant)).then(|| (constant.clone(), 1)));
    let mut front: Vec<Basis> = closure.bases.iter().cloned().chain([constant]).collect();
    for distance in 1..=2 {
        // Only coarse bases take up an optional argument, or the candidates would multiply for nothing.
        let moves = |from: &Basis| {
            let allowed = |to: &Basis| closure.uses_optional(from) || !closure.uses_optional(to) || from.level() == 0;
            from.neighbours(closure.spec.polynomial).filter(|to| closure.admits(to) && allowed(to)).collect::<Vec<_>>()
        };
        front = front.iter().flat_map(moves).filter(|to| !found.contains_key(to) && !held.contains(to)).collect();
        found.extend(front.iter().map(|basis| (basis.clone(), distance)));
    }
    found
}

/// Candidates that have been tried least come first, then the nearest, then the coarsest.
fn candidates(unknowns: &Unknowns, tried: &mut BTreeMap<Column, usize>) -> Vec<Column> {
    let mut ranked = Vec::new();
    for (index, closure) in unknowns.closures.iter().enumerate() {
        for (basis, distance) in neighbourhood(closure) {
            let (level, optional) = (basis.level(), usize::from(closure.penalty_factor(&basis) > 2.0));
            // A line in one argument is the way into that argument, and may pay only once other errors are gone.
            let is_entry = basis.varying().map(|(_, factor)| factor).eq([Factor::Linear]);
            let column = Column::Coefficient(index, basis);
            let rank = if is_entry { 0 } else { 2 * tried.get(&column).unwrap_or(&0) + distance + optional };
            ranked.push((rank, level, column));
        }
    }
    let ranked = sorted_by(sorted_by(ranked, |(_, level, _)| f64::from(*level)), |(rank, ..)| *rank as f64);
    let columns: Vec<Column> = ranked.into_iter().take(CANDIDATES).map(|(_, _, column)| column).collect();
    columns.iter().for_each(|column| *tried.entry(column.clone()).or_default() += 1);
    columns
}

/// The twin's error, if that meets the target.
fn sufficient_fit(data: &Data<'_>, target: &Target, unknowns: &Unknowns) -> Result<Option<f64>> {
    if data.plan.target_error <= 0.0 {
        return Ok(None);
    }
    let blocks = data.residuals(&unknowns.model(), target)?;
    Ok(blocks.map(|blocks| root_mean_square(&blocks)).filter(|&error| error < data.plan.target_error))
}

/// Grows and prunes the dictionaries until cross validation finds nothing more.
pub(crate) fn adapt(data: &Data<'_>, target: &Target, start: Unknowns, log: &mut dyn FnMut(Stage)) -> Result<Unknowns> {
    // A twin that already fits as well as is of use is only pruned: to nothing, if that will do.
    let may_grow = sufficient_fit(data, target, &start)?.is_none();
    if !may_grow {
        let bare = start.keeping(|_| false);
        if let Some(error) = sufficient_fit(data, target, &bare)? {
            log(Stage::new(StageKind::Dictionary, &bare, error));
            return Ok(bare);
        }
    }
    rounds(data, target, start, if may_grow { Growth::Usual } else { Growth::None }, log)
}

/// Patient rounds, on a sample or after those. `None` if the twin diverges.
pub(crate) fn grow(
    data: &Data<'_>,
    target: &Target,
    start: Unknowns,
    log: &mut dyn FnMut(Stage),
) -> Result<Option<Unknowns>> {
    unless_diverged(rounds(data, target, start, Growth::Patient, log))
}

fn rounds(
    data: &Data<'_>,
    target: &Target,
    mut unknowns: Unknowns,
    growth: Growth,
    log: &mut dyn FnMut(Stage),
) -> Result<Unknowns> {
    let (mut tried, mut idle, may_grow) = (BTreeMap::new(), 0, growth != Growth::None);
    let is_whole = target.intervals() == data.whole(Loss::Truncation).intervals();
    let meet = |unknowns: &Unknowns, error: f64| {
        if is_whole {
            data.incumbent.meet(data.settings.l1, unknowns, error);
        }
    };
    for _ in 0..MOST_ROUNDS {
        let mut columns = unknowns.columns();
        let held = columns.len();
        if may_grow {
            columns.extend(candidates(&unknowns, &mut tried));
        }
        let linear = data.linearize(&unknowns, target, columns)?;
        meet(&unknowns, linear.rms_of(linear.loss));
        let prior = Prior::new(&unknowns, &linear, data.settings.l1);
        let closure_of = |column: usize| match &linear.columns[column] {
            Column::Coefficient(index, basis) => Some((*index, basis)),
            Column::Parameter(_) => None,
        };
        let price = |column: usize| match closure_of(column) {
            Some((index, basis)) => PRICE * unknowns.closures[index].penalty_factor(basis),
            None => 0.0,
        };
        let price: Vec<f64> = linear.all().into_iter().map(price).collect();
        let has_room = |chosen: &[usize], column: usize| {
            let index_of = |column: usize| closure_of(column).map(|(index, _)| index);
            chosen.iter().filter(|&&other| index_of(other) == index_of(column)).count() < data.settings.max_bases
        };
        let selection = Selection { linear: &linear, prior: &prior, price: &price, has_room: &has_room };
        let chosen = selection.improve((0..held).collect());
        // Dropping bases may cost what they were priced at.
        let slack = price[..held].iter().sum::<f64>() - chosen.iter().map(|&column| price[column]).sum::<f64>();
        let step = levenberg::step(data, target, &unknowns, &linear, &prior, &chosen, slack.max(0.0))?;
        let Some(step) = step else { break };
        let mut loss = step.loss;
        unknowns = step.unknowns;
        if loss > 2.0 * step.foreseen {
            let fit = levenberg::fit(data, target, &unknowns, 3)?;
            (unknowns, loss) = (fit.unknowns, fit.loss);
        }
        meet(&unknowns, linear.rms_of(loss));
        log(Stage::new(StageKind::Dictionary, &unknowns, linear.rms_of(loss)));
        data.effort.note(linear.loss.sqrt(), loss.sqrt());
        let least_gain =
            if linear.rms_of(loss) > POOR_FIT || growth == Growth::Patient { LEAST_GAIN / 3.0 } else { LEAST_GAIN };
        idle = if loss > linear.loss * (1.0 - least_gain) { idle + 1 } else { 0 };
        let error = linear.rms_of(loss);
        let is_near_floor = error < 2.0 * data.precision() || data.is_not_worth_lowering(error);
        let is_enough = error < data.plan.target_error || !may_grow;
        if is_enough || data.is_over_budget() || idle >= if is_near_floor { 1 } else { 2 } {
            break;
        }
    }
    Ok(unknowns)
}
