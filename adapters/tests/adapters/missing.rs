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
    assert_eq!(Folder::new().with("run.csv", "time,0.5,1.5\n0,4,4\n1,2,2\n2,1,1\n").read("{}").assumptions, []);
}

/// A sound `u`, and beside it a field `k` with these values in each of two frames.
fn beside(values: [[f64; 3]; 2]) -> Solution {
    let row = |at: usize| format!("{},{}.5,0.{at},{}\n", at / 3, at % 3, values[at / 3][at % 3]);
    Folder::new().with("run.csv", format!("time,x,u,k\n{}", (0..6).map(row).collect::<String>())).read("{}")
}

#[test]
fn real_spikes_and_properties_of_materials_are_not_charged() {
    let spikes = ["99", "999", "99000", "32768"].map(|height| run_with(height, 0));
    let others = [[[1.0, 2.0, 1000.0]; 2], [[1000.0, 1001.0, 990.0]; 2], [[1000.0, 1000.01, 999.9]; 2]].map(beside);
    for sound in spikes.into_iter().chain(others) {
        assert_eq!((sound.obstacles, sound.assumptions), (vec![], vec![]));
    }
}

#[test]
fn a_fill_value_is_found_in_a_constant_field_and_in_every_frame() {
    assert!(beside([[1.0; 3], [1.0, -9999.0, 1.0]]).obstacles[0].contains("`k` is -9999 at time 1"));
    assert_eq!(beside([[1.0, 2.0, 1e20]; 2]).obstacles.len(), 1);
    assert_eq!(beside([[1.0, 2.0, -777.0], [1.5, 2.0, -777.0]]).assumptions[0].stake, Stake::Bends);
}
