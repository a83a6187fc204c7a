//! Where a command runs: on this machine or as a job of Slurm. Every call blocks, so many at once take threads.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

use graytwin_study::config::{Config, ExecutorKind, ExecutorTable};
use graytwin_study::failure::{Failure, Result};

use crate::host::Host;
use crate::local;
use crate::slurm::{Gathering, OpenJob, Queued};
use crate::work::{Ending, Work};

pub struct Executor<'a> {
    table: &'a ExecutorTable,
    pub host: &'a Host,
    /// With realizations, jobs go to Slurm as arrays.
    gathering: Option<Gathering>,
}

impl<'a> Executor<'a> {
    pub fn new(config: &'a Config, host: &'a Host) -> Self {
        let gathering = (!config.optimize.realizations.is_empty()).then(Gathering::default);
        Self { table: &config.executor, host, gathering }
    }

    /// Calls `task` with each index, as many at once as the config allows. None starts after an error.
    pub fn side_by_side<T: Send + Sync>(
        &self,
        count: usize,
        task: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let slots: Vec<OnceLock<Result<T>>> = (0..count).map(|_| OnceLock::new()).collect();
        let (next, is_over) = (AtomicUsize::new(0), AtomicBool::new(false));
        let work = || {
            while !is_over.load(Ordering::Relaxed) {
                let index = next.fetch_add(1, Ordering::Relaxed);
                let Some(slot) = slots.get(index) else { return };
                is_over.fetch_or(slot.get_or_init(|| task(index)).is_err(), Ordering::Relaxed);
            }
        };
        thread::scope(|scope| {
            // With fewer threads than asked for, the tasks only take longer.
            for _ in 1..self.table.runs_at_once().min(count) {
                let _ = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        // A slot is empty only after an error in an earlier one.
        slots.into_iter().filter_map(OnceLock::into_inner).collect()
    }

    /// Runs to the end. An error means that the command had no fair try.
    pub fn run(&self, work: &Work) -> Result<Ending> {
        self.host.context.go_on()?;
        if self.table.kind == ExecutorKind::Local {
            return local::run(self.host, work);
        }
        let submit = |works: &[Work]| self.host.open_jobs.add(|| Queued::submit(&self.host.slurm, self.table, works));
        let open = match &self.gathering {
            Some(gathering) => gathering.join(work, submit)?,
            None => submit(std::slice::from_ref(work))?.remove(0),
        };
        self.wait_for(work, open)?
            .ok_or_else(|| Failure::failed(format!("the job in {} was cancelled", work.folder.display())))
    }

    /// Waits for the job that an earlier graytwin left. `None` if there is none with a result, and none still runs.
    pub fn rejoin(&self, work: &Work) -> Result<Option<Ending>> {
        let Some(job) = Queued::find(&self.host.slurm, &work.notes) else { return Ok(None) };
        self.wait_for(work, self.host.open_jobs.add(|| Ok(vec![job]))?.remove(0))
    }

    fn wait_for(&self, work: &Work, open: OpenJob) -> Result<Option<Ending>> {
        let context = &self.host.context;
        let ending = open.job.wait(self.table, work, &|| context.is_stopped());
        context.go_on().and(ending)
    }
}
