//! From a solution and a config to a [`Run`], or to the reasons why the twin refuses it.

use std::collections::BTreeMap;

use graytwin_mesh::{ControlVolumes, Geometry, SAME_NORMAL};
use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::abi::PatchRole;
use graytwin_sdk::{Error, Result, Solution};

use crate::boundaries::guesses;
use crate::fluid::Fluid;
use crate::names;
use crate::patch::patches;
use crate::run::{Condition, Origin, Run};
use crate::settings::{BuoyancySettings, Fields, ObjectiveKind, ObjectiveSettings, Settings};
use crate::turbulence::Model;

/// No quantity of a flow is so large in SI units, but fill values and runs that blew up are.
pub const LARGEST: f64 = 1e30;

/// The error has all causes for which the twin refuses the mesh and the fields, one a line.
pub fn read<'a>(solution: &'a Solution, settings: &'a Settings) -> Result<Run<'a>> {
    let (mesh, twin) = (ControlVolumes::cell_centred(&solution.mesh)?, &settings.twin);
    let named_model = twin.turbulence.unwrap_or_else(|| Model::of(solution));
    let needs_heat = settings.objective.parts().any(|part| part.kind == ObjectiveKind::HeatFlux);
    let mut run = Run {
        solution,
        twin,
        hints: solution.hints.clone().unwrap_or_default(),
        geometry: Geometry::of_cells(&mesh, &mesh.nodes()),
        mesh,
        model: named_model.family()[0],
        named_model,
        fluid: Fluid::of(solution, twin, needs_heat)?,
        scalars: Vec::new(),
        tracer: settings.objective.tracer()?,
        buoyancy: None,
        conditions: BTreeMap::new(),
        flux: Vec::new(),
        has_flux: false,
    };
    if run.fluid.is_gas() && run.iterates() {
        return Err(Error::config("twin.linear_solver", "cannot be `iterative` for a gas; leave it out"));
    }
    choose_scalars(&mut run, &settings.objective)?;
    let refusals = [mesh_refusals(&run), lacking_fields(&run), overflows(&run)].concat();
    if !refusals.is_empty() {
        return Err(Error::data(refusals.join("\n")));
    }
    add_stated_conditions(&mut run)?;
    let written = written_flux(&run);
    (run.flux, run.has_flux) = written.map_or_else(|| (interpolated_flux(&run), false), |flux| (flux, true));
    if run.speed() == 0.0 || run.flux.iter().all(|&flux| flux == 0.0) {
        return Err(Error::data("the fluid is at rest; give the output of a finished run, not its start"));
    }
    guesses::complete(&mut run);
    Ok(run)
}

/// A scalar is solved for only if it drives the flow, or the objective needs it.
fn choose_scalars(run: &mut Run<'_>, objective: &ObjectiveSettings) -> Result<()> {
    if run.fluid.is_gas() {
        let refusal = |key: &str| {
            Err(Error::config(key, "needs a fluid of constant density. If the run is of one, set twin.density"))
        };
        return match (run.tracer, &run.twin.buoyancy) {
            (Some(_), _) => refusal("objective.field"),
            (_, Some(_)) => refusal("twin.buoyancy"),
            _ => Ok(()),
        };
    }
    run.buoyancy = run.twin.buoyancy.as_ref().map(BuoyancySettings::as_hint).or(run.hints.buoyancy);
    let needs_heat = objective.parts().any(|part| part.kind.is_of_temperature());
    if let Some(name) = run.tracer.filter(|_| !run.has(PassiveScalar)) {
        let message = format!(
            "the output has no passive scalar `{name}`. Name one that the run solves for, or map it with data.names"
        );
        return Err(Error::config("objective.field", message));
    }
    run.scalars.extend((needs_heat && run.has(Temperature) || run.buoyancy.is_some()).then_some(Temperature));
    run.scalars.extend(run.tracer.map(|_| PassiveScalar));
    Ok(())
}

fn mesh_refusals(run: &Run<'_>) -> Vec<String> {
    let (Run { mesh, geometry, .. }, mut refusals) = (run, Vec::new());
    let (cells, dimensions, most) = (mesh.cells, mesh.dimensions, run.most_cells());
    if cells > most && !run.is_plane_laminar_gas() {
        refusals.push(format!("the mesh has {cells} cells, and in {dimensions}-D the twin takes {most}"));
    }
    let is_copy = |face: usize| {
        let normal = |face: usize| geometry.faces[face].normal;
        mesh.partner(face)
            .is_some_and(|partner| (normal(face) + mesh.turned(face, normal(partner))).norm() < SAME_NORMAL)
    };
    for patch in mesh.patches.iter().filter(|patch| !patch.faces.is_empty()) {
        let problem = match patch.role {
            PatchRole::Unknown | PatchRole::Wall | PatchRole::Open | PatchRole::Symmetry => continue,
            PatchRole::Wedge if dimensions == 3 => continue,
            PatchRole::Periodic if patch.faces.clone().all(is_copy) => continue,
            PatchRole::Periodic => " but no shifted or turned copy of its neighbour",
            _ => ", which the twin lacks",
        };
        let kind = if patch.kind.is_empty() { &format!("{:?}", patch.role) } else { &patch.kind };
        refusals.push(format!("patch `{}` is of type `{kind}`{problem}", patch.name));
    }
    let collapsed = geometry.volumes.iter().position(|&volume| volume.is_nan() || volume <= 0.0);
    refusals.extend(collapsed.map(|cell| format!("cell {cell} has no positive volume; check the mesh")));
    refusals
}

fn lacking_fields(run: &Run<'_>) -> Vec<String> {
    let (kind, needed): (_, &[FieldRole]) = match (run.fluid, run.model) {
        _ if !run.has(Velocity) => ("a flow", &[Velocity]),
        (Fluid::Gas, Model::Laminar) => ("of a gas", &[Density]),
        (Fluid::Gas, _) => ("turbulent (RAS)", &[Pressure, Density, EddyViscosity]),
        (_, Model::Laminar) => ("incompressible", &[Pressure]),
        _ => ("turbulent (RAS)", &[Pressure, EddyViscosity]),
    };
    let lacking = needed.iter().chain(run.model.fields()).chain(&run.scalars).filter(|&&field| !run.has(field));
    let for_liquid = if run.fluid.is_gas() && !run.has(Density) { ". For a liquid, set twin.density" } else { "" };
    let cure = format!("write that for the cells too, or map other names with data.names{for_liquid}");
    lacking.map(|&field| format!("the run is {kind}, and its output lacks {}; {cure}", names::of(field))).collect()
}

fn overflows(run: &Run<'_>) -> Vec<String> {
    let overflow = |&field: &FieldRole| {
        let (values, width) = (run.values(field)?, run.field(field)?.components);
        let at = values.iter().position(|value| value.abs() > LARGEST)?;
        let (name, value, item) = (names::of(field), values[at], if field == MassFlux { "face" } else { "cell" });
        let cause = "a fill value or a run that blew up; give a converged run";
        Some(format!("{name} is {value:e} in {item} {}, {cause}", at / width))
    };
    let read =
        [Velocity, Pressure, MassFlux, Density, Temperature, Enthalpy, TotalEnergy, EddyViscosity, PassiveScalar];
    read.iter().chain(run.model.fields()).filter_map(overflow).collect()
}

/// Those of the output, and in their place those of `twin.boundaries`.
fn add_stated_conditions(run: &mut Run<'_>) -> Result<()> {
    for field in names::FIELDS.map(|(field, _)| field).into_iter().chain([PassiveScalar]) {
        for (patch, on) in run.field(field).into_iter().flat_map(|field| field.boundary.iter().enumerate()) {
            let stated = |kind| Condition { kind, wall_law: on.wall_law, name: &on.condition, origin: Origin::Output };
            run.conditions.extend(on.kind.map(|kind| ((patch, field), stated(kind))));
        }
    }
    for (name, settings) in &run.twin.boundaries {
        let patch = run.mesh.patch_named(&format!("twin.boundaries.{name}"), name)?;
        for field in [Velocity, Pressure, Temperature, Enthalpy] {
            let Some(given) = settings.of(field) else { continue };
            given.check(name, field)?;
            let (kind, name) = given.kind_and_name();
            run.conditions.insert((patch, field), Condition { kind, wall_law: None, name, origin: Origin::Config });
        }
    }
    Ok(())
}

fn written_flux(run: &Run<'_>) -> Option<Vec<f64>> {
    let is_read = !run.fluid.is_gas() || (run.twin.fields != Fields::Conserved && run.has(Pressure));
    let field = run.field(MassFlux).filter(|_| is_read)?;
    let density = if field.role == Some(VolumeFlux) { run.fluid.density() } else { 1.0 };
    Some(field.frames.last()?.iter().map(|flux| flux * density / run.mesh.depth).collect())
}

fn interpolated_flux(run: &Run<'_>) -> Vec<f64> {
    let (mesh, densities) = (&run.mesh, run.values(Density).filter(|_| run.fluid.is_gas()));
    let interpolated = |face: usize, other: usize| {
        let shape = &run.geometry.faces[face];
        let density = |cell: usize| densities.map_or(run.fluid.density(), |densities| densities[cell]);
        let carried = |cell: usize| run.velocity_in(cell) * density(cell);
        let [owned, beyond] =
            [carried(mesh.owner[face]), mesh.turned(face, carried(other))].map(|it| it.dot(shape.area));
        shape.weight * owned + (1.0 - shape.weight) * beyond
    };
    let inner = mesh.inner_faces().map(|face| interpolated(face, mesh.neighbour[face]));
    let outer = patches(run).flat_map(|patch| patch.faces().map(move |face| (patch, face)));
    let outer =
        outer.map(|(patch, face)| mesh.across(face).map_or_else(|| patch.carried(face), |it| interpolated(face, it)));
    inner.chain(outer).collect()
}
