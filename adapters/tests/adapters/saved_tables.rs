//! One run as the tables of other programs have it.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use crate::{Folder, assert_notes, assert_small_run, frames};

const WIDE: &str = "x,t=0,t=0.5\n0.5,1.5,4.5\n1.5,2.5,5.5\n2.5,3.5,-6.5\n";
const FRAMES: [&str; 2] = ["0.5 1.5\n1.5 2.5\n2.5 3.5\n", "0.5 4.5\n1.5 5.5\n2.5 -6.5\n"];

#[test]
fn times_in_titles_comments_and_zones_are_found() {
    let [first, second] = FRAMES;
    let spaced = WIDE.split_once('\n').unwrap().1.replace(',', "   ");
    let block =
        |time: f64, values: &str| format!("ZONE I=3, DATAPACKING=BLOCK, SOLUTIONTIME={time}\n0.5 1.5 2.5\n{values}\n");
    for text in [
        WIDE.to_owned(),
        ",x,t=0,t=0.5\n0,0.5,1.5,4.5\n1,1.5,2.5,5.5\n2,2.5,3.5,-6.5\n".into(),
        "t=0.5,Remarks,x,t=0\n4.5,fine,0.5,1.5\n5.5,,1.5,2.5\n-6.5,odd,2.5,3.5\n".into(),
        format!("% Model: rod.mph\n% Nodes: 3\n% x   u (m) @ t=0   u (m) @ t=0.5\n{spaced}"),
        format!("# x u\n# t = 0\n{first}\n\n# t = 0.5\n{second}"),
        format!(
            "VARIABLES = \"x\", \"u\"\nZONE I=3, SOLUTIONTIME=0, F=POINT\n{first}ZONE I=3, SOLUTIONTIME=0.5, F=POINT\n{second}"
        ),
        format!(
            "VARIABLES = \"x\", \"u\"\nTEXT X=4, Y=2, T=\"a\"\n{}{}",
            block(0.0, "1.5 2.5 3.5"),
            block(0.5, "4.5 5.5\n-6.5")
        ),
    ] {
        let solution = Folder::new().with("run.dat", &text).try_read("", "{}");
        assert_small_run(&solution.unwrap_or_else(|error| panic!("{text}: {error}")), "u");
    }
    Folder::new().with("run.csv", WIDE.replace("\n0.5,", "\n,")).refuses("{}", &["run.csv", "line 2"]);
}

#[test]
fn a_zone_whose_time_reads_like_a_header_is_refused() {
    let text = "VARIABLES = \"u\"\nZONE I=3, SOLUTIONTIME=x\n0 1 2\n";
    Folder::new().with("run.dat", text).refuses("{}", &["run.dat"]);
}

#[test]
fn a_file_a_frame_may_have_its_time_in_a_comment_and_an_index_column() {
    let frame = |time: f64, rows: &str| {
        let rows: String = rows.lines().zip(2..).map(|(row, index)| format!("000{index} {row}\n")).collect();
        format!("# data at time={time:e}  cycle=4\n# i  x1v  rho\n{rows}")
    };
    let folder = Folder::new().with("a.00000.tab", frame(0.0, FRAMES[0])).with("a.00001.tab", frame(0.5, FRAMES[1]));
    assert_small_run(&folder.read("{}"), "rho");
}

#[test]
fn a_count_after_a_dot_in_a_name_is_no_time() {
    let frame = |at: usize| format!("x u\n{}", FRAMES[at]);
    let folder = Folder::new().with("run1.0000.csv", frame(0)).with("run1.0001.csv", frame(1));
    folder.refuses("{}", &["data.times"]);
    assert_small_run(&folder.read(r#"{"times": [0, 0.5]}"#), "u");
}

#[test]
fn a_gzipped_table_is_read_and_a_cut_one_refused() {
    let mut packer = GzEncoder::new(Vec::new(), Compression::default());
    packer.write_all(WIDE.as_bytes()).unwrap();
    let packed = packer.finish().unwrap();
    assert_small_run(&Folder::new().with("run.csv.gz", &packed).read("{}"), "u");
    Folder::new().with("run.csv.gz", &packed[..packed.len() - 9]).refuses("{}", &["run.csv.gz"]);
}

#[test]
fn the_repeated_node_of_a_periodic_grid_is_left_out() {
    let row = |node: usize| format!("{node},{},{}\n", node % 8, 3 * (node % 8) + 1);
    let folder = Folder::new().with("run.csv", format!("x,t=0,t=1\n{}", (0..=8).map(row).collect::<String>()));
    assert_eq!(frames(&folder.read("{}"), "u")[0], [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
}

#[test]
fn each_spelling_of_tecplots_locations_is_read() {
    let file = |header: &str| {
        let zone = |time: f64, values: &str| format!("ZONE I=4, {header}, SOLUTIONTIME={time}\n0 1 2 3\n{values}\n");
        Folder::new()
            .with("run.dat", format!("VARIABLES = x u\n{}{}", zone(0.0, "1.5 2.5 3.5"), zone(0.5, "4.5 5.5 -6.5")))
    };
    for list in [
        "([2]=CELLCENTERED)",
        "(NODAL,CELLCENTERED)",
        "( nodal\n  CellCentered )",
        "(1*NODAL, 1*CELLCENTERED)",
        "([1] = NODAL [2-2] = CELLCENTERED)",
        "(2=CELLCENTERED)",
    ] {
        assert_small_run(&file(&format!("DATAPACKING=BLOCK, VARLOCATION={list}")).read("{}"), "u");
    }
    file("VARLOCATION=(NODAL,FACE)").refuses("{}", &["line 2", "VARLOCATION=`(NODAL,FACE)`"]);
    let [first, _] = FRAMES;
    let points = format!(
        "VARIABLES = x u\nZONE I=3, F=POINT, VARLOCATION=(NODAL,NODAL), SOLUTIONTIME=0\n{first}\
         ZONE I=3, F=POINT, D=(1), SOLUTIONTIME=0.5\n4.5 5.5 -6.5\n"
    );
    assert_small_run(&Folder::new().with("run.dat", points).read("{}"), "u");
}

#[test]
fn a_last_number_that_may_be_cut_gets_a_note() {
    let long = "t,x,u\n0,0.5,1.5\n0,1.5,2.5\n0,2.5,3.5\n0.5,0.5,4.5\n0.5,1.5,5.5\n0.5,2.5,-6.5\n";
    let zones =
        format!("VARIABLES = x u\nZONE I=3, SOLUTIONTIME=0\n{}ZONE I=3, SOLUTIONTIME=0.5\n{}", FRAMES[0], FRAMES[1]);
    for text in [long, WIDE, &zones] {
        let read =
            |lost: usize| Folder::new().with("run.dat", &text[..text.len() - lost]).try_read("run.dat", "{}").unwrap();
        assert_notes(&read(3), &["run.dat may be cut off", "`-6`"]);
        assert_eq!(read(1).notes, [""; 0]);
    }
}

#[test]
fn times_in_file_names_may_have_an_exponent() {
    let frame = |at: usize| format!("x u\n{}", FRAMES[at]);
    let run = Folder::new().with("u_5e-05.csv", frame(0)).with("u_0.0001.csv", frame(1)).read("{}");
    assert_eq!((&run.times[..], frames(&run, "u")[1][2]), (&[5e-5, 1e-4][..], -6.5));
}
