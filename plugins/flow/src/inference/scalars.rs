//! The diffusivities and the convection of the temperature and of a passive scalar, as far as no file tells them.

use graytwin_sdk::abi::FieldRole::{EddyDiffusivity, Temperature};
use graytwin_sdk::{Assumption, Stake};

use super::robust;
use super::viscosity::contrast;
use crate::equations::Flow;
use crate::patch::patches;
use crate::run::Run;
use crate::scalar::{self, Scalar};
use crate::scheme::Convection::{Central, LimitedLinear, LinearUpwind, Upwind};
use crate::steady_flow::SteadyFlow;

/// A law that misses the walls' diffusivity by more than this contrast, on average, is not theirs.
const FARTHEST: f64 = 5e-3;

/// The data against which one scalar is fitted.
struct Evidence<'a> {
    flow: &'a Flow<'a, f64>,
    values: &'a [f64],
    scales: Vec<f64>,
    /// The places on walls where the output has the eddies' diffusivity, with that.
    walls: Vec<(usize, f64)>,
}

impl Evidence<'_> {
    fn on_walls(&self, scalar: &Scalar) -> impl Iterator<Item = f64> {
        let whole = |place: usize| self.flow.eddy_part(scalar, place, self.flow.eddy[place]) + scalar.diffusivity;
        self.walls.iter().map(move |&(place, written)| contrast(whole(place), written + scalar.diffusivity))
    }

    fn residuals(&self, scalar: &Scalar) -> Vec<f64> {
        let balances = self.flow.scalar_balances(scalar, &self.flow.carried(scalar, self.values.to_vec()));
        balances
            .into_iter()
            .zip(&self.scales)
            .map(|(balance, scale)| balance / scale)
            .chain(self.on_walls(scalar))
            .collect()
    }

    /// With those of its diffusivity and its two shares fitted that are `free`.
    fn fitted(&self, start: Scalar, free: [bool; 3]) -> Scalar {
        let known = [start.diffusivity, start.eddy_share, start.wall_share];
        let with = |values: [f64; 3]| {
            let [diffusivity, eddy_share, wall_share] =
                [0, 1, 2].map(|at| if free[at] { values[at] } else { known[at] });
            Scalar { diffusivity, eddy_share, wall_share, ..start.clone() }
        };
        with(robust::fit_together(known, known, &|values| self.residuals(&with(values))))
    }

    /// The best of the schemes and the laws of the wall, each with its own constants.
    fn selected(&self, start: &Scalar, has_diffusivity: bool) -> Scalar {
        let laws: &[bool] = if self.flow.fields.is_empty() { &[false] } else { &[false, true] };
        let choices = [Upwind, LinearUpwind, Central, LimitedLinear(1.0)]
            .into_iter()
            .flat_map(|it| laws.iter().map(move |&law| (it, law)));
        let fitted = choices.map(|(convection, has_thermal_law)| {
            let mut scalar = Scalar { has_thermal_law, ..start.clone() };
            scalar.transport.convection = convection;
            let scalar = self.fitted(scalar, [!has_diffusivity, true, true]);
            (robust::misfit(&self.residuals(&scalar)), scalar)
        });
        fitted.min_by(|a, b| a.0.total_cmp(&b.0)).map_or_else(|| start.clone(), |best| best.1)
    }
}

/// Returns what is taken for granted.
pub fn infer(twin: &mut SteadyFlow, run: &Run<'_>) -> Vec<Assumption> {
    let (problem, mut scalars, mut assumptions) = (&twin.problem, twin.problem.scalars.clone(), Vec::new());
    if scalars.is_empty() {
        return assumptions;
    }
    let given = problem.as_run(&twin.candidates.likeliest, twin.parameters.start());
    let flow = Flow::new(problem, &given, &twin.state);
    for (at, scalar) in (problem.first_scalar()..).zip(&mut scalars) {
        let is_heat = scalar.role == Temperature;
        let walls = patches(run).filter(|patch| is_heat && patch.has_wall_prandtl() && !flow.fields.is_empty());
        let walls = walls.flat_map(|patch| {
            patch.faces().filter_map(move |face| Some((run.mesh.place(face), patch.written(EddyDiffusivity, face)?[0])))
        });
        let scales = twin.scales[at..].iter().step_by(problem.width()).take(run.mesh.cells).copied().collect();
        let evidence = Evidence {
            flow: &flow,
            values: run.values(scalar.role).unwrap_or_default(),
            scales,
            walls: walls.collect(),
        };
        let name = run.field(scalar.role).map_or("", |field| &field.name);
        if scalar::hint(run, scalar.role).is_none() {
            *scalar = evidence.selected(scalar, is_heat && run.twin.prandtl.is_some());
            let what = format!(
                "No file tells how `{name}` is transported. Its diffusivity is inferred as {:.3e} m^2/s.",
                scalar.diffusivity
            );
            let effect = "With a source, or a diffusivity that varies, the twin misses the data.";
            assumptions.push(Assumption::new(Stake::ShowsInFit, what, effect, "Give the solver's own case."));
        } else if !evidence.walls.is_empty() {
            *scalar = evidence.fitted(scalar.clone(), [false, false, true]);
        }
        if evidence.on_walls(scalar).map(f64::abs).sum::<f64>() > FARTHEST * evidence.walls.len() as f64 {
            let what = "The twin's law for the heat transfer at the walls does not give the `alphat` that the solver wrote there.";
            let effect = "The solver's law may also respond otherwise to the controls.";
            assumptions.push(Assumption::new(Stake::Bends, what, effect, Assumption::MEASURE));
        }
    }
    twin.problem.scalars = scalars;
    assumptions
}
