//! What the files tell of a run that may still be going on.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use graytwin_abi::Solution;

use crate::missing::NEVER_WRITTEN;
use crate::source::Source;
use crate::{ReadOptions, clawpack, eclipse, openfoam, vtk};

const END_BYTES: u64 = 16 << 10;

/// Why the simulator seems not to have finished the run that was read from `path` as `solution`.
///
/// `None` is no proof: most formats do not tell how many frames are to come. A half-written frame makes the reading
/// itself fail.
pub fn unfinished(path: &Path, solution: &Solution) -> Option<String> {
    let source = || Source::open(path).ok().or_else(|| eclipse::source_named(path));
    match solution.format.split(' ').next()? {
        "ECLIPSE" => eclipse::unfinished(&source()?, solution),
        "OpenFOAM" => openfoam::unfinished(&source()?, solution),
        "Clawpack" if solution.times.len() < 2 => Some("it has only its first frame".into()),
        _ => solution
            .notes
            .iter()
            .any(|note| note.contains(NEVER_WRITTEN))
            .then(|| "its last frames are not yet written".into()),
    }
}

/// Whether the names at `path` show one simulator's output, whose subfolders are then not runs of their own.
/// Tables and arrays do not count, since they lie around anywhere. No file is opened.
pub fn owns_its_folder(path: &Path, options: &ReadOptions) -> bool {
    let claims = [openfoam::claims, eclipse::claims, clawpack::claims, vtk::claims];
    path.is_dir() && Source::open(path).is_ok_and(|source| claims.iter().any(|claims| claims(&source, options)))
}

/// The start and the end of a log, which may be huge.
pub(crate) fn ends_of(path: &Path) -> Option<(String, String)> {
    let length = path.metadata().ok().filter(|about| about.is_file())?.len();
    let mut file = File::open(path).ok()?;
    let mut part = |start: u64| {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(start)).ok()?;
        file.by_ref().take(END_BYTES).read_to_end(&mut bytes).ok()?;
        Some(String::from_utf8_lossy(&bytes).into_owned())
    };
    Some((part(0)?, part(length.saturating_sub(END_BYTES))?))
}
