//! The engine's coarse calls, answered from a physics.

use std::sync::atomic::{AtomicU64, Ordering};

use graytwin_abi::{
    Block, Breadth, Description, Error, Evaluation, Loss, Model, Place, Query, Result, Scheme, Sensitivity, Setup,
    Solution, Twin,
};

use crate::inputs::{Batch, PrimalInputs, Values};
use crate::nonlinear::Newton;
use crate::physics::{AnyPhysics, Equations};
use crate::stepping::defect::Defect;
use crate::stepping::march::March;
use crate::stepping::trajectory::{Event, Shared, Solved, Trajectory};
use crate::stepping::warm_start::WarmStarts;
use crate::stepping::{adjoint, seeds};

pub(crate) struct DerivedTwin {
    physics: Box<dyn AnyPhysics>,
    description: Description,
    /// The values of the description's controls, side by side.
    controls: Vec<f64>,
    memory: usize,
    /// See [`Twin::intervals_crossed`].
    crossed: AtomicU64,
    warm_starts: WarmStarts,
}

/// A model in the forms that a run needs.
struct Prepared<'a> {
    equations: &'a dyn Equations,
    inputs: PrimalInputs<'a>,
    has_memory: bool,
    correction: Correction,
}

/// How a call brings about [`Model::corrects_defect`].
enum Correction {
    None,
    /// At the run's own controls, to put an unsteady twin back on the data is to add its defect.
    Anchored,
    Added(Defect),
    /// The mismatch of a steady twin.
    FirstOrder,
}

fn owned(states: Vec<Shared>) -> Vec<Vec<f64>> {
    states.into_iter().map(Shared::unwrap_or_clone).collect()
}

/// The states at all frames of a march that has run and kept its events.
fn states(march: &March<'_>) -> Vec<Shared> {
    let mut states = vec![march.equations.state_at(0, None, march.inputs).into()];
    for event in march.events.iter().flatten() {
        if let Event::Frame { state, .. } = event {
            states.push(state.clone());
        }
    }
    states
}

/// Each step frees its vectors, and the next asks for as many. glibc hands such memory back to the system, and each page
/// then faults again, unless it has seen a larger block freed. This is the largest that it heeds. No page of it is touched.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(31 << 20)));
}

impl DerivedTwin {
    pub fn open(physics: Box<dyn AnyPhysics>, description: Description, setup: &Setup) -> Result<Box<dyn Twin>> {
        if description.intervals == 0 {
            return Err(Error::data("the run has one frame, and the twin needs at least two"));
        }
        keep_freed_memory();
        let controls = description.controls.iter().map(|control| control.value).collect();
        let (memory, (crossed, warm_starts)) = (setup.memory.unwrap_or(256 << 20), Default::default());
        Ok(Box::new(Self { physics, description, controls, memory, crossed, warm_starts }))
    }

    fn with_model<T>(&self, model: &Model, query: &Query, job: impl FnOnce(&Prepared<'_>) -> Result<T>) -> Result<T> {
        let unknown =
            |reading| Error::internal(format!("the plugin has no alternative model for its reading {reading}"));
        let alternative =
            model.reading.map(|reading| self.physics.alternative(reading).ok_or_else(|| unknown(reading)));
        let alternative = alternative.transpose()?;
        let equations = alternative.as_ref().unwrap_or(&self.physics).equations(&model.scheme)?;
        let correction = self.correction(&*equations, model, query)?;
        let values = &Values::new(model, &self.description, &self.controls, equations.probe_count())?;
        let inputs = PrimalInputs { values, ranges: &[] };
        job(&Prepared { equations: &*equations, inputs, has_memory: model.scheme.has_memory, correction })
    }

    fn correction(&self, equations: &dyn Equations, model: &Model, query: &Query) -> Result<Correction> {
        let is_steady = equations.settings().is_steady;
        let is_as_run = model.controls.as_ref().is_none_or(|controls| controls[..] == self.controls[..]);
        match query.loss {
            Some(Loss::Mismatch) if model.corrects_defect && is_steady => return Ok(Correction::FirstOrder),
            Some(_) => return Ok(Correction::None),
            None if !model.corrects_defect && !query.anchored => return Ok(Correction::None),
            None if !is_steady && (is_as_run || query.anchored) => return Ok(Correction::Anchored),
            None => {}
        }
        let mut as_run = model.clone();
        as_run.controls = None;
        let values = &Values::new(&as_run, &self.description, &self.controls, equations.probe_count())?;
        let inputs = PrimalInputs { values, ranges: &[] };
        if is_steady {
            return Ok(Correction::Added(Defect::of_steady(equations, &inputs)));
        }
        let prepared =
            Prepared { equations, inputs, has_memory: model.scheme.has_memory, correction: Correction::Anchored };
        let none = Trajectory::default();
        let march = self.march(&prepared, query, &[], Some(Vec::new()), (&none, None), Solved::new())?;
        Ok(Correction::Added(Defect::of_unsteady(equations, &prepared.inputs, march.events.as_deref().unwrap_or(&[]))))
    }

    /// Runs the twin. With `events` it can be undone, and with a `trajectory` followed.
    fn march<'a>(
        &'a self,
        &Prepared { equations, ref inputs, has_memory, ref correction }: &'a Prepared<'a>,
        query: &'a Query,
        batches: &'a [Batch<'a>],
        events: Option<Vec<Event>>,
        (followed, trajectory): (&'a Trajectory, Option<Trajectory>),
        warm_starts: Solved,
    ) -> Result<March<'a>> {
        let all = 0..self.description.intervals;
        let intervals = if query.intervals.is_empty() || query.loss.is_none() { all } else { query.intervals.clone() };
        if intervals.end > self.description.intervals {
            return Err(Error::internal("the query asks for intervals that the run does not have"));
        }
        let defect = if let Correction::Added(defect) = correction { Some(defect) } else { None };
        let mut march = March {
            equations,
            settings: equations.settings(),
            inputs,
            query,
            is_anchored: matches!(correction, Correction::Anchored),
            defect,
            is_first_order: matches!(correction, Correction::FirstOrder),
            batches,
            newton: Newton::new(equations, inputs, query.tolerates_unsolved),
            events,
            followed,
            trajectory,
            blocks: Vec::new(),
            warm_starts,
            solved: Solved::new(),
            objective: 0.0,
            memory: self.memory,
            kept: followed.bytes,
            spares: Vec::new(),
            most_spares: 0,
            crossed: &self.crossed,
        };
        march.newton.defect = defect.map_or(&[], Defect::residuals);
        march.run(intervals, has_memory)?;
        Ok(march)
    }

    /// If the run `leads` others and has implicit steps, it returns its trajectory.
    fn adjoint_along(
        &self,
        model: &Model,
        query: &Query,
        followed: &Trajectory,
        leads: bool,
    ) -> Result<(Sensitivity, Option<Trajectory>)> {
        self.with_model(model, query, |prepared @ Prepared { equations, inputs, .. }| {
            let batches = Batch::all(inputs.values, &query.directions)?;
            let trajectories = (followed, (leads && equations.settings().is_implicit).then(Trajectory::default));
            let warm_starts = self.warm_starts.take(model, query);
            let mut march = self.march(prepared, query, &[], Some(Vec::new()), trajectories, warm_starts)?;
            let trajectory = march.trajectory.take();
            let at_frames = (query.loss.is_none() && query.details).then(|| states(&march));
            let solution = |states: &[Vec<f64>]| equations.solution(states, inputs);
            let seeds = || seeds::by_states(&query.by_fields, owned(states(&march)), solution);
            let seeds = (query.loss.is_none() && !query.by_fields.is_empty()).then(seeds).transpose()?;
            let mut sensitivity = adjoint::reverse(march, &batches, seeds.as_deref())?;
            let by_probes = sensitivity.controls.split_off(self.description.controls.len());
            // Only now, when the steps and the solver have given their memory back.
            sensitivity.solution = at_frames.map(|states| solution(&owned(states)));
            sensitivity.solution.iter_mut().for_each(|it| it.fields.extend(equations.probe_fields(&by_probes)));
            Ok((sensitivity, trajectory))
        })
    }
}

impl Twin for DerivedTwin {
    fn description(&self) -> &Description {
        &self.description
    }

    fn schemes(&self, model: &Model, breadth: Breadth) -> Result<Vec<Scheme>> {
        // With a loss, no defect is computed.
        let query = Query::new(Loss::Truncation, 0..0);
        self.with_model(model, &query, |prepared| Ok(prepared.equations.schemes(breadth, &prepared.inputs)))
    }

    fn evaluate(&self, model: &Model, query: &Query) -> Result<Evaluation> {
        self.with_model(model, query, |prepared| {
            let (batches, none) = (Batch::all(prepared.inputs.values, &query.directions)?, Trajectory::default());
            let march = self.march(prepared, query, &batches, None, (&none, None), Solved::new())?;
            let mut evaluation = Evaluation::default();
            evaluation.objective = march.objective;
            (evaluation.blocks, evaluation.work) = (march.blocks, march.newton.done());
            let bytes: usize = march.solved.values().map(|state| size_of_val(&state[..])).sum();
            // An adjoint that reuses factors needs the Newton iterations that make them.
            if !query.is_rehearsal || march.settings.linear.reuses_factors {
                evaluation.guesses = march.solved.into_values().map(Into::into).collect();
            } else if bytes <= self.memory / self.description.intervals * query.intervals.len() {
                self.warm_starts.keep(model, query, march.solved);
            }
            Ok(evaluation)
        })
    }

    fn adjoint(&self, model: &Model, query: &Query) -> Result<Sensitivity> {
        Ok(self.adjoint_along(model, query, &Trajectory::default(), false)?.0)
    }

    fn adjoints(&self, jobs: &[(Model, Query)]) -> Vec<Result<Sensitivity>> {
        let mut followed = Trajectory::default();
        let run = |(at, (model, query)): (usize, &(Model, Query))| {
            let (sensitivity, trajectory) = self.adjoint_along(model, query, &followed, at == 0 && jobs.len() > 1)?;
            if let Some(trajectory) = trajectory {
                followed = trajectory;
            }
            Ok(sensitivity)
        };
        jobs.iter().enumerate().map(run).collect()
    }

    fn simulate(&self, model: &Model) -> Result<(Solution, f64)> {
        let (query, none) = (Query::default(), Trajectory::default());
        self.with_model(model, &query, |prepared| {
            let march = self.march(prepared, &query, &[], Some(Vec::new()), (&none, None), Solved::new())?;
            let (states, objective, note) = (states(&march), march.objective, march.newton.note_on_stalls());
            drop(march);
            let mut solution = prepared.equations.solution(&owned(states), &prepared.inputs);
            solution.notes.extend(note);
            Ok((solution, objective))
        })
    }

    fn locate(&self, block: &Block, rows: &[usize]) -> Result<Option<Place>> {
        Ok(self.physics.places().map(|places| places.locate(block, rows)))
    }

    fn intervals_crossed(&self) -> u64 {
        self.crossed.load(Ordering::Relaxed)
    }
}
