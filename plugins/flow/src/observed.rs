//! The fields in which twin and run are compared, and to which of them each unknown and each equation belongs.

use graytwin_sdk::abi::FieldRole;
use graytwin_sdk::{Argument, Observed, Real};

use crate::equations::Problem;
use crate::fluid::Fluid;
use crate::gas::{Gas, Quantity, Thermo};
use crate::names;
use crate::run::Run;

pub const VELOCITY: usize = 0;
pub const DENSITY: usize = 1;
pub const ENERGY: usize = 2;
pub const PRESSURE: usize = 3;
pub const TEMPERATURE: usize = 4;
/// The first of the model's two.
const TURBULENCE: usize = 5;
pub const EDDY: usize = 7;
pub const FLUX: usize = 8;
pub const TRACER: usize = 9;
pub const FIELDS: usize = 10;

/// How far each field varies; `None` for one that the data lacks.
pub type Variations = [Option<f64>; FIELDS];

/// The field of each entry of the state or, with `of_equations`, of the residual. A spare one has none.
pub fn fields(problem: &Problem, of_equations: bool) -> impl Iterator<Item = Option<usize>> + use<> {
    let mut row = vec![Some(VELOCITY); problem.mesh.dimensions];
    let thermal: &[usize] = match (problem.gas.as_ref().map(|gas| gas.laws.by_energy), of_equations) {
        (None, _) => &[PRESSURE],
        (Some(true), false) => &[ENERGY, DENSITY],
        (Some(true), true) => &[DENSITY, ENERGY],
        (Some(false), false) => &[PRESSURE, TEMPERATURE],
        (Some(false), true) => &[DENSITY, TEMPERATURE],
    };
    let count = problem.model.fields().len();
    row.extend(thermal.iter().copied().chain((TURBULENCE..).take(count)).chain((count > 0).then_some(EDDY)).map(Some));
    row.resize(problem.first_scalar(), None);
    row.extend(
        problem
            .scalars
            .iter()
            .map(|scalar| Some(if scalar.role == FieldRole::Temperature { TEMPERATURE } else { TRACER })),
    );
    row.resize(problem.width(), None);
    row.repeat(problem.mesh.cells).into_iter().chain(std::iter::repeat_n(Some(FLUX), problem.mesh.faces.len()))
}

/// The variations of a run with this state, and its fields as the engine knows them.
pub fn describe(run: &Run<'_>, problem: &Problem, state: &[f64]) -> (Variations, Vec<Observed>) {
    let mut labels = [
        "velocity",
        "density",
        "energy",
        "pressure",
        "temperature",
        "",
        "",
        names::of(FieldRole::EddyViscosity),
        "flux",
        run.tracer.unwrap_or_default(),
    ];
    labels[TURBULENCE..].iter_mut().zip(problem.model.fields()).for_each(|(label, &field)| *label = names::of(field));
    let spread = |range: Argument, least: f64| {
        let size = range.high.abs().max(range.low.abs());
        ((range.high - range.low).max(least * size).max(f64::MIN_POSITIVE), size)
    };
    // The variation, and the size whose share the rounding is.
    let mut spreads: [_; FIELDS] = std::array::from_fn(|field| {
        let values = fields(problem, false).zip(state).filter(|(of, _)| *of == Some(field));
        let range = Argument::covering("", values.map(|(_, &value)| value));
        // A temperature or a pressure in Pa may be absolute, and then far larger than its variation.
        let is_in_pascals = field == PRESSURE && matches!(run.fluid, Fluid::ConstantDensity(_));
        let may_be_absolute = is_in_pascals || matches!(field, TEMPERATURE | TRACER);
        (range.low <= range.high)
            .then(|| if may_be_absolute { spread(range, 1e-6) } else { [spread(range, 1e-3).0; 2].into() })
    });
    let mut precision = run.field(FieldRole::Velocity).map_or(0.0, |field| field.precision);
    if let Some(gas) = &problem.gas {
        for (field, quantity) in [ENERGY, DENSITY, PRESSURE, TEMPERATURE].into_iter().zip(Quantity::ALL) {
            spreads[field] = gas.data.argument(quantity).map(|range| spread(range, 1e-6));
        }
        (spreads[VELOCITY], precision) = (Some([run.speed(); 2].into()), gas.data.precision);
    }
    spreads[FLUX] = spreads[FLUX].filter(|_| run.has_flux);
    let observed = |(name, spread): (&str, Option<(f64, f64)>)| {
        spread.map(|(variation, size)| Observed::rounded(name, precision, size, variation))
    };
    (spreads.map(|spread| Some(spread?.0)), labels.into_iter().zip(spreads).filter_map(observed).collect())
}

/// Residuals, gathered by their fields.
pub struct Rows<'a, T> {
    variations: &'a Variations,
    fields: [Vec<T>; FIELDS],
}

impl<'a, T: Real> Rows<'a, T> {
    pub fn new(variations: &'a Variations) -> Self {
        Self { variations, fields: Default::default() }
    }

    /// One that is scaled already.
    pub fn add(&mut self, field: usize, row: T) {
        self.fields[field].push(row);
    }

    /// One in the field's own unit.
    pub fn add_gap(&mut self, field: usize, gap: T) {
        self.add(field, gap / self.variations[field].unwrap_or(1.0));
    }

    /// Adds the gaps between the data and what the closures say of each sample. `cells` has the gas of the first ones.
    pub fn add_gas(&mut self, thermo: &Thermo<'_, T>, cells: &[Gas<T>]) {
        let (data, by_energy) = (&thermo.model.data, thermo.model.laws.by_energy);
        for sample in 0..data.density.len() {
            let gas = cells
                .get(sample)
                .copied()
                .unwrap_or_else(|| thermo.at_sample(sample, data.unknowns(sample).map(T::from)));
            if !by_energy {
                self.add_gap(DENSITY, gas.density - data.density[sample]);
                continue;
            }
            if let Some(pressure) = &data.pressure {
                self.add_gap(PRESSURE, thermo.state(gas.unknowns) - pressure[sample]);
            }
            if let Some((twin, data)) = thermo.temperature(&gas).zip(data.temperature.as_ref()) {
                self.add_gap(TEMPERATURE, twin - data[sample]);
            }
        }
    }

    /// Those of the fields that the data has.
    pub fn finish(self) -> Vec<Vec<T>> {
        self.fields.into_iter().zip(self.variations).filter_map(|(rows, variation)| variation.map(|_| rows)).collect()
    }
}
