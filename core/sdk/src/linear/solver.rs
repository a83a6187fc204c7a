//! What all linear solvers and preconditioners have in common.

use std::rc::Rc;

use graytwin_abi::{Error, Result};

use crate::autodiff::{LANES, Lanes};

/// The share of the residual that an iterative solve may leave.
pub(crate) const TANGENT_TOLERANCE: f64 = 1e-5;
pub(crate) const ADJOINT_TOLERANCE: f64 = 1e-7;

/// Solves with one matrix A, whose order is a whole number of blocks.
pub(super) trait LinearSolver {
    /// The x of A x = b, or of Aᵀ x = b. An iterative solver leaves at most the share `tolerance` of b as its residual.
    fn solve(&self, right: Vec<f64>, transposed: bool, tolerance: f64) -> Result<Vec<f64>>;

    /// Solves A x = b in place in each of the first `count` lanes. The others must be zero.
    fn solve_batch(&self, rights: &mut [Lanes], count: usize, tolerance: f64) -> Result<()> {
        for lane in 0..count {
            let solved = self.solve(rights.iter().map(|lanes| lanes[lane]).collect(), false, tolerance)?;
            rights.iter_mut().zip(solved).for_each(|(lanes, entry)| lanes[lane] = entry);
        }
        Ok(())
    }

    /// An approximation that is worth keeping for the adjoint, and the bytes that it adds, if they are `available`.
    fn to_keep(self: Rc<Self>, _available: usize) -> Option<(Rc<dyn LinearSolver>, usize)> {
        None
    }
}

/// An approximate inverse M⁻¹ of one matrix.
pub(super) trait Preconditioner {
    /// M⁻¹ v, or that of the transposed matrix.
    fn apply(&self, v: Vec<f64>, transposed: bool) -> Vec<f64>;
}

/// A Jacobian, ready for solves. It pads vectors to whole blocks for its [`LinearSolver`], and checks the results.
#[derive(Clone)]
pub(crate) struct Factors {
    pub(super) padded_length: usize,
    pub(super) solver: Rc<dyn LinearSolver>,
}

impl Factors {
    pub fn to_keep(&self, available: usize) -> Option<(Self, usize)> {
        self.solver.clone().to_keep(available).map(|(solver, bytes)| (Self { solver, ..*self }, bytes))
    }

    pub fn solve(&self, mut right: Vec<f64>, transposed: bool, tolerance: f64) -> Result<Vec<f64>> {
        let length = right.len();
        right.resize(self.padded_length, 0.0);
        let mut solution = self.solver.solve(right, transposed, tolerance)?;
        solution.truncate(length);
        require_finite(&solution).map(|()| solution)
    }

    pub fn solve_batch(&self, mut rights: Vec<Lanes>, count: usize, tolerance: f64) -> Result<Vec<Lanes>> {
        let length = rights.len();
        rights.resize(self.padded_length, [0.0; LANES]);
        self.solver.solve_batch(&mut rights, count, tolerance)?;
        rights.truncate(length);
        require_finite(rights.as_flattened()).map(|()| rights)
    }
}

fn require_finite(solution: &[f64]) -> Result<()> {
    match solution.iter().fold(true, |all, entry| all & entry.is_finite()) {
        true => Ok(()),
        false => Err(Error::diverged("the Jacobian of an implicit step is singular")),
    }
}
