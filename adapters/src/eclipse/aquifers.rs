//! The aquifers of the restarts. Numerical ones are cells of the grid.

use graytwin_abi::reservoir::{Aquifer, features};
use graytwin_abi::{Result, Stake};

use super::deck::Deck;
use super::grid::Grid;
use super::records::count;
use super::remarks::Remarks;
use super::restart::Step;

/// The items of INTEHEAD with the strides of IAAQ, SAAQ, XAAQ, ICAQ and SCAQ.
const STRIDES: [usize; 5] = [42, 43, 44, 45, 46];
/// Those of IAQN and RAQN.
const NUMERICAL_STRIDES: [usize; 2] = [223, 224];
/// The least strides that are of use.
const NEEDED: [usize; 5] = [11, 6, 10, 3, 1];

/// The simulators' built-in table: van Everdingen and Hurst's pressure for an infinite aquifer, by dimensionless time.
#[rustfmt::skip]
const INFINITE: [[f64; 2]; 51] = [
    [0.01, 0.112], [0.05, 0.229], [0.1, 0.315], [0.15, 0.376], [0.2, 0.424], [0.25, 0.469], [0.3, 0.503], [0.4, 0.564],
    [0.5, 0.616], [0.6, 0.659], [0.7, 0.702], [0.8, 0.735], [0.9, 0.772], [1.0, 0.802], [1.5, 0.927], [2.0, 1.02],
    [2.5, 1.101], [3.0, 1.169], [4.0, 1.275], [5.0, 1.362], [6.0, 1.436], [7.0, 1.5], [8.0, 1.556], [9.0, 1.604],
    [10.0, 1.651], [15.0, 1.829], [20.0, 1.96], [25.0, 2.067], [30.0, 2.147], [40.0, 2.282], [50.0, 2.388],
    [60.0, 2.476], [70.0, 2.55], [80.0, 2.615], [90.0, 2.672], [100.0, 2.723], [150.0, 2.921], [200.0, 3.064],
    [250.0, 3.173], [300.0, 3.263], [400.0, 3.406], [500.0, 3.516], [600.0, 3.608], [700.0, 3.684], [800.0, 3.75],
    [900.0, 3.809], [1000.0, 3.86], [2000.0, 4.1801], [5000.0, 4.635], [8000.0, 4.8732], [10000.0, 4.9815],
];

/// Gives the cells of numerical aquifers the depth of AQUNUM. The INIT file has that of their place in the grid.
pub fn place_numerical(steps: &[Step], grid: &mut Grid) -> Result<()> {
    let Some(last) = steps.last().filter(|last| last.arrays.has("IAQN")) else { return Ok(()) };
    let [of_places, of_constants] = NUMERICAL_STRIDES.map(|at| count(&last.header, at));
    if of_places < 4 || of_constants < 5 {
        return Err(last.arrays.fault("IAQN does not have the strides that INTEHEAD should give it"));
    }
    let (places, constants) = (last.arrays.numbers("IAQN")?, last.arrays.finite("RAQN")?);
    for (place, constants) in places.chunks_exact(of_places).zip(constants.chunks_exact(of_constants)) {
        if let (Some(cell), Some(depths)) =
            (grid.cell_at([1, 2, 3].map(|at| count(place, at))), grid.arrays.get_mut("DEPTH"))
        {
            depths[cell] = constants[4];
        }
    }
    Ok(())
}

pub fn read(steps: &[Step], grid: &Grid, deck: &Deck, remarks: &mut Remarks) -> Result<Vec<Aquifer>> {
    let Some(last) = steps.last().filter(|last| last.arrays.has("IAAQ")) else { return Ok(Vec::new()) };
    let (arrays, strides) = (last.arrays, STRIDES.map(|at| count(&last.header, at)));
    if strides.iter().zip(NEEDED).any(|(&stride, needed)| stride < needed) {
        return Err(arrays.fault("IAAQ does not have the strides that INTEHEAD should give it"));
    }
    let (integers, constants) = (arrays.numbers("IAAQ")?, arrays.finite("SAAQ")?);
    let states = steps.iter().map(|step| step.arrays.finite("XAAQ")).collect::<Result<Vec<_>>>()?;
    // Each aquifer's array follows one that holds its number.
    let connections = |name: &str, number: usize| {
        for pair in arrays.entries.windows(2).filter(|pair| pair[1].name == name) {
            if count(&arrays.records.numbers(&pair[0])?, 0) == number {
                return arrays.records.numbers(&pair[1]);
            }
        }
        Ok(Vec::new())
    };
    let mut aquifers = Vec::new();
    for (at, (integers, constants)) in
        integers.chunks_exact(strides[0]).zip(constants.chunks_exact(strides[1])).enumerate()
    {
        let state = |frame: usize, item: usize| states[frame].get(at * strides[2] + item).copied().unwrap_or(0.0);
        let (places, shares) = (connections("ICAQ", at + 1)?, connections("SCAQ", at + 1)?);
        let listed = places.chunks_exact(strides[3]).zip(shares.chunks_exact(strides[4])).take(count(integers, 0));
        let mut aquifer = Aquifer::default();
        aquifer.cells = listed
            .filter_map(|(place, share)| Some((grid.cell_at([0, 1, 2].map(|axis| count(place, axis)))?, share[0])))
            .collect();
        if aquifer.cells.is_empty() {
            continue;
        }
        (aquifer.initial_pressure, aquifer.depth) = (constants[4], constants[5]);
        aquifer.pvt_region = count(integers, 1).saturating_sub(1);
        aquifer.influx = (0..steps.len()).map(|frame| state(frame, 2)).collect();
        match count(integers, 10) {
            0 => (aquifer.time_constant, aquifer.capacity) = (constants[3], constants[0] * constants[1]),
            1 => {
                (aquifer.time_constant, aquifer.capacity) =
                    (1.0 / state(steps.len() - 1, 4), state(steps.len() - 1, 5));
                let table =
                    if count(integers, 9) <= 1 { Some(INFINITE.to_vec()) } else { deck.influence(count(integers, 9)) };
                aquifer.influence = table.unwrap_or_else(|| {
                    remarks.assume(
                        Stake::ShowsInFit,
                        format!("The AQUTAB of aquifer {} is drawn through its values at the restarts.", at + 1),
                        "Between them the aquifer may give more or less water than the simulator's.",
                        "Put the deck beside the output, or name it in data.deck.",
                    );
                    through((0..steps.len()).map(|frame| [state(frame, 8), state(frame, 9)]))
                });
            }
            _ => remarks.lacks("an aquifer that is neither AQUFETP nor AQUCT"),
        }
        remarks.feature(features::AQUIFERS);
        aquifers.push(aquifer);
    }
    Ok(aquifers)
}

/// A table through those points that rise. It starts at the origin if they are too few to give a slope.
fn through(points: impl Iterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
    let mut table = vec![[0.0; 2]];
    for point in points {
        table.extend((point[0] > table[table.len() - 1][0]).then_some(point));
    }
    table.split_off(usize::from(table.len() > 2))
}
