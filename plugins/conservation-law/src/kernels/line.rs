//! Which laws and schemes the kernels for u_t + F(u)_x = control cover, and what they need to know of one.

use graytwin_finite_volume::limiter::Limiter;
use graytwin_finite_volume::runge_kutta::{RungeKutta, Stage};
use graytwin_sdk::{Inputs, Real};

use crate::boundary::{Conditions, Line, Rule};
use crate::equations::Equations;
use crate::grid::Grid;
use crate::method::{BoundaryKind, Clocked, Placement, Riemann, Space};
use crate::problem::Problem;
use crate::structure::Structure;

/// The index of the closure F.
pub const FLUX: usize = 0;
/// The right side of a backward Euler step: an Euler step whose ghost cells are those at its end.
const BACKWARD_EULER: &[Stage] = &[Stage { keep: 0.0, mix: 1.0, share: 1.0, recall: 0.0, time: 1.0 }];

/// Whether the law is u_t + F(u)_x = control on equal cells, with F a closure.
pub fn fits_line_kernels(grid: &Grid, equations: &Equations, structure: &Structure) -> bool {
    let ([axis], [flux]) = (&grid.axes[..], &equations.fluxes[0][..]) else { return false };
    let is_even = axis.spacing().is_some() && !axis.has_nodes;
    is_even && flux.as_closure_of(0) == Some(FLUX) && !structure.has_diffusion && !structure.has_source
}

/// A limiter's derivatives where the run is constant: see [`crate::fluxes::FlatRule`].
#[derive(Clone, Copy)]
pub struct Flat {
    /// Jumps below this are lost in rounding.
    pub jump: f64,
    slopes: (f64, f64),
}

impl Flat {
    /// The derivatives to take by the jumps `a` and `b`, at which the limiter's own are `slopes`.
    #[inline(always)]
    pub fn or(self, slopes: (f64, f64), a: f64, b: f64) -> (f64, f64) {
        if a * a + b * b > self.jump * self.jump { slopes } else { self.slopes }
    }
}

pub struct LineScheme {
    pub space: Space,
    pub limiter: Limiter,
    pub riemann: Riemann,
    pub stages: &'static [Stage],
    pub conditions: Conditions,
    /// See [`Problem::late_share`].
    pub late_share: f64,
    /// Whether the clock needs the shock speeds.
    pub has_speed: bool,
    pub flat: Flat,
    /// That of a cell.
    pub width: f64,
}

impl LineScheme {
    /// `None` if the kernels do not cover the law or the scheme.
    pub fn new(problem: &Problem, clocked: Clocked) -> Option<Self> {
        let (Clocked { method, clock }, conditions) =
            problem.candidates.features.has_kernels.then(|| problem.interpret(clocked))?;
        let stages = match method.integrator.explicit() {
            Some(RungeKutta::ShuOsher(stages)) => stages,
            _ => BACKWARD_EULER,
        };
        let (space, riemann, limiter) = (method.space, method.riemann?, method.limiter.unwrap_or(Limiter::None));
        let is_in_ghost_cells = |rule: &Rule| match rule.kind {
            BoundaryKind::Value => conditions.placement == Placement::Ghost && !rule.is_controlled(),
            end => matches!(end, BoundaryKind::Periodic | BoundaryKind::Outflow),
        };
        // Only the speed of Rusanov's flux differs from the shock speed.
        let is_covered = method.suits_line_kernels()
            && clock.speed().is_none_or(|speed| speed.by_shocks || speed.lagged && riemann != Riemann::Rusanov)
            && conditions.rules[0].iter().flatten().all(is_in_ghost_cells);
        let slopes = if limiter == Limiter::None { (0.0, 1.0) } else { problem.flat_rule().slopes() };
        is_covered.then_some(Self {
            space,
            limiter,
            riemann,
            stages,
            conditions,
            // With one stage it makes no difference.
            late_share: if stages.len() > 1 { problem.late_share(method) } else { 0.0 },
            has_speed: clock.speed().is_some(),
            flat: Flat { jump: problem.frames.flat(0), slopes },
            width: problem.grid.axes[0].spacing()?,
        })
    }

    /// Whether the states at a face are reconstructed within the cells, or are the cells' means.
    #[inline(always)]
    pub fn reconstructs(&self) -> bool {
        matches!(self.space, Space::Slopes | Space::Weno5)
    }

    pub fn fill_ghosts<T: Real>(&self, grid: &Grid, padded: &mut [T], time: T, inputs: &impl Inputs<T>) {
        self.conditions.fill_ghosts(Line { grid, axis: 0, first: 0, time }, 0, padded, inputs);
    }
}
