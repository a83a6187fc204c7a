//! The rotation between the two patches of a periodic pair.

use graytwin_sdk::Real;

use crate::vector::Vector;

/// Normals that differ by less are the same. Those from rounded points allow no less.
pub const SAME_NORMAL: f64 = 1e-3;

/// The rows of a rotation's matrix.
#[derive(Clone, Copy)]
pub struct Turn([[f64; 3]; 3]);

/// A patch's mean normal, the direction along it from its middle to the face `far`, and their cross product.
fn frame(outlines: &[[Vector<f64>; 2]], far: usize, sign: f64) -> [Vector<f64>; 3] {
    let total = |part: usize| outlines.iter().fold(Vector::zero(3), |sum, outline| sum + outline[part]);
    let normal = total(0) * (sign / total(0).norm());
    let along = ((total(1) / -(outlines.len() as f64)) + outlines[far][1]).without(&[normal]);
    [normal, along / along.norm(), normal.cross(along / along.norm())]
}

impl Turn {
    /// That which takes `other` onto `own`, from each face's area and centre. `None` if a shift does that.
    pub(crate) fn between(own: &[[Vector<f64>; 2]], other: &[[Vector<f64>; 2]]) -> Option<Self> {
        let is_opposite = |(a, b): (&[Vector<f64>; 2], &[Vector<f64>; 2])| {
            (a[0] / a[0].norm() + b[0] / b[0].norm()).norm() < SAME_NORMAL
        };
        if own.iter().zip(other).all(is_opposite) {
            return None;
        }
        let reach = |face: usize| (own[face][1] - own[0][1]).norm();
        let far = (0..own.len()).max_by(|&a, &b| reach(a).total_cmp(&reach(b)))?;
        let (to, from) = (frame(own, far, 1.0), frame(other, far, -1.0));
        let entry = |i: usize, j: usize| (0..3).map(|axis| to[axis].parts[i] * from[axis].parts[j]).sum();
        Some(Self([0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j)))))
    }

    #[inline(never)]
    pub fn of<T: Real>(&self, vector: Vector<T>) -> Vector<T> {
        Vector::from_fn(vector.dimensions, |axis| vector.dot(Vector::constant(3, self.0[axis])))
    }
}
