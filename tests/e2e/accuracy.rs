//! The shipped config on real PyClaw runs, with the plugin loaded from its shared library.

use crate::support::{Outcome, Scratch, relative_error, repository, with_truth};

/// Checks the relative error, and returns the mean absolute error of the gradient density.
fn check(case: &str, shape: [usize; 2], limit: f64) -> f64 {
    check_with(case, shape, limit, &[])
}

fn check_with(case: &str, [times, places]: [usize; 2], limit: f64, more: &[&str]) -> f64 {
    let scratch = Scratch::new();
    let library = scratch.install("scalar_law", "plugins");
    let config = repository("configs/buckley-leverett.toml");
    let data = repository(&format!("tests/cases/scalar/{case}/output"));
    let shape = format!("controls.shape=[{times}, {places}]");
    let mut command =
        scratch.command(&["gradient", &config, "--data", &data, "--out", "out", "--set", &shape, "--json"]);
    let answer = Outcome::from(command.args(more).env("GRAYTWIN_PLUGIN_PATH", "plugins").output().unwrap()).json();
    assert_eq!(answer["plugin"]["library"], library.to_str().unwrap());

    let (got, truth) = with_truth(&answer, &format!("scalar/{case}"));
    let error = relative_error(&got, &truth);
    assert!(error <= limit, "error {error:.1e} with {}", answer["scheme"]);
    assert_eq!(answer["verdict"], "trusted");
    // The domain has area 1, so dividing by a block's area and by the number of blocks cancels.
    got.iter().zip(&truth).map(|(a, b)| (a - b).abs()).sum()
}

#[test]
fn wide() {
    let density_error = check("wide", [50, 200], 1e-6);
    assert!(density_error < 4.2e-6, "{density_error:e}");
}

#[test]
fn medium() {
    let density_error = check("medium", [50, 200], 1e-5);
    assert!(density_error < 1.5e-6, "{density_error:e}");
}

#[test]
fn narrow() {
    let density_error = check("narrow", [50, 200], 1e-5);
    assert!(density_error < 8.9e-7, "{density_error:e}");
}

#[test]
fn weno() {
    check("weno", [5, 10], 1e-5);
}

#[test]
fn adaptive() {
    check("adaptive", [5, 10], 1e-3);
}

#[test]
fn fluxes_that_are_not_monotone() {
    for case in ["own/cubic", "own/roe", "own/fortran", "own/burgers-weno"] {
        check(case, [5, 10], 1e-4);
    }
}

#[test]
fn other_fluxes_grids_and_clocks() {
    for case in ["own/first-order", "own/courant-weno", "own/courant-mc"] {
        check(case, [5, 10], 1e-4);
    }
}

#[test]
fn flow_to_the_left_under_a_source() {
    check_with("own/leftward", [5, 10], 1e-4, &["--set", "controls.source='0.1 * (1 + t) * cos(2 * pi * x)'"]);
}

#[test]
fn open_ends() {
    check_with("own/traffic", [5, 10], 1e-4, &["--set", "twin.boundary='open'"]);
}

#[test]
fn a_fixed_dictionary_under_each_optimizer() {
    for optimizer in ["levenberg-marquardt", "l-bfgs", "sgd"] {
        let optimizer = format!("training.optimizer='{optimizer}'");
        check_with("medium", [50, 200], 1e-3, &["--set", "training.dictionary='fixed'", "--set", &optimizer]);
    }
}
