//! Sets the twin up on a run, and refuses one that it cannot model.

use graytwin_sdk::abi::Polygons;
use graytwin_sdk::serde_json::{Value, json};
use graytwin_sdk::{
    Argument, Assumption, ClosureSpec, Control, Description, Drawing, Error, Mark, Mesh, Observed, Result, Setup,
    Solution, Stake, View,
};

use crate::boundaries::{self, Held, PatchConditions, Side};
use crate::data::Data;
use crate::evidence::Evidence;
use crate::flow::{Scales, SteadyFlow};
use crate::gas::{Laws, argument};
use crate::geometry::{Geometry, dot};
use crate::settings::{Correction, Fields, ObjectiveKind, Settings, TwinSettings};
use crate::shape::{self, Shape, patch_named};
use crate::viscosity::Viscosity;

/// About so many states show a report where the data lies.
const SAMPLES: usize = 4000;

/// The mesh, once it is clear that indexing it cannot fail.
fn polygons(solution: &Solution) -> Result<&Polygons> {
    let Mesh::Polygons(mesh) = &solution.mesh else {
        return Err(Error::data(
            "the compressible twin needs a plane mesh, or one that is one cell thick; this is 3-D or a grid",
        ));
    };
    let mut next = mesh.neighbour.len();
    let patches_follow =
        mesh.patches.iter().all(|patch| std::mem::replace(&mut next, patch.faces.end) == patch.faces.start);
    let cells_exist = mesh.owner.iter().chain(&mesh.neighbour).all(|&cell| cell < mesh.cells);
    let nodes_exist = mesh.faces.iter().flatten().all(|&node| node < mesh.points.len());
    let is_whole = next == mesh.faces.len() && mesh.owner.len() == next && mesh.cells > 0;
    (patches_follow && cells_exist && nodes_exist && is_whole)
        .then_some(mesh)
        .ok_or_else(|| Error::data("the mesh's lists do not agree; run checkMesh"))
}

/// A field's variation, and its largest magnitude.
fn spread(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let range = argument("", "", values);
    let magnitude = range.high.abs().max(range.low.abs());
    ((range.high - range.low).max(1e-6 * magnitude), magnitude)
}

/// Whether each cell is beyond the reach of the values on open boundaries.
fn interior(mesh: &Polygons, sides: &[Side]) -> Vec<bool> {
    let mut is_interior = vec![true; mesh.cells];
    let held = sides.iter().filter(|side| side.direction != 0 || !matches!(side.heat, Held::Free));
    held.flat_map(|side| &mesh.owner[side.faces.clone()]).for_each(|&cell| is_interior[cell] = false);
    let touching = is_interior.clone();
    for (&owner, &neighbour) in mesh.owner.iter().zip(&mesh.neighbour).filter(|&(&a, &b)| !touching[a] || !touching[b])
    {
        (is_interior[owner], is_interior[neighbour]) = (false, false);
    }
    is_interior
}

/// The mesh, the fields and the conditions of a run; or all for which the twin refuses it, one cause a line.
fn read<'a>(solution: &'a Solution, twin: &'a TwinSettings) -> Result<(&'a Polygons, Data, Vec<PatchConditions<'a>>)> {
    let mut refusals = Vec::new();
    if let Some(model) = solution.settings.get("turbulence/model").filter(|model| *model != "laminar") {
        refusals.push(format!("the run is turbulent (RAS, `{model}`), and the compressible twin is laminar"));
    }
    let mesh = polygons(solution).map_err(|error| refusals.push(error.message)).ok();
    let mut found = None;
    if let Some(mesh) = mesh {
        boundaries::check_declared(mesh, &twin.boundaries)?;
        let data = refusals.is_empty().then(|| Data::new(solution, mesh, twin.fields));
        let data = data.and_then(|data| data.map_err(|error| refusals.push(error.message)).ok());
        let patches =
            boundaries::read(solution, mesh, &twin.boundaries, twin.fields != Fields::Conserved, &mut refusals);
        found = data.map(|data| (mesh, data, patches));
    }
    found.filter(|_| refusals.is_empty()).ok_or_else(|| Error::data(refusals.join("\n")))
}

/// All walls move. The objective is the mass flux where pressures drive the flow, and else the loss of pressure.
pub fn propose(solution: &Solution) -> Option<Value> {
    let has_cells = matches!(solution.mesh, Mesh::Polygons(_) | Mesh::Polyhedra(_) | Mesh::Counted { .. });
    solution.fields.iter().find(|field| has_cells && field.name == "U" && field.components > 1)?;
    let twin = TwinSettings::default();
    let found = read(solution, &twin)
        .and_then(|(mesh, data, patches)| Ok((mesh, boundaries::sides(patches, &data, &mut Vec::new())?)));
    let Ok((mesh, sides)) = found else { return Some(json!({})) };
    let walls = mesh.patches.iter().zip(&sides).filter(|(_, side)| side.direction == 0 && !side.faces.is_empty());
    let walls: Vec<&str> = walls.map(|(patch, _)| patch.name.as_str()).collect();
    let fixes_flow = sides.iter().any(|side| side.direction != 0 && side.velocity.is_some());
    Some(
        json!({"controls": {"walls": walls}, "objective": {"kind": if fixes_flow { "total-pressure-loss" } else { "mass-flux" }}}),
    )
}

pub fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(SteadyFlow, Description)> {
    let Settings { twin, controls, objective } = settings;
    let (mesh, data, patches) = read(solution, &twin)?;
    let geometry = Geometry::new(mesh, &mesh.points, Correction::Corrected);
    if let Some(cell) = geometry.volumes.iter().position(|&volume| volume.is_nan() || volume <= 0.0) {
        return Err(Error::data(format!("cell {cell} has no positive volume; run checkMesh")));
    }
    let speed =
        (0..mesh.cells).map(|cell| dot(data.velocity_in(cell), data.velocity_in(cell))).fold(0.0, f64::max).sqrt();
    if speed == 0.0 {
        return Err(Error::data("the gas is at rest; give the output of a finished run, not its start"));
    }
    let (relaxation, relaxed) = crate::scheme::relaxation(&twin, solution)?;
    let (mut parameters, mut assumptions) = (vec![relaxation], boundaries::assumptions(&patches));
    let mut sides = boundaries::sides(patches, &data, &mut parameters)?;
    let viscosity = Viscosity::new(twin.viscosity, (mesh, &geometry, &data), &mut parameters)?;
    let (laws, closures) = Laws::new(&twin, &data, viscosity, 0.5 * speed * speed)?;

    let optional = |values: &Option<Vec<f64>>| values.as_ref().map(|values| spread(values.iter().copied()));
    let (density, pressure) = (spread(data.density.iter().copied()), optional(&data.pressure));
    let observed = [
        ("velocity", Some((speed, speed))),
        ("density", Some(density)),
        ("energy", optional(&data.energy)),
        ("pressure", pressure),
        ("temperature", optional(&data.temperature)),
        ("flux", data.flux.as_ref().map(|_| (density.1 * speed, density.1 * speed))),
    ];
    let mut sizes = vec![0.0; mesh.cells];
    for (face, shape) in geometry.faces.iter().enumerate() {
        [mesh.owner.get(face), mesh.neighbour.get(face)]
            .into_iter()
            .flatten()
            .for_each(|&cell| sizes[cell] += shape.length / 4.0);
    }
    let finest = geometry.volumes.iter().zip(&sizes).map(|(volume, size)| volume / size).fold(f64::INFINITY, f64::min);
    let scales = Scales {
        variations: observed.map(|(_, spread)| spread.map(|spread| spread.0)),
        stress: (density.1 * speed * speed)
            .max(viscosity.value * speed / finest)
            .max(pressure.map_or(0.0, |spread| 1e-3 * spread.1)),
        mass_flux: density.1 * speed,
        enthalpy: closures
            .iter()
            .flat_map(|spec| &spec.arguments)
            .find(|argument| argument.name == "h")
            .map_or(0.0, |h| h.high - h.low)
            + optional(&data.temperature).map_or(0.0, |spread| 1e3 * spread.0 + spread.1)
            + optional(&data.energy).map_or(0.0, |spread| 1e-3 * spread.1 / density.1)
            + speed * speed,
        sizes,
        lengths: geometry.faces.iter().map(|face| face.length).collect(),
    };

    let mut description = Description::default();
    let (mut offered, mut motions) = (Vec::new(), Vec::new());
    let mut view = View::new(Drawing::Arrows, "Wall shape", &[("x", "m"), ("y", "m")]);
    for moving in shape::controls(mesh, &sides, &geometry.volumes, &controls)? {
        let mut mark = Mark::new(offered.len(), moving.position);
        mark.direction = moving.direction;
        view.marks.push(mark);
        offered.push(moving.control);
        motions.push(moving.motion);
    }
    description.views.extend((!offered.is_empty()).then_some(view));
    let labels = (&mesh.point_labels[..], 2, crate::incompressible::axes_of(solution));
    for (control, motion) in crate::motions::read(&controls, setup, labels, finest)? {
        offered.push(control);
        motions.push(motion.into_iter().map(|(node, [x, y, _])| (node, [x, y])).collect());
    }
    let mut pressure_controls = Vec::new();
    for name in &controls.pressures {
        let side = patch_named(&mesh.patches, "controls.pressures", name)?;
        let Held::Known(values) = &sides[side].pressure else {
            return Err(Error::config("controls.pressures", format!("the output shows no fixed pressure on `{name}`")));
        };
        let mean = values.iter().sum::<f64>() / values.len().max(1) as f64;
        let mut control = Control::new(format!("{name}/p"), mean, 0.2 * pressure.map_or(1.0, |spread| spread.0));
        control.unit = "Pa".into();
        pressure_controls.push((side, offered.len()));
        offered.push(control);
    }
    if offered.is_empty() {
        return Err(Error::config("controls", "offers no control; name `walls`, `motions` or `pressures`"));
    }
    setup.assign(&mut offered)?;
    pressure_controls
        .into_iter()
        .for_each(|(side, index)| sides[side].pressure_control = Some((index, offered[index].value)));
    let shape = Shape {
        motions: offered.iter().map(|control| control.value).zip(motions).collect(),
        first_probe: offered.len(),
    };

    let outlets: Vec<usize> = match &objective.outlet {
        Some(name) => vec![patch_named(&mesh.patches, "objective.outlet", name)?],
        None => (0..sides.len()).filter(|&side| sides[side].direction > 0).collect(),
    };
    if outlets.is_empty()
        || outlets.iter().any(|&side| sides[side].direction <= 0)
        || sides.iter().all(|side| side.direction >= 0)
    {
        return Err(Error::config(
            "objective.outlet",
            "the objective needs gas to enter, and to leave through the outlet",
        ));
    }
    let (words, unit) = match objective.kind {
        ObjectiveKind::MassFlux => ("mass flux through the outlet", "kg/(s m)"),
        ObjectiveKind::TotalPressureLoss => ("loss of total pressure", "Pa"),
        _ => return Err(Error::config("objective.kind", "must be mass-flux or total-pressure-loss for a gas")),
    };
    (description.objective, description.objective_unit) = (words.into(), unit.into());
    let rounding = |(name, spread): &(&str, Option<(f64, f64)>)| {
        spread.map(|(variation, size)| Observed::new(name, 0.3 * data.precision * size / variation))
    };
    description.observed = observed.iter().filter_map(rounding).collect();
    let value = |argument: &Argument, cell: usize| data.named(&argument.name, cell);
    let samples = |spec: &ClosureSpec| {
        let cells = (0..mesh.cells).step_by((mesh.cells / SAMPLES) | 1);
        cells.flat_map(|cell| spec.arguments.iter().filter_map(move |argument| value(argument, cell))).collect()
    };
    description.samples = closures.iter().map(samples).collect();
    (description.closures, description.controls) = (closures, offered);
    (description.intervals, description.has_start) = (1, true);
    if data.pressure.is_none() {
        assumptions.push(Assumption::new(
            Stake::ShowsInFit,
            "With no p and T, walls are taken as adiabatic, and each open patch has one fixed pressure, which is inferred.",
            "Other conditions make the twin miss the data.",
            "Write p and T too.",
        ));
    }
    let evidence = Evidence::of(solution);
    let schemes = crate::scheme::offer(&twin, &evidence, relaxed, &parameters);
    assumptions.extend(evidence.assumptions);
    (description.assumptions, description.solver_error) = (assumptions, evidence.solver_error);

    let thermal = match (&data.energy, &data.pressure, &data.temperature) {
        (None, Some(pressure), Some(temperature)) => [pressure, temperature],
        (energy, ..) => [energy.as_ref().unwrap_or(&data.density), &data.density],
    };
    let cell = |cell: usize| [data.velocity[2 * cell], data.velocity[2 * cell + 1], thermal[0][cell], thermal[1][cell]];
    let mut state: Vec<f64> = (0..mesh.cells).flat_map(cell).collect();
    let carried =
        |face: usize, cell: usize| data.density[cell] * dot(data.velocity_in(cell), geometry.faces[face].area);
    let is_wall = |face: usize| sides.iter().any(|side| side.direction == 0 && side.faces.contains(&face));
    state.extend((0..mesh.faces.len()).map(|face| match (&data.flux, mesh.neighbour.get(face)) {
        (Some(flux), _) => flux[face],
        (None, Some(&neighbour)) => geometry.between(face, carried(face, mesh.owner[face]), carried(face, neighbour)),
        (None, None) if is_wall(face) => 0.0,
        (None, None) => carried(face, mesh.owner[face]),
    }));
    let is_interior = interior(mesh, &sides);
    let (mesh, objective) = (mesh.clone(), objective.kind);
    Ok((
        SteadyFlow { mesh, data, laws, sides, shape, scales, schemes, state, is_interior, outlets, objective },
        description,
    ))
}
