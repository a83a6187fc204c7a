//! Which side of its cells each face lies on, and what follows from that: the permeabilities' shares in it, and faults.

use std::collections::BTreeMap;

use graytwin_abi::Result;
use graytwin_abi::reservoir::Fault;

use super::deck::FaultBox;
use super::grid::Grid;
use super::records::Section;

/// The cells in all boxes of FAULTS, per cell of the grid. With more, the faults are left out.
const MOST_BOXED: usize = 100;

/// The axis that a face crosses, and its cells in the order of that axis.
fn side(grid: &Grid, [first, second]: [usize; 2]) -> Option<(usize, [usize; 2])> {
    let [from, to] = [first, second].map(|cell| grid.place(cell));
    // Across a fault the layer differs too.
    let axis = match [0, 1].map(|axis| from[axis].abs_diff(to[axis])) {
        [1, 0] => 0,
        [0, 1] => 1,
        [0, 0] => 2,
        _ => return None,
    };
    Some((axis, if from[axis] < to[axis] { [first, second] } else { [second, first] }))
}

/// Adds the arrays AXIS and FIRST_RESISTANCE, if the INIT file has the cells' permeabilities and sizes.
pub fn add_arrays(grid: &mut Grid, init: Section) -> Result<()> {
    let net = grid.per_cell(init, "NTG")?;
    // A cell's resistance along each axis, but for the area that it shares with its neighbour.
    let mut resistances = Vec::new();
    for (axis, name) in ["X", "Y", "Z"].into_iter().enumerate() {
        let found = [format!("D{name}"), format!("PERM{name}")].map(|name| grid.per_cell(init, &name).ok().flatten());
        let [Some(sizes), Some(permeabilities)] = found else { return Ok(()) };
        let share = |cell: usize| net.as_ref().filter(|_| axis < 2).map_or(1.0, |net| net[cell]);
        let resistance = |cell: usize| sizes[cell] / (permeabilities[cell] * share(cell)).max(1e-30);
        resistances.push((0..sizes.len()).map(resistance).collect::<Vec<f64>>());
    }
    let describe = |&face: &[usize; 2]| {
        let Some((axis, ordered)) = side(grid, face) else { return (0.0, 0.5) };
        let [first, second] = face.map(|cell| resistances[axis][cell]);
        let share = Some(first / (first + second)).filter(|share| (0.0..=1.0).contains(share));
        ((axis + 1) as f64 * if ordered == face { 1.0 } else { -1.0 }, share.unwrap_or(0.5))
    };
    let (axes, shares): (Vec<f64>, Vec<f64>) = grid.faces.iter().map(describe).unzip();
    grid.arrays.extend([("AXIS".into(), axes.into()), ("FIRST_RESISTANCE".into(), shares.into())]);
    Ok(())
}

pub fn faults(grid: &Grid, boxes: &[FaultBox]) -> Vec<Fault> {
    let spans =
        |one: &FaultBox| [0, 1, 2].map(|axis| one.corners[0][axis]..one.corners[1][axis].min(grid.shape[axis]) + 1);
    let boxed =
        boxes.iter().map(|one| spans(one).iter().map(|span| span.len()).product()).fold(0, usize::saturating_add);
    if boxes.is_empty() || boxed > MOST_BOXED * grid.shape.iter().product::<usize>() {
        return Vec::new();
    }
    let mut by_side = BTreeMap::<_, Vec<usize>>::new();
    for (at, (axis, [lower, upper])) in (0..).zip(&grid.faces).filter_map(|(at, &face)| Some((at, side(grid, face)?))) {
        by_side.entry((lower, axis, false)).or_default().push(at);
        by_side.entry((upper, axis, true)).or_default().push(at);
    }
    let mut named = BTreeMap::<&str, Vec<usize>>::new();
    for one in boxes {
        let ([is, js, ks], faces) = (spans(one), named.entry(&one.name).or_default());
        let columns = is.flat_map(|i| js.clone().map(move |j| [i, j]));
        for cell in columns.flat_map(|[i, j]| ks.clone().filter_map(move |k| grid.cell_at([i, j, k]))) {
            faces.extend(by_side.get(&(cell, one.axis, one.is_backward)).into_iter().flatten());
        }
    }
    let fault = |(name, mut faces): (&str, Vec<usize>)| {
        faces.sort_unstable();
        faces.dedup();
        let mut fault = Fault::default();
        (fault.name, fault.faces) = (name.into(), faces);
        fault
    };
    named.into_iter().map(fault).collect()
}
