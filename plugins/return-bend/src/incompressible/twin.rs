//! The twin: what the sdk asks of a physics.

use graytwin_sdk::abi::Location;
use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{
    Breadth, Description, Field, Inputs, Loss, Manifest, Mesh, Parameter, Physics, Real, Result, Scheme, Setup,
    Solution, Step,
};

use super::conditions::Rule;
use super::controls::{Controls, node_areas};
use super::equations::{Flow, Gaps, Givens, Problem, RELAXATION, VISCOSITY};
use super::geometry::Geometry;
use super::objective::Objective;
use super::scheme::Discretization;
use super::turbulence::Balance;
use super::vector::Vector;
use crate::settings::Settings;

#[derive(Clone)]
pub struct IncompressibleFlow {
    pub problem: Problem,
    pub controls: Controls,
    pub objective: Objective,
    /// The state that the data gives, and its eddy viscosity on each boundary face.
    pub state: Vec<f64>,
    pub wall_eddy: Vec<f64>,
    /// For each unknown: the size of its equation's terms, and its field's variation.
    pub scales: Vec<f64>,
    pub variations: Vec<f64>,
    /// For each unknown, the scaled residual past which its cell counts as one that the solver left unsettled.
    pub outliers: Vec<f64>,
    /// Whether such cells keep their residual as a source.
    pub keeps_outliers: bool,
    /// The scaled residuals of a run that has converged, or else zeros. Taken as sources, they save a factorization.
    pub leftovers: Vec<f64>,
    pub named: Discretization,
    /// Whether the config leaves the convection and the correction open.
    pub open_choices: (bool, bool),
    /// With their starting values.
    pub parameters: Vec<Parameter>,
    /// The run, to be filled with the twin's values.
    pub template: Solution,
}

/// The residuals in the order of the state, not yet scaled. Mass is balanced with the fluxes `passing`.
pub fn in_order<T: Real>(problem: &Problem, state: &[T], gaps: &Gaps<T>, passing: &[T]) -> Vec<T> {
    let (mesh, width, last) = (&problem.mesh, problem.width(), problem.unknowns() - 1);
    // A spare unknown stays zero.
    let mut rows = state.to_vec();
    for (cell, row) in rows.chunks_exact_mut(width).take(mesh.cells).enumerate() {
        (0..mesh.dimensions).for_each(|axis| row[axis] = gaps.momentum[axis][cell]);
        row[mesh.dimensions] = T::zero();
        for (at, balances) in gaps.turbulence.iter().enumerate() {
            let (Balance::Transported(gap, _) | Balance::Set(gap)) = balances[cell];
            row[mesh.dimensions + 1 + at] = gap;
        }
        if !gaps.turbulence.is_empty() {
            row[last] -= gaps.eddy[cell];
        }
    }
    for (face, &flux) in passing.iter().enumerate() {
        rows[width * mesh.owner[face] + mesh.dimensions] += flux;
        mesh.neighbour.get(face).into_iter().for_each(|&cell| rows[width * cell + mesh.dimensions] -= flux);
        rows[width * mesh.cells + face] -= gaps.flux[face];
    }
    rows
}

/// The observed field of an unknown; `None` for a spare one. The components of the velocity are one field.
pub fn field_of(problem: &Problem, unknown: usize) -> Option<usize> {
    let (mesh, at) = (&problem.mesh, unknown % problem.width());
    match unknown < problem.width() * mesh.cells {
        true => (at < problem.unknowns()).then(|| (at + 1).saturating_sub(mesh.dimensions)),
        false => Some(problem.unknowns() + 1 - mesh.dimensions),
    }
}

impl IncompressibleFlow {
    fn givens<T: Real>(&self, inputs: &impl Inputs<T>) -> Givens<T> {
        self.controls.givens(&self.problem.mesh, self.parameters.len(), inputs)
    }

    /// Mass takes the interpolated flux, not the unknown one, so that it has the pressure on its diagonal.
    fn equations<T: Real>(&self, scheme: &Discretization, givens: &Givens<T>, state: &[T]) -> Vec<T> {
        let gaps = Flow::new(&self.problem, scheme, givens, state).gaps();
        in_order(&self.problem, state, &gaps, &gaps.flux)
            .into_iter()
            .zip(&self.scales)
            .map(|(gap, &scale)| gap / scale)
            .collect()
    }

    /// The run's own mesh and pressures, with these parameters.
    fn as_run<T: Real>(&self, parameters: Vec<T>) -> Givens<T> {
        let mesh = &self.problem.mesh;
        let nodes = mesh.points.iter().map(|&point| Vector::constant(mesh.dimensions, point)).collect();
        Givens { nodes, parameters, pressure_rises: Vec::new() }
    }

    /// The scaled residuals of the data.
    pub fn of_data<T: Real>(&self, scheme: &Discretization, parameters: Vec<T>) -> Vec<T> {
        self.equations(scheme, &self.as_run(parameters), &T::constants(&self.state))
    }

    fn by_field<T>(&self, rows: impl IntoIterator<Item = T>) -> Vec<Vec<T>> {
        let mut fields: Vec<Vec<T>> =
            (0..self.problem.unknowns() + 2 - self.problem.mesh.dimensions).map(|_| Vec::new()).collect();
        for (unknown, row) in rows.into_iter().enumerate() {
            if let Some(field) = field_of(&self.problem, unknown) {
                fields[field].push(row);
            }
        }
        fields
    }

    fn offer(&self, discretization: Discretization, parameters: &[Parameter]) -> Scheme {
        let (model, is_fitted) = (self.problem.model, parameters[VISCOSITY..].iter().any(|it| it.low < it.high));
        let constants = if is_fitted { "fitted" } else { "given" };
        let name = format!("{} with {constants} constants, {}", model.name(), discretization.name(model.fields()));
        let mut scheme = Scheme::new(name, (discretization, is_fitted));
        scheme.parameters = parameters.to_vec();
        scheme
    }
}

impl Physics for IncompressibleFlow {
    type Settings = Settings;
    /// With whether the constants are fitted.
    type Scheme = (Discretization, bool);

    fn manifest() -> Manifest {
        crate::manifest()
    }

    fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(Self, Description)> {
        super::setup::open(solution, settings, setup)
    }

    fn propose(solution: &Solution) -> Option<Value> {
        Some(super::setup::propose(solution))
    }

    /// The one other reading solves the equations in every cell.
    fn rival(&self, _: usize) -> Option<Self> {
        Some(Self { keeps_outliers: false, ..self.clone() })
    }

    /// The constants as they are given come first, so that rounding alone does not move them.
    fn schemes(&self, breadth: Breadth, best: Option<&Self::Scheme>, inputs: &impl Inputs<f64>) -> Vec<Scheme> {
        let (mut given, mut fitted) = (self.parameters.clone(), self.parameters.clone());
        given[VISCOSITY..]
            .iter_mut()
            .for_each(|parameter| (parameter.low, parameter.high) = (parameter.value, parameter.value));
        let &(leader, is_fitted) = best.unwrap_or(&(self.named, false));
        if best.is_some() {
            fitted.iter_mut().enumerate().for_each(|(index, parameter)| parameter.value = inputs.parameter(index));
            given[RELAXATION].value = fitted[RELAXATION].value;
        }
        let mut schemes = vec![self.offer(leader, &given), self.offer(leader, &fitted)];
        let others = leader.neighbours(self.open_choices, self.problem.model.fields().len());
        schemes.extend(others.into_iter().map(|other| self.offer(other, if is_fitted { &fitted } else { &given })));
        schemes.truncate(if breadth == Breadth::All { usize::MAX } else { 0 });
        schemes
    }

    fn state_at<T: Real>(&self, _: &Self::Scheme, _: usize, _: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
        T::constants(&self.state)
    }

    fn continues(&self, step: Step<'_, Self::Scheme>, _: &[f64]) -> Result<bool> {
        Ok(step.index == 0)
    }

    fn is_implicit(&self, _: &Self::Scheme) -> bool {
        true
    }

    /// Continuation leaves a share of the start's own residual standing, so that the start solves the easiest problem.
    fn residual<T: Real>(&self, step: Step<'_, Self::Scheme>, _: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        let (scheme, givens) = (&step.scheme.0, self.givens(inputs));
        let mut residual = self.equations(scheme, &givens, new);
        let mut kept = T::constants(&self.leftovers);
        if self.keeps_outliers {
            let gaps = self.of_data(scheme, givens.parameters.clone()).into_iter().zip(&self.outliers);
            kept = gaps.map(|(gap, &bound)| if gap.value().abs() > bound { gap } else { T::zero() }).collect();
        }
        if step.continuation < 1.0 {
            let at_start = self.equations(scheme, &givens, &T::constants(&self.state));
            let left = 1.0 - step.continuation;
            kept.iter_mut()
                .zip(at_start)
                .for_each(|(kept, start)| *kept = *kept * step.continuation + left * start.value());
        }
        residual.iter_mut().zip(kept).for_each(|(entry, kept)| *entry -= kept);
        residual
    }

    fn block_size(&self) -> usize {
        2
    }

    fn tolerance(&self) -> f64 {
        1e-11
    }

    /// The turbulence stays positive.
    fn limit_update(&self, state: &[f64], update: &mut [f64]) {
        let (problem, width) = (&self.problem, self.problem.width());
        for (row, changes) in state.chunks_exact(width).zip(update.chunks_exact_mut(width)).take(problem.mesh.cells) {
            (problem.mesh.dimensions + 1..problem.unknowns())
                .for_each(|at| changes[at] = changes[at].max(-0.8 * row[at]));
        }
    }

    fn misfit<T: Real>(&self, _: usize, state: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        self.by_field(
            state
                .iter()
                .zip(&self.state)
                .zip(&self.variations)
                .map(|((&twin, &data), &variation)| (twin - data) / variation),
        )
    }

    /// Outliers count by their logarithm. The walls' eddy viscosity stands with that of the cells.
    fn data_residual<T: Real>(
        &self,
        _: Loss,
        scheme: Option<&Self::Scheme>,
        _: usize,
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<Vec<T>>> {
        let (problem, state) = (&self.problem, T::constants(&self.state));
        let givens = self.as_run((0..self.parameters.len()).map(|index| inputs.parameter(index)).collect());
        let flow = Flow::new(problem, &scheme?.0, &givens, &state);
        let tempered = |((gap, &scale), &bound): ((T, &f64), &f64)| {
            let ratio = gap.value() / (scale * bound);
            gap.chain(bound * ratio.asinh(), 1.0 / (scale * ratio.hypot(1.0)))
        };
        let rows = in_order(problem, &state, &flow.gaps(), flow.flux);
        let mut fields = self.by_field(rows.into_iter().zip(&self.scales).zip(&self.outliers).map(tempered));
        let (rules, eddy) = (&problem.rules[problem.rules.len() - 1], fields.len() - 2);
        for ((&twin, &data), rule) in flow.eddy[problem.mesh.cells..].iter().zip(&self.wall_eddy).zip(rules) {
            let is_law = matches!(rule, Rule::LogLaw | Rule::VelocityLogLaw | Rule::Spalding);
            fields[eddy].extend(is_law.then(|| (twin - data) / (data + self.parameters[VISCOSITY].value)));
        }
        Some(fields)
    }

    fn final_objective<T: Real>(&self, scheme: &Self::Scheme, state: &[T], inputs: &impl Inputs<T>) -> T {
        self.objective.of(&Flow::new(&self.problem, &scheme.0, &self.givens(inputs), state))
    }

    fn probes(&self) -> usize {
        self.problem.mesh.dimensions * self.problem.mesh.points.len()
    }

    fn sensitivity_fields(&self, derivatives: &[f64]) -> Vec<Field> {
        let (mesh, dimensions) = (&self.problem.mesh, self.problem.mesh.dimensions);
        let mut on_walls = vec![0.0; mesh.points.len()];
        for (node, area) in node_areas(mesh, &Geometry::new(mesh, &mesh.nodes()), mesh.walls().flatten()) {
            let by_node = Vector::from_fn(dimensions, |axis| derivatives[dimensions * node + axis]);
            on_walls[node] = area.dot(by_node) / area.dot(area).max(1e-300);
        }
        let mut fields = vec![
            Field::new("node_sensitivity", vec![derivatives.to_vec()]),
            Field::new("wall_sensitivity", vec![on_walls]),
        ];
        fields.iter_mut().for_each(|field| field.location = Location::Point);
        fields[0].components = dimensions;
        fields
    }

    fn solution(&self, scheme: &Self::Scheme, states: &[Vec<f64>], inputs: &impl Inputs<f64>) -> Solution {
        let (mesh, givens, mut solution) = (&self.problem.mesh, self.givens(inputs), self.template.clone());
        let flow = Flow::new(&self.problem, &scheme.0, &givens, &states[states.len() - 1]);
        match &mut solution.mesh {
            Mesh::Polygons(plane) => {
                plane.points = givens.nodes.iter().map(|node| [node.parts[0], node.parts[1]]).collect()
            }
            Mesh::Polyhedra(solid) => solid.points = givens.nodes.iter().map(|node| node.parts).collect(),
            _ => {}
        }
        for field in &mut solution.fields {
            let transported = self.problem.model.fields().iter().position(|name| *name == field.name);
            let parts: Vec<&[f64]> = match (field.name.as_str(), transported) {
                ("U", _) => flow.velocity.iter().map(|component| &component.values[..]).collect(),
                ("p", _) => vec![&flow.pressure.values],
                (_, Some(at)) => vec![&flow.fields[at].values],
                ("nut", _) => vec![&flow.eddy],
                _ => {
                    field.frames = vec![flow.flux.iter().map(|flux| flux * mesh.depth).collect()];
                    continue;
                }
            };
            let at = |places: std::ops::Range<usize>| {
                places.flat_map(|place| parts.iter().map(move |part| part[place])).collect()
            };
            field.frames = vec![at(0..mesh.cells)];
            for (on, patch) in field.boundary.iter_mut().zip(&mesh.patches) {
                let first = mesh.cells + patch.faces.start - mesh.neighbour.len();
                on.values = at(first..first + patch.faces.len());
            }
        }
        solution
    }
}
