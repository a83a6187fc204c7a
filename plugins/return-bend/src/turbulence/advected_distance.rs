//! The wall distance of OpenFOAM's `advectionDiffusion`, which solves |∇y| = 1 + ε y ∇²y.

use crate::mesh::Vector;
use crate::operators::{Operators, SMALL};
use crate::scheme::{Convection, Transport};

const MOST_ITERATIONS: usize = 400;
const SWEEPS: usize = 8;
const RELAXATION: f64 = 0.8;
/// It has settled once the cells change by less than this share of themselves, on average.
const SETTLED: f64 = 1e-7;

/// What crosses each face at unit speed away from the walls.
fn fluxes(operators: &Operators<'_, f64>, gradients: &[Vector<f64>], is_wall: &[bool]) -> Vec<f64> {
    let (mesh, unit) = (operators.mesh, |vector: Vector<f64>| vector / (vector.norm() + SMALL));
    let directions: Vec<_> = gradients.iter().copied().map(unit).collect();
    let flux = |(face, &owner): (usize, &usize)| {
        let shape = &operators.geometry.faces[face];
        match mesh.across(face) {
            Some(other) => {
                shape.area.dot(unit(directions[owner] * shape.weight + directions[other] * (1.0 - shape.weight)))
            }
            None => -shape.size * f64::from(is_wall[face]),
        }
    };
    mesh.owner.iter().enumerate().map(flux).collect()
}

/// Each cell's, from the true distances in `start`. Each iteration corrects it by Gauss-Seidel on the upwind equations,
/// away from the walls and back.
pub fn solve(operators: &Operators<'_, f64>, transport: Transport, epsilon: f64, start: &[f64]) -> Vec<f64> {
    let (mesh, geometry) = (operators.mesh, &operators.geometry);
    let (mut is_wall, mut sides) = (vec![false; mesh.faces.len()], vec![Vec::new(); mesh.cells]);
    mesh.walls().flatten().for_each(|face| is_wall[face] = true);
    for (face, &owner) in
        mesh.owner.iter().enumerate().filter(|&(face, _)| is_wall[face] || mesh.across(face).is_some())
    {
        sides[owner].push((face, -1.0, mesh.across(face)));
        mesh.neighbour.get(face).into_iter().for_each(|&cell| sides[cell].push((face, 1.0, Some(owner))));
    }
    let (mut distances, mut order) = (start[..mesh.cells].to_vec(), Vec::from_iter(0..mesh.cells));
    order.sort_by(|&a, &b| start[a].total_cmp(&start[b]));
    let (ones, at_rest) = (vec![1.0; mesh.places()], vec![0.0; mesh.faces.len()]);
    for _ in 0..MOST_ITERATIONS {
        let outside = mesh.boundary_faces().map(|face| if is_wall[face] { 0.0 } else { distances[mesh.owner[face]] });
        let field = operators.component(distances.iter().copied().chain(outside).collect(), transport.own);
        let flux = fluxes(operators, &field.gradients, &is_wall);
        let carried = operators.scalar_outflow(&field, transport, None, &flux);
        let spread = operators.scalar_outflow(
            &field,
            Transport { convection: Convection::Upwind, ..transport },
            Some(&ones),
            &at_rest,
        );
        let mut changes = vec![0.0; mesh.cells];
        for &cell in order.iter().chain(order.iter().rev()).cycle().take(SWEEPS * mesh.cells) {
            let diffusivity = epsilon * distances[cell];
            let (mut gap, mut diagonal) = (geometry.volumes[cell] - carried[cell] - diffusivity * spread[cell], 0.0);
            for &(face, inward, other) in &sides[cell] {
                let shape = &geometry.faces[face];
                let coupling = (inward * flux[face]).max(0.0) + diffusivity * shape.size * shape.nearness;
                (gap, diagonal) = (gap + other.map_or(0.0, |other| coupling * changes[other]), diagonal + coupling);
            }
            changes[cell] = gap / diagonal;
        }
        let mut moved = 0.0;
        for (distance, change) in distances.iter_mut().zip(changes) {
            let share = (RELAXATION * change / *distance).clamp(-0.5, 0.5);
            (*distance, moved) = (*distance * (1.0 + share), moved + share.abs());
        }
        if moved < SETTLED * mesh.cells as f64 {
            break;
        }
    }
    distances
}
