//! The equations as a segregated solver would linearize them, from which the iterative solver makes its preconditioner.

use graytwin_mesh::Vector;
use graytwin_sdk::Real;

use super::flow::Flow;

fn fixed<T: Real>(number: T) -> T {
    T::from(number.value())
}

fn hold<T: Real>(vectors: &mut [Vector<T>]) {
    vectors.iter_mut().for_each(|vector| vector.parts = vector.parts.map(fixed));
}

impl<T: Real> Flow<'_, T> {
    /// The cells' equations and then the faces', not yet scaled. Only their derivatives mean anything.
    ///
    /// No gradient responds but that of the pressure in the momentum, so each cell depends on its neighbours alone. The
    /// turbulence is transported by the eddy viscosity as it stands. The scheme should be upwind.
    #[inline(never)]
    pub fn preconditioner_residual(mut self, state: &[T]) -> Vec<T> {
        let (pressure_gradients, fluxes, eddy) =
            (self.pressure.gradients.clone(), self.flux.clone(), self.eddy.clone());
        let fields = self.velocity.iter_mut().chain(&mut self.fields).chain([&mut self.pressure]);
        fields.chain(self.scalars.iter_mut().map(|it| &mut it.field)).for_each(|field| hold(&mut field.gradients));
        hold(&mut self.driving);
        hold(self.shear.as_flattened_mut());
        let diffusivities = self.scalars.iter_mut().flat_map(|it| &mut it.diffusivity);
        self.eddy
            .iter_mut()
            .chain(&mut self.flux)
            .chain(&mut self.buoyancy)
            .chain(diffusivities)
            .for_each(|entry| *entry = fixed(*entry));
        let weights = self.weights();
        let interpolated = self.fluxes(&weights);
        if !self.driving.is_empty() {
            self.driving = self.operators.vector_from_faces(&|face| self.driving_across(face));
        }
        self.pressure.gradients = pressure_gradients;
        let (problem, mut rows) = (self.problem, self.balances(state, &weights, &interpolated));
        if !self.fields.is_empty() {
            let residuals = rows[problem.eddy_column()..].iter_mut().step_by(problem.width());
            residuals.zip(eddy).for_each(|(residual, eddy)| *residual += eddy);
        }
        [rows, fluxes].concat()
    }
}
