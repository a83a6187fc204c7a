//! `conservation-law` on small runs of several solvers, against their finite differences.

use serde_json::Value;

use crate::frozen;
use crate::support::{Scratch, repository};

fn gradient(scratch: &Scratch, case: &str, more: &[&str]) -> (Value, f64) {
    let config = repository(&format!("tests/cases/laws/{case}/twin.toml"));
    let answer = scratch.json(&[&["gradient", &config, "--out", "out"], more].concat());
    let error = frozen::error(&format!("laws/{case}"), &answer);
    (answer, error)
}

/// `words` must stand in the scheme's name or in what was learned.
fn assert_finds(run: &str, words: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    let answer = frozen::answer(&scratch, &format!("laws/{run}"));
    let found = format!("{} {}", answer["scheme"], answer["learned"]);
    assert!(words.iter().all(|word| found.contains(word)), "{run}: {found}");
    scratch
}

#[test]
fn the_law_of_py_pde_is_read_off_and_reported() {
    let laws = ["central, euler", "20 steps", "D(u) = 0.002\"", "q(u) = -1.8*u + 7.8*u^2 - 6*u^3"];
    assert!(assert_finds("reacting", &laws).read("out/report.html").contains(laws[3]));
}

#[test]
fn a_wall_and_an_outflow_of_shallow_water_are_inferred() {
    assert_finds("basin", &["waves, mc, roe, left wall, right outflow", " + 1*h^2"]);
}

#[test]
fn constants_and_boundary_values_are_controls_on_nodes() {
    assert_finds("rod", &["values by node", "a = 0.03\"", "b = 0.02\""]);
}

#[test]
fn a_value_and_a_flux_are_inferred_on_uneven_cells() {
    assert_finds("stretched", &["rk4, left value, right flux", "a = 0.4\""]);
}

#[test]
fn with_no_equations_the_terms_that_a_box_does_not_need_are_dropped() {
    let dropped = ["F(u) is dropped", "H(u) is dropped", "q(u) is dropped"];
    let report = assert_finds("box", &[&dropped[..], &["D(u) = 0.03\""]].concat()).read("out/report.html");
    assert!(dropped.iter().all(|words| report.contains(words)));
}

#[test]
fn a_limiter_that_is_on_no_list_is_learned_by_both_plugins() {
    for run in ["small-klein", "small-klein as scalar-law"] {
        let table = assert_finds(run, &["learned limiter"]).read("out/closures/limiter.csv");
        // At r = 1 / 3, Klein's limiter is (1 + 16 / 81) / 2.
        let row = table.lines().find(|row| row.starts_with("0.25,")).unwrap();
        let learned: f64 = row.rsplit(',').next().unwrap().parse().unwrap();
        assert!((learned / 1.5 / (97.0 / 162.0) - 1.0).abs() < 0.01, "{row}");
    }
}

#[test]
fn a_spent_budget_ends_the_search_and_the_verdict_owns_up() {
    let (answer, error) = gradient(&Scratch::new(), "lax-friedrichs", &["--set", "training.budget=1"]);
    assert!(answer["warnings"][0].as_str().unwrap().contains("training.budget"), "{}", answer["warnings"]);
    assert!(answer["figures"]["twin_solves"].as_f64().unwrap() < 100.0, "{}", answer["figures"]);
    assert!(
        error > 1e-3 && answer["estimated_error"].as_f64().unwrap() > error,
        "{error} {}",
        answer["estimated_error"]
    );
}

#[test]
fn a_stored_twin_keeps_its_learned_scheme() {
    let scratch = Scratch::new();
    let [(first, _), (second, _)] = [(); 2].map(|()| gradient(&scratch, "lax-friedrichs", &[]));
    assert!(second["trained"] == false && first["controls"] == second["controls"]);
}

#[test]
fn a_bare_run_in_three_dimensions_needs_no_config() {
    let run = repository("tests/cases/laws/box/output");
    let answer = Scratch::new().json(&["gradient", &run, "--out", "out", "--set", r#"data.axes=["time","x","y","z"]"#]);
    assert!(answer["plugin"]["name"] == "conservation-law" && answer["verdict"] == "trusted", "{}", answer["reasons"]);
}
