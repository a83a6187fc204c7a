//! Times a twin's passes on one thread, for `scripts/benchmark`. It prints one JSON object.
//!
//! `passes scalar CELLS STEPS [TWIN_SETTINGS]` makes up a run of the Buckley-Leverett equation.
//! `passes excitable CELLS_A_SIDE STEPS` makes up one of two fields that react and diffuse.
//! `passes read DATA` times the adapter, and `passes bytes FILE...` the mere reading of files.
//! `passes stored TWIN_FILE DATA SETTINGS` runs a stored twin on any data; SETTINGS is the plugin's tables as JSON.

use std::error::Error;
use std::time::{Duration, Instant};

use graytwin_abi::{
    Breadth, Closure, ClosureSpec, Connection, Field, Mesh, Model, Plugin, Query, Scheme, Setup, Solution, Spline,
    Term, Twin,
};
use graytwin_engine::Trained;
use serde_json::{Value, json};

type Outcome<T> = Result<T, Box<dyn Error>>;
type Subject = (Box<dyn Twin>, Model, usize);

const FRAMES: usize = 50;

fn scalar(cells: usize, steps: usize, settings: Option<&str>) -> Outcome<Subject> {
    let spaced = |count: usize| (0..=count).map(|at| at as f64 / count as f64).collect::<Vec<f64>>();
    let wave = |x: f64| {
        0.5 + 0.45 * (0.85 * (std::f64::consts::TAU * x).sin() + 0.2 * (2.0 * std::f64::consts::TAU * x + 1.0).sin())
    };
    let mut solution = Solution::new("made up", Mesh::Grid { edges: vec![spaced(cells)] }, spaced(FRAMES));
    solution.fields = vec![Field::new(
        "u",
        vec![(0..cells).map(|cell| wave((cell as f64 + 0.5) / cells as f64)).collect(); FRAMES + 1],
    )];
    let mut twin: Value =
        settings.map_or(Ok(json!({"scheme": "lax-wendroff", "limiter": "van-leer"})), serde_json::from_str)?;
    // Made-up frames do not show it.
    twin["boundary"] = json!("periodic");
    if twin["courant"].is_null() {
        twin["steps"] = json!(steps / FRAMES);
    }
    let settings = json!({"twin": twin, "controls": {"shape": [FRAMES, cells]}, "objective": {"final": "(u - 0.5)^2"}});
    let twin = Connection::new(graytwin_scalar_law::module())?.open(&solution, &Setup::new(settings))?;
    let flux = Spline::following(0, -0.1, 1.1, 768, |u| u * u / (1.0 + 2.0 * (1.0 - u) * (1.0 - u)));
    let mut model = Model::new(Scheme::default(), vec![Closure::Sum(vec![Term::new(1.0, vec![flux])])]);
    model.scheme = twin.schemes(&model, Breadth::All)?.remove(0);
    Ok((twin, model, cells))
}

/// `jax_excitable.py` has the same numbers.
fn excitable(cells: usize, steps: usize) -> Outcome<Subject> {
    use std::f64::consts::TAU;
    let edges = Vec::from_iter((0..=cells).map(|edge| edge as f64 / cells as f64));
    let times = Vec::from_iter((0..=steps).step_by(10).map(|step| 1e-4 * step as f64));
    let mut solution = Solution::new("made up", Mesh::Grid { edges: vec![edges; 2] }, times.clone());
    let field = |name: &str, at: fn(f64, f64) -> f64| {
        let centre = |index: usize| (index as f64 + 0.5) / cells as f64;
        let frame = (0..cells * cells).map(|cell| at(centre(cell % cells), centre(cell / cells)));
        Field::new(name, vec![frame.collect(); times.len()])
    };
    solution.fields = vec![
        field("u", |x, y| (TAU * x).sin() * (2.0 * TAU * y + 1.0).cos()),
        field("v", |x, y| 0.5 * (TAU * (x + y)).cos()),
    ];
    let equations =
        json!({"u": {"diffusivity": "a", "source": "f(u, v)"}, "v": {"diffusivity": "b", "source": "g(u, v)"}});
    let settings = json!({
        "twin": {"equations": equations, "boundary": "periodic", "integrator": "euler", "steps": 10},
        "controls": {"shape": [1, 4, 2], "field": "u"},
        "objective": {"final": "u^2 * (2 + sin(6*x + 3*y))"},
    });
    let twin = Connection::new(graytwin_conservation_law::module())?.open(&solution, &Setup::new(settings))?;
    let curve =
        |argument: usize, of: fn(f64) -> f64| Term::new(1.0, vec![Spline::following(argument, -2.0, 2.0, 768, of)]);
    let closure = |spec: &ClosureSpec| {
        Closure::Sum(match spec.name.as_str() {
            "f" => vec![curve(0, |u| u - u * u * u), curve(1, |v| -2.0 * v)],
            "g" => vec![curve(0, |u| u + 0.1), curve(1, |v| -0.5 * v)],
            name => vec![Term::new(if name == "a" { 2e-3 } else { 5e-3 }, Vec::new())],
        })
    };
    let mut model = Model::new(Scheme::default(), twin.description().closures.iter().map(closure).collect());
    model.scheme = twin.schemes(&model, Breadth::All)?.remove(0);
    Ok((twin, model, cells * cells))
}

fn stored(twin_file: &str, data: &str, settings: &str) -> Outcome<Subject> {
    let record: Value = serde_json::from_slice(&std::fs::read(twin_file)?)?;
    let trained: Trained = serde_json::from_value(record["trained"].clone())?;
    let mut solution = graytwin_adapters::read(data.as_ref(), &Default::default())?;
    graytwin_adapters::translate(&mut solution);
    for module in [graytwin_scalar_law::module, graytwin_reservoir::module, graytwin_flow::module] {
        let plugin = Connection::new(module())?;
        if record["origin"]["plugin"] == plugin.manifest()?.name {
            return Ok((
                plugin.open(&solution, &Setup::new(serde_json::from_str(settings)?))?,
                trained.model(),
                solution.mesh.cells(),
            ));
        }
    }
    Err("the twin's plugin is not built in".into())
}

/// The seconds that a pass takes, and its result.
fn timed<T, E>(pass: impl FnOnce() -> Result<T, E>) -> Result<(f64, T), E> {
    let start = Instant::now();
    pass().map(|result| (start.elapsed().as_secs_f64(), result))
}

/// Only the first reading gets its memory from the system, as a command's one reading does.
fn print_readings<T, E: Error + 'static>(read: impl Fn() -> Result<T, E>) -> Outcome<()> {
    let times = (0..5).map(|_| Ok(timed(&read)?.0)).collect::<Outcome<Vec<f64>>>()?;
    println!("{}", json!({"first": times[0], "again": times[1..].iter().copied().fold(f64::INFINITY, f64::min)}));
    Ok(())
}

fn main() -> Outcome<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (twin, model, cells) = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["read", data] => return print_readings(|| graytwin_adapters::read(data.as_ref(), &Default::default())),
        ["bytes", ref files @ ..] => {
            return print_readings(|| files.iter().map(std::fs::read).collect::<Result<Vec<_>, _>>());
        }
        ["scalar", cells, steps, ref settings @ ..] => {
            scalar(cells.parse()?, steps.parse()?, settings.first().copied())?
        }
        ["excitable", cells, steps] => excitable(cells.parse()?, steps.parse()?)?,
        ["stored", twin_file, data, settings] => stored(twin_file, data, settings)?,
        _ => return Err("see the top of passes.rs for its usage".into()),
    };
    // The passes take turns for a second, so that a slow spell of the machine meets both.
    let (start, mut forward, mut both) = (Instant::now(), f64::INFINITY, f64::INFINITY);
    let sensitivity = loop {
        forward = forward.min(timed(|| twin.evaluate(&model, &Query::default()))?.0);
        let (time, sensitivity) = timed(|| twin.adjoint(&model, &Query::default()))?;
        both = both.min(time);
        if start.elapsed() > Duration::from_secs(1) {
            break sensitivity;
        }
    };
    let norm = sensitivity.controls.iter().fold(0.0, |norm: f64, entry| norm.hypot(*entry));
    let (objective, work) = (sensitivity.value, sensitivity.work);
    println!(
        "{}",
        json!({"cells": cells, "forward": forward, "with_adjoint": both, "objective": objective, "gradient_norm": norm, "work": work})
    );
    Ok(())
}
