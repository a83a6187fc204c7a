//! How the twin came about: its dictionary, its training history and the schemes' ranking.

use graytwin_engine::{Basis, Expansion, Factor, Ranked, Trained};
use graytwin_study::text;

use crate::axis::Spacing;
use crate::chart::{Point, Series, Style, line_chart};
use crate::page::{Figure, Section};

const MOST_BASES: usize = 200;
const MOST_SCHEMES: usize = 15;

pub fn dictionary(trained: &Trained) -> Section {
    let mut section = Section::new("dictionary", "Dictionary", 130);
    section.paragraph(
        "A closure is a weighted sum of bases. Each is a product of lines z, Chebyshev polynomials Tn(z) and \
         sigmoids s(z) = 1 / (1 + exp(−z)) − ½, in arguments that are scaled so that the data covers −1 to 1. Each level halves a sigmoid's width.",
    );
    let row = |closure: &Expansion| {
        let used = closure.arguments_used();
        let names = |wanted: bool| {
            let chosen = closure.spec.arguments.iter().enumerate().filter(|(at, _)| used.contains(at) == wanted);
            chosen.map(|(_, argument)| argument.name.as_str()).collect::<Vec<_>>().join(", ")
        };
        [closure.spec.name.clone(), closure.bases.len().to_string(), names(true), names(false)]
    };
    section.table(["closure", "bases", "depends on", "does not depend on"], trained.closures.iter().map(row));
    section.figures(trained.closures.iter().filter_map(sigmoids));
    for closure in trained.closures.iter().filter(|closure| !closure.bases.is_empty()) {
        let (spec, count) = (&closure.spec, closure.bases.len());
        let [base, scale] = [spec.base, spec.scale].map(text::number);
        let form = if spec.positive { "× exp" } else { "+ " };
        let part = if count > MOST_BASES { format!("first {MOST_BASES} ") } else { String::new() };
        let title = format!("The {part}bases of {} = {base} {form}({scale} × sum)", spec.name);
        let row = |(basis, weight): (&Basis, &f64)| [formula(closure, basis), format!("{weight:+.6e}")];
        let rows = closure.bases.iter().zip(&closure.coefficients).take(MOST_BASES).map(row);
        section.folded_table(&title, ["basis", "weight"], rows);
    }
    section
}

fn formula(closure: &Expansion, basis: &Basis) -> String {
    let factors = basis.0.iter().zip(&closure.spec.arguments).filter_map(|(factor, argument)| match *factor {
        Factor::Constant => None,
        Factor::Linear => Some(argument.name.clone()),
        Factor::Chebyshev(degree) => Some(format!("T{degree}({})", argument.name)),
        Factor::Sigmoid { level, shift } => {
            let sign = if shift < 0 { '+' } else { '−' };
            Some(format!("s({} {} {sign} {})", 2f64.powi(level.into()), argument.name, shift.unsigned_abs()))
        }
    });
    factors.reduce(|product, factor| format!("{product} · {factor}")).unwrap_or_else(|| "1".into())
}

fn sigmoids(closure: &Expansion) -> Option<Figure> {
    let used = closure.arguments_used();
    let series = |(rank, &argument): (usize, &usize)| {
        // Arguments stand a little apart, or their dots would hide each other.
        let shift_up = 0.3 * ((rank as f64 + 0.5) / used.len() as f64 - 0.5);
        let point = |basis: &Basis| match basis.0[argument] {
            Factor::Sigmoid { level, shift } => {
                Some(Point::exact(f64::from(shift) / 2f64.powi(level.into()), f64::from(level) + shift_up))
            }
            _ => None,
        };
        let points: Vec<Point> = closure.bases.iter().filter_map(point).collect();
        let name = closure.spec.arguments[argument].name.clone();
        (!points.is_empty()).then_some(Series { name, style: Style::Dots, points })
    };
    let series: Vec<Series> = used.iter().enumerate().filter_map(series).collect();
    let (x, y) = (("centre, in the scaled argument", Spacing::Linear), ("level", Spacing::Whole));
    (!series.is_empty()).then(|| line_chart(&format!("The sigmoids of {}", closure.spec.name), x, y, &series))
}

pub fn history(trained: &Trained) -> Section {
    let mut section = Section::new("history", "Training history", 60);
    let figures = &trained.figures;
    let mismatch = figures.mismatch.map_or("its own run diverges".into(), |rms| format!("its mismatch {rms:.1e}"));
    section.paragraph(&format!(
        "The twin's truncation error is {:.1e} and {mismatch}; the data's rounding alone would leave {:.1e}. \
         Errors are root mean squares, as shares of each field's variation.",
        figures.truncation_error, figures.data_precision
    ));
    let (mut errors, mut sizes) = (Vec::<Series>::new(), Vec::new());
    for (step, stage) in (1..).map(f64::from).zip(&trained.history) {
        let point = Point::exact(step, stage.error);
        match errors.iter_mut().find(|series| series.name == stage.kind.name()) {
            Some(series) => series.points.push(point),
            None => errors.push(Series { name: stage.kind.name().into(), style: Style::Dots, points: vec![point] }),
        }
        sizes.push(Point::exact(step, stage.bases as f64));
    }
    let (x, sizes) =
        (("step of training", Spacing::Whole), [Series { name: String::new(), style: Style::Line, points: sizes }]);
    section.figures([
        line_chart(
            "The error that each stage minimized",
            x,
            ("error [share of variation]", Spacing::Logarithmic),
            &errors,
        ),
        line_chart("The size of the dictionary", x, ("bases", Spacing::Whole), &sizes),
    ]);
    section
}

pub fn ranking(trained: &Trained) -> Section {
    let mut section = Section::new("ranking", "Schemes", 20);
    section.paragraph(&format!("The twin's scheme: {}.", trained.scheme.name));
    let Some(winner) = trained.ranking.first() else { return section };
    let row = |(place, ranked): (usize, &Ranked)| {
        let ratio = Some(ranked.error / winner.error).filter(|ratio| ratio.is_finite());
        let ratio = ratio.map(|ratio| if ratio < 1e4 { format!("{ratio:.1}") } else { format!("{ratio:.1e}") });
        let error = if ranked.error < f64::MAX { format!("{:.1e}", ranked.error) } else { "diverged".into() };
        let how = if ranked.fitted { "fitted and cross-validated" } else { "estimated" };
        [place.to_string(), ranked.scheme.clone(), error, ratio.unwrap_or_default(), how.into()]
    };
    let head = ["place", "scheme", "truncation error", "times the winner's", "how"];
    section.table(head, (1..).zip(&trained.ranking).take(MOST_SCHEMES).map(row));
    if trained.ranking.len() > MOST_SCHEMES {
        section.paragraph(&format!("The stored twin lists all {} schemes.", trained.ranking.len()));
    }
    section
}
