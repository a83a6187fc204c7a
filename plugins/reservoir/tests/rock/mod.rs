//! The rock as controls, and the mismatch to a history.

use super::*;

/// The made-up reservoir with the sides of its faces, and with measurements. Its last face crosses a fault.
pub fn measured() -> Solution {
    let mut solution = run(UNEVEN, false);
    let axes = [vec![1.0; 10], vec![3.0; 6], vec![1.0]].concat();
    solution.arrays.extend([("AXIS".into(), axes.into()), ("FIRST_RESISTANCE".into(), vec![0.3; 17].into())]);
    for well in solution.reservoir.as_mut().unwrap().wells.iter_mut().flatten() {
        well.completions.iter_mut().for_each(|completion| completion.axis = Some(2));
        well.measured = [(!well.is_injector).then_some(20.0), Some(9.0), None, Some(190.0)];
    }
    solution
}

fn twin_of(solution: &Solution) -> Box<dyn Twin> {
    open(solution, json!({}), json!({"rock": true, "rates": false}), json!({"kind": "history-mismatch"})).unwrap()
}

#[test]
fn derivatives_by_the_multipliers_hold() {
    let twin = twin_of(&measured());
    let names: Vec<&str> = twin.description().controls.iter().map(|control| &*control.name).collect();
    assert_eq!((names.len(), names[0], names[CELLS + 7]), (4 * CELLS, "MULTPV/1/1/1", "MULTX/2/1/2"));
    let checks = verify::check(&*twin, &model(&*twin)).unwrap();
    assert!(checks.len() > 15 && checks.iter().all(|check| check.passed), "{checks:#?}");
}

#[test]
fn the_derivative_by_a_cells_permeability_is_that_of_its_faces_and_its_well() {
    // Cell 5 is the second of face 4, and has the producer's top connection.
    let mismatch = |change: f64| {
        let mut solution = measured();
        solution.arrays.get_mut("TRANS").unwrap()[4] /= 0.3 + 0.7 / (1.0 + change);
        for wells in &mut solution.reservoir.as_mut().unwrap().wells {
            wells[1].completions[0].factor *= (1.0 + change).sqrt();
        }
        let twin = twin_of(&solution);
        twin.simulate(&model(&*twin)).unwrap().1
    };
    let (twin, mut query) = (twin_of(&measured()), Query::default());
    query.details = true;
    let found = twin.adjoint(&model(&*twin), &query).unwrap();
    let field = |name: &str| found.solution.as_ref().unwrap().field(name).unwrap().frames[0].to_vec();
    let (slope, difference) = (field("PERMX_sensitivity")[5], (mismatch(1e-4) - mismatch(-1e-4)) / 2e-4);
    assert!((slope / difference - 1.0).abs() < 1e-5, "{slope} {difference}");
    let by_sides = ["MULTPV", "MULTX", "MULTY", "MULTZ"].map(|name| field(&format!("{name}_sensitivity"))).concat();
    assert!(by_sides.iter().zip(found.controls.iter()).all(|(a, b)| (a - b).abs() <= 1e-9 * b.abs().max(1.0)));
}

#[test]
fn the_mismatch_is_the_sum_of_squared_gaps_over_their_errors() {
    let mut solution = run(UNEVEN, false);
    let key =
        |solution: &Solution, objective| open(solution, json!({}), json!({}), objective).err().unwrap().key.unwrap();
    assert_eq!(key(&solution, json!({"kind": "history-mismatch"})), "objective.kind");
    // The injector meets its 40 in every step.
    solution.reservoir.as_mut().unwrap().wells.iter_mut().for_each(|wells| wells[0].measured[1] = Some(34.0));
    assert_eq!(key(&solution, json!({"kind": "history-mismatch", "bhp_error": 0})), "objective.bhp_error");
    let twin = open(&solution, json!({}), json!({}), json!({"kind": "history-mismatch", "water_error": 2})).unwrap();
    assert!((twin.simulate(&model(&*twin)).unwrap().1 - 27.0).abs() < 1e-5);
}
