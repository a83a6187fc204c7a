//! The end points of a region's tables and of a cell, and the scaling from one to the other.

use graytwin_sdk::abi::reservoir::EndPoint::{self, *};
use graytwin_sdk::abi::reservoir::ScaledEndPoints;

use super::curve::{Kind, Points, Scaling, Tables};
use crate::table::tabulated;

/// The saturations have their usual symbols, in the order of [`SATURATIONS`]. A value that is `None` is not scaled.
#[derive(Clone, Copy, Default)]
pub struct EndPoints {
    pub swl: f64,
    pub swcr: f64,
    swu: f64,
    pub sgl: f64,
    pub sgcr: f64,
    pub sgu: f64,
    pub sowcr: f64,
    sogcr: f64,
    /// For each [`Kind`].
    middle_values: [Option<f64>; 6],
    top_values: [f64; 6],
}

const SATURATIONS: [EndPoint; 8] = [
    ConnateWater,
    CriticalWater,
    MostWater,
    ConnateGas,
    CriticalGas,
    MostGas,
    CriticalOilBesideWater,
    CriticalOilBesideGas,
];
/// For each [`Kind`]. Capillary pressures have no middle value.
const MIDDLE_VALUES: [EndPoint; 4] = [WaterAtCriticalOil, OilAtCriticalWater, GasAtCriticalOil, OilAtCriticalGas];
const TOP_VALUES: [EndPoint; 6] = [
    WaterPermeability,
    OilPermeability,
    GasPermeability,
    OilPermeability,
    WaterCapillaryPressure,
    GasCapillaryPressure,
];

impl EndPoints {
    pub fn of_tables(tables: &Tables) -> Self {
        let first = |kind: Kind| tables[kind as usize].first().map_or(0.0, |row| row[0]);
        let last = |kind: Kind| tables[kind as usize].last().map_or(0.0, |row| row[0]);
        let critical = |kind: Kind| {
            tables[kind as usize].iter().take_while(|row| row[1] <= 0.0).last().map_or(first(kind), |row| row[0])
        };
        let mut points = Self {
            swl: first(Kind::Water),
            swcr: critical(Kind::Water),
            swu: last(Kind::Water),
            sgl: first(Kind::Gas),
            sgcr: critical(Kind::Gas),
            sgu: last(Kind::Gas),
            sowcr: critical(Kind::OilBesideWater),
            sogcr: critical(Kind::OilBesideGas),
            ..Self::default()
        };
        for (kind, rows) in Kind::ALL.into_iter().zip(tables) {
            let [low, middle, top] = points.saturations(kind);
            points.middle_values[kind as usize] = Some(tabulated(rows, middle));
            points.top_values[kind as usize] = tabulated(rows, if kind == Kind::WaterPressure { low } else { top });
        }
        points
    }

    /// The table's, except where the run scales them in this cell.
    pub fn of_cell(mut self, scaled: Option<&ScaledEndPoints>, cell: usize) -> Self {
        let array = |point: &EndPoint| scaled?.get(point);
        let given = |point: &EndPoint| *array(point)?.get(cell)?;
        let Self { swl, swcr, swu, sgl, sgcr, sgu, sowcr, sogcr, .. } = &mut self;
        for (point, value) in SATURATIONS.iter().zip([swl, swcr, swu, sgl, sgcr, sgu, sowcr, sogcr]) {
            *value = given(point).unwrap_or(*value);
        }
        for (at, top) in TOP_VALUES.iter().enumerate() {
            let middle = MIDDLE_VALUES.get(at).filter(|point| array(point).is_some());
            self.middle_values[at] = middle.and_then(|point| given(point).or(self.middle_values[at]));
            self.top_values[at] = given(top).unwrap_or(self.top_values[at]);
        }
        self
    }

    /// Each curve's are saturations of its own phase.
    fn saturations(&self, kind: Kind) -> [f64; 3] {
        let Self { swl, swcr, swu, sgl, sgcr, sgu, sowcr, sogcr, .. } = *self;
        match kind {
            Kind::Water => [swcr, 1.0 - sowcr - sgl, swu],
            Kind::OilBesideWater => [sowcr, 1.0 - swcr - sgl, 1.0 - swl - sgl],
            Kind::Gas => [sgcr, 1.0 - sogcr - swl, sgu],
            Kind::OilBesideGas => [sogcr, 1.0 - sgcr - swl, 1.0 - swl - sgl],
            Kind::WaterPressure => [swl, swu, swu],
            Kind::GasPressure => [sgl, sgu, sgu],
        }
    }

    /// For each [`Kind`], from a table with the end points `table` to these.
    pub fn scalings(&self, table: &Self, uses_middle: bool) -> [Scaling; 6] {
        let points = |of: &Self, kind: Kind| Points {
            saturations: of.saturations(kind),
            middle_value: of.middle_values[kind as usize],
            top_value: of.top_values[kind as usize],
        };
        Kind::ALL.map(|kind| Scaling { table: points(table, kind), cell: points(self, kind), uses_middle })
    }
}
