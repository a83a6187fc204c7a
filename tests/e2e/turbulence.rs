//! Turbulent and three-dimensional flow, on small runs of simpleFoam and rhoSimpleFoam with their own finite differences.

use serde_json::Value;

use crate::support::{Scratch, assert_within, column, relative_error, repository, with_truth};

fn config(case: &str) -> String {
    repository(&format!("tests/cases/simple/{case}/twin.toml"))
}

/// The answer, and its error.
fn gradient(case: &str) -> (Value, f64) {
    let answer = Scratch::new().json(&["gradient", &config(case), "--out", "out"]);
    let (got, truth) = with_truth(&answer, &format!("simple/{case}"));
    (answer, relative_error(&got, &truth))
}

#[track_caller]
fn assert_right(case: &str, scheme: &str) {
    let (answer, error) = gradient(case);
    assert!(error < 1e-3 && answer["verdict"] == "trusted", "{case}: {error:e}, {}", answer["reasons"]);
    assert!(answer["scheme"].as_str().unwrap().contains(scheme), "{}", answer["scheme"]);
}

#[test]
fn constants_that_no_file_shows_are_inferred() {
    assert_right("tuned-sst", "kOmegaSST with fitted constants");
    assert_right("tuned-k-epsilon", "kEpsilon with fitted constants, LUST");
    assert_right("tuned-spalart-allmaras", "SpalartAllmaras with fitted constants");
}

#[test]
fn schemes_boundaries_and_wall_laws() {
    assert_right("limiters", "linear-upwind-V on a gradient limited by 1");
    assert_right("limited-linear-v", "limited-linear-V");
    assert_right("least-squares", "least-squares gradient for p");
    for case in
        ["total-pressure", "backflow", "free-stream", "velocity-wall-law", "blended-wall-law", "wedge", "cyclic"]
    {
        assert_right(case, "given constants");
    }
}

#[test]
fn the_heat_flux_into_a_turbulent_gas_of_which_nothing_is_given() {
    assert_right("heated-sst", "upwind for h");
    assert_right("heated-spalart-allmaras", "linear-upwind for h");
    // In three dimensions, with six digits.
    let (answer, error) = gradient("heated-duct");
    assert!(error < 1e-2 && answer["verdict"] == "trusted", "{error:e}, {}", answer["reasons"]);
    assert!(["for e,", "follows T"].iter().all(|words| answer["scheme"].as_str().unwrap().contains(words)));
}

#[test]
fn a_learned_wall_function_and_an_advected_distance_are_right_but_assumptions() {
    for (case, words) in [("rough-wall", "learns a law of the wall"), ("advected-distance", "`advectionDiffusion`")] {
        let (answer, error) = gradient(case);
        assert!(error < 1e-3 && answer["verdict"] == "doubtful", "{case}: {error}, {}", answer["reasons"]);
        assert!(answer["assumptions"].to_string().contains(words), "{}", answer["assumptions"]);
    }
}

#[test]
fn learned_laws_keep_the_textbook_where_it_holds() {
    let learn = "twin.learn=['eddy-viscosity', 'wall-law']";
    let answer = Scratch::new().json(&["gradient", &config("velocity-wall-law"), "--out", "out", "--set", learn]);
    assert_within(with_truth(&answer, "simple/velocity-wall-law"), 1e-3);
}

#[test]
fn a_turbulent_duct_in_three_dimensions_with_its_walls_for_paraview() {
    let scratch = Scratch::new();
    let answer = scratch.json(&["gradient", &config("duct"), "--out", "out"]);
    assert_within(with_truth(&answer, "simple/duct"), 3e-4);
    assert_eq!(answer["verdict"], "trusted");
    assert!(scratch.read("out/twin.vtu").contains(r#"Name="wall_sensitivity""#));
    assert!(scratch.read("out/report.html").contains("wall_sensitivity on the walls"));
    scratch.run(&["inspect", &config("duct")]).prints(&["symmetryPlane", "epsilonWallFunction", "kEpsilon"]);
}

#[test]
fn the_iterative_solver_gives_the_same_gradients_and_declines_a_gas() {
    let iterating = |case: &str| {
        ["gradient", &config(case), "--out", "out", "--set", "twin.linear_solver='iterative'"].map(String::from)
    };
    for case in ["duct", "tuned-sst", "tuned-spalart-allmaras", "limiters", "wedge", "cyclic", "advected-distance"] {
        let answer = Scratch::new().json(&iterating(case).each_ref().map(String::as_str));
        assert_within(with_truth(&answer, &format!("simple/{case}")), 1e-3);
    }
    let refusal = Scratch::new().run(&iterating("heated-sst").each_ref().map(String::as_str));
    assert!(
        refusal.stderr.contains("twin.linear_solver") && refusal.stderr.contains("for a gas"),
        "{}",
        refusal.stderr
    );
}

#[test]
fn a_limit_cycle_and_a_model_that_the_twin_lacks_are_assumptions() {
    for (case, words) in [("cycle", "limit cycle"), ("realizable", "`realizableKE`")] {
        let (answer, error) = gradient(case);
        assert!(error < 3.0 * answer["estimated_error"].as_f64().unwrap(), "{case}: {error}");
        assert!(answer["assumptions"].to_string().contains(words), "{}", answer["assumptions"]);
        assert!(error > 0.02 && answer["verdict"] != "trusted");
    }
}

#[test]
fn derivatives_pass_their_taylor_tests() {
    let tiny = std::fs::read_dir(repository("tests/cases/simple/tiny")).unwrap();
    let tiny = tiny.map(|case| format!("tiny/{}", case.unwrap().file_name().to_str().unwrap()));
    let cases: Vec<String> = tiny.chain(["limiters", "backflow"].map(String::from)).collect();
    assert_eq!(cases.len(), 13);
    for case in &cases {
        let (scratch, text) = (Scratch::new(), std::fs::read_to_string(config(case)).unwrap());
        let beside = |name: &str| format!("'{}'", config(case).replace("twin.toml", name));
        scratch.write(
            "twin.toml",
            text.replace("\"output\"", &beside("output")).replace("\"motions.npy\"", &beside("motions.npy")),
        );
        let found = scratch.run(&["plugins", "--verify", "twin.toml", "--json"]).stdout;
        let found: Value = serde_json::from_str(&found).unwrap();
        let checks = found["plugins"][0]["checks"].as_array().unwrap();
        let failed = checks.iter().filter(|check| check["passed"] != true);
        assert!(checks.len() >= 16 && failed.clone().next().is_none(), "{case}: {:?}", Vec::from_iter(failed));
    }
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
    assert_within((column(&again, "gradient"), column(&here, "gradient")), 1e-2);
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
