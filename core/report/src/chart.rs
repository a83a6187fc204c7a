//! Charts of series: lines, dots and bars, with error bars.

use crate::axis::{Axis, Spacing};
use crate::page::Figure;
use crate::plot::{INK, MARK, Plot, Shape};

/// Okabe and Ito's colours, which the colour-blind can tell apart. A second round of them is dashed.
pub const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444"];
/// The most series that one chart tells apart.
pub const MOST_SERIES: usize = 2 * COLOURS.len();
const MOST_POINTS: usize = 400;
/// A line with more points gets no dots, and a band for its error bars.
const FEW_POINTS: usize = 60;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Line,
    Dots,
    Bars,
}

#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    /// Half the length of its error bar.
    pub error: f64,
}

impl Point {
    pub fn exact(x: f64, y: f64) -> Self {
        Self { x, y, error: 0.0 }
    }

    fn ends(&self) -> [[f64; 2]; 2] {
        [[self.x, self.y - self.error], [self.x, self.y + self.error]]
    }
}

pub struct Series {
    /// For the legend, unless it is empty.
    pub name: String,
    pub style: Style,
    /// By rising `x`.
    pub points: Vec<Point>,
}

/// A chart whose axes, each given by its label and spacing, fit the series.
pub fn line_chart(caption: &str, x: (&str, Spacing), y: (&str, Spacing), series: &[Series]) -> Figure {
    marked_chart(caption, x, y, series, &[])
}

/// The same with some stretches of the first axis shaded.
pub fn marked_chart(
    caption: &str,
    x: (&str, Spacing),
    y: (&str, Spacing),
    series: &[Series],
    marked: &[[f64; 2]],
) -> Figure {
    let points = || series.iter().flat_map(|series| &series.points);
    let base = series.iter().any(|series| series.style == Style::Bars).then_some(0.0);
    let heights = points().flat_map(Point::ends).map(|end| end[1]).chain(base);
    let across = points().map(|point| point.x).chain(marked.iter().flatten().copied());
    let mut plot = Plot::new(Shape::HALF, [Axis::around(x.0, x.1, across), Axis::around(y.0, y.1, heights)], None);
    if !marked.is_empty() {
        let bands: String = marked.iter().take(MOST_POINTS).map(|&[from, to]| plot.band(from, to)).collect();
        plot.fill(&bands, MARK, 0.2);
        // A stretch may be thinner than a pixel.
        plot.stroke(&bands, MARK, 0.5, false);
    }
    for (index, series) in series.iter().enumerate() {
        draw(&mut plot, series, COLOURS[index % COLOURS.len()], index >= COLOURS.len());
    }
    plot.finish(caption)
}

fn draw(plot: &mut Plot, series: &Series, colour: &str, is_dashed: bool) {
    let points = thinned(&series.points);
    let is_dense = series.style == Style::Line && points.len() > FEW_POINTS;
    let radius = if series.style == Style::Dots { 3.5 } else { 2.2 };
    let centres = || points.iter().map(|point| [point.x, point.y]);
    match series.style {
        Style::Line => plot.stroke(&plot.through(centres()), colour, 1.8, is_dashed),
        Style::Bars => {
            let bars: String = centres().map(|[x, y]| plot.through([[x, 0.0], [x, y]])).collect();
            plot.stroke(&bars, colour, (300 / points.len().max(1)).clamp(1, 4) as f64, false);
        }
        Style::Dots => {}
    }
    if is_dense {
        let outline =
            points.iter().map(|point| point.ends()[0]).chain(points.iter().rev().map(|point| point.ends()[1]));
        plot.fill(&plot.through(outline), colour, 0.25);
    } else {
        if series.style != Style::Bars {
            centres().for_each(|centre| plot.circle(centre, radius, if is_dashed { "#fff" } else { colour }, colour));
        }
        let uncertain = points.iter().filter(|point| point.error > 0.0);
        let bars: String = uncertain.map(|point| plot.through(point.ends())).collect();
        plot.stroke(&bars, if series.style == Style::Bars { INK } else { colour }, 1.2, false);
    }
    if !series.name.is_empty() {
        plot.key(&series.name, colour, is_dashed);
    }
}

/// Keeps the lowest and the highest point of each stretch, so that no peak is lost.
fn thinned(points: &[Point]) -> Vec<Point> {
    if points.len() <= MOST_POINTS {
        return points.to_vec();
    }
    let extremes = |stretch: &[Point]| {
        let by_height = |a: &&Point, b: &&Point| a.y.total_cmp(&b.y);
        let mut pair: Vec<Point> =
            stretch.iter().min_by(by_height).into_iter().chain(stretch.iter().max_by(by_height)).copied().collect();
        pair.sort_by(|a, b| a.x.total_cmp(&b.x));
        pair
    };
    points.chunks(points.len().div_ceil(MOST_POINTS / 2)).flat_map(extremes).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_lone_peak() {
        let points: Vec<Point> = (0..100_000).map(|at| Point::exact(at.into(), f64::from(at == 54_321))).collect();
        let kept = thinned(&points);
        assert!(kept.len() <= MOST_POINTS && kept.iter().any(|point| point.y == 1.0));
    }
}
