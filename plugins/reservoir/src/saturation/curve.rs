//! One saturation function, scaled to a cell's end points.

use graytwin_sdk::Real;

use crate::table::tabulated;

/// The four relative permeabilities and the two capillary pressures.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Water,
    OilBesideWater,
    Gas,
    OilBesideGas,
    WaterPressure,
    GasPressure,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::Water, Self::OilBesideWater, Self::Gas, Self::OilBesideGas, Self::WaterPressure, Self::GasPressure];
}

/// For each [`Kind`], by the saturation of its own phase.
pub type Tables = [Vec<[f64; 2]>; 6];

/// Three saturations of a curve, rising, and its values at the middle one and at its top.
#[derive(Clone, Copy, PartialEq)]
pub struct Points {
    pub saturations: [f64; 3],
    /// `None` in a cell whose curve is only stretched to its top.
    pub middle_value: Option<f64>,
    pub top_value: f64,
}

/// Takes a table with the points `table` to the points `cell`.
#[derive(Clone, Copy)]
pub struct Scaling {
    pub table: Points,
    pub cell: Points,
    pub uses_middle: bool,
}

/// [`Curve::inverse`] of a table as it stands.
fn inverted<T: Real>(rows: &[[f64; 2]], value: T) -> T {
    let top = rows.last().map_or(0.0, |last| last[1]);
    let upper = rows.partition_point(|row| row[1] <= value.value() && row[1] < top);
    match rows.get(upper.wrapping_sub(1)).zip(rows.get(upper)) {
        Some((below, above)) if above[1] > below[1] => {
            (value.min(T::from(top)) - below[1]) * ((above[0] - below[0]) / (above[1] - below[1])) + below[0]
        }
        _ => T::zero(),
    }
}

fn ratio(to: f64, from: f64) -> f64 {
    if from == 0.0 { 1.0 } else { to / from }
}

impl Scaling {
    fn inward<T: Real>(&self, saturation: T) -> T {
        let (from, to, x) = (self.cell.saturations, self.table.saturations, saturation.value());
        let along = |low: usize, high: usize| {
            let mapped =
                (saturation - from[low]) * ((to[high] - to[low]).max(0.0) / (from[high] - from[low])) + to[low];
            mapped.min(T::from(to[high]))
        };
        match self.uses_middle {
            _ if x <= from[0] => T::from(to[0]),
            _ if x >= from[2] => T::from(to[2]),
            true if x < from[1] => along(0, 1),
            true => along(1, 2),
            false => along(0, 2),
        }
    }

    fn value<T: Real>(&self, rows: &[[f64; 2]], saturation: T) -> T {
        let (value, Self { table, cell, .. }) = (tabulated(rows, self.inward(saturation)), self);
        let (Some(middle), Some(of_table)) = (cell.middle_value, table.middle_value) else {
            return value * ratio(cell.top_value, table.top_value);
        };
        let (at, top) = (cell.saturations[1].min(cell.saturations[2]), cell.saturations[2]);
        let share = match saturation.value() > at {
            false => return value * ratio(middle, of_table),
            true if table.top_value > of_table => (value - of_table) / (table.top_value - of_table),
            true if at < top => (saturation - at) / (top - at),
            true => T::from(1.0),
        };
        share * (cell.top_value - middle) + middle
    }

    /// As [`Curve::inverse`]: it undoes [`Self::value`] stage by stage.
    fn inverse<T: Real>(&self, rows: &[[f64; 2]], value: T) -> T {
        let Self { table, cell, .. } = self;
        let (value, from, to) = (value.min(T::from(cell.top_value)), cell.saturations, table.saturations);
        let of_table = match cell.middle_value.zip(table.middle_value) {
            None => value * ratio(table.top_value, cell.top_value),
            Some((middle, of_table)) if value.value() <= middle => value * ratio(of_table, middle),
            Some((middle, of_table)) => {
                let (share, at) = ((value - middle) / (cell.top_value - middle), from[1].min(from[2]));
                if table.top_value <= of_table {
                    return share * (from[2] - at) + at;
                }
                share * (table.top_value - of_table) + of_table
            }
        };
        let x = inverted(rows, of_table);
        let along = |low: usize, high: usize| match to[high] > to[low] {
            true => (x - to[low]) * ((from[high] - from[low]) / (to[high] - to[low])) + from[low],
            false => T::from(from[low]),
        };
        let saturation = match self.uses_middle {
            true if x.value() < to[1] => along(0, 1),
            true => along(1, 2),
            false => along(0, 2),
        };
        saturation.max(T::from(from[0])).min(T::from(from[2]))
    }
}

/// A table as one cell has it.
#[derive(Clone, Copy)]
pub struct Curve<'a> {
    pub rows: &'a [[f64; 2]],
    pub scaling: Option<&'a Scaling>,
}

impl Curve<'_> {
    #[inline(always)]
    pub fn at<T: Real>(self, saturation: T) -> T {
        match self.scaling {
            None => tabulated(self.rows, saturation),
            Some(scaling) => scaling.value(self.rows, saturation),
        }
    }

    /// The greatest saturation at which a rising curve is at most `value`, or the least at which it has its top.
    pub fn inverse<T: Real>(self, value: T) -> T {
        match self.scaling {
            None => inverted(self.rows, value),
            Some(scaling) => scaling.inverse(self.rows, value),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inverse_is_the_last_saturation_with_a_value_however_the_curve_is_scaled() {
        let rows = [[0.1, 0.0], [0.2, 0.0], [0.45, 0.1], [0.7, 0.4], [0.8, 0.9], [1.0, 0.9]];
        let table = Points { saturations: [0.2, 0.7, 1.0], middle_value: Some(0.4), top_value: 0.9 };
        let scaled = |middle_value, uses_middle| {
            Some(Scaling {
                table,
                cell: Points { saturations: [0.3, 0.6, 0.9], middle_value, top_value: 0.8 },
                uses_middle,
            })
        };
        for scaling in [None, scaled(None, false), scaled(None, true), scaled(Some(0.25), true)] {
            let curve = Curve { rows: &rows, scaling: scaling.as_ref() };
            for value in [0.0, 0.03, 0.2, 0.5, 0.79, 1.0] {
                let (found, wanted) = (curve.inverse(value), value.min(curve.at(1.0)));
                let beside = curve.at(found + if value < 1.0 { 1e-6 } else { -1e-6 });
                assert!((curve.at(found) - wanted).abs() < 1e-12 && (beside - wanted).abs() > 1e-9, "{value} {found}");
            }
        }
    }

    #[test]
    fn a_scaled_curve_passes_through_the_cells_points_and_can_be_inverted() {
        let rows = [[0.2, 0.0], [0.7, 0.4], [1.0, 1.0]];
        let table = Points { saturations: [0.2, 0.7, 1.0], middle_value: Some(0.4), top_value: 1.0 };
        let cell = Points { saturations: [0.3, 0.6, 0.9], middle_value: Some(0.2), top_value: 0.8 };
        let scaling = Scaling { table, cell, uses_middle: true };
        let curve = Curve { rows: &rows, scaling: Some(&scaling) };
        for (saturation, value) in [(0.3, 0.0), (0.45, 0.1), (0.6, 0.2), (0.75, 0.5), (0.9, 0.8)] {
            assert!((curve.at(saturation) - value).abs() < 1e-12 && (curve.inverse(value) - saturation).abs() < 1e-12);
        }
    }
}
