//! Time stepping: forward with tangents, and backward for the adjoint.

pub(crate) mod adjoint;
pub(crate) mod defect;
pub(crate) mod march;
pub(crate) mod seeds;
pub(crate) mod trajectory;
pub(crate) mod warm_start;
