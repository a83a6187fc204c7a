//! The signs that a simulator has not finished, on real runs that are set back in time.

use std::fs;
use std::path::Path;

use graytwin_adapters::{ReadOptions, owns_its_folder};

use crate::Folder;

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy(&from, &to);
        } else {
            fs::copy(from, to).unwrap();
        }
    }
}

fn case(name: &str) -> Folder {
    let folder = Folder::new();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases").join(name), folder.0.path());
    assert!(owns_its_folder(folder.0.path(), &ReadOptions::default()));
    assert_eq!(reason(&folder), "");
    folder
}

fn reason(folder: &Folder) -> String {
    folder.read("{}").unfinished.unwrap_or_default()
}

#[test]
fn flows_log_must_have_its_end() {
    let log = format!("Flow is a simulator for\n{}", "a step\n".repeat(10_000));
    let folder = case("reservoir/formats/unified").with("TINY.PRT", &log);
    assert!(reason(&folder).contains("TINY.PRT"));
    assert_eq!(reason(&folder.with("TINY.PRT", log + "==== End of simulation ====\n")), "");
}

#[test]
fn restarts_must_be_whole_and_match_the_summary() {
    let folder = case("reservoir/formats/unified");
    let bytes = fs::read(folder.0.path().join("TINY.UNRST")).unwrap();
    assert!(reason(&folder.with("TINY.UNRST", &bytes[..bytes.len() - 500])).contains("cut off"));
    assert!(reason(&case("reservoir/formats/unified").without("TINY.UNSMRY")).contains("no UNSMRY"));
    let lagging = case("reservoir/formats/separate").without("TINY.X0004");
    assert!(reason(&lagging).contains("summary goes on"));
    assert_eq!(reason(&lagging.with("TINY.PRT", "Error summary:\n")), "");
}

#[test]
fn openfoam_ends_at_its_end_time_off_its_schedule_or_by_its_log() {
    let controls = |end: u32| format!("application solver; endTime {end}; deltaT 1; writeInterval 310;");
    let folder = case("bend/real/output").with("system/controlDict", controls(930));
    assert_eq!(reason(&folder), "");
    let folder = folder.with("system/controlDict", controls(2000)).with("log.blockMesh", "End\n");
    assert!(reason(&folder).contains("endTime 2000"));
    assert_eq!(reason(&folder.with("log.solver", "SIMPLE solution converged\n\nEnd\n")), "");
}

#[test]
fn a_table_does_not_make_its_folder_one_run() {
    assert!(!owns_its_folder(Folder::new().with("list.csv", "a,b\n").0.path(), &ReadOptions::default()));
}
