//! Whether the first frame depends on the controls, and the steps before it by which the twin follows that.

use graytwin_sdk::{Assumption, Error, Result, Stake};

use crate::frames::Frames;
use crate::grid::Grid;
use crate::settings::StartKind;

/// The implicit steps from time 0 to a late first frame.
const LATE_STEPS: usize = 8;
/// An implicit step of so many times the run's duration ends in the steady state.
const ENDLESS: f64 = 1e6;
/// A slope below this share of the mean counts as none.
const NEGLIGIBLE: f64 = 1e-2;
/// So does a rate of change below this share of the run's mean. It leaves room for a twin whose constants are a little off.
const BALANCED: f64 = 0.2;
/// The share of the cells that must be balanced in a steady state. The rest may feel what was switched on at the start.
const MOST_CELLS: f64 = 2.0 / 3.0;
/// Rates are averaged over the neighbours within at most one in so many of the cells along an axis.
const WINDOWS: usize = 32;
/// A run sets off from rest if so many of its sloped cells change by less than that share of their next change.
const SOME_CELLS: f64 = 0.4;
const SLOWER: f64 = 0.75;
/// An alternative model with an implicit step is too expensive beyond so many unknowns times those in a cross-section.
const LARGEST_BAND: usize = 100_000_000;

/// Steps before the first frame, in which the controls act and the time stands still.
#[derive(Clone, Copy, PartialEq)]
pub enum SpinUp {
    /// The twin starts from the steady state of its equations.
    Steady,
    /// The state stays the first frame's, and only its derivatives move: as those of a steady state if the frame is one,
    /// and else as they would have since time 0.
    Linearized,
}

/// What the data shows of the first frame.
#[derive(Clone)]
pub struct FirstFrame {
    /// The time for which the controls may have acted before it.
    lead: f64,
    /// Whether each cell differs from a neighbour. A state that is level is set by hand, and not solved for.
    is_sloped: Vec<bool>,
    may_be_steady: bool,
    is_affordable: bool,
}

/// Each field's mean over the cells within `reach`, along each axis that is long enough for that.
fn smoothed(grid: &Grid, mut values: Vec<f64>, reach: usize) -> Vec<f64> {
    for (at, axis) in grid.axes.iter().enumerate().filter(|(_, axis)| reach <= axis.len() / WINDOWS) {
        let mean = |entry: usize| {
            let index = grid.index(entry % grid.cells, at);
            let (first, near) =
                (entry - index * axis.stride, index.saturating_sub(reach)..axis.len().min(index + reach + 1));
            near.clone().map(|other| values[first + other * axis.stride]).sum::<f64>() / near.len() as f64
        };
        values = (0..values.len()).map(mean).collect();
    }
    values
}

impl FirstFrame {
    /// `can_balance` says whether the equations have diffusion or a source, which a steady state's fluxes could balance.
    pub fn new(grid: &Grid, frames: &Frames, can_balance: bool) -> Self {
        let changes =
            |field: &usize| (1..frames.times.len()).any(|at| frames.field(at, *field) != frames.field(0, *field));
        let mut is_sloped = vec![false; grid.cells];
        for field in (0..frames.fields()).filter(changes) {
            for (at, axis) in grid.axes.iter().enumerate().filter(|(_, axis)| axis.len() > 1) {
                let (values, least) =
                    (frames.field(0, field), NEGLIGIBLE * frames.variation(field) / axis.len() as f64);
                for (cell, is_sloped) in is_sloped.iter_mut().enumerate() {
                    let neighbour = if grid.index(cell, at) == 0 { cell + axis.stride } else { cell - axis.stride };
                    *is_sloped |= (values[cell] - values[neighbour]).abs() > least;
                }
            }
        }
        let rate = |interval: usize, cell: usize| {
            let change = |field| (frames.field(interval + 1, field)[cell] - frames.field(interval, field)[cell]).abs();
            let [start, end] = frames.interval(interval);
            (0..frames.fields()).map(|field| change(field) / frames.variation(field)).sum::<f64>() / (end - start)
        };
        let sloped = || (0..grid.cells).filter(|&cell| is_sloped[cell]);
        let sets_off = |&cell: &usize| frames.times.len() < 3 || rate(0, cell) <= SLOWER * rate(1, cell);
        let may_be_steady = can_balance
            && sloped().count() as f64 > MOST_CELLS * grid.cells as f64
            && sloped().filter(sets_off).count() as f64 > SOME_CELLS * grid.cells as f64;
        let lead = Some(frames.times[0]).filter(|&time| time > 1e-9 * frames.duration()).unwrap_or(0.0);
        let (size, longest) =
            (frames.fields() * grid.cells, grid.axes.iter().map(|axis| axis.len()).max().unwrap_or(1));
        Self { lead, is_sloped, may_be_steady, is_affordable: size.saturating_mul(size / longest) <= LARGEST_BAND }
    }

    /// The spin-up that the config asks for.
    pub fn named(start: Option<StartKind>, has_initial_controls: bool) -> Result<Option<SpinUp>> {
        match start {
            Some(StartKind::Steady) if has_initial_controls => {
                Err(Error::config("twin.start", "a steady start does not go with controls.initial; remove one of them"))
            }
            start => Ok((start == Some(StartKind::Steady)).then_some(SpinUp::Steady)),
        }
    }

    /// That the first frame is fixed, if there is a reason to doubt it.
    pub fn assumption(&self, reading: usize) -> Option<Assumption> {
        let time = self.lead;
        let what = match (time > 0.0, self.may_be_steady) {
            (false, false) => return None,
            (false, true) => {
                "The first frame is held fixed, though it may be a steady state that depends on the controls.".into()
            }
            (true, _) => format!(
                "The first frame is held fixed, though it is late, at t = {time}: the controls may have acted before it, \
                 or it may be a steady state that depends on them."
            ),
        };
        let earlier = if time > 0.0 { " If they acted from t = 0, write a frame there." } else { "" };
        let cure = format!(
            "Set twin.start = \"fixed\" if the controls do not move that frame, or \"steady\" if it is their steady \
             state.{earlier}"
        );
        let mut assumption =
            Assumption::new(Stake::Bends, what, "The gradient lacks what the controls did before.", cure);
        assumption.readings.extend(self.is_affordable.then_some(reading));
        Some(assumption)
    }

    pub fn steps(&self, spin_up: SpinUp) -> usize {
        if spin_up == SpinUp::Linearized && self.lead > 0.0 { LATE_STEPS } else { 1 }
    }

    /// Whether the twin's `rates` of change on the first frame vanish in most cells, though the frame is not level there.
    fn is_steady(&self, grid: &Grid, frames: &Frames, rates: &[f64]) -> bool {
        let least = |field: usize| {
            let change = |at: usize| {
                let pairs = frames.field(at, field).iter().zip(frames.field(at - 1, field));
                pairs.map(|(new, old)| (new - old).abs()).sum::<f64>()
            };
            let mean = (1..frames.times.len()).map(change).sum::<f64>() / frames.cells as f64;
            (BALANCED * mean).max(NEGLIGIBLE.powi(2) * frames.variation(field)) / frames.duration()
        };
        let least: Vec<f64> = (0..frames.fields()).map(least).collect();
        let (mut rates, mut is_balanced) = (rates.to_vec(), vec![false; grid.cells]);
        // On a fine grid the rates of rounded values are mostly noise, which cancels between neighbours.
        let widest = grid.axes.iter().map(|axis| axis.len() / WINDOWS).max().unwrap_or(0);
        for reach in (0..usize::BITS).map(|power| (1 << power) / 2).take_while(|&reach| reach <= widest) {
            rates = smoothed(grid, rates, reach);
            for (cell, is_balanced) in is_balanced.iter_mut().enumerate() {
                let is_small = |(field, least): (usize, &f64)| rates[field * grid.cells + cell].abs() < *least;
                *is_balanced |= self.is_sloped[cell] && least.iter().enumerate().all(is_small);
            }
        }
        is_balanced.into_iter().filter(|&it| it).count() as f64 > MOST_CELLS * grid.cells as f64
    }

    /// The length of each step of a spin-up. `rates` are the twin's on the first frame.
    pub fn step_length(&self, spin_up: SpinUp, grid: &Grid, frames: &Frames, rates: &[f64]) -> f64 {
        match spin_up == SpinUp::Steady || self.is_steady(grid, frames, rates) {
            true => ENDLESS * frames.duration() / self.steps(spin_up) as f64,
            false => self.lead / LATE_STEPS as f64,
        }
    }
}
