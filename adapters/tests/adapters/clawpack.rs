use crate::{Folder, assert_small_run, edges, frames};

const PATCH: &str = "1 patch_number\n1 AMR_level\n3 mx\n0.0E+00 xlow\n1.0E+00 dx\n\n";
const VALUES: [[f64; 3]; 2] = [[1.5, 2.5, 3.5], [4.5, 5.5, -6.5]];

fn time_file(time: f64, equations: usize, patches: usize, dimensions: usize, rest: &str) -> String {
    format!("{time:.8e} time\n{equations} num_eqn\n{patches} nstates\n0 num_aux\n{dimensions} num_dim\n{rest}")
}

fn ascii() -> Folder {
    VALUES.iter().enumerate().fold(Folder::new(), |folder, (frame, values)| {
        let values: String = values.iter().map(|value| format!("{value:18.8e}\n")).collect();
        folder
            .with(
                &format!("fort.t000{frame}"),
                time_file(0.5 * frame as f64, 1, 1, 1, "0 num_ghost\nascii file_format\n"),
            )
            .with(&format!("fort.q000{frame}"), format!("{PATCH}{values}"))
    })
}

fn binary(single: bool, format_line: &str) -> Folder {
    VALUES.iter().enumerate().fold(Folder::new(), |folder, (frame, values)| {
        let with_ghosts = [&[f64::NAN; 2], &values[..], &[9.0; 2]].concat();
        let encode =
            |&value: &f64| if single { (value as f32).to_le_bytes().to_vec() } else { value.to_le_bytes().to_vec() };
        folder
            .with(
                &format!("fort.t000{frame}"),
                time_file(0.5 * frame as f64, 1, 1, 1, &format!("2 nghost\n{format_line}")),
            )
            .with(&format!("fort.q000{frame}"), PATCH)
            .with(&format!("fort.b000{frame}"), with_ghosts.iter().flat_map(encode).collect::<Vec<u8>>())
    })
}

#[test]
fn ascii_is_read_from_the_folder_or_any_file() {
    let folder = ascii().with("log.txt", "step 1\n");
    let solution = folder.read("{}");
    assert_small_run(&solution, "q0");
    assert_eq!(solution.fields[0].precision, 5e-9);
    assert_eq!(folder.try_read("fort.t0001", "{}").unwrap(), solution);
    assert_small_run(&folder.read(r#"{"names": {"u": "Q0"}}"#), "u");
    folder.refuses(r#"{"names": {"u": "q1"}}"#, &["data.names.u", "`q0`"]);
}

#[test]
fn both_binary_widths_are_read_with_or_without_a_format_line() {
    for (single, line) in
        [(true, "binary32 format"), (true, ""), (false, "binary64 format"), (false, "binary"), (false, "")]
    {
        let solution = binary(single, line).read("{}");
        assert_small_run(&solution, "q0");
        assert_eq!(solution.format, if single { "Clawpack (binary32)" } else { "Clawpack (binary64)" });
        assert_eq!(solution.fields[0].precision > 1e-8, single);
    }
}

#[test]
fn forestclaws_header_and_a_frame_written_twice_are_read() {
    let patch = PATCH.replace("3 mx", "0 block_number\n0 mpi_rank\n3 mx");
    let forest = ascii().with("fort.q0000", format!("{patch}1.5\n2.5\n3.5\n"));
    assert_small_run(&forest.read("{}"), "q0");
    let again = ascii().with("fort.t0002", time_file(0.5, 1, 1, 1, ""));
    let again = again.with("fort.q0002", format!("{PATCH}4.5\n5.5\n-6.5\n"));
    assert_small_run(&again.read("{}"), "q0");
}

#[test]
fn fortran_exponents_are_read() {
    let folder = ascii().with("fort.q0001", format!("{PATCH}1.0D-03\n1.0-100\n-0.25+101\n"));
    assert_eq!(frames(&folder.read("{}"), "q0")[1], [1e-3, 1e-100, -0.25e101]);
}

#[test]
fn rounded_times_and_widths_become_even() {
    let folder = (0..4).fold(Folder::new(), |folder, frame| {
        folder
            .with(&format!("fort.t000{frame}"), time_file(f64::from(frame) / 3.0, 1, 1, 1, ""))
            .with(&format!("fort.q000{frame}"), "1\n1\n3 mx\n0.0 xlow\n3.33333333e-01 dx\n1\n2\n3\n")
    });
    let (solution, thirds) = (folder.read("{}"), [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0]);
    assert_eq!(solution.times, thirds);
    assert_eq!(edges(&solution), [thirds]);
}

#[test]
fn several_patches_show_their_coarsest_level_and_are_an_obstacle() {
    let patch =
        |level, x, width, values| format!("1\n{level}\n1 mx\n2 my\n{x} xlow\n0 ylow\n{width} dx\n1 dy\n{values}\n");
    let patches = [patch(1, 1, 1.0, "2 20\n4 40"), patch(2, 0, 0.5, "9 9\n9 9"), patch(1, 0, 1.0, "1 10\n3 30")];
    let folder = Folder::new().with("fort.t0000", time_file(0.0, 2, 3, 2, "")).with("fort.q0000", patches.concat());
    let solution = folder.read("{}");
    assert_eq!(edges(&solution), [[0.0, 1.0, 2.0]; 2]);
    assert_eq!(frames(&solution, "q1"), [[10.0, 20.0, 30.0, 40.0]]);
    assert!(solution.obstacles[0].contains("3 patches"));
}

#[test]
fn broken_frames_are_named() {
    let second = |values: &str| ascii().with("fort.q0001", format!("{PATCH}{values}"));
    second("1.0\nNaN\n1.0\n").refuses("{}", &["fort.q0001", "NaN in cell 1"]);
    second("1.0\n2.0\n").refuses("{}", &["fort.q0001", "2 of 3", "cut off"]);
    second("1.00e-01\n2.00e-01\n3.0").refuses("{}", &["line 9", "cut off"]);
    second("1\n2\n3\n4\n").refuses("{}", &["line 10", "more than"]);
    ascii().without("fort.t0001").refuses("{}", &["fort.t0001", "missing"]);
    ascii().with("fort.q0003", PATCH).refuses("{}", &["frame 2 is missing"]);
    ascii().with("fort.t0001", time_file(0.0, 1, 1, 1, "")).refuses("{}", &["fort.t0001", "earlier run"]);
    ascii().with("fort.q0001", PATCH.replace("3 mx", "200000000 mx")).refuses("{}", &["0 of 200000000"]);
    binary(false, "binary64").with("fort.b0001", [0; 28]).refuses("{}", &["fort.b0001", "28 bytes", "cut off"]);
}

#[test]
fn damage_never_panics() {
    for name in ["fort.t0000", "fort.q0000"] {
        ascii().survives_damage(name);
        binary(true, "").survives_damage(name);
    }
}
