//! The number type over which a physics is generic.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

pub(crate) mod sealed {
    pub trait Sealed {}
}

/// A number that may carry derivatives. An `f64` goes on the right of an operator: `x * 2.0`, `-x + 1.0`.
pub trait Real:
    sealed::Sealed
    + Copy
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
{
    /// The plain value, for decisions such as the upwind side.
    fn value(self) -> f64;

    /// f(self), given the value and the slope of f at `self.value()`.
    fn chain(self, value: f64, slope: f64) -> Self;

    /// f(self, other), given the value of f and its two partial derivatives.
    fn chain2(self, other: Self, value: f64, by_self: f64, by_other: f64) -> Self;

    /// Whether the values are equal and no derivatives differ by more than `tolerance`; false where that cannot be told.
    #[doc(hidden)]
    #[inline(always)]
    fn is_like(self, _other: Self, _tolerance: f64) -> bool {
        false
    }

    /// Zero.
    #[inline(always)]
    fn zero() -> Self {
        Self::from(0.0)
    }

    /// Numbers that carry no derivatives, such as data.
    fn constants(values: &[f64]) -> Vec<Self> {
        values.iter().map(|&value| Self::from(value)).collect()
    }

    /// The absolute value.
    #[inline(always)]
    fn abs(self) -> Self {
        if self.value() < 0.0 { -self } else { self }
    }

    /// The greater of the two; `self` in a tie.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if other.value() > self.value() { other } else { self }
    }

    /// The lesser of the two; `self` in a tie.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        if other.value() < self.value() { other } else { self }
    }

    /// The square.
    #[inline(always)]
    fn square(self) -> Self {
        self.chain(self.value() * self.value(), 2.0 * self.value())
    }

    /// One over the number.
    #[inline(always)]
    fn recip(self) -> Self {
        let inverse = 1.0 / self.value();
        self.chain(inverse, -inverse * inverse)
    }

    /// The square root, with slope zero at zero.
    #[inline(always)]
    fn sqrt(self) -> Self {
        let root = self.value().sqrt();
        self.chain(root, if root == 0.0 { 0.0 } else { 0.5 / root })
    }

    /// The exponential.
    #[inline(always)]
    fn exp(self) -> Self {
        let power = self.value().exp();
        self.chain(power, power)
    }

    /// The natural logarithm.
    #[inline(always)]
    fn ln(self) -> Self {
        self.chain(self.value().ln(), 1.0 / self.value())
    }

    /// A fixed power.
    #[inline(always)]
    fn powf(self, exponent: f64) -> Self {
        if exponent == 2.0 {
            return self.square();
        }
        let slope = if exponent == 0.0 { 0.0 } else { exponent * self.value().powf(exponent - 1.0) };
        self.chain(self.value().powf(exponent), slope)
    }
}

impl sealed::Sealed for f64 {}

impl Real for f64 {
    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn is_like(self, other: f64, _: f64) -> bool {
        self == other
    }

    #[inline(always)]
    fn chain(self, value: f64, _: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn chain2(self, _: f64, value: f64, _: f64, _: f64) -> f64 {
        value
    }
}

/// The operators of a [`Real`], from its `chain` and `chain2`. Values are computed exactly as `f64` computes them, so
/// that every number type takes the same branches.
macro_rules! operators {
    ([$($generics:tt)*] $number:ty) => {
        $crate::autodiff::real::operators!([$($generics)*] $number, Add add, |a, b| (a + b, 1.0, 1.0));
        $crate::autodiff::real::operators!([$($generics)*] $number, Sub sub, |a, b| (a - b, 1.0, -1.0));
        $crate::autodiff::real::operators!([$($generics)*] $number, Mul mul, |a, b| (a * b, b, a));
        $crate::autodiff::real::operators!([$($generics)*] $number, Div div, |a, b| (a / b, 1.0 / b, -(a / b) * (1.0 / b)));

        impl<$($generics)*> $crate::autodiff::real::sealed::Sealed for $number {}

        impl<$($generics)*> std::ops::Neg for $number {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                self.chain(-self.value(), -1.0)
            }
        }

        impl<$($generics)*> std::ops::AddAssign for $number {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl<$($generics)*> std::ops::SubAssign for $number {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }
    };
    ([$($generics:tt)*] $number:ty, $operator:ident $method:ident, |$a:ident, $b:ident| $rule:expr) => {
        impl<$($generics)*> std::ops::$operator for $number {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.value(), other.value());
                let (value, by_self, by_other) = $rule;
                self.chain2(other, value, by_self, by_other)
            }
        }

        impl<$($generics)*> std::ops::$operator<f64> for $number {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                let ($a, $b) = (self.value(), other);
                let (value, by_self, _) = $rule;
                self.chain(value, by_self)
            }
        }
    };
}

pub(crate) use operators;
