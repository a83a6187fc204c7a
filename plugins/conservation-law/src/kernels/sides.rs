//! The states on either side of each face, with F and F' there, and the largest shock speed between them.

use graytwin_finite_volume::limiter::LimiterFunction;
use graytwin_finite_volume::weno::weno_slopes;
use graytwin_sdk::Inputs;

use super::line::{FLUX, Flat, LineScheme};
use super::vectors::{Array, extremes, sweep};
use crate::method::Space;
use crate::symbolic::MARGIN;

/// Runs `$body` with `$function` as the limiter's, so that each form of limiter gets its own loop.
macro_rules! for_limiter {
    ($limiter:expr, |$function:ident| $body:expr) => {{
        use graytwin_finite_volume::limiter::{Form, VanAlbada, VanLeer};
        match $limiter.form() {
            Form::VanLeer => {
                let $function = VanLeer;
                $body
            }
            Form::VanAlbada => {
                let $function = VanAlbada;
                $body
            }
            Form::PiecewiseLinear(&$function) => $body,
        }
    }};
}
pub(super) use for_limiter;

/// For the left sides and the right, the derivatives by the five cells that each is reconstructed from, farthest first.
pub type Stencils = [[Array; 5]; 2];

/// Where those cells start in the padded array, counted from the face's number.
pub const STENCIL_STARTS: [[usize; 5]; 2] = [[0, 1, 2, 3, 4], [5, 4, 3, 2, 1]];

/// The memory behind [`Sides`].
#[derive(Default)]
pub struct SideArrays {
    reconstructed: Array,
    flux: Array,
    slope: Array,
}

/// Each array holds the faces' left sides from its start, and their right sides from `right` on.
pub struct Sides<'a> {
    pub faces: usize,
    pub right: usize,
    pub u: &'a [f64],
    pub flux: &'a [f64],
    pub slope: &'a [f64],
    /// The least and the greatest u.
    pub span: (f64, f64),
    /// Jumps below this are lost in rounding.
    pub flat: f64,
}

/// `offset` gives a side less its cell's mean, and the derivatives of that, from the four jumps around the cell.
fn reconstruct(
    cells: [&[f64]; 5],
    side: &mut [f64],
    stencil: Option<&mut [Array; 5]>,
    offset: impl Fn([f64; 4]) -> (f64, [f64; 4]) + Copy,
) {
    let count = side.len();
    let Some([first, second, third, fourth, fifth]) = stencil.map(|s| s.each_mut().map(|by| by.sized(count))) else {
        return sweep(
            count,
            cells,
            [side],
            #[inline(always)]
            move |u, _| [u[2] + offset([u[1] - u[0], u[2] - u[1], u[3] - u[2], u[4] - u[3]]).0],
        );
    };
    sweep(
        count,
        cells,
        [side, first, second, third, fourth, fifth],
        #[inline(always)]
        move |u, _| {
            let (value, [a, b, c, d]) = offset([u[1] - u[0], u[2] - u[1], u[3] - u[2], u[4] - u[3]]);
            [u[2] + value, -a, a - b, 1.0 + b - c, c - d, d]
        },
    );
}

#[inline(always)]
fn muscl_slopes(limiter: impl LimiterFunction, flat: Flat, [_, upwind, local, _]: [f64; 4]) -> (f64, [f64; 4]) {
    let (by_upwind, by_local) = flat.or(limiter.slopes(upwind, local), upwind, local);
    (0.5 * limiter.jump(upwind, local), [0.0, 0.5 * by_upwind, 0.5 * by_local, 0.0])
}

/// The shock speed from u, F and F' on the left and on the right, in the order of [`Sides::pairs`].
#[inline(always)]
pub fn shock_speed([left, right, left_flux, right_flux, left_slope, right_slope]: [f64; 6], flat: f64) -> f64 {
    let (secant, tangent) = ((right_flux - left_flux) / (right - left), 0.5 * (left_slope + right_slope));
    if (right - left).abs() > flat { secant } else { tangent }
}

impl<'a> Sides<'a> {
    /// Writes the `stencils` too, if they are given.
    pub fn new(
        line: &LineScheme,
        padded: &'a [f64],
        SideArrays { reconstructed, flux, slope }: &'a mut SideArrays,
        mut stencils: Option<&mut Stencils>,
        inputs: &impl Inputs<f64>,
    ) -> Self {
        let faces = padded.len() + 1 - 2 * MARGIN;
        let (u, right) = if line.reconstructs() {
            let reconstructed = reconstructed.sized(2 * faces);
            for (hand, side) in reconstructed.chunks_exact_mut(faces).enumerate() {
                let cells = STENCIL_STARTS[hand].map(|start| &padded[start..]);
                let stencil = stencils.as_mut().map(|stencils| &mut stencils[hand]);
                if line.space == Space::Weno5 {
                    reconstruct(
                        cells,
                        side,
                        stencil,
                        #[inline(always)]
                        #[allow(clippy::redundant_closure)]
                        |jumps| weno_slopes(jumps),
                    );
                } else {
                    let flat = line.flat;
                    for_limiter!(line.limiter, |limiter| reconstruct(
                        cells,
                        side,
                        stencil,
                        #[inline(always)]
                        move |jumps| muscl_slopes(limiter, flat, jumps)
                    ));
                }
            }
            (&*reconstructed, faces)
        } else {
            (&padded[MARGIN - 1..][..=faces], 1)
        };
        let (flux, slope) = (flux.sized(u.len()), slope.sized(u.len()));
        let span = inputs.closure_batch(FLUX, u, flux, slope);
        Self { faces, right, u, flux, slope, span, flat: line.flat.jump }
    }

    /// u, F and F', each on the left and on the right.
    pub fn pairs(&self) -> [&'a [f64]; 6] {
        let Self { right, u, flux, slope, .. } = *self;
        [u, &u[right..], flux, &flux[right..], slope, &slope[right..]]
    }

    pub fn at(&self, face: usize) -> [f64; 6] {
        let (Self { u, flux, slope, .. }, right) = (self, face + self.right);
        [u[face], u[right], flux[face], flux[right], slope[face], slope[right]]
    }

    /// The largest size of the shock speeds. `speeds` is left with that of each face.
    pub fn fastest(&self, speeds: &mut Array) -> f64 {
        let (speeds, flat) = (speeds.sized(self.faces), self.flat);
        sweep(self.faces, self.pairs(), [speeds], move |sides, _| [shock_speed(sides, flat).abs()]);
        extremes(speeds)[1]
    }

    /// The derivatives of the size of a face's speed by its two sides.
    pub fn speed_slopes(&self, face: usize, inputs: &impl Inputs<f64>) -> [f64; 2] {
        let sides @ [left, right, _, _, left_slope, right_slope] = self.at(face);
        let (speed, mut curvatures) = (shock_speed(sides, self.flat), [0.0; 2]);
        if (right - left).abs() > self.flat {
            return [speed - left_slope, right_slope - speed].map(|gap| gap * speed.signum() / (right - left));
        }
        inputs.closure_curvatures(FLUX, &[left, right], &mut curvatures);
        curvatures.map(|curvature| 0.5 * curvature * speed.signum())
    }
}
