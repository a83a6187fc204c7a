//! The discrete equations: momentum, mass, and the face flux of Rhie and Chow.

use graytwin_sdk::Real;

use super::conditions::{self, Rule};
use super::geometry::Geometry;
use super::mesh::Cells;
use super::operators::{Component, Operators};
use super::scheme::Discretization;
use super::turbulence::{self, Balance, Model};
use super::vector::{Vector, sum};
use super::wall_distance::WallDistance;

/// The indices of the scheme's parameters. The model's constants follow those of the wall.
pub const RELAXATION: usize = 0;
pub const VISCOSITY: usize = 1;
pub const WALL_CONSTANTS: usize = 2;

/// What the equations are set on. Lists of rules are over the boundary faces.
///
/// The state has a row for each cell: the velocity, the pressure, and with a model its fields and the eddy viscosity.
/// After the rows come the faces' fluxes.
#[derive(Clone)]
pub struct Problem {
    pub mesh: Cells,
    pub model: Model,
    pub distance: WallDistance,
    /// For U, p, the model's fields, and last the eddy viscosity.
    pub rules: Vec<Vec<Rule>>,
    pub sets_cell: Vec<bool>,
    pub is_symmetry: Vec<bool>,
    /// The eddy viscosity of the cells, where no model gives it.
    pub frozen: Vec<f64>,
}

/// What the controls and the scheme's parameters come to.
pub struct Givens<T> {
    pub nodes: Vec<Vector<T>>,
    pub parameters: Vec<T>,
    /// What is added to the pressure on some boundary faces.
    pub pressure_rises: Vec<(usize, T)>,
}

/// A state with all that follows from it, at each place.
pub struct Flow<'a, T> {
    problem: &'a Problem,
    givens: &'a Givens<T>,
    pub operators: Operators<'a, T>,
    pub flux: &'a [T],
    pub velocity: Vec<Component<T>>,
    pub pressure: Component<T>,
    pub fields: Vec<Component<T>>,
    pub eddy: Vec<T>,
    shear: Vec<[Vector<T>; 3]>,
    distance: Vec<T>,
    /// For each boundary face, the share of its velocity that is held.
    held: Vec<T>,
}

/// How far a state is from solving the equations.
pub struct Gaps<T> {
    /// For each component, each cell's.
    pub momentum: Vec<Vec<T>>,
    pub turbulence: Vec<Vec<Balance<T>>>,
    /// What the model gives in each cell.
    pub eddy: Vec<T>,
    /// What the cells give on each face.
    pub flux: Vec<T>,
}

impl Problem {
    /// The unknowns of a cell.
    pub fn unknowns(&self) -> usize {
        let fields = self.model.fields().len();
        self.mesh.dimensions + 1 + fields + usize::from(fields > 0)
    }

    /// The length of a cell's row, which is even for the linear solver's sake.
    pub fn width(&self) -> usize {
        self.unknowns().next_multiple_of(2)
    }
}

impl<'a, T: Real> Flow<'a, T> {
    #[inline(never)]
    pub fn new(problem: &'a Problem, scheme: &'a Discretization, givens: &'a Givens<T>, state: &'a [T]) -> Self {
        let (mesh, width, dimensions) = (&problem.mesh, problem.width(), problem.mesh.dimensions);
        let operators = Operators { mesh, geometry: Geometry::new(mesh, &givens.nodes), scheme };
        let (rows, flux) = state.split_at(width * mesh.cells);
        let column = |at: usize| -> Vec<T> { rows[at..].iter().step_by(width).copied().collect() };
        let on_boundary = |(face, &rule): (usize, &Rule)| {
            let inside = Vector::from_fn(dimensions, |axis| rows[width * mesh.owner[face] + axis]);
            conditions::velocity(rule, face, inside, mesh, &operators.geometry)
        };
        let (outside, held): (Vec<_>, Vec<_>) = mesh.boundary_faces().zip(&problem.rules[0]).map(on_boundary).unzip();
        let component = |axis: usize| {
            let values = column(axis).into_iter().chain(outside.iter().map(|velocity| velocity.parts[axis]));
            operators.component(values.collect(), scheme.velocity.limit)
        };
        let scalar = |at: usize| {
            let mut values = column(dimensions + at);
            for ((face, &rule), &velocity) in mesh.boundary_faces().zip(&problem.rules[1 + at]).zip(&outside) {
                values.push(conditions::scalar(
                    rule,
                    values[mesh.owner[face]],
                    velocity,
                    operators.geometry.faces[face].normal,
                ));
            }
            values
        };
        let mut pressure = scalar(0);
        givens.pressure_rises.iter().for_each(|&(face, rise)| pressure[mesh.beyond(face)] += rise);
        let count = problem.model.fields().len();
        let mut flow = Self {
            velocity: (0..dimensions).map(component).collect(),
            pressure: operators.component(pressure, scheme.pressure_limit),
            fields: (0..count).map(|at| operators.component(scalar(1 + at), scheme.turbulence[at].limit)).collect(),
            eddy: if count > 0 { column(problem.unknowns() - 1) } else { T::constants(&problem.frozen) },
            distance: problem.distance.measure(mesh, &operators.geometry, &givens.nodes),
            shear: Vec::new(),
            problem,
            givens,
            operators,
            flux,
            held,
        };
        flow.shear = (0..mesh.places()).map(|place| flow.shear_at(place)).collect();
        let on_boundary = |face: usize| problem.model.on_boundary(&flow.for_model(), face, flow.eddy[mesh.owner[face]]);
        let outside: Vec<T> = mesh.boundary_faces().map(on_boundary).collect();
        flow.eddy.extend(outside);
        flow
    }

    fn for_model(&self) -> turbulence::Flow<'_, T> {
        let (parameters, problem) = (&self.givens.parameters, self.problem);
        turbulence::Flow {
            operators: &self.operators,
            flux: self.flux,
            viscosity: parameters[VISCOSITY],
            shear: &self.shear,
            velocity: &self.velocity,
            distance: &self.distance,
            fields: &self.fields,
            wall_constants: [0, 1].map(|at| parameters.get(WALL_CONSTANTS + at).copied().unwrap_or(T::zero())),
            constants: parameters.get(WALL_CONSTANTS + 2..).unwrap_or_default(),
            rules: &problem.rules[problem.rules.len() - 1],
            sets_cell: &problem.sets_cell,
        }
    }

    pub fn velocity_at(&self, place: usize) -> Vector<T> {
        Vector::from_fn(self.velocity.len(), |axis| self.velocity[axis].values[place])
    }

    /// With the eddies'.
    pub fn viscosity_at(&self, place: usize) -> T {
        self.eddy[place] + self.givens.parameters[VISCOSITY]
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
        if self.problem.is_symmetry[place - mesh.cells] {
            let mirrored = each(&|axis| inside[axis] - normal * (normal.dot(inside[axis]) * 2.0));
            let along =
                (0..dimensions).fold(Vector::zero(dimensions), |sum, axis| sum + mirrored[axis] * normal.parts[axis]);
            inside = each(&|axis| (inside[axis] + mirrored[axis]) * T::from(0.5) - along * normal.parts[axis]);
        }
        each(&|axis| self.operators.gradient_on(face, &self.velocity[axis].values, inside[axis]))
    }

    /// The part of the viscous stress that the Laplacian leaves out, on an area.
    fn transposed_stress(&self, place: usize, area: Vector<T>) -> Vector<T> {
        let (shear, axes) = (&self.shear[place], 0..area.dimensions);
        let expansion = sum(axes.clone().map(|axis| shear[axis].parts[axis])) * (-2.0 / 3.0);
        axes.fold(area * expansion, |sum, axis| sum + shear[axis] * area.parts[axis]) * self.viscosity_at(place)
    }

    /// Each cell's volume over the diagonal of its relaxed momentum equation.
    fn inverse_diagonals(&self, viscosity: &[T], weights: &[T]) -> Vec<T> {
        let (mesh, operators) = (&self.problem.mesh, &self.operators);
        let conductance = |face: usize| {
            operators.at_face(face, viscosity) * operators.geometry.faces[face].size * operators.nearness(face)
        };
        // The diagonal, the sum of the other entries' sizes, and the boundary's largest, least and mean part.
        let mut rows = vec![[T::zero(); 5]; mesh.cells];
        for face in mesh.inner_faces() {
            let (flux, conductance) = (self.flux[face], conductance(face));
            let shares = [flux * weights[face] + conductance, flux * (weights[face] - 1.0) + conductance];
            for (at, cell) in [mesh.owner[face], mesh.neighbour[face]].into_iter().enumerate() {
                rows[cell][0] += shares[at];
                rows[cell][1] += shares[1 - at].abs();
            }
        }
        for ((face, &held), rule) in mesh.boundary_faces().zip(&self.held).zip(&self.problem.rules[0]) {
            let shares = operators.geometry.faces[face].normal.parts.map(|part| match rule {
                Rule::Mirror => part.abs(),
                Rule::Normal => (-part.square() + 1.0).abs().sqrt(),
                _ => held,
            });
            let [a, b, c] = shares.map(|share| conductance(face) * share + self.flux[face] * (-share + 1.0));
            let row = &mut rows[mesh.owner[face]];
            row[2] += a.abs().max(b.abs()).max(c.abs());
            row[3] += a.min(b).min(c);
            row[4] += (a + b + c) / 3.0;
        }
        let diagonal = |[own, others, largest, least, mean]: [T; 5]| match operators.scheme.relaxed {
            true => (own + largest).abs().max(others) / self.givens.parameters[RELAXATION] - least + mean,
            false => own + mean,
        };
        rows.into_iter().zip(&operators.geometry.volumes).map(|(row, &volume)| volume / diagonal(row)).collect()
    }

    fn fluxes(&self, inverse: &[T]) -> Vec<T> {
        let (mesh, operators) = (&self.problem.mesh, &self.operators);
        let unpushed = |cell: usize| self.velocity_at(cell) + self.pressure.gradients[cell] * inverse[cell];
        let unpushed: Vec<_> = (0..mesh.cells).map(unpushed).collect();
        let flux = |(face, &owner): (usize, &usize)| {
            let (shape, beyond) = (&operators.geometry.faces[face], mesh.beyond(face));
            let push = shape.size * operators.slopes(face, std::slice::from_ref(&self.pressure))[0];
            let own = shape.area.dot(unpushed[owner]);
            match face.checked_sub(mesh.neighbour.len()).map(|at| self.problem.rules[0][at]) {
                None => {
                    operators.linear(face, own, shape.area.dot(unpushed[beyond]))
                        - operators.at_face(face, inverse) * push
                }
                Some(Rule::Mirror) => T::zero(),
                Some(Rule::Free | Rule::Normal | Rule::Backflow(_)) => own - inverse[owner] * push,
                Some(_) => shape.area.dot(self.velocity_at(beyond)) - inverse[owner] * push,
            }
        };
        mesh.owner.iter().enumerate().map(flux).collect()
    }

    #[inline(never)]
    pub fn gaps(&self) -> Gaps<T> {
        let (mesh, operators, model) = (&self.problem.mesh, &self.operators, self.problem.model);
        let viscosity: Vec<T> = (0..mesh.places()).map(|place| self.viscosity_at(place)).collect();
        let outflow = operators.outflow(&self.velocity, operators.scheme.velocity, &viscosity, self.flux);
        let (flux, mut momentum) = (self.fluxes(&self.inverse_diagonals(&viscosity, &outflow.weights)), outflow.totals);
        for (face, (shape, &owner)) in operators.geometry.faces.iter().zip(&mesh.owner).enumerate() {
            let mut stress = self.transposed_stress(mesh.beyond(face), shape.area);
            if let Some(&neighbour) = mesh.neighbour.get(face) {
                stress = stress + (self.transposed_stress(owner, shape.area) - stress) * shape.weight;
                momentum.iter_mut().zip(stress.parts).for_each(|(totals, part)| totals[neighbour] += part);
            }
            momentum.iter_mut().zip(stress.parts).for_each(|(totals, part)| totals[owner] -= part);
        }
        for (cell, (&gradient, &volume)) in self.pressure.gradients.iter().zip(&operators.geometry.volumes).enumerate()
        {
            momentum.iter_mut().zip((gradient * volume).parts).for_each(|(totals, part)| totals[cell] += part);
        }
        let flow = self.for_model();
        let eddy = (0..mesh.cells).map(|cell| model.eddy_viscosity(&flow, cell)).collect();
        Gaps { momentum, turbulence: model.balances(&flow, &self.eddy), eddy, flux }
    }
}
