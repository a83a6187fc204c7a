//! Where a command runs: on this machine or as a job of Slurm. Every call blocks, so callers bring their own threads.

use graytwin_study::config::{ExecutorKind, ExecutorTable};
use graytwin_study::failure::{Failure, Result};

use crate::host::Host;
use crate::local;
use crate::slurm::Queued;
use crate::work::{Ending, Work};

pub struct Executor<'a> {
    pub table: &'a ExecutorTable,
    pub host: &'a Host,
}

impl Executor<'_> {
    /// Runs to the end. An error means that the command had no fair try.
    pub fn run(&self, work: &Work) -> Result<Ending> {
        self.host.context.go_on()?;
        if self.table.kind == ExecutorKind::Local {
            return local::run(self.host, work);
        }
        let ending = self.wait_for(work, || Queued::submit(&self.host.slurm, self.table, work))?;
        ending.ok_or_else(|| Failure::failed(format!("the job in {} was cancelled", work.folder.display())))
    }

    /// Waits for the job that an earlier graytwin left. `None` if there is none with a result, and none still runs.
    pub fn rejoin(&self, work: &Work) -> Result<Option<Ending>> {
        Queued::find(&self.host.slurm, &work.notes).map_or(Ok(None), |job| self.wait_for(work, || Ok(job)))
    }

    fn wait_for(&self, work: &Work, submit: impl FnOnce() -> Result<Queued>) -> Result<Option<Ending>> {
        let (open, context) = (self.host.open_jobs.add(submit)?, &self.host.context);
        let ending = open.job.wait(self.table, work, &|| context.is_stopped());
        context.go_on().and(ending)
    }
}
