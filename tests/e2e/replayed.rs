//! A run of OPM Flow whose connection factors follow the state, which the twin replays.

use crate::support::{Scratch, relative_error, repository, with_truth};

fn welpi(file: &str) -> String {
    repository(&format!("tests/cases/reservoir/welpi/{file}"))
}

#[test]
fn the_estimate_is_the_error_that_replayed_connection_factors_cause() {
    let answer = Scratch::new().json(&["gradient", &welpi("twin.toml"), "--out", "out"]);
    let (got, truth) = with_truth(&answer, "reservoir/welpi");
    let ratio = answer["estimated_error"].as_f64().unwrap() / relative_error(&got, &truth);
    assert!((0.8..1.2).contains(&ratio) && answer["verdict"] == "doubtful", "{ratio} {answer}");
    let reason = answer["reasons"][0].as_str().unwrap();
    assert!(["connection factors of P3", "WELPI", "data.deck"].iter().all(|part| reason.contains(part)), "{reason}");
}

#[test]
fn a_deck_with_welpi_does_not_explain_them() {
    let deck = format!("data.deck='{}'", welpi("deck/CASE.DATA"));
    let answer = Scratch::new().json(&["gradient", &welpi("twin.toml"), "--set", &deck, "--out", "out"]);
    let reasons = answer["reasons"].to_string();
    assert!(reasons.contains("connection factors of P3") && !reasons.contains("data.deck"), "{reasons}");
}
