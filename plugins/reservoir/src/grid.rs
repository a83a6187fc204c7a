//! The cells and faces, as the simulator has them.

use graytwin_sdk::abi::Reservoir;
use graytwin_sdk::abi::reservoir::Quantity;
use graytwin_sdk::{Error, Mesh, Result, Solution};

pub struct Cell {
    /// At the rock's reference pressure.
    pub pore_volume: f64,
    pub bulk_volume: f64,
    /// One over the volume by which the cell's balances are scaled.
    pub per_volume: f64,
    pub depth: f64,
    pub pvt_region: usize,
}

pub struct Face {
    pub cells: [usize; 2],
    pub transmissibility: f64,
    /// Gravity times the first cell's depth below the second.
    pub head: f64,
    /// The drive up to which nothing flows.
    pub threshold: f64,
    /// Zero unless it is needed for shear.
    pub area: f64,
}

pub struct Grid {
    pub cells: Vec<Cell>,
    pub faces: Vec<Face>,
    /// The faces' indices by their first cell. In that order one pass over the cells serves all directions.
    sweep: Vec<u32>,
}

/// A quantity's array, if the run has it with that length.
pub fn array(solution: &Solution, quantity: Quantity, length: usize) -> Option<&[f64]> {
    let name = solution.reservoir.as_ref()?.names.get(&quantity)?;
    Some(&solution.arrays.get(name)?[..]).filter(|values| values.len() == length)
}

/// Each cell's region, from 0; the first if the run has no such array.
pub fn regions(solution: &Solution, run: &Reservoir, quantity: Quantity, tables: usize) -> Result<Vec<usize>> {
    let (cells, name) = (solution.mesh.cells(), run.name(quantity));
    let Some(numbers) = array(solution, quantity, cells) else { return Ok(vec![0; cells]) };
    let region = |(cell, &number): (usize, &f64)| match (1..=tables.max(1)).contains(&(number as usize)) {
        true => Ok(number as usize - 1),
        false => {
            Err(Error::data(format!("active cell {} has {name} {number}, and there are {tables} tables", cell + 1)))
        }
    };
    numbers.iter().enumerate().map(region).collect()
}

impl Grid {
    pub fn new(solution: &Solution, reservoir: &Reservoir) -> Result<Self> {
        let Mesh::Network { active, faces, .. } = &solution.mesh else {
            return Err(Error::data("the plugin `reservoir` needs a reservoir simulator's grid"));
        };
        let array = |quantity, length: usize| {
            let (name, found) = (reservoir.name(quantity), array(solution, quantity, length));
            found.ok_or_else(|| Error::data(format!("the output has no {name}; add INIT to the deck's GRID section")))
        };
        let (volumes, porosities) =
            (array(Quantity::PoreVolume, active.len())?, array(Quantity::Porosity, active.len())?);
        let (depths, transmissibilities) =
            (array(Quantity::Depth, active.len())?, array(Quantity::Transmissibility, faces.len())?);
        let pvt_regions = regions(solution, reservoir, Quantity::PvtRegion, reservoir.fluids.len())?;
        // A sliver's balance could not be met to the tolerance of the others. A few cells that stand for an aquifer do
        // not make slivers of the rest.
        let mut sorted = volumes.to_vec();
        sorted.sort_by(f64::total_cmp);
        let mean = sorted.iter().sum::<f64>() / sorted.len() as f64;
        let least_volume = 0.01 * sorted.get(sorted.len() / 2).map_or(mean, |median| mean.min(10.0 * median));
        let cell = |cell: usize| Cell {
            pore_volume: volumes[cell],
            bulk_volume: volumes[cell] / porosities[cell].max(1e-9),
            per_volume: 1.0 / volumes[cell].max(least_volume),
            depth: depths[cell],
            pvt_region: pvt_regions[cell],
        };
        if active.is_empty() || faces.iter().flatten().any(|&cell| cell >= active.len()) {
            return Err(Error::data("the grid has no active cell, or a face to a cell that is not active"));
        }
        let [thresholds, areas] =
            [Quantity::ThresholdPressure, Quantity::FaceArea].map(|quantity| array(quantity, faces.len()).ok());
        let face = |(at, &cells): (usize, &[usize; 2])| Face {
            cells,
            transmissibility: transmissibilities[at],
            head: reservoir.units.gravity * (depths[cells[0]] - depths[cells[1]]),
            threshold: thresholds.map_or(0.0, |thresholds| thresholds[at]),
            area: areas.map_or(0.0, |areas| areas[at]),
        };
        let mut sweep = Vec::from_iter(0..faces.len() as u32);
        sweep.sort_by_key(|&at| faces[at as usize][0]);
        let (cells, faces) = ((0..active.len()).map(cell).collect(), faces.iter().enumerate().map(face).collect());
        Ok(Self { cells, faces, sweep })
    }

    /// Each face with its index, in the order that is quickest to work through.
    #[inline(always)]
    pub fn swept_faces(&self) -> impl Iterator<Item = (usize, &Face)> {
        self.sweep.iter().map(|&at| (at as usize, &self.faces[at as usize]))
    }
}
