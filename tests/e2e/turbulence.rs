//! Turbulent and three-dimensional flow, on small runs of simpleFoam and rhoSimpleFoam with their own finite differences.

use serde_json::Value;

use crate::frozen;
use crate::support::{Scratch, assert_within, column, repository};

fn config(case: &str) -> String {
    repository(&format!("tests/cases/simple/{case}/twin.toml"))
}

#[test]
fn a_learned_wall_function_and_an_advected_distance_are_assumptions() {
    for (case, words) in
        [("rough-wall", "learns a law of the wall"), ("advected-distance", "by advection and diffusion")]
    {
        let answer = frozen::answer(&Scratch::new(), &format!("simple/{case}"));
        assert!(answer["assumptions"].to_string().contains(words), "{}", answer["assumptions"]);
    }
}

#[test]
fn a_turbulent_duct_in_three_dimensions_with_its_walls_for_paraview() {
    let scratch = Scratch::new();
    frozen::answer(&scratch, "simple/duct");
    assert!(scratch.read("out/twin.vtu").contains(r#"Name="wall_sensitivity""#));
    assert!(scratch.read("out/report.html").contains("wall_sensitivity on the walls"));
    scratch.run(&["inspect", &config("duct")]).prints(&["symmetryPlane", "epsilonWallFunction", "kEpsilon"]);
}

#[test]
fn the_iterative_solver_gives_the_same_gradients_and_declines_a_gas() {
    let iterating = |case: &str| {
        ["gradient", &config(case), "--out", "out", "--set", "twin.linear_solver='iterative'"].map(String::from)
    };
    let closer = ["duct", "limiters"].map(|case| (case, 4e-7));
    let others = ["tuned-sst", "tuned-spalart-allmaras", "wedge", "cyclic", "advected-distance"];
    for (case, limit) in closer.into_iter().chain(others.map(|case| (case, 5e-6))) {
        let answer = Scratch::new().json(&iterating(case).each_ref().map(String::as_str));
        let direct = Scratch::new().json(&["gradient", &config(case), "--out", "out"]);
        assert_within((column(&answer, "gradient"), column(&direct, "gradient")), limit);
    }
    let refusal = Scratch::new().run(&iterating("heated-sst").each_ref().map(String::as_str));
    assert!(
        refusal.stderr.contains("twin.linear_solver") && refusal.stderr.contains("for a gas"),
        "{}",
        refusal.stderr
    );
}

/// Those checks on a case of `tests/cases` whose names are `wanted`.
#[track_caller]
pub fn assert_passes_taylor_tests(case: &str, wanted: &dyn Fn(&str) -> bool) {
    let (scratch, path) = (Scratch::new(), |name: &str| repository(&format!("tests/cases/{case}/{name}")));
    let text = std::fs::read_to_string(path("twin.toml")).unwrap();
    let beside = |text: String, name: &str| text.replace(&format!("\"{name}\""), &format!("'{}'", path(name)));
    scratch.write("twin.toml", beside(beside(text, "output"), "motions.npy"));
    let found = scratch.run(&["plugins", "--verify", "twin.toml", "--json"]).stdout;
    let found: Value = serde_json::from_str(&found).unwrap();
    let checks = found["plugins"][0]["checks"].as_array().unwrap();
    let failed = checks.iter().filter(|check| check["passed"] != true && wanted(check["name"].as_str().unwrap()));
    assert!(checks.len() >= 16 && failed.clone().next().is_none(), "{case}: {:?}", Vec::from_iter(failed));
}

#[test]
fn derivatives_pass_their_taylor_tests() {
    let tiny = std::fs::read_dir(repository("tests/cases/simple/tiny")).unwrap();
    let tiny = tiny.map(|case| format!("tiny/{}", case.unwrap().file_name().to_str().unwrap()));
    let cases: Vec<String> = tiny.chain(["limiters", "backflow"].map(String::from)).collect();
    assert_eq!(cases.len(), 13);
    cases.iter().for_each(|case| assert_passes_taylor_tests(&format!("simple/{case}"), &|_| true));
}

#[test]
fn a_bare_case_moves_its_walls_and_a_simulation_reads_back() {
    let (scratch, run) = (Scratch::new(), repository("tests/cases/simple/velocity-wall-law/output"));
    let bare = scratch.json(&["gradient", &run]);
    assert!(bare["verdict"] == "trusted" && bare["settings"]["objective"]["kind"] == "total-pressure-loss");
    assert_eq!(column(&bare, "gradient").len(), 2 * 31);

    let config = config("velocity-wall-law");
    scratch.write("moved.csv", "name,value\nmotion/0,1e-5\n");
    let moved = format!("simulate.controls='{}'", scratch.path("moved.csv").display());
    let here = scratch.json(&["gradient", &config, "--out", "out"]);
    let there = scratch.json(&["simulate", &config, "--out", "out", "--set", &moved]);
    let slope = (there["objective"].as_f64().unwrap() - here["objective"].as_f64().unwrap()) / 1e-5;
    assert_within((vec![slope], column(&here, "gradient")[..1].to_vec()), 1e-2);
    let again = scratch.json(&["gradient", &config, "--data", "out/simulation", "--out", "again"]);
    assert_within((column(&again, "gradient"), column(&here, "gradient")), 2e-3);
}

#[test]
fn wrong_motions_and_objectives_are_named_by_their_keys() {
    let refusal = |setting: &str, words: &[&str]| {
        Scratch::new().run(&["gradient", &config("duct"), "--out", "out", "--set", setting]).fails(2, words);
    };
    refusal("controls.motions='../cycle/motions.npy'", &["controls.motions", "[3, 558, 3]", "[motions, 504, 3]"]);
    refusal("controls.motions='truth.json'", &["controls.motions", ".npy"]);
    refusal("objective.direction=[0,0,0]", &["objective.direction"]);
    refusal("objective.patches=['roof']", &["objective.patches", "inner, outer"]);
    refusal("objective.kind='heat-flux'", &["objective.kind", "no energy equation"]);
    refusal("controls.velocities=['outlet']", &["controls.velocities", "no fixed velocity"]);
    refusal("controls.velocities=['inner']", &["controls.velocities", "at rest"]);
}
