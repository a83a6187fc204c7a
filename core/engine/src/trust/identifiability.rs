//! What the data of all runs together leaves undetermined, as twins that fit it as well as the trained one.
//!
//! This is a profile likelihood. Each coarse unknown in turn is moved over its plausible range, in both directions, and
//! the others are fitted again. The linearization that training ends with says which are worth that work.

use std::f64::consts::LN_10;

use faer::Mat;
use graytwin_abi::{Breadth, Loss, Result};

use super::alternatives::probing_columns;
use crate::closures::basis::{Basis, Factor};
use crate::closures::expansion::Expansion;
use crate::closures::unknowns::{Column, Unknowns};
use crate::fitting::data::{Data, Target, unless_diverged};
use crate::fitting::linearization::{Linearization, least_squares, misfit, stack};
use crate::fitting::prior::diagonal_system;
use crate::trained::{EqualFit, Undetermined};

/// An unknown that the data holds within this share of its range is determined. The drawn twin sizes what is left of it.
const DETERMINED: f64 = 0.1;
/// The drawn twin covers the whole range of a closure whose base and scale come from the plugin's physics. Such a closure
/// is searched only if the data says nothing of it, and would allow so many times its range.
const SAYS_NOTHING: f64 = 3.0;
/// The shares of the way that are tried, until the twin fits.
const SHARES: [f64; 5] = [1.0, 0.3, 0.1, 0.03, 0.01];
/// The scale of a term that may be dropped is only a size at which it would matter. It may be so many times that.
const RANGE_OF_A_TERM: f64 = 10.0;
/// Neighbouring fine bases cancel, so their coefficients may be this large.
const RANGE_OF_FINE_BASES: f64 = 10.0;
/// A rise by this share of the loss is three standard deviations for a thousand independent residuals.
const UNSEEN_RISE: f64 = 0.01;
/// Residuals that share this much with their neighbours are a defect, which the estimate counts by itself. It blurs the
/// unknowns only as far as one of this size would, or every constant of a wrong model would be named as open.
const MOSTLY_PATTERN: f64 = 0.3;
const LARGEST_BLUR: f64 = 1e-4;
/// Another unknown is named with the one that is moved if it follows by this share of its own range.
const WORTH_NAMING: f64 = 0.01;
/// A rise that the data causes falls as the square of the way. One that falls by this factor from one share to the next
/// came from the time steps, which are unstable or change there.
const UNSTABLE_RISE: f64 = 1e3;
const MOST_ITERATIONS: usize = 8;

/// How far a column's value may plausibly move.
#[derive(Clone, Copy)]
struct Range {
    width: f64,
    /// If it moves by factors, as a guess may be ten times too large or too small: its distance from the unknown's zero.
    /// The valley of a ratio or a product is then straight.
    from_zero: Option<f64>,
    /// The share of the width that the data must allow for the column to count as open.
    open_from: f64,
}

impl Range {
    fn of(unknowns: &Unknowns, column: &Column, value: f64) -> Self {
        let by_steps = |width: f64| Self { width, from_zero: None, open_from: DETERMINED };
        let by_factors = |size: f64, logarithm: f64| Self { from_zero: Some(size), ..by_steps(size.abs() * logarithm) };
        match column {
            Column::Parameter(index) => match &unknowns.scheme.parameters[*index] {
                it if it.low > 0.0 => by_factors(value, (it.high / it.low).ln().min(LN_10)),
                it if (it.high - it.low).is_finite() => by_steps((it.high - value).max(value - it.low)),
                _ => by_steps(RANGE_OF_A_TERM * value.abs().max(1.0)),
            },
            Column::Coefficient(index, basis) => {
                let (spec, is_level) = (&unknowns.closures[*index].spec, basis.varying().next().is_none());
                let (size, is_guessed) = (spec.base / spec.scale + value, spec.polynomial || spec.arguments.is_empty());
                match (spec.positive, is_level && is_guessed) {
                    _ if !is_coarse(basis) => by_steps(RANGE_OF_FINE_BASES.max(LN_10 * value.abs())),
                    _ if spec.may_drop => by_steps(RANGE_OF_A_TERM.max(LN_10 * value.abs())),
                    (true, true) => by_steps(LN_10 / spec.scale),
                    (false, true) if size * spec.base > 0.0 => by_factors(size, LN_10),
                    (false, _) if is_guessed => by_steps(RANGE_OF_A_TERM.max(LN_10 * value.abs())),
                    _ => Self { open_from: SAYS_NOTHING, ..by_steps(1.0) },
                }
            }
        }
    }

    /// The change of the value in a step by that share of the range.
    fn change(self, share: f64) -> f64 {
        let step = share * self.width;
        self.from_zero.map_or(step, |size| size * (step / size).clamp(-2.0 * LN_10, 2.0 * LN_10).exp_m1())
    }
}

/// A constant, or a line in one argument.
fn is_coarse(basis: &Basis) -> bool {
    matches!(basis.varying().collect::<Vec<_>>()[..], [] | [(_, Factor::Linear)])
}

fn is_dropped(closure: &Expansion) -> bool {
    closure.spec.may_drop && closure.size() < 1e-6
}

fn name(unknowns: &Unknowns, column: &Column) -> String {
    match column {
        Column::Parameter(index) => unknowns.scheme.parameters[*index].name.clone(),
        Column::Coefficient(index, _) => unknowns.closures[*index].spec.name.clone(),
    }
}

fn ranges(unknowns: &Unknowns, columns: &[Column]) -> Vec<Range> {
    columns.iter().zip(unknowns.values(columns)).map(|(column, value)| Range::of(unknowns, column, value)).collect()
}

/// With each of `columns` moved by its share of its range.
fn moved(unknowns: &Unknowns, columns: &[Column], shares: &[f64]) -> Unknowns {
    let mut all = unknowns.columns();
    all.extend(Vec::from_iter(columns.iter().filter(|column| !all.contains(column)).cloned()));
    let mut values = unknowns.values(&all);
    for ((column, range), &share) in columns.iter().zip(ranges(unknowns, columns)).zip(shares) {
        values[all.iter().position(|it| it == column).expect("it was added")] += range.change(share);
    }
    unknowns.rebuilt(&all, &values)
}

/// Whether the search moves the column by itself: a parameter, a closure's level, or its slope in a main argument.
fn leads(unknowns: &Unknowns, column: &Column) -> bool {
    match column {
        Column::Parameter(_) => true,
        Column::Coefficient(index, basis) => is_coarse(basis) && !unknowns.closures[*index].uses_optional(basis),
    }
}

/// The columns that may make up for a move of `leader`. Its own closure's fine bases would only undo the move.
fn followers(unknowns: &Unknowns, leader: &Column, held: &[Column]) -> Vec<Column> {
    let own = unknowns.columns();
    let follows = |column: &Column| match (column, leader) {
        (Column::Coefficient(index, _), Column::Coefficient(led, _)) if index == led => leads(unknowns, column),
        _ => leads(unknowns, column) || own.contains(column),
    };
    probing_columns(unknowns).into_iter().filter(|it| it != leader && !held.contains(it) && follows(it)).collect()
}

/// A move of one unknown, with those that make up for it.
struct Direction {
    /// The leader is the last.
    columns: Vec<Column>,
    /// For each, the share of its range by which it moves at most.
    shares: Vec<f64>,
}

enum Refit {
    Fits(Unknowns),
    /// With the least loss in sight, which is infinite if the twin diverges.
    Misses(f64),
}

struct Search<'a> {
    data: &'a Data<'a>,
    trained: &'a Unknowns,
    /// The trained twin's truncation error, as a sum of squares.
    loss: f64,
    /// A rise of that which the fit would not show.
    allowance: f64,
}

impl Search<'_> {
    /// The shares of their ranges by which `columns` best cancel a change of the residuals, and the loss that is left.
    /// The change is `weight` times the linearization's column `target`.
    fn cancel(
        &self,
        linear: &Linearization,
        at: &Unknowns,
        columns: &[Column],
        target: usize,
        weight: f64,
    ) -> (Vec<f64>, f64) {
        let (rows, ranges) = (stack(linear.folds.iter().map(Mat::as_ref)), ranges(at, columns));
        let place = |column: &Column| linear.columns.iter().position(|it| it == column).expect("it was linearized");
        let places: Vec<usize> = columns.iter().map(place).collect();
        let system = Mat::from_fn(rows.nrows(), columns.len() + 1, |row, column| match places.get(column) {
            Some(&place) => rows[(row, place)] * ranges[column].width,
            None => -weight * rows[(row, target)],
        });
        let ridge = diagonal_system(columns.iter().map(|_| (0.3 * self.allowance.sqrt(), 0.0)));
        let shares = least_squares(stack([system.as_ref(), ridge.as_ref()])).0;
        let left = misfit(&system, &shares);
        (shares, left)
    }

    /// The way in which the linearization lets its column `at` move; `None` if that is determined.
    fn direction(&self, linear: &Linearization, at: usize, held: &[Column]) -> Option<Direction> {
        let leader = &linear.columns[at];
        let Range { width, open_from, .. } = Range::of(self.trained, leader, linear.at[at]);
        let mut columns = followers(self.trained, leader, held);
        let (mut shares, rise) = self.cancel(linear, self.trained, &columns, at, width);
        let by_data = (self.allowance / rise).sqrt();
        let reach = shares.iter().fold(by_data.min(1.0), |reach, share| reach.min(share.abs().recip()));
        columns.push(leader.clone());
        shares.push(1.0);
        shares.iter_mut().for_each(|share| *share *= reach);
        (width > 0.0 && by_data > open_from && reach > DETERMINED * DETERMINED).then_some(Direction { columns, shares })
    }

    /// The levels of closures that enter the equations by their differences alone, as a flux does: the data sees a slope,
    /// and nothing of the level.
    fn arbitrary_levels(&self, linear: &Linearization) -> Vec<Column> {
        let squares = |at: usize| linear.folds.iter().map(|fold| fold.col(at).squared_norm_l2()).sum::<f64>();
        let slope = |closure: usize| {
            let is_slope = |column: &Column| matches!(column, Column::Coefficient(index, basis) if *index == closure && basis.varying().count() == 1);
            linear.all().into_iter().filter(|&at| is_slope(&linear.columns[at])).map(squares).fold(0.0, f64::max)
        };
        let is_arbitrary = |&at: &usize| match &linear.columns[at] {
            Column::Coefficient(index, basis) if basis.varying().next().is_none() => {
                slope(*index) > self.allowance.max(1e16 * squares(at))
            }
            _ => false,
        };
        linear.all().into_iter().filter(is_arbitrary).map(|at| linear.columns[at].clone()).collect()
    }

    /// Gauss-Newton in `columns`, until the twin fits as well as one with that `loss` does.
    fn refit(&self, mut unknowns: Unknowns, columns: &[Column], target: &Target, loss: f64) -> Result<Refit> {
        let (limit, mut reached) = (loss + 2.0 * self.allowance, self.data.loss(&unknowns, target)?);
        for _ in 0..MOST_ITERATIONS {
            if reached <= limit || !reached.is_finite() || columns.is_empty() {
                break;
            }
            let linear = unless_diverged(self.data.linearize(&unknowns, target, columns.to_vec()))?;
            let Some(linear) = linear else { return Ok(Refit::Misses(f64::INFINITY)) };
            let (shares, foreseen) = self.cancel(&linear, &unknowns, columns, columns.len(), 1.0);
            if foreseen > limit.max(0.01 * reached) {
                return Ok(Refit::Misses(foreseen));
            }
            unknowns = moved(&unknowns, columns, &shares);
            reached = self.data.loss(&unknowns, target)?;
        }
        Ok(if reached <= limit { Refit::Fits(unknowns) } else { Refit::Misses(reached) })
    }

    /// The farthest twin on one side of a direction that still fits.
    fn walk(&self, start: &Unknowns, direction: &Direction, sign: f64) -> Result<Option<EqualFit>> {
        let (Direction { columns, shares }, whole) = (direction, self.data.whole(Loss::Truncation));
        let (followers, leader) = columns.split_at(columns.len() - 1);
        let mut last_rise: Option<f64> = None;
        for share in SHARES {
            let there = moved(start, columns, &Vec::from_iter(shares.iter().map(|it| sign * share * it)));
            if there.values(leader) == start.values(leader) {
                break;
            }
            match self.refit(there, followers, &whole, self.loss)? {
                Refit::Fits(unknowns) => {
                    let has_leapt = last_rise.is_some_and(|rise| rise > UNSTABLE_RISE * self.allowance);
                    let was_unstable = has_leapt && !self.data.plan.is_steady;
                    return Ok(Some(EqualFit { unknowns, weight: if was_unstable { share.recip() } else { 1.0 } }));
                }
                Refit::Misses(loss) => last_rise = Some(loss - self.loss),
            }
        }
        Ok(None)
    }

    /// Both sides of a direction; `None` if neither fits.
    fn explore(&self, start: &Unknowns, direction: &Direction) -> Result<Option<Undetermined>> {
        let fits: Vec<EqualFit> =
            [self.walk(start, direction, 1.0)?, self.walk(start, direction, -1.0)?].into_iter().flatten().collect();
        let (columns, mut names) = (&direction.columns, Vec::new());
        let (before, ranges) = (start.values(columns), ranges(start, columns));
        // A scheme's parameters follow any change of a closure, and the user can give none of them in its place.
        let is_parameter = |at: usize| matches!(columns[at], Column::Parameter(_));
        for at in (0..columns.len()).rev().filter(|&at| is_parameter(columns.len() - 1) || !is_parameter(at)) {
            let follows = |fit: &EqualFit| {
                (fit.unknowns.values(&columns[at..=at])[0] - before[at]).abs() > WORTH_NAMING * ranges[at].width
            };
            let name = name(start, &columns[at]);
            if (names.is_empty() || fits.iter().any(follows)) && !names.contains(&name) {
                names.push(name);
            }
        }
        Ok((!fits.is_empty()).then_some(Undetermined { names, fits }))
    }

    /// A term that is dropped can hide the parameters of a scheme, as no diffusion hides the value on a side. No
    /// linearization sees that the two may come back together, so each such term is tried.
    fn dropped_terms(&self, start: &Unknowns, held: &[Column]) -> Result<Vec<Undetermined>> {
        let mut found = Vec::new();
        for (index, closure) in start.closures.iter().enumerate().filter(|(_, closure)| is_dropped(closure)) {
            let leader = Column::Coefficient(index, Basis::constant(closure.spans.len()));
            if !held.contains(&leader) {
                let mut columns = followers(start, &leader, held);
                let shares = columns.iter().map(|_| 0.0).chain([1.0]).collect();
                columns.push(leader);
                found.extend(self.explore(start, &Direction { columns, shares })?);
            }
        }
        Ok(found)
    }

    /// The close relatives of the scheme that fit as well. Those of its own family differ by degree, and are left to the
    /// runner-up.
    fn equal_schemes(&self) -> Result<Vec<Unknowns>> {
        let (data, model, mut equal) = (self.data, self.trained.model(), Vec::new());
        let mut relatives = data.schemes(&model, Breadth::Near)?;
        if !relatives.is_empty() {
            let family = data.schemes(&model, Breadth::Family)?;
            let own = || family.iter().chain([&model.scheme]);
            relatives.retain(|scheme| own().all(|own| own.family != scheme.family));
        }
        let sample = data.sample();
        let on_sample = if relatives.is_empty() { 0.0 } else { data.loss(self.trained, &sample)? };
        for other in relatives.into_iter().map(|scheme| self.trained.with_scheme(scheme)) {
            let columns = other.columns();
            if let Refit::Fits(other) = self.refit(other, &columns, &sample, on_sample)?
                && let Refit::Fits(other) = self.refit(other, &columns, &data.whole(Loss::Truncation), self.loss)?
            {
                equal.push(other);
            }
        }
        Ok(equal)
    }
}

/// What the data leaves undetermined. `linear` is the truncation error in [`probing_columns`], if it is at hand.
pub(crate) fn undetermined(
    data: &Data<'_>,
    trained: &Unknowns,
    linear: Option<&Linearization>,
) -> Result<Vec<Undetermined>> {
    // The closures' bases are then the laws that the simulator's input states.
    if data.plan.tries_untrained && trained.columns().is_empty() {
        return Ok(Vec::new());
    }
    let Some(linear) = linear else {
        let linear = data.linearize(trained, &data.whole(Loss::Truncation), probing_columns(trained));
        return unless_diverged(linear)?.map_or(Ok(Vec::new()), |linear| undetermined(data, trained, Some(&linear)));
    };
    // Training does not tell apart what changes the fit by less than its target, and rounding hides what stays within it.
    let squares = |error: f64| error.powi(2) * linear.rows as f64;
    let floor = squares(data.plan.target_error).max(squares(data.precision()) - linear.loss);
    let is_noise = linear.systematic_share < MOSTLY_PATTERN;
    let blur = if is_noise { linear.loss } else { linear.loss.min(squares(LARGEST_BLUR)) };
    let allowance = floor.max(UNSEEN_RISE * blur);
    let search = Search { data, trained, loss: linear.loss, allowance };

    // An unknown that is found to be open is held from then on, so that a valley is walked once.
    let (mut found, mut held) = (Vec::new(), search.arbitrary_levels(linear));
    let mut has_open_parameter = false;
    for (at, column) in linear.columns.iter().enumerate().filter(|(_, column)| leads(trained, column)) {
        if !held.contains(column)
            && let Some(direction) = search.direction(linear, at, &held)
            && let Some(open) = search.explore(trained, &direction)?
        {
            found.push(open);
            match column {
                Column::Parameter(_) if direction.shares.iter().filter(|it| it.abs() > WORTH_NAMING).count() == 1 => {
                    has_open_parameter = true
                }
                _ => held.push(column.clone()),
            }
        }
    }
    if has_open_parameter {
        found.extend(search.dropped_terms(trained, &held)?);
    }
    held.retain(|column| matches!(column, Column::Coefficient(..)));
    for unknowns in search.equal_schemes()? {
        if unknowns.scheme.parameters.len() > trained.scheme.parameters.len() || has_open_parameter {
            found.extend(search.dropped_terms(&unknowns, &held)?);
        }
        found.push(Undetermined { names: Vec::new(), fits: vec![EqualFit { unknowns, weight: 1.0 }] });
    }
    Ok(found)
}
