//! Gathers what several threads submit at about the same time into one job array.

use std::sync::mpsc::{self, Sender};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use graytwin_study::failure::{Failure, Result};

use super::open_jobs::OpenJob;
use crate::work::Work;

/// An array is submitted once no work has joined it for so long.
const LULL: Duration = Duration::from_millis(300);

#[derive(Default)]
pub struct Gathering(Mutex<Vec<(Work, Sender<Result<OpenJob>>)>>);

impl Gathering {
    /// The first thread to come calls `submit` for all.
    pub fn join(&self, work: &Work, submit: impl FnOnce(&[Work]) -> Result<Vec<OpenJob>>) -> Result<OpenJob> {
        let (lock, (sender, receiver)) = (|| self.0.lock().unwrap_or_else(PoisonError::into_inner), mpsc::channel());
        let mut waiting = lock();
        waiting.push((work.clone(), sender));
        let is_first = waiting.len() == 1;
        drop(waiting);
        if is_first {
            let mut seen = 0;
            while std::mem::replace(&mut seen, lock().len()) < seen {
                std::thread::sleep(LULL);
            }
            let (works, senders): (Vec<_>, Vec<_>) = std::mem::take(&mut *lock()).into_iter().unzip();
            match submit(&works) {
                Ok(jobs) => senders.iter().zip(jobs).for_each(|(sender, job)| drop(sender.send(Ok(job)))),
                Err(failure) => senders.iter().for_each(|sender| drop(sender.send(Err(failure.clone())))),
            }
        }
        receiver.recv().map_err(Failure::failed)?
    }
}
