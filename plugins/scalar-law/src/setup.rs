//! Sets the twin up on a run, and refuses one that it cannot model.

use graytwin_finite_volume::data::check_size;
use graytwin_sdk::abi::Location;
use graytwin_sdk::serde_json::{Value, json};
use graytwin_sdk::{
    Argument, ClosureSpec, Control, Description, Drawing, Error, Field, Formula, Mark, Mesh, Observed, Result, Setup,
    Solution, View,
};

use crate::controls::Blocks;
use crate::fluxes::GHOSTS;
use crate::law::ScalarLaw;
use crate::scheme::Offer;
use crate::settings::{Boundary, Quantity, Settings};

const MOST_CONTROLS: usize = 10_000_000;

/// The edges of the one axis along which the grid has cells.
fn line(solution: &Solution) -> Result<&[f64]> {
    let refuse = |what: &str| Error::data(format!("buckley-leverett needs {what}"));
    let Mesh::Grid { edges } = &solution.mesh else {
        return Err(refuse("a one-dimensional grid, and this mesh is none"));
    };
    let long: Vec<&Vec<f64>> = edges.iter().filter(|axis| axis.len() > 2).collect();
    let [edges] = long[..] else {
        return Err(refuse(&format!("a grid of one dimension, and this has {}", long.len())));
    };
    let (cells, width) = (edges.len() - 1, (edges[edges.len() - 1] - edges[0]) / (edges.len() - 1) as f64);
    if cells <= GHOSTS {
        return Err(refuse(&format!("more than {GHOSTS} cells, and this grid has {cells}")));
    }
    match edges.windows(2).position(|pair| (pair[1] - pair[0] - width).abs() > 0.01 * width) {
        Some(cell) => Err(refuse(&format!("equal cells, and cell {cell} differs from the mean width by over 1%"))),
        None => Ok(edges),
    }
}

fn state_field<'a>(solution: &'a Solution, name: Option<&str>) -> Result<&'a Field> {
    let is_scalar = |field: &&Field| field.components == 1 && field.location == Location::Cell;
    let scalars: Vec<&Field> = solution.fields.iter().filter(is_scalar).collect();
    let named = |name: &str| scalars.iter().copied().find(|field| field.name.eq_ignore_ascii_case(name));
    let found = match (name, &scalars[..]) {
        (None, [only]) => Some(*only),
        _ => named(name.unwrap_or("u")),
    };
    found.ok_or_else(|| {
        let names: Vec<&str> = scalars.iter().map(|field| field.name.as_str()).collect();
        Error::config("twin.field", format!("must name one of the output's scalar cell fields: {}", names.join(", ")))
    })
}

/// About the speed of the waves: how fast u changes in time, over how fast in space.
fn typical_speed(frames: &[Vec<f64>], times: &[f64], width: f64) -> f64 {
    let (mut in_time, mut in_space) = (0.0, 0.0);
    for (pair, times) in frames.windows(2).zip(times.windows(2)) {
        in_time +=
            pair[0].iter().zip(&pair[1]).map(|(old, new)| (new - old).abs()).sum::<f64>() / (times[1] - times[0]);
        in_space += pair[0].windows(2).map(|near| (near[1] - near[0]).abs()).sum::<f64>() / width;
    }
    if in_time > 0.0 && in_space > 0.0 { in_time / in_space } else { width / (times[1] - times[0]) }
}

/// Sources on a few blocks, and the square of u at the end.
pub fn propose(solution: &Solution) -> Option<Value> {
    let cells = line(solution).map_or(1, |edges| edges.len() - 1);
    let shape = [solution.times.len().saturating_sub(1).clamp(1, 5), cells.min(10)];
    matches!(solution.mesh, Mesh::Grid { .. })
        .then(|| json!({"controls": {"shape": shape}, "objective": {"final": "u^2"}}))
}

pub fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(ScalarLaw, Description)> {
    let Settings { twin, controls, objective } = settings;
    let (edges, times) = (line(solution)?, &solution.times);
    let field = state_field(solution, twin.field.as_deref())?;
    check_size(field, times)?;
    let frames: Vec<Vec<f64>> = field.frames.iter().map(|frame| frame.to_vec()).collect();
    let (cells, length) = (edges.len() - 1, edges[edges.len() - 1] - edges[0]);
    if times.len() < 2 || frames.len() != times.len() || frames.iter().any(|frame| frame.len() != cells) {
        return Err(Error::data("buckley-leverett needs u in every cell of at least two frames; write more frames"));
    }
    let (width, duration) = (length / cells as f64, times[times.len() - 1] - times[0]);

    let inflow = |key: &str, value: &Option<Quantity>| match value {
        Some(_) if twin.boundary != Some(Boundary::Open) => Err(Error::config(key, "needs `boundary = \"open\"`")),
        _ => value.as_ref().map(|value| value.parse(key, &["t"])).transpose(),
    };
    let inflow = [inflow("twin.inflow_left", &twin.inflow_left)?, inflow("twin.inflow_right", &twin.inflow_right)?];
    let formula = |key: &str, text: &Option<String>, variables: &[&str]| {
        text.as_ref().map(|text| Formula::parse(key, text, variables)).transpose()
    };
    let at_end = formula("objective.final", &objective.r#final, &["u", "x", "t"])?;
    let over_time = formula("objective.integral", &objective.integral, &["u", "x", "t", "c"])?;
    if at_end.is_none() && over_time.is_none() {
        return Err(Error::config("objective", "needs `final` or `integral`, such as final = \"(u - 0.5)^2\""));
    }

    let entering = inflow.iter().flatten().flat_map(|formula| times.iter().map(|&time| formula.evaluate(&[time])));
    let mut argument = Argument::covering("u", frames.iter().flatten().copied().chain(entering));
    argument.unit = field.unit.clone();
    let magnitude = Some(argument.low.abs().max(argument.high.abs())).filter(|&size| size > 0.0).unwrap_or(1.0);
    let variation = (argument.high - argument.low).max(1e-9 * magnitude);

    // A constant run says nothing of F, which may then be anything over a fair range of u.
    let reach = if argument.high - argument.low > 1e-12 * magnitude { variation } else { 0.2 * magnitude };

    let [intervals, blocks] = controls.shape;
    if !(1..=MOST_CONTROLS).contains(&intervals.saturating_mul(blocks)) {
        return Err(Error::config("controls.shape", format!("must give from 1 to {MOST_CONTROLS} blocks")));
    }
    let source = controls.source.as_ref().map(|source| source.parse("controls.source", &["t", "x"])).transpose()?;
    let mut description = Description::default();
    let (space, time) = (("x", solution.length_unit.as_str()), ("t", solution.time_unit.as_str()));
    let mut view = View::new(Drawing::HeatMap, "Source", &[space, time]);
    for (interval, block) in (0..intervals).flat_map(|interval| (0..blocks).map(move |block| (interval, block))) {
        let t = times[0] + duration * (interval as f64 + 0.5) / intervals as f64;
        let x = edges[0] + length * (block as f64 + 0.5) / blocks as f64;
        let value = source.as_ref().map_or(0.0, |source| source.evaluate(&[t, x]));
        if !value.is_finite() {
            return Err(Error::config("controls.source", format!("is not finite at t = {t}, x = {x}")));
        }
        view.marks.push(Mark::new(description.controls.len(), [x, t]));
        description.controls.push(Control::new(format!("source/{interval}/{block}"), value, variation / duration));
    }
    description.views.push(view);
    if controls.initial {
        let mut view = View::new(Drawing::Curves, "Initial state", &[space]);
        let mark = |cell: usize| Mark::new(intervals * blocks + cell, [edges[cell] + 0.5 * width, 0.0]);
        view.marks = (0..cells).map(mark).collect();
        description.views.push(view);
        let initial =
            frames[0].iter().enumerate().map(|(cell, &u)| Control::new(format!("initial/{cell}"), u, variation));
        description.controls.extend(initial);
    }
    setup.assign(&mut description.controls)?;
    let periodic = twin.boundary.map(|boundary| boundary == Boundary::Periodic).unwrap_or_else(|| {
        let sources = &description.controls[..intervals * blocks];
        let gain = duration * sources.iter().map(|source| source.value).sum::<f64>() / sources.len() as f64;
        let (is_periodic, assumptions) = crate::ends::infer(&frames, variation, gain);
        description.assumptions = assumptions;
        is_periodic
    });

    description.closures = vec![ClosureSpec::new("F", vec![argument], reach * typical_speed(&frames, times, width))];
    let parts = [
        objective.r#final.map(|text| format!("integral over x of {text} at the last frame")),
        objective.integral.map(|text| format!("integral over x and t of {text}")),
    ];
    description.objective = parts.into_iter().flatten().collect::<Vec<_>>().join(", plus the ");
    description.observed = vec![Observed::new("u", 0.3 * field.precision * magnitude / variation)];
    description.intervals = times.len() - 1;
    (description.has_start, description.shapes_schemes) = (true, true);
    let mut template =
        Solution::new("buckley-leverett twin", Mesh::Grid { edges: vec![edges.to_vec()] }, times.clone());
    (template.length_unit, template.time_unit) = (solution.length_unit.clone(), solution.time_unit.clone());
    template.fields = vec![Field::new(&field.name, Vec::new())];
    template.fields[0].unit = field.unit.clone();
    let law = ScalarLaw {
        cells,
        width,
        left: edges[0],
        times: times.clone(),
        frames,
        variation,
        magnitude,
        periodic,
        inflow,
        blocks: Blocks::new(controls.shape, times, cells),
        controls_initial: controls.initial,
        at_end,
        over_time,
        offer: Offer::new(&twin)?,
        template,
    };
    Ok((law, description))
}
