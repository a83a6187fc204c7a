//! The flux through each face, and its derivatives.

use graytwin_finite_volume::limiter::{Limiter, LimiterFunction};
use graytwin_sdk::Inputs;

use super::ghosts::{ByPadded, add_bands};
use super::line::{FLUX, Flat, LineScheme};
use super::sides::{STENCIL_STARTS, Sides, Stencils, for_limiter, shock_speed};
use super::vectors::{Array, extremes, sweep};
use crate::method::{Riemann, Space};
use crate::symbolic::MARGIN;

/// The faces of one stage.
#[derive(Default)]
pub struct Faces {
    /// With the derivatives, this is the derivative of Δt × flux by Δt. That differs only for Lax-Wendroff, which has no
    /// later stage to need the flux itself.
    pub flux: Array,
    /// The flux's derivatives by its left side and its right.
    by_sides: [Array; 2],
    /// For Lax-Wendroff, those by the cells beyond the sides.
    by_beyond: [Array; 2],
    /// Whether the second of those is zero, and not written.
    is_rightward: bool,
    pub stencils: Stencils,
}

/// Whether the left side is upwind, unless that `is_known`.
#[inline(always)]
fn runs_right(
    [left, right, left_flux, right_flux, left_slope, right_slope]: [f64; 6],
    flat: f64,
    is_known: bool,
) -> bool {
    let drift = (right_flux - left_flux) * (right - left);
    is_known || (if (right - left).abs() > flat { drift } else { left_slope + right_slope }) >= 0.0
}

/// The flux, and its derivatives by the two sides.
#[inline(always)]
fn upwind([_, _, left_flux, right_flux, left_slope, right_slope]: [f64; 6], is_left: bool) -> [f64; 3] {
    // Adding -0.0 changes no number, so the compiler can leave it out.
    let pick = |left: f64, right: f64| if is_left { left } else { right };
    [pick(left_flux, right_flux), pick(left_slope, -0.0), pick(-0.0, right_slope)]
}

/// The same, given F'' on both sides.
#[inline(always)]
fn rusanov([left, right, left_flux, right_flux, left_slope, right_slope]: [f64; 6], bends: [f64; 2]) -> [f64; 3] {
    let is_right = right_slope.abs() > left_slope.abs();
    let pick = |left: f64, right: f64| if is_right { right } else { left };
    let (slope, bend) = (pick(left_slope, right_slope), pick(bends[0], bends[1]));
    let (speed, growth) = (slope.abs(), (right - left) * if slope < 0.0 { -bend } else { bend });
    [
        0.5 * (left_flux + right_flux - speed * (right - left)),
        0.5 * (left_slope + speed - pick(growth, 0.0)),
        0.5 * (right_slope - speed - pick(0.0, growth)),
    ]
}

/// What the faces of a Lax-Wendroff step have in common. With `RIGHTWARD` all waves are known to run to the right, which
/// saves a third of the work.
#[derive(Clone, Copy)]
struct Waves<const RIGHTWARD: bool> {
    ratio: f64,
    flat: Flat,
}

impl<const RIGHTWARD: bool> Waves<RIGHTWARD> {
    #[inline(always)]
    fn flux(self, limiter: impl LimiterFunction, [far_left, far_right, sides @ ..]: [f64; 8]) -> f64 {
        let (is_left, jump) = (runs_right(sides, self.flat.jump, RIGHTWARD), sides[1] - sides[0]);
        let upwind_jump = if is_left { sides[0] - far_left } else { far_right - sides[1] };
        let speed = shock_speed(sides, self.flat.jump).abs();
        upwind(sides, is_left)[0] + speed * (0.5 - speed * (0.5 * self.ratio)) * limiter.jump(upwind_jump, jump)
    }

    /// The same for van Leer's limiter over one denominator, since the divisions take most of the time.
    #[inline(always)]
    fn van_leer_flux(self, [far_left, far_right, sides @ ..]: [f64; 8]) -> f64 {
        let (is_left, jump) = (runs_right(sides, self.flat.jump, RIGHTWARD), sides[1] - sides[0]);
        let upwind_jump = if is_left { sides[0] - far_left } else { far_right - sides[1] };
        let rise =
            if jump.abs() > self.flat.jump { sides[3] - sides[2] } else { 0.5 * (sides[4] + sides[5]) * jump }.abs();
        let correction = rise * (jump.abs() - self.ratio * rise) * upwind_jump / (jump * (upwind_jump + jump));
        upwind(sides, is_left)[0] + if upwind_jump * jump > 0.0 { correction } else { 0.0 }
    }

    /// The entries of [`Faces`]: `flux`, `by_sides` and `by_beyond`.
    #[inline(always)]
    fn slopes(self, limiter: impl LimiterFunction, [far_left, far_right, sides @ ..]: [f64; 8]) -> [f64; 5] {
        let ([left, right, left_flux, right_flux, left_slope, right_slope], Self { ratio, flat }) = (sides, self);
        let (jump, is_left) = (right - left, runs_right(sides, flat.jump, RIGHTWARD));
        let (inverse, is_jump, [flux, by_left, by_right]) =
            (1.0 / jump, jump.abs() > flat.jump, upwind(sides, is_left));
        let speed = if is_jump { (right_flux - left_flux) * inverse } else { 0.5 * (left_slope + right_slope) };
        let (size, upwind_jump) =
            (if RIGHTWARD { speed } else { speed.abs() }, if is_left { left - far_left } else { far_right - right });
        let (by_upwind, by_local) = flat.or(limiter.slopes(upwind_jump, jump), upwind_jump, jump);
        let gain = size * (0.5 - size * (0.5 * ratio));
        let by_size = (0.5 - size * ratio) * limiter.jump(upwind_jump, jump);
        let by_speed = if is_jump { by_size * (if is_left { inverse } else { -inverse }) } else { 0.0 };
        let (behind, ahead) = if is_left { (gain * by_upwind, 0.0) } else { (0.0, gain * by_upwind) };
        [
            flux + by_size * size,
            (by_left - gain * by_local + behind) + by_speed * (speed - left_slope),
            (by_right + gain * by_local - ahead) + by_speed * (right_slope - speed),
            -behind,
            ahead,
        ]
    }

    /// `near` holds the cells beyond the sides, and then the sides' pairs.
    fn fill(self, limiter: Limiter, count: usize, near: [&[f64]; 8], faces: &mut Faces, wants_slopes: bool) {
        let flux = faces.flux.sized(count);
        if !wants_slopes && limiter == Limiter::VanLeer {
            return sweep(
                count,
                near,
                [flux],
                #[inline(always)]
                move |near, _| [self.van_leer_flux(near)],
            );
        } else if !wants_slopes {
            return for_limiter!(limiter, |function| sweep(
                count,
                near,
                [flux],
                #[inline(always)]
                move |near, _| [self.flux(function, near)]
            ));
        }
        let ([left, right], [far_left, far_right]) = (&mut faces.by_sides, &mut faces.by_beyond);
        let (left, right, far_left) = (left.sized(count), right.sized(count), far_left.sized(count));
        for_limiter!(limiter, |function| match RIGHTWARD {
            true => sweep(
                count,
                near,
                [flux, left, right, far_left],
                #[inline(always)]
                move |near, _| {
                    let [used @ .., _] = self.slopes(function, near);
                    used
                }
            ),
            false => {
                let outputs = [flux, left, right, far_left, far_right.sized(count)];
                sweep(
                    count,
                    near,
                    outputs,
                    #[inline(always)]
                    move |near, _| self.slopes(function, near),
                )
            }
        });
    }
}

impl Faces {
    /// Writes the fluxes and, if `curvatures` is there to work in, their derivatives. `ratio` is Δt / Δx.
    pub fn fill(
        &mut self,
        line: &LineScheme,
        padded: &[f64],
        sides: &Sides<'_>,
        ratio: f64,
        curvatures: Option<&mut Array>,
        inputs: &impl Inputs<f64>,
    ) {
        let (count, flat, wants_slopes) = (sides.faces, sides.flat, curvatures.is_some());
        let pairs @ [a, b, c, d, e, f] = sides.pairs();
        let (least, most) = sides.span;
        let turns = inputs.turning_points(FLUX).iter().any(|point| (least..=most).contains(point));
        if line.space == Space::Waves {
            let near = [&padded[MARGIN - 2..], &padded[MARGIN + 1..], a, b, c, d, e, f];
            self.is_rightward = !turns && extremes(sides.slope)[0] > 0.0;
            match self.is_rightward {
                true => Waves::<true> { ratio, flat: line.flat }.fill(line.limiter, count, near, self, wants_slopes),
                false => Waves::<false> { ratio, flat: line.flat }.fill(line.limiter, count, near, self, wants_slopes),
            }
        } else {
            let [left, right] = &mut self.by_sides;
            let (flux, left, right) = (self.flux.sized(count), left.sized(count), right.sized(count));
            let godunov = move |sides: [f64; 6]| upwind(sides, runs_right(sides, flat, false));
            match (line.riemann, curvatures) {
                (Riemann::Rusanov, None) => sweep(count, pairs, [flux], |sides, _| [rusanov(sides, [0.0; 2])[0]]),
                (Riemann::Rusanov, Some(curvatures)) => {
                    let bends = curvatures.sized(sides.u.len());
                    inputs.closure_curvatures(FLUX, sides.u, bends);
                    let near = [&*bends, &bends[sides.right..], a, b, c, d, e, f];
                    sweep(count, near, [flux, left, right], |[left, right, sides @ ..], _| {
                        rusanov(sides, [left, right])
                    });
                }
                (_, None) => sweep(count, pairs, [flux], move |sides, _| [godunov(sides)[0]]),
                (_, Some(_)) => sweep(count, pairs, [flux, left, right], move |sides, _| godunov(sides)),
            }
        }
        if turns && line.riemann == Riemann::Godunov {
            self.fix_entropy(sides, inputs.turning_points(FLUX), wants_slopes, inputs);
        }
    }

    /// Where a turning point between the sides gives Godunov's flux, it takes the upwind flux's place.
    fn fix_entropy(&mut self, sides: &Sides<'_>, points: &[f64], wants_slopes: bool, inputs: &impl Inputs<f64>) {
        for (face, (&left, &right)) in sides.u.iter().zip(&sides.u[sides.right..]).enumerate() {
            let mut between = points.iter().filter(|&point| (point - left) * (right - point) > 0.0).peekable();
            if between.peek().is_none() {
                continue;
            }
            let [flux, by_left, by_right] = upwind(sides.at(face), runs_right(sides.at(face), sides.flat, false));
            let sonic = between.map(|&point| inputs.closure(FLUX, [point]));
            let extreme = sonic.fold(flux, if left < right { f64::min } else { f64::max });
            self.flux[face] += extreme - flux;
            if wants_slopes && extreme != flux {
                self.by_sides[0][face] -= by_left;
                self.by_sides[1][face] -= by_right;
            }
        }
    }

    /// Adds to `by_padded` the derivatives of Σ weight × flux by the cells and their ghosts.
    pub fn pull(&self, line: &LineScheme, weights: &[f64], spare: &mut Array, by_padded: &mut ByPadded<'_>) {
        let ([left, right], [far_left, far_right]) = (&self.by_sides, &self.by_beyond);
        if line.space == Space::Waves && self.is_rightward {
            return add_bands(by_padded, MARGIN - 2, weights, [far_left, left, right]);
        } else if line.space == Space::Waves {
            return add_bands(by_padded, MARGIN - 2, weights, [far_left, left, right, far_right]);
        } else if !line.reconstructs() {
            return add_bands(by_padded, MARGIN - 1, weights, [left, right]);
        }
        for (hand, (by_side, [a, b, c, d, e])) in self.by_sides.iter().zip(&self.stencils).enumerate() {
            let weighted = spare.sized(weights.len());
            sweep(weights.len(), [weights, by_side], [weighted], |[weight, slope], _| [weight * slope]);
            let bands @ [_, b, c, d, _]: [&[f64]; 5] = if hand == 0 { [a, b, c, d, e] } else { [e, d, c, b, a] };
            match line.space {
                Space::Weno5 => add_bands(by_padded, hand, weighted, bands),
                _ => add_bands(by_padded, hand + 1, weighted, [b, c, d]),
            }
        }
    }

    /// The same for a function of one face's sides, given its derivatives by them.
    pub fn pull_sides(&self, line: &LineScheme, face: usize, by_sides: [f64; 2], by_padded: &mut ByPadded<'_>) {
        for (hand, by_side) in by_sides.into_iter().enumerate() {
            if line.reconstructs() {
                for (by_cell, start) in self.stencils[hand].iter().zip(STENCIL_STARTS[hand]) {
                    by_padded.add(face + start, by_side * by_cell[face]);
                }
            } else {
                by_padded.add(face + MARGIN - 1 + hand, by_side);
            }
        }
    }
}
