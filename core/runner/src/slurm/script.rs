//! The shell script of a job, and the exit status that it leaves.

use std::ffi::OsStr;
use std::path::Path;

use graytwin_study::files;
use serde::Deserialize;

use crate::work::{Ending, Work};

pub const FILE: &str = "job.sh";
const STATUS_FILE: &str = "status.json";

#[derive(Deserialize)]
struct Status {
    version: u32,
    status: i32,
    seconds: f64,
}

/// `place` is the job's own folder. The script does nothing once that is gone, or a second time, and a job that Slurm
/// ends leaves no status: a simulator may answer SIGTERM with a checkpoint and a 0.
pub fn of(work: &Work, place: &Path) -> Vec<u8> {
    let variables = work.environment.iter().map(|(name, value)| quoted(format!("{name}={value}")));
    // `env` would take a program with = in its name for one more variable.
    let shell = ["/bin/sh", "-c", r#"exec "$0" "$@""#].map(quoted);
    let words = variables.chain(shell).chain([quoted(&work.program)]).chain(work.arguments.iter().map(quoted));
    let ending = format!(
        r#"
printf '{{"version": 1, "status": %d, "seconds": %d}}\n' $? $(($(date +%s) - start)) >"$place/partial" &&
    mv "$place/partial" "$place/{STATUS_FILE}"
"#
    );
    [
        &b"#!/bin/sh\ntrap 'exit 143' TERM\nplace="[..],
        &quoted(place),
        b"\nmkdir \"$place/started\" || exit\nexec >",
        &quoted(&work.log),
        b" 2>&1\ncd ",
        &quoted(&work.folder),
        format!(" || exit\nstart=$(date +%s)\ntimeout -k 10 {} env -- ", work.timeout.as_secs_f64()).as_bytes(),
        &words.collect::<Vec<_>>().join(&b' '),
        ending.as_bytes(),
    ]
    .concat()
}

/// The script of an array, each of whose tasks runs the script in one of `places`.
pub fn of_array<'a>(places: impl Iterator<Item = &'a Path>) -> Vec<u8> {
    let branch = |(at, place): (usize, &Path)| {
        [format!("{at}) exec /bin/sh ").into_bytes(), quoted(place.join(FILE)), b";;\n".into()].concat()
    };
    [
        b"#!/bin/sh\ncase $SLURM_ARRAY_TASK_ID in\n".into(),
        places.enumerate().flat_map(branch).collect::<Vec<u8>>(),
        b"esac\n".into(),
    ]
    .concat()
}

fn quoted(text: impl AsRef<OsStr>) -> Vec<u8> {
    let mut quoted = vec![b'\''];
    for byte in text.as_ref().as_encoded_bytes() {
        quoted.extend(match byte {
            b'\'' => &br"'\''"[..],
            // sbatch refuses a script in which a line ends as on Windows.
            b'\r' => b"\r''",
            _ => std::slice::from_ref(byte),
        });
    }
    quoted.push(b'\'');
    quoted
}

pub fn has_started(place: &Path) -> bool {
    place.join("started").exists()
}

pub fn has_status(place: &Path) -> bool {
    status(place).is_some()
}

pub fn ending(work: &Work, place: &Path) -> Option<Ending> {
    status(place).map(|Status { status, seconds, .. }| match status {
        0 => Ending::Success,
        124 | 137 if seconds + 1.0 >= work.timeout.as_secs_f64() => Ending::TimedOut,
        _ => Ending::Failure(format!("failed (exit status: {status})")),
    })
}

fn status(place: &Path) -> Option<Status> {
    // Opening the folder makes NFS look again.
    let _ = std::fs::read_dir(place);
    let status: Status = serde_json::from_slice(&files::read(&place.join(STATUS_FILE), 1).ok()?).ok()?;
    (status.version == 1).then_some(status)
}
