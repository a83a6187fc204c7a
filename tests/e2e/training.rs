//! Training on one run or several.

use crate::small_run::{self, CONFIG, NO_SOURCE, SOME_SOURCE};
use crate::support::{Scratch, column, relative_error, repository};

#[test]
fn results_repeat_exactly_on_any_number_of_threads() {
    let scratch = Scratch::new();
    let config = repository("configs/buckley-leverett.toml");
    let [one, three] =
        ["1", "3"].map(|threads| scratch.json(&["gradient", &config, "--threads", threads, "--out", threads]));
    assert_eq!((&one["trained"], &three["trained"]), (&true.into(), &true.into()));
    assert_eq!(one["figures"], three["figures"]);
    assert!(one["controls"] == three["controls"]);
}

#[test]
fn a_run_made_at_other_controls_gives_the_gradient_there() {
    let scratch = small_run::project();
    scratch.write("run/u.csv", small_run::table(&SOME_SOURCE));
    scratch.write("c.csv", small_run::controls_table(&SOME_SOURCE));
    let answer = scratch.json(&["gradient", "twin.toml", "--set", "data.controls=c.csv"]);
    assert_eq!(column(&answer, "value"), SOME_SOURCE);
    let error = relative_error(&column(&answer, "gradient"), &small_run::gradient(&SOME_SOURCE));
    assert!(error < 8e-10, "{error:e}");
}

#[test]
fn further_runs_are_trained_on_and_the_gradient_is_at_the_main_one() {
    let scratch = small_run::project();
    scratch.write("other/u.csv", small_run::table(&SOME_SOURCE));
    scratch.write("c.csv", small_run::controls_table(&SOME_SOURCE));
    let config = format!("{CONFIG}[[data.more]]\npath = 'other'\nweight = 2\n");
    scratch.write("twin.toml", format!("{config}controls = 'c.csv'\n"));
    let answer = scratch.json(&["gradient", "twin.toml"]);
    let error = relative_error(&column(&answer, "gradient"), &small_run::gradient(&NO_SOURCE));
    assert!(error < 9e-10, "{error:e}");
    assert_eq!(scratch.json(&["gradient", "twin.toml", "--set", "data.more.0.weight=3"])["trained"], true);

    // Without its controls no flux explains the second run, which shows that it counts.
    scratch.write("twin.toml", config);
    let misfit = |answer: &serde_json::Value| answer["figures"]["truncation_error"].as_f64().unwrap();
    assert!(misfit(&scratch.json(&["train", "twin.toml"])) > 100.0 * misfit(&answer));
}
