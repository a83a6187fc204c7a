//! All equations of the cells, in the order of the state.

use graytwin_sdk::Real;

use super::flow::Flow;
use super::problem::Anchor;
use crate::turbulence::Balance;

impl<T: Real> Flow<'_, T> {
    /// For each of the model's fields, each cell's equation.
    pub fn turbulence(&self) -> Vec<Vec<Balance<T>>> {
        let mut model = self.mean_flow();
        if !self.gas.is_empty() && !self.fields.is_empty() {
            let volumes = self.net(&|face| self.flux[face] / self.operators.at_face(face, &self.density));
            model.dilatation =
                volumes.into_iter().zip(&self.operators.geometry.volumes).map(|(net, &own)| net / own).collect();
        }
        self.problem.model.balances(&model, &self.eddy)
    }

    /// The cells' equations in the order of the state, not yet scaled. Mass is balanced with the fluxes `fluxes`.
    #[inline(never)]
    pub fn balances(&self, state: &[T], weights: &[T], fluxes: &[T]) -> Vec<T> {
        let (problem, model) = (self.problem, self.mean_flow());
        let mut columns = self.momentum(weights);
        let mut masses = self.net(&|face| fluxes[face]);
        if let Some(Anchor { cell, pressure, conductance }) = problem.anchor {
            masses[cell] += (self.pressure_at(cell) - pressure) * conductance;
        }
        columns.push(masses);
        columns.extend(problem.gas.as_ref().map(|_| self.energy()));
        columns.extend(
            self.turbulence().into_iter().map(|balances| balances.into_iter().map(Balance::residual).collect()),
        );
        let of_eddy = |cell: usize| self.eddy[cell] - problem.model.eddy_viscosity(&model, cell);
        columns.extend((!self.fields.is_empty()).then(|| (0..problem.mesh.cells).map(of_eddy).collect()));
        columns.extend(
            problem.advected.as_ref().map(|it| it.residuals(&self.operators, &self.distance[..problem.mesh.cells])),
        );
        columns.extend(problem.scalars.iter().zip(&self.scalars).map(|(scalar, it)| self.scalar_balances(scalar, it)));
        // A spare unknown stays zero.
        let mut rows = state[..problem.width() * problem.mesh.cells].to_vec();
        for (at, column) in columns.into_iter().enumerate() {
            rows[at..].iter_mut().step_by(problem.width()).zip(column).for_each(|(row, residual)| *row = residual);
        }
        rows
    }
}
