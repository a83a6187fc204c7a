//! The discrete equations of `simpleFoam` and `rhoSimpleFoam` at convergence. An incompressible fluid has the density 1.

mod energy;
mod momentum;
mod sketch;

use graytwin_sdk::Real;

use crate::boundaries::Boundaries;
use crate::closures::Closures;
use crate::gas::{Fluid, Gas, GasModel, Source};
use crate::parameters::{VISCOSITY, WALL_CONSTANTS};
use crate::scheme::{Discretization, TURBULENCE, VELOCITY};
use crate::turbulence::{self, AdvectedDistance, Balance, Model};
use graytwin_finite_volume::operators::{Component, Operators};
use graytwin_mesh::{ControlVolumes, Geometry, Vector, WallDistance, sum};

/// What the equations are set on.
///
/// The state has a row for each cell: the velocity; the pressure, or a gas's two unknowns; and with a model its fields,
/// the eddy viscosity and perhaps the wall distance. After the rows come the faces' fluxes.
#[derive(Clone)]
pub struct Problem {
    pub mesh: ControlVolumes,
    /// That of the run, and the distances to its walls.
    pub geometry: Geometry<f64>,
    pub distances: Vec<f64>,
    pub distance: WallDistance,
    /// What takes its place in the cells.
    pub advected: Option<AdvectedDistance>,
    pub model: Model,
    pub gas: Option<GasModel>,
    pub boundaries: Boundaries,
    /// The eddy viscosity of the cells, where no model gives it.
    pub frozen: Vec<f64>,
    /// See [`turbulence::Flow::eddy_closure`].
    pub eddy_closure: Option<usize>,
}

/// What the controls, the parameters and the closures come to.
pub struct Givens<'a, T> {
    pub scheme: &'a Discretization,
    /// `None` for the run's own, which have no derivatives.
    pub nodes: Option<Vec<Vector<T>>>,
    /// For each patch: by what its held velocity is multiplied, and what is added to its held pressure.
    pub speed_factors: Vec<T>,
    pub pressure_rises: Vec<T>,
    pub parameters: Vec<T>,
    /// `None` while the twin is set up. The output's values then stand in.
    pub closures: Option<&'a dyn Closures<T>>,
    pub source: Source,
}

/// A state with all that follows from it, at each place.
pub struct Flow<'a, T> {
    pub problem: &'a Problem,
    givens: &'a Givens<'a, T>,
    pub operators: Operators<'a, T>,
    pub flux: Vec<T>,
    pub velocity: Vec<Component<T>>,
    /// Less `base_pressure`, which has no gradient and would only add rounding.
    pressure: Component<T>,
    base_pressure: f64,
    /// Empty for an incompressible fluid.
    pub gas: Vec<Gas<T>>,
    pub density: Vec<T>,
    /// The fluid's own kinematic viscosity, where there is a model to need it.
    kinematic: Vec<T>,
    /// The dynamic one, with the eddies'.
    pub viscosity: Vec<T>,
    pub fields: Vec<Component<T>>,
    pub eddy: Vec<T>,
    shear: Vec<[Vector<T>; 3]>,
    distance: Vec<T>,
    /// For each boundary face, the share of its velocity that is held.
    held: Vec<T>,
}

impl Problem {
    /// Where the model's fields start in a cell's row.
    pub fn first_field(&self) -> usize {
        self.mesh.dimensions + 1 + usize::from(self.gas.is_some())
    }

    /// Where the eddy viscosity stands, if there is a model.
    pub fn eddy_column(&self) -> usize {
        self.first_field() + self.model.fields().len()
    }

    /// The unknowns of a cell.
    pub fn unknowns(&self) -> usize {
        self.eddy_column() + usize::from(!self.model.fields().is_empty()) + usize::from(self.advected.is_some())
    }

    /// The length of a cell's row, which is even for the linear solver's sake.
    pub fn width(&self) -> usize {
        self.unknowns().next_multiple_of(2)
    }

    /// The run's own mesh and boundary values.
    pub fn as_run<'a, T: Real>(&self, scheme: &'a Discretization, parameters: Vec<T>) -> Givens<'a, T> {
        let [speed_factors, pressure_rises] = [1.0, 0.0].map(|value| vec![T::from(value); self.mesh.patches.len()]);
        Givens { scheme, nodes: None, speed_factors, pressure_rises, parameters, closures: None, source: Source::Twin }
    }

    /// The gas, once it has closures.
    pub fn fluid<'a, T>(&'a self, givens: &'a Givens<'a, T>) -> Option<Fluid<'a, T>> {
        let Givens { scheme, parameters, closures, source, .. } = givens;
        let has_varying_viscosity = scheme.varying_viscosity;
        Some(Fluid {
            model: self.gas.as_ref()?,
            closures: (*closures)?,
            parameters,
            has_varying_viscosity,
            source: *source,
        })
    }

    /// The gas of each cell; none for an incompressible fluid.
    pub fn gas_in_cells<T: Real>(&self, givens: &Givens<'_, T>, state: &[T]) -> Vec<Gas<T>> {
        let (Some(gas), fluid, first) = (&self.gas, self.fluid(givens), self.mesh.dimensions) else {
            return Vec::new();
        };
        let in_cell = |(cell, row): (usize, &[T])| match &fluid {
            Some(fluid) => fluid.at_sample(cell, [row[first], row[first + 1]]),
            None => gas.data.written(cell, givens.parameters[VISCOSITY]),
        };
        state.chunks_exact(self.width()).take(self.mesh.cells).enumerate().map(in_cell).collect()
    }
}

impl<'a, T: Real> Flow<'a, T> {
    #[inline(never)]
    pub fn new(problem: &'a Problem, givens: &'a Givens<'a, T>, state: &[T]) -> Self {
        let (Problem { mesh, boundaries, .. }, scheme, width) = (problem, givens.scheme, problem.width());
        let geometry = givens
            .nodes
            .as_ref()
            .map_or_else(|| Geometry::lifted(&problem.geometry), |nodes| Geometry::new(mesh, nodes));
        let (operators, (rows, flux)) = (
            Operators { mesh, geometry, correction: scheme.correction, correction_limit: scheme.correction_limit },
            state.split_at(width * mesh.cells),
        );
        let (shapes, dimensions) = (&operators.geometry.faces, mesh.dimensions);
        let column = |at: usize| -> Vec<T> { rows[at..].iter().step_by(width).copied().collect() };

        let (mut gas, fluid) = (problem.gas_in_cells(givens, state), problem.fluid(givens));
        let mut pressure = if gas.is_empty() { column(dimensions) } else { Vec::new() };
        let (mut outside, mut held) = (Vec::new(), Vec::new());
        for (patch, face) in
            mesh.patches.iter().enumerate().flat_map(|(at, it)| it.faces.clone().map(move |face| (at, face)))
        {
            let (at, cell, normal) = (mesh.on_boundary(face), mesh.owner[face], shapes[face].normal);
            let inside = Vector::from_fn(dimensions, |axis| rows[width * cell + axis]);
            let (velocity, share) = boundaries.velocity[at].velocity(inside, normal, givens.speed_factors[patch]);
            let (rule, rise) = (boundaries.pressure[at], givens.pressure_rises[patch]);
            match fluid.as_ref().filter(|fluid| fluid.source != Source::Rough) {
                Some(fluid) => {
                    gas.push(fluid.on_boundary([rule, boundaries.heat[at]], &gas[cell], [velocity, normal], rise))
                }
                None if gas.is_empty() => pressure.push(rule.scalar(pressure[cell], velocity, normal) + rise),
                None => gas.push(gas[cell]),
            }
            outside.push(velocity);
            held.push(share);
        }
        let density: Vec<T> =
            (0..mesh.places()).map(|place| gas.get(place).map_or(T::from(1.0), |it| it.density)).collect();
        for rate in &boundaries.flow_rates {
            let faces = mesh.patches[rate.patch].faces.clone();
            let per_volume = |face: usize| if rate.is_mass { density[mesh.place(face)] } else { T::from(1.0) };
            let passing =
                faces.clone().map(|face| outside[mesh.on_boundary(face)].dot(shapes[face].area) * per_volume(face));
            let factor = givens.speed_factors[rate.patch] * rate.rate / sum(passing);
            faces.map(|face| mesh.on_boundary(face)).for_each(|at| outside[at] = outside[at] * factor);
        }
        let base_pressure = gas.first().map_or(0.0, |gas| gas.pressure.value());
        pressure.extend(gas.iter().map(|gas| gas.pressure - base_pressure));

        let component = |axis: usize| {
            let values = column(axis).into_iter().chain(outside.iter().map(|velocity| velocity.parts[axis]));
            operators.component(values.collect(), scheme.transport(VELOCITY).own)
        };
        let field = |at: usize| {
            let mut values = column(problem.first_field() + at);
            for ((face, rule), &velocity) in mesh.boundary_faces().zip(&boundaries.turbulence[at]).zip(&outside) {
                values.push(rule.scalar(values[mesh.owner[face]], velocity, shapes[face].normal));
            }
            operators.component(values, scheme.transport(TURBULENCE + at).own)
        };
        let own_viscosity = |place: usize| gas.get(place).map_or(givens.parameters[VISCOSITY], |it| it.viscosity);
        let (count, viscosity) = (problem.model.fields().len(), Vec::from_iter((0..mesh.places()).map(own_viscosity)));
        let mut flow = Self {
            velocity: (0..dimensions).map(component).collect(),
            pressure: operators.component(pressure, scheme.pressure_gradient),
            fields: (0..count).map(field).collect(),
            eddy: if count > 0 { column(problem.eddy_column()) } else { T::constants(&problem.frozen) },
            distance: match &givens.nodes {
                Some(nodes) => problem.distance.measure(mesh, &operators.geometry, nodes),
                None => T::constants(&problem.distances),
            },
            kinematic: viscosity.iter().zip(&density).filter(|_| count > 0).map(|(&mu, &rho)| mu / rho).collect(),
            shear: Vec::new(),
            flux: flux.to_vec(),
            problem,
            givens,
            operators,
            base_pressure,
            gas,
            density,
            viscosity,
            held,
        };
        if problem.advected.is_some() {
            flow.distance[..mesh.cells].copy_from_slice(&column(problem.eddy_column() + 1));
        }
        flow.shear = (0..mesh.places()).map(|place| flow.shear_at(place)).collect();
        if problem.model != Model::Laminar {
            let model = flow.for_model();
            let outside =
                mesh.boundary_faces().map(|face| problem.model.on_boundary(&model, face, flow.eddy[mesh.owner[face]]));
            flow.eddy.extend(outside.collect::<Vec<T>>());
            (0..mesh.places()).for_each(|place| flow.viscosity[place] += flow.density[place] * flow.eddy[place]);
        }
        flow
    }

    pub fn for_model(&self) -> turbulence::Flow<'_, T> {
        let (parameters, problem) = (&self.givens.parameters, self.problem);
        turbulence::Flow {
            operators: &self.operators,
            scheme: self.givens.scheme,
            flux: &self.flux,
            density: &self.density,
            viscosity: &self.kinematic,
            dilatation: Vec::new(),
            shear: &self.shear,
            velocity: &self.velocity,
            distance: &self.distance,
            fields: &self.fields,
            wall_constants: [0, 1].map(|at| parameters[WALL_CONSTANTS + at]),
            constants: &parameters[WALL_CONSTANTS + 2..],
            boundaries: &problem.boundaries,
            closures: self.givens.closures,
            eddy_closure: problem.eddy_closure,
        }
    }

    pub fn velocity_at(&self, place: usize) -> Vector<T> {
        Vector::from_fn(self.velocity.len(), |axis| self.velocity[axis].values[place])
    }

    pub fn pressure_at(&self, place: usize) -> T {
        self.pressure.values[place] + self.base_pressure
    }

    /// For each cell, what leaves it if so much crosses each face out of its owner.
    fn net(&self, crossing: impl Fn(usize) -> T) -> Vec<T> {
        let (mesh, mut totals) = (&self.problem.mesh, vec![T::zero(); self.problem.mesh.cells]);
        for (face, &owner) in mesh.owner.iter().enumerate() {
            let crossing = crossing(face);
            totals[owner] += crossing;
            mesh.neighbour.get(face).into_iter().for_each(|&cell| totals[cell] -= crossing);
        }
        totals
    }

    /// For each of the model's fields, each cell's equation.
    pub fn turbulence(&self) -> Vec<Vec<Balance<T>>> {
        let mut model = self.for_model();
        if !self.gas.is_empty() && !self.fields.is_empty() {
            let volumes = self.net(|face| self.flux[face] / self.operators.at_face(face, &self.density));
            model.dilatation =
                volumes.into_iter().zip(&self.operators.geometry.volumes).map(|(net, &own)| net / own).collect();
        }
        self.problem.model.balances(&model, &self.eddy)
    }

    /// The cells' equations in the order of the state, not yet scaled. Mass is balanced with the fluxes `passing`.
    #[inline(never)]
    pub fn balances(&self, state: &[T], weights: &[T], passing: &[T]) -> Vec<T> {
        let (problem, model) = (self.problem, self.for_model());
        let mut columns = self.momentum(weights);
        columns.push(self.net(|face| passing[face]));
        columns.extend(problem.gas.as_ref().map(|_| self.energy()));
        columns.extend(self.turbulence().into_iter().map(|balances| balances.into_iter().map(Balance::gap).collect()));
        let eddy_gap = |cell: usize| self.eddy[cell] - problem.model.eddy_viscosity(&model, cell);
        columns.extend((!self.fields.is_empty()).then(|| (0..problem.mesh.cells).map(eddy_gap).collect()));
        columns
            .extend(problem.advected.as_ref().map(|it| it.gaps(&self.operators, &self.distance[..problem.mesh.cells])));
        // A spare unknown stays zero.
        let mut rows = state[..problem.width() * problem.mesh.cells].to_vec();
        for (at, column) in columns.into_iter().enumerate() {
            rows[at..].iter_mut().step_by(problem.width()).zip(column).for_each(|(row, gap)| *row = gap);
        }
        rows
    }
}
