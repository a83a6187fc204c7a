//! A spline as a table of cubics, and its value and slopes at one argument.

use graytwin_abi::{Error, Result, Spline};

/// The least and the greatest of some numbers.
pub(crate) type Span = (f64, f64);

pub(crate) const NO_SPAN: Span = (f64::INFINITY, f64::NEG_INFINITY);

/// The span of both. NaN in `other` does not count.
#[inline(always)]
pub(crate) fn joined((least, most): Span, other: Span) -> Span {
    (if other.0 < least { other.0 } else { least }, if other.1 > most { other.1 } else { most })
}

pub(crate) fn span_of(values: &[f64]) -> Span {
    values.iter().fold(NO_SPAN, |span, &value| joined(span, (value, value)))
}

/// The knots of a spline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Knots {
    pub(super) start: f64,
    pub(super) per_unit: f64,
    pub(super) pieces: usize,
}

/// Where an argument falls among the knots.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub piece: usize,
    /// From 0 to 1 within the piece.
    within: f64,
    /// How far beyond the table's end, in pieces.
    beyond: f64,
    per_unit: f64,
}

impl Knots {
    pub fn of(spline: &Spline) -> Result<Self> {
        match spline.coefficients.len() > 3 && spline.step > 0.0 {
            true => {
                Ok(Self { start: spline.start, per_unit: 1.0 / spline.step, pieces: spline.coefficients.len() - 3 })
            }
            false => Err(Error::internal("a closure's table has no pieces")),
        }
    }

    #[inline(always)]
    pub fn place(&self, x: f64) -> Place {
        let position = (x - self.start) * self.per_unit;
        let inside = if position > 0.0 { position } else { 0.0 };
        let inside = if inside < self.pieces as f64 { inside } else { self.pieces as f64 };
        let piece = (inside as u32).min(self.pieces as u32 - 1);
        Place {
            piece: piece as usize,
            within: inside - f64::from(piece),
            beyond: position - inside,
            per_unit: self.per_unit,
        }
    }
}

impl Place {
    /// The weights of the piece's four coefficients in the value or, if `slope`, in the first derivative.
    #[inline(always)]
    pub fn weights(&self, slope: bool) -> [f64; 4] {
        let (t, s) = (self.within, 1.0 - self.within);
        let slopes = [-0.5 * s * s, t * (1.5 * t - 2.0), s * (2.0 - 1.5 * s), 0.5 * t * t];
        if slope {
            return slopes.map(|weight| weight * self.per_unit);
        }
        let middle = |t: f64| 2.0 / 3.0 + t * t * (0.5 * t - 1.0);
        let values = [s * s * s * (1.0 / 6.0), middle(t), middle(s), t * t * t * (1.0 / 6.0)];
        [0, 1, 2, 3].map(|at| values[at] + self.beyond * slopes[at])
    }
}

/// Coefficients from the constant up, aligned so that they lie in one line of the cache.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Cubic(pub [f64; 4]);

/// A spline as one cubic a piece.
pub(crate) struct Curve {
    pub argument: usize,
    pub(super) knots: Knots,
    pub(super) cubics: Vec<Cubic>,
}

impl Curve {
    pub fn new(spline: &Spline, weight: f64) -> Result<Self> {
        let cubic = |c: &[f64]| {
            let third = (c[3] - c[0] + 3.0 * (c[1] - c[2])) / 6.0;
            [(c[0] + 4.0 * c[1] + c[2]) / 6.0, (c[2] - c[0]) / 2.0, (c[0] + c[2]) / 2.0 - c[1], third]
                .map(|a| a * weight)
        };
        let cubics = spline.coefficients.windows(4).map(cubic).map(Cubic).collect();
        Ok(Self { argument: spline.argument, knots: Knots::of(spline)?, cubics })
    }

    /// The value and the first two derivatives.
    #[inline(always)]
    pub fn at(&self, x: f64) -> [f64; 3] {
        let Place { piece, within: t, beyond, per_unit } = self.knots.place(x);
        let Cubic([a, b, c, d]) = self.cubics[piece];
        let slope = b + t * (2.0 * c + 3.0 * d * t);
        let curvature = if beyond == 0.0 { (2.0 * c + 6.0 * d * t) * per_unit * per_unit } else { 0.0 };
        [a + t * (b + t * (c + t * d)) + beyond * slope, slope * per_unit, curvature]
    }

    /// The derivative, within the table.
    pub fn derivative(&self) -> Self {
        let derived = |&Cubic([_, b, c, d]): &Cubic| Cubic([b, 2.0 * c, 3.0 * d, 0.0].map(|a| a * self.knots.per_unit));
        Self { cubics: self.cubics.iter().map(derived).collect(), ..*self }
    }

    /// Whether the table reaches that far.
    pub fn covers(&self, x: f64) -> bool {
        (0.0..self.knots.pieces as f64).contains(&((x - self.knots.start) * self.knots.per_unit))
    }

    /// Adds a constant to the curve.
    pub fn raise(&mut self, by: f64) {
        self.cubics.iter_mut().for_each(|cubic| cubic.0[0] += by);
    }
}
