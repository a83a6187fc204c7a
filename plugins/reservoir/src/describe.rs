//! The ranges and scales of a run's data, and the twin's description.

use graytwin_sdk::{Argument, ClosureSpec, Description, Field, Observed};

use crate::cell::{ReservoirModel, Scales};
use crate::closures::{Law, Ranges};
use crate::fluids::{Fluid, GAS};
use crate::frames::Data;
use crate::grid::Grid;

/// About so many states show a report where the data lies.
const SAMPLES: usize = 4000;
/// The closures' arguments, in the order of [`crate::frames::FIELDS`].
const ARGUMENTS: [&str; 4] = ["p", "S_w", "c", "S_g"];

pub fn ranges(data: &Data, cells: usize) -> Ranges {
    let [pressure, water, concentration, gas] = [0, 1, 2, 3].map(|at| {
        let states = (0..data.pressure.frames.len()).flat_map(|frame| (0..cells).map(move |cell| (frame, cell)));
        let mut argument = Argument::covering(ARGUMENTS[at], states.map(|(frame, cell)| data.at(frame, cell)[at]));
        argument.unit = data.fields()[at].map(|field| field.unit.clone()).unwrap_or_default();
        argument
    });
    Ranges { pressure, water, concentration, gas }
}

pub fn scales(data: &Data, ranges: &Ranges, grid: &Grid, fluid: &Fluid) -> Scales {
    let variation = |argument: &Argument| (argument.high - argument.low).max(1e-6 * argument.high.abs()).max(1e-30);
    let porosity =
        grid.cells.iter().map(|cell| cell.pore_volume / cell.bulk_volume).sum::<f64>() / grid.cells.len() as f64;
    let (p, high) = (0.5 * (ranges.pressure.low + ranges.pressure.high), ranges.pressure.high);
    let largest = |field: Option<&Field>, saturated: f64| {
        Some(field.map_or(0.0, |field| field.range().1).max(0.1 * saturated)).filter(|&most| most > 0.0).unwrap_or(1.0)
    };
    Scales {
        pressure: variation(&ranges.pressure),
        // Where water hardly moves, its error is no larger for that.
        saturation: variation(&ranges.water).max(0.5 * variation(&ranges.gas)).max(0.01),
        gas: variation(&ranges.gas).max(0.5 * variation(&ranges.water)).max(0.01),
        concentration: variation(&ranges.concentration),
        adsorption: 0.3 * porosity * ranges.concentration.high,
        rs: largest(data.rs, fluid.saturated_rs(high)),
        rv: largest(data.rv, fluid.saturated_rv(high)),
        volumes: [1.0, 1.0, 1.0 / fluid.plain(GAS, p).0],
    }
}

/// All but the controls, the objective, the remarks and the facts.
pub fn description(model: &ReservoirModel, data: &Data, ranges: &Ranges, strain: f64) -> Description {
    let (mut description, scales, cells) = (Description::default(), &model.scales, model.layout.cells);
    let observed = |name: &str, field: Option<&Field>, scale: f64| match field {
        Some(field) => Observed::rounded(name, field.precision, field.range().1.abs(), scale),
        None => Observed::new(name, 0.0),
    };
    let pressure = |name: &str| observed(name, Some(data.pressure), scales.pressure);
    description.observed = vec![pressure("pressure"), observed("saturation", data.water, scales.saturation)];
    let gas = model.layout.has_gas.then(|| Observed::rounded("gas", data.pressure.precision, 1.0, scales.gas));
    let polymer = data.polymer.map(|field| observed("concentration", Some(field), scales.concentration));
    description.observed.extend(gas.into_iter().chain(polymer).chain([pressure("wells")]));
    description.closures = model.laws.specs(ranges, scales.adsorption, strain);
    if model.laws.has_polymer && model.polymer.is_none() {
        // An isotherm that falls gives a cell a negative capacity for polymer, and its steps then have no solution.
        description.closures[model.laws.index(Law::Adsorption)].arguments[0].monotone = 1;
    }
    let states = data.pressure.frames.len() * cells;
    let samples = |spec: &ClosureSpec| {
        let column = |argument: &Argument| ARGUMENTS.iter().position(|name| *name == argument.name);
        let columns: Vec<usize> = spec.arguments.iter().filter_map(column).collect();
        let chosen = (0..states).step_by((states / SAMPLES) | 1).map(|state| data.at(state / cells, state % cells));
        chosen.flat_map(|values| columns.iter().map(move |&at| values[at])).collect()
    };
    description.samples = description.closures.iter().map(samples).collect();
    description.intervals = data.pressure.frames.len() - 1;
    // Stated laws are a better start than a fit that takes each interval for one step.
    description.has_start = model.has_unknown_law();
    description
}

/// The misfit below which training stops.
pub fn noise_floor(model: &ReservoirModel, has_deck: bool, iterates: bool) -> f64 {
    match (model.has_unknown_law(), has_deck, iterates) {
        // Tables with kinks could be followed further, but the simulator's own gradient is no better defined than this gives.
        (true, ..) => 1.5e-5,
        // With no deck, a larger misfit may be a law that the output does not show.
        (false, false, _) => 1e-4,
        // Less than a simulator's default tolerances leave would only bend the stated laws toward its errors.
        (false, true, false) => 3e-3,
        // A misfit comes from wells or from what the twin lacks. Factors on the mobilities mend little of it, and each
        // of their tangents costs a solve.
        (false, true, true) => 0.1,
    }
}
