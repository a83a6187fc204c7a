//! Files that are cut off or overwritten.

use std::io::{Seek, SeekFrom, Write};

use super::*;

/// Cuts a file ever shorter. What training would then accept is the start of the whole run, or has a note.
fn survives_cuts(folder: &Folder, name: &str, stride: usize) -> usize {
    let (whole, bytes) = (folder.read("{}"), folder.bytes(name));
    let path = folder.0.path().join(name);
    let file = std::fs::File::options().write(true).open(&path).unwrap();
    let mut accepted = 0;
    // Much of a restart is rows of zeros, in the middle of which all cuts are alike.
    let is_like_the_next = |at: usize| stride == 1 && bytes.get(at.saturating_sub(8)..at + 8) == Some(&[0; 16]);
    for length in (0..bytes.len()).rev().step_by(stride).filter(|&length| !is_like_the_next(length)) {
        file.set_len(length as u64).unwrap();
        let Ok(cut) = folder.try_read("", "{}") else { continue };
        let frames = cut.times.len();
        assert_eq!(cut.times, whole.times[..frames], "{name} at {length}");
        for field in &cut.fields {
            assert_eq!(field.frames, whole.field(&field.name).unwrap().frames[..frames], "{name} at {length}");
        }
        if cut.obstacles.is_empty() {
            assert!((&cut.mesh, &cut.arrays, cut.fields.len()) == (&whole.mesh, &whole.arrays, whole.fields.len()));
            assert!(cut == whole || cut.notes != whole.notes, "{name} at {length}");
            assert_eq!(reservoir(&cut).wells.len(), frames - 1);
            accepted += 1;
        }
    }
    std::fs::write(path, bytes).unwrap();
    accepted
}

#[test]
fn a_binary_file_cut_at_any_byte_gives_an_error_or_whole_steps() {
    let folder = Folder::flow("LAB");
    for extension in ["EGRID", "INIT", "UNRST", "SMSPEC", "UNSMRY"] {
        survives_cuts(&folder, &format!("LAB.{extension}"), 1);
    }
    assert!(survives_cuts(&Folder::flow("WELLS"), "WELLS.UNRST", 97) > 500);
    assert!(survives_cuts(&Folder::tiny("separate"), "TINY.X0004", 97) > 200);
    let folder = Folder::tiny("separate");
    let half = folder.bytes("TINY.X0002")[..9000].to_vec();
    folder.with("TINY.X0002", half).refuses("{}", &["TINY.X0002", "cut off"]);
}

#[test]
fn a_formatted_file_that_is_cut_gives_an_error_or_whole_steps() {
    let folder = Folder::tiny("formatted");
    for (extension, stride) in [("FEGRID", 499), ("FINIT", 499), ("FSMSPEC", 31), ("FUNSMRY", 31)] {
        survives_cuts(&folder, &format!("TINY.{extension}"), stride);
    }
    assert!(survives_cuts(&folder, "TINY.FUNRST", 1999) > 50);
}

#[test]
fn overwritten_numbers_never_panic() {
    let folder = Folder::flow("LAB");
    for name in ["LAB.EGRID", "LAB.INIT", "LAB.UNRST", "LAB.SMSPEC", "LAB.UNSMRY"] {
        let clean = folder.bytes(name);
        let mut file = std::fs::File::options().write(true).open(folder.0.path().join(name)).unwrap();
        let mut put = |at: usize, word: &[u8]| file.seek(SeekFrom::Start(at as u64)).and_then(|_| file.write_all(word));
        for (at, word) in clean.chunks(4).enumerate().filter(|(_, word)| *word != [0; 4]) {
            for value in [0, -1, i32::MAX] {
                put(4 * at, &value.to_be_bytes()).unwrap();
                let Ok(solution) = folder.try_read("", "{}") else { continue };
                let open = reservoir(&solution).wells.iter().flatten().flat_map(|well| &well.completions);
                let mut cells = open.map(|open| open.cell).chain(faces(&solution).concat());
                assert!(cells.all(|cell| cell < solution.mesh.cells()), "{name} at {at}");
            }
            put(4 * at, word).unwrap();
        }
    }
}

#[test]
fn a_header_that_claims_2_to_the_40_items_is_refused() {
    let mark = 16_u32.to_be_bytes();
    let binary = [&mark[..], b"PRESSURE", &(-512_i32).to_be_bytes(), b"X231", &mark].concat();
    for bytes in [binary, b" 'PRESSURE' 1099511627776 'REAL'\n 1.0\n".to_vec()] {
        Folder::new().with("HUGE.UNRST", bytes).refuses("{}", &["HUGE.UNRST", "PRESSURE", "limit"]);
    }
    let vast =
        Folder::flow("LAB").change("LAB.INIT", "INTEHEAD", |array| (8..10).for_each(|at| array.set(at, 1_048_576.0)));
    vast.refuses("{}", &["LAB", "limit"]);
}
