//! Runs that are made from the user's OpenFOAM case, with no script, and by default with its own solver.

use std::path::{Path, PathBuf};

use graytwin_abi::{Control, Motion};
use graytwin_adapters::{CaseCopy, Changes};
use graytwin_study::config::{Config, REST_FILE};
use graytwin_study::failure::Result;
use graytwin_study::files;

use super::inputs::Inputs;
use super::order::Order;
use super::template::filled;

/// Debian's solvers find their own files only by this variable, which no profile sets.
const PACKAGE: (&str, &str) = ("WM_PROJECT_DIR", "/usr/share/openfoam");

#[derive(Default)]
pub struct Case {
    /// As written: a realization fills it in.
    pub path: PathBuf,
    /// With the case's own values.
    pub controls: Vec<Control>,
    pub motions: Vec<Motion>,
    pub is_for_differences: bool,
}

impl Case {
    pub fn of(config: &Config) -> Option<Self> {
        let table = &config.simulator;
        let is_bare = table.command.is_empty() && table.templates.is_empty();
        let found = || graytwin_adapters::case_around(&config.runs.first().filter(|_| is_bare)?.path);
        Some(Self {
            path: table.case.clone().map(|case| config.source.resolve(case)).or_else(found)?,
            ..Self::default()
        })
    }

    pub fn add_to(&self, inputs: &mut Inputs, config: &Config, order: &Order) -> Result<()> {
        let (copy, folder) = (self.copy(config, order)?, &config.simulator.output);
        if inputs.command.is_empty() {
            inputs.command = vec![copy.solver, "-case".into(), files::text(folder)];
            if let Some((name, value)) = missing_variable() {
                inputs.environment.entry(name.into()).or_insert(value.into());
            }
        }
        inputs.flaw = copy.flaw;
        copy.copies.into_iter().try_for_each(|(name, from)| inputs.add_copy(folder.join(name), from))?;
        copy.texts.into_iter().for_each(|(name, bytes)| inputs.add_text(folder.join(name), bytes));
        inputs.add_text(REST_FILE.into(), copy.points_at_rest);
        Ok(())
    }

    fn copy(&self, config: &Config, order: &Order) -> Result<CaseCopy> {
        let Self { controls, motions, is_for_differences, .. } = self;
        let changes = Changes { controls, motions, values: &order.values, is_for_differences: *is_for_differences };
        graytwin_adapters::write_case(&filled(&self.path, order)?, changes).map_err(|error| config.explain(error))
    }
}

/// The variable that the solver needs, unless the user's environment has it.
fn missing_variable() -> Option<(&'static str, &'static str)> {
    (std::env::var_os(PACKAGE.0).is_none() && Path::new(PACKAGE.1).is_dir()).then_some(PACKAGE)
}
