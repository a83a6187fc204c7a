//! A training job of the watcher, run by Slurm. Its order and its answer travel as files in `OUT/job`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use graytwin_study::config::{Config, ExecutorTable};
use graytwin_study::failure::{Failure, Result};
use graytwin_study::files::{self, absolute};

use super::messages::{Outcome, outcome_in};
use crate::host::Host;
use crate::slurm::{Client, Queued};
use crate::work::{Ending, Work};

pub struct Training {
    client: Client,
    table: ExecutorTable,
    work: Work,
    order_file: PathBuf,
    answer_file: PathBuf,
}

impl Training {
    pub fn new(config: &Config, host: &Host) -> Result<Self> {
        let notes = absolute(&config.out.join("job"))?;
        let (order_file, answer_file) = (notes.join("order.json"), notes.join("answer.txt"));
        let line = r#"answer=$1; shift; exec "$@" watch-task <"$0" >"$answer""#;
        let mut arguments = vec!["-c".into(), line.into(), (&order_file).into(), (&answer_file).into()];
        arguments.push(host.own_command.program.clone().into_os_string());
        arguments.extend(host.own_command.arguments.iter().cloned());
        let work = Work {
            program: "/bin/sh".into(),
            arguments,
            environment: Default::default(),
            folder: absolute(Path::new("."))?,
            log: notes.join("training.log"),
            notes,
            timeout: config.watch.timeout,
        };
        Ok(Self { client: host.slurm.clone(), table: config.executor.clone(), work, order_file, answer_file })
    }

    /// `None` if the job was cancelled.
    pub fn run(&self, order: &str, is_unwanted: &AtomicBool) -> Result<Option<Outcome>> {
        let (Self { client, table, work, .. }, is_unwanted) = (self, &|| is_unwanted.load(Ordering::Relaxed));
        if let Some(job) = Queued::find(client, &work.notes) {
            if !fs::read(&self.order_file).is_ok_and(|earlier| earlier == order.as_bytes()) {
                job.cancel();
            }
            // Its answer may be for an older config or plugin. If not, the next job finds its twin in the store.
            job.wait(table, work, is_unwanted)?;
        }
        if is_unwanted() {
            return Ok(None);
        }
        for stale in [&self.answer_file, &work.log] {
            let _ = fs::remove_file(stale);
        }
        files::write_atomically(&self.order_file, order.as_bytes())?;
        let jobs = Queued::submit(client, table, std::slice::from_ref(work))?;
        let Some(ending) = jobs[0].wait(table, work, is_unwanted)? else {
            return Ok(None);
        };
        Queued::forget(&work.notes)?;
        if let Ok(log) = files::read(&work.log, 16) {
            client.context.remark(String::from_utf8_lossy(&log).trim_end());
        }
        let what = match ending {
            Ending::Success => match self.answer() {
                None => "left no answer".into(),
                answer => return Ok(answer),
            },
            Ending::TimedOut => "took too long; if it does not hang, raise watch.timeout_seconds".into(),
            Ending::Failure(reason) => reason,
        };
        Err(Failure::failed(format!("the job {what}\n  Its log is {}", work.log.display())))
    }

    /// A shared file system may show the job's status before its answer.
    fn answer(&self) -> Option<Outcome> {
        let start = std::time::Instant::now();
        loop {
            let answer = File::open(&self.answer_file).ok().and_then(|file| outcome_in(file, &self.client.context));
            if answer.is_some() || start.elapsed() >= self.table.patience() {
                return answer;
            }
            std::thread::sleep(self.table.poll().min(std::time::Duration::from_secs(1)));
        }
    }
}
