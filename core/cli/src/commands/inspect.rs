//! `graytwin inspect`

use std::collections::{BTreeMap, BTreeSet};

use graytwin_abi::reservoir::Constraint;
use graytwin_abi::{Boundary, BoundaryKind, Field, Mesh, Patch, Reservoir, Solution, Stake, Well, WellControl};
use graytwin_study::inspection::Inspection;
use graytwin_study::text::{number, quantity};
use graytwin_study::{Context, Request, Result};
use serde_json::{Value, json};

use crate::answer::Answer;
use crate::console;

pub fn run(request: &Request, context: &Context) -> Result<Answer> {
    let Inspection { solution, plugin, obstacles, assumptions } = Inspection::of(request, context)?;
    let (mut rows, mut json) = (rows(&solution), json(&solution));
    rows.extend(plugin.iter().map(|name| ["plugin".into(), graytwin_study::plugins::title(name).into()]));
    let mut listed = Vec::new();
    for one in &assumptions {
        let is_sized = !one.readings.is_empty();
        let size = match one.stake {
            _ if is_sized => "A rival twin will size it.",
            Stake::ShowsInFit => "If it is wrong, the fit will show it.",
            Stake::Bends => "The gradient will be doubtful at best.",
            _ => "The gradient will be unusable.",
        };
        rows.push(["assumes".into(), format!("{} {size}", one.what)]);
        rows.push([String::new(), format!("{} {}", one.effect, one.cure)]);
        listed.push(
            json!({"what": one.what, "effect": one.effect, "cure": one.cure, "stake": one.stake, "sized": is_sized}),
        );
    }
    rows.extend(obstacles.iter().map(|obstacle| ["obstacle".into(), obstacle.clone()]));
    (json["plugin"], json["obstacles"], json["assumptions"]) = (json!(plugin), json!(obstacles), json!(listed));
    Ok(Answer::new(console::columns(&rows), json))
}

/// The cell count and the two ends of each axis of a grid.
fn axes(mesh: &Mesh) -> Vec<(usize, f64, f64)> {
    let Mesh::Grid { edges } = mesh else { return Vec::new() };
    edges.iter().filter_map(|axis| Some((axis.len().checked_sub(1)?, *axis.first()?, *axis.last()?))).collect()
}

fn location(field: &Field) -> String {
    format!("{:?}", field.location).to_lowercase()
}

fn rows(solution: &Solution) -> Vec<[String; 2]> {
    let span = |low, high, unit: &str| format!("{} to {}", number(low), quantity(high, unit));
    let mut mesh = format!("{} cells", solution.mesh.cells());
    for (name, (cells, low, high)) in ["x", "y", "z"].into_iter().zip(axes(&solution.mesh)) {
        mesh += &format!("; {cells} in {name} from {}", span(low, high, &solution.length_unit));
    }
    match &solution.mesh {
        Mesh::Network { shape: [i, j, k], faces, .. } => {
            mesh += &format!(" active of {i} x {j} x {k}; {} faces", faces.len())
        }
        Mesh::Polygons(plane) => {
            let (points, faces, depth) =
                (plane.points.len(), plane.faces.len(), quantity(plane.depth, &solution.length_unit));
            mesh += &format!(" in a plane; {points} points; {faces} faces; {depth} deep");
        }
        Mesh::Polyhedra(solid) => mesh += &format!("; {} points; {} faces", solid.points.len(), solid.faces.len()),
        Mesh::Counted { points, .. } => mesh += &format!("; {points} points"),
        _ => {}
    }
    let times = match solution.times[..] {
        [first, .., last] => format!("{} frames from {}", solution.times.len(), span(first, last, &solution.time_unit)),
        [only] => format!("1 frame at {}", quantity(only, &solution.time_unit)),
        [] => "no frames".into(),
    };
    let mut rows = vec![["format".into(), solution.format.clone()], ["mesh".into(), mesh], ["times".into(), times]];
    for field in &solution.fields {
        let ((low, high), count, item) = (field.range(), field.components, location(field));
        let (name, range, precision) = (&field.name, span(low, high, &field.unit), field.precision);
        rows.push(["field".into(), format!("{name}: {range}; {count} a {item}; precision {precision:.0e}")]);
    }
    rows.extend(patches(solution).iter().enumerate().map(|(index, patch)| patch_row(solution, index, patch)));
    rows.extend(solution.settings.iter().map(|(name, value)| ["setting".into(), format!("{name}: {value}")]));
    let arrays = solution.arrays.iter();
    rows.extend(arrays.map(|(name, values)| ["array".into(), format!("{name}: {} values", values.len())]));
    rows.extend(solution.reservoir.iter().flat_map(|reservoir| reservoir_rows(solution, reservoir)));
    rows.extend(solution.notes.iter().map(|note| ["note".into(), note.clone()]));
    rows
}

fn patches(solution: &Solution) -> &[Patch] {
    match &solution.mesh {
        Mesh::Polygons(plane) => &plane.patches,
        Mesh::Polyhedra(solid) => &solid.patches,
        _ => &[],
    }
}

/// The fields that say something of a patch, and what they say.
fn boundaries(solution: &Solution, patch: usize) -> impl Iterator<Item = (&Field, &Boundary)> {
    solution.fields.iter().filter_map(move |field| Some((field, field.boundary.get(patch)?)))
}

fn patch_row(solution: &Solution, index: usize, patch: &Patch) -> [String; 2] {
    let mut text = format!("{}: {} faces", patch.name, patch.faces.len());
    if !patch.kind.is_empty() {
        text += &format!(" of type {}", patch.kind);
    }
    // What is calculated follows from other fields, and is no condition.
    let is_stated = |on: &Boundary| !on.condition.is_empty() && on.kind != Some(BoundaryKind::Calculated);
    for (field, boundary) in boundaries(solution, index).filter(|(_, on)| is_stated(on)) {
        text += &format!("; {} {}", field.name, boundary.condition);
        text.extend(extent(boundary.values.iter().copied(), &field.unit).map(|range| format!(" {range}")));
    }
    ["patch".into(), text]
}

fn patch_json(solution: &Solution, index: usize, patch: &Patch) -> Value {
    let conditions = boundaries(solution, index).map(|(field, boundary)| {
        let values = || boundary.values.iter().copied();
        let (low, high) = (values().reduce(f64::min), values().reduce(f64::max));
        json!({"field": field.name, "condition": boundary.condition, "low": low, "high": high})
    });
    json!({"name": patch.name, "kind": patch.kind, "faces": patch.faces.len(), "conditions": Value::from_iter(conditions)})
}

/// What held a well. [`control`] has fewer words, and gives the nearest of those.
fn holder(well: &Well) -> &'static str {
    match well.constraint {
        Some(Constraint::GasRate) => "gas rate",
        Some(Constraint::Voidage) => "reservoir volume",
        Some(Constraint::Thp) => "thp",
        Some(Constraint::Group) => "group",
        Some(_) => "other",
        None => control(well),
    }
}

fn control(well: &Well) -> &'static str {
    match well.control {
        WellControl::Shut => "shut",
        WellControl::Bhp => "bhp",
        WellControl::OilRate => "oil rate",
        WellControl::WaterRate => "water rate",
        WellControl::LiquidRate => "liquid rate",
        _ => "other",
    }
}

fn role(well: &Well) -> &'static str {
    if well.is_injector { "injector" } else { "producer" }
}

/// Each well's name, with its report steps and its state in each.
fn histories(reservoir: &Reservoir) -> BTreeMap<&str, Vec<(usize, &Well)>> {
    let mut histories = BTreeMap::<_, Vec<_>>::new();
    for (interval, wells) in reservoir.wells.iter().enumerate() {
        for well in wells {
            histories
                .entry(well.name.as_str())
                .or_default()
                .push((reservoir.first_step.saturating_add(interval), well));
        }
    }
    histories
}

/// The least and the greatest of some values, or one if they print alike.
fn extent(values: impl Iterator<Item = f64> + Clone, unit: &str) -> Option<String> {
    let (low, high) = (values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
    let from = if number(low) == number(high) { String::new() } else { format!("{} to ", number(low)) };
    Some(from + &quantity(high, unit))
}

fn reservoir_rows(solution: &Solution, reservoir: &Reservoir) -> Vec<[String; 2]> {
    let (units, mut rows) = (&reservoir.units, Vec::new());
    if !units.pressure.is_empty() {
        let names = [&solution.length_unit, &solution.time_unit, &units.pressure, &units.surface_volume];
        rows.push(["units".into(), format!("{}, {}", names.map(String::as_str).join(", "), units.concentration)]);
    }
    let (fluids, saturations) = (reservoir.fluids.len(), reservoir.saturation_tables.len());
    rows.push(["tables".into(), format!("{fluids} PVT, {saturations} saturation")]);
    let lengths = reservoir.ministeps.iter().flatten().copied();
    if let Some(range) = extent(lengths.clone(), &solution.time_unit) {
        let (count, reports) = (lengths.count(), reservoir.ministeps.len());
        rows.push(["ministeps".into(), format!("{count} of {range}, in {reports} report steps")]);
    }
    for (name, history) in histories(reservoir) {
        let states = || history.iter().map(|(_, well)| *well);
        let kinds =
            |kind: fn(&Well) -> &'static str| Vec::from_iter(BTreeSet::from_iter(states().map(kind))).join(", ");
        let open = extent(states().map(|well| well.completions.len() as f64), "").unwrap_or_default();
        let mut text =
            format!("{name}: {} from step {}; {}; connections {open}", kinds(role), history[0].0, kinds(holder));
        let polymer = extent(states().filter_map(|well| well.concentration), &units.concentration);
        text.extend(polymer.map(|range| format!("; polymer {range}")));
        rows.push(["well".into(), text]);
    }
    rows
}

fn reservoir_json(reservoir: &Reservoir) -> Value {
    let state = |&(step, well): &(usize, &Well)| {
        json!({
            "step": step, "role": role(well), "control": control(well),
        "held_by": holder(well), "bhp": well.bhp,
            "connections": well.completions.len(), "concentration": well.concentration,
            "limits": {
                "oil": well.oil_limit, "water": well.water_limit, "liquid": well.liquid_limit, "bhp": well.bhp_limit,
            },
        })
    };
    let histories = histories(reservoir);
    let wells = histories
        .iter()
        .map(|(name, history)| json!({"name": name, "steps": Value::from_iter(history.iter().map(state))}));
    let units = &reservoir.units;
    json!({
        "units": {
            "pressure": units.pressure, "surface_volume": units.surface_volume, "concentration": units.concentration,
        },
        "pvt_regions": reservoir.fluids.len(),
        "saturation_regions": reservoir.saturation_tables.len(),
        "first_step": reservoir.first_step,
        "ministeps": reservoir.ministeps,
        "wells": wells.collect::<Value>(),
    })
}

fn json(solution: &Solution) -> Value {
    let axis = |(cells, low, high)| json!({"cells": cells, "low": low, "high": high});
    let field = |field: &Field| {
        let (low, high) = field.range();
        json!({
            "name": field.name, "unit": field.unit, "location": location(field), "components": field.components,
            "low": low, "high": high, "precision": field.precision,
        })
    };
    let axes: Value = axes(&solution.mesh).into_iter().map(axis).collect();
    let arrays = solution.arrays.iter().map(|(name, values)| json!({"name": name, "length": values.len()}));
    let mut answer = json!({
        "format": solution.format,
        "mesh": {"cells": solution.mesh.cells(), "axes": axes, "unit": solution.length_unit},
        "times": solution.times,
        "time_unit": solution.time_unit,
        "fields": solution.fields.iter().map(field).collect::<Value>(),
        "arrays": arrays.collect::<Value>(),
        "notes": solution.notes,
    });
    let on_patches = patches(solution).iter().enumerate().map(|(index, patch)| patch_json(solution, index, patch));
    let on_patches = Value::from_iter(on_patches);
    let further = match &solution.mesh {
        Mesh::Network { shape, faces, .. } => json!({"shape": shape, "faces": faces.len()}),
        Mesh::Polygons(it) => {
            json!({"points": it.points.len(), "faces": it.faces.len(), "depth": it.depth, "patches": on_patches})
        }
        Mesh::Polyhedra(it) => json!({"points": it.points.len(), "faces": it.faces.len(), "patches": on_patches}),
        Mesh::Counted { points, .. } => json!({"points": points}),
        _ => json!({}),
    };
    further.as_object().into_iter().flatten().for_each(|(key, value)| answer["mesh"][key] = value.clone());
    if !solution.settings.is_empty() {
        answer["settings"] = json!(solution.settings);
    }
    if let Some(reservoir) = &solution.reservoir {
        answer["reservoir"] = reservoir_json(reservoir);
    }
    answer
}
