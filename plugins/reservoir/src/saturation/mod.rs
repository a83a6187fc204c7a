//! Relative permeabilities and capillary pressures: tables by region, scaled in each cell, with hysteresis.

mod curve;
mod end_points;

pub use curve::Kind;
use curve::{Curve, Scaling, Tables};
use end_points::EndPoints;
use graytwin_sdk::abi::reservoir::{self, OilModel, Phase, Quantity};
use graytwin_sdk::abi::{Reservoir, SaturationTables};
use graytwin_sdk::{Real, Result, Solution};

use crate::fluids::{GAS, OIL, WATER};
use crate::grid::regions;
use crate::scheme::{Method, is_killough, wets_by_imbibition};

/// The usual parameter of Killough's trapped saturation.
const TRAPPING: f64 = 0.1;
/// With less water and gas than this, the mean that they weight is taken evenly.
const LEAST_WEIGHT: f64 = 1e-5;

/// Drainage or imbibition.
#[derive(Clone, Default)]
struct Process {
    /// For each cell.
    regions: Vec<usize>,
    /// For each cell; empty if nothing is scaled.
    scaled: Vec<(EndPoints, [Scaling; 6])>,
}

#[derive(Clone)]
pub struct SaturationFunctions {
    tables: Vec<(Tables, EndPoints)>,
    drainage: Process,
    imbibition: Process,
    has: [bool; 3],
    trapping: f64,
}

fn by_own_saturation(tables: &SaturationTables) -> (Tables, EndPoints) {
    let SaturationTables { water, oil, gas, oil_beside_gas, capillary_pressure, gas_capillary_pressure, .. } =
        tables.clone();
    let oil = oil.iter().rev().map(|&[water, value]| [1.0 - water, value]).collect();
    let tables = [water, oil, gas, oil_beside_gas, capillary_pressure, gas_capillary_pressure];
    let points = EndPoints::of_tables(&tables);
    (tables, points)
}

impl SaturationFunctions {
    pub fn new(solution: &Solution, run: &Reservoir) -> Result<Self> {
        let mut tables: Vec<_> = run.saturation_tables.iter().map(by_own_saturation).collect();
        let has_tables = !tables.is_empty();
        tables.extend((!has_tables).then(Default::default));
        let process = |numbers: Quantity, is_imbibition: bool| -> Result<Process> {
            let given = run.scaled_end_points.as_ref().map(|both| &both[usize::from(is_imbibition)]);
            let regions = if has_tables {
                regions(solution, run, numbers, tables.len())?
            } else {
                vec![0; solution.mesh.cells()]
            };
            let scale = |(cell, &region): (usize, &usize)| {
                let points = tables[region].1.of_cell(given, cell);
                (points, points.scalings(&tables[region].1, run.end_points == reservoir::EndPoints::ThreePoint))
            };
            let is_scaled = run.end_points != reservoir::EndPoints::Unscaled;
            Ok(Process { scaled: regions.iter().enumerate().filter(|_| is_scaled).map(scale).collect(), regions })
        };
        Ok(Self {
            drainage: process(Quantity::DrainageRegion, false)?,
            imbibition: if run.hysteresis.is_some() {
                process(Quantity::ImbibitionRegion, true)?
            } else {
                Process::default()
            },
            has: [Phase::Oil, Phase::Water, Phase::Gas].map(|phase| run.has(phase)),
            trapping: run.hysteresis.as_ref().and_then(|hysteresis| hysteresis.trapping).unwrap_or(TRAPPING),
            tables,
        })
    }

    pub fn region(&self, cell: usize) -> usize {
        self.drainage.regions[cell]
    }

    #[inline(always)]
    fn curve<'a>(&'a self, process: &'a Process, kind: Kind, cell: usize) -> Curve<'a> {
        let scaling = process.scaled.get(cell).map(|(_, scalings)| &scalings[kind as usize]);
        Curve { rows: &self.tables[process.regions[cell]].0[kind as usize], scaling }
    }

    fn points<'a>(&'a self, process: &'a Process, cell: usize) -> &'a EndPoints {
        process.scaled.get(cell).map_or(&self.tables[process.regions[cell]].1, |(points, _)| points)
    }

    /// On drainage.
    #[inline(always)]
    pub fn at<T: Real>(&self, kind: Kind, cell: usize, saturation: T) -> T {
        self.curve(&self.drainage, kind, cell).at(saturation)
    }

    pub fn critical_water(&self, cell: usize) -> f64 {
        self.points(&self.drainage, cell).swcr
    }

    /// Oil beside water, or gas, on the scanning curve that leaves drainage at the saturation `peak`.
    fn scanning<T: Real>(&self, kind: Kind, cell: usize, saturation: T, peak: T, is_killough: bool) -> T {
        let (drainage, imbibition) = (self.curve(&self.drainage, kind, cell), self.curve(&self.imbibition, kind, cell));
        if !is_killough {
            return imbibition.at(saturation - peak + imbibition.inverse(drainage.at(peak)));
        }
        let (points, imbibed) = (self.points(&self.drainage, cell), self.points(&self.imbibition, cell));
        let (critical, trapped_most, most) = match kind {
            Kind::Gas => (points.sgcr, imbibed.sgcr + imbibed.swl - points.swl, points.sgu),
            _ => (points.sowcr, imbibed.sowcr, 1.0 - points.swl - points.sgl),
        };
        if peak.value() <= critical {
            return T::zero();
        }
        let land = 1.0 / (trapped_most - critical + 1e-12) - 1.0 / (most - critical);
        let trapped = (peak - critical) / ((-peak + most) * self.trapping + (peak - critical) * land + 1.0) + critical;
        let normalized = (saturation - trapped) / (peak - trapped) * (most - trapped_most) + trapped_most;
        imbibition.at(normalized) * drainage.at(peak) / drainage.at(most)
    }

    /// `peaks` are the most oil and the most gas that the cell has held, if they matter.
    #[inline(always)]
    pub fn permeabilities<T: Real>(
        &self,
        cell: usize,
        saturations: &[T; 3],
        peaks: Option<[T; 2]>,
        method: &Method,
    ) -> [T; 3] {
        if self.has == [true, true, false] && peaks.is_none() {
            return [
                self.at(Kind::OilBesideWater, cell, saturations[OIL]),
                self.at(Kind::Water, cell, saturations[WATER]),
                T::zero(),
            ];
        }
        self.in_general(cell, saturations, peaks, method)
    }

    fn in_general<T: Real>(&self, cell: usize, saturations: &[T; 3], peaks: Option<[T; 2]>, method: &Method) -> [T; 3] {
        if self.has.iter().filter(|&&has| has).count() == 1 {
            return self.has.map(|has| T::from(f64::from(has)));
        }
        let hysteresis = method.hysteresis.filter(|_| peaks.is_some());
        let non_wetting =
            |kind: Kind, saturation: T| match (peaks.map(|peaks| peaks[usize::from(kind == Kind::Gas)]), hysteresis) {
                (Some(peak), Some(model)) if saturation.value() < peak.value() => {
                    self.scanning(kind, cell, saturation, peak, is_killough(model))
                }
                _ => self.at(kind, cell, saturation),
            };
        let process = if hysteresis.is_some_and(wets_by_imbibition) { &self.imbibition } else { &self.drainage };
        let wetting = |kind: Kind, saturation: T| self.curve(process, kind, cell).at(saturation);
        let (water, gas) = (wetting(Kind::Water, saturations[WATER]), non_wetting(Kind::Gas, saturations[GAS]));
        let connate = self.points(&self.drainage, cell).swl;
        let (mobile_water, free_gas) = ((saturations[WATER] - connate).max(T::zero()), saturations[GAS]);
        let oil = match (self.has, method.oil) {
            ([false, ..], _) => T::zero(),
            ([_, false, _], _) => wetting(Kind::OilBesideGas, saturations[OIL]),
            ([_, _, false], _) => non_wetting(Kind::OilBesideWater, saturations[OIL]),
            (_, OilModel::Stone1 | OilModel::Stone2) => {
                let beside_water = non_wetting(Kind::OilBesideWater, -saturations[WATER] + 1.0);
                let beside_gas = wetting(Kind::OilBesideGas, -free_gas + (1.0 - connate));
                let top = self.at(Kind::OilBesideWater, cell, 1.0 - connate);
                let (wet, gassy) = (mobile_water / (1.0 - connate), free_gas / (1.0 - connate));
                let value = match method.oil {
                    OilModel::Stone2 => ((beside_water / top + water) * (beside_gas / top + gas) - water - gas) * top,
                    _ if wet.value() >= 1.0 || gassy.value() >= 1.0 => beside_water * beside_gas / top,
                    _ => (-wet - gassy + 1.0) / ((-wet + 1.0) * (-gassy + 1.0)) * beside_water * beside_gas / top,
                };
                value.max(T::zero())
            }
            _ => {
                let (weights, oil) = (mobile_water + free_gas, -mobile_water - free_gas + (1.0 - connate));
                let (beside_water, beside_gas) =
                    (non_wetting(Kind::OilBesideWater, oil), wetting(Kind::OilBesideGas, oil));
                let (even, trust) =
                    ((beside_water + beside_gas) * 0.5, crate::table::ramp(weights * (2.0 / LEAST_WEIGHT) - 1.0));
                match trust.value() > 0.0 {
                    true => even + ((mobile_water * beside_water + free_gas * beside_gas) / weights - even) * trust,
                    false => even,
                }
            }
        };
        [oil, water, gas]
    }
}
