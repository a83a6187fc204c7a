//! The twin: what the sdk asks of a physics.

use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{
    Breadth, Description, Field, Inputs, Loss, Manifest, Physics, Real, Result, Scheme, Setup, Solution, Stage, Step,
};

use crate::boundaries::Boundaries;
use crate::controls::Controls;
use crate::equations::{Flow, Givens, Problem};
use crate::gas::Source;
use crate::objective::Objective;
use crate::observed::{self, EDDY, ENERGY, FLUX, PRESSURE, Rows, TEMPERATURE, VELOCITY, Variations};
use crate::outliers::Outliers;
use crate::parameters::{Parameters, VISCOSITY};
use crate::scheme::{Discretization, Offer};
use crate::settings::Settings;
use crate::{output, readings};

/// Where the output has no fluxes, so many passes find them.
const FLUX_PASSES: usize = 4;

#[derive(Clone)]
pub struct SteadyFlow {
    pub problem: Problem,
    pub controls: Controls,
    pub objective: Objective,
    /// The state that the data gives, whether its fluxes are the output's, and its eddy viscosity on each boundary face.
    pub state: Vec<f64>,
    pub has_flux: bool,
    pub wall_eddy: Vec<f64>,
    /// The size of each equation's terms.
    pub scales: Vec<f64>,
    pub variations: Variations,
    pub outliers: Outliers,
    /// Those of the readings from [`readings::BOUNDARIES`] on.
    pub other_boundaries: Vec<Boundaries>,
    pub offer: Offer,
    pub parameters: Parameters,
    /// The run, to be filled with the twin's values.
    pub template: Solution,
    pub iterates: bool,
}

impl SteadyFlow {
    /// With the run's own controls.
    fn as_run<'a, T: Real>(&self, scheme: &'a Discretization, inputs: &'a impl Inputs<T>) -> Givens<'a, T> {
        Givens { closures: Some(inputs), ..self.problem.as_run(scheme, self.parameters.values(scheme, inputs)) }
    }

    fn givens<'a, T: Real>(&self, scheme: &'a Discretization, inputs: &'a impl Inputs<T>) -> Givens<'a, T> {
        let mut givens = self.as_run(scheme, inputs);
        self.controls.apply(&self.problem.mesh, inputs, &mut givens);
        givens
    }

    fn scaled<T: Real>(&self, rows: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        rows.zip(&self.scales).map(|(row, &scale)| row / scale)
    }

    /// Mass takes the interpolated flux, not the unknown one, so that it has the pressure on its diagonal.
    #[inline(never)]
    pub fn equations<T: Real>(&self, givens: &Givens<'_, T>, state: &[T]) -> Vec<T> {
        let flow = Flow::new(&self.problem, givens, state);
        let weights = flow.weights();
        let fluxes = flow.fluxes(&weights);
        let flux_gaps = flow.flux.iter().zip(&fluxes).map(|(&unknown, &interpolated)| unknown - interpolated);
        self.scaled(flow.balances(state, &weights, &fluxes).into_iter().chain(flux_gaps)).collect()
    }

    /// The data's own residuals. The walls' eddy viscosity stands with that of the cells.
    #[inline(never)]
    fn of_data<T: Real>(&self, givens: &Givens<'_, T>) -> Vec<Vec<T>> {
        let (problem, state, mut rows) = (&self.problem, T::constants(&self.state), Rows::new(&self.variations));
        let (fluid, is_rough) = (problem.fluid(givens), givens.source == Source::Rough);
        if let Some(fluid) = fluid.as_ref().filter(|it| is_rough && it.model.data.pressure_and_enthalpy(0).is_some()) {
            fluid.compare(&[], &mut rows);
            return rows.finish();
        }
        let mut flow = Flow::new(problem, givens, &state);
        fluid.iter().for_each(|fluid| fluid.compare(&flow.gas[..problem.mesh.cells], &mut rows));
        for _ in (0..FLUX_PASSES).filter(|_| !self.has_flux && !is_rough) {
            flow.flux = flow.fluxes(&flow.weights());
        }
        let weights = flow.weights();
        let fluxes = if self.has_flux && !is_rough { flow.fluxes(&weights) } else { Vec::new() };
        let flux_gaps = flow.flux.iter().zip(fluxes).map(|(&data, interpolated)| data - interpolated);
        let gaps = self.scaled(flow.balances(&state, &weights, &flow.flux).into_iter().chain(flux_gaps));
        // A rough balance is worth having only where it is the one source of a closure.
        let is_telling = |equation: usize, field: usize| {
            problem.gas.as_ref().filter(|_| is_rough).is_none_or(|gas| {
                let tells = matches!(field, ENERGY | TEMPERATURE) || (field == VELOCITY && gas.laws.by_energy);
                tells && gas.is_interior[equation / problem.width()]
            })
        };
        for (equation, (gap, field)) in gaps.zip(observed::fields(problem, true)).enumerate() {
            if let Some(field) = field.filter(|&field| is_telling(equation, field)) {
                rows.add(field, self.outliers.tempered(equation, gap));
            }
        }
        let viscosity = self.parameters.start::<f64>()[VISCOSITY];
        for (at, _) in problem.boundaries.eddy.iter().enumerate().filter(|(_, rule)| rule.is_wall_law() && !is_rough) {
            let (place, data) = (problem.mesh.cells + at, self.wall_eddy[at]);
            let density = problem
                .gas
                .as_ref()
                .map_or(1.0, |gas| gas.data.density[problem.mesh.owner[problem.mesh.face_at(place)]]);
            rows.add(EDDY, (flow.eddy[place] - data) / (data + viscosity / density));
        }
        rows.finish()
    }
}

impl Physics for SteadyFlow {
    type Settings = Settings;
    type Scheme = Discretization;

    fn manifest() -> Manifest {
        let summary = "steady flow with shape controls: 2-D or 3-D, laminar or turbulent, incompressible or of a gas";
        let mut manifest = Manifest::new("return-bend", env!("CARGO_PKG_VERSION"), summary);
        let fields = ["U", "p", "T", "rho", "h", "E", "phi", "nut", "alphat", "k", "epsilon", "omega", "nuTilda"];
        manifest.fields = fields.map(String::from).to_vec();
        manifest
    }

    fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(Self, Description)> {
        crate::setup::open(solution, settings, setup)
    }

    fn propose(solution: &Solution) -> Option<Value> {
        crate::setup::propose(solution)
    }

    fn rival(&self, reading: usize) -> Option<Self> {
        let mut rival = self.clone();
        match reading {
            readings::AT_THE_DATA => rival.outliers.keeps_all = true,
            _ => rival.problem.boundaries = self.other_boundaries.get(reading - readings::BOUNDARIES)?.clone(),
        }
        Some(rival)
    }

    /// The race walks from scheme to scheme, and takes the trained parameters along.
    fn schemes(&self, breadth: Breadth, best: Option<&Discretization>, inputs: &impl Inputs<f64>) -> Vec<Scheme> {
        let values = best.map_or_else(|| self.parameters.start(), |best| self.parameters.values(best, inputs));
        self.offer.schemes(breadth, best.copied(), &self.parameters, &values)
    }

    /// Only Newton's start, so it needs no derivatives.
    fn state_at<T: Real>(&self, scheme: &Discretization, _: usize, _: Option<&[T]>, inputs: &impl Inputs<T>) -> Vec<T> {
        let (problem, givens, mut state) = (&self.problem, self.as_run(scheme, inputs), self.state.clone());
        if let Some((fluid, spread)) = problem.fluid(&givens).zip(self.variations[PRESSURE]) {
            for (cell, row) in state.chunks_exact_mut(problem.width()).take(problem.mesh.cells).enumerate() {
                row[problem.mesh.dimensions..][..2].copy_from_slice(&fluid.start(cell, 0.01 * spread));
            }
        }
        T::constants(&state)
    }

    fn continues(&self, step: Step<'_, Discretization>, _: &[f64]) -> Result<bool> {
        Ok(step.index == 0)
    }

    fn is_implicit(&self, _: &Discretization) -> bool {
        true
    }

    /// Continuation leaves a share of the start's own residual standing, so that the start solves the easiest problem.
    fn residual<T: Real>(
        &self,
        step: Step<'_, Discretization>,
        old: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Vec<T> {
        let givens = self.givens(step.scheme, inputs);
        let mut residual = self.equations(&givens, new);
        let sources = self.outliers.sources(self.offer.is_named(step.scheme), || {
            self.equations(&self.as_run(step.scheme, inputs), &T::constants(&self.state))
        });
        residual.iter_mut().zip(sources).for_each(|(entry, source)| *entry -= source * step.continuation);
        if step.continuation < 1.0 {
            let at_start =
                self.equations(&givens, old).into_iter().map(|start| (1.0 - step.continuation) * start.value());
            residual.iter_mut().zip(at_start).for_each(|(entry, start)| *entry = *entry - start);
        }
        residual
    }

    fn block_size(&self) -> usize {
        2
    }

    fn solves_iteratively(&self) -> bool {
        self.iterates
    }

    fn stages(&self) -> Vec<Stage> {
        if self.iterates { self.problem.stages(&self.scales) } else { Vec::new() }
    }

    fn sketch<T: Real>(&self, step: Step<'_, Discretization>, _: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        let upwind = step.scheme.upwind();
        let givens = Givens { scheme: &upwind, ..self.as_run(step.scheme, inputs) };
        self.scaled(Flow::new(&self.problem, &givens, new).sketch(new).into_iter()).collect()
    }

    fn tape_parts(&self) -> usize {
        if self.iterates { self.problem.tape_parts() } else { 1 }
    }

    /// Each further three digits would cost an iterative solve, and not show in the gradient.
    fn tolerance(&self) -> f64 {
        if self.iterates { 1e-8 } else { 1e-11 }
    }

    /// A gas's density or temperature changes by at most a fifth, and the turbulence stays positive.
    fn limit_update(&self, state: &[f64], update: &mut [f64]) {
        let (problem, width) = (&self.problem, self.problem.width());
        if problem.gas.is_some() {
            let cells = (problem.first_field() - 1..).step_by(width).take(problem.mesh.cells);
            let largest = cells.map(|at| (update[at] / state[at]).abs()).fold(0.0, f64::max);
            update.iter_mut().for_each(|change| *change /= (largest / 0.2).max(1.0));
        }
        for (row, changes) in state.chunks_exact(width).zip(update.chunks_exact_mut(width)).take(problem.mesh.cells) {
            (problem.first_field()..problem.unknowns()).for_each(|at| changes[at] = changes[at].max(-0.8 * row[at]));
        }
    }

    fn misfit<T: Real>(&self, _: usize, state: &[T], inputs: &impl Inputs<T>) -> Vec<Vec<T>> {
        let (problem, mut rows) = (&self.problem, Rows::new(&self.variations));
        for (at, field) in observed::fields(problem, false).enumerate() {
            match field {
                Some(FLUX) => rows.add(FLUX, (state[at] - self.state[at]) / self.scales[at]),
                Some(field) => rows.add_gap(field, state[at] - self.state[at]),
                None => {}
            }
        }
        // What is compared depends on no parameter.
        let givens = Givens { closures: Some(inputs), ..problem.as_run(&self.offer.named, self.parameters.start()) };
        problem.fluid(&givens).iter().for_each(|fluid| fluid.compare(&problem.gas_in_cells(&givens, state), &mut rows));
        rows.finish()
    }

    fn data_residual<T: Real>(
        &self,
        loss: Loss,
        scheme: Option<&Discretization>,
        _: usize,
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<Vec<T>>> {
        let mut rough = self.offer.named;
        rough.varying_viscosity = false;
        Some(self.of_data(&match scheme.filter(|_| loss != Loss::Start) {
            Some(scheme) => Givens { source: Source::Data, ..self.as_run(scheme, inputs) },
            None => Givens {
                source: Source::Rough,
                closures: Some(inputs),
                ..self.problem.as_run(&rough, self.parameters.start())
            },
        }))
    }

    fn final_objective<T: Real>(&self, scheme: &Discretization, state: &[T], inputs: &impl Inputs<T>) -> T {
        self.objective.of(&Flow::new(&self.problem, &self.givens(scheme, inputs), state))
    }

    fn probes(&self) -> usize {
        self.problem.mesh.dimensions * self.problem.mesh.points.len()
    }

    fn through_probes(&self, derivatives: &[f64]) -> Vec<f64> {
        if self.iterates { self.controls.along_motions(self.problem.mesh.dimensions, derivatives) } else { Vec::new() }
    }

    fn sensitivity_fields(&self, derivatives: &[f64]) -> Vec<Field> {
        output::sensitivities(&self.problem, derivatives)
    }

    fn solution(&self, scheme: &Discretization, states: &[Vec<f64>], inputs: &impl Inputs<f64>) -> Solution {
        output::solution(self.template.clone(), &self.problem, &self.givens(scheme, inputs), &states[states.len() - 1])
    }
}
