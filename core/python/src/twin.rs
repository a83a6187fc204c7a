//! A trained twin.

use std::sync::Arc;

use graytwin::commands;
use graytwin_abi::{Model, Query};
use graytwin_study::own_objective::OwnObjective;
use graytwin_study::study::{Fitted, Study};
use graytwin_study::{Failure, Result};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use serde_json::{Value, json};

use crate::arrays::{self, ShownRun};
use crate::job::{Job, Said, said};
use crate::worker::Worker;

#[pyclass(frozen, module = "graytwin._native")]
pub struct Twin {
    trained: Arc<(Study, Fitted)>,
    worker: Worker,
}

fn model(study: &Study, fitted: &Fitted, controls: Vec<f64>) -> Model {
    let mut model = fitted.trained().model_for(study.twin().description());
    model.controls = Some(controls.into());
    model
}

impl Twin {
    /// `work` gets the study's own twin, or that with `objective`.
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        objective: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce(&Study, &Fitted, &dyn graytwin_abi::Twin) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (trained, is_own) = (self.trained.clone(), objective.is_some());
        // A stop is for good, and the twin is to outlast Ctrl-C.
        self.worker.run(py, objective, &|| (), move |ask| {
            let (study, fitted) = &*trained;
            match is_own {
                true => work(study, fitted, &OwnObjective::new(study.twin(), ask)),
                false => work(study, fitted, study.twin()),
            }
        })
    }
}

#[pymethods]
impl Twin {
    #[new]
    fn stored_or_trained(py: Python<'_>, job: Job) -> PyResult<Self> {
        let (trained, worker) = job.run_and_keep_worker(py, |request, host| {
            let study = Study::of(request, &host.context)?;
            study.stored_or_trained().map(|fitted| Arc::new((study, fitted)))
        })?;
        Ok(Self { trained, worker })
    }

    fn description(&self) -> String {
        let (study, fitted) = &*self.trained;
        let trained = fitted.trained();
        let closures: Value = trained.closures.iter().map(|closure| json!(closure.spec)).collect();
        let controls = &study.twin().description().controls;
        let (plugin, scheme) = (&study.plugin.manifest.name, &trained.scheme.name);
        json!({"plugin": plugin, "scheme": scheme, "controls": controls, "closures": closures}).to_string()
    }

    /// With the report's page.
    fn gradient(&self, py: Python<'_>, objective: Option<Bound<'_, PyAny>>) -> PyResult<(Said, Option<String>)> {
        self.run(py, objective.as_ref(), |study, fitted, twin| {
            let gradient = study.gradient_through(twin, fitted)?;
            let (draft, page) = commands::gradient::draft(study, twin.description(), fitted, &gradient)?;
            Ok((said(draft.finish()), page))
        })
    }

    fn value_and_gradient<'py>(
        &self,
        py: Python<'py>,
        controls: &[u8],
        objective: Option<Bound<'_, PyAny>>,
    ) -> PyResult<(f64, Bound<'py, PyByteArray>)> {
        let controls = arrays::numbers(controls);
        let found = self.run(py, objective.as_ref(), |study, fitted, twin| {
            let found = twin
                .adjoint(&model(study, fitted, controls), &Query::default())
                .map_err(|error| study.explain(error))?;
            match found.value.is_finite() && found.controls.iter().all(|slope| slope.is_finite()) {
                true => Ok(found),
                false => Err(Failure::of(graytwin_abi::Error::diverged("the objective or its gradient is not finite"))),
            }
        })?;
        Ok((found.value, arrays::bytes(py, found.controls.iter())))
    }

    fn simulate<'py>(&self, py: Python<'py>, controls: &[u8]) -> PyResult<(ShownRun<'py>, f64)> {
        let controls = arrays::numbers(controls);
        let (solution, objective) = self.run(py, None, |study, fitted, twin| {
            twin.simulate(&model(study, fitted, controls)).map_err(|error| study.explain(error))
        })?;
        Ok((arrays::shown(py, solution), objective))
    }

    /// `states` holds the closure's arguments at `count` points, one point after another.
    fn closure<'py>(
        &self,
        py: Python<'py>,
        index: usize,
        states: &[u8],
        count: usize,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let (closure, states) = (self.trained.1.trained().closures.get(index), arrays::numbers(states));
        let closure = closure.filter(|closure| closure.spec.arguments.len().checked_mul(count) == Some(states.len()));
        let closure = closure.ok_or_else(|| PyValueError::new_err("no closure takes these arguments"))?;
        let width = closure.spec.arguments.len();
        let values: Vec<f64> =
            py.detach(|| (0..count).map(|at| closure.value(&states[at * width..][..width])).collect());
        Ok(arrays::bytes(py, &values))
    }
}
