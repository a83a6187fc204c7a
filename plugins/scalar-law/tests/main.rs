//! The plugin through its root module: derivatives of every scheme, and what each must conserve.

use graytwin_sdk::abi::{Closure, Connection, Direction, Model, Plugin, Query, Spline, Term, Twin};
use graytwin_sdk::{Breadth, Field, Mesh, Scheme, Setup, Solution, verify};
use serde_json::{Value, json};

const CELLS: usize = 24;

fn frame(time: f64) -> Vec<f64> {
    let wave = |x: f64| 0.1 + 0.6 * (6.2 * (x - 0.2 * time) + 0.4).sin() + 0.1 * (17.0 * x).cos();
    (0..CELLS).map(|cell| wave((cell as f64 + 0.5) / CELLS as f64)).collect()
}

fn open(settings: Value) -> graytwin_sdk::Result<Box<dyn Twin>> {
    open_with(&Setup::new(settings))
}

fn open_with(setup: &Setup) -> graytwin_sdk::Result<Box<dyn Twin>> {
    let times = vec![0.0, 0.11, 0.2, 0.33];
    let edges = vec![(0..=CELLS).map(|edge| edge as f64 / CELLS as f64).collect()];
    let mut solution = Solution::new("test", Mesh::Grid { edges }, times.clone());
    solution.fields = vec![Field::new("q0", times.into_iter().map(frame).collect())];
    Connection::new(graytwin_scalar_law::module())?.open(&solution, setup)
}

fn twin_with(twin: Value) -> Box<dyn Twin> {
    let controls = json!({"shape": [2, 5], "source": "0.3 * sin(5 * x) + t", "initial": true});
    let objective = json!({"final": "(u - 0.5)^2 * (1 + x)", "integral": "u^3 + c^2 * t"});
    open(json!({"twin": twin, "controls": controls, "objective": objective})).unwrap()
}

/// The first scheme on offer, with a flux that turns twice.
fn model(twin: &dyn Twin) -> Model {
    let flux = Spline::following(0, -2.0, 2.0, 400, |u| u * u * u / 2.0 - 0.2 * u + 0.1 * u * u);
    let mut model = Model::new(Scheme::default(), vec![Closure::Sum(vec![Term::new(1.0, vec![flux])])]);
    model.scheme = twin.schemes(&model, Breadth::All).unwrap().remove(0);
    model
}

fn methods() -> Vec<Value> {
    let mut methods = vec![
        json!({"scheme": "godunov"}),
        json!({"scheme": "godunov", "riemann": "roe"}),
        json!({"scheme": "rusanov"}),
    ];
    for limiter in ["minmod", "van-leer", "mc", "superbee"] {
        methods.extend(["lax-wendroff", "muscl"].map(|scheme| json!({"scheme": scheme, "limiter": limiter})));
    }
    methods.push(json!({"limiter": "pyclaw-superbee"}));
    methods.extend(["ssp22", "ssp33", "ssp104"].map(|integrator| json!({"scheme": "weno5", "integrator": integrator})));
    methods
}

fn with(mut settings: Value, more: Value) -> Value {
    settings.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    settings
}

fn assert_conforms(settings: Value) {
    let twin = twin_with(settings.clone());
    let checks = verify::check(&*twin, &model(&*twin)).unwrap();
    let failed: Vec<_> = checks.iter().filter(|check| !check.passed).collect();
    assert!(checks.len() >= 14 && failed.is_empty(), "{settings}: {failed:#?}");
}

#[test]
fn derivatives_hold_with_equal_steps() {
    for method in methods().into_iter().chain([json!({"scheme": "implicit-upwind"})]) {
        assert_conforms(with(method, json!({"steps": 5})));
    }
}

#[test]
fn derivatives_hold_through_the_courant_rule_and_open_ends() {
    let open_ends = json!({"boundary": "open", "inflow_left": "0.7 + 0.1 * t", "courant": 0.6, "first_step": 0.013});
    for method in methods() {
        assert_conforms(with(method, open_ends.clone()));
    }
}

#[test]
fn every_scheme_gains_just_what_the_source_adds() {
    for method in methods().into_iter().chain([json!({"scheme": "implicit-upwind"})]) {
        let settings = json!({"twin": with(method, json!({"steps": 5})), "controls": {"source": 0.5}, "objective": {"final": "u"}});
        let twin = open(settings).unwrap();
        let gained = twin.adjoint(&model(&*twin), &Query::default()).unwrap();
        assert!((gained.value - frame(0.0).iter().sum::<f64>() / CELLS as f64 - 0.5 * 0.33).abs() < 1e-11);
        assert!((gained.controls[0] - 0.33).abs() < 1e-11);
    }
}

#[test]
fn an_inflow_value_fills_the_domain() {
    let twin = json!({"scheme": "godunov", "boundary": "open", "inflow_right": 0.25, "steps": 400});
    let twin = open(json!({"twin": twin, "objective": {"final": "(u - 0.25)^2"}})).unwrap();
    let mut model = model(&*twin);
    model.closures = vec![Closure::Formula("-20 * u".into())];
    assert!(twin.simulate(&model).unwrap().1 < 1e-20);
}

#[test]
fn an_unstable_run_is_an_error() {
    let twin = twin_with(json!({"scheme": "lax-wendroff", "steps": 4}));
    let mut model = model(&*twin);
    model.closures = vec![Closure::Formula("50 * u".into())];
    assert!(twin.simulate(&model).unwrap_err().message.contains("unstable"));
}

#[test]
fn wrong_settings_name_their_key() {
    let cases = [
        (json!({"twin": {"scheme": "weno5", "limiter": "mc"}}), "twin.limiter"),
        (json!({"twin": {"steps": 3, "courant": 0.5}}), "twin.courant"),
        (json!({"twin": {"scheme": "implicit-upwind", "first_step": 0.1}}), "twin.first_step"),
        (json!({"twin": {"inflow_left": 1}}), "twin.inflow_left"),
        (json!({"twin": {"boundary": "open", "inflow_right": "x"}}), "twin.inflow_right"),
        (json!({"twin": {"field": "v"}}), "twin.field"),
        (json!({"twin": {"scheme": "eno"}}), "twin.scheme"),
        (json!({"controls": {"shape": [0, 3]}}), "controls.shape"),
        (json!({"objective": {"final": "u +"}}), "objective.final"),
    ];
    for (settings, key) in cases {
        let error = open(with(json!({"objective": {"final": "u"}}), settings)).err().unwrap();
        assert_eq!(error.key.as_deref(), Some(key));
    }
}

#[test]
fn the_vector_kernels_agree_with_the_generic_step_and_its_derived_adjoint() {
    let rusanov = [json!({"scheme": "weno5", "riemann": "rusanov"}), json!({"scheme": "muscl", "riemann": "rusanov"})];
    let ends = [
        json!({"steps": 5}),
        json!({"steps": 5, "boundary": "open", "inflow_right": "0.2 - t"}),
        json!({"courant": 0.6, "boundary": "open"}),
        // The first step is too long, and so is taken again.
        json!({"courant": 0.7, "first_step": 0.1, "boundary": "open", "inflow_left": "1.1 + t^2"}),
    ];
    for method in methods().into_iter().chain(rusanov).chain([json!({"limiter": "none"})]) {
        for (ends, shape) in ends.iter().flat_map(|ends| [[1, CELLS], [4, CELLS], [2, 6], [50, 5]].map(|s| (ends, s))) {
            let twin = with(method.clone(), ends.clone());
            let controls = json!({"shape": shape, "source": "0.3 * sin(5 * x + 9 * t)", "initial": true});
            let settings =
                json!({"twin": twin, "controls": controls, "objective": {"final": "u^3 * x", "integral": "u * t"}});
            let twin = open(settings.clone()).unwrap();
            let mut model = model(&*twin);
            if let (Closure::Sum(terms), [1, _]) = (&mut model.closures[0], shape) {
                // Now all waves run to the right.
                terms[0].factors[0] = Spline::following(0, -2.0, 2.0, 400, |u| 0.7 * u + 0.15 * u * u);
            }
            // With a direction, the generic step runs.
            let mut query = Query::default();
            let fast = twin.adjoint(&model, &query).unwrap();
            query.directions = vec![Direction::Controls(vec![0.0; fast.controls.len()].into())];
            let gap = (twin.evaluate(&model, &query).unwrap().objective - fast.value).abs();
            // A Courant rule carries the rounding of a speed into every later step.
            assert!(gap < if ends["steps"].is_null() { 1e-12 } else { 1e-14 }, "{settings}: {gap:e}");
            let derived = twin.adjoint(&model, &query).unwrap();
            let gap = derived.controls.iter().zip(fast.controls.iter()).map(|(a, b)| (a - b).abs()).sum::<f64>();
            assert!(gap < 1e-11 * derived.controls.iter().map(|entry| entry.abs()).sum::<f64>(), "{settings}: {gap:e}");
            let ((low, high), (least, most)) = (fast.ranges[0][0], derived.ranges[0][0]);
            assert!((low - least).abs() + (high - most).abs() < 1e-12, "{settings}");
        }
    }
}

#[test]
fn checkpoints_cost_steps_and_change_nothing() {
    let run = |memory: Option<usize>| {
        let settings = json!({"twin": {"scheme": "muscl", "courant": 0.4}, "objective": {"integral": "u^3"}, "controls": {"shape": [3, 4]}});
        let mut setup = Setup::new(settings);
        setup.memory = memory;
        let twin = open_with(&setup).unwrap();
        twin.adjoint(&model(&*twin), &Query::default()).unwrap()
    };
    let (roomy, tight) = (run(None), run(Some(0)));
    assert_eq!((roomy.value, &roomy.controls), (tight.value, &tight.controls));
    assert!(tight.work.steps > roomy.work.steps && tight.work.steps < 2 * roomy.work.steps);
}

#[test]
fn inferred_ends_are_an_assumption_with_a_cure_in_this_plugins_keys() {
    let twin = twin_with(json!({"steps": 5}));
    let [ends] = &twin.description().assumptions[..] else { panic!("one assumption") };
    assert!(ends.cure.contains("inflow_left") && ends.what.contains("left as periodic"), "{ends:?}");
    let schemes = twin.schemes(&model(&*twin), Breadth::All).unwrap();
    assert_eq!(schemes[0].name, "lax-wendroff, van-leer, 5 steps a frame");
    assert!(schemes.iter().any(|scheme| scheme.name == "lax-wendroff, van-leer, outflow sides, 5 steps a frame"));
}

#[test]
fn schemes_keep_their_names_and_the_settings_that_older_twins_stored_still_run() {
    let courant = |lagged: bool| json!({"courant": {"lagged": lagged, "first_step": false}});
    let cases = [
        (json!({"scheme": "rusanov", "steps": 5}), "rusanov, 5 steps a frame", json!({"steps": 5})),
        (json!({"scheme": "rusanov", "courant": 0.5}), "rusanov, lagged Courant number 0.5", courant(true)),
        (json!({"scheme": "implicit-upwind", "steps": 2}), "implicit-upwind, 2 steps a frame", json!({"steps": 2})),
        (
            json!({"scheme": "lax-wendroff", "limiter": "mc", "riemann": "roe", "courant": 0.8}),
            "lax-wendroff, mc, roe flux, lagged Courant number 0.8",
            courant(true),
        ),
        (
            json!({"scheme": "weno5", "integrator": "ssp33", "courant": 0.8}),
            "weno5, ssp33, Courant number 0.8",
            courant(false),
        ),
    ];
    for (keys, name, clock) in cases {
        let twin = twin_with(with(keys.clone(), json!({"boundary": "periodic"})));
        let (new, mut old) = (model(&*twin), model(&*twin));
        assert_eq!(new.scheme.name, name);
        let riemann = &new.scheme.settings["method"]["riemann"];
        let method = json!({"family": keys["scheme"], "limiter": keys["limiter"], "integrator": keys["integrator"], "riemann": riemann});
        old.scheme.settings = json!({"method": method, "clock": clock});
        // The older twins stored no ends, also where they had inferred them.
        let stored = twin_with(keys).adjoint(&old, &Query::default()).unwrap();
        assert_eq!(stored.controls, twin.adjoint(&new, &Query::default()).unwrap().controls, "{name}");
    }
}
