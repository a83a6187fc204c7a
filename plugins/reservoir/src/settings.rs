//! The plugin's part of a config. Numbers are in the deck's units.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub twin: TwinSettings,
    pub controls: ControlSettings,
    pub objective: ObjectiveSettings,
}

/// What the output does not hold.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TwinSettings {
    /// Item 2 of the deck's ROCK keyword. Left out, it is read from the deck or inferred from the run.
    pub rock_compressibility: Option<f64>,
    /// Item 1 of the deck's ROCK keyword, which is found in the same ways.
    pub rock_reference_pressure: Option<f64>,
    /// The polymer in all injected water, if the summary has no WCIR.
    pub injected_concentration: Option<f64>,
    /// Where the relative permeabilities come from.
    pub relative_permeability: RelativePermeability,
    /// The time marching.
    pub scheme: Marching,
    /// Cuts each of the simulator's ministeps into this many equal steps.
    pub substeps: Option<usize>,
    /// How linear systems are solved.
    pub linear_solver: LinearSolver,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LinearSolver {
    /// By the grid's size.
    #[default]
    Auto,
    /// Sparse LU.
    Direct,
    /// GMRES with a pressure preconditioner.
    Iterative,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum RelativePermeability {
    /// The output's tables, times the mobility factors.
    #[default]
    Tables,
    /// From the run alone.
    Infer,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Marching {
    /// Try the other two, and keep the one that fits.
    #[default]
    Auto,
    /// Backward Euler.
    FullyImplicit,
    /// Implicit in pressure, with mobilities and capillary pressure from the start of the step.
    Impes,
}

/// What the gradient is taken by.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ControlSettings {
    /// Each well's and each group's rate target in each report step, named WELL/STEP and GROUP/STEP.
    pub rates: bool,
    /// The injected polymer, named WELL/concentration/STEP.
    pub concentrations: bool,
    /// Bottom-hole pressure targets and limits, named WELL/bhp/STEP.
    pub bhps: bool,
    /// Tubing-head pressure targets and limits, named WELL/thp/STEP. Left out, it follows `bhps`.
    pub thps: Option<bool>,
    /// Multipliers on each active cell, named MULTPV/I/J/K, MULTX/I/J/K, MULTY/I/J/K and MULTZ/I/J/K.
    pub rock: bool,
}

impl Default for ControlSettings {
    fn default() -> Self {
        Self { rates: true, concentrations: false, bhps: false, thps: None, rock: false }
    }
}

/// What the gradient is taken of.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ObjectiveSettings {
    /// The objective.
    pub kind: ObjectiveKind,
    /// For `npv`: the income from a unit of oil.
    pub oil_price: Option<f64>,
    /// For `npv`: the income from a unit of gas.
    pub gas_price: f64,
    /// For `npv`: the cost of a unit of injected gas.
    pub gas_injection_cost: f64,
    /// For `npv`: the cost of a unit of produced water.
    pub water_cost: f64,
    /// For `npv`: the cost of a unit of injected water.
    pub injection_cost: f64,
    /// For `npv`: the cost of a unit mass of injected polymer.
    pub polymer_cost: f64,
    /// For `npv`: the discount a year, such as 0.1.
    pub discount_rate: f64,
    /// For `history-mismatch`: the error of a measured oil rate. Left out, 5% of the largest of oil or water.
    pub oil_error: Option<f64>,
    /// The same for water.
    pub water_error: Option<f64>,
    /// The same for gas. Left out, 5% of the largest.
    pub gas_error: Option<f64>,
    /// The same for a bottom-hole pressure. Left out, 1% of the largest.
    pub bhp_error: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ObjectiveKind {
    /// FOIP at the last report.
    #[default]
    OilInPlace,
    /// FOPT at the last report.
    OilProduced,
    /// FWPT at the last report.
    WaterProduced,
    /// FGPT at the last report.
    GasProduced,
    /// The net present value.
    Npv,
    /// The sum of the squared gaps to the wells' measured rates and pressures, each over its error.
    HistoryMismatch,
}
