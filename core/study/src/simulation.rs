//! The twin's own run, as `[simulate]` asks for it.

use std::path::{Path, PathBuf};

use graytwin_abi::{Breadth, Closure, Model, Scheme};

use crate::failure::{Failure, Result, nearest};
use crate::results::Results;
use crate::study::{Fitted, Study};
use crate::{control_values, files};

const FOLDER: &str = "simulation";

pub struct Simulation {
    /// `None` if all closures are formulas.
    pub fitted: Option<Fitted>,
    pub scheme: String,
    pub objective: f64,
    /// The folder with the solution, and the files in it.
    pub folder: PathBuf,
    pub files: Vec<PathBuf>,
}

/// Runs the twin and writes its solution.
pub fn simulate(study: &Study) -> Result<Simulation> {
    let folder = study.config.out.join(FOLDER);
    if let Some(run) = study.config.runs.iter().find(|run| files::lies_in(&run.path, &folder)) {
        let data = run.path.display();
        return Err(Failure::usage(format!("the solution would replace the data in {data}; give another --out")));
    }
    let known = &study.twin().description().controls;
    let values = study.config.simulate.controls.as_deref().map(|path| control_values::read(path, known)).transpose()?;
    let (mut model, fitted) = model(study)?;
    model.controls =
        values.map(|values| known.iter().map(|control| *values.get(&control.name).unwrap_or(&control.value)).collect());
    let (solution, objective) = study.twin().simulate(&model).map_err(|error| study.explain(error))?;
    let results = Results::of(&study.config)?;
    let files = results.write_files(FOLDER, |new| graytwin_adapters::write(&solution, new).map_err(Failure::failed))?;
    // An earlier solution in another form would be read in place of this one.
    results.remove(FOLDER, |path| !files.contains(path))?;
    for name in ["solution.graytwin", "solution.vtu"].map(|name| Path::new(FOLDER).join(name)) {
        let path = study.config.out.join(&name);
        if path.exists() && !files.contains(&path) {
            results.keep_users(&name)?;
        }
    }
    Ok(Simulation { fitted, scheme: model.scheme.name, objective, folder, files })
}

/// The config's formulas, with a trained twin for whatever they leave open.
fn model(study: &Study) -> Result<(Model, Option<Fitted>)> {
    let formulas = formulas(study)?;
    if let Some(closures) = formulas.iter().cloned().collect() {
        let mut model = Model::new(Scheme::default(), closures);
        let schemes = study.twin().schemes(&model, Breadth::All).map_err(|error| study.explain(error))?;
        model.scheme =
            schemes.into_iter().next().ok_or_else(|| study.config.source.fault("twin", "allows no scheme"))?;
        return Ok((model, None));
    }
    let fitted = study.stored_or_trained()?;
    let mut model = fitted.trained().model_for(study.twin().description());
    for (closure, formula) in model.closures.iter_mut().zip(formulas) {
        if let Some(formula) = formula {
            // The defect would take up the change.
            (*closure, model.corrects_defect) = (formula, false);
        }
    }
    Ok((model, Some(fitted)))
}

/// For each of the twin's closures, its formula if the config has one.
fn formulas(study: &Study) -> Result<Vec<Option<Closure>>> {
    let names: Vec<&str> = study.twin().description().closures.iter().map(|closure| closure.name.as_str()).collect();
    let given = &study.config.simulate.closures;
    if let Some(unknown) = given.keys().find(|name| !names.contains(&name.as_str())) {
        let best = nearest(unknown, names.iter().copied()).unwrap_or_default();
        let message = format!("unknown closure; did you mean `{best}`? This twin has {}", names.join(", "));
        return Err(study.config.source.fault(&format!("simulate.closures.{unknown}"), message));
    }
    Ok(names.iter().map(|&name| given.get(name).cloned().map(Closure::Formula)).collect())
}
