//! The search for a twin: its time limit, its starts, and a winner that is unstable.

use std::f64::consts::{PI, TAU};
use std::fmt::Write;

use serde_json::Value;

use crate::support::{Scratch, assert_within, column, relative_error, repository, with_truth};

const CELLS: usize = 32;

/// A project whose run is `u` of the frame and the place, on a periodic line with a frame each 0.1.
fn project(frames: usize, u: impl Fn(usize, f64) -> f64, tables: &str) -> Scratch {
    let (scratch, mut table) = (Scratch::new(), String::from("time,x,u\n"));
    for (frame, cell) in (0..=frames).flat_map(|frame| (0..CELLS).map(move |cell| (frame, cell))) {
        let x = (cell as f64 + 0.5) / CELLS as f64;
        writeln!(table, "{},{x},{:.11e}", frame as f64 / 10.0, u(frame, x)).unwrap();
    }
    scratch.write("run/u.csv", table);
    let head = "plugin = 'conservation-law'\ndata.path = 'run'\nobjective.final = 'u^2'\ntwin.boundary = 'periodic'";
    scratch.write("twin.toml", format!("{head}\n{tables}"));
    scratch
}

#[test]
fn a_twin_that_the_time_limit_cut_short_says_so_and_is_not_used_again() {
    let (scratch, config) = (Scratch::new(), repository("tests/cases/laws/basin/twin.toml"));
    let gradient = |more: &[&str]| scratch.json(&[&["gradient", &config, "--out", "out"], more].concat());
    let error = |answer: &Value| {
        let (got, truth) = with_truth(answer, "laws/basin");
        relative_error(&got, &truth)
    };
    let solves = |answer: &Value| answer["figures"]["twin_solves"].as_f64().unwrap();

    let cut = gradient(&["--time-limit", "1e-9"]);
    assert!(cut["warnings"][0].as_str().unwrap().contains("time limit"), "{}", cut["warnings"]);
    assert!(cut["verdict"] != "trusted" && error(&cut) > 1e-2, "{}", error(&cut));

    let finished = gradient(&["--time-limit", "86400"]);
    assert!(finished["trained"] == true && finished["warnings"] == serde_json::json!([]));
    assert!(error(&finished) < 1e-4 && 5.0 * solves(&cut) < solves(&finished), "{}", cut["figures"]);
    // A finished twin serves whatever the limit.
    for more in [&[][..], &["--time-limit", "1e-9"]] {
        let again = gradient(more);
        assert!(again["trained"] == false && again["controls"] == finished["controls"]);
    }
}

#[test]
fn every_optimizer_heeds_the_time_limit() {
    let (scratch, config) = (Scratch::new(), repository("tests/cases/laws/basin/twin.toml"));
    for optimizer in ["levenberg-marquardt", "l-bfgs", "sgd"] {
        let setting = format!("training.optimizer={optimizer}");
        let answer = scratch.json(&["train", &config, "--out", "out", "--set", &setting, "--time-limit", "1e-9"]);
        assert!(answer["figures"]["twin_solves"].as_f64().unwrap() < 20.0, "{optimizer}: {}", answer["figures"]);
        assert_eq!(answer["warnings"].as_array().unwrap().len(), 1, "{optimizer}: {}", answer["warnings"]);
    }
}

#[test]
fn a_time_limit_must_be_a_positive_number() {
    let scratch = Scratch::new();
    for limit in ["0", "-3", "nan", "inf", "1m"] {
        scratch.run(&["train", "twin.toml", "--time-limit", limit]).fails(2, &["--time-limit", "seconds above 0"]);
    }
}

#[test]
fn an_unstable_winner_gives_way_to_the_next() {
    // One Euler step a frame gives just this decay of the longest wave, and multiplies the shortest by -3.
    let rate = (2.0 * CELLS as f64 * (PI / CELLS as f64).sin()).powi(2);
    let decay = 1.0 - 0.1 * 0.01 * rate;
    let tables = "twin.definitions.D = 0.01\ntwin.equations.u.diffusivity = 'D'\ncontrols.constants = ['D']";
    let scratch = project(40, |frame, x| decay.powi(frame as i32) * (TAU * x).sin(), tables);
    let answer = scratch.json(&["gradient", "twin.toml"]);
    assert!(answer["figures"]["mismatch"].as_f64().unwrap() < 1e-2, "{}", answer["figures"]);
    let by_diffusivity = -40.0 * decay.powi(79) * 0.1 * rate;
    assert_within((column(&answer, "gradient").split_off(1), vec![by_diffusivity]), 3e-2);
}

#[test]
fn a_winner_that_follows_the_data_while_its_adjoint_grows_gives_way_too() {
    let config = repository("tests/cases/lacking/growing-adjoint/twin.toml");
    let answer = Scratch::new().json(&["gradient", &config, "--out", "out"]);
    assert_within(with_truth(&answer, "lacking/growing-adjoint"), 1e-2);
}

#[test]
fn a_twin_that_was_cut_short_is_not_trusted_and_displaces_no_finished_one() {
    let (scratch, config) = (Scratch::new(), repository("tests/cases/laws/wetting/twin.toml"));
    let keeping_one = [&config, "--out", "out", "--set", "output.keep_twins=1"];
    let cut = scratch.json(&[&["gradient"], &keeping_one[..], &["--time-limit", "1e-9"]].concat());
    assert!(cut["verdict"] != "trusted" && cut["assumptions"].to_string().contains("time limit"), "{cut}");
    scratch.json(&[&["train"], &keeping_one[..]].concat());
    scratch.json(&[&["train"], &keeping_one[..], &["--time-limit", "1e-9"]].concat());
    assert_eq!(scratch.json(&[&["gradient"], &keeping_one[..]].concat())["trained"], false);
}

#[test]
#[ignore = "slow: tests/real/run runs it"]
fn the_next_after_an_unstable_winner_is_not_at_the_edge_of_stability() {
    let answer = Scratch::new().json(&["gradient", &repository("tests/cases/laws/spectral/twin.toml"), "--out", "out"]);
    assert_within(with_truth(&answer, "laws/spectral"), 3e-3);
}

#[test]
fn a_wave_number_far_from_its_start_is_found() {
    let u = |frame: usize, x: f64| (TAU * x).cos() + 0.1 * frame as f64 * 2.0 * (19.0 * x).sin();
    let scratch = project(5, u, "twin.equations.u.source = 'a * sin(k * x)'\ncontrols.constants = ['k']");
    let answer = scratch.json(&["gradient", "twin.toml"]);
    let places = (0..CELLS).map(|cell| (cell as f64 + 0.5) / CELLS as f64);
    let by_wave_number: f64 = places.map(|x| 2.0 * u(5, x) * x * (19.0 * x).cos() / CELLS as f64).sum();
    assert_within((column(&answer, "gradient").split_off(1), vec![by_wave_number]), 1e-8);
}

#[test]
fn the_gradient_does_not_hang_on_how_a_pressure_is_written() {
    let (scratch, case) = (Scratch::new(), repository("tests/cases/laws/small-tube"));
    let (config, data) = (std::fs::read_to_string(format!("{case}/twin.toml")).unwrap(), format!("{case}/output"));
    let named = "[twin]\nboundary = 'outflow'\nscheme = 'waves'\nlimiter = 'minmod'";
    let gradient = |law: &str| {
        scratch.write("twin.toml", format!("{}{named}", config.replace("p(rho, e)", law)));
        with_truth(&scratch.json(&["gradient", "twin.toml", "--data", &data]), "laws/small-tube")
    };
    let (first, truth) = gradient("P(rho, m, E)");
    let written = "simulate.closures.P='0.4 * (E - m^2 / (2 * rho))'";
    assert!(scratch.json(&["simulate", "twin.toml", "--data", &data, "--set", written])["objective"].is_number());
    assert_within((first.clone(), truth), 1e-2);
    for law in ["p(1 / rho, e)", "(gamma - 1) * rho * e"] {
        let error = relative_error(&gradient(law).0, &first);
        assert!(error < 1e-6, "{law}: {error:e}");
    }
}

#[test]
fn a_runner_up_is_judged_with_the_finished_closures() {
    let (scratch, config) = (Scratch::new(), repository("tests/cases/laws/small-klein/twin.toml"));
    let settings = ["--set", "plugin=scalar-law", "--set", "twin={}", "--set", "controls={shape=[1,8]}"];
    let answer = scratch.json(&[&["train", &config, "--out", "out"], &settings[..]].concat());
    let stored: Value = serde_json::from_str(&scratch.read(answer["twin"].as_str().unwrap())).unwrap();
    let (winner, alternatives) = (&stored["trained"]["ranking"][0], stored["trained"]["rivals"].as_array().unwrap());
    // With its first closures it was at 3e-5, and the next scheme within a factor of five.
    assert!(winner["error"].as_f64().unwrap() < 8e-8, "{winner}");
    assert!(alternatives.iter().all(|alternative| alternative["kind"] != "scheme"));
}
