//! The reactions that the kernels of `rows` take. If they are `MIXED`, some term holds both fields.

use crate::cubic::Cubic;

/// What a step adds to a field's rate of diffusion.
pub trait Reaction: Copy {
    /// The same for some cells.
    fn within(self, first: usize, count: usize) -> Self;

    fn at<const FUSED: bool>(&self, cell: usize) -> f64;

    /// Whether it is right for this value of the field.
    #[inline(always)]
    fn holds_for(&self, _: f64) -> bool {
        true
    }
}

/// Nothing.
impl Reaction for () {
    fn within(self, _: usize, _: usize) {}

    #[inline(always)]
    fn at<const FUSED: bool>(&self, _: usize) -> f64 {
        0.0
    }
}

#[derive(Clone, Copy)]
pub struct Source<'a, const MIXED: bool> {
    pub cubic: Cubic,
    pub fields: [&'a [f64]; 2],
    /// That of its own field.
    pub span: (f64, f64),
}

impl<const MIXED: bool> Reaction for Source<'_, MIXED> {
    #[inline(always)]
    fn within(self, first: usize, count: usize) -> Self {
        Self { fields: within(self.fields, first, count), ..self }
    }

    #[inline(always)]
    fn at<const FUSED: bool>(&self, cell: usize) -> f64 {
        evaluate::<3, MIXED, true, FUSED>(&self.cubic, self.fields[0][cell], self.fields[1][cell])
    }

    #[inline(always)]
    fn holds_for(&self, value: f64) -> bool {
        (value >= self.span.0) & (value <= self.span.1)
    }
}

/// The derivatives of two sources by the first of `fields`, each times its adjoint.
#[derive(Clone, Copy)]
pub struct Slopes<'a, const MIXED: bool> {
    pub quadratics: [Cubic; 2],
    pub fields: [&'a [f64]; 2],
    pub adjoints: [&'a [f64]; 2],
}

impl<const MIXED: bool> Reaction for Slopes<'_, MIXED> {
    #[inline(always)]
    fn within(self, first: usize, count: usize) -> Self {
        Self { fields: within(self.fields, first, count), adjoints: within(self.adjoints, first, count), ..self }
    }

    #[inline(always)]
    fn at<const FUSED: bool>(&self, cell: usize) -> f64 {
        let ([first, second], u, v) = (&self.quadratics, self.fields[0][cell], self.fields[1][cell]);
        let part = evaluate::<2, MIXED, MIXED, FUSED>(first, u, v) * self.adjoints[0][cell];
        mul_add::<FUSED>(evaluate::<2, MIXED, MIXED, FUSED>(second, u, v), self.adjoints[1][cell], part)
    }
}

#[inline(always)]
pub fn within<const N: usize>(mut columns: [&[f64]; N], first: usize, count: usize) -> [&[f64]; N] {
    for column in &mut columns {
        *column = &column[first..][..count];
    }
    columns
}

#[inline(always)]
pub fn mul_add<const FUSED: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FUSED { a.mul_add(b, c) } else { a * b + c }
}

/// A cubic's terms up to the degree `TOP`, by Horner's rule. Those in `v` alone count if it `HAS_V`.
#[inline(always)]
fn evaluate<const TOP: usize, const MIXED: bool, const HAS_V: bool, const FUSED: bool>(
    of: &Cubic,
    u: f64,
    v: f64,
) -> f64 {
    let mut sum = of.0[TOP][0];
    for first in (0..TOP).rev() {
        let highest = if MIXED || (HAS_V && first == 0) { TOP - first } else { 0 };
        let mut inner = of.0[first][highest];
        for second in (0..highest).rev() {
            inner = mul_add::<FUSED>(inner, v, of.0[first][second]);
        }
        sum = mul_add::<FUSED>(sum, u, inner);
    }
    sum
}
