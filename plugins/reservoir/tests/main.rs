//! The plugin through its root module, on a made-up reservoir with every feature: derivatives, balances and wells.

mod black_oil;
mod replayed;
mod rock;

use graytwin_sdk::abi::{
    Closure, Completion, Connection, Fluids, Model, Plugin, Pvt, Query, Reservoir, SaturationTables, Spline, Term,
    Twin, Well, WellControl,
};
use graytwin_sdk::{Breadth, Field, Loss, Mesh, Scheme, Setup, Solution, verify};
use serde_json::{Value, json};

const CELLS: usize = 12;

fn well(name: &str, cells: [usize; 2], control: WellControl, rate: f64, bhp: f64) -> Well {
    let mut well = Well::default();
    (well.name, well.is_injector, well.control) = (name.into(), name.starts_with('I'), control);
    (well.bhp, well.bhp_limit, well.reference_depth, well.allows_crossflow) = (bhp, Some(bhp), 1000.0, true);
    *if well.is_injector { &mut well.water_limit } else { &mut well.liquid_limit } = Some(rate);
    well.concentration = well.is_injector.then_some(0.8);
    for cell in cells {
        let mut completion = Completion::default();
        (completion.cell, completion.factor, completion.depth) = (cell, 3.0, depth(cell));
        completion.rates = if well.is_injector { [0.0, -rate / 2.0] } else { [rate / 3.0, rate / 9.0] };
        completion.pressure = Some(bhp + 0.1 * (depth(cell) - 1000.0));
        well.completions.push(completion);
    }
    well
}

fn depth(cell: usize) -> f64 {
    1002.0 + 0.7 * (cell % 6) as f64 + 9.0 * (cell / 6) as f64
}

/// Two layers of six cells. A rate-held producer, a pressure-held one that opens late, and unequal steps.
fn run(ministeps: &[&[f64]], has_polymer: bool) -> Solution {
    let along = (0..CELLS).filter(|cell| cell % 6 < 5).map(|cell| [cell, cell + 1]);
    let faces: Vec<[usize; 2]> = along.chain((0..6).map(|cell| [cell, cell + 6])).chain([[2, 9]]).collect();
    let times: Vec<f64> = (0..=ministeps.len()).map(|frame| ministeps[..frame].concat().iter().sum()).collect();
    let mut solution = Solution::new(
        "test",
        Mesh::Network { shape: [6, 1, 2], active: (0..CELLS).collect(), faces: faces.clone() },
        times,
    );
    let each = |value: &dyn Fn(usize) -> f64| (0..CELLS).map(value).collect::<Vec<f64>>();
    let arrays =
        [("PORV", each(&|cell| 900.0 + 37.0 * cell as f64)), ("PORO", each(&|_| 0.2)), ("DEPTH", each(&depth))];
    solution.arrays = arrays.into_iter().map(|(name, values)| (name.into(), values.into())).collect();
    solution.arrays.insert("TRANS".into(), (0..faces.len()).map(|face| 4.0 + (face as f64).sin()).collect());
    let field = |name: &str, value: &dyn Fn(f64, f64) -> f64| {
        Field::new(
            name,
            (0..=ministeps.len()).map(|frame| each(&|cell| value(frame as f64, (cell % 6) as f64))).collect(),
        )
    };
    solution.fields =
        vec![field("PRESSURE", &|t, x| 200.0 - 1.3 * t * x), field("SWAT", &|t, x| 0.313 + 0.11 * t / (1.0 + x))];
    solution.fields.extend(has_polymer.then(|| field("POLYMER", &|t, x| (0.05 + 0.2 * t) / (1.0 + x))));

    let mut reservoir = Reservoir::default();
    (reservoir.units.gravity, reservoir.units.year) = (9.80665e-5, 365.25);
    let water = Pvt::Compressible {
        pressure: 200.0,
        volume_factor: 1.02,
        compressibility: 4e-5,
        viscosity: 0.5,
        viscosibility: 1e-4,
    };
    reservoir.fluids =
        vec![Fluids::new([Pvt::Table(vec![[50.0, 0.88, 0.45], [400.0, 0.93, 0.42]]), water], [850.0, 1020.0])];
    let mut tables = SaturationTables::default();
    (tables.oil, tables.water) = (vec![[0.2, 1.0], [0.5, 0.3], [0.85, 0.0]], vec![[0.2, 0.0], [0.6, 0.2], [0.85, 0.6]]);
    tables.capillary_pressure = vec![[0.2, 0.8], [0.85, 0.0]];
    reservoir.saturation_tables = vec![tables];
    reservoir.ministeps = ministeps.iter().map(|steps| steps.to_vec()).collect();
    for interval in 0..ministeps.len() {
        let mut wells = vec![
            well("I", [0, 6], WellControl::WaterRate, 40.0, 400.0),
            well("P", [5, 11], WellControl::LiquidRate, 30.0, 100.0),
        ];
        wells.extend((interval > 0).then(|| well("Q", [3, 10], WellControl::Bhp, 90.0, 195.0)));
        wells[0].concentration = Some(if has_polymer { 0.8 } else { 0.0 });
        reservoir.wells.push(wells);
    }
    solution.reservoir = Some(reservoir);
    solution
}

fn open(
    solution: &Solution,
    mut twin: Value,
    controls: Value,
    objective: Value,
) -> graytwin_sdk::Result<Box<dyn Twin>> {
    twin["rock_compressibility"] = json!(5e-5);
    twin["rock_reference_pressure"] = json!(200.0);
    let settings = json!({"twin": twin, "controls": controls, "objective": objective});
    let mut solution = solution.clone();
    graytwin_adapters::translate(&mut solution);
    Connection::new(graytwin_reservoir::module())?.open(&solution, &Setup::new(settings))
}

/// The first scheme on offer, with closures that depend on every argument.
fn model(twin: &dyn Twin) -> Model {
    let closure = |spec: &graytwin_sdk::ClosureSpec| {
        let factor = |(at, argument): (usize, &graytwin_sdk::Argument)| {
            let top = if argument.high > 0.0 { argument.high } else { 1.0 };
            Spline::following(at, -top, 3.0 * top, 50, |x| {
                if spec.name == "k_ro" { (-2.0 * x).exp() } else { 0.3 + x / top }
            })
        };
        let factors = spec.arguments.iter().enumerate().map(factor).collect();
        match spec.positive {
            true => Closure::Exponential(vec![Term::new(-0.2, factors)]),
            false => Closure::Sum(vec![Term::new(0.2 * spec.scale, factors)]),
        }
    };
    let mut model = Model::new(Scheme::default(), twin.description().closures.iter().map(closure).collect());
    model.scheme = twin.schemes(&model, Breadth::All).unwrap().remove(0);
    model
}

const UNEVEN: &[&[f64]] = &[&[1.0, 2.5], &[3.0], &[0.5, 1.5, 2.0]];

#[test]
fn derivatives_hold_for_each_scheme_objective_and_set_of_closures() {
    let npv = json!({"kind": "npv", "oil_price": 50, "water_cost": 5, "injection_cost": 3, "polymer_cost": 4, "discount_rate": 0.9});
    // While its rate holds the injector, its mobility has next to no effect.
    let mut held_back = run(UNEVEN, true);
    held_back.reservoir.as_mut().unwrap().wells[2][0].bhp_limit = Some(210.0);
    let cases = [
        (held_back, json!({}), npv),
        (run(&[&[2.0], &[3.0]], true), json!({"scheme": "impes"}), json!({})),
        (run(UNEVEN, false), json!({"relative_permeability": "infer"}), json!({"kind": "oil-produced"})),
        (run(UNEVEN, false), json!({"scheme": "impes", "substeps": 2}), json!({"kind": "water-produced"})),
    ];
    for (solution, settings, objective) in cases {
        let controls = json!({"concentrations": solution.fields.len() == 3, "bhps": true});
        let twin = open(&solution, settings.clone(), controls, objective).unwrap();
        let checks = verify::check(&*twin, &model(&*twin)).unwrap();
        let failed: Vec<_> = checks.iter().filter(|check| !check.passed).collect();
        let for_each_direction = if twin.description().has_start { 7 } else { 5 };
        assert!(checks.len() > 3 * for_each_direction && failed.is_empty(), "{settings}: {failed:#?}");
    }
}

#[test]
fn oil_that_is_produced_is_no_longer_in_place() {
    let gradient = |kind: &str| {
        let twin = open(&run(UNEVEN, true), json!({}), json!({"bhps": true}), json!({"kind": kind})).unwrap();
        twin.adjoint(&model(&*twin), &Query::default()).unwrap().controls
    };
    let (in_place, produced) = (gradient("oil-in-place"), gradient("oil-produced"));
    assert!(produced.iter().any(|slope| slope.abs() > 0.1));
    assert!(in_place.iter().zip(produced.iter()).all(|(lost, gained)| (lost + gained).abs() < 1e-7));
}

#[test]
fn a_well_that_cannot_reach_its_rate_falls_back_on_its_pressure_limit() {
    let twin = open(&run(UNEVEN, true), json!({}), json!({}), json!({})).unwrap();
    let mut model = model(&*twin);
    let controls =
        twin.description().controls.iter().map(|control| if control.name == "I/2" { 5000.0 } else { control.value });
    model.controls = Some(controls.collect());
    let wells = twin.simulate(&model).unwrap().0.reservoir.unwrap().wells;
    assert_eq!((wells[1][0].control, wells[2][0].control), (WellControl::WaterRate, WellControl::Bhp));
    assert!((wells[2][0].bhp - 400.0).abs() < 1e-6);
    assert_eq!(twin.adjoint(&model, &Query::default()).unwrap().controls[2], 0.0);
}

#[test]
fn a_far_rate_limit_does_not_count_in_a_well_with_next_to_no_drawdown() {
    let mut solution = run(UNEVEN, false);
    for well in solution.reservoir.as_mut().unwrap().wells.iter_mut().flatten().filter(|well| well.name == "Q") {
        well.completions.truncate(1);
        (well.completions[0].factor, well.bhp_limit, well.liquid_limit) = (1e7, Some(190.0), Some(200.0));
    }
    let twin = open(&solution, json!({}), json!({"bhps": true}), json!({})).unwrap();
    let gradient = twin.adjoint(&model(&*twin), &Query::default()).unwrap().controls;
    let of = |name: &str| gradient[twin.description().controls.iter().position(|one| one.name == name).unwrap()];
    assert!(of("Q/2") == 0.0 && of("Q/bhp/2").abs() > 1e-3, "{gradient:?}");
}

#[test]
fn two_limits_that_tie_exactly_share_the_derivative() {
    let by_liquid = |oil_limit: Option<f64>| {
        let mut solution = run(UNEVEN, false);
        let run = solution.reservoir.as_mut().unwrap();
        run.saturation_tables[0].water = vec![[0.2, 0.0], [0.7, 0.0], [0.85, 0.6]];
        run.wells.iter_mut().for_each(|wells| wells[1].oil_limit = oil_limit);
        let twin = open(&solution, json!({}), json!({}), json!({"kind": "oil-produced"})).unwrap();
        let at = twin.description().controls.iter().position(|control| control.name == "P/2").unwrap();
        twin.adjoint(&model(&*twin), &Query::default()).unwrap().controls[at]
    };
    let (alone, tied) = (by_liquid(None), by_liquid(Some(30.0)));
    assert!(alone > 0.1 && (tied / alone - 0.5).abs() < 1e-3, "{alone} {tied}");
}

#[test]
fn a_very_long_step_converges_and_an_unstable_one_says_so() {
    let solution = run(&[&[3.0], &[4000.0]], true);
    let implicit = open(&solution, json!({}), json!({}), json!({})).unwrap();
    assert!(implicit.simulate(&model(&*implicit)).unwrap().1 > 0.0);
    let explicit = open(&solution, json!({"scheme": "impes"}), json!({}), json!({})).unwrap();
    assert_eq!(explicit.simulate(&model(&*explicit)).unwrap_err().kind, graytwin_sdk::abi::ErrorKind::Diverged);
}

#[test]
fn what_is_missing_is_named() {
    let key = |solution: &Solution, controls, objective| {
        open(solution, json!({}), controls, objective).err().unwrap().key.unwrap()
    };
    let mut solution = run(UNEVEN, true);
    assert_eq!(key(&solution, json!({}), json!({"kind": "npv"})), "objective.oil_price");
    assert_eq!(key(&solution, json!({}), json!({"oil_price": 60})), "objective.kind");
    assert_eq!(key(&run(UNEVEN, false), json!({"concentrations": true}), json!({})), "controls.concentrations");
    solution.reservoir.as_mut().unwrap().wells[1][0].concentration = None;
    assert_eq!(key(&solution, json!({}), json!({})), "twin.injected_concentration");
}

#[test]
fn the_adjoint_reuses_the_factors_of_the_forward_run() {
    let twin = open(&run(UNEVEN, true), json!({}), json!({}), json!({})).unwrap();
    let solved = open(&twin.simulate(&model(&*twin)).unwrap().0, json!({}), json!({}), json!({})).unwrap();
    let forward = solved.evaluate(&model(&*twin), &Query::default()).unwrap().work;
    let both = solved.adjoint(&model(&*twin), &Query::default()).unwrap().work;
    assert_eq!(forward.steps, 6);
    assert!(both.factorizations < forward.factorizations + forward.steps, "{forward:?} {both:?}");
}

#[test]
fn nearby_twins_share_their_work_and_keep_their_own_gradients() {
    for solver in ["direct", "iterative"] {
        let twin = open(&run(UNEVEN, true), json!({"linear_solver": solver}), json!({}), json!({})).unwrap();
        let job = |factor: f64| {
            let mut model = model(&*twin);
            let Closure::Exponential(terms) = &mut model.closures[1] else { panic!("M_w is kept positive") };
            terms[0].weight *= factor;
            (model, Query::default())
        };
        let jobs = [job(1.0), job(1.01), job(f64::NAN), job(3.0)];
        let together = twin.adjoints(&jobs);
        assert!(together[2].is_err());
        for at in [0, 1, 3] {
            let (alone, shared) = (twin.adjoint(&jobs[at].0, &jobs[at].1).unwrap(), together[at].as_ref().unwrap());
            let gap: f64 = alone.controls.iter().zip(shared.controls.iter()).map(|(a, b)| (a - b).abs()).sum();
            assert!(gap < 1e-7 * alone.controls.iter().map(|slope| slope.abs()).sum::<f64>(), "{solver} {at}: {gap:e}");
            let saves = 2 * shared.work.factorizations <= alone.work.factorizations;
            assert!(saves || at != 1 || solver != "direct", "{:?} {:?}", shared.work, alone.work);
        }
        assert!(twin.adjoints(&jobs[2..])[1].is_ok(), "a first job that fails leaves the others to themselves");
    }
}

#[test]
fn an_adjoint_takes_no_newton_iteration_after_its_rehearsal() {
    let twin = open(&run(UNEVEN, true), json!({"linear_solver": "iterative"}), json!({}), json!({})).unwrap();
    let model = model(&*twin);
    for (loss, anchored) in [(Loss::Mismatch, false), (Loss::Truncation, true)] {
        let (mut rehearsal, mut query) = (Query::new(loss, 0..UNEVEN.len()), Query::default());
        (rehearsal.is_rehearsal, query.anchored) = (true, anchored);
        let alone = twin.adjoint(&model, &query).unwrap();
        twin.evaluate(&model, &rehearsal).unwrap();
        let rehearsed = twin.adjoint(&model, &query).unwrap();
        assert!(alone.work.newton_iterations > 12, "{:?}", alone.work);
        assert_eq!((rehearsed.work.newton_iterations, rehearsed.work.factorizations), (0, 6), "{loss:?}");
        assert!(alone.controls.iter().zip(rehearsed.controls.iter()).all(|(a, b)| (a - b).abs() <= 1e-7 * a.abs()));
    }
}

/// The gradients of the twin and of the rival that sizes the assumption with these words, if it makes that.
fn beside_rival(solution: &Solution, words: &str) -> Option<[Vec<f64>; 2]> {
    let twin = open(solution, json!({}), json!({}), json!({})).unwrap();
    let assumption = twin.description().assumptions.iter().find(|assumption| assumption.what.contains(words))?;
    Some([None, Some(assumption.readings[0])].map(|reading| {
        let mut model = model(&*twin);
        model.reading = reading;
        twin.adjoint(&model, &Query::default()).unwrap().controls.0
    }))
}

#[test]
fn a_ministep_that_was_cut_is_an_assumption_and_one_that_ends_its_report_step_is_none() {
    let words = "cut its ministeps short in 1 of";
    assert!(beside_rival(&run(&[&[1.0, 3.0, 0.5], &[3.0], &[1.0, 1.0]], false), words).is_none());
    let [own, other] = beside_rival(&run(&[&[1.0, 3.0], &[1.0, 2.0, 30.0]], false), words).unwrap();
    assert!(own.iter().zip(other).any(|(own, other)| (other / own - 1.0).abs() > 1e-3));
}

#[test]
fn a_second_limit_that_is_nearly_met_is_an_assumption() {
    let with_oil_limit = |room: f64| {
        let mut solution = run(UNEVEN, false);
        solution.reservoir.iter_mut().flat_map(|run| &mut run.wells).for_each(|wells| wells[1].oil_limit = Some(1e3));
        let twin = open(&solution, json!({}), json!({}), json!({})).unwrap();
        let mut solution = twin.simulate(&model(&*twin)).unwrap().0;
        let well = &mut solution.reservoir.as_mut().unwrap().wells[1][1];
        well.oil_limit = Some((1.0 + room) * well.completions.iter().map(|open| open.rates[0]).sum::<f64>());
        beside_rival(&solution, "P came within 0.3% of a second limit")
    };
    assert!(with_oil_limit(1e-2).is_none());
    let [own, other] = with_oil_limit(1e-3).unwrap();
    assert!(own.iter().zip(other).any(|(own, other)| (other / own - 1.0).abs() > 0.1));
}

#[test]
fn the_work_of_an_adjoint_stays_as_it_is() {
    for (solver, most) in [("direct", [50, 17, 0]), ("iterative", [33, 24, 108])] {
        let twin = open(&run(UNEVEN, true), json!({"linear_solver": solver}), json!({}), json!({})).unwrap();
        let work = twin.adjoint(&model(&*twin), &Query::default()).unwrap().work;
        let counts = [work.newton_iterations, work.factorizations, work.linear_iterations];
        assert!(counts.iter().zip(most).all(|(&count, most)| count <= most), "{solver}: {work:?}");
    }
}
