//! `graytwin simulate`

use crate::small_run::{self, CONFIG, FLUX, SOME_SOURCE};
use crate::support::{column, relative_error};

const AT_SOME_SOURCE: &[&str] = &["simulate", "twin.toml", "--set", "simulate.controls=c.csv"];

#[test]
fn a_trained_twin_predicts_the_simulator_at_other_controls() {
    let scratch = small_run::project();
    let source = SOME_SOURCE.map(|value| value / 10.0);
    scratch.write("c.csv", small_run::controls_table(&source));
    let answer = scratch.json(AT_SOME_SOURCE);
    assert_eq!(answer["trained"], true);
    let error = relative_error(&[answer["objective"].as_f64().unwrap()], &[small_run::objective(&source)]);
    assert!(error < 1.5e-10, "{error:e}");
    assert_eq!(scratch.json(AT_SOME_SOURCE)["trained"], false);
}

#[test]
fn a_twin_trained_on_a_simulation_has_its_gradient() {
    let scratch = small_run::project();
    scratch.write("twin.toml", format!("{CONFIG}[simulate]\nclosures.F = '{FLUX}'\n"));
    let simulate = |source| {
        scratch.write("c.csv", small_run::controls_table(&source));
        scratch.json(AT_SOME_SOURCE)
    };
    let objective = |change: f64| {
        let mut source = SOME_SOURCE;
        source[1] += change;
        simulate(source)["objective"].as_f64().unwrap()
    };
    let slope = (objective(1e-6) - objective(-1e-6)) / 2e-6;
    let simulated = simulate(SOME_SOURCE);
    assert_eq!(simulated["trained"], false);
    assert!(!scratch.path("twin.graytwin/twins").exists());

    let solution = simulated["solution"].as_str().unwrap();
    let answer = scratch.json(&["gradient", "twin.toml", "--data", solution, "--set", "data.controls=c.csv"]);
    let error = relative_error(&column(&answer, "gradient")[1..2], &[slope]);
    assert!(error < 2e-8, "{error:e}: simulated by {}, and trained {}", simulated["scheme"], answer["scheme"]);

    scratch.run(&["simulate", "twin.toml", "--data", solution]).fails(2, &["would replace the data"]);
}

#[test]
fn a_misspelt_closure_gets_its_line() {
    let scratch = small_run::project();
    scratch.write("twin.toml", format!("{CONFIG}[simulate]\nclosures.f = 'u'\n"));
    scratch.run(&["simulate", "twin.toml"]).fails(2, &["twin.toml:15", "did you mean `F`"]);
}
