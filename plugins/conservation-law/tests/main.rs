//! The plugin through its root module: derivatives of every scheme, what each must conserve, and its refusals.

use graytwin_sdk::abi::{Closure, Connection, Location, Model, Plugin, Query, Spline, Term, Twin};
use graytwin_sdk::{Breadth, Field, Mesh, Result, Scheme, Setup, Solution, Stake, verify};
use serde_json::{Value, json};

/// Smooth fields of order one, on a grid whose cells grow if it is `stretched`.
fn run(fields: &[&str], shape: &[usize], stretched: bool) -> Solution {
    let times = vec![0.0, 0.03, 0.05];
    let place = |edge: usize, cells: usize| (edge as f64 / cells as f64).powf(if stretched { 1.15 } else { 1.0 });
    let edges = shape.iter().map(|&cells| (0..=cells).map(|edge| place(edge, cells)).collect()).collect();
    let mut solution = Solution::new("test", Mesh::Grid { edges }, times.clone());
    let cells = solution.mesh.cells();
    for (at, name) in fields.iter().enumerate() {
        let (level, size) = [(1.0, 0.3), (0.1, 0.4), (3.0, 0.5), (0.2, 0.3)][at];
        let value = |cell: usize, time: f64| {
            let (along, across) = ((cell % shape[0]) as f64, (cell / shape[0]) as f64);
            level
                + size * (0.55 * along + 0.7 * across + at as f64 - 3.0 * time).sin()
                + 0.03 * (1.9 * cell as f64).cos()
        };
        solution.fields.push(Field::new(
            *name,
            times.iter().map(|&time| (0..cells).map(|it| value(it, time)).collect()).collect(),
        ));
    }
    solution
}

fn merged(mut settings: Value, more: Value) -> Value {
    for (key, value) in more.as_object().unwrap() {
        settings[key] = if value.is_object() && settings[key].is_object() {
            merged(settings[key].take(), value.clone())
        } else {
            value.clone()
        };
    }
    settings
}

fn open(solution: &Solution, settings: Value) -> Result<Box<dyn Twin>> {
    let settings = merged(json!({"objective": {"final": "u^2 * (1 + x)"}}), settings);
    Connection::new(graytwin_conservation_law::module())?.open(solution, &Setup::new(settings))
}

/// Closures that are positive and rise in each argument.
fn model(twin: &dyn Twin) -> Model {
    let closure = |arguments: usize| {
        let curve = |at: usize| Term::new(1.0, vec![Spline::following(at, -4.0, 6.0, 200, |x| 0.3 * x + 0.1 * x * x)]);
        Closure::Sum((0..arguments).map(curve).chain([Term::new(0.3, Vec::new())]).collect())
    };
    let mut model = Model::new(
        Scheme::default(),
        twin.description().closures.iter().map(|it| closure(it.arguments.len())).collect(),
    );
    model.scheme = twin.schemes(&model, Breadth::All).unwrap().remove(0);
    model
}

fn assert_conforms(twin: &dyn Twin, model: &Model) {
    let checks = verify::check(twin, model).unwrap_or_else(|error| panic!("{}: {error}", model.scheme.name));
    let failed: Vec<_> = checks.iter().filter(|check| !check.passed).collect();
    assert!(checks.len() >= 14 && failed.is_empty(), "{}: {failed:#?}", model.scheme.name);
}

/// Checks each method on offer, with one of its clocks, and returns their names.
fn check_all_on_offer(twin: &dyn Twin) -> String {
    let (first, mut names) = (model(twin), Vec::new());
    let offered = [Breadth::All, Breadth::Shaped].map(|breadth| twin.schemes(&first, breadth).unwrap()).concat();
    for scheme in offered {
        if !names.contains(&scheme.family) {
            names.push(scheme.family.clone());
            // Above zero at f = 1, where the twin bounds the limiter and so has a kink.
            let bump = |_| {
                Closure::Sum(vec![Term::new(0.3, vec![Spline::following(0, -1.0, 2.0, 30, |f| 0.1 + f * (1.0 - f))])])
            };
            let closures = first.closures.iter().cloned().chain(scheme.closures.iter().map(bump)).collect();
            assert_conforms(twin, &Model::new(scheme, closures));
        }
    }
    names.join("; ")
}

fn assert_names_all(names: &str, wanted: &[&str]) {
    let missing: Vec<_> = wanted.iter().filter(|word| !names.contains(**word)).collect();
    assert!(missing.is_empty(), "{missing:?} are not among {names}");
}

fn euler(flux_of_energy: &str) -> Value {
    json!({
        "definitions": {"v": "m / u", "e": "E / u - v^2 / 2"},
        "equations": {"u": {"flux": "m"}, "m": {"flux": "m * v + p(u, e)"}, "E": {"flux": flux_of_energy}},
    })
}

#[test]
fn derivatives_hold_for_every_scalar_method_and_boundary() {
    let equation = json!({"flux": "F(u) * (1 + 0.2 * x)", "diffusivity": "0.02 * D(u)", "source": "k * sin(u + t) - g * u", "boundary": {"left": "1 + t"}});
    let twin = json!({"equations": {"u": equation}, "definitions": {"g": 0.4}});
    let controls =
        json!({"shape": [2, 3], "source": "0.3 * x + t", "initial": true, "boundary": true, "constants": ["g", "k"]});
    let twin = open(
        &run(&["u"], &[12], true),
        json!({"twin": twin, "controls": controls, "objective": {"integral": "u^3 + c^2 * t"}}),
    )
    .unwrap();
    let wanted = [
        "central",
        "exponential",
        "power-law",
        "waves",
        "weno5",
        "crank-nicolson",
        "implicit-diffusion",
        "midpoint",
        "harmonic",
    ];
    let more = [
        "integral",
        "Péclet",
        "right wall",
        "right flux",
        "right value",
        "mirror",
        "node",
        "learned limiter",
        "learned viscosity",
    ];
    assert_names_all(&check_all_on_offer(&*twin), &[wanted, more].concat());
}

#[test]
fn derivatives_hold_for_every_riemann_solver_and_limiter() {
    let twin = open(&run(&["u", "m", "E"], &[12], false), json!({"twin": euler("v * (E + p(u, e))")})).unwrap();
    assert_names_all(
        &check_all_on_offer(&*twin),
        &["roe", "godunov", "rusanov", "hll,", "hlle", "hllc", "van-albada", "koren", "wall"],
    );
}

/// Its Jacobian has the double eigenvalue of the flow's speed.
fn plane_gas() -> (Solution, Value) {
    let twin = json!({
        "definitions": {"p": "k * (E - (m^2 + n^2) / (2 * u))"},
        "equations": {
            "u": {"flux": ["m", "n"]},
            "m": {"flux": ["m^2 / u + p", "m * n / u"]},
            "n": {"flux": ["m * n / u", "n^2 / u + p"]},
            "E": {"flux": ["m / u * (E + p)", "n / u * (E + p)"]},
        },
        "boundary": "wall",
    });
    (run(&["u", "m", "E", "n"], &[6, 5], false), json!({"twin": twin, "controls": {"shape": [1, 2, 2]}}))
}

#[test]
fn derivatives_hold_in_two_and_three_dimensions() {
    let (solution, settings) = plane_gas();
    let twin = open(&solution, settings).unwrap();
    assert!(model(&*twin).scheme.name.contains("split by dimension"));
    assert_conforms(&*twin, &model(&*twin));
    let equation = json!({"flux": ["F(u)", "y * u", "0"], "diffusivity": [0.01, 0.02, "0.01 * D(u, x, y, z)"]});
    let twin = open(&run(&["u"], &[4, 5, 4], true), json!({"twin": {"equations": {"u": equation}}})).unwrap();
    assert_conforms(&*twin, &model(&*twin));
}

#[test]
fn between_walls_every_method_gains_just_what_the_source_adds() {
    let (solution, settings) = plane_gas();
    let twin = open(&solution, merged(settings, json!({"controls": {"source": 0.5}, "objective": {"final": "u + E"}})))
        .unwrap();
    let mean = |name: &str| solution.field(name).unwrap().frames[0].iter().sum::<f64>() / 30.0;
    let first = model(&*twin);
    for scheme in twin
        .schemes(&first, Breadth::All)
        .unwrap()
        .into_iter()
        .filter(|it| it.name.contains("Courant") && !it.name.contains("central"))
    {
        let gained = twin.simulate(&Model::new(scheme.clone(), first.closures.clone())).unwrap().1;
        assert!((gained - mean("u") - mean("E") - 0.5 * 0.05).abs() < 1e-11, "{}", scheme.name);
    }
}

#[test]
fn roes_solver_moves_a_shock_of_an_ideal_gas_as_one_wave() {
    // A shock of speed 2 into gas at rest with density 1 and pressure 1 / 1.4, which is Mach 2.
    let (ahead, behind) = ([1.0, 0.0, 1.0 / 0.56], [8.0 / 3.0, 10.0 / 3.0, 4.5 / 0.56 + 25.0 / 12.0]);
    let mut solution = run(&["u", "m", "E"], &[10], false);
    solution.times = vec![0.0, 0.01];
    for (at, field) in solution.fields.iter_mut().enumerate() {
        field.frames = vec![(0..10).map(|cell| if cell < 5 { behind[at] } else { ahead[at] }).collect(); 2];
    }
    for riemann in ["roe", "hlle", "hllc"] {
        let named =
            json!({"scheme": "upwind", "riemann": riemann, "integrator": "euler", "steps": 1, "boundary": "outflow"});
        let twin = open(&solution, json!({"twin": merged(euler("v * (E + p(u, e))"), named)})).unwrap();
        let mut model = model(&*twin);
        model.closures = vec![Closure::Formula("0.4 * u * e".into())];
        for (at, field) in twin.simulate(&model).unwrap().0.fields.iter().enumerate() {
            let gaps =
                [field.frames[1][4] - behind[at], field.frames[1][5] - ahead[at] - 0.2 * (behind[at] - ahead[at])];
            assert!(gaps.iter().all(|gap| gap.abs() < 1e-8), "{riemann}: {gaps:?}");
        }
    }
}

#[test]
fn passing_over_constant_stretches_changes_no_value_and_no_derivative() {
    let mut solution = run(&["u"], &[60], false);
    for frame in &mut solution.fields[0].frames {
        frame[8..30].fill(0.9);
        frame[37..].fill(1.1);
    }
    // A flux that names x is taken at every face.
    let [plain, everywhere] = ["F(u) / 2", "F(u) / 2 + max(x - 5, 0)"].map(|flux| {
        let twin = json!({"equations": {"u": {"flux": flux}}, "scheme": "weno5", "steps": 2, "boundary": "outflow"});
        let twin = open(&solution, json!({"twin": twin})).unwrap();
        let mut query = Query::new(graytwin_sdk::Loss::Mismatch, 0..0);
        query.directions = vec![graytwin_sdk::abi::Direction::Controls(vec![1.0].into())];
        let last = twin.evaluate(&model(&*twin), &query).unwrap().blocks.remove(1);
        [last.residuals.to_vec(), last.tangents.to_vec()].concat()
    });
    assert!(plain.iter().zip(&everywhere).all(|(a, b)| (a - b).abs() < 1e-12), "{plain:?} {everywhere:?}");
}

#[test]
fn values_on_a_meshs_points_are_nodes_with_half_cells_at_the_ends() {
    let mut solution = run(&["u"], &[11], false);
    solution.mesh = Mesh::Grid { edges: vec![(0..=10).map(|node| f64::from(node) / 10.0).collect()] };
    solution.fields[0].location = Location::Point;
    let settings = json!({"twin": {"equations": {"u": {"diffusivity": "0.1 * D"}}, "boundary": "wall"}, "objective": {"final": "u"}});
    let (twin, first) = (open(&solution, settings).unwrap(), &solution.fields[0].frames[0]);
    let trapezoid = (first.iter().sum::<f64>() - (first[0] + first[10]) / 2.0) / 10.0;
    assert!((twin.simulate(&model(&*twin)).unwrap().1 - trapezoid).abs() < 1e-13);
}

#[test]
fn nodes_or_cells_are_an_assumption_that_a_rival_sizes_where_the_fit_cannot_tell() {
    let on_grid = |first_edge: f64, is_still: bool, more: Value| {
        let mut solution = run(&["u"], &[11], false);
        solution.mesh = Mesh::Grid { edges: vec![(0..=11).map(|edge| first_edge + f64::from(edge) / 10.0).collect()] };
        let first = solution.fields[0].frames[0].clone();
        for frame in solution.fields[0].frames.iter_mut().filter(|_| is_still) {
            [0, 1, 9, 10].into_iter().for_each(|cell| frame[cell] = first[cell]);
        }
        let twin = json!({"equations": {"u": {"diffusivity": "0.1 * D"}}, "boundary": "wall"});
        open(&solution, json!({"twin": merged(twin, more)})).unwrap()
    };
    let guess =
        |twin: &dyn Twin| twin.description().assumptions.iter().find(|it| it.cure.contains("twin.nodes")).cloned();
    let stake = |first_edge: f64, more: Value| guess(&*on_grid(first_edge, false, more)).map(|it| it.stake);
    assert_eq!([stake(-0.05, json!({})), stake(0.1234567, json!({}))], [Some(Stake::ShowsInFit); 2]);
    assert_eq!([stake(0.0, json!({})), stake(-0.05, json!({"nodes": true}))], [None; 2]);

    let (twin, in_cells) = (on_grid(-0.05, true, json!({})), on_grid(-0.05, true, json!({"nodes": false})));
    let (hidden, mut rival) = (guess(&*twin).unwrap(), model(&*twin));
    assert!(hidden.stake == Stake::Bends && hidden.what.contains("on nodes"), "{hidden:?}");
    let gradient = |twin: &dyn Twin, model: &Model| twin.adjoint(model, &Query::default()).unwrap().controls;
    let (own, of_cells) = (gradient(&*twin, &rival), gradient(&*in_cells, &rival));
    rival.reading = Some(hidden.readings[0]);
    assert!(gradient(&*twin, &rival) == of_cells && own != of_cells);
    assert_conforms(&*twin, &rival);
}

#[test]
fn an_unknown_that_looks_like_a_derivative_gets_a_note() {
    let is_noted = |source: &str| {
        let twin = open(&run(&["u"], &[11], false), json!({"twin": {"equations": {"u": {"source": source}}}})).unwrap();
        twin.description().notes.concat().contains("not as a derivative")
    };
    for source in ["0.1 * u_xx", "u * ux", "dudx", "d2u_dx2", "laplacian(u)", "dx(u)", "grad_u"] {
        assert!(is_noted(source), "{source}");
    }
    for source in ["u_max * u", "d * u", "u0 - u", "u_2", "D(u)", "decay(u)"] {
        assert!(!is_noted(source), "{source}");
    }
}

#[test]
fn wrong_settings_name_their_key_and_a_cure() {
    let flux = |formula: &str| json!({"twin": {"equations": {"u": {"flux": formula}}}});
    let twin = |more: Value| merged(flux("F(u)"), json!({"twin": more}));
    let cases = [
        (flux("F(u) + u(1 - u)"), "twin.equations.u.flux", "character 8"),
        (flux("F(u) + F(u, x)"), "twin.equations.u.flux", "1 arguments elsewhere"),
        (flux("F(u, u, u, u, u)"), "twin.equations.u.flux", "up to 4"),
        (flux(&("u+".repeat(1900) + "u")), "twin.equations.u.flux", "over 300 operations"),
        (flux("ln(-u)"), "twin.equations.u.flux", "not finite"),
        (twin(json!({"equations": {"w": {"flux": "w"}}})), "twin.equations.w", "data.names"),
        (twin(json!({"equations": {"u": {"flux": ["u", "u"]}}})), "twin.equations.u.flux", "each axis"),
        (
            merged(flux("a"), json!({"twin": {"definitions": {"a": "b", "b": "a + 1"}}})),
            "twin.definitions.b",
            "by itself",
        ),
        (twin(json!({"boundary": "periodc"})), "twin.boundary", "did you mean \"periodic\""),
        (twin(json!({"boundary": {"top": "wall"}})), "twin.boundary.top", "no y axis"),
        (twin(json!({"boundary": {"left": "periodic", "right": 1}})), "twin.boundary", "both sides"),
        (twin(json!({"guesses": {"f": 1}})), "twin.guesses.f", "`F`"),
        (twin(json!({"without": ["albada"]})), "twin.without", "van-albada"),
        (twin(json!({"scheme": "central", "limiter": "mc"})), "twin", "remove a key"),
        (merged(flux("k * u"), json!({"controls": {"constants": ["K"]}})), "controls.constants", "did you mean `k`"),
        (merged(flux("u"), json!({"controls": {"shape": [1, 2, 2]}})), "controls.shape", "t, x"),
        (merged(flux("u"), json!({"controls": {"boundary": true}})), "controls.boundary", "left = 0.8"),
        (merged(flux("u"), json!({"objective": {"final": "uu^2"}})), "objective.final", "did you mean `u`"),
        (merged(flux("u"), json!({"objective": {"measured": "none.npy"}})), "objective.measured", "[12]"),
        (json!({}), "twin.equations", "u, m"),
    ];
    for (settings, key, words) in cases {
        let error =
            open(&run(&["u", "m"], &[12], false), settings.clone()).err().unwrap_or_else(|| panic!("{settings}"));
        assert!(error.key.as_deref() == Some(key) && error.message.contains(words), "{settings}: {error}");
    }
    let notes = open(&run(&["u"], &[12], false), flux("sqr(u)")).unwrap().description().notes.concat();
    assert!(notes.contains("Did you mean `sqrt`?"), "{notes}");
}

#[test]
fn the_kernels_for_reaction_and_diffusion_agree_with_the_tape() {
    for (shape, boundary) in
        [(&[13][..], "periodic"), (&[7, 5], "wall"), (&[5, 6, 4], "periodic"), (&[300, 4], "outflow")]
    {
        let equations = json!({
            "u": {"diffusivity": "1e-5 * a", "source": "f(u, v) * sin(t + x)"},
            "v": {"diffusivity": "2e-5", "source": "u * v - g(u)"},
        });
        let twin = json!({"equations": equations, "boundary": boundary, "integrator": "euler", "steps": 3});
        let controls = json!({"shape": vec![2; 1 + shape.len()], "field": "v", "source": "0.3 + x", "initial": true});
        let twin = open(&run(&["u", "v"], shape, boundary != "periodic"), json!({"twin": twin, "controls": controls}))
            .unwrap();
        let (mut model, mut along) = (model(&*twin), Query::default());
        let f = twin.description().closures.iter().position(|spec| spec.name == "f").unwrap();
        let Closure::Sum(terms) = &mut model.closures[f] else { panic!("the closures are sums") };
        terms.push(Term::new(0.5, [0, 1].map(|at| Spline::following(at, -4.0, 6.0, 50, f64::cos)).into()));
        assert_conforms(&*twin, &model);
        // The kernels give no derivatives along directions, so one makes the tape run.
        along.directions = vec![graytwin_sdk::abi::Direction::Controls(vec![1.0].into())];
        let [fast, taped] = [Query::default(), along].map(|query| twin.adjoint(&model, &query).unwrap());
        let pairs = || fast.controls.iter().zip(taped.controls.iter());
        assert!(pairs().all(|(fast, taped)| (fast - taped).abs() < 1e-12 * taped.abs() + 1e-16), "{shape:?}");
        assert!(pairs().any(|(fast, taped)| fast != taped), "the kernels round otherwise");
        assert_eq!(fast.ranges[f], taped.ranges[f]);
    }
}

/// A scalar law's twin with a flux that turns twice, under the first scheme that the keys allow. A trace of diffusion
/// changes no number, and keeps the kernels out.
fn scalar_law(keys: &Value, is_on_the_graph: bool) -> (Box<dyn Twin>, Model) {
    let mut solution = run(&["u"], &[24], false);
    solution.fields[0].frames[0][8..16].fill(0.9);
    let equation = json!({"flux": "F(u)", "diffusivity": if is_on_the_graph { 1e-200 } else { 0.0 }});
    let controls = json!({"shape": [2, 5], "initial": true});
    let twin = merged(json!({"equations": {"u": equation}}), keys.clone());
    let twin = open(&solution, json!({"twin": twin, "controls": controls})).unwrap();
    let flux = Spline::following(0, -2.0, 4.0, 400, |u| 20.0 * (u - 1.0).powi(3) - 2.0 * u);
    let mut model = Model::new(Scheme::default(), vec![Closure::Sum(vec![Term::new(1.0, vec![flux])])]);
    model.scheme = twin.schemes(&model, Breadth::All).unwrap().remove(0);
    // The kernels have no other speed.
    if let Some(rule) = model.scheme.settings["clock"].get_mut("courant") {
        rule["by_shocks"] = json!(true);
    }
    (twin, model)
}

#[test]
fn the_kernels_for_a_scalar_law_agree_with_the_graph_where_the_run_is_constant_too() {
    let limited = ["minmod", "van-leer", "mc", "superbee", "van-albada", "koren", "pyclaw-superbee"];
    let mut methods = vec![json!({"limiter": "none", "scheme": "waves"}), json!({"scheme": "weno5"})];
    methods.extend(["roe", "godunov", "rusanov"].map(|riemann| json!({"scheme": "upwind", "riemann": riemann})));
    methods.extend(limited.iter().flat_map(|it| ["waves", "slopes"].map(|by| json!({"scheme": by, "limiter": it}))));
    methods.push(json!({"scheme": "slopes", "riemann": "rusanov"}));
    let clocks = [
        json!({"steps": 8, "boundary": "periodic"}),
        json!({"courant": 0.6, "first_step": 0.02, "boundary": {"left": "1.1 + t", "right": "outflow"}}),
    ];
    for keys in methods.iter().flat_map(|method| clocks.clone().map(|clock| merged(clock, method.clone()))) {
        let ((fast, model), (graph, _)) = (scalar_law(&keys, false), scalar_law(&keys, true));
        let mut along = Query::default();
        along.directions = vec![graytwin_sdk::abi::Direction::Controls(vec![1.0].into())];
        let wanted = graph.adjoint(&model, &Query::default()).unwrap().controls;
        // With a direction the fused loop runs, on a tape; and with none the vector kernels.
        for query in [Query::default(), along] {
            let got = fast.adjoint(&model, &query).unwrap().controls;
            let gap = got.iter().zip(wanted.iter()).map(|(a, b)| (a - b).abs()).sum::<f64>();
            let gap = gap / wanted.iter().map(|entry| entry.abs()).sum::<f64>();
            assert!(gap < 1e-8, "{keys}: {gap:e}");
        }
    }
}
