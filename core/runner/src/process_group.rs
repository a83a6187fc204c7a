//! Children that leave nothing behind.
//!
//! A child is this command again, and leads its own process group. Its standard input stays open as a lifeline: when
//! that closes, the parent is gone, even if by SIGKILL, and the child kills its group.

use std::process::{self, Child, Command, Stdio};
use std::{io, thread};

/// Starts a child with its lifeline, and a pipe for its answer.
pub fn spawn(command: &mut Command) -> io::Result<Child> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()
}

/// Kills a child and all that it started. Call it before the wait, while the group's number is nobody else's.
pub fn kill(child: &mut Child) {
    #[cfg(unix)]
    let _ = rustix::process::kill_process_group(rustix::process::Pid::from_child(child), rustix::process::Signal::KILL);
    let _ = child.kill();
}

/// In the child: from now on, its group ends when its parent does.
pub fn hold_lifeline() {
    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        // The group that this process leads, and no other.
        #[cfg(unix)]
        let _ = rustix::process::kill_process_group(rustix::process::getpid(), rustix::process::Signal::KILL);
        process::exit(1);
    });
}
