//! A set of cells in words: how many, along which patches, and within which coordinates.

use graytwin_sdk::Place;

/// Cells lie along patches if those near the patches hold this share of their squared residuals.
const ALONG: f64 = 0.8;
/// Residuals that need more patches are not those of a boundary condition.
const MOST_PATCHES: usize = 4;

/// A patch, or a side of a grid.
pub struct Border<'a> {
    pub name: &'a str,
    /// Whether one of the place's cells touches it.
    pub is_touched: bool,
    /// The cells of the mesh that an error in its condition reaches at once, each listed once.
    pub near: Vec<usize>,
}

/// The names of the fewest borders along which the place lies; none if it does not.
pub fn along(place: &Place, mut borders: Vec<Border<'_>>) -> Vec<String> {
    let mut left = vec![0.0; place.map.len()];
    place.cells.iter().for_each(|&cell| left[cell] = place.map[cell].powi(2));
    let (total, mut held, mut reach, mut names) = (left.iter().sum::<f64>(), 0.0, 0, Vec::new());
    // To lie along patches that are near most of the mesh says nothing.
    let most_reach = place.map.len() / 2;
    while held < ALONG * total {
        borders.retain(|border| border.is_touched && reach + border.near.len() <= most_reach);
        let gains = borders.iter().map(|border| border.near.iter().map(|&cell| left[cell]).sum::<f64>());
        // In a corner, the shorter border is the one that the cells fill.
        let shortness = |at: usize| std::cmp::Reverse(borders[at].near.len());
        let best = gains.enumerate().max_by(|a, b| a.1.total_cmp(&b.1).then(shortness(a.0).cmp(&shortness(b.0))));
        let Some((best, gain)) = best.filter(|_| names.len() < MOST_PATCHES) else { return Vec::new() };
        let border = borders.remove(best);
        border.near.iter().for_each(|&cell| left[cell] = 0.0);
        (held, reach) = (held + gain, reach + border.near.len());
        names.push(border.name.to_owned());
    }
    names
}

/// The place in words. `kinds` are the singular and the plural of its items and of its patches, and `axes` give each
/// coordinate's name and its value in a cell.
pub fn words(place: &Place, kinds: [[&str; 2]; 2], axes: &[(&str, &dyn Fn(usize) -> f64)], unit: &str) -> String {
    let [items, patches] =
        [(0, place.cells.len()), (1, place.patches.len())].map(|(at, n)| kinds[at][usize::from(n > 1)]);
    let mut words = match place.cells[..] {
        [] => return String::new(),
        [only] => format!("in {items} {only}"),
        _ => format!("in {} {items}", place.cells.len()),
    };
    if !place.patches.is_empty() {
        words += &format!(" along the {patches} {}", Place::listed(&place.patches));
    }
    let span = |coordinate: &dyn Fn(usize) -> f64, cells: &mut dyn Iterator<Item = usize>| {
        cells.map(coordinate).fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), at| (low.min(at), high.max(at)))
    };
    let extent = |&(name, coordinate): &(&str, &dyn Fn(usize) -> f64)| {
        let (own, whole) =
            (span(coordinate, &mut place.cells.iter().copied()), span(coordinate, &mut (0..place.map.len())));
        let [low, high] = [own.0, own.1].map(|value| rounded(value, whole.1 - whole.0));
        let range = if low == high { low } else { format!("{low} to {high}") };
        format!("{name} = {range} {unit}").trim_end().to_owned()
    };
    format!("{words}, at {}", Place::listed(&Vec::from_iter(axes.iter().map(extent))))
}

/// To about a ten-thousandth of the mesh's `size`, wherever its origin lies.
fn rounded(value: f64, size: f64) -> String {
    let decimals = (4.0 - size.log10()).round().clamp(0.0, 17.0) as usize;
    (format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// On a grid of 10 by 10 cells.
    fn said(cells: impl IntoIterator<Item = usize>) -> String {
        let mut place = Place::default();
        (place.cells, place.map) = (Vec::from_iter(cells), vec![1.0; 100].into());
        let border = |name, is_on: &dyn Fn(usize) -> bool| {
            let near = Vec::from_iter((0..100).filter(|&cell| is_on(cell)));
            Border { name, is_touched: near.iter().any(|cell| place.cells.contains(cell)), near }
        };
        let borders =
            vec![border("in", &|at| at % 10 == 0), border("out", &|at| at % 10 == 9), border("all", &|_| true)];
        place.patches = along(&place, borders);
        let (x, y) = (|cell: usize| 5e6 + (cell % 10) as f64 / 3.0, |cell: usize| (cell / 10) as f64 - 1e-9);
        words(&place, [["cell", "cells"], ["patch", "patches"]], &[("x", &x), ("y", &y)], "m")
    }

    #[test]
    fn cells_are_told_by_their_patches_and_their_coordinates() {
        assert_eq!(said([4]), "in cell 4, at x = 5000001.3333 m and y = 0 m");
        assert_eq!(said([10, 20]), "in 2 cells along the patch in, at x = 5000000 m and y = 1 to 2 m");
        assert!(said([10, 20, 29]).starts_with("in 3 cells along the patches in and out, at"));
        assert!(said(10..20).starts_with("in 10 cells, at x = 5000000 to 5000003 m"));
    }
}
