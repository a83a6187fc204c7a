//! A config with its tables checked and every path resolved.

use std::path::{Path, PathBuf};

use graytwin_abi::{Error, Manifest};
use graytwin_adapters::ReadOptions;
use graytwin_engine::TrainingSettings;
use serde_json::Value;

use super::executor::ExecutorTable;
use super::keys;
use super::layout::{Layout, OutputTable, PLUGIN_TABLES, RunEntry, Simulate, Table};
use super::optimize::OptimizeTable;
use super::simulator::{CheckTable, SimulatorTable};
use super::source::Source;
use super::watch::Watch;
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::files;
use crate::request::Request;

/// Stands for the path of a run in memory.
pub const IN_MEMORY: &str = "the run in memory";

pub struct Config {
    pub source: Source,
    pub context: Context,
    pub plugin: String,
    pub plugin_dirs: Vec<PathBuf>,
    /// The main run, at which the gradient is taken, and then those of `data.more`.
    pub runs: Vec<RunEntry>,
    pub read_options: ReadOptions,
    /// The tables `twin`, `controls` and `objective`.
    pub settings: Value,
    pub training: TrainingSettings,
    pub simulate: Simulate,
    pub simulator: SimulatorTable,
    pub executor: ExecutorTable,
    pub check: CheckTable,
    pub optimize: OptimizeTable,
    pub watch: Watch,
    pub out: PathBuf,
    /// False for a run in memory with no `out`, which is then empty.
    pub writes_files: bool,
    /// How many twins of this config the store keeps; all if `None`.
    pub keep_twins: Option<usize>,
    /// Whether the report and the closures' tables are written.
    pub report: bool,
}

impl Config {
    /// The config in the file that the request names.
    pub fn read(request: &Request, context: &Context) -> Result<Self> {
        Self::of(Source::read(&request.path, &request.set)?, request, context)?.with_data()
    }

    pub fn with_data(self) -> Result<Self> {
        // The runs of `data.more` are no main run.
        let more = self.source.values["data"]["more"].as_array().map_or(0, Vec::len);
        if self.runs.len() > more { Ok(self) } else { Err(missing_data(&self.source)) }
    }

    /// The same config on other runs, with no report. Its file is not read again.
    pub fn on(&self, runs: Vec<RunEntry>) -> Result<Self> {
        let main = runs.first().map(|run| run.path.clone());
        let (out, time_limit) = (Some(self.out.clone()), self.training.time_limit);
        let request = Request { out, data: main, time_limit, ..Request::new(&self.source.path) };
        Ok(Self { runs, report: false, ..Self::of(self.source.clone(), &request, &self.context)? })
    }

    /// `runs` is empty if neither the config nor the request names any data.
    pub fn of(source: Source, request: &Request, context: &Context) -> Result<Self> {
        let layout = Layout::of(&source)?;
        let resolve = |path| source.resolve(path);

        let plugin = layout.plugin.ok_or_else(|| {
            source.fault("plugin", "missing; start the file with plugin = \"NAME\" (`graytwin plugins` lists them)")
        })?;
        let path = request.run.as_ref().map(|_| IN_MEMORY.into()).or(request.data.clone().map(files::expanded));
        let path = path.or(layout.data.path.map(resolve));
        if path.is_none() && layout.data.controls.is_some() {
            return Err(missing_data(&source));
        }
        let controls = layout.data.controls.map(resolve);
        let main = path.map(|path| RunEntry { solution: request.run.clone(), ..RunEntry::new(path, controls) });
        let mut runs = Vec::from_iter(main);
        for (index, run) in layout.data.more.into_iter().enumerate() {
            source.require(run.weight > 0.0, &format!("data.more.{index}.weight"), "must be above 0")?;
            runs.push(RunEntry { path: resolve(run.path), controls: run.controls.map(resolve), ..run });
        }
        layout.training.validate().map_err(|error| source.explain(error))?;
        let cure = "must be at least 1; leave it out to keep every twin";
        source.require(layout.output.keep_twins != Some(0), "output.keep_twins", cure)?;
        let mut options = layout.data.options;
        for key in ["deck", "history"] {
            if let Some(Value::String(path)) = options.get_mut(key) {
                *path = files::text(&resolve(path.as_str().into()));
            }
        }
        let out = out_folder(&layout.output, request, &source);
        Ok(Self {
            context: context.clone(),
            plugin,
            plugin_dirs: layout.plugin_dirs.into_iter().map(resolve).collect(),
            runs,
            read_options: source.typed("data", &options.into())?,
            settings: PLUGIN_TABLES.into_iter().zip([layout.twin, layout.controls, layout.objective]).collect(),
            training: TrainingSettings { time_limit: request.time_limit, ..layout.training },
            simulate: Simulate { controls: layout.simulate.controls.map(resolve), ..layout.simulate },
            simulator: layout.simulator.checked(&source)?,
            executor: layout.executor.checked(&source)?,
            check: layout.check.checked(&source)?,
            optimize: layout.optimize.checked(&source)?,
            watch: layout.watch.checked(&source)?,
            writes_files: out.is_some(),
            out: out.unwrap_or_default(),
            keep_twins: layout.output.keep_twins,
            report: layout.output.report.unwrap_or(true),
            source,
        })
    }

    /// The output folder of a config, which need not name a plugin or any data.
    pub fn out_of(request: &Request) -> Result<PathBuf> {
        let source = Source::read(&request.path, &request.set)?;
        Ok(out_folder(&Layout::of(&source)?.output, request, &source).unwrap_or_default())
    }

    /// The plugin folders of a config, which need not yet name a plugin or any data.
    pub fn plugin_dirs_of(source: &Source) -> Result<Vec<PathBuf>> {
        Ok(Layout::of(source)?.plugin_dirs.into_iter().map(|folder| source.resolve(folder)).collect())
    }

    /// An error of a plugin, an adapter or the engine, with its line if it blames a key.
    pub fn explain(&self, error: Error) -> Failure {
        self.context.go_on().err().unwrap_or_else(|| self.source.explain(error))
    }

    /// Checks the keys of the plugin's tables, which only its manifest knows.
    pub fn check_settings(&self, manifest: &Manifest) -> Result<()> {
        let written = PLUGIN_TABLES.into_iter().filter_map(|name| Some((name, self.source.values.get(name)?.clone())));
        keys::check(&self.source, &written.collect(), &manifest.settings_schema)
    }

    /// The `.npy` files that the plugin's tables name, each with its key.
    pub fn array_files(&self) -> impl Iterator<Item = (String, PathBuf)> {
        ["controls", "objective"].into_iter().flat_map(move |table| {
            self.settings[table].as_object().into_iter().flatten().filter_map(move |(key, value)| {
                let name = value.as_str().filter(|name| name.to_lowercase().ends_with(".npy"))?;
                Some((format!("{table}.{key}"), self.source.resolve(name.into())))
            })
        })
    }

    /// The files beside the runs' output on which a gradient depends.
    pub fn named_files(&self) -> impl Iterator<Item = PathBuf> {
        let controls = self.runs.iter().map(|run| &run.controls);
        let named = controls.chain([&self.read_options.deck, &self.read_options.history]).flatten().cloned();
        named.chain(self.array_files().map(|(_, path)| path))
    }

    /// The tables on which a trained twin depends. The objective is not among them.
    pub fn training_tables(&self) -> Value {
        let table = |name| self.source.values.get(name).cloned().unwrap_or_else(|| Table::new().into());
        let mut tables: Value = ["twin", "controls", "training"].into_iter().map(|name| (name, table(name))).collect();
        tables.sort_all_objects();
        tables
    }
}

fn missing_data(source: &Source) -> Failure {
    source.fault("data.path", "missing; name the simulator's output there, or with --data DIR")
}

fn out_folder(table: &OutputTable, request: &Request, source: &Source) -> Option<PathBuf> {
    let named = request.out.clone().map(files::expanded).or(table.dir.clone().map(|dir| source.resolve(dir)));
    match named {
        Some(named) => Some(named),
        None if !source.is_implied() => Some(request.path.with_extension("graytwin")),
        None => request.run.is_none().then(|| out_folder_of_run(&source.path)),
    }
}

/// NAME.graytwin in the working directory or, if that is the run's own, beside the run's folder.
fn out_folder_of_run(run: &Path) -> PathBuf {
    let (whole, folder) = (run.canonicalize().unwrap_or_else(|_| run.into()), files::folder_of_run(run));
    let name = if run.is_dir() { whole.file_name() } else { run.file_stem() };
    let mut name = name.unwrap_or("run".as_ref()).to_owned();
    name.push(".graytwin");
    match files::lies_in(Path::new("."), folder) {
        true => files::relative(&folder.join(".."), Path::new(".")).join(name),
        false => name.into(),
    }
}
