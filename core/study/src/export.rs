//! The gradient and the closures as files for other programs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use graytwin_abi::Control;
use graytwin_adapters::{TWIN_FILES, write_twin};
use graytwin_engine::{Expansion, Gradient};

use crate::control_values;
use crate::failure::{Failure, Result};
use crate::results::Results;
use crate::study::{Fitted, Study};
use crate::text::label;

type Encoded = std::result::Result<Vec<u8>, Box<dyn std::error::Error>>;

const CLOSURES: &str = "closures";

/// Writes the gradient as a table and an array, the twin's solution if it lies on polygons, the derivatives by a
/// reservoir's rock and, if the config wants a report, the closures. Returns the paths.
pub fn results(study: &Study, fitted: &Fitted, gradient: &Gradient) -> Result<Vec<PathBuf>> {
    let (results, controls) = (&Results::of(&study.config)?, &study.twin().description().controls);
    let npy = graytwin_adapters::array_file(&control_values::shape(controls), &gradient.controls);
    let forms = [("gradient.csv", csv(controls, gradient)), ("gradient.npy", Ok(npy))];
    let mut paths = forms.into_iter().map(|(name, bytes)| write(results, name, bytes)).collect::<Result<Vec<_>>>()?;
    if let Some(solution) = &gradient.solution {
        paths.extend(
            results.write_files("", |folder| write_twin(solution, folder).map_err(|error| study.explain(error)))?,
        );
    }
    // Those of an earlier gradient would pass for this one's.
    results.remove("", |path| TWIN_FILES.iter().any(|name| path.ends_with(name)) && !paths.contains(path))?;
    if study.config.report {
        paths.extend(closures(results, &fitted.trained().closures)?);
    }
    Ok(paths)
}

/// Writes a table of control values, and returns its path.
pub fn values<'a>(results: &Results, name: &str, values: impl Iterator<Item = (&'a String, f64)>) -> Result<PathBuf> {
    let encode = || -> Encoded {
        let mut table = csv::Writer::from_writer(Vec::new());
        table.write_record(["name", "value"])?;
        for (name, value) in values {
            table.serialize((guarded(name), value))?;
        }
        Ok(table.into_inner()?)
    };
    write(results, name, encode())
}

/// Writes a table of each closure into OUT/closures, in place of an earlier twin's, and returns their paths.
pub fn closures(results: &Results, closures: &[Expansion]) -> Result<Vec<PathBuf>> {
    let mut taken = BTreeSet::new();
    let export = |closure: &Expansion| {
        let safe = |letter: char| if letter.is_alphanumeric() || letter == '-' { letter } else { '_' };
        let mut name: String = closure.spec.name.chars().take(50).map(safe).collect();
        // Some file systems ignore the case of letters.
        while name.is_empty() || !taken.insert(name.to_lowercase()) {
            name.push('_');
        }
        write(results, Path::new(CLOSURES).join(name + ".csv"), tabulated(closure))
    };
    let paths = closures.iter().map(export).collect::<Result<Vec<_>>>()?;
    results.remove(CLOSURES, |path| !paths.contains(path))?;
    Ok(paths)
}

fn write(results: &Results, name: impl AsRef<Path>, bytes: Encoded) -> Result<PathBuf> {
    results.write(&name, &bytes.map_err(|error| Failure::file("write", name.as_ref(), error))?)
}

/// A spreadsheet would run a name that starts like a formula.
fn guarded(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.into() }
}

fn csv(controls: &[Control], gradient: &Gradient) -> Encoded {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(["name", "value", "gradient", "error"])?;
    for (at, (control, slope)) in controls.iter().zip(&gradient.controls).enumerate() {
        table.serialize((guarded(&control.name), control.value, slope, gradient.error_bars.get(at)))?;
    }
    Ok(table.into_inner()?)
}

/// The closure on an even grid over the covered range of each argument that it depends on, the last one fastest.
fn tabulated(closure: &Expansion) -> Encoded {
    let (spec, used) = (&closure.spec, closure.arguments_used());
    let points: usize = [1, 201, 41, 17, 9, 5].get(used.len()).copied().unwrap_or(2);
    let mut table = csv::Writer::from_writer(Vec::new());
    let names = used.iter().map(|&at| label(&spec.arguments[at].name, &spec.arguments[at].unit));
    table.write_record(names.chain([label(&spec.name, &spec.unit)]).map(|name| guarded(&name)))?;
    let mut state: Vec<f64> = spec.arguments.iter().map(|argument| argument.low).collect();
    for mut row in 0..points.pow(used.len() as u32) {
        for &at in used.iter().rev() {
            let share = (row % points) as f64 / (points - 1) as f64;
            state[at] = (1.0 - share) * spec.arguments[at].low + share * spec.arguments[at].high;
            row /= points;
        }
        table.serialize(used.iter().map(|&at| state[at]).chain([closure.value(&state)]).collect::<Vec<_>>())?;
    }
    Ok(table.into_inner()?)
}
