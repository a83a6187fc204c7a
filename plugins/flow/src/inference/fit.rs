//! How well a scheme fits the data.

use super::robust;
use crate::scheme::Discretization;
use crate::steady_flow::SteadyFlow;

pub fn residuals(twin: &SteadyFlow, scheme: &Discretization, parameters: Vec<f64>) -> Vec<f64> {
    twin.data_residuals(&twin.problem.as_run(scheme, parameters)).concat()
}

pub fn misfit(twin: &SteadyFlow, scheme: &Discretization) -> f64 {
    robust::misfit(&residuals(twin, scheme, twin.parameters.start()))
}
