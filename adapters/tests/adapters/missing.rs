//! Fill values that no file declares.

use graytwin_abi::{Solution, Stake};

use crate::Folder;

/// Three frames of three cells, with `odd` in the middle of one.
fn run_with(odd: &str, frame: usize) -> Solution {
    let row = |at: usize| format!("{at},0.{at}5,{},0.9{at}\n", if at == frame { odd } else { "0.5" });
    Folder::new().with("run.csv", format!("time,0.5,1.5,2.5\n{}", (0..3).map(row).collect::<String>())).read("{}")
}

#[test]
fn a_customary_fill_value_is_an_obstacle_that_names_its_place() {
    for odd in ["-9999", "-999.25", "9999", "-99.9", "-32768", "1e20", "9.96921e36", "-1e30"] {
        let obstacles = run_with(odd, 1).obstacles;
        let says = format!("`u` is {odd} at time 1, x index 1");
        assert!(obstacles.len() == 1 && obstacles[0].contains(&says), "{odd}: {obstacles:?}");
    }
}

#[test]
fn any_other_outlier_is_an_assumption_unless_the_run_starts_with_it() {
    let spike = run_with("-777", 1);
    assert_eq!((spike.obstacles.len(), spike.assumptions[0].stake), (0, Stake::Bends));
    for sound in [run_with("850000", 0), run_with("-3", 1), run_with("0.999", 2)] {
        assert_eq!((sound.obstacles, sound.assumptions), (vec![], vec![]));
    }
}

#[test]
fn last_frames_of_zeros_are_named_as_a_cause_of_a_misfit() {
    let run = Folder::new().with("run.csv", "time,0.5,1.5\n0,1,2\n1,2,3\n2,0,0\n3,0,0\n").read("{}");
    assert!(run.assumptions[0].what.contains("from time 2 on") && run.assumptions[0].stake == Stake::ShowsInFit);
}
