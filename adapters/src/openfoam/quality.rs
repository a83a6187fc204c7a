//! Whether a mesh that has been moved is still fit to solve on, by the limits of checkMesh.

use super::mesh::PolyMesh;

/// In degrees. A mesh that starts beyond a limit may exceed its own figure by the margin.
const NON_ORTHOGONALITY: f64 = 70.0;
const SKEWNESS: f64 = 4.0;
const MARGIN: f64 = 1.05;

type Point = [f64; 3];

fn less(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|axis| a[axis] - b[axis])
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn add(sum: &mut Point, factor: f64, term: Point) {
    (0..3).for_each(|axis| sum[axis] += factor * term[axis]);
}

#[derive(Default)]
struct Quality {
    /// The sides of faces that look into their cell.
    inverted: usize,
    non_orthogonality: f64,
    skewness: f64,
}

fn measure(mesh: &PolyMesh, points: &[Point]) -> Quality {
    let outline = |corners: &Vec<usize>| {
        let (mut area, mut centre, first) = ([0.0; 3], [0.0; 3], points[corners[0]]);
        corners.iter().for_each(|&corner| add(&mut centre, 1.0 / corners.len() as f64, points[corner]));
        for pair in corners[1..].windows(2) {
            let (a, b) = (less(points[pair[0]], first), less(points[pair[1]], first));
            add(&mut area, 0.5, [1, 2, 0].map(|next| a[next] * b[(next + 1) % 3] - a[(next + 1) % 3] * b[next]));
        }
        (area, centre)
    };
    let faces: Vec<(Point, Point)> = mesh.faces.iter().map(outline).collect();
    let mut sums = vec![([0.0; 3], 0.0); mesh.cells];
    for (&cell, &(_, centre)) in mesh.owner.iter().zip(&faces).chain(mesh.neighbour.iter().zip(&faces)) {
        add(&mut sums[cell].0, 1.0, centre);
        sums[cell].1 += 1.0;
    }
    let (middle, mut quality) = (|cell: usize| sums[cell].0.map(|sum| sum / sums[cell].1), Quality::default());
    for (face, &(area, centre)) in faces.iter().enumerate() {
        let outward = less(centre, middle(mesh.owner[face]));
        quality.inverted += usize::from(dot(area, outward) <= 0.0);
        let Some(&neighbour) = mesh.neighbour.get(face) else { continue };
        let (span, mut aside) = (less(middle(neighbour), middle(mesh.owner[face])), outward);
        quality.inverted += usize::from(dot(area, less(span, outward)) <= 0.0);
        let cosine = dot(area, span) / (dot(area, area) * dot(span, span)).sqrt();
        quality.non_orthogonality = quality.non_orthogonality.max(cosine.min(1.0).acos().to_degrees());
        add(&mut aside, -dot(area, outward) / dot(area, span), span);
        let size = dot(aside, aside).sqrt();
        let extents = mesh.faces[face].iter().map(|&corner| dot(aside, less(points[corner], centre)).abs() / size);
        quality.skewness = quality.skewness.max(size / extents.fold(0.2 * dot(span, span).sqrt(), f64::max));
    }
    quality
}

/// What is wrong with the mesh on these points, and was not on its own. It completes "the mesh has …".
pub fn flaw(mesh: &PolyMesh, points: &[Point]) -> Option<String> {
    let (before, after) = (measure(mesh, &mesh.points), measure(mesh, points));
    if after.inverted > before.inverted {
        Some(format!("{} faces that are turned inside out", after.inverted))
    } else if after.non_orthogonality > NON_ORTHOGONALITY.max(MARGIN * before.non_orthogonality) {
        Some(format!("a non-orthogonality of {:.0} degrees", after.non_orthogonality))
    } else {
        (after.skewness > SKEWNESS.max(MARGIN * before.skewness))
            .then(|| format!("a skewness of {:.1}", after.skewness))
    }
}
