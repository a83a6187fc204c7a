//! The rectilinear grid. Cells are numbered with the first axis fastest.

use graytwin_sdk::{Error, Mesh, Result};

use crate::symbolic::MARGIN;

pub const COORDINATES: [&str; 3] = ["x", "y", "z"];

#[derive(Clone)]
pub struct Axis {
    /// Which of the mesh's axes it is.
    pub origin: usize,
    pub edges: Vec<f64>,
    /// Where the values lie.
    pub centres: Vec<f64>,
    /// Whether the first and the last of them lie on the boundary.
    pub has_nodes: bool,
    /// The distance between the numbers of two neighbours.
    pub stride: usize,
}

#[derive(Clone)]
pub struct Grid {
    /// Those with more than one cell.
    pub axes: Vec<Axis>,
    pub cells: usize,
}

fn midpoints(values: &[f64]) -> Vec<f64> {
    values.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect()
}

/// The edges of a mesh of equal cells along one axis, free of the output's rounding; or else what the mesh would need.
pub fn even_line(mesh: &Mesh) -> std::result::Result<Vec<f64>, String> {
    let Mesh::Grid { edges } = mesh else { return Err("a one-dimensional grid, and this mesh is none".into()) };
    let long: Vec<&Vec<f64>> = edges.iter().filter(|axis| axis.len() > 2).collect();
    let [edges] = long[..] else { return Err(format!("a grid of one dimension, and this has {}", long.len())) };
    let cells = edges.len() - 1;
    let width = (edges[cells] - edges[0]) / cells as f64;
    if cells <= MARGIN {
        return Err(format!("more than {MARGIN} cells, and this grid has {cells}"));
    }
    match edges.windows(2).position(|pair| (pair[1] - pair[0] - width).abs() > 0.01 * width) {
        Some(cell) => Err(format!("equal cells, and cell {cell} differs from the mean width by over 1%")),
        None => Ok((0..cells).map(|edge| edges[0] + edge as f64 * width).chain([edges[cells]]).collect()),
    }
}

impl Axis {
    pub fn len(&self) -> usize {
        self.centres.len()
    }

    pub fn width(&self, cell: usize) -> f64 {
        self.edges[cell + 1] - self.edges[cell]
    }

    /// The distance between neighbours, if it is the same everywhere.
    pub fn spacing(&self) -> Option<f64> {
        let mean = (self.centres[self.len() - 1] - self.centres[0]) / (self.len() - 1) as f64;
        self.centres.windows(2).all(|pair| (pair[1] - pair[0] - mean).abs() < 1e-9 * mean).then_some(mean)
    }

    pub fn least_distance(&self) -> f64 {
        self.centres.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min)
    }

    /// People give a domain round ends. So the values seem to lie on nodes if the outermost are at rounder places than the
    /// edges, and in cells if the edges are. `None` if neither are round.
    pub fn seems_to_have_nodes(&self) -> Option<bool> {
        let tolerance = 1e-6 * self.least_distance();
        let digits = |value: f64| {
            let is_enough = |digits: &usize| {
                format!("{value:.digits$e}").parse().is_ok_and(|short: f64| (short - value).abs() <= tolerance)
            };
            if value.abs() <= tolerance { 0 } else { 1 + (0..16).find(is_enough).unwrap_or(16) }
        };
        let of_ends = |values: &[f64]| digits(values[0]).min(digits(values[values.len() - 1]));
        match (of_ends(&self.centres), of_ends(&self.edges)) {
            (centres, edges) if centres < edges.min(3) => Some(true),
            (centres, edges) => (edges < centres.min(5)).then_some(false),
        }
    }

    /// Makes the values nodes, with half a cell at either end.
    pub fn put_on_nodes(&mut self) {
        self.edges = [&self.centres[..1], &midpoints(&self.centres), &self.centres[self.len() - 1..]].concat();
        self.has_nodes = true;
    }
}

impl Grid {
    /// Values `at_points` lie on the mesh's edges.
    pub fn new(mesh: &Mesh, at_points: bool) -> Result<Self> {
        let Mesh::Grid { edges } = mesh else {
            return Err(Error::data("conservation-law needs a rectilinear grid, and this mesh is none"));
        };
        let mut grid = Self { axes: Vec::new(), cells: 1 };
        for (origin, edges) in edges.iter().enumerate().filter(|(_, edges)| edges.len() > 2) {
            let centres = if at_points { edges.clone() } else { midpoints(edges) };
            let mut axis = Axis { origin, edges: edges.clone(), centres, has_nodes: false, stride: grid.cells };
            if origin >= COORDINATES.len() || axis.len() <= MARGIN {
                let (count, number) = (axis.len(), origin + 1);
                return Err(Error::data(format!(
                    "conservation-law needs up to three axes, each with one cell or over {MARGIN}; axis {number} has {count}"
                )));
            }
            if at_points {
                axis.put_on_nodes();
            }
            grid.cells *= axis.len();
            grid.axes.push(axis);
        }
        if grid.axes.is_empty() {
            return Err(Error::data("conservation-law needs a grid of more than one cell"));
        }
        Ok(grid)
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.axes.iter().map(|axis| COORDINATES[axis.origin]).collect()
    }

    pub fn index(&self, cell: usize, axis: usize) -> usize {
        cell / self.axes[axis].stride % self.axes[axis].len()
    }

    pub fn coordinate(&self, cell: usize, axis: usize) -> f64 {
        self.axes[axis].centres[self.index(cell, axis)]
    }

    pub fn volumes(&self) -> Vec<f64> {
        let volume = |cell| self.axes.iter().enumerate().map(|(at, axis)| axis.width(self.index(cell, at))).product();
        (0..self.cells).map(volume).collect()
    }

    /// The first cell of each line along the axis.
    pub fn lines(&self, axis: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let (stride, length) = (self.axes[axis].stride, self.axes[axis].len());
        (0..self.cells / length).map(move |line| line / stride * stride * length + line % stride)
    }

    /// The cell of a line that lies `depth` cells inside a side.
    pub fn inside(&self, first: usize, axis: usize, side: usize, depth: usize) -> usize {
        let axis = &self.axes[axis];
        first + axis.stride * if side == 0 { depth } else { axis.len() - 1 - depth }
    }
}
