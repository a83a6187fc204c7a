//! Fetkovich's and Carter and Tracy's aquifers.

use graytwin_sdk::Real;
use graytwin_sdk::abi::reservoir;

use crate::fluids::{Fluid, WATER};
use crate::grid::Grid;
use crate::table::value_and_slope;

pub struct Link {
    pub cell: usize,
    pub share: f64,
    /// The aquifer's first pressure, at the cell's depth.
    pub pressure: f64,
}

pub struct Aquifer {
    pub links: Vec<Link>,
    time_constant: f64,
    capacity: f64,
    influence: Vec<[f64; 2]>,
}

impl Aquifer {
    /// `None` if it does not fit the grid, or its constants are not positive.
    pub fn new(of_run: &reservoir::Aquifer, fluids: &[Fluid], grid: &Grid, gravity: f64) -> Option<Self> {
        let fluid = fluids.get(of_run.pvt_region)?;
        let weight = gravity * fluid.surface_densities[WATER] * fluid.plain(WATER, of_run.initial_pressure).0;
        let link = |&(cell, share): &(usize, f64)| {
            Some(Link {
                cell,
                share,
                pressure: of_run.initial_pressure + weight * (grid.cells.get(cell)?.depth - of_run.depth),
            })
        };
        let (time_constant, capacity) = (of_run.time_constant, of_run.capacity);
        let links = of_run.cells.iter().map(link).collect::<Option<_>>()?;
        let is_sound = [time_constant, capacity].iter().all(|value| value.is_finite() && *value > 0.0);
        is_sound.then(|| Self { links, time_constant, capacity, influence: of_run.influence.clone() })
    }

    /// The rate of water into a cell at the water pressure `p`, in the step from `start`, before which the aquifer had
    /// given `influx`.
    pub fn rate<T: Real>(&self, link: &Link, p: T, influx: T, start: f64, length: f64) -> T {
        let most_influx = (-p + link.pressure) * self.capacity;
        if self.influence.is_empty() {
            return (most_influx - influx) * (link.share * -(-length / self.time_constant).exp_m1() / length);
        }
        let (pressure, slope) = value_and_slope(&self.influence, 1, (start + length) / self.time_constant);
        (most_influx - influx * slope) * (link.share / (self.time_constant * pressure - start * slope))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_a_fixed_pressure_fetkovichs_influx_does_not_depend_on_the_steps() {
        let link = Link { cell: 0, share: 1.0, pressure: 200.0 };
        let aquifer = Aquifer { links: Vec::new(), time_constant: 30.0, capacity: 50.0, influence: Vec::new() };
        let influx = [10.0, 5.0, 15.0]
            .iter()
            .fold(0.0, |influx, &length| influx + length * aquifer.rate(&link, 190.0, influx, 0.0, length));
        assert!((influx - 500.0 * (1.0 - (-1f64).exp())).abs() < 1e-10);
    }
}
