//! The engine's coarse calls, answered from a [`Physics`].

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use graytwin_abi::{
    Breadth, Description, Error, Evaluation, Model, Query, Result, Scheme, Sensitivity, Solution, Twin,
};
use serde::Deserialize;

use crate::inputs::Plain;
use crate::march::March;
use crate::newton::Newton;
use crate::physics::Physics;
use crate::record::{Event, Shared, Trail};
use crate::rehearsal::Rehearsal;
use crate::tangent::Batch;
use crate::{adjoint, seeds};

pub(crate) struct DerivedTwin<P> {
    pub physics: P,
    pub description: Description,
    /// The values of the description's controls, side by side.
    pub controls: Vec<f64>,
    pub memory: usize,
    /// See [`Twin::intervals_crossed`].
    pub crossed: AtomicU64,
    pub rehearsal: Rehearsal,
}

/// A model in the forms that a run needs.
struct Prepared<P: Physics> {
    scheme: Option<P::Scheme>,
    has_memory: bool,
    plain: Plain,
    /// The physics of [`Model::reading`].
    rival: Option<P>,
}

fn owned(states: Vec<Shared>) -> Vec<Vec<f64>> {
    states.into_iter().map(Shared::unwrap_or_clone).collect()
}

impl<P: Physics> DerivedTwin<P> {
    fn prepare(&self, model: &Model) -> Result<Prepared<P>> {
        let Scheme { name, settings, has_memory, .. } = &model.scheme;
        let scheme = (!name.is_empty()).then(|| P::Scheme::deserialize(settings)).transpose();
        let scheme =
            scheme.map_err(|error| Error::internal(format!("the plugin has no scheme \"{name}\": {error}")))?;
        let unknown = |reading| Error::internal(format!("the plugin has no rival twin for its reading {reading}"));
        let rival = model.reading.map(|reading| self.physics.rival(reading).ok_or_else(|| unknown(reading)));
        Ok(Prepared {
            rival: rival.transpose()?,
            scheme,
            has_memory: *has_memory,
            plain: Plain::new(model, &self.description, &self.controls, self.physics.probes())?,
        })
    }

    /// The states at all frames of a march that has run and kept its events.
    fn states(march: &March<'_, P>) -> Result<Vec<Shared>> {
        let mut states = vec![march.physics.state_at(march.scheme()?, 0, None, march.plain).into()];
        for event in march.events.iter().flatten() {
            if let Event::Frame { state, .. } = event {
                states.push(state.clone());
            }
        }
        Ok(states)
    }

    /// Runs the twin. With `events` it can be undone, and with a `trail` followed. Newton's method starts from any
    /// `rehearsed` states.
    fn march<'a>(
        &'a self,
        prepared: &'a Prepared<P>,
        query: &'a Query,
        batches: &'a [Batch<'a>],
        events: Option<Vec<Event>>,
        (followed, trail): (&'a Trail, Option<Trail>),
        rehearsed: BTreeMap<(usize, usize), Vec<f64>>,
    ) -> Result<March<'a, P>> {
        let all = 0..self.description.intervals;
        let intervals = if query.intervals.is_empty() || query.loss.is_none() { all } else { query.intervals.clone() };
        if intervals.end > self.description.intervals {
            return Err(Error::internal("the query asks for intervals that the run does not have"));
        }
        let mut march = March {
            physics: prepared.rival.as_ref().unwrap_or(&self.physics),
            scheme: prepared.scheme.as_ref(),
            plain: &prepared.plain,
            query,
            batches,
            newton: Newton::new(query.tolerates_unsolved),
            events,
            followed,
            trail,
            blocks: Vec::new(),
            rehearsed,
            solved: Vec::new(),
            objective: 0.0,
            memory: self.memory,
            kept: followed.bytes,
            spares: Vec::new(),
            most_spares: 0,
            crossed: &self.crossed,
        };
        march.run(intervals, prepared.has_memory)?;
        Ok(march)
    }

    /// Whether a rehearsal's states fit into its intervals' share of the memory.
    fn has_room_for(&self, query: &Query, solved: &[((usize, usize), Vec<f64>)]) -> bool {
        let bytes: usize = solved.iter().map(|(_, state)| size_of_val(&state[..])).sum();
        bytes <= self.memory / self.description.intervals * query.intervals.len()
    }

    /// If the run `leads` others and has implicit steps, it leaves a trail.
    fn adjoint_along(
        &self,
        model: &Model,
        query: &Query,
        followed: &Trail,
        leads: bool,
    ) -> Result<(Sensitivity, Option<Trail>)> {
        let prepared = self.prepare(model)?;
        let batches = Batch::all(&prepared.plain, &query.directions)?;
        let leads = leads && prepared.scheme.as_ref().is_some_and(|scheme| self.physics.is_implicit(scheme));
        let (trails, rehearsed) = ((followed, leads.then(Trail::default)), self.rehearsal.take(model, query));
        let mut march = self.march(&prepared, query, &[], Some(Vec::new()), trails, rehearsed)?;
        let trail = march.trail.take();
        let (physics, scheme) = (march.physics, march.scheme);
        let states = (query.loss.is_none() && query.details).then(|| Self::states(&march)).transpose()?;
        let mut seeds = None;
        if query.loss.is_none() && !query.by_fields.is_empty() {
            let (scheme, states) = (march.scheme()?, owned(Self::states(&march)?));
            let solution = |states: &[Vec<f64>]| physics.solution(scheme, states, march.plain);
            seeds = Some(seeds::by_states(&query.by_fields, states, solution)?);
        }
        let mut sensitivity = adjoint::reverse(march, &batches, seeds.as_deref())?;
        let probes = sensitivity.controls.split_off(self.description.controls.len());
        // Only now, when the steps and the solver have given their memory back.
        sensitivity.solution = scheme.zip(states).map(|(scheme, states)| {
            let mut solution = physics.solution(scheme, &owned(states), &prepared.plain);
            solution.fields.extend(self.physics.sensitivity_fields(&probes));
            solution
        });
        Ok((sensitivity, trail))
    }
}

impl<P: Physics> Twin for DerivedTwin<P> {
    fn description(&self) -> &Description {
        &self.description
    }

    fn schemes(&self, model: &Model, breadth: Breadth) -> Result<Vec<Scheme>> {
        let prepared = self.prepare(model)?;
        Ok(self.physics.schemes(breadth, prepared.scheme.as_ref(), &prepared.plain))
    }

    fn evaluate(&self, model: &Model, query: &Query) -> Result<Evaluation> {
        let prepared = self.prepare(model)?;
        let batches = Batch::all(&prepared.plain, &query.directions)?;
        let no_trail = Trail::default();
        let march = self.march(&prepared, query, &batches, None, (&no_trail, None), BTreeMap::new())?;
        let mut evaluation = Evaluation::default();
        evaluation.objective = march.objective;
        (evaluation.blocks, evaluation.work) = (march.blocks, march.newton.done());
        // A direct solver's adjoint gains as much from the factors that a forward run leaves.
        if !(query.is_rehearsal && self.physics.solves_iteratively()) {
            evaluation.guesses = march.solved.into_iter().map(|(_, state)| state.into()).collect();
        } else if self.has_room_for(query, &march.solved) {
            self.rehearsal.keep(model, query, march.solved.into_iter());
        }
        Ok(evaluation)
    }

    fn adjoint(&self, model: &Model, query: &Query) -> Result<Sensitivity> {
        Ok(self.adjoint_along(model, query, &Trail::default(), false)?.0)
    }

    fn adjoints(&self, jobs: &[(Model, Query)]) -> Vec<Result<Sensitivity>> {
        let mut followed = Trail::default();
        let run = |(at, (model, query)): (usize, &(Model, Query))| {
            let (sensitivity, trail) = self.adjoint_along(model, query, &followed, at == 0 && jobs.len() > 1)?;
            if let Some(trail) = trail {
                followed = trail;
            }
            Ok(sensitivity)
        };
        jobs.iter().enumerate().map(run).collect()
    }

    fn simulate(&self, model: &Model) -> Result<(Solution, f64)> {
        let (prepared, query, no_trail) = (self.prepare(model)?, Query::default(), Trail::default());
        let march = self.march(&prepared, &query, &[], Some(Vec::new()), (&no_trail, None), BTreeMap::new())?;
        let (physics, scheme, states, objective) =
            (march.physics, march.scheme()?, Self::states(&march)?, march.objective);
        let note = march.newton.note_on_stalls();
        drop(march);
        let mut solution = physics.solution(scheme, &owned(states), &prepared.plain);
        solution.notes.extend(note);
        Ok((solution, objective))
    }

    fn intervals_crossed(&self) -> u64 {
        self.crossed.load(Ordering::Relaxed)
    }
}
