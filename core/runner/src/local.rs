//! Runs a command on this machine, under a child of ours that holds the [`process_group`]'s lifeline.

use std::ffi::OsString;
use std::fs::File;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{io, thread};

use graytwin_study::failure::{Failure, Result};

use crate::host::Host;
use crate::process_group;
use crate::work::{Ending, GLANCE, Work};

/// The child's answer if all went well. Any other says what went wrong.
const SUCCESS: &str = "done";
const UNSTARTED: &str = "could not be started";

pub fn run(host: &Host, work: &Work) -> Result<Ending> {
    let answer = answer(host, work).unwrap_or_else(|error| Some(format!("{UNSTARTED}: {error}")));
    host.context.go_on()?;
    match answer.as_deref().map(str::trim) {
        None => Ok(Ending::TimedOut),
        Some(SUCCESS) => Ok(Ending::Success),
        Some("") => Ok(Ending::Failure("was killed".into())),
        Some(answer) if answer.starts_with(UNSTARTED) => Err(Failure::simulator(format!("the simulator {answer}"))),
        Some(answer) => Ok(Ending::Failure(answer.into())),
    }
}

/// `None` if the time ran out.
fn answer(host: &Host, work: &Work) -> io::Result<Option<String>> {
    let mut command = host.own_command.command();
    command.args(["simulator-task", "--"]).arg(&work.program).args(&work.arguments);
    // Some programs believe PWD rather than the system.
    command.current_dir(&work.folder).env("PWD", work.folder.canonicalize()?).envs(&work.environment);
    let mut child = process_group::spawn(command.stderr(File::create(&work.log)?))?;
    let (output, (sender, answers)) = (child.stdout.take(), mpsc::channel());
    let listen = move || sender.send(output.and_then(|pipe| io::read_to_string(pipe).ok()).unwrap_or_default());
    let answer = thread::Builder::new().spawn(listen).map(|_| wait(host, &answers, work.timeout));
    // Even after success: what still runs could change the output while it is read.
    process_group::kill(&mut child);
    child.wait()?;
    answer
}

fn wait(host: &Host, answers: &Receiver<String>, timeout: Duration) -> Option<String> {
    let start = Instant::now();
    loop {
        match answers.recv_timeout(GLANCE.min(timeout)) {
            Err(RecvTimeoutError::Timeout) if start.elapsed() < timeout && !host.context.is_stopped() => {}
            answer => return answer.ok(),
        }
    }
}

/// The work of the child `simulator-task`, whose standard error is the log. It is to print what this returns.
pub fn serve_simulator(program: &OsString, arguments: &[OsString]) -> String {
    process_group::hold_lifeline();
    let status = Command::new(program).args(arguments).stdin(Stdio::null()).stdout(io::stderr()).status();
    match status {
        Ok(status) if status.success() => SUCCESS.into(),
        Ok(status) => format!("failed ({status})"),
        Err(error) => format!(
            "{UNSTARTED}: `{}`: {error}. `simulator.command` is the program, then each argument apart",
            program.display()
        ),
    }
}
