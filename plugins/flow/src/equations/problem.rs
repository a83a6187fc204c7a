//! What the equations are set on, and the layout of their state.

use graytwin_finite_volume::operators::Correction;
use graytwin_mesh::{ControlVolumes, DistanceRules, Geometry, Vector, WallDistance};
use graytwin_sdk::Real;
use graytwin_sdk::abi::Buoyancy;

use crate::boundaries::Boundaries;
use crate::closures::Closures;
use crate::gas::{Gas, GasModel, PropertySource, Thermo};
use crate::habits::Habits;
use crate::parameters::VISCOSITY;
use crate::scalar::Scalar;
use crate::scheme::Discretization;
use crate::turbulence::{AdvectedDistance, Model};
use crate::zones::Zones;

/// The state has a row for each cell: the velocity; the pressure, or a gas's two unknowns; and with a model its fields,
/// the eddy viscosity and perhaps the wall distance; and the scalars. After the rows come the faces' fluxes.
#[derive(Clone)]
pub struct Problem {
    pub mesh: ControlVolumes,
    /// That of the run, and the distances to its walls.
    pub geometry: Geometry<f64>,
    pub distances: Vec<f64>,
    pub distance: WallDistance,
    /// What takes its place in the cells.
    pub advected: Option<AdvectedDistance>,
    pub habits: Habits,
    pub model: Model,
    pub gas: Option<GasModel>,
    /// That of any other fluid.
    pub density: f64,
    /// In place of the scheme's.
    pub correction: Option<Correction>,
    pub boundaries: Boundaries,
    /// The eddy viscosity of the cells, where no model gives it.
    pub frozen: Vec<f64>,
    /// See [`crate::turbulence::MeanFlow::eddy_closure`].
    pub eddy_closure: Option<usize>,
    pub scalars: Vec<Scalar>,
    pub buoyancy: Option<Buoyancy>,
    pub zones: Zones,
    pub anchor: Option<Anchor>,
}

/// Where no patch holds a pressure, one cell does. It loses mass in step with its pressure's excess, and since no mass
/// can be lost, there is none.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub cell: usize,
    pub pressure: f64,
    pub conductance: f64,
}

/// What the controls, the parameters and the closures come to.
pub struct FlowInputs<'a, T> {
    pub scheme: &'a Discretization,
    /// `None` for the run's own, which have no derivatives.
    pub nodes: Option<Vec<Vector<T>>>,
    /// For each patch: by what its held velocity is multiplied, and what is added to its held pressure.
    pub speed_factors: Vec<T>,
    pub pressure_rises: Vec<T>,
    /// For each porous zone, by what its resistance is multiplied. It may be empty.
    pub resistance_factors: Vec<T>,
    pub parameters: Vec<T>,
    /// `None` while the twin is set up. The output's values then stand in.
    pub closures: Option<&'a dyn Closures<T>>,
    pub source: PropertySource,
}

impl Problem {
    pub fn set_habits(&mut self, habits: Habits) {
        let of_distance =
            |habits: Habits| DistanceRules { joins_walls: habits.joins_walls, spreads: habits.spreads_distance };
        if of_distance(habits) != of_distance(self.habits) && !self.model.fields().is_empty() {
            self.distance = WallDistance::by_rules(&self.mesh, &self.geometry, of_distance(habits)).unwrap_or_default();
            self.distances = self.distance.measure(&self.mesh, &self.geometry, &self.mesh.nodes());
        }
        self.habits = habits;
    }

    /// Where the model's fields start in a cell's row.
    pub fn first_field(&self) -> usize {
        self.mesh.dimensions + 1 + usize::from(self.gas.is_some())
    }

    /// Where the eddy viscosity stands, if there is a model.
    pub fn eddy_column(&self) -> usize {
        self.first_field() + self.model.fields().len()
    }

    pub fn first_scalar(&self) -> usize {
        self.eddy_column() + usize::from(!self.model.fields().is_empty()) + usize::from(self.advected.is_some())
    }

    /// The unknowns of a cell.
    pub fn unknowns(&self) -> usize {
        self.first_scalar() + self.scalars.len()
    }

    /// The length of a cell's row, which is even for the linear solver's sake.
    pub fn width(&self) -> usize {
        self.unknowns().next_multiple_of(2)
    }

    /// The run's own mesh and boundary values.
    pub fn as_run<'a, T: Real>(&self, scheme: &'a Discretization, parameters: Vec<T>) -> FlowInputs<'a, T> {
        let [speed_factors, pressure_rises] = [1.0, 0.0].map(|value| vec![T::from(value); self.mesh.patches.len()]);
        FlowInputs {
            scheme,
            nodes: None,
            speed_factors,
            pressure_rises,
            resistance_factors: Vec::new(),
            parameters,
            closures: None,
            source: PropertySource::Twin,
        }
    }

    /// The gas, once it has closures.
    pub fn thermo<'a, T>(&'a self, given: &'a FlowInputs<'a, T>) -> Option<Thermo<'a, T>> {
        let FlowInputs { scheme, parameters, closures, source, .. } = given;
        let has_varying_viscosity = scheme.varying_viscosity;
        Some(Thermo {
            model: self.gas.as_ref()?,
            closures: (*closures)?,
            parameters,
            has_varying_viscosity,
            source: *source,
        })
    }

    /// The gas of each cell; none for an incompressible fluid.
    pub fn gas_in_cells<T: Real>(&self, given: &FlowInputs<'_, T>, state: &[T]) -> Vec<Gas<T>> {
        let (Some(gas), thermo, first) = (&self.gas, self.thermo(given), self.mesh.dimensions) else {
            return Vec::new();
        };
        let in_cell = |(cell, row): (usize, &[T])| match &thermo {
            Some(thermo) => thermo.at_sample(cell, [row[first], row[first + 1]]),
            None => gas.data.written(cell, given.parameters[VISCOSITY]),
        };
        state.chunks_exact(self.width()).take(self.mesh.cells).enumerate().map(in_cell).collect()
    }
}
