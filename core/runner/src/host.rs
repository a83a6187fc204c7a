//! What all jobs of one program share when they start processes.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;

use graytwin_study::Context;

use crate::slurm::{Client, OpenJobs};

/// How to start the `graytwin` command, under which every child runs.
#[derive(Clone)]
pub struct OwnCommand {
    pub program: PathBuf,
    /// What stands before graytwin's own arguments, such as the script that an interpreter is to run.
    pub arguments: Vec<OsString>,
}

impl OwnCommand {
    pub(crate) fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments);
        command
    }
}

#[derive(Clone)]
pub struct Host {
    pub context: Context,
    pub(crate) own_command: OwnCommand,
    pub(crate) slurm: Client,
    pub(crate) open_jobs: OpenJobs,
}

impl Host {
    pub fn new(own_command: OwnCommand, context: Context) -> Self {
        Self { own_command, slurm: Client::new(&context), open_jobs: OpenJobs::default(), context }
    }

    /// For a process that is about to end: cancels the simulator's jobs on Slurm, and blocks whoever submits or ends
    /// one from now on. Local runs end with the process by themselves.
    pub fn abandon_jobs(&self) {
        self.open_jobs.abandon();
    }
}
