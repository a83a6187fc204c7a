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

/// A solver finds its own files only by this variable. Debian sets it nowhere, and conda only in an active environment.
const PROJECT_VARIABLE: &str = "WM_PROJECT_DIR";
/// Where those files lie, from the folder above a solver's `bin`: in conda's packages and in Debian's.
const PROJECT_FOLDERS: [&str; 2] = ["", "share/openfoam"];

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
        // A solver that is given no files has nothing else to work on. Any other command makes its own input.
        let needs_case = table.command.is_empty() || runs_solver_on_a_case(&table.command) && table.copy.is_empty();
        let is_bare = needs_case && table.templates.is_empty();
        let found = || graytwin_adapters::case_around(&config.runs.first().filter(|_| is_bare)?.path);
        Some(Self {
            path: table.case.clone().map(|case| config.source.resolve(case)).or_else(found)?,
            ..Self::default()
        })
    }

    pub fn add_to(&self, inputs: &mut Inputs, config: &Config, order: &Order) -> Result<()> {
        let (copy, folder) = (self.copy(config, order)?, &config.simulator.output);
        if inputs.command.is_empty() {
            let cure = "missing, and the case's system/controlDict has no plain `application` or `solver`; write one \
                        there, or give the command beside `simulator.case`";
            let solver = copy.solver.clone().ok_or_else(|| config.source.fault("simulator.command", cure))?;
            inputs.command = vec![solver, "-case".into(), files::text(folder)];
        }
        if std::env::var_os(PROJECT_VARIABLE).is_none() && !inputs.environment.contains_key(PROJECT_VARIABLE) {
            let project = project_folder(inputs, copy.solver.as_deref(), config);
            inputs.environment.extend(project.map(|folder| (PROJECT_VARIABLE.into(), files::text(&folder))));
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

fn is_solver(program: &str) -> bool {
    program.ends_with("Foam") || program.ends_with("foamRun")
}

/// A wrapper such as `openfoam2412` may come first. A script of the user's may have a solver's name, but takes no `-case`.
fn runs_solver_on_a_case(command: &[String]) -> bool {
    command.iter().skip_while(|word| !is_solver(word)).any(|word| word == "-case")
}

/// The installation of the solver that the command names. For a script it is that of the solvers on the search path.
fn project_folder(inputs: &Inputs, solver: Option<&str>, config: &Config) -> Option<PathBuf> {
    let search_path = inputs.environment.get("PATH").map(Into::into).or_else(|| std::env::var_os("PATH"))?;
    let of_program = |name: &str| {
        let program = match Path::new(name).components().count() {
            1 => std::env::split_paths(&search_path).map(|folder| folder.join(name)).find(|path| path.is_file())?,
            _ => config.source.resolve(name.into()),
        };
        let prefix = program.canonicalize().ok()?.parent()?.parent()?.to_owned();
        let mut folders = PROJECT_FOLDERS.iter().map(|folder| prefix.join(folder).components().collect::<PathBuf>());
        folders.find(|folder| folder.join("etc/controlDict").is_file())
    };
    let own = inputs.command.iter().map(String::as_str).filter(|word| is_solver(word));
    own.chain(solver).chain(["simpleFoam"]).find_map(of_program)
}
