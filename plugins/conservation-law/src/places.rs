//! Where on the grid the rows of a residual lie.

use graytwin_finite_volume::place::{Border, along, words};
use graytwin_sdk::abi::Location;
use graytwin_sdk::{Block, Place, Places};

use crate::method::SIDES;
use crate::problem::Problem;

/// Between two frames an error at a side spreads inward. Within this share of the axis it still counts as the side's.
const REACH: f64 = 0.15;

impl Places for Problem {
    fn locate(&self, block: &Block, rows: &[usize]) -> Place {
        let (grid, mut borders) = (&self.grid, Vec::new());
        let mut place = Place::in_cells(&block.residuals, rows, grid.cells, &Some);
        for (at, axis) in grid.axes.iter().enumerate() {
            let layers = ((REACH * axis.len() as f64) as usize).max(2);
            for (side, name) in SIDES[axis.origin].into_iter().enumerate() {
                let near =
                    grid.lines(at).flat_map(|first| (0..layers).map(move |depth| grid.inside(first, at, side, depth)));
                let is_touched = place.cells.iter().any(|&cell| grid.index(cell, at) == side * (axis.len() - 1));
                borders.push(Border { name, is_touched, near: near.collect() });
            }
        }
        place.patches = along(&place, borders);
        let are_nodes = self.template.fields.get(block.field).is_some_and(|field| field.location == Location::Point);
        let items = if are_nodes { ["node", "nodes"] } else { ["cell", "cells"] };
        let coordinates = Vec::from_iter((0..grid.axes.len()).map(|axis| move |cell| grid.coordinate(cell, axis)));
        let axes = grid.names().into_iter().zip(&coordinates).map(|(name, of)| (name, of as &dyn Fn(usize) -> f64));
        place.words = words(&place, [items, ["side", "sides"]], &Vec::from_iter(axes), &self.template.length_unit);
        place
    }
}
