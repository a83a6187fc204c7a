//! The gradient with its error bars, drawn as the plugin's views ask.

use std::collections::BTreeMap;

use graytwin_abi::{Description, Drawing, Mark, Mesh, View};
use graytwin_engine::Gradient;
use graytwin_study::text::{self, label};

use crate::axis::{Axis, Spacing, range};
use crate::chart::{COLOURS, MOST_SERIES, Point, Series, Style, line_chart};
use crate::page::{Figure, Section};
use crate::plot::{INK, Plot, Shape};
use crate::raster::{Colours, Raster, edges_around};

const LISTED: usize = 10;
const MOST_ARROWS: usize = 500;
const MOST_EDGES: usize = 4000;
/// The longest arrow, as a share of the picture.
const REACH: f64 = 0.11;

struct Drawer<'a> {
    description: &'a Description,
    gradient: &'a Gradient,
}

pub fn section(description: &Description, gradient: &Gradient, mesh: &Mesh) -> Section {
    let drawer = Drawer { description, gradient };
    let (controls, slopes) = (&description.controls, &gradient.controls);
    let mut section = Section::new("gradient", "Gradient", 600);
    let objective = text::quantity(gradient.objective, &description.objective_unit);
    section.paragraph(&format!(
        "The objective ({}) is {objective}. Controls: {}.",
        description.objective,
        controls.len()
    ));

    let mut is_drawn = vec![false; controls.len()];
    let mut figures = Vec::new();
    for view in &description.views {
        let mut view = view.clone();
        view.marks.retain(|mark| mark.control < controls.len() && mark.position.iter().all(|at| at.is_finite()));
        view.marks.iter().for_each(|mark| is_drawn[mark.control] = true);
        figures.extend(match view.drawing {
            _ if view.marks.is_empty() => Vec::new(),
            Drawing::HeatMap => drawer.heat_maps(&view),
            Drawing::Arrows => drawer.arrows(&view, mesh),
            _ => drawer.curves(&view),
        });
    }
    let rest: Vec<usize> = (0..controls.len()).filter(|&control| !is_drawn[control]).collect();
    if !rest.is_empty() {
        figures.push(drawer.bars(if figures.is_empty() { "All controls" } else { "Other controls" }, &rest));
    }

    section.figures(figures);
    gradient.solution.iter().for_each(|solution| crate::surfaces::add(&mut section, solution));
    let mut order: Vec<usize> = (0..controls.len()).collect();
    order.sort_by(|&a, &b| slopes[b].abs().total_cmp(&slopes[a].abs()));
    let row = |&at: &usize| {
        let (control, error) = (&controls[at], gradient.error_bars.get(at));
        let error = error.map_or("no estimate".into(), |error| format!("± {error:.1e}"));
        let value = text::quantity(control.value, &control.unit);
        [control.name.clone(), value, format!("{:+.6e}", slopes[at]), error, drawer.unit([at])]
    };
    section.heading("The largest entries");
    section.table(["control", "value", "gradient", "error", "unit"], order.iter().take(LISTED).map(row));
    section
}

fn axis_label(view: &View, axis: usize) -> String {
    view.axes.get(axis).map(|(name, unit)| label(name, unit)).unwrap_or_default()
}

fn controls_of(view: &View) -> impl Iterator<Item = usize> {
    view.marks.iter().map(|mark| mark.control)
}

impl Drawer<'_> {
    fn point(&self, x: f64, control: usize) -> Point {
        let error = self.gradient.error_bars.get(control).copied().unwrap_or(0.0);
        Point { x, y: self.gradient.controls[control], error }
    }

    /// The unit of these controls' entries.
    fn unit(&self, controls: impl IntoIterator<Item = usize>) -> String {
        let mut units = controls.into_iter().map(|control| self.description.controls[control].unit.as_str());
        let first = units.next().unwrap_or("");
        match (self.description.objective_unit.as_str(), first) {
            _ if units.any(|unit| unit != first) => "mixed units".into(),
            (objective, "") => objective.into(),
            (objective, control) => format!("{objective} per {control}").trim_start().into(),
        }
    }

    fn bars(&self, title: &str, controls: &[usize]) -> Figure {
        let points = controls.iter().map(|&control| self.point(control as f64 + 1.0, control)).collect();
        let y = label("gradient", &self.unit(controls.iter().copied()));
        let series = [Series { name: String::new(), style: Style::Bars, points }];
        let x = ("control, in the order of gradient.csv", Spacing::Whole);
        line_chart(&format!("{title}: gradient with error bars"), x, (&y, Spacing::Linear), &series)
    }

    fn curves(&self, view: &View) -> Vec<Figure> {
        let mut curves = BTreeMap::<&str, Vec<Point>>::new();
        for mark in &view.marks {
            curves.entry(&mark.series).or_default().push(self.point(mark.position[0], mark.control));
        }
        let series = |(name, mut points): (&str, Vec<Point>)| {
            points.sort_by(|a, b| a.x.total_cmp(&b.x));
            Series { name: name.into(), style: Style::Line, points }
        };
        let series: Vec<Series> = curves.into_iter().map(series).collect();
        let (x, y) = (axis_label(view, 0), label("gradient", &self.unit(controls_of(view))));
        let caption = format!("{}: gradient with error bars", view.title);
        let chart = |series| line_chart(&caption, (&x, Spacing::Linear), (&y, Spacing::Linear), series);
        // Good error bars are too short to see, so they get a chart of their own.
        let sizes = |series: &[Series]| {
            let size = |point: &Point| Point::exact(point.x, point.error);
            let of =
                |one: &Series| Series { name: one.name.clone(), points: one.points.iter().map(size).collect(), ..*one };
            let (y, series) =
                (label("error bar", &self.unit(controls_of(view))), series.iter().map(of).collect::<Vec<_>>());
            line_chart(&format!("{}: error bar", view.title), (&x, Spacing::Linear), (&y, Spacing::Linear), &series)
        };
        let has_bars = !self.gradient.error_bars.is_empty();
        series
            .chunks(MOST_SERIES)
            .flat_map(|series| [Some(chart(series)), has_bars.then(|| sizes(series))])
            .flatten()
            .collect()
    }

    fn heat_maps(&self, view: &View) -> Vec<Figure> {
        let centres = [0, 1].map(|axis| {
            let mut centres: Vec<f64> = view.marks.iter().map(|mark| mark.position[axis]).collect();
            centres.sort_by(f64::total_cmp);
            centres.dedup();
            centres
        });
        let tiles = centres[0].len().saturating_mul(centres[1].len());
        if tiles > 16 * view.marks.len() {
            // Scattered marks form no grid.
            return vec![self.bars(&view.title, &controls_of(view).collect::<Vec<_>>())];
        }
        let raster = Raster::of_grid(&edges_around(&centres[0]), &edges_around(&centres[1]));
        let map = |what: &str, entries: &[f64], is_signed: bool| {
            let mut values = vec![f64::NAN; tiles];
            for mark in &view.marks {
                let [column, row] = [0, 1].map(|axis| centres[axis].partition_point(|&at| at < mark.position[axis]));
                // Marks in one place add up, and their errors as independent ones.
                let (sum, entry) = (&mut values[row * centres[0].len() + column], entries[mark.control]);
                *sum = match is_signed {
                    _ if sum.is_nan() => entry,
                    true => *sum + entry,
                    false => sum.hypot(entry),
                };
            }
            let (name, shown) = (label(what, &self.unit(controls_of(view))), values.iter().copied());
            let colours =
                if is_signed { Colours::signed(&name, shown) } else { Colours::rising(&name, shown.chain([0.0])) };
            let axes = [0, 1].map(|axis| Axis::new(&axis_label(view, axis), raster.extent[axis]));
            Plot::map(Shape::HALF, axes, &raster, &values, &colours).finish(&format!("{}: {what}", view.title))
        };
        let bars = &self.gradient.error_bars;
        let errors = (!bars.is_empty()).then(|| map("error bar", bars, false));
        [map("gradient", &self.gradient.controls, true)].into_iter().chain(errors).collect()
    }

    /// For each position, the sum of its marks' arrows, and their error.
    fn summed<'a>(&self, marks: &'a [Mark]) -> Vec<(&'a Mark, [f64; 2], f64)> {
        let mut sums = BTreeMap::new();
        for mark in marks {
            let (_, arrow, error) = sums.entry(mark.position.map(f64::to_bits)).or_insert((mark, [0.0; 2], 0.0f64));
            let entry = self.point(0.0, mark.control);
            *arrow = [0, 1].map(|axis| arrow[axis] + entry.y * mark.direction[axis]);
            *error = error.hypot(entry.error);
        }
        let mut sums: Vec<_> = sums.into_values().collect();
        sums.sort_by_key(|sum| sum.0.control);
        sums
    }

    fn arrows(&self, view: &View, mesh: &Mesh) -> Vec<Figure> {
        let (sums, outline) = (self.summed(&view.marks), outline(mesh));
        let places = || outline.iter().flatten().copied().chain(sums.iter().map(|sum| sum.0.position));
        let size = [0, 1].map(|axis| range(places().map(|place| place[axis]))).map(|(low, high)| high - low);
        let longest = range(sums.iter().map(|(_, [x, y], _)| x.hypot(*y))).1;
        let widest = range(sums.iter().map(|sum| sum.2)).1;
        let scale = REACH * size[0].max(size[1]) / longest.max(widest).max(f64::MIN_POSITIVE);
        let tip = |mark: &Mark, arrow: [f64; 2]| [0, 1].map(|axis| mark.position[axis] + scale * arrow[axis]);
        let axes = [0, 1].map(|axis| {
            let reached = sums
                .iter()
                .flat_map(|&(mark, arrow, error)| [-error, error].map(|by| tip(mark, arrow)[axis] + scale * by));
            Axis::around(&axis_label(view, axis), Spacing::Linear, places().map(|place| place[axis]).chain(reached))
        });
        let mut plot = Plot::new(Shape::HALF.to_scale(), axes, None);
        let edges = outline.iter().step_by(outline.len().div_ceil(MOST_EDGES).max(1));
        plot.stroke(&edges.map(|&edge| plot.through(edge)).collect::<String>(), INK, 1.4, false);
        let mut path = String::new();
        for &(mark, arrow, error) in sums.iter().step_by(sums.len().div_ceil(MOST_ARROWS)) {
            let end = tip(mark, arrow);
            path += &arrow_path(plot.place(mark.position), plot.place(end));
            let radius = plot.place([end[0] + scale * error, end[1]])[0] - plot.place(end)[0];
            if radius > 0.5 {
                plot.circle(end, radius, "none", COLOURS[1]);
            }
        }
        plot.stroke(&path, COLOURS[0], 1.1, false);
        plot.key(
            format!("longest arrow: {longest:.3e} {}", self.unit(controls_of(view))).trim_end(),
            COLOURS[0],
            false,
        );
        if widest > 0.0 {
            plot.key(&format!("circles: error, at most {widest:.1e}"), COLOURS[1], false);
        }
        let arrows = plot.finish(&format!("{}: the objective rises along the arrows", view.title));
        vec![arrows, self.bars(&view.title, &controls_of(view).collect::<Vec<_>>())]
    }
}

/// The ends of each face on the boundary.
fn outline(mesh: &Mesh) -> Vec<[[f64; 2]; 2]> {
    let Mesh::Polygons(mesh) = mesh else { return Vec::new() };
    let ends = |&[from, to]: &[usize; 2]| Some([*mesh.points.get(from)?, *mesh.points.get(to)?]);
    mesh.faces.iter().skip(mesh.neighbour.len()).filter_map(ends).collect()
}

fn arrow_path(from: [f64; 2], [x, y]: [f64; 2]) -> String {
    let length = (x - from[0]).hypot(y - from[1]);
    if !length.is_normal() {
        return String::new();
    }
    let [dx, dy] = [x - from[0], y - from[1]].map(|part| part / length * (0.4 * length).min(5.0));
    let barb = |side: f64| format!("M{x:.1} {y:.1}l{:.1} {:.1}", side * dy - dx, -side * dx - dy);
    format!("M{:.1} {:.1}L{x:.1} {y:.1}{}{}", from[0], from[1], barb(0.45), barb(-0.45))
}
