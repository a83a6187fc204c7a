//! A first guess at a viscosity that neither the config nor the run's files give.

use super::robust;
use crate::boundaries::ScalarRule;
use crate::equations::{Flow, Problem};
use crate::parameters::{Parameters, VISCOSITY};
use crate::scheme::Candidates;
use crate::turbulence::{Balance, Model};

/// The steps by which a turbulent flow's is sought below its eddy viscosity, each of half a decade.
const STEPS: i32 = 14;

/// The equations on a run, with its data as their state. Only the viscosity is still to be set.
pub struct Draft {
    pub problem: Problem,
    pub candidates: Candidates,
    pub parameters: Parameters,
    pub state: Vec<f64>,
    /// The output's eddy viscosity on each boundary face.
    pub wall_eddy: Vec<f64>,
}

/// The difference of two positive numbers, over their sum.
pub fn contrast(twin: f64, data: f64) -> f64 {
    (twin - data) / (twin + data).max(f64::MIN_POSITIVE)
}

impl Draft {
    pub fn with(&self, viscosity: f64, measure: &dyn Fn(&Flow<'_, f64>) -> Vec<f64>) -> Vec<f64> {
        let mut given = self.problem.as_run(&self.candidates.likeliest, self.parameters.start());
        given.parameters[VISCOSITY] = viscosity;
        measure(&Flow::new(&self.problem, &given, &self.state))
    }

    /// `None` if the output cannot tell it. With eddies it is right to half a decade.
    pub fn guess(&self) -> Option<f64> {
        match self.problem.model {
            _ if self.problem.gas.as_ref().is_some_and(|gas| gas.data.pressure.is_none()) => None,
            Model::Frozen => None,
            Model::Laminar => Some(self.by_momentum()),
            _ => self.by_wall_laws(),
        }
    }

    /// The viscosity of a turbulent flow, to all the digits that the laws near its walls give.
    pub fn refined(&self, guess: f64) -> f64 {
        robust::fit(guess, [0.1 * guess, 10.0 * guess], &|it| self.with(it, &|flow| self.near_walls(flow)))
    }

    /// Momentum is linear in it. A gas's pressure is not yet known where it is held, so those cells are left out.
    fn by_momentum(&self) -> f64 {
        let Problem { mesh, boundaries, .. } = &self.problem;
        let [without, whole] = [0.0, 1.0].map(|it| self.with(it, &|flow| flow.momentum(&flow.weights()).concat()));
        let mut viscous: Vec<f64> = whole.iter().zip(&without).map(|(whole, without)| whole - without).collect();
        for (face, _) in
            mesh.boundary_faces().zip(&boundaries.pressure).filter(|(_, it)| **it != ScalarRule::ZeroGradient)
        {
            viscous[mesh.owner[face]..].iter_mut().step_by(mesh.cells).for_each(|part| *part = 0.0);
        }
        // Least squares would follow a few cells with a force that the twin lacks.
        if self.problem.gas.is_none()
            && let Some(found) = robust::least_deviation(&without, viscous.iter().copied()).filter(|&it| it > 0.0)
        {
            return found;
        }
        let along = |other: &[f64]| viscous.iter().zip(other).map(|(own, other)| own * other).sum::<f64>();
        -along(&without) / along(&viscous)
    }

    /// With eddies, it shows in the algebraic laws, which it enters near walls.
    fn near_walls(&self, flow: &Flow<'_, f64>) -> Vec<f64> {
        let (Problem { mesh, model, boundaries, .. }, mean) = (&self.problem, flow.mean_flow());
        let mut contrasts =
            Vec::from_iter((0..mesh.cells).map(|cell| contrast(model.eddy_viscosity(&mean, cell), flow.eddy[cell])));
        let walls = flow.eddy[mesh.cells..].iter().zip(&self.wall_eddy).zip(&boundaries.eddy);
        contrasts.extend(walls.filter(|(_, rule)| rule.is_wall_law()).map(|((&twin, &data), _)| contrast(twin, data)));
        for (balances, field) in flow.turbulence().into_iter().zip(&flow.fields) {
            for (balance, &value) in balances.into_iter().zip(&field.values) {
                if let Balance::Set(residual) = balance {
                    contrasts.push(contrast(value - residual, value));
                }
            }
        }
        contrasts
    }

    fn by_wall_laws(&self) -> Option<f64> {
        let (cells, density) = (0..self.problem.mesh.cells, self.problem.density);
        let eddies = self.with(0.0, &|flow| cells.clone().map(|cell| flow.density[cell] * flow.eddy[cell]).collect());
        let largest = eddies.into_iter().fold(0.0, f64::max) / density;
        let squares =
            |viscosity: f64| self.with(viscosity, &|flow| self.near_walls(flow)).iter().map(|it| it * it).sum::<f64>();
        let tried = (0..STEPS).map(|step| largest * 10f64.powf(-0.5 * f64::from(step)));
        tried.map(|viscosity| (squares(viscosity), viscosity)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, best)| best)
    }

    /// The number by which the pressure must be divided to balance the momentum.
    pub fn pressure_scale(&self, viscosity: f64) -> Option<f64> {
        let whole = self.with(viscosity, &|flow| flow.momentum(&flow.weights()).concat());
        let pressure = self.with(viscosity, &|flow| flow.pressure_terms().concat());
        robust::least_deviation(&whole, pressure.into_iter()).map(|change| (1.0 + change).recip())
    }
}
