//! Vectors of two or three components. A plane mesh never touches the third, so it costs no derivatives.

use std::ops::{Add, Div, Mul, Sub};

use graytwin_sdk::Real;

#[derive(Clone, Copy)]
pub struct Vector<T> {
    pub parts: [T; 3],
    pub dimensions: usize,
}

impl<T: Real> Vector<T> {
    #[inline(always)]
    pub fn from_fn(dimensions: usize, mut part: impl FnMut(usize) -> T) -> Self {
        Self { parts: [part(0), part(1), if dimensions == 3 { part(2) } else { T::zero() }], dimensions }
    }

    pub fn constant(dimensions: usize, parts: [f64; 3]) -> Self {
        Self::from_fn(dimensions, |axis| T::from(parts[axis]))
    }

    #[inline(always)]
    pub fn zero(dimensions: usize) -> Self {
        Self { parts: [T::zero(); 3], dimensions }
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> T {
        let plane = self.parts[0] * other.parts[0] + self.parts[1] * other.parts[1];
        if self.dimensions == 3 { plane + self.parts[2] * other.parts[2] } else { plane }
    }

    pub fn norm(self) -> T {
        self.dot(self).sqrt()
    }

    /// The same, with no derivatives.
    pub fn lifted(plain: Vector<f64>) -> Self {
        Self::constant(plain.dimensions, plain.parts)
    }

    /// Less its parts along some orthonormal directions.
    pub fn without(self, directions: &[Self]) -> Self {
        directions.iter().fold(self, |rest, &direction| rest - direction * direction.dot(rest))
    }

    /// The x for which a symmetric matrix with these rows gives this vector.
    #[inline(never)]
    pub fn solved(self, [x, y, z]: [Self; 3]) -> Self {
        let z = if self.dimensions == 3 { z } else { Self::constant(3, [0.0, 0.0, 1.0]) };
        let cofactors = [y.cross(z), z.cross(x), x.cross(y)];
        Self::from_fn(self.dimensions, |axis| self.dot(cofactors[axis])) / x.dot(cofactors[0])
    }

    /// It has three components, also if the factors have two.
    pub fn cross(self, other: Self) -> Self {
        let (a, b) = (self.parts, other.parts);
        Self::from_fn(3, |axis| a[(axis + 1) % 3] * b[(axis + 2) % 3] - a[(axis + 2) % 3] * b[(axis + 1) % 3])
    }
}

impl<T: Real> Add for Vector<T> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::from_fn(self.dimensions, |axis| self.parts[axis] + other.parts[axis])
    }
}

impl<T: Real> Sub for Vector<T> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::from_fn(self.dimensions, |axis| self.parts[axis] - other.parts[axis])
    }
}

impl<T: Real> Mul<T> for Vector<T> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: T) -> Self {
        Self::from_fn(self.dimensions, |axis| self.parts[axis] * factor)
    }
}

impl<T: Real> Div<T> for Vector<T> {
    type Output = Self;

    #[inline(always)]
    fn div(self, divisor: T) -> Self {
        Self::from_fn(self.dimensions, |axis| self.parts[axis] / divisor)
    }
}

/// The sum of the terms.
pub fn sum<T: Real>(terms: impl IntoIterator<Item = T>) -> T {
    terms.into_iter().fold(T::zero(), |sum, term| sum + term)
}

/// A tensor under a linear map of space.
#[inline(never)]
pub fn transformed<T: Real>(rows: [Vector<T>; 3], map: &dyn Fn(Vector<T>) -> Vector<T>) -> [Vector<T>; 3] {
    let transposed =
        |rows: [Vector<T>; 3]| [0, 1, 2].map(|at| Vector::from_fn(rows[0].dimensions, |row| rows[row].parts[at]));
    transposed(transposed(rows.map(map)).map(map))
}
