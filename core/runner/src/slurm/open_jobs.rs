//! The jobs that are being waited for, so that a signal can cancel them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use graytwin_study::failure::Result;

use super::job::Queued;

#[derive(Clone, Default)]
pub struct OpenJobs(Arc<Mutex<Vec<Queued>>>);

/// A job that is listed for as long as this lives.
pub struct OpenJob {
    pub job: Queued,
    list: OpenJobs,
}

impl OpenJobs {
    fn lock(&self) -> MutexGuard<'_, Vec<Queued>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, submit: impl FnOnce() -> Result<Vec<Queued>>) -> Result<Vec<OpenJob>> {
        let mut jobs = self.lock();
        let new = submit()?;
        jobs.extend(new.iter().cloned());
        Ok(new.into_iter().map(|job| OpenJob { job, list: self.clone() }).collect())
    }

    /// Keeps the lock for good: from now on no job is submitted, and no cancelled one is reported as failed.
    pub fn abandon(&self) {
        let jobs = self.lock();
        jobs.iter().for_each(Queued::cancel);
        std::mem::forget(jobs);
    }
}

impl Drop for OpenJob {
    fn drop(&mut self) {
        self.list.lock().retain(|job| job.place != self.job.place);
    }
}
