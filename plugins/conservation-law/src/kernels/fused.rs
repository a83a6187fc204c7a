//! A scalar law's step in one loop, for any number type. Training spends most of its time here, on tangents.

use graytwin_finite_volume::limiter::limiter_slopes;
use graytwin_finite_volume::runge_kutta::RECALLED_STAGE;
use graytwin_finite_volume::weno::weno_offset;
use graytwin_sdk::{Inputs, Real};

use super::line::{FLUX, LineScheme};
use crate::method::{Riemann, Space};
use crate::problem::Problem;
use crate::symbolic::{MARGIN, godunov, has_many_lanes};

/// A value of u with F(u).
#[derive(Clone, Copy)]
struct Side<T> {
    u: T,
    flux: T,
}

/// The mean of F' at two states, for the rare jump that is too small for a secant.
#[inline(never)]
fn mean_slope<T: Real>(states: [T; 2], inputs: &impl Inputs<T>) -> T {
    states.into_iter().fold(T::zero(), |sum, u| sum + inputs.closure_slope(FLUX, [u], 0) * 0.5)
}

#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn stages_in_vectors<T: Real, I: Inputs<T>>(
    line: &LineScheme,
    problem: &Problem,
    start: &[T],
    span: [T; 2],
    inputs: &I,
) -> (Vec<T>, T) {
    line.take_stages(problem, start, span, inputs)
}

impl LineScheme {
    /// The cells after a step with that start and length, and the largest speed in its first stage.
    #[inline(never)]
    pub fn advance<T: Real>(
        &self,
        problem: &Problem,
        start: &[T],
        span: [T; 2],
        inputs: &impl Inputs<T>,
    ) -> (Vec<T>, T) {
        if const { has_many_lanes::<T>() } {
            stages_in_vectors(self, problem, start, span, inputs)
        } else {
            self.take_stages(problem, start, span, inputs)
        }
    }

    /// What a backward Euler step makes of `old`, if it ends in `new`.
    pub fn implied<T: Real>(
        &self,
        problem: &Problem,
        old: &[T],
        new: &[T],
        span: [T; 2],
        inputs: &impl Inputs<T>,
    ) -> Vec<T> {
        let mut cells = self.advance(problem, new, span, inputs).0;
        cells.iter_mut().zip(old.iter().zip(new)).for_each(|(cell, (&old, &new))| *cell += old - new);
        cells
    }

    #[inline(always)]
    fn take_stages<T: Real>(
        &self,
        problem: &Problem,
        start: &[T],
        [time, length]: [T; 2],
        inputs: &impl Inputs<T>,
    ) -> (Vec<T>, T) {
        let (count, ghosts) = (start.len(), [T::zero(); MARGIN]);
        let (mut padded, source) =
            ([&ghosts[..], start, &ghosts].concat(), problem.blocks.source(count, time, length, inputs));
        let (mut recalled, mut speed) = (Vec::new(), T::zero());
        for (index, stage) in self.stages.iter().enumerate() {
            self.fill_ghosts(&problem.grid, &mut padded, time + length * stage.time, inputs);
            let (fluxes, fastest) = self.fluxes(&padded, length / self.width, self.has_speed && index == 0, inputs);
            speed = if index == 0 { fastest / self.width } else { speed };
            // A step of no length is taken only for its speed.
            if length.value() == 0.0 {
                break;
            }
            let (cells, share) = (&mut padded[MARGIN..][..count], length * stage.share);
            for ((cell, fluxes), &source) in cells.iter_mut().zip(fluxes.windows(2)).zip(&source) {
                *cell += (source * (1.0 - self.late_share) - (fluxes[1] - fluxes[0]) * (1.0 / self.width)) * share;
            }
            stage.blend(cells, start, &recalled);
            if index == RECALLED_STAGE {
                recalled = cells.to_vec();
            }
        }
        padded.copy_within(MARGIN..MARGIN + count, 0);
        padded.truncate(count);
        if self.late_share > 0.0 {
            padded.iter_mut().zip(source).for_each(|(cell, source)| *cell += source * length * self.late_share);
        }
        (padded, speed)
    }

    #[inline(always)]
    fn limited<T: Real>(&self, upwind: T, local: T) -> T {
        let (a, b) = (upwind.value(), local.value());
        let own = limiter_slopes(self.limiter, a, b);
        let (by_upwind, by_local) = self.flat.or(own, a, b);
        upwind.chain2(local, own.0 * a + own.1 * b, by_upwind, by_local)
    }

    /// The Riemann solver's flux, and the shock speed if that is wanted.
    #[inline(always)]
    fn riemann<T: Real>(&self, left: &Side<T>, right: &Side<T>, wants_speed: bool, inputs: &impl Inputs<T>) -> (T, T) {
        let jump = right.u.value() - left.u.value();
        let speed = match (jump.abs() > self.flat.jump, wants_speed) {
            (true, true) => (right.flux - left.flux) / (right.u - left.u),
            (false, true) => mean_slope([left.u, right.u], inputs),
            // From here on only its sign is used, if anything.
            (false, false) if self.riemann != Riemann::Rusanov => inputs.closure_slope(FLUX, [left.u], 0),
            (_, false) => T::from((right.flux.value() - left.flux.value()) * jump),
        };
        if self.riemann == Riemann::Rusanov {
            let mut damping = T::zero();
            for u in [left.u, right.u] {
                damping = damping.max(inputs.closure_inlined(FLUX, u, Some(0)).abs());
            }
            return ((left.flux + right.flux - damping * (right.u - left.u)) * 0.5, speed);
        }
        let upwind = if speed.value() < 0.0 { right.flux } else { left.flux };
        let states = [left.u.value(), right.u.value()];
        (if self.riemann == Riemann::Roe { upwind } else { godunov(inputs, FLUX, upwind, states) }, speed)
    }

    /// The flux through each face, and the largest speed if that is wanted. `ratio` is Δt / Δx.
    #[inline(always)]
    fn fluxes<T: Real>(&self, padded: &[T], ratio: T, wants_speed: bool, inputs: &impl Inputs<T>) -> (Vec<T>, T) {
        let faces = padded.len() + 1 - 2 * MARGIN;
        // The faces' left states from the start, and their right states from `right` on.
        let (mut states, right) = (Vec::new(), if self.reconstructs() { faces } else { 1 });
        if self.reconstructs() {
            states.reserve(2 * faces);
            for is_right in [false, true] {
                for u in padded[usize::from(is_right)..].windows(5).take(faces) {
                    let u = if is_right {
                        [&u[4], &u[3], &u[2], &u[1], &u[0]]
                    } else {
                        [&u[0], &u[1], &u[2], &u[3], &u[4]]
                    };
                    let (upwind, local) = (*u[2] - *u[1], *u[3] - *u[2]);
                    let offset = match self.space {
                        Space::Weno5 => weno_offset([*u[1] - *u[0], upwind, local, *u[4] - *u[3]]),
                        _ => self.limited(upwind, local) * 0.5,
                    };
                    states.push(*u[2] + offset);
                }
            }
        }
        let states = if self.reconstructs() { &states } else { &padded[MARGIN - 1..][..=faces] };
        let mut sides = Vec::with_capacity(states.len());
        for &u in states {
            sides.push(Side { u, flux: inputs.closure_inlined(FLUX, u, None) });
        }
        let (mut fluxes, mut fastest) = (Vec::with_capacity(faces), T::zero());
        for ((left, right), u) in sides.iter().zip(&sides[right..]).zip(padded[1..].windows(4)) {
            let (mut flux, speed) = self.riemann(left, right, wants_speed || self.space == Space::Waves, inputs);
            if self.space == Space::Waves {
                let (upwind, size) = (if speed.value() > 0.0 { u[1] - u[0] } else { u[3] - u[2] }, speed.abs());
                flux += size * (-(size * ratio) + 1.0) * self.limited(upwind, u[2] - u[1]) * 0.5;
            }
            if wants_speed && speed.value().abs() > fastest.value() {
                fastest = speed.abs();
            }
            fluxes.push(flux);
        }
        (fluxes, fastest)
    }
}
