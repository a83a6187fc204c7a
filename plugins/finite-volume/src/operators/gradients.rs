//! A field's gradient in each cell: by Gauss's theorem or by least squares, and perhaps limited.

use graytwin_mesh::Vector;
use graytwin_sdk::Real;

use super::faces::{Component, Operators, SMALL};
use super::schemes::Gradient;

impl<T: Real> Operators<'_, T> {
    /// The values at each place, with their gradients.
    #[inline(never)]
    pub fn component(&self, values: Vec<T>, scheme: Gradient) -> Component<T> {
        let mut gradients = if scheme.least_squares { least_squares(self, &values) } else { gauss(self, &values) };
        if scheme.limit > 0.0 {
            limit(self, &values, scheme.limit, &mut gradients);
        }
        Component { values, gradients }
    }
}

fn gauss<T: Real>(operators: &Operators<'_, T>, values: &[T]) -> Vec<Vector<T>> {
    let Operators { mesh, geometry, .. } = operators;
    let mut sums = vec![Vector::zero(mesh.dimensions); mesh.cells];
    for (face, (shape, &owner)) in geometry.faces.iter().zip(&mesh.owner).enumerate() {
        let through = shape.area * operators.at_face(face, values);
        sums[owner] = sums[owner] + through;
        mesh.neighbour.get(face).into_iter().for_each(|&cell| sums[cell] = sums[cell] - through);
    }
    sums.iter_mut().zip(&geometry.volumes).for_each(|(sum, &volume)| *sum = *sum / volume);
    sums
}

/// Each face counts by its size over its squared span, times the other cell's share in an interpolation.
fn least_squares<T: Real>(operators: &Operators<'_, T>, values: &[T]) -> Vec<Vector<T>> {
    let (Operators { mesh, geometry, .. }, dimensions) = (operators, operators.mesh.dimensions);
    // The rows of each cell's normal equations, and last their right side.
    let mut systems = vec![[Vector::zero(dimensions); 4]; mesh.cells];
    for (face, (shape, &owner)) in geometry.faces.iter().zip(&mesh.owner).enumerate() {
        let span = if mesh.across(face).is_some() { shape.span } else { shape.normal / shape.inverse_distance };
        let (weighted, rise) = (span * (shape.size / span.dot(span)), values[mesh.beyond(face)] - values[owner]);
        let neighbour = mesh.neighbour.get(face).map(|&cell| (cell, shape.weight));
        for (cell, share) in [(owner, -shape.weight + 1.0)].into_iter().chain(neighbour) {
            let (system, weighted) = (&mut systems[cell], weighted * share);
            (0..dimensions).for_each(|axis| system[axis] = system[axis] + weighted * span.parts[axis]);
            system[3] = system[3] + weighted * rise;
        }
    }
    let solve = |[x, y, z, side]: [Vector<T>; 4]| {
        let z = if dimensions == 3 { z } else { Vector::constant(3, [0.0, 0.0, 1.0]) };
        let cofactors = [y.cross(z), z.cross(x), x.cross(y)];
        Vector::from_fn(dimensions, |axis| side.dot(cofactors[axis])) / x.dot(cofactors[0])
    };
    systems.into_iter().map(solve).collect()
}

/// Shortens each gradient until it leads to no face value outside the neighbours' range.
fn limit<T: Real>(operators: &Operators<'_, T>, values: &[T], limit: f64, gradients: &mut [Vector<T>]) {
    let Operators { mesh, geometry, .. } = operators;
    let owned = (0..mesh.faces.len()).map(|face| (face, mesh.owner[face], mesh.beyond(face)));
    let sides = owned.chain(mesh.inner_faces().map(|face| (face, mesh.neighbour[face], mesh.owner[face])));
    let mut ranges = vec![[T::zero(); 2]; mesh.cells];
    for (_, cell, other) in sides.clone() {
        let (rise, [low, high]) = (values[other] - values[cell], ranges[cell]);
        ranges[cell] = [low.min(rise), high.max(rise)];
    }
    let mut shares = vec![T::from(1.0); mesh.cells];
    for (face, cell, _) in sides {
        let rise = gradients[cell].dot(geometry.faces[face].centre - geometry.centres[cell]);
        if rise.value().abs() > SMALL {
            let ([low, high], wider) = (ranges[cell], 1.0 / limit - 1.0);
            let slack = if rise.value() > 0.0 { high + (high - low) * wider } else { low - (high - low) * wider };
            shares[cell] = shares[cell].min(slack / rise);
        }
    }
    gradients.iter_mut().zip(shares).for_each(|(gradient, share)| *gradient = *gradient * share);
}
