//! The rock as controls: a multiplier on each cell's pore volume, and on its faces toward greater I, J and K.
//!
//! Probes on each cell, face and connection give the derivatives by permeability and by fault from the same adjoint.

use graytwin_sdk::abi::Location;
use graytwin_sdk::abi::reservoir::Quantity;
use graytwin_sdk::abi::reservoir::kinds::{PERMEABILITIES, ROCK};
use graytwin_sdk::{Control, Drawing, Error, Field, Inputs, Mark, Mesh, Real, Result, Solution, View};

use crate::grid::{Grid, array};

const TITLES: [&str; 4] =
    ["Pore volume", "Transmissibility along I", "Transmissibility along J", "Transmissibility along K"];

/// The axis that a face crosses, and the cell whose multiplier acts on it.
#[derive(Clone, Copy)]
struct Side {
    axis: usize,
    owner: usize,
    /// The share of its resistance that lies in its first cell.
    first_resistance: f64,
}

pub struct Multipliers {
    cells: usize,
    /// The index of the first among all controls. They run through the cells for one keyword after another.
    first: usize,
    /// Their values in the run, whose output holds them already.
    of_run: Vec<f64>,
    /// For each face; `None` for a connection across no side.
    sides: Vec<Option<Side>>,
}

/// Appends the controls and their maps.
pub fn offer(mesh: &Mesh, controls: &mut Vec<Control>, views: &mut Vec<View>) {
    let Mesh::Network { shape: [ni, nj, _], active, .. } = mesh else { return };
    for (keyword, title) in ROCK.into_iter().zip(TITLES) {
        let title = format!("{title} ({keyword}), summed over each column");
        let mut view = View::new(Drawing::HeatMap, &title, &[("cell index i", ""), ("cell index j", "")]);
        for number in active {
            let [i, j, k] = [number % ni + 1, number / ni % nj + 1, number / (ni * nj) + 1];
            view.marks.push(Mark::new(controls.len(), [i as f64, j as f64]));
            let mut control = Control::new(format!("{keyword}/{i}/{j}/{k}"), 1.0, 1.0);
            control.kind = keyword.into();
            controls.push(control);
        }
        views.push(view);
    }
}

impl Multipliers {
    /// `controls` end with those of [`offer`].
    pub fn new(solution: &Solution, grid: &Grid, controls: &[Control]) -> Result<Self> {
        let array = |quantity| array(solution, quantity, grid.faces.len());
        let (Some(axes), Some(resistances)) = (array(Quantity::FaceAxis), array(Quantity::FirstResistance)) else {
            return Err(Error::config(
                "controls.rock",
                "needs PERMX, PERMY, PERMZ, DX, DY and DZ in the run's INIT file",
            ));
        };
        let side = |(at, face): (usize, &crate::grid::Face)| {
            let axis = (axes[at].abs() as usize).checked_sub(1).filter(|&axis| axis < 3)?;
            Some(Side { axis, owner: face.cells[usize::from(axes[at] < 0.0)], first_resistance: resistances[at] })
        };
        let (cells, first) = (grid.cells.len(), controls.len() - ROCK.len() * grid.cells.len());
        if let Some(control) = controls[first..].iter().find(|control| control.value <= 0.0) {
            return Err(Error::config(
                "controls.rock",
                format!("`{}` is {}; it must be above 0", control.name, control.value),
            ));
        }
        let of_run = controls[first..].iter().map(|control| control.value).collect();
        Ok(Self { cells, first, of_run, sides: grid.faces.iter().enumerate().map(side).collect() })
    }

    /// One for each cell, then each face, then each of so many connections.
    pub fn probes(&self, slots: usize) -> usize {
        self.cells + self.sides.len() + slots
    }

    fn probe<T: Real>(&self, inputs: &impl Inputs<T>, probe: usize) -> T {
        inputs.control(self.first + self.of_run.len() + probe)
    }

    fn relative<T: Real>(&self, inputs: &impl Inputs<T>, at: usize) -> T {
        inputs.control(self.first + at) / self.of_run[at]
    }

    pub fn on_pores<T: Real>(&self, inputs: &impl Inputs<T>, cell: usize) -> T {
        self.relative(inputs, cell) + self.probe(inputs, cell)
    }

    pub fn on_faces<T: Real>(&self, inputs: &impl Inputs<T>) -> Vec<T> {
        let factor = |(face, side): (usize, &Option<Side>)| {
            let own =
                side.map_or(T::from(1.0), |side| self.relative(inputs, (1 + side.axis) * self.cells + side.owner));
            own + self.probe(inputs, self.cells + face)
        };
        self.sides.iter().enumerate().map(factor).collect()
    }

    pub fn on_connection<T: Real>(&self, inputs: &impl Inputs<T>, slot: usize) -> T {
        self.probe(inputs, self.cells + self.sides.len() + slot) + 1.0
    }

    /// From the derivatives by the probes, those by a factor on each cell's properties, and on each face.
    pub fn fields(&self, derivatives: &[f64], grid: &Grid, connection_axes: &[Option<(usize, usize)>]) -> Vec<Field> {
        let (by_pores, rest) = derivatives.split_at(self.cells);
        let (by_faces, by_connections) = rest.split_at(self.sides.len());
        let [mut by_sides, mut by_permeability] = [(); 2].map(|()| [(); 3].map(|()| vec![0.0; self.cells]));
        for ((face, side), &slope) in grid.faces.iter().zip(&self.sides).zip(by_faces) {
            let Some(Side { axis, owner, first_resistance }) = *side else { continue };
            by_sides[axis][owner] += slope;
            by_permeability[axis][face.cells[0]] += slope * first_resistance;
            by_permeability[axis][face.cells[1]] += slope * (1.0 - first_resistance);
        }
        // Peaceman's factor goes with the geometric mean of the two permeabilities across the well.
        for ((cell, along), slope) in
            connection_axes.iter().copied().zip(by_connections).filter_map(|(at, slope)| Some((at?, slope)))
        {
            (0..3).filter(|&axis| axis != along).for_each(|axis| by_permeability[axis][cell] += 0.5 * slope);
        }
        let field = |(keyword, values): (&str, Vec<f64>)| Field::new(format!("{keyword}_sensitivity"), vec![values]);
        let of_cells = [by_pores.to_vec()].into_iter().chain(by_sides).chain(by_permeability);
        let mut of_faces = field(("face", by_faces.to_vec()));
        of_faces.location = Location::Face;
        ROCK.into_iter().chain(PERMEABILITIES).zip(of_cells).map(field).chain([of_faces]).collect()
    }
}
