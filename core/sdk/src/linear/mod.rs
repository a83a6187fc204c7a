//! Linear solvers and preconditioners for the Jacobian of an implicit step, with blocks of any size.

mod aggregation;
mod batch_solve;
mod block_multigrid;
mod block_size;
mod blocks;
mod cpr;
mod dense;
mod direct;
mod factory;
mod field_split;
mod fronts;
mod gmres;
mod ilu;
mod kernels;
mod krylov_basis;
mod multigrid;
mod single_solve;
mod solver;
mod sparse;
mod taping;

pub(crate) use factory::SolverFactory;
pub(crate) use kernels::{add_scaled, dot, norm};
pub(crate) use solver::{ADJOINT_TOLERANCE, Factors, TANGENT_TOLERANCE};
pub(crate) use taping::Taping;
pub use {blocks::Blocks, factory::LinearMethod, field_split::Stage};
