//! The bottom-hole pressure that a VFP table gives.

use graytwin_sdk::Real;
use graytwin_sdk::abi::reservoir::LiftTable;

use crate::fluids::dot;

pub fn is_sound(table: &LiftTable) -> bool {
    let size = table.axes.iter().try_fold(1_usize, |size, axis| size.checked_mul(axis.len()));
    size == Some(table.pressures.len())
        && size != Some(0)
        && table.axes.iter().all(|axis| axis.is_sorted_by(|a, b| a < b))
}

/// `rates` are positive in the well's own direction.
pub fn pressure<T: Real>(table: &LiftTable, rates: [T; 3], thp: T, lift: f64) -> T {
    let weighted = |weights: [f64; 3]| dot(weights.map(T::from), rates).max(T::zero());
    let fraction = |[above, below]: [[f64; 3]; 2]| weighted(above) / weighted(below).max(T::from(1e-12));
    let point =
        [weighted(table.flow), thp, fraction(table.water_fraction), fraction(table.gas_fraction), T::from(lift)];
    interpolated(&table.axes, &point, &table.pressures)
}

/// Linear along each axis, and continued beyond its ends. The first axis runs fastest.
fn interpolated<T: Real>(axes: &[Vec<f64>], point: &[T], values: &[f64]) -> T {
    let Some((axis, inner)) = axes.split_last() else { return T::from(values[0]) };
    let (x, stride) = (point[inner.len()], values.len() / axis.len());
    let slice = |at: usize| interpolated(inner, point, &values[at * stride..][..stride]);
    if axis.len() == 1 {
        return slice(0);
    }
    let below = axis.partition_point(|&node| node < x.value()).clamp(1, axis.len() - 1) - 1;
    let low = slice(below);
    low + (slice(below + 1) - low) * ((x - axis[below]) / (axis[below + 1] - axis[below]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_read_by_rate_pressure_and_water_cut() {
        let mut table = LiftTable::default();
        (table.flow, table.water_fraction) = ([1.0, 1.0, 0.0], [[0.0, 1.0, 0.0], [1.0, 1.0, 0.0]]);
        table.axes = [vec![0.0, 100.0], vec![10.0, 20.0], vec![0.0, 1.0], vec![0.0], vec![0.0]];
        table.pressures = vec![100.0, 110.0, 120.0, 130.0, 140.0, 150.0, 160.0, 170.0];
        assert!(is_sound(&table) && (pressure(&table, [150.0, 50.0, 0.0], 15.0, 0.0) - 140.0).abs() < 1e-12);
    }
}
