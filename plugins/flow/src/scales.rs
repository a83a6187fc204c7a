//! The size of each equation's terms in the data, by which its residual is divided.

use graytwin_sdk::{Argument, Error, Result};

use crate::boundaries::VelocityRule;
use crate::equations::Flow;
use crate::gas::{Data, Quantity};
use crate::turbulence::Balance;

/// The sizes of a gas's stress, mass flux and enthalpy. `viscous` is the greatest viscosity over a cell's height.
fn of_gas(data: &Data, speed: f64, viscous: f64) -> [f64; 3] {
    let [energy, density, pressure, temperature, enthalpy] = Quantity::ALL.map(|quantity| {
        data.argument(quantity)
            .map_or((0.0, 0.0), |range| (range.high - range.low, range.high.abs().max(range.low.abs())))
    });
    let stress = (density.1 * speed * speed).max(viscous * speed).max(1e-3 * pressure.1);
    let heat = enthalpy.0 + 1e3 * temperature.0 + temperature.1 + 1e-3 * energy.1 / density.1 + speed * speed;
    [stress, density.1 * speed, heat]
}

/// In the order of the state. `speed` is the greatest.
pub fn of(flow: &Flow<'_, f64>, speed: f64) -> Result<Vec<f64>> {
    let (problem, geometry) = (flow.problem, &flow.operators.geometry);
    let (mesh, width, dimensions) = (&problem.mesh, problem.width(), problem.mesh.dimensions);
    let (mut exchanges, mut sizes) = (vec![0.0; mesh.cells], vec![0.0; mesh.cells]);
    for (face, shape) in geometry.faces.iter().enumerate() {
        let viscosity = flow.viscosity[mesh.owner[face]].max(flow.viscosity[mesh.beyond(face)]);
        // The sides of a wedge are large and near, and next to nothing crosses them.
        if matches!(
            face.checked_sub(mesh.neighbour.len()).map(|at| problem.boundaries.velocity[at]),
            Some(VelocityRule::Wedge(_))
        ) {
            continue;
        }
        for &cell in [mesh.owner.get(face), mesh.neighbour.get(face)].into_iter().flatten() {
            exchanges[cell] += 0.5 * flow.flux[face].abs() + viscosity * shape.size * shape.inverse_distance;
            sizes[cell] += 0.25 * shape.size;
        }
    }
    let viscous =
        (0..mesh.cells).map(|cell| flow.viscosity[cell] * sizes[cell] / geometry.volumes[cell]).fold(0.0, f64::max);
    let gas = problem.gas.as_ref().map(|gas| of_gas(&gas.data, speed, viscous));
    let mass_flux = gas.map_or(problem.density * speed, |[_, mass_flux, _]| mass_flux);
    let (balances, mut scales) = (flow.turbulence(), vec![1.0; width * mesh.cells]);
    let floors: Vec<f64> =
        flow.fields.iter().map(|field| 1e-6 * field.values.iter().sum::<f64>() / mesh.cells as f64).collect();
    for (cell, row) in scales.chunks_exact_mut(width).enumerate() {
        row[..dimensions].fill(speed * (exchanges[cell] + 0.01 * problem.density * speed * sizes[cell]));
        row[dimensions] = mass_flux * sizes[cell];
        if let Some([stress, _, heat]) = gas {
            row[..dimensions].fill(stress * sizes[cell]);
            row[dimensions + 1] = row[dimensions] * heat;
        }
        for (at, field) in flow.fields.iter().enumerate() {
            let rate = match balances[at][cell] {
                Balance::Transported(_, sink) => {
                    sink.abs() + exchanges[cell] / (flow.density[cell] * geometry.volumes[cell])
                }
                Balance::Set(_) => 1.0,
            };
            row[problem.first_field() + at] = rate * field.values[cell].max(floors[at]);
            row[problem.eddy_column()] = flow.viscosity[cell] / flow.density[cell];
        }
    }
    for (at, scalar) in (problem.first_scalar()..).zip(&flow.scalars) {
        let range = Argument::covering("", scalar.field.values.iter().copied());
        let spread = (range.high - range.low).max(1e-6 * range.high.abs()).max(1e-30);
        let mut passing = vec![0.0; mesh.cells];
        for (face, cell, _) in mesh.sides() {
            let shape = &geometry.faces[face];
            passing[cell] +=
                0.5 * flow.flux[face].abs() + scalar.diffusivity[cell] * shape.size * shape.inverse_distance;
        }
        let rows = scales.chunks_exact_mut(width).zip(passing).zip(&exchanges);
        rows.for_each(|((row, passing), exchange)| row[at] = spread * passing.max(1e-3 * exchange));
    }
    if let Some(at) = scales.iter().position(|scale| !scale.is_normal() || *scale < 0.0) {
        let cell = at / width;
        return Err(Error::data(format!(
            "the flow or its turbulence vanishes in cell {cell}; give the output of a finished run"
        )));
    }
    scales.extend(geometry.faces.iter().map(|face| mass_flux * face.size));
    Ok(scales)
}
