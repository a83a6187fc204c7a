//! Runs that fit perfectly and hide something: the verdict covers the error, names the cause, and its cure works.

use serde_json::Value;

use crate::support::{Scratch, relative_error, repository, with_truth};

struct Outcome {
    answer: Value,
    error: f64,
}

fn file(case: &str, name: &str) -> String {
    repository(&format!("tests/cases/hiding/{case}/{name}"))
}

fn gradient(scratch: &Scratch, case: &str, settings: &[&str]) -> Outcome {
    let config = file(case, "twin.toml");
    let mut arguments = vec!["gradient", &config, "--out", "out"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    let answer = scratch.json(&arguments);
    let (got, truth) = with_truth(&answer, &format!("hiding/{case}"));
    Outcome { error: relative_error(&got, &truth), answer }
}

impl Outcome {
    /// The gradient is wrong, the estimate covers that, and the first reason has the `words`.
    #[track_caller]
    fn owns_up(&self, words: &[&str]) {
        let (estimate, reason) = (self.answer["estimated_error"].as_f64().unwrap(), &self.answer["reasons"][0]);
        assert!(self.error > 0.01 && self.error < 3.0 * estimate, "{} {estimate}", self.error);
        assert_ne!(self.answer["verdict"], "trusted");
        assert!(words.iter().all(|word| reason.as_str().unwrap().contains(word)), "{reason}");
    }

    #[track_caller]
    fn is_trusted_within(&self, limit: f64) {
        assert!(self.answer["verdict"] == "trusted" && self.error < limit, "{} {}", self.error, self.answer["reasons"]);
    }
}

/// The setting that adds a case's second run, which was made with these controls.
fn second_run(scratch: &Scratch, case: &str, controls: &str) -> String {
    scratch.write("second.json", controls);
    format!("data.more=[{{path='{}', controls='{}'}}]", file(case, "second.npz"), scratch.path("second.json").display())
}

#[test]
fn a_symmetry_hides_a_diffusivity_until_a_second_run_breaks_it() {
    let (scratch, case) = (Scratch::new(), "uniform-along-y");
    // Without its guess the term is dropped.
    for settings in [&[][..], &["twin.guesses={}"]] {
        gradient(&scratch, case, settings).owns_up(&["`Dy`", "twin.definitions", "data.more", "`source/0/"]);
    }
    let second = second_run(&scratch, case, r#"{"source/0/0/1": 1}"#);
    gradient(&scratch, case, &[&second, "twin.source_timing=stages"]).is_trusted_within(5e-10);
}

#[test]
fn a_ratio_is_followed_and_settled_by_a_key_or_by_a_second_run() {
    let scratch = Scratch::new();
    gradient(&scratch, "ratio", &[]).owns_up(&["`T` from `S`", "`constant/r`"]);
    gradient(&scratch, "ratio", &["twin.definitions.S=0.0115", "twin.guesses={}"]).is_trusted_within(1e-8);
    let second = second_run(&scratch, "ratio", r#"{"constant/r": 0.1}"#);
    gradient(&scratch, "ratio", &[&second, "twin.guesses.S=0.03"]).is_trusted_within(1e-8);
}

#[test]
fn an_open_direction_that_does_not_move_the_gradient_costs_nothing() {
    let outcome = gradient(&Scratch::new(), "harmless-ratio", &["twin.source_timing=stages"]);
    outcome.is_trusted_within(5e-10);
    assert!(!outcome.answer["assumptions"].to_string().contains("`S`"), "{}", outcome.answer["assumptions"]);
}

#[test]
fn a_term_that_is_dropped_comes_back_with_the_sides_that_it_needs() {
    gradient(&Scratch::new(), "one-mode", &[]).owns_up(&["`D` from `q`", "value sides"]);
}

#[test]
fn a_run_with_a_mirror_symmetry_does_not_show_its_sides() {
    let scratch = Scratch::new();
    gradient(&scratch, "mirror", &[]).owns_up(&["cannot tell the twin's scheme", "outflow sides"]);
    gradient(&scratch, "mirror", &["twin.boundary=wall", "twin.source_timing=stages"]).is_trusted_within(5e-10);
}

#[test]
fn a_twin_that_was_stored_without_its_open_directions_gets_them_when_it_is_used() {
    let scratch = Scratch::new();
    let fresh = gradient(&scratch, "one-mode", &[]).answer;
    let name = format!("out/twins/{}", scratch.list("out/twins")[0]);
    let mut twin: Value = serde_json::from_str(&scratch.read(&name)).unwrap();
    twin["trained"].as_object_mut().unwrap().remove("undetermined").unwrap();
    scratch.write(&name, twin.to_string());
    let again = gradient(&scratch, "one-mode", &[]).answer;
    assert!(again["trained"] == false && again["reasons"] == fresh["reasons"], "{}", again["reasons"]);
}

#[test]
fn a_late_first_frame_costs_trust_unless_it_is_said_to_be_fixed() {
    let scratch = Scratch::new();
    let late = gradient(&scratch, "late-start", &[]);
    late.owns_up(&["late, at t = 0.25", "twin.start"]);
    // The law is linear, so the alternative model's gradient is nearly the true one.
    let (got, truth) = with_truth(&late.answer, "hiding/late-start");
    let estimate = late.answer["estimated_error"].as_f64().unwrap();
    assert!((estimate / relative_error(&truth, &got) - 1.0).abs() < 0.1, "{estimate}");
    assert_eq!(gradient(&scratch, "late-start", &["twin.start=fixed"]).answer["verdict"], "trusted");
}

#[test]
fn a_steady_first_frame_is_noticed_and_its_key_gives_the_true_gradient() {
    let (scratch, case) = (Scratch::new(), "steady-start");
    gradient(&scratch, case, &[]).owns_up(&["steady state", "twin.start"]);
    let source = "twin.equations.u.source='r - w * step(0.05 - abs(x - 0.375)) * step(t - 1e-9)'";
    gradient(&scratch, case, &["twin.start=steady", source]).is_trusted_within(2e-3);
    let both = ["--set", "twin.start=steady", "--set", "controls.initial=true"];
    let refusal = scratch.run(&[&["gradient", &file(case, "twin.toml"), "--out", "out"], &both[..]].concat());
    assert!(refusal.status != Some(0) && refusal.stderr.contains("does not go with controls.initial"), "{refusal:?}");
}

#[test]
fn rounding_on_a_fine_grid_does_not_hide_a_steady_first_frame() {
    let scheme = ["twin.integrator=euler", "twin.steps=100"];
    gradient(&Scratch::new(), "steady-start-rounded", &scheme).owns_up(&["steady state"]);
}

#[test]
fn a_source_before_each_step_is_covered_and_can_be_named() {
    let scratch = Scratch::new();
    gradient(&scratch, "source-before", &[]).owns_up(&["before a step", "twin.source_timing"]);
    gradient(&scratch, "source-before", &["twin.source_timing=before"]).is_trusted_within(5e-10);
}

#[test]
fn derivatives_hold_through_a_steady_start_and_a_source_before_each_step() {
    for (case, key) in [("steady-start", "start = 'steady'"), ("source-before", "source_timing = 'before'")] {
        let (scratch, config) = (Scratch::new(), std::fs::read_to_string(file(case, "twin.toml")).unwrap());
        let config = config.replace("\"output\"", &format!("'{}'", file(case, "output")));
        scratch.write("twin.toml", format!("{config}twin.{key}\n").replace("0.375))", "0.375)) * step(t - 0.001)"));
        scratch.run(&["plugins", "--verify", "twin.toml"]).prints(&["passed"]);
    }
}

#[test]
fn a_steady_start_is_seen_by_a_twin_that_is_a_little_off() {
    gradient(&Scratch::new(), "steady-start-inexact", &[]).owns_up(&["may be a steady state"]);
}

#[test]
fn an_open_unknown_is_found_where_the_fit_ends_just_above_its_target() {
    gradient(&Scratch::new(), "one-mode-at-the-target", &[]).owns_up(&["The data cannot tell"]);
}
