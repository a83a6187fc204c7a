//! A twin that can be stopped between two calls, and asked from another thread how far it has come.

use std::sync::atomic::{AtomicU64, Ordering};

use graytwin_abi::{
    Block, Breadth, Description, Error, Evaluation, Model, Place, Query, Result, Scheme, Sensitivity, Solution, Twin,
};

use crate::context::Context;

pub struct SupervisedTwin {
    twin: Box<dyn Twin>,
    context: Context,
    /// The adjoints that have begun, and those that have ended.
    adjoints: [AtomicU64; 2],
}

/// The work that a twin has been given and has done since it was opened.
#[derive(Clone, Copy)]
pub struct Tally {
    begun: u64,
    ended: u64,
    crossed: u64,
}

impl SupervisedTwin {
    pub fn new(twin: Box<dyn Twin>, context: &Context) -> Self {
        Self { twin, context: context.clone(), adjoints: Default::default() }
    }

    pub fn tally(&self) -> Tally {
        let [begun, ended] = self.adjoints.each_ref().map(|count| count.load(Ordering::Relaxed));
        Tally { begun, ended, crossed: self.twin.intervals_crossed() }
    }

    /// The share that is done of at least `expected` adjoints since `start`. An older plugin counts no intervals.
    pub fn share_of_adjoints(&self, start: Tally, expected: usize) -> f64 {
        let (now, there_and_back) = (self.tally(), 2 * self.description().intervals);
        let by_intervals = now.crossed.saturating_sub(start.crossed) as f64 / there_and_back as f64;
        by_intervals.max((now.ended - start.ended) as f64) / (now.begun - start.begun).max(expected as u64) as f64
    }

    fn go_on(&self) -> Result<()> {
        self.context.go_on().map_err(|failure| Error::internal(failure.to_string()))
    }

    fn counting<T>(&self, adjoints: usize, work: impl FnOnce() -> T) -> T {
        self.adjoints[0].fetch_add(adjoints as u64, Ordering::Relaxed);
        let outcome = work();
        self.adjoints[1].fetch_add(adjoints as u64, Ordering::Relaxed);
        outcome
    }
}

impl Twin for SupervisedTwin {
    fn description(&self) -> &Description {
        self.twin.description()
    }

    fn schemes(&self, model: &Model, breadth: Breadth) -> Result<Vec<Scheme>> {
        self.go_on()?;
        self.twin.schemes(model, breadth)
    }

    fn evaluate(&self, model: &Model, query: &Query) -> Result<Evaluation> {
        self.go_on()?;
        self.twin.evaluate(model, query)
    }

    fn adjoint(&self, model: &Model, query: &Query) -> Result<Sensitivity> {
        self.go_on()?;
        self.counting(1, || self.twin.adjoint(model, query))
    }

    fn adjoints(&self, jobs: &[(Model, Query)]) -> Vec<Result<Sensitivity>> {
        match self.go_on() {
            Ok(()) => self.counting(jobs.len(), || self.twin.adjoints(jobs)),
            Err(error) => vec![Err(error); jobs.len()],
        }
    }

    fn locate(&self, block: &Block, rows: &[usize]) -> Result<Option<Place>> {
        self.twin.locate(block, rows)
    }

    fn simulate(&self, model: &Model) -> Result<(Solution, f64)> {
        self.go_on()?;
        self.twin.simulate(model)
    }
}
