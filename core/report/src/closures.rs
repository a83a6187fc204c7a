//! Each closure, over and a little beyond the states that the data covers.

use graytwin_abi::Description;
use graytwin_engine::{Expansion, Trained};
use graytwin_study::text::{self, label};

use crate::axis::{Axis, Spacing, range};
use crate::chart::COLOURS;
use crate::page::{Figure, Section};
use crate::plot::{INK, Plot, Shape};
use crate::raster::{Colours, Raster};

/// How far a picture goes beyond the data, as a share of its range.
const BEYOND: f64 = 0.1;
const CURVE_PIECES: usize = 160;
const MAP_TILES: usize = 80;

pub fn section(description: &Description, trained: &Trained) -> Section {
    let mut section = Section::new("closures", "Closures", 250);
    section.paragraph(
        "The data says nothing of a closure outside the shaded range, or outside the outlined hull of its states.",
    );
    trained.physical().iter().filter_map(text::law).for_each(|law| section.paragraph(&format!("{law}.")));
    let (mut figures, mut constants) = (Vec::new(), Vec::new());
    for (index, closure) in trained.closures.iter().enumerate() {
        let samples = description.samples.get(index).map_or(&[][..], |samples| samples);
        let cut = Cut::new(closure, samples);
        let mut used = closure.arguments_used();
        used.sort_by(|&a, &b| cut.influence(b).total_cmp(&cut.influence(a)));
        match used[..] {
            [] if closure.spec.polynomial && index < trained.physical().len() => {}
            [] => {
                let value = text::quantity(closure.value(&cut.centre), &closure.spec.unit);
                constants.push(format!("{} = {value}", closure.spec.name));
            }
            [only] => figures.push(cut.curve(only)),
            [first, second, ref rest @ ..] => {
                figures.push(cut.map([first, second]));
                figures.extend(rest.iter().map(|&argument| cut.curve(argument)));
            }
        }
    }
    section.figures(figures);
    if !constants.is_empty() {
        section.paragraph(&format!("Constant: {}.", constants.join("; ")));
    }
    section
}

/// A closure, cut through the mean of the data's states.
struct Cut<'a> {
    closure: &'a Expansion,
    states: Vec<&'a [f64]>,
    centre: Vec<f64>,
}

impl<'a> Cut<'a> {
    fn new(closure: &'a Expansion, samples: &'a [f64]) -> Self {
        let states: Vec<&[f64]> = samples.chunks_exact(closure.spans.len().max(1)).collect();
        let mean = |(at, (low, high)): (usize, &(f64, f64))| match states.len() {
            0 => 0.5 * (low + high),
            count => states.iter().map(|state| state[at]).sum::<f64>() / count as f64,
        };
        Self { closure, centre: closure.spans.iter().enumerate().map(mean).collect(), states }
    }

    fn value(&self, changed: &[(usize, f64)]) -> f64 {
        let mut state = self.centre.clone();
        changed.iter().for_each(|&(argument, value)| state[argument] = value);
        self.closure.value(&state)
    }

    fn steps(&self, argument: usize, pieces: usize, beyond: f64) -> Vec<f64> {
        let (low, high) = self.closure.spans[argument];
        (0..=pieces)
            .map(|at| low + (high - low) * (at as f64 / pieces as f64 * (1.0 + 2.0 * beyond) - beyond))
            .collect()
    }

    fn influence(&self, argument: usize) -> f64 {
        let (low, high) = range(self.steps(argument, 16, 0.0).into_iter().map(|x| self.value(&[(argument, x)])));
        high - low
    }

    fn label(&self, argument: usize) -> String {
        let argument = &self.closure.spec.arguments[argument];
        label(&argument.name, &argument.unit)
    }

    fn caption(&self, drawn: &[usize]) -> String {
        let spec = &self.closure.spec;
        let held = self.closure.arguments_used().into_iter().filter(|at| !drawn.contains(at)).map(|at| {
            format!(", at {} = {}", spec.arguments[at].name, text::quantity(self.centre[at], &spec.arguments[at].unit))
        });
        spec.name.clone() + &held.collect::<String>()
    }

    fn curve(&self, argument: usize) -> Figure {
        let (spec, steps) = (&self.closure.spec, self.steps(argument, CURVE_PIECES, BEYOND));
        let (low, high) = (spec.arguments[argument].low, spec.arguments[argument].high);
        let at = |&x: &f64| [x, self.value(&[(argument, x)])];
        let inside: Vec<[f64; 2]> = self.steps(argument, CURVE_PIECES, 0.0).iter().map(at).collect();
        // A wild continuation must not flatten the part that counts.
        let (least, most) = range(inside.iter().map(|point| point[1]));
        let near = least - 0.5 * (most - least)..=most + 0.5 * (most - least);
        let whole: Vec<[f64; 2]> = steps.iter().map(at).filter(|point| near.contains(&point[1])).collect();
        let heights = whole.iter().chain(&inside).map(|point| point[1]);
        let y = Axis::around(&label(&spec.name, &spec.unit), Spacing::Linear, heights);
        let mut plot = Plot::new(Shape::HALF, [Axis::new(&self.label(argument), range(steps)), y], None);
        plot.fill(&plot.band(low, high), COLOURS[5], 0.18);
        for outside in [f64::MIN..=low, high..=f64::MAX] {
            let points = whole.iter().copied().filter(|point| outside.contains(&point[0]));
            plot.stroke(&plot.through(points), COLOURS[0], 1.2, true);
        }
        plot.stroke(&plot.through(inside), COLOURS[0], 2.2, false);
        plot.finish(&self.caption(&[argument]))
    }

    fn map(&self, pair: [usize; 2]) -> Figure {
        let spec = &self.closure.spec;
        let edges = pair.map(|argument| self.steps(argument, MAP_TILES, BEYOND));
        let [across, up] = edges.each_ref().map(|edges| edges.windows(2).map(|ends| 0.5 * (ends[0] + ends[1])));
        let at = |[x, y]: [f64; 2]| self.value(&[(pair[0], x), (pair[1], y)]);
        let values: Vec<f64> = up.flat_map(|y| across.clone().map(move |x| [x, y])).map(at).collect();
        let mut covered: Vec<[f64; 2]> = self.states.iter().map(|state| pair.map(|at| state[at])).collect();
        if covered.is_empty() {
            let [x, y] = pair.map(|argument| self.steps(argument, 8, 0.0));
            covered = x.iter().flat_map(|&x| y.iter().map(move |&y| [x, y])).collect();
        }
        let colours = Colours::rising(&label(&spec.name, &spec.unit), covered.iter().copied().map(at));
        let raster = Raster::of_grid(&edges[0], &edges[1]);
        let axes = [0, 1].map(|axis| Axis::new(&self.label(pair[axis]), raster.extent[axis]));
        let mut plot = Plot::map(Shape::HALF, axes, &raster, &values, &colours);
        let outline = plot.through(hull(covered)) + "Z";
        plot.fill(&(plot.band(raster.extent[0].0, raster.extent[0].1) + &outline), "#fff", 0.7);
        plot.stroke(&outline, INK, 1.4, false);
        plot.key(if self.states.is_empty() { "range of the data" } else { "hull of the data" }, INK, false);
        plot.finish(&self.caption(&pair))
    }
}

/// The convex hull, anticlockwise, by Andrew's monotone chain.
fn hull(mut points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    let mut corners = Vec::new();
    for _ in ["lower", "upper"] {
        let mut chain: Vec<[f64; 2]> = Vec::new();
        for &point in &points {
            while let [.., a, b] = chain[..]
                && (b[0] - a[0]) * (point[1] - a[1]) <= (b[1] - a[1]) * (point[0] - a[0])
            {
                chain.pop();
            }
            chain.push(point);
        }
        chain.pop();
        corners.extend(chain);
        points.reverse();
    }
    corners
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_hull_has_only_the_corners() {
        let points = vec![[1.0, 1.0], [0.0, 0.0], [0.0, 4.0], [2.0, 0.0], [4.0, 0.0], [0.0, 0.0]];
        assert_eq!(super::hull(points), [[0.0, 0.0], [4.0, 0.0], [0.0, 4.0]]);
    }
}
