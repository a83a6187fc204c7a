//! The twin: what the sdk asks of a physics.

use graytwin_sdk::abi::Feature;
use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{
    Breadth, Description, Field, Inputs, LinearMethod, Loss, Manifest, Physics, Probes, Real, ResidualPart, Result,
    Safeguards, Scheme, Setup, Solution, SolverOptions, Step,
};

use crate::equations::{Flow, FlowInputs};
use crate::gas::PropertySource;
use crate::observed::{self, FLUX, PRESSURE, Rows};
use crate::scheme::Discretization;
use crate::settings::Settings;
use crate::steady_flow::SteadyFlow;
use crate::{names, output};

/// Newton's. Each further three digits would cost an iterative solve, and not show in the gradient.
pub fn tolerance(iterates: bool) -> f64 {
    if iterates { 1e-8 } else { 1e-11 }
}

/// Continuation leaves a share of the start's own residual standing, so that the start solves the easiest problem.
pub fn continued<T: Real>(continuation: f64, [start, state]: [&[T]; 2], equations: impl Fn(&[T]) -> Vec<T>) -> Vec<T> {
    let mut residual = equations(state);
    if continuation < 1.0 {
        let at_start = equations(start).into_iter().map(|start| (1.0 - continuation) * start.value());
        residual.iter_mut().zip(at_start).for_each(|(entry, start)| *entry = *entry - start);
    }
    residual
}

impl Physics for SteadyFlow {
    type Settings = Settings;
    type Scheme = Discretization;

    fn manifest() -> Manifest {
        let summary = "steady flow with shape controls: 2-D or 3-D, laminar or turbulent, incompressible or of a gas";
        let mut manifest = Manifest::new("return-bend", env!("CARGO_PKG_VERSION"), summary);
        manifest.fields = names::FIELDS.map(|(_, name)| name.into()).into();
        manifest.fields.push(names::BUOYANT_PRESSURE.into());
        manifest.features = vec![Feature::JUDGED.into()];
        manifest
    }

    fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(Self, Description)> {
        crate::setup::open(solution, settings, setup)
    }

    fn propose(solution: &Solution) -> Option<Value> {
        crate::proposal::propose(solution)
    }

    fn rival(&self, reading: usize) -> Option<Self> {
        self.with_reading(reading)
    }

    /// The selection walks from scheme to scheme, and takes the trained parameters along.
    fn schemes(&self, breadth: Breadth, best: Option<&Discretization>, inputs: &impl Inputs<f64>) -> Vec<Scheme> {
        let values = best.map_or_else(|| self.parameters.start(), |best| self.parameters.values(best, inputs));
        self.candidates.schemes(breadth, best.copied(), &self.parameters, &values)
    }

    /// Only Newton's start, so it needs no derivatives.
    fn state_at<T: Real>(&self, scheme: &Discretization, _: usize, _: Option<&[T]>, inputs: &impl Inputs<T>) -> Vec<T> {
        let (problem, given, mut state) = (&self.problem, self.as_run(scheme, inputs), self.state.clone());
        if let Some((thermo, spread)) = problem.thermo(&given).zip(self.variations[PRESSURE]) {
            for (cell, row) in state.chunks_exact_mut(problem.width()).take(problem.mesh.cells).enumerate() {
                row[problem.mesh.dimensions..][..2].copy_from_slice(&thermo.start(cell, 0.01 * spread));
            }
        }
        T::constants(&state)
    }

    fn continues(&self, step: Step<'_, Discretization>, _: &[f64]) -> Result<bool> {
        Ok(step.index == 0)
    }

    fn residual<T: Real>(
        &self,
        step: Step<'_, Discretization>,
        old: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Vec<T> {
        if step.part == ResidualPart::Preconditioner {
            let upwind = step.scheme.upwind();
            let given = FlowInputs { scheme: &upwind, ..self.as_run(step.scheme, inputs) };
            return self.scaled(Flow::new(&self.problem, &given, new).preconditioner_residual(new));
        }
        let given = self.controlled(step.scheme, inputs);
        continued(step.continuation, [old, new], |state| self.equations(&given, state))
    }

    fn solver(&self, _: Option<&Discretization>) -> SolverOptions<'_, Discretization> {
        let split = || LinearMethod::FieldSplit(self.problem.stages(&self.scales));
        let mut options = SolverOptions::implicit(if self.iterates { split() } else { LinearMethod::Direct });
        (options.linear.block_size, options.newton.tolerance) = (2, tolerance(self.iterates));
        if self.iterates {
            options.linear.tape_parts = self.problem.tape_parts(&self.candidates.likeliest);
            options.narrow_tangents = Some(self);
        }
        // A gas's fluxes depend on its closures, so they cannot be inferred beforehand.
        options.is_steady = self.has_flux || self.problem.gas.is_none();
        options.safeguards = Some(self);
        options.probes = Some(self);
        options.places = Some(self);
        options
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
        let given = FlowInputs {
            closures: Some(inputs),
            ..problem.as_run(&self.candidates.likeliest, self.parameters.start())
        };
        problem.thermo(&given).iter().for_each(|thermo| rows.add_gas(thermo, &problem.gas_in_cells(&given, state)));
        rows.finish()
    }

    fn data_residual<T: Real>(
        &self,
        loss: Loss,
        scheme: Option<&Discretization>,
        _: usize,
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<Vec<T>>> {
        let mut rough = self.candidates.likeliest;
        rough.varying_viscosity = false;
        Some(self.data_residuals(&match scheme.filter(|_| loss != Loss::Start) {
            Some(scheme) => FlowInputs { source: PropertySource::Data, ..self.as_run(scheme, inputs) },
            None => FlowInputs {
                source: PropertySource::Rough,
                closures: Some(inputs),
                ..self.problem.as_run(&rough, self.parameters.start())
            },
        }))
    }

    fn final_objective<T: Real>(&self, scheme: &Discretization, state: &[T], inputs: &impl Inputs<T>) -> T {
        self.objective.of(&Flow::new(&self.problem, &self.controlled(scheme, inputs), state))
    }

    fn solution(&self, scheme: &Discretization, states: &[Vec<f64>], inputs: &impl Inputs<f64>) -> Solution {
        output::solution(
            self.template.clone(),
            &self.problem,
            &self.controlled(scheme, inputs),
            &states[states.len() - 1],
        )
    }
}

impl Safeguards<Discretization> for SteadyFlow {
    /// A gas's density or temperature changes by at most a fifth, and the turbulence stays positive.
    fn limit(&self, state: &[f64], update: &mut [f64]) {
        let (problem, width) = (&self.problem, self.problem.width());
        if problem.gas.is_some() {
            let cells = (problem.first_field() - 1..).step_by(width).take(problem.mesh.cells);
            let largest = cells.map(|at| (update[at] / state[at]).abs()).fold(0.0, f64::max);
            update.iter_mut().for_each(|change| *change /= (largest / 0.2).max(1.0));
        }
        for (row, changes) in state.chunks_exact(width).zip(update.chunks_exact_mut(width)).take(problem.mesh.cells) {
            (problem.first_field()..problem.first_scalar())
                .for_each(|at| changes[at] = changes[at].max(-0.8 * row[at]));
        }
    }
}

impl Probes for SteadyFlow {
    fn probe_count(&self) -> usize {
        self.problem.mesh.dimensions * self.problem.mesh.points.len()
    }

    fn control_derivatives(&self, derivatives: &[f64]) -> Vec<f64> {
        if self.iterates { self.controls.along_motions(self.problem.mesh.dimensions, derivatives) } else { Vec::new() }
    }

    fn probe_fields(&self, derivatives: &[f64]) -> Vec<Field> {
        output::sensitivities(&self.problem.mesh, &self.problem.geometry, derivatives)
    }
}
