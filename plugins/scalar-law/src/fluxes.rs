//! Numerical fluxes. Each takes the cells with [`GHOSTS`] more at either end, and gives a flux for each face.

use graytwin_finite_volume::learned::{self, Shape};
use graytwin_finite_volume::limiter::limited;
use graytwin_finite_volume::weno::weno_offset;
use graytwin_sdk::{Inputs, Real};

use crate::scheme::Method;
use crate::settings::{Family, Limiter, Riemann};

pub const GHOSTS: usize = 3;
/// The index of the one closure of the physics, and of the first of a scheme.
pub const FLUX: usize = 0;
const FIRST_LEARNED: usize = 1;

/// A value of u with F(u).
#[derive(Clone, Copy)]
struct Side<T> {
    u: T,
    flux: T,
}

/// The fluxes of a method, with the closure in `inputs`.
pub struct Fluxes<'a, I> {
    pub method: Method,
    pub inputs: &'a I,
    /// Jumps below this are lost in rounding.
    pub flat: f64,
    /// Whether the largest shock speed is wanted.
    pub wants_speed: bool,
}

impl<I> Fluxes<'_, I> {
    #[inline(always)]
    fn side<T: Real>(&self, u: T) -> Side<T>
    where
        I: Inputs<T>,
    {
        Side { u, flux: self.inputs.closure(FLUX, [u]) }
    }

    #[inline(always)]
    fn shock_speed<T: Real>(&self, left: &Side<T>, right: &Side<T>) -> T
    where
        I: Inputs<T>,
    {
        match (right.u.value() - left.u.value()).abs() > self.flat {
            true => (right.flux - left.flux) / (right.u - left.u),
            false => self.inputs.closure_slope(FLUX, [(left.u + right.u) * 0.5], 0),
        }
    }

    /// Whether the wave between two states runs to the right.
    #[inline(always)]
    fn runs_right<T: Real>(&self, left: &Side<T>, right: &Side<T>) -> bool
    where
        I: Inputs<T>,
    {
        let jump = right.u.value() - left.u.value();
        match jump.abs() > self.flat {
            true => (right.flux.value() - left.flux.value()) * jump >= 0.0,
            false => self.inputs.closure_slope(FLUX, [left.u], 0).value() >= 0.0,
        }
    }

    #[inline(always)]
    fn riemann<T: Real>(&self, left: &Side<T>, right: &Side<T>, turning_points: &[f64]) -> T
    where
        I: Inputs<T>,
    {
        if self.method.riemann == Riemann::Rusanov {
            let speed = |side: &Side<T>| self.inputs.closure_slope(FLUX, [side.u], 0).abs();
            return (left.flux + right.flux - speed(left).max(speed(right)) * (right.u - left.u)) * 0.5;
        }
        let mut flux = if self.runs_right(left, right) { left.flux } else { right.flux };
        let (from, to) = (left.u.value(), right.u.value());
        // F' is zero at a turning point, so its own movement does not change the flux.
        for &point in turning_points {
            if (point - from) * (to - point) > 0.0 {
                let sonic = self.inputs.closure(FLUX, [T::from(point)]);
                flux = if from < to { flux.min(sonic) } else { flux.max(sonic) };
            }
        }
        flux
    }

    #[inline(always)]
    fn limited<T: Real>(&self, upwind: T, local: T, courant: impl Fn() -> T) -> T
    where
        I: Inputs<T>,
    {
        match self.method.shape.limiter {
            true => learned::limited(self.inputs, FIRST_LEARNED, upwind, local, courant()),
            false => limited(self.method.limiter.unwrap_or(Limiter::None), upwind, local),
        }
    }

    /// Takes the learned viscosity's share from each flux.
    #[inline(never)]
    fn damp<T: Real>(&self, shape: Shape, padded: &[T], ratio: T, fluxes: &mut [T])
    where
        I: Inputs<T>,
    {
        for (flux, u) in fluxes.iter_mut().zip(padded[GHOSTS - 1..].windows(2)) {
            let courant = self.shock_speed(&self.side(u[0]), &self.side(u[1])).abs() * ratio;
            let viscosity = self.inputs.closure(FIRST_LEARNED + shape.viscosity_offset(), [courant]);
            *flux -= viscosity * (u[1] - u[0]) / (ratio * 2.0);
        }
    }

    /// The flux through each face, and the largest shock speed. `ratio` is Δt / Δx.
    #[inline(always)]
    pub fn faces<T: Real>(&self, padded: &[T], ratio: T) -> (Vec<T>, T)
    where
        I: Inputs<T>,
    {
        let (mut fluxes, fastest) = self.listed_faces(padded, ratio);
        if self.method.shape.viscosity && ratio.value() > 0.0 {
            self.damp(self.method.shape, padded, ratio, &mut fluxes);
        }
        (fluxes, fastest)
    }

    #[inline(always)]
    fn listed_faces<T: Real>(&self, padded: &[T], ratio: T) -> (Vec<T>, T)
    where
        I: Inputs<T>,
    {
        let faces = padded.len() + 1 - 2 * GHOSTS;
        let turning_points =
            if self.method.riemann == Riemann::Godunov { self.inputs.turning_points(FLUX) } else { &[] };
        let (mut fluxes, mut fastest) = (Vec::with_capacity(faces), T::zero());
        if matches!(self.method.family, Family::Muscl | Family::Weno5) {
            let mut jumps = Vec::with_capacity(padded.len());
            for pair in padded.windows(2) {
                jumps.push(pair[1] - pair[0]);
            }
            for face in 0..faces {
                let (u, near) = (&padded[face + 2..face + 4], &jumps[face..face + 5]);
                let (left, right) = match self.method.family {
                    Family::Weno5 => (
                        u[0] + weno_offset([near[0], near[1], near[2], near[3]]),
                        u[1] - weno_offset([near[4], near[3], near[2], near[1]]),
                    ),
                    _ => (
                        u[0] + self.limited(near[1], near[2], T::zero) * 0.5,
                        u[1] - self.limited(near[3], near[2], T::zero) * 0.5,
                    ),
                };
                let (left, right) = (self.side(left), self.side(right));
                fluxes.push(self.riemann(&left, &right, turning_points));
                if self.wants_speed {
                    fastest = fastest.max(self.shock_speed(&left, &right).abs());
                }
            }
            return (fluxes, fastest);
        }
        let mut left = self.side(padded[GHOSTS - 1]);
        for face in 0..faces {
            let u = &padded[face + 1..face + 5];
            let right = self.side(u[2]);
            let mut flux = self.riemann(&left, &right, turning_points);
            if self.method.family == Family::LaxWendroff || self.wants_speed {
                let speed = self.shock_speed(&left, &right);
                let upwind = if speed.value() > 0.0 { u[1] - u[0] } else { u[3] - u[2] };
                let speed = speed.abs();
                if self.method.family == Family::LaxWendroff {
                    let jump = self.limited(upwind, u[2] - u[1], || speed * ratio);
                    flux += speed * (-(speed * ratio) + 1.0) * jump * 0.5;
                }
                if speed.value() > fastest.value() {
                    fastest = speed;
                }
            }
            fluxes.push(flux);
            left = right;
        }
        (fluxes, fastest)
    }
}
