//! The numbers that training may move beside the closures. Each has a fixed index here; a scheme holds those that it uses.

use graytwin_sdk::abi::FieldRole::{Density, EddyDiffusivity, EddyViscosity};
use graytwin_sdk::{Error, Inputs, Parameter, Real, Result};

use crate::patch::{Patch, patches};
use crate::run::Run;
use crate::scheme::Discretization;
use crate::turbulence::{Model, wall_laws};

pub const RELAXATION: usize = 0;
/// Dynamic for a gas, at its middle temperature; kinematic for an incompressible fluid.
pub const VISCOSITY: usize = 1;
/// The first and second derivative of its logarithm by that of the temperature.
pub const VISCOSITY_SLOPE: usize = 2;
pub const VISCOSITY_CURVATURE: usize = 3;
pub const PRANDTL: usize = 4;
/// c_p / c_v, by which e diffuses faster than h.
pub const HEAT_RATIO: usize = 5;
/// Of the automatic wall treatment's ω: the share of its viscous value, and the power in which that and the log law's add.
pub const VISCOUS_SHARE: usize = 6;
pub const BLENDING_EXPONENT: usize = 7;
pub const TURBULENT_PRANDTL: usize = 8;
pub const WALL_PRANDTL: usize = 9;
/// κ and E. The constants of each model in the run's family follow.
pub const WALL_CONSTANTS: usize = 10;

/// Training may take a constant this many times above or below its start, and a guessed viscosity so many.
const REACH: f64 = 3.0;
const REACH_OF_GUESS: f64 = 10.0;
/// The usual turbulent Prandtl numbers, in cells and on walls.
const USUAL_PRANDTL: [f64; 2] = [1.0, 0.85];

#[derive(Clone)]
pub struct Parameters {
    all: Vec<Parameter>,
    /// Those that every scheme holds, in its order.
    always: Vec<usize>,
    /// Those of them that stay as they are unless the scheme is a fitted one.
    constants: Vec<usize>,
    /// Those of a viscosity that follows the temperature.
    of_varying: Vec<usize>,
    model: Model,
}

/// The indices of a turbulence model's constants.
pub fn of_model(model: Model) -> std::ops::Range<usize> {
    let (first, own) = (WALL_CONSTANTS + wall_laws::CONSTANTS.len(), model.constants_in_family());
    first + own.start..first + own.end
}

fn around(name: &str, value: f64, reach: f64) -> Parameter {
    Parameter::new(name, value, value / reach, value * reach)
}

/// ρ ν_t / α_t in the cells and on the walls, or else the usual.
fn turbulent_prandtl(run: &Run<'_>) -> [f64; 2] {
    let fields = [Density, EddyViscosity, EddyDiffusivity];
    let [Some(density), Some(viscosity), Some(diffusivity)] = fields.map(|field| run.values(field)) else {
        return USUAL_PRANDTL;
    };
    let cells = (0..run.mesh.cells).map(|cell| [density[cell], viscosity[cell], diffusivity[cell]]).collect();
    let walls = patches(run).filter(Patch::has_wall_prandtl);
    let walls = walls.flat_map(|patch| patch.faces().map(move |face| fields.map(|field| patch.value(field, face)[0])));
    let ratio = |places: Vec<[f64; 3]>, usual: f64| {
        let ratio = places.iter().map(|it| it[0] * it[1]).sum::<f64>() / places.iter().map(|it| it[2]).sum::<f64>();
        if ratio.is_normal() && ratio > 0.0 { ratio } else { usual }
    };
    [ratio(cells, USUAL_PRANDTL[0]), ratio(walls.collect(), USUAL_PRANDTL[1])]
}

fn written_viscosity(run: &Run<'_>) -> Option<f64> {
    run.hints.kinematic_viscosity.filter(|_| !run.fluid.is_gas())
}

/// The viscosity of the config, or else of the run's files.
pub fn known_viscosity(run: &Run<'_>) -> Option<f64> {
    run.twin.viscosity.or(written_viscosity(run))
}

impl Parameters {
    /// The viscosity is still to be set.
    pub fn new(run: &Run<'_>) -> Result<Self> {
        let relaxation = match run.twin.velocity_relaxation.or(run.hints.velocity_relaxation) {
            Some(known) if known > 0.0 && known <= 1.0 => around("velocity relaxation", known, 1.0),
            Some(_) => return Err(Error::config("twin.velocity_relaxation", "must be above 0 and at most 1")),
            None => Parameter::new("velocity relaxation", 0.9, 0.05, 1.0),
        };
        let [in_cells, on_walls] = turbulent_prandtl(run);
        let mut all = vec![
            relaxation,
            around("viscosity", 1.0, 1.0),
            Parameter::new("viscosity's exponent of T", 0.7, -20.0, 20.0),
            Parameter::new("that exponent's slope", 0.0, -50.0, 50.0),
            around("Prandtl number", run.twin.prandtl.unwrap_or(1.0), REACH),
            Parameter::new("ratio of heat capacities", 1.4, 0.9, 3.0),
            Parameter::new("share of the viscous omega", 1.0, 0.05, 20.0),
            Parameter::new("exponent of the blend of omega", 2.0, 0.5, 8.0),
            around("Prt", in_cells, REACH),
            around("Prt on walls", on_walls, REACH),
        ];
        let is_modelled = !run.model.fields().is_empty();
        for &(name, usual) in
            wall_laws::CONSTANTS.iter().chain(run.model.family().iter().flat_map(|model| model.constants()))
        {
            let written = run.hints.turbulence.as_ref().and_then(|model| model.constants.get(name));
            all.push(around(name, written.copied().unwrap_or(usual), REACH));
        }
        let first = if run.fluid.is_gas() { TURBULENT_PRANDTL } else { WALL_CONSTANTS };
        let constants = Vec::from_iter((first..all.len()).filter(|_| is_modelled));
        let mut of_varying = vec![VISCOSITY, VISCOSITY_SLOPE, VISCOSITY_CURVATURE];
        of_varying.extend(run.twin.prandtl.map(|_| PRANDTL));
        let always = [RELAXATION].into_iter().chain(constants.iter().copied()).collect();
        Ok(Self { all, always, constants, of_varying, model: run.model })
    }

    /// Adds one, and returns its index. One that is not free stays out of the schemes.
    pub fn add(&mut self, parameter: Parameter, is_free: bool) -> usize {
        self.always.extend(is_free.then_some(self.all.len()));
        self.all.push(parameter);
        self.all.len() - 1
    }

    /// The config's stays as it is, one that the run's files give is a constant, and a guessed one is always free.
    pub fn set_viscosity(&mut self, run: &Run<'_>, value: Option<f64>) -> Result<()> {
        let (given, written) = (run.twin.viscosity, written_viscosity(run));
        let value = value.filter(|value| value.is_normal() && *value > 0.0);
        let words = if run.fluid.is_gas() { "dynamic viscosity in Pa s" } else { "kinematic viscosity in m^2/s" };
        let value = value.ok_or_else(|| Error::config("twin.viscosity", format!("is needed: the {words}, above 0")))?;
        let reach = match (given, written) {
            (Some(_), _) if !run.fluid.is_gas() => 1.0,
            (None, None) => REACH_OF_GUESS,
            _ => REACH,
        };
        self.all[VISCOSITY] = around("viscosity", value, reach);
        self.always.extend((given.is_none() || !run.fluid.is_gas()).then_some(VISCOSITY));
        self.constants.extend(written.map(|_| VISCOSITY));
        Ok(())
    }

    /// The range of one that nothing but the data tells.
    pub fn range_if_unknown(&self, index: usize) -> Option<[f64; 2]> {
        let Parameter { low, high, .. } = self.all[index];
        (low < high && !self.constants.contains(&index)).then_some([low, high])
    }

    pub fn set_start(&mut self, index: usize, value: f64) {
        self.all[index].value = value;
    }

    /// Makes one a constant, which only a fitted scheme moves from its start.
    pub fn hold(&mut self, index: usize) {
        self.constants.push(index);
    }

    /// The values at the start.
    pub fn start<T: Real>(&self) -> Vec<T> {
        self.all.iter().map(|parameter| T::from(parameter.value)).collect()
    }

    fn used(&self, scheme: &Discretization) -> impl Iterator<Item = usize> {
        let varying = self.of_varying.iter().filter(|index| scheme.varying_viscosity && !self.always.contains(index));
        let of_wall = [VISCOUS_SHARE, BLENDING_EXPONENT].into_iter().filter(|_| scheme.automatic_wall);
        let own = scheme.model_for(self.model);
        let is_of_other =
            move |index: usize| own.family().iter().any(|&model| model != own && of_model(model).contains(&index));
        self.always
            .iter()
            .filter(move |&&index| !is_of_other(index))
            .chain(varying)
            .copied()
            .chain(scheme.internal_energy.then_some(HEAT_RATIO))
            .chain(of_wall)
    }

    /// All values, where `inputs` has those of the scheme.
    pub fn values<T: Real>(&self, scheme: &Discretization, inputs: &impl Inputs<T>) -> Vec<T> {
        let mut values = self.start();
        self.used(scheme).enumerate().for_each(|(at, index)| values[index] = inputs.parameter(at));
        values
    }

    /// Those of a scheme, which start at `values` as far as they are free.
    pub fn of(&self, scheme: &Discretization, values: &[f64]) -> Vec<Parameter> {
        let parameter = |index: usize| {
            let Parameter { name, value, low, high, .. } = &self.all[index];
            match self.constants.contains(&index) && !scheme.fitted {
                true => around(name, *value, 1.0),
                false => Parameter::new(name, values[index], *low, *high),
            }
        };
        self.used(scheme).map(parameter).collect()
    }
}
