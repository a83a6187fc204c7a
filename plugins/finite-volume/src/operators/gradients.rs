//! A field's gradient in each cell: by Gauss's theorem or by least squares, and perhaps limited.

use graytwin_mesh::{Vector, sum};
use graytwin_sdk::Real;

use super::faces::{Component, Operators, SMALL};
use super::schemes::Gradient;

/// The weight that a wall which is left out keeps, for the cells that have too few other neighbours.
const SKIPPED: f64 = 1e-3;

impl<T: Real> Operators<'_, T> {
    /// A scalar's values at each place, with their gradients.
    pub fn component(&self, values: Vec<T>, scheme: Gradient) -> Component<T> {
        self.one_of(1, values, scheme)
    }

    /// The same for one of a field's `components`.
    #[inline(never)]
    pub fn one_of(&self, components: usize, values: Vec<T>, scheme: Gradient) -> Component<T> {
        let mut gradients = match scheme.least_squares {
            true => least_squares(self, (&values, components), scheme),
            false => self.gauss(&|face| self.component_at_face(face, &values, components)),
        };
        if scheme.limit > 0.0 {
            limit(self, (&values, components), scheme, &mut gradients);
        }
        let component = Component { values, gradients };
        if scheme.of_reconstruction { self.of_reconstruction(&component) } else { component }
    }

    /// The same values, with the gradients of the means of their [reconstructions](Self::reconstructed) on the faces.
    #[inline(never)]
    pub fn of_reconstruction(&self, field: &Component<T>) -> Component<T> {
        let gradients = self.gauss(&|face| match self.mesh.across(face) {
            Some(_) => sum(self.reconstructed(face, field)) * 0.5,
            None => field.values[self.mesh.place(face)],
        });
        Component { values: field.values.clone(), gradients }
    }

    /// The gradient in each cell of a field with these values on the faces.
    #[inline(never)]
    pub fn gauss(&self, on_face: &dyn Fn(usize) -> T) -> Vec<Vector<T>> {
        let Self { mesh, geometry, .. } = self;
        let mut sums = vec![Vector::zero(mesh.dimensions); mesh.cells];
        for (face, (shape, &owner)) in geometry.faces.iter().zip(&mesh.owner).enumerate() {
            let through = shape.area * on_face(face);
            sums[owner] = sums[owner] + through;
            mesh.neighbour.get(face).into_iter().for_each(|&cell| sums[cell] = sums[cell] - through);
        }
        sums.iter_mut().zip(&geometry.volumes).for_each(|(sum, &volume)| *sum = *sum / volume);
        sums
    }

    /// For each cell, the vector whose parts along its faces' areas come nearest to these.
    #[inline(never)]
    pub fn vector_from_faces(&self, along_area: &dyn Fn(usize) -> T) -> Vec<Vector<T>> {
        let Self { mesh, geometry, .. } = self;
        let mut systems = vec![[Vector::zero(mesh.dimensions); 4]; mesh.cells];
        for (face, (shape, owner)) in geometry.faces.iter().zip(&mesh.owner).enumerate() {
            let part = shape.normal * along_area(face);
            for &cell in [Some(owner), mesh.neighbour.get(face)].into_iter().flatten() {
                let system = &mut systems[cell];
                (0..mesh.dimensions)
                    .for_each(|axis| system[axis] = system[axis] + shape.normal * shape.area.parts[axis]);
                system[3] = system[3] + part;
            }
        }
        systems.into_iter().map(|[x, y, z, side]| side.solved([x, y, z])).collect()
    }

    /// The values at a face's centre along the gradients of its owner and of the cell beyond. On the boundary the second
    /// is the face's own. It does not hold across turned patches.
    #[inline(never)]
    pub fn reconstructed(&self, face: usize, field: &Component<T>) -> [T; 2] {
        let (shape, owner, beyond) = (&self.geometry.faces[face], self.mesh.owner[face], self.mesh.beyond(face));
        let reach = shape.centre - self.geometry.centres[owner];
        let rise = field.gradients.get(beyond).map_or(T::zero(), |gradient| gradient.dot(reach - shape.span));
        [field.values[owner] + field.gradients[owner].dot(reach), field.values[beyond] + rise]
    }
}

/// Each face counts by its size over its squared span, times the other cell's share in an interpolation. `by_distance`
/// leaves only the squared span.
fn least_squares<T: Real>(
    operators: &Operators<'_, T>,
    (values, components): (&[T], usize),
    scheme: Gradient,
) -> Vec<Vector<T>> {
    let (Operators { mesh, geometry, .. }, dimensions) = (operators, operators.mesh.dimensions);
    let (by_distance, mut shares) = (scheme.by_distance, Vec::new());
    if scheme.skips_walls {
        shares.resize(mesh.faces.len(), 1.0);
        mesh.walls().for_each(|faces| shares[faces].fill(SKIPPED));
    }
    // The rows of each cell's normal equations, and last their right side.
    let mut systems = vec![[Vector::zero(dimensions); 4]; mesh.cells];
    for (face, (shape, &owner)) in geometry.faces.iter().zip(&mesh.owner).enumerate() {
        let span = if mesh.across(face).is_some() { shape.span } else { shape.normal / shape.inverse_distance };
        let size = if by_distance { T::from(1.0) } else { shape.size };
        let size = shares.get(face).map_or(size, |&share| size * share);
        let (weighted, rise) =
            (span * (size / span.dot(span)), values[operators.other_side(face, components)] - values[owner]);
        let neighbour = mesh.neighbour.get(face).map(|&cell| (cell, shape.weight));
        for (cell, share) in [(owner, -shape.weight + 1.0)].into_iter().chain(neighbour) {
            let (system, weighted) = (&mut systems[cell], if by_distance { weighted } else { weighted * share });
            (0..dimensions).for_each(|axis| system[axis] = system[axis] + weighted * span.parts[axis]);
            system[3] = system[3] + weighted * rise;
        }
    }
    systems.into_iter().map(|[x, y, z, side]| side.solved([x, y, z])).collect()
}

/// The cubic below min(1, y) that has its slope at 0, and meets 1 with no slope at y = 3/2.
fn rounded<T: Real>(ratio: T) -> T {
    if ratio.value() < 1.5 { ratio - ratio.square() * ratio * (4.0 / 27.0) } else { T::from(1.0) }
}

/// Shortens each gradient until it leads to no face value outside the neighbours' range.
fn limit<T: Real>(
    operators: &Operators<'_, T>,
    (values, components): (&[T], usize),
    scheme: Gradient,
    gradients: &mut [Vector<T>],
) {
    let Operators { mesh, geometry, .. } = operators;
    let owned = (0..mesh.faces.len()).map(|face| (face, mesh.owner[face], operators.other_side(face, components)));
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
            let ([low, high], wider) = (ranges[cell], 1.0 / scheme.limit - 1.0);
            let slack = if rise.value() > 0.0 { high + (high - low) * wider } else { low - (high - low) * wider };
            shares[cell] = shares[cell].min(if scheme.smooth { rounded(slack / rise) } else { slack / rise });
        }
    }
    gradients.iter_mut().zip(shares).for_each(|(gradient, share)| *gradient = *gradient * share);
}
