//! A pair of axes as SVG, with margins that fit their numbers.

use crate::axis::Axis;
use crate::page::{Figure, escape, shortened};
use crate::raster::{Colours, Raster};

/// No digit of the style sheet's font is wider.
const LETTER: f64 = 8.4;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 46.0;
/// Room for an axis's label, beside its numbers.
const LABEL: f64 = 30.0;
pub const INK: &str = "#1c2430";
/// What points out a place or a time. No map has this colour.
pub const MARK: &str = "#f0203c";

#[derive(Clone, Copy)]
pub struct Shape {
    width: f64,
    height: f64,
    is_to_scale: bool,
}

impl Shape {
    /// Half of the page's width.
    pub const HALF: Self = Self { width: 570.0, height: 340.0, is_to_scale: false };
    /// A third of it.
    pub const THIRD: Self = Self { width: 410.0, height: 310.0, is_to_scale: false };

    /// With a unit as long on one axis as on the other.
    pub fn to_scale(self) -> Self {
        Self { is_to_scale: true, height: 1.25 * self.height, ..self }
    }
}

pub struct Plot {
    axes: [Axis; 2],
    colours: Option<Colours>,
    total_width: f64,
    left: f64,
    /// Of the area between the axes.
    width: f64,
    height: f64,
    marks: String,
    legend: String,
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    LETTER * ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0) as f64
}

fn text(x: f64, y: f64, anchor: &str, content: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escape(content))
}

/// A label around the origin, squeezed or cut to fit `room`.
fn fitted(transform: &str, content: &str, room: f64) -> String {
    let content = shortened(content, (room / (0.6 * LETTER)) as usize);
    let is_tight = 0.9 * LETTER * content.chars().count() as f64 > room;
    let squeeze =
        if is_tight { format!(r#" textLength="{room:.0}" lengthAdjust="spacingAndGlyphs""#) } else { String::new() };
    format!(r#"<text transform="{transform}" text-anchor="middle"{squeeze}>{}</text>"#, escape(&content))
}

fn image(address: &str, [x, y, width, height]: [f64; 4]) -> String {
    format!(
        r#"<image x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" preserveAspectRatio="none" href="{address}"/>"#
    )
}

impl Plot {
    const UPRIGHT_TICKS: usize = 7;
    /// Asking for this many always gives two, and so a scale.
    const FEW_TICKS: usize = 5;

    pub fn new(shape: Shape, axes: [Axis; 2], colours: Option<&Colours>) -> Self {
        // At least as wide as usual, so that neighbouring figures line up.
        let numbers = |axis: &Axis| widest(&axis.ticks(Self::UPRIGHT_TICKS)).max(widest(&axis.ticks(Self::FEW_TICKS)));
        let left = LABEL + numbers(&axes[1]).max(3.0 * LETTER);
        let overhang = 4.0 + 0.5 * widest(&axes[0].ticks(8));
        let right = colours.map_or(overhang, |colours| 30.0 + LABEL + numbers(&colours.axis).max(6.0 * LETTER));
        let (mut width, mut height) = (shape.width - left - right, shape.height - TOP - BOTTOM);
        if shape.is_to_scale {
            // A very slender domain is stretched, or nothing would show.
            let ratio = ((axes[1].high - axes[1].low) / (axes[0].high - axes[0].low)).clamp(0.3, 3.0);
            (width, height) = (width.min(height / ratio), height.min(width * ratio));
        }
        let (marks, legend) = Default::default();
        Self { axes, colours: colours.cloned(), total_width: shape.width, left, width, height, marks, legend }
    }

    /// A plot that a raster fills.
    pub fn map(shape: Shape, axes: [Axis; 2], raster: &Raster, values: &[f64], colours: &Colours) -> Self {
        let mut plot = Self::new(shape, axes, Some(colours));
        let [across, up] = raster.extent;
        let ([left, top], [right, bottom]) = (plot.place([across.0, up.1]), plot.place([across.1, up.0]));
        plot.marks = image(&raster.image(values, colours), [left, top, right - left, bottom - top]);
        plot
    }

    /// Where a point is drawn, from the top left corner of the area between the axes.
    pub fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.width * self.axes[0].share(x), self.height * (1.0 - self.axes[1].share(y))]
    }

    /// Path data through those of the points that can be drawn.
    pub fn through(&self, points: impl IntoIterator<Item = [f64; 2]>) -> String {
        let places = points.into_iter().map(|point| self.place(point)).filter(|[x, y]| (x + y).is_finite());
        places.enumerate().map(|(at, [x, y])| format!("{}{x:.1} {y:.1}", if at == 0 { 'M' } else { 'L' })).collect()
    }

    pub fn stroke(&mut self, path: &str, colour: &str, width: f64, is_dashed: bool) {
        let dashes = if is_dashed { r#" stroke-dasharray="6 4""# } else { "" };
        self.marks += &format!(
            r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-linecap="round" stroke-linejoin="round"{dashes}/>"#
        );
    }

    pub fn fill(&mut self, path: &str, colour: &str, opacity: f64) {
        self.marks += &format!(r#"<path d="{path}" fill="{colour}" fill-opacity="{opacity}" fill-rule="evenodd"/>"#);
    }

    /// Path data for the area between two values of the first axis.
    pub fn band(&self, low: f64, high: f64) -> String {
        let [left, right] = [low, high].map(|x| self.width * self.axes[0].share(x));
        format!("M{left:.1} 0H{right:.1}V{:.1}H{left:.1}Z", self.height)
    }

    pub fn circle(&mut self, point: [f64; 2], radius: f64, fill: &str, edge: &str) {
        let [x, y] = self.place(point);
        if (x + y + radius).is_finite() {
            self.marks +=
                &format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" fill="{fill}" stroke="{edge}"/>"#);
        }
    }

    /// A dot, with a name on the side that has more room.
    pub fn pin(&mut self, point: [f64; 2], name: &str) {
        self.circle(point, 3.0, "#fff", INK);
        let [x, y] = self.place(point);
        let (shift, anchor) = if x < 0.5 * self.width { (5.0, "start") } else { (-5.0, "end") };
        let y = (y + 4.0).min(self.height - 4.0).max(12.0);
        self.marks += &format!(r#"<g class="name">{}</g>"#, text(x + shift, y, anchor, &shortened(name, 12)));
    }

    pub fn key(&mut self, name: &str, colour: &str, is_dashed: bool) {
        let style = if is_dashed { "dashed" } else { "solid" };
        self.legend += &format!(r#"<span><i style="border-top:3px {style} {colour}"></i>{}</span>"#, escape(name));
    }

    pub fn finish(self, caption: &str) -> Figure {
        let Self { left, width, height, total_width, .. } = self;
        let (bottom, total_height) = (TOP + height, TOP + height + BOTTOM);
        let upright = |x: f64, label: &str| {
            let is_short = LETTER * label.chars().count() as f64 <= height;
            let middle = if is_short { TOP + 0.5 * height } else { 0.5 * total_height };
            fitted(&format!("translate({x:.1} {middle:.1}) rotate(-90)"), label, total_height - 10.0)
        };
        let count = if height < 150.0 { Self::FEW_TICKS } else { Self::UPRIGHT_TICKS };
        let (mut grid, mut ticks, mut words) = (String::new(), String::new(), String::new());
        let fit_across = (width / (widest(&self.axes[0].ticks(8)) + 12.0)) as usize;
        for (share, number) in self.axes[0].ticks(fit_across.min(8)) {
            let x = left + share * width;
            grid += &format!("M{x:.1} {TOP}V{bottom:.1}");
            ticks += &format!("M{x:.1} {bottom:.1}v4");
            words += &text(x, bottom + 18.0, "middle", &number);
        }
        for (share, number) in self.axes[1].ticks(count) {
            let y = bottom - share * height;
            grid += &format!("M{left:.1} {y:.1}h{width:.1}");
            ticks += &format!("M{left:.1} {y:.1}h-4");
            words += &text(left - 7.0, y + 4.5, "end", &number);
        }
        let middle = left + 0.5 * width;
        let room = 2.0 * middle.min(total_width - middle) - 10.0;
        words += &fitted(&format!("translate({middle:.1} {:.1})", bottom + 38.0), &self.axes[0].label, room);
        words += &upright(15.0, &self.axes[1].label);
        if let Some(colours) = &self.colours {
            let (x, numbers) = (left + width + 10.0, colours.axis.ticks(count));
            words += &image(&colours.bar(), [x, TOP, 12.0, height]);
            for (share, number) in &numbers {
                ticks += &format!("M{:.1} {:.1}h4", x + 12.0, bottom - share * height);
                words += &text(x + 19.0, bottom - share * height + 4.5, "start", number);
            }
            words += &upright(x + 36.0 + widest(&numbers), &colours.axis.label);
            grid.clear();
        }
        let frame = format!("M{left:.1} {TOP}h{width:.1}v{height:.1}H{left:.1}Z");
        let (name, marks, legend) = (escape(caption), &self.marks, &self.legend);
        let markup = format!(
            r##"<svg viewBox="0 0 {total_width} {total_height:.0}" role="img" aria-label="{name}"><path d="{grid}" stroke="#e4e7ec"/><g transform="translate({left:.1} {TOP})">{marks}</g><path d="{frame}{ticks}" fill="none" stroke="#566070"/>{words}</svg><div class="legend">{legend}</div>"##
        );
        Figure::new(caption, &markup)
    }
}
