//! The config of a run that has none.

use graytwin_sdk::abi::FieldRole::{Temperature, Velocity};
use graytwin_sdk::abi::{BoundaryKind, PatchRole};
use graytwin_sdk::serde_json::{Value, json};
use graytwin_sdk::{Mesh, Result, Solution};

use crate::boundaries::VelocityRule;
use crate::patch::{Patch, passing, patches};
use crate::settings::Settings;
use crate::{reading, setup};

fn suited(solution: &Solution) -> Result<Value> {
    let settings = Settings::default();
    let run = reading::read(solution, &settings)?;
    let rules = setup::velocity_rules(&run)?;
    let walls =
        Vec::from_iter(patches(&run).filter(|patch| patch.role() == PatchRole::Wall && !patch.faces().is_empty()));
    let names =
        |test: &dyn Fn(&Patch<'_>) -> bool| Vec::from_iter(walls.iter().filter(|wall| test(wall)).map(Patch::name));
    let far = patches(&run)
        .filter(|patch| matches!(patch.kind(Velocity), Some(BoundaryKind::FarField | BoundaryKind::BlendedFarField)));
    let stream = far.flat_map(|patch| &rules[patch.on_boundary()]).find_map(|rule| match *rule {
        VelocityRule::FarField(value) | VelocityRule::Fixed(value) => Some(value),
        _ => None,
    });
    let is_free =
        |&face: &usize| matches!(rules[run.mesh.on_boundary(face)], VelocityRule::ZeroGradient | VelocityRule::Normal);
    let turning = names(&|wall| {
        rules[wall.on_boundary()].iter().any(|rule| matches!(rule, VelocityRule::Rotating { along_itself: false, .. }))
    });
    let heating = names(&|wall| {
        wall.is_fixed(Temperature)
            && wall.faces().filter_map(|face| wall.gradient(Temperature, face)).sum::<f64>() > 0.0
    });
    let inlets = run.mesh.open_faces(&passing(&run), -1.0);
    let objective = match stream {
        _ if !turning.is_empty() => json!({"kind": "torque", "patches": turning}),
        Some(stream) => {
            let mut direction = [0.0; 3];
            run.mesh.axes.iter().zip(stream).for_each(|(&axis, part)| direction[axis] = (part * 1e6).round() / 1e6);
            json!({"kind": "force", "patches": names(&|_| true), "direction": direction})
        }
        None if inlets.is_empty() && !heating.is_empty() => json!({"kind": "heat-flux", "patches": heating}),
        None if inlets.iter().all(is_free) => json!({"kind": "mass-flux"}),
        None => json!({"kind": "total-pressure-loss"}),
    };
    Ok(json!({"controls": {"walls": names(&|_| true)}, "objective": objective}))
}

/// All walls move. The objective is a rotor's torque, the drag in a free stream, the heat that enters a closed room, the
/// flux where pressures drive it, and else their loss.
pub fn propose(solution: &Solution) -> Option<Value> {
    let has_cells = matches!(solution.mesh, Mesh::Polygons(_) | Mesh::Polyhedra(_) | Mesh::Counted { .. });
    solution.fields.iter().find(|field| has_cells && field.role == Some(Velocity) && field.components > 1)?;
    Some(suited(solution).unwrap_or_else(|_| json!({})))
}
