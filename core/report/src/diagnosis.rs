//! When and where twin and data first part: the truncation error against time, and a map of it at that time.

use graytwin_abi::{Description, Mesh, Solution};
use graytwin_engine::Diagnosis;
use graytwin_study::text::label;

use crate::axis::{Spacing, range};
use crate::chart::{MOST_SERIES, Point, Series, Style, marked_chart};
use crate::fields;
use crate::page::{Figure, Section};

/// The section takes this from that on the fields.
pub const KILOBYTES: usize = 250;
/// Errors further below the largest are drawn at that share of it.
const DEPTH: f64 = 1e-9;

pub fn section(diagnosis: &Diagnosis, description: &Description, run: &Solution) -> Section {
    let mut section = Section::new("diagnosis", "Diagnosis", KILOBYTES);
    section.paragraph(&diagnosis.sentence);
    if let (Some(error), Some(largest)) = (diagnosis.error, diagnosis.largest) {
        let before =
            diagnosis.error_before.map(|error| format!(" Before, it is at most {error:.0e}.")).unwrap_or_default();
        section.paragraph(&format!(
            "The truncation error is what remains when the twin starts from the data, so it shows where the cause lies. \
             In this field it has a root mean square of {error:.0e} of the field's variation, and reaches {largest:.0e}.{before}"
        ));
    }
    if diagnosis.is_untrained {
        section
            .paragraph("Training has spread this fault over the whole run, so the twin is shown with its stated laws.");
    }
    section.figures(over_time(diagnosis, description).into_iter().chain(in_space(diagnosis, run)));
    section
}

/// `None` if there is only one interval to show.
fn over_time(diagnosis: &Diagnosis, description: &Description) -> Option<Figure> {
    let errors = Some(&diagnosis.picture.errors).filter(|errors| errors.len() > 1)?;
    let time = |frame: usize| description.times.get(frame).copied().unwrap_or(frame as f64);
    let least = DEPTH * range(errors.iter().flatten().copied()).1;
    let of_field = |field: usize| {
        let points = errors.iter().enumerate().map(|(at, errors)| Point::exact(time(at + 1), errors[field].max(least)));
        Series { name: description.observed[field].name.clone(), style: Style::Line, points: points.collect() }
    };
    let mut fields = Vec::from_iter(0..description.observed.len());
    if fields.len() > MOST_SERIES {
        fields.sort_by_key(|&field| Some(&description.observed[field].name) != diagnosis.field.as_ref());
    }
    let series = Vec::from_iter(fields.into_iter().take(MOST_SERIES).map(of_field));
    let across = if description.times.is_empty() { "frame".into() } else { label("t", &description.time_unit) };
    let marked = [[diagnosis.interval, diagnosis.interval + 1].map(time)];
    let (x, y) = ((across.as_str(), Spacing::Linear), ("truncation error", Spacing::Logarithmic));
    Some(marked_chart("The error by field, with the first parting shaded", x, y, &series, &marked))
}

/// `None` if the plugin gives no map, or the mesh is not drawn.
fn in_space(diagnosis: &Diagnosis, run: &Solution) -> Option<Figure> {
    let (map, cells) = (&diagnosis.picture.map, &diagnosis.picture.cells);
    let name = format!("|residual| of {}", diagnosis.field.as_ref()?);
    let caption = |mark: &str| match cells.is_empty() {
        true => "The residuals".to_string(),
        false => format!("The residuals, with the place {mark}"),
    };
    if map.len() != run.mesh.cells() || cells.iter().any(|&cell| cell >= map.len()) {
        return None;
    }
    match &run.mesh {
        Mesh::Grid { edges } if edges.len() == 1 => {
            let point = |(ends, &size): (&[f64], &f64)| Point::exact(0.5 * (ends[0] + ends[1]), size);
            let points = edges[0].windows(2).zip(map).map(point).collect();
            let mut cells = cells.clone();
            cells.sort_unstable();
            let stretches = cells.chunk_by(|a, b| a + 1 == *b);
            let marked = Vec::from_iter(stretches.map(|own| [edges[0][own[0]], edges[0][own[own.len() - 1] + 1]]));
            let (across, series) =
                (label("x", &run.length_unit), [Series { name: String::new(), style: Style::Line, points }]);
            Some(marked_chart(
                &caption("shaded"),
                (&across, Spacing::Linear),
                (&name, Spacing::Linear),
                &series,
                &marked,
            ))
        }
        _ => fields::marked_map(run, &caption("outlined"), &name, map, cells),
    }
}
