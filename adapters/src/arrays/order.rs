//! The order of an array's axes.

use std::path::Path;

use graytwin_abi::Result;

use crate::ReadOptions;
use crate::axis::Coordinate;
use crate::names::{self, COORDINATES};
use crate::source::{fault, unsettled};

/// Which of [`COORDINATES`] each axis of an array is: `data.axes`, or the only order that fits the lengths and what the
/// file has `stated` of the first axes.
pub fn find(
    shape: &[usize],
    stated: &[Option<usize>],
    coordinates: &[Option<Coordinate>; 4],
    options: &ReadOptions,
    path: &Path,
) -> Result<Vec<usize>> {
    let rank = shape.len();
    let length = |which: usize| match &coordinates[which] {
        Some(found) => Some(found.values.len()),
        None => Some(options.times.len()).filter(|&count| which == 0 && count > 2),
    };
    let fits = |order: &Vec<usize>| {
        // Positions are centres or, with one more, edges.
        let matches = |(&which, &cells): (&usize, &usize)| {
            length(which).is_none_or(|n| n == cells || (which > 0 && n == cells + 1))
        };
        order.iter().zip(stated).all(|(own, stated)| stated.is_none_or(|which| which == *own))
            && order.iter().zip(shape).all(matches)
    };
    let mut orders = names::axis_order(options, rank, path)?.map_or_else(|| permutations(rank), |given| vec![given]);
    orders.retain(fits);
    if orders.len() > 1 {
        let example = format!("{:?}", &COORDINATES[..rank]);
        let what =
            format!("the order of the axes of the shape {shape:?} is ambiguous. Set data.axes, such as {example}");
        return Err(unsettled("axes", path, what));
    }
    orders.pop().ok_or_else(|| {
        let known: Vec<_> =
            (0..rank).filter_map(|which| Some(format!("{} of {}", length(which)?, COORDINATES[which]))).collect();
        let cure = "A frame is missing or the arrays are of different runs: save them again, or correct data.axes";
        fault(path, format!("the shape {shape:?} does not fit the lengths {}. {cure}", known.join(" and ")))
    })
}

fn permutations(count: usize) -> Vec<Vec<usize>> {
    (0..count).fold(vec![Vec::new()], |shorter, next| {
        let insertions = |order: Vec<usize>| (0..=next).map(move |at| [&order[..at], &[next], &order[at..]].concat());
        shorter.into_iter().flat_map(insertions).collect()
    })
}
