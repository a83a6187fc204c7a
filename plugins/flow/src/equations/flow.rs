//! A state with all that follows from it at each place: boundary values, gradients and properties.

use graytwin_finite_volume::operators::{Component, Gradient, Operators, Transport};
use graytwin_mesh::{Geometry, Vector, sum, transformed};
use graytwin_sdk::Real;
use graytwin_sdk::abi::PatchRole;

use super::problem::{FlowInputs, Problem};
use crate::boundaries::{VelocityRule, turned};
use crate::gas::{Gas, PropertySource};
use crate::parameters::{self, BLENDING_EXPONENT, VISCOSITY, VISCOUS_SHARE, WALL_CONSTANTS};
use crate::scheme::{Interpolation, TURBULENCE, VELOCITY};
use crate::turbulence::{MeanFlow, Model, automatic_wall};

/// A scalar in a state.
pub struct Carried<T> {
    pub field: Component<T>,
    /// At each place, with the eddies' and times the density.
    pub diffusivity: Vec<T>,
}

pub struct Flow<'a, T> {
    pub problem: &'a Problem,
    pub(super) given: &'a FlowInputs<'a, T>,
    pub operators: Operators<'a, T>,
    pub flux: Vec<T>,
    pub velocity: Vec<Component<T>>,
    /// The velocity with the gradients of its convection, if more than the convection needs those.
    pub(super) reconstructions: Vec<Component<T>>,
    /// Less `base_pressure`, which has no gradient and would only add rounding.
    pub(super) pressure: Component<T>,
    base_pressure: f64,
    /// Empty for an incompressible fluid.
    pub gas: Vec<Gas<T>>,
    pub density: Vec<T>,
    /// The fluid's own kinematic viscosity, where there is a model to need it.
    pub kinematic: Vec<T>,
    /// The dynamic one, with the eddies'.
    pub viscosity: Vec<T>,
    pub fields: Vec<Component<T>>,
    pub eddy: Vec<T>,
    pub(super) shear: Vec<[Vector<T>; 3]>,
    pub(super) distance: Vec<T>,
    /// For each boundary face, the share of its velocity that is held.
    pub(super) held: Vec<T>,
    pub scalars: Vec<Carried<T>>,
    /// With buoyancy: what it adds to the pressure's slope across each face, and the sum of both in each cell.
    pub(super) buoyancy: Vec<T>,
    pub(super) driving: Vec<Vector<T>>,
}

impl<'a, T: Real> Flow<'a, T> {
    #[inline(never)]
    pub fn new(problem: &'a Problem, given: &'a FlowInputs<'a, T>, state: &[T]) -> Self {
        let (Problem { mesh, boundaries, .. }, scheme, width) = (problem, given.scheme, problem.width());
        let geometry = given
            .nodes
            .as_ref()
            .map_or_else(|| Geometry::lifted(&problem.geometry), |nodes| Geometry::of_cells(mesh, nodes));
        let mut operators = scheme.operators(mesh, geometry);
        if let Some(correction) = problem.correction {
            (operators.correction, operators.correction_limit) = (correction, None);
        }
        let (rows, flux) = state.split_at(width * mesh.cells);
        let (shapes, dimensions) = (&operators.geometry.faces, mesh.dimensions);
        let column = |at: usize| -> Vec<T> { rows[at..].iter().step_by(width).copied().collect() };

        let (mut gas, thermo) = (problem.gas_in_cells(given, state), problem.thermo(given));
        let mut pressure = if gas.is_empty() { column(dimensions) } else { Vec::new() };
        let (mut outside, mut held) = (Vec::new(), Vec::new());
        for (patch, face) in
            mesh.patches.iter().enumerate().flat_map(|(at, it)| it.faces.clone().map(move |face| (at, face)))
        {
            let (at, cell, normal) = (mesh.on_boundary(face), mesh.owner[face], shapes[face].normal);
            let in_cell = |cell: usize| Vector::from_fn(dimensions, |axis| rows[width * cell + axis]);
            let (velocity, share) = match mesh.turn(face) {
                Some(turn) => (turn.of(in_cell(mesh.beyond(face))), T::zero()),
                None => boundaries.velocity[at].on_face(
                    in_cell(cell),
                    [normal, shapes[face].centre],
                    given.speed_factors[patch],
                ),
            };
            let (rule, rise) = (boundaries.pressure[at], given.pressure_rises[patch]);
            match thermo.as_ref().filter(|thermo| thermo.source != PropertySource::Rough) {
                Some(thermo) => {
                    gas.push(thermo.on_boundary([rule, boundaries.heat[at]], &gas[cell], [velocity, normal], rise))
                }
                None if gas.is_empty() => {
                    pressure.push(rule.on_face(pressure[cell], velocity, normal, problem.density) + rise)
                }
                None => gas.push(gas[cell]),
            }
            outside.push(velocity);
            held.push(share);
        }
        let density: Vec<T> =
            (0..mesh.places()).map(|place| gas.get(place).map_or(T::from(problem.density), |it| it.density)).collect();
        for rate in &boundaries.flow_rates {
            let faces = mesh.patches[rate.patch].faces.clone();
            let per_volume = |face: usize| if rate.is_mass { density[mesh.place(face)] } else { T::from(1.0) };
            let passing =
                faces.clone().map(|face| outside[mesh.on_boundary(face)].dot(shapes[face].area) * per_volume(face));
            let factor = given.speed_factors[rate.patch] * rate.rate / sum(passing);
            for (at, normal) in faces.map(|face| (mesh.on_boundary(face), shapes[face].normal)) {
                outside[at] = match boundaries.velocity[at] {
                    VelocityRule::Developed => outside[at] + normal * (normal.dot(outside[at]) * (factor - 1.0)),
                    _ => outside[at] * factor,
                };
            }
        }
        let base_pressure = gas.first().map_or(0.0, |gas| gas.pressure.value());
        pressure.extend(gas.iter().map(|gas| gas.pressure - base_pressure));

        let component = |axis: usize, gradient: Gradient| {
            let values = column(axis).into_iter().chain(outside.iter().map(|velocity| velocity.parts[axis]));
            operators.one_of(dimensions, values.collect(), gradient)
        };
        let Transport { convection, own, reconstruction } = scheme.transport(VELOCITY);
        let is_shared = convection.reconstructs()
            && (own.of_reconstruction || scheme.interpolation == Interpolation::Reconstructed);
        let reconstructions =
            Vec::from_iter((0..dimensions).filter(|_| is_shared).map(|axis| component(axis, reconstruction)));
        let velocity = |axis: usize| match reconstructions.get(axis) {
            Some(along) if own == Gradient { of_reconstruction: true, ..reconstruction } => {
                operators.of_reconstruction(along)
            }
            _ => component(axis, own),
        };
        let field = |at: usize| {
            let mut values = column(problem.first_field() + at);
            for ((face, rule), &velocity) in mesh.boundary_faces().zip(&boundaries.turbulence[at]).zip(&outside) {
                values.push(rule.on_face(values[mesh.owner[face]], velocity, shapes[face].normal, problem.density));
            }
            if scheme.automatic_wall && at == 1 {
                automatic_wall::raise_on_walls(&mut values[mesh.cells..], boundaries);
            }
            operators.component(values, scheme.transport(TURBULENCE + at).own)
        };
        let constant_viscosity = given.parameters[VISCOSITY] * problem.density;
        let own_viscosity = |place: usize| gas.get(place).map_or(constant_viscosity, |it| it.viscosity);
        let (count, viscosity) = (problem.model.fields().len(), Vec::from_iter((0..mesh.places()).map(own_viscosity)));
        let mut flow = Self {
            velocity: (0..dimensions).map(velocity).collect(),
            pressure: operators.component(pressure, scheme.pressure_gradient),
            fields: (0..count).map(field).collect(),
            eddy: if count > 0 { column(problem.eddy_column()) } else { T::constants(&problem.frozen) },
            distance: match &given.nodes {
                Some(nodes) => problem.distance.measure(mesh, &operators.geometry, nodes),
                None => T::constants(&problem.distances),
            },
            kinematic: viscosity.iter().zip(&density).filter(|_| count > 0).map(|(&mu, &rho)| mu / rho).collect(),
            shear: Vec::new(),
            scalars: Vec::new(),
            buoyancy: Vec::new(),
            driving: Vec::new(),
            flux: flux.to_vec(),
            reconstructions,
            problem,
            given,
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
        for patch in
            mesh.patches.iter().filter(|it| problem.habits.distance_follows_cells && it.role != PatchRole::Wall)
        {
            patch.faces.clone().for_each(|face| flow.distance[mesh.place(face)] = flow.distance[mesh.owner[face]]);
        }
        flow.shear = (0..mesh.places()).map(|place| flow.shear_at(place)).collect();
        if problem.model != Model::Laminar {
            let model = flow.mean_flow();
            let outside =
                mesh.boundary_faces().map(|face| problem.model.on_boundary(&model, face, flow.eddy[mesh.owner[face]]));
            flow.eddy.extend(outside.collect::<Vec<T>>());
            (0..mesh.places()).for_each(|place| flow.viscosity[place] += flow.density[place] * flow.eddy[place]);
        }
        if let Some(gradients) = flow.gradients_of_face_pressure() {
            flow.pressure.gradients = gradients;
        }
        let scalars = problem.scalars.iter().zip(problem.first_scalar()..);
        flow.scalars = scalars.map(|(scalar, at)| flow.carried(scalar, column(at))).collect();
        flow.add_buoyancy();
        flow
    }

    pub fn mean_flow(&self) -> MeanFlow<'_, T> {
        let (parameters, problem) = (&self.given.parameters, self.problem);
        MeanFlow {
            operators: &self.operators,
            scheme: self.given.scheme,
            flux: &self.flux,
            density: &self.density,
            viscosity: &self.kinematic,
            dilatation: Vec::new(),
            shear: &self.shear,
            velocity: &self.velocity,
            distance: &self.distance,
            fields: &self.fields,
            wall_constants: [0, 1].map(|at| parameters[WALL_CONSTANTS + at]),
            omega_blend: [VISCOUS_SHARE, BLENDING_EXPONENT].map(|at| parameters[at]),
            constants: &parameters[parameters::of_model(self.given.scheme.model_for(problem.model))],
            boundaries: &problem.boundaries,
            closures: self.given.closures,
            eddy_closure: problem.eddy_closure,
        }
    }

    pub fn velocity_at(&self, place: usize) -> Vector<T> {
        Vector::from_fn(self.velocity.len(), |axis| self.velocity[axis].values[place])
    }

    /// Puts other values on a boundary face. Nothing that follows from them changes.
    pub fn overwrite(&mut self, place: usize, velocity: Option<[f64; 3]>, pressure: Option<f64>) {
        for (component, value) in self.velocity.iter_mut().zip(velocity.into_iter().flatten()) {
            component.values[place] = T::from(value);
        }
        pressure.into_iter().for_each(|value| self.pressure.values[place] = T::from(value - self.base_pressure));
    }

    pub fn pressure_at(&self, place: usize) -> T {
        self.pressure.values[place] + self.base_pressure
    }

    /// For each cell, what leaves it if so much crosses each face out of its owner.
    #[inline(never)]
    pub fn net(&self, crossing: &dyn Fn(usize) -> T) -> Vec<T> {
        let (mesh, mut totals) = (&self.problem.mesh, vec![T::zero(); self.problem.mesh.cells]);
        for (face, &owner) in mesh.owner.iter().enumerate() {
            let crossing = crossing(face);
            totals[owner] += crossing;
            mesh.neighbour.get(face).into_iter().for_each(|&cell| totals[cell] -= crossing);
        }
        totals
    }

    pub(super) fn rule(&self, face: usize) -> Option<VelocityRule> {
        let mesh = &self.problem.mesh;
        mesh.across(face).is_none().then(|| self.problem.boundaries.velocity[mesh.on_boundary(face)])
    }

    /// The velocity's derivative along a face's normal. Through a wedge's side it leads to the cell's turned image.
    #[inline(never)]
    pub(super) fn slope(&self, face: usize) -> Vector<T> {
        if let Some(VelocityRule::Wedge(side)) = self.rule(face) {
            let inside = self.velocity_at(self.problem.mesh.owner[face]);
            return (turned(turned(inside, side), side) - inside) * (self.operators.inverse_distance(face) * 0.5);
        }
        Vector { parts: self.operators.slopes(face, &self.velocity), dimensions: self.velocity.len() }
    }

    /// The gradient of each component of the velocity.
    fn shear_at(&self, place: usize) -> [Vector<T>; 3] {
        let (mesh, dimensions) = (&self.problem.mesh, self.velocity.len());
        let each = |row: &dyn Fn(usize) -> Vector<T>| {
            [0, 1, 2].map(|axis| if axis < dimensions { row(axis) } else { Vector::zero(dimensions) })
        };
        if place < mesh.cells {
            return each(&|axis| self.velocity[axis].gradients[place]);
        }
        let face = mesh.face_at(place);
        let (mut inside, normal) = (self.shear_at(mesh.owner[face]), self.operators.geometry.faces[face].normal);
        match self.rule(face) {
            Some(VelocityRule::Slip { is_symmetry: true }) => {
                let mirrored = transformed(inside, &|vector| vector - normal * (normal.dot(vector) * 2.0));
                inside = each(&|axis| (inside[axis] + mirrored[axis]) * T::from(0.5));
            }
            Some(VelocityRule::Wedge(side)) => inside = transformed(inside, &|vector| turned(vector, side)),
            _ => {}
        }
        let slope = self.slope(face);
        each(&|axis| self.operators.gradient_on(face, slope.parts[axis], inside[axis]))
    }
}
