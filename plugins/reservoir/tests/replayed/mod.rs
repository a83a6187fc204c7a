//! What the twin replays or holds fixed, though the controls may have moved it.

use graytwin_sdk::{Assumption, Stake};

use super::*;

fn assumption(solution: &Solution, controls: Value, words: &str) -> Option<Assumption> {
    let twin = open(solution, json!({}), controls, json!({})).unwrap();
    twin.description().assumptions.iter().find(|assumption| assumption.what.contains(words)).cloned()
}

fn wells(solution: &mut Solution) -> &mut Vec<Vec<Well>> {
    &mut solution.reservoir.as_mut().unwrap().wells
}

/// The twin's own run, in which the well that its pressure holds gets other factors for the last of four intervals.
fn rescaled() -> Solution {
    let mut solution = run(&[&[1.0, 2.5], &[3.0], &[3.0], &[0.5, 1.5, 2.0]], false);
    wells(&mut solution)[3][2].completions.iter_mut().for_each(|open| open.factor = 1.7);
    let twin = open(&solution, json!({}), json!({}), json!({})).unwrap();
    twin.simulate(&model(&*twin)).unwrap().0
}

#[test]
fn new_connection_factors_are_an_assumption_unless_a_deck_explains_them() {
    let (mut solution, words) = (rescaled(), "connection factors of Q change");
    assert!(assumption(&run(UNEVEN, false), json!({}), "connection factors").is_none());
    assert!(assumption(&solution, json!({}), words).unwrap().cure.contains("data.deck"));
    solution.reservoir.as_mut().unwrap().has_deck = true;
    assert!(assumption(&solution, json!({}), words).is_none());
    solution.assumptions.push(Assumption::new(Stake::Bends, "The deck has an unknown keyword.", "", ""));
    assert_eq!(assumption(&solution, json!({}), words).unwrap().cure, Assumption::MEASURE);
}

#[test]
fn factors_that_change_while_their_well_is_shut_count_too() {
    let mut solution = run(&[&[1.0], &[3.0], &[3.0], &[2.0]], false);
    wells(&mut solution)[2][2].control = WellControl::Shut;
    assert!(assumption(&solution, json!({}), "connection factors").is_none());
    wells(&mut solution)[2..].iter_mut().for_each(|wells| wells[2].completions[0].factor = 1.7);
    assert!(assumption(&solution, json!({}), "connection factors of Q change").is_some());
}

#[test]
fn factors_that_give_a_stated_productivity_fit_the_run_as_well_and_have_their_own_derivative() {
    let solution = rescaled();
    let twin = open(&solution, json!({}), json!({}), json!({})).unwrap();
    let (own, mut other) = (model(&*twin), model(&*twin));
    other.reading = Some(assumption(&solution, json!({}), "connection factors").unwrap().readings[0]);
    let [held, following] = [&own, &other].map(|model| twin.adjoint(model, &Query::default()).unwrap());
    assert!((following.value / held.value - 1.0).abs() < 5e-7, "{} {}", following.value, held.value);
    let last_before = twin.description().controls.iter().position(|control| control.name == "P/2").unwrap();
    let [held, following] = [held, following].map(|gradient| gradient.controls[last_before]);
    assert!((following / held - 1.0).abs() > 1e-2, "{following} {held}");

    let objective = |change: f64| {
        let mut moved = other.clone();
        let values = twin.description().controls.iter().enumerate();
        moved.controls =
            Some(values.map(|(at, control)| control.value + if at == last_before { change } else { 0.0 }).collect());
        Ok(vec![twin.evaluate(&moved, &Query::default())?.objective])
    };
    assert!(verify::taylor_order(1.0, &[following], objective).unwrap() > 1.9);
}

#[test]
fn a_new_target_that_equals_the_last_rate_is_an_assumption() {
    let is_doubted = |limit: f64, has_deck: bool| {
        let mut solution = run(UNEVEN, false);
        wells(&mut solution)[2][2].oil_limit = Some(limit);
        solution.reservoir.as_mut().unwrap().has_deck = has_deck;
        assumption(&solution, json!({}), "A new target of Q").is_some()
    };
    assert_eq!([is_doubted(60.0, false), is_doubted(60.1, false), is_doubted(60.0, true)], [true, false, false]);
}

#[test]
fn a_late_first_frame_costs_trust_only_with_controls_that_acted_before_it() {
    let stake = |start: f64, rock: bool| {
        let mut solution = rock::measured();
        solution.times.iter_mut().for_each(|time| *time += start);
        solution.reservoir.as_mut().unwrap().first_step = usize::from(start > 0.0);
        assumption(&solution, json!({"rock": rock}), "The first restart").map(|assumption| assumption.stake)
    };
    let stakes = [stake(0.0, true), stake(5.0, false), stake(0.5, true), stake(5.0, true)];
    assert_eq!(stakes, [None, None, Some(Stake::Bends), Some(Stake::Decides)]);
}
