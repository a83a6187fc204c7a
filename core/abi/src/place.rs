//! Where residuals lie, in the user's own terms.

use serde::{Deserialize, Serialize};

use crate::Array;

/// The answer of [`Twin::locate`](crate::Twin::locate). Whatever a plugin cannot tell stays empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Place {
    /// Words that can end a sentence, such as `at the wells I1 and I2` or `in 6 cells at x = 0.5`.
    pub words: String,
    /// The mesh's cells, the worst first.
    pub cells: Vec<usize>,
    /// The patches, or sides of a grid, along which they lie.
    pub patches: Vec<String>,
    /// The wells that are at fault.
    pub wells: Vec<String>,
    /// For each cell of the mesh, the root of the sum of its squared residuals.
    pub map: Array,
    /// What the rows measure, such as `the bottom-hole pressure`, if the field's name says less.
    pub quantity: String,
    /// The interval in the simulator's own terms, such as `report step 4`.
    pub step: String,
}

impl Place {
    /// The cells of `rows` and the map of all `residuals`, with no words yet. The mesh has `count` cells, and
    /// `cell_of` gives that of a row, if it has one.
    pub fn in_cells(residuals: &[f64], rows: &[usize], count: usize, cell_of: &dyn Fn(usize) -> Option<usize>) -> Self {
        let cell_of = |row: usize| cell_of(row).filter(|&cell| cell < count);
        let (mut squares, mut is_listed) = (vec![0.0; count], vec![false; count]);
        for (row, residual) in residuals.iter().enumerate() {
            cell_of(row).into_iter().for_each(|cell| squares[cell] += residual * residual);
        }
        let cells = rows.iter().filter_map(|&row| cell_of(row));
        let cells = cells.filter(|&cell| !std::mem::replace(&mut is_listed[cell], true)).collect();
        Self { cells, map: squares.into_iter().map(f64::sqrt).collect(), ..Self::default() }
    }

    /// Names as a sentence lists them, such as `I1, I2 and P1`. Of many it gives the first few.
    #[doc(hidden)]
    pub fn listed(names: &[String]) -> String {
        const MOST: usize = 5;
        match names {
            [] => String::new(),
            [only] => only.clone(),
            _ if names.len() > MOST + 1 => format!("{} and {} more", names[..MOST].join(", "), names.len() - MOST),
            [first @ .., last] => format!("{} and {last}", first.join(", ")),
        }
    }
}
