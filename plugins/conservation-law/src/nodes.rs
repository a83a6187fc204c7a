//! Whether the values lie in cells or on nodes. The two put the boundary half a cell apart.

use graytwin_sdk::{Assumption, Stake};

use crate::boundary::SpecifiedConditions;
use crate::boundary_evidence::Evidence;
use crate::frames::Frames;
use crate::grid::Grid;
use crate::method::BoundaryKind;

/// An axis on which neither the config nor the output settles it.
pub struct Guess {
    pub axis: usize,
    /// Whether the wrong guess would spoil the fit.
    pub shows_in_fit: bool,
}

/// Puts the values on nodes along each axis where the config says so, or the coordinates suggest it. Along the axes in
/// `reversed` it does the opposite, for an alternative model.
pub fn place(
    grid: &mut Grid,
    frames: &Frames,
    given: &SpecifiedConditions,
    said: Option<bool>,
    reversed: &[usize],
) -> Vec<Guess> {
    let mut guesses = Vec::new();
    for axis in 0..grid.axes.len() {
        // A periodic grid's nodes are as good as cells.
        let is_periodic = given
            .ends_along(axis)
            .next()
            .map_or_else(|| Evidence::seems_periodic(grid, frames, axis), |end| end == BoundaryKind::Periodic);
        if grid.axes[axis].has_nodes || is_periodic {
            continue;
        }
        let seen = grid.axes[axis].seems_to_have_nodes();
        // Cells with round edges are what the output says, so they are no guess.
        if said.is_none() && seen != Some(false) {
            guesses.push(Guess { axis, shows_in_fit: Evidence::is_reached(grid, frames, axis) });
        }
        if said.or(seen).unwrap_or(false) != reversed.contains(&axis) {
            grid.axes[axis].put_on_nodes();
        }
    }
    guesses
}

impl Guess {
    /// `alternative` is the reading that reverses the guesses which do not show in the fit.
    pub fn assumption(&self, grid: &Grid, alternative: Option<usize>) -> Assumption {
        let (taken, other, key) = match grid.axes[self.axis].has_nodes {
            true => ("on nodes, the outermost on the boundary", "in cells", false),
            false => ("in cells", "on nodes", true),
        };
        let mut assumption = Assumption::new(
            if self.shows_in_fit { Stake::ShowsInFit } else { Stake::Bends },
            format!("Along {} the values are taken to lie {taken}.", grid.names()[self.axis]),
            "Otherwise the boundary lies half a cell from the twin's.",
            format!("If they lie {other}, set twin.nodes = {key}, and else {}.", !key),
        );
        assumption.readings.extend(alternative.filter(|_| !self.shows_in_fit));
        assumption
    }
}
