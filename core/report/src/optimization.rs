//! The report on an optimization.

use graytwin_runner::optimize::Optimization;
use graytwin_runner::optimize::history::{COLUMNS, History, StepResult};
use graytwin_study::study::Curve;
use graytwin_study::text::{self, label};

use crate::axis::Spacing;
use crate::chart::{Point, Series, Style, line_chart};
use crate::page::{Figure, Section, page};
use crate::verdict;

/// The report lists this many controls at most.
const SHOWN: usize = 200;
const SHOWN_CURVES: usize = 60;

/// The page on an optimization, as far as it has come.
pub fn optimization_page(optimization: &Optimization<'_>) -> String {
    let (history, description) = (&optimization.history, optimization.study.twin().description());
    let quantity = |value| text::quantity(value, &description.objective_unit);
    let mut steps = Section::new("history", "History", 600);
    let (start, best) = (quantity(history.start_objective), quantity(history.best_objective));
    steps.paragraph(&format!("The simulator's objective went from {start} to {best} in {} runs.", history.runs()));
    steps.paragraph(&format!("Stopped: {}.", history.ending()));
    if !history.left_out.is_empty() {
        steps.paragraph(&format!("These realizations failed, and are left out: {}.", history.left_out.join(", ")));
    }
    for words in optimization.constraints_in_words() {
        steps.paragraph(&format!("A limited quantity is at {words}."));
    }
    steps.figures([chart(history, &label("objective", &description.objective_unit))]);
    steps.table(COLUMNS, history.rows(text::number));
    for run in history.all_runs() {
        if let (Some(reason), Some(log)) = (&run.failure, &run.log) {
            steps.paragraph(&format!("The simulator {reason}. Its log is {log}."));
        }
    }

    let mut controls = Section::new("controls", "Best controls", 200);
    let mut shown: Vec<usize> = (0..optimization.names.len()).collect();
    if shown.len() > SHOWN {
        let moved =
            |at: usize| (optimization.best[at] - optimization.start[at]).abs() / optimization.feasible.scales[at];
        shown.sort_by(|&a, &b| moved(b).total_cmp(&moved(a)));
        controls.paragraph(&format!("The {SHOWN} that moved most. best.csv has all {}.", shown.len()));
    }
    let row = |at: usize| {
        let (low, high) = optimization.feasible.bounds[at];
        let [start, best, low, high] = [optimization.start[at], optimization.best[at], low, high].map(text::number);
        [label(&optimization.names[at], &description.controls[at].unit), start, best, low, high]
    };
    controls.table(["control", "start", "best", "min", "max"], shown.into_iter().take(SHOWN).map(row));
    let name = optimization.config.source.path.file_name().unwrap_or_default().to_string_lossy();
    let trust = history.trust().into_iter().flat_map(|trust| {
        let mut verdict = verdict::section(trust.verdict, trust.estimated_error, &trust.reasons);
        trust.diagnosis.iter().for_each(|diagnosis| verdict.paragraph(&diagnosis.sentence));
        verdict.paragraph("This is the least trusted of the gradients that the steps were taken on. Every objective below is the simulator's own.");
        [verdict].into_iter().chain(verdict::assumptions(&trust.assumptions))
    });
    page(&format!("graytwin optimize: {name}"), trust.chain([steps]).chain(matches(optimization)).chain([controls]))
}

/// What was measured, beside the first run and the best.
fn matches(optimization: &Optimization<'_>) -> Option<Section> {
    let (first, best) = (optimization.study.curves(), &optimization.best_curves);
    let mut section = Section::new("matches", "Measured and simulated", 300);
    if first.len() > SHOWN_CURVES {
        section.paragraph(&format!("The first {SHOWN_CURVES} of {} curves.", first.len()));
    }
    let figure = |curve: &Curve| {
        let matched = best.iter().find(|other| other.name == curve.name).map_or(&[][..], |other| &other.simulated);
        let kinds = [
            ("measured", Style::Dots, &curve.measured[..]),
            ("first", Style::Line, &curve.simulated),
            ("best", Style::Line, matched),
        ];
        let series = kinds.map(|(name, style, points)| Series {
            name: name.into(),
            style,
            points: points.iter().map(|&[x, y]| Point::exact(x, y)).collect(),
        });
        line_chart(
            &curve.name,
            (&label("time", &curve.units[0]), Spacing::Linear),
            (&curve.units[1], Spacing::Linear),
            &series,
        )
    };
    section.figures(first.iter().take(SHOWN_CURVES).map(figure));
    (!first.is_empty()).then_some(section)
}

fn chart(history: &History, height: &str) -> Figure {
    let (mut runs, mut points) = (0.0, [const { Vec::new() }; 3]);
    for step in &history.steps {
        runs += step.runs.len() as f64;
        let point = |value: Option<f64>| value.map(|value| Point::exact(runs, value));
        points[usize::from(step.result == StepResult::Rejected)].extend(point(step.objective));
        points[2].extend(point(step.predicted));
    }
    let kinds = [("accepted", Style::Line), ("rejected", Style::Dots), ("predicted", Style::Dots)];
    let series =
        kinds.into_iter().zip(points).map(|((name, style), points)| Series { name: name.into(), style, points });
    let caption = "The simulator's objective, and what the twin had predicted";
    line_chart(caption, ("simulator runs", Spacing::Whole), (height, Spacing::Linear), &series.collect::<Vec<_>>())
}
