//! The paper's controls: each wall's middle stretch is a quadratic B-spline, and the mesh is blended between two walls.

use graytwin_sdk::{Error, Result};

use super::control::{ShapeControl, control};
use graytwin_mesh::ControlVolumes;

/// The lines of nodes across a structured channel, in order from the inlet, each from the first wall to the second.
fn lattice(mesh: &ControlVolumes, walls: [usize; 2], at_inlet: impl Fn(usize) -> bool) -> Option<Vec<Vec<usize>>> {
    let mut cell_faces = vec![Vec::new(); mesh.cells];
    for (face, &owner) in mesh.owner.iter().enumerate() {
        [Some(&owner), mesh.neighbour.get(face)].into_iter().flatten().for_each(|&cell| cell_faces[cell].push(face));
    }
    let mut unvisited: Vec<usize> = mesh.patches[walls[0]].faces.clone().collect();
    let mut node = unvisited.iter().flat_map(|&face| mesh.faces[face].clone()).find(|&node| at_inlet(node))?;
    let mut lines: Vec<Vec<usize>> = Vec::new();
    while let Some(found) = unvisited.iter().position(|&face| mesh.faces[face].contains(&node)) {
        let mut face = unvisited.swap_remove(found);
        let other_end = |face: usize, end: usize| mesh.faces[face][usize::from(mesh.faces[face][0] == end)];
        let (mut ends, mut cell) = ([node, other_end(face, node)], Some(mesh.owner[face]));
        let mut pair = ends.map(|end| vec![end]);
        node = ends[1];
        while let Some(here) = cell.filter(|_| pair[0].len() <= mesh.cells) {
            let faces = Some(&cell_faces[here]).filter(|faces| faces.len() == 4)?;
            for (end, line) in ends.iter_mut().zip(&mut pair) {
                *end = other_end(*faces.iter().find(|&&side| side != face && mesh.faces[side].contains(end))?, *end);
                line.push(*end);
            }
            face = *faces.iter().find(|&&side| ends.iter().all(|end| mesh.faces[side].contains(end)))?;
            cell = mesh.neighbour.get(face).map(|&neighbour| neighbour + mesh.owner[face] - here);
        }
        mesh.patches[walls[1]].faces.contains(&face).then_some(())?;
        lines.pop();
        lines.extend(pair);
    }
    unvisited.is_empty().then_some(lines)
}

/// The value at `t` of each quadratic B-spline on evenly spaced, clamped knots.
fn bases(points: usize, t: f64) -> Vec<f64> {
    let knot = |index: usize| (index as f64 - 2.0).clamp(0.0, points as f64 - 2.0) / (points as f64 - 2.0);
    let mut values = vec![0.0; points + 2];
    values[(2 + (t * (points - 2) as f64) as usize).min(points - 1)] = 1.0;
    let share = |index: usize, degree: usize| (t - knot(index)) / (knot(index + degree) - knot(index)).max(1e-300);
    for degree in 1..=2 {
        for index in 0..points + 2 - degree {
            let part = |value: f64, share: f64| if value == 0.0 { 0.0 } else { value * share };
            values[index] =
                part(values[index], share(index, degree)) + part(values[index + 1], 1.0 - share(index + 1, degree));
        }
    }
    values[..points].to_vec()
}

/// The least-squares coefficients, by Gauss-Seidel on the normal equations, which B-splines keep well conditioned.
fn fit(rows: &[Vec<f64>], mut left: Vec<f64>) -> (Vec<f64>, f64) {
    let mut coefficients = vec![0.0; rows[0].len()];
    for at in (0..400).flat_map(|_| 0..rows[0].len()) {
        let along: f64 = rows.iter().zip(&left).map(|(row, left)| row[at] * left).sum();
        let change = along / rows.iter().map(|row| row[at] * row[at]).sum::<f64>();
        coefficients[at] += change;
        left.iter_mut().zip(rows).for_each(|(left, row)| *left -= change * row[at]);
    }
    (coefficients, left.iter().fold(0.0, |worst, left| left.abs().max(worst)))
}

/// The x and y of each free point of both walls' splines.
pub fn controls(
    mesh: &ControlVolumes,
    walls: [usize; 2],
    cells: [usize; 3],
    points: usize,
    at_inlet: impl Fn(usize) -> bool,
) -> Result<Vec<ShapeControl>> {
    let refuse = |problem: String| {
        Error::config("controls.cells", format!("{problem}. Without this key the controls are the walls' nodes"))
    };
    let lines = (mesh.dimensions == 2)
        .then(|| lattice(mesh, walls, at_inlet))
        .flatten()
        .ok_or_else(|| refuse("needs a plane mesh of quadrilaterals in rows from one wall to the other".into()))?;
    if cells.iter().fold(0usize, |sum, &count| sum.saturating_add(count)) != lines.len() - 1 {
        return Err(refuse(format!("must sum to the {} cells along the walls", lines.len() - 1)));
    }
    if !(3..=(cells[1] + 1).min(100)).contains(&points) {
        return Err(Error::config(
            "controls.points",
            "must be from 3 to 100, and no more than the nodes along the spline",
        ));
    }
    let lines = &lines[cells[0]..=cells[0] + cells[1]];
    let rows: Vec<Vec<f64>> = (0..lines.len()).map(|at| bases(points, at as f64 / cells[1] as f64)).collect();
    let distance =
        |a: usize, b: usize| (mesh.points[a][0] - mesh.points[b][0]).hypot(mesh.points[a][1] - mesh.points[b][1]);
    let end = |line: &[usize], side: usize| line[side * (line.len() - 1)];
    let width = distance(end(&lines[0], 0), end(&lines[0], 1));
    let mut controls = Vec::new();
    for (side, &wall) in walls.iter().enumerate() {
        let name = &mesh.patches[wall].name;
        let fits = [0, 1].map(|axis| fit(&rows, lines.iter().map(|line| mesh.points[end(line, side)][axis]).collect()));
        let gap = fits[0].1.hypot(fits[1].1);
        if gap > 1e-3 * width {
            return Err(refuse(format!(
                "the middle stretch of `{name}` lies {gap:.1e} m off any spline of {points} points"
            )));
        }
        for (point, axis) in (1..points - 1).flat_map(|point| [(point, 0), (point, 1)]) {
            let mut motion = Vec::new();
            for (line, row) in lines.iter().zip(&rows).filter(|(_, row)| row[point] != 0.0) {
                for &node in line {
                    let mut shift = [0.0; 3];
                    shift[axis] =
                        row[point] * distance(node, end(line, 1 - side)) / distance(end(line, 0), end(line, 1));
                    motion.push((node, shift));
                }
            }
            let control =
                control(format!("{name}/{point}/{}", ["x", "y"][axis]), fits[axis].0[point], 0.2 * width, "m");
            let (position, direction) = ([fits[0].0[point], fits[1].0[point]], [1.0 - axis as f64, axis as f64]);
            controls.push(ShapeControl { control, motion, position, direction });
        }
    }
    Ok(controls)
}
