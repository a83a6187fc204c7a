//! The gradient and the closures as files for other programs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use graytwin_abi::{Control, Mesh};
use graytwin_engine::{Expansion, Gradient};
use ndarray::ArrayViewD;
use ndarray_npy::WriteNpyExt;

use crate::failure::{Failure, Result};
use crate::study::{Fitted, Study};
use crate::text::label;
use crate::{control_values, files};

type Encoded = std::result::Result<Vec<u8>, Box<dyn std::error::Error>>;

/// Writes the gradient as a table and an array, the twin's solution if it lies on polygons, the derivatives by a
/// reservoir's rock and, if the config wants a report, the closures. Returns the paths.
pub fn results(study: &Study, fitted: &Fitted, gradient: &Gradient) -> Result<Vec<PathBuf>> {
    let (out, controls) = (&study.config.out, &study.twin().description().controls);
    let forms = [("gradient.csv", csv(controls, gradient)), ("gradient.npy", npy(controls, &gradient.controls))];
    let mut paths = forms.into_iter().map(|(name, bytes)| write(out.join(name), bytes)).collect::<Result<Vec<_>>>()?;
    if let Some(solution) =
        gradient.solution.as_ref().filter(|solution| matches!(solution.mesh, Mesh::Polygons(_) | Mesh::Polyhedra(_)))
    {
        let path = out.join("twin.vtu");
        graytwin_adapters::write_vtu(solution, &path).map_err(|error| study.explain(error))?;
        paths.push(path);
    }
    if let Some(solution) = &gradient.solution {
        paths.extend(graytwin_adapters::write_rock_sensitivities(solution, out).map_err(|error| study.explain(error))?);
    }
    if study.config.report {
        paths.extend(closures(out, &fitted.trained().closures)?);
    }
    Ok(paths)
}

/// Writes a table of control values, and returns its path.
pub fn values<'a>(path: PathBuf, values: impl Iterator<Item = (&'a String, f64)>) -> Result<PathBuf> {
    let encode = || -> Encoded {
        let mut table = csv::Writer::from_writer(Vec::new());
        table.write_record(["name", "value"])?;
        for (name, value) in values {
            table.serialize((guarded(name), value))?;
        }
        Ok(table.into_inner()?)
    };
    write(path, encode())
}

/// Writes a table of each closure into `out`/closures, and returns their paths.
pub fn closures(out: &Path, closures: &[Expansion]) -> Result<Vec<PathBuf>> {
    let mut taken = BTreeSet::new();
    let export = |closure: &Expansion| {
        let safe = |letter: char| if letter.is_alphanumeric() || letter == '-' { letter } else { '_' };
        let mut name: String = closure.spec.name.chars().take(50).map(safe).collect();
        // Some file systems ignore the case of letters.
        while name.is_empty() || !taken.insert(name.to_lowercase()) {
            name.push('_');
        }
        write(out.join("closures").join(name + ".csv"), tabulated(closure))
    };
    closures.iter().map(export).collect()
}

fn write(path: PathBuf, bytes: Encoded) -> Result<PathBuf> {
    files::write_atomically(&path, &bytes.map_err(|error| Failure::file("write", &path, error))?)?;
    Ok(path)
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

fn npy(controls: &[Control], gradient: &[f64]) -> Encoded {
    let mut bytes = Vec::new();
    ArrayViewD::from_shape(control_values::shape(controls), gradient)?.write_npy(&mut bytes)?;
    Ok(bytes)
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
