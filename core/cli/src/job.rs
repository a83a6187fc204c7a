//! What every command on a config starts from: the plugin, a twin on each run, and the way to a trained one.

use std::collections::BTreeMap;
use std::path::Path;

use graytwin_abi::{Assumption, Error, ErrorKind, Plugin, Setup, Solution, Twin};
use graytwin_engine::{Run, Trained};
use serde::Serialize;
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::config::{Config, RunEntry};
use crate::failure::{Failure, Result};
use crate::plugins::{self, Loaded};
use crate::store::{Origin, RunOrigin, Store, Stored};
use crate::{console, controls, files};

/// The bytes of `--memory`. Like the number of threads it holds for the whole process, and is no part of a config.
pub static MEMORY: std::sync::OnceLock<Option<usize>> = std::sync::OnceLock::new();

pub struct Job {
    pub config: Config,
    pub plugin: Loaded,
    /// SHA-256 of the plugin's library: a rebuilt one often keeps its version.
    library_digest: Option<String>,
    /// One for each of the config's runs, the main one first.
    runs: Vec<OpenRun>,
}

struct OpenRun {
    entry: RunEntry,
    twin: Box<dyn Twin>,
    format: String,
    digest: String,
    control_values: BTreeMap<String, f64>,
    notes: Vec<String>,
    assumptions: Vec<Assumption>,
    unfinished: Option<String>,
    drawn: Option<Solution>,
}

/// A twin that fits the job.
pub struct Fitted {
    pub stored: Stored,
    /// Whether it was trained just now.
    pub is_new: bool,
}

impl Fitted {
    pub fn trained(&self) -> &Trained {
        &self.stored.record.trained
    }
}

impl Job {
    pub fn open(config: Config) -> Result<Self> {
        let job = Self::open_quietly(config)?;
        for run in &job.runs {
            run.notes.iter().for_each(|note| console::log(format_args!("note: {}: {note}", run.entry.path.display())));
        }
        Ok(job)
    }

    /// Keeps the notes on the runs to itself.
    pub fn open_quietly(mut config: Config) -> Result<Self> {
        let plugin = plugins::find(&config)?;
        let library_digest = plugin.library.as_deref().map(file_digest).transpose()?;
        config.check_settings(&plugin.manifest)?;
        config.read_options.wanted = plugin.manifest.fields.clone();
        let runs = config.runs.iter().map(|entry| open_run(&config, &plugin, entry)).collect::<Result<_>>()?;
        Ok(Self { config, plugin, library_digest, runs })
    }

    /// The twin of the main run.
    pub fn twin(&self) -> &dyn Twin {
        self.runs[0].twin.as_ref()
    }

    /// What the adapter took for granted in the main run.
    pub fn assumptions(&self) -> &[Assumption] {
        &self.runs[0].assumptions
    }

    /// What a report shows of the main run; `None` if the config wants no report.
    pub fn drawn(&self) -> Option<&Solution> {
        self.runs[0].drawn.as_ref()
    }

    /// Why the simulator seems not to have finished the main run.
    pub fn unfinished(&self) -> Option<&str> {
        self.runs[0].unfinished.as_deref()
    }

    /// For each run, a digest of its content and its control values.
    pub fn contents(&self) -> Result<Vec<String>> {
        self.runs.iter().map(|run| digest(&(&run.digest, &run.control_values))).collect()
    }

    /// The simulator's objective in a run that is none of the job's own.
    pub fn objective_of(&self, entry: &RunEntry, trained: &Trained) -> Result<f64> {
        let run = open_run(&self.config, &self.plugin, entry)?;
        if let Some(reason) = &run.unfinished {
            console::warn(format_args!("{} seems unfinished: {reason}", entry.path.display()));
        }
        graytwin_engine::measured_objective(&*run.twin, trained).map_err(|error| self.explain(error))
    }

    pub fn explain(&self, error: Error) -> Failure {
        self.config.source.explain(error)
    }

    /// The newest stored twin that fits, or else a new one.
    pub fn stored_or_trained(&self) -> Result<Fitted> {
        self.stored_or_trained_from(None)
    }

    /// The newest stored twin that fits, or else a new one that starts from `start`.
    pub fn stored_or_trained_from(&self, start: Option<&Stored>) -> Result<Fitted> {
        match Store::open(&self.config.out)?.find(&self.fingerprint()?)? {
            Some(stored) => Ok(Fitted { stored, is_new: false }),
            None => self.train(start),
        }
    }

    /// The newest stored twin that fits, or else a new one that starts from the last twin of the same recipe.
    pub fn stored_or_resumed(&self) -> Result<Fitted> {
        let (store, recipe) = (Store::open(&self.config.out)?, self.recipe()?);
        match store.find(&self.fingerprint()?)? {
            Some(stored) => Ok(Fitted { stored, is_new: false }),
            None => self.train(store.all()?.rfind(|stored| stored.record.origin.recipe == recipe).as_ref()),
        }
    }

    /// Trains a twin, from nothing or from `start`, and stores it.
    pub fn train(&self, start: Option<&Stored>) -> Result<Fitted> {
        let store = Store::open(&self.config.out)?;
        let runs: Vec<Run> = self.runs.iter().map(|run| Run { twin: &*run.twin, weight: run.entry.weight }).collect();
        let (origin, start) = (self.origin(start)?, start.map(|stored| &stored.record.trained));
        let trained = graytwin_engine::train(&runs, &self.config.training, start, &console::progress());
        let stored = store.add(self.fingerprint()?, origin, trained.map_err(|error| self.explain(error))?)?;
        store.sweep();
        if let Some(keep) = self.config.keep_twins {
            store.retain(keep, &stored).unwrap_or_else(console::warn);
        }
        Ok(Fitted { stored, is_new: true })
    }

    fn fingerprint(&self) -> Result<String> {
        let manifest = &self.plugin.manifest;
        let runs: Vec<_> = self.runs.iter().map(|run| (&run.digest, run.entry.weight, &run.control_values)).collect();
        let mut tables = self.config.training_tables();
        tables.sort_all_objects();
        let of_inputs = digest(&(&manifest.name, &manifest.version, runs, tables))?;
        match &self.library_digest {
            Some(library) => digest(&(of_inputs, library)),
            None => Ok(of_inputs),
        }
    }

    /// A warm start keeps the scheme and the dictionary, so it must not outlast what chose them.
    fn recipe(&self) -> Result<String> {
        let (manifest, mut tables) = (&self.plugin.manifest, self.config.training_tables());
        tables.sort_all_objects();
        digest(&(&manifest.name, &manifest.version, &self.library_digest, &tables["twin"], &tables["training"]))
    }

    fn origin(&self, start: Option<&Stored>) -> Result<Origin> {
        let from_out = |path: &Path| files::text(&files::relative(path, &self.config.out));
        let describe = |run: &OpenRun| RunOrigin {
            path: from_out(&run.entry.path),
            format: run.format.clone(),
            digest: run.digest.clone(),
            weight: run.entry.weight,
            control_values: json!(run.control_values),
        };
        let source = &self.config.source;
        Ok(Origin {
            plugin: self.plugin.manifest.name.clone(),
            plugin_version: self.plugin.manifest.version.clone(),
            library_digest: self.library_digest.clone(),
            recipe: self.recipe()?,
            started_from: start.and_then(|stored| Some(stored.path.file_name()?.to_string_lossy().into())),
            config_path: from_out(&source.path),
            config_text: source.text.clone(),
            overrides: source.overrides.clone(),
            runs: self.runs.iter().map(describe).collect(),
        })
    }
}

fn open_run(config: &Config, plugin: &Loaded, entry: &RunEntry) -> Result<OpenRun> {
    let place = entry.path.display();
    let read = crate::formats::read(&plugins::Search::of(config)?, &entry.path, &config.read_options);
    let mut solution = read.map_err(|error| config.source.explain(error))?;
    if !solution.obstacles.is_empty() {
        let obstacles = solution.obstacles.join("\n  ");
        return Err(Failure::failed(format!("{place} holds what no twin can model:\n  {obstacles}")));
    }
    // A plugin does not know where its data came from, and with several runs the user cannot guess.
    let open = |setup: &Setup| {
        plugin.connection.open(&solution, setup).map_err(|mut error| {
            if error.kind == ErrorKind::Data || config.runs.len() > 1 {
                error.message = format!("{place}: {}", error.message);
            }
            config.source.explain(error)
        })
    };
    let mut setup = Setup::new(config.settings.clone());
    setup.memory = MEMORY.get().copied().flatten();
    let mut twin = open(&setup)?;
    if let Some(path) = &entry.controls {
        // Only a twin knows the controls' names and order, so it is opened once without their values.
        setup.control_values = controls::read(path, &twin.description().controls)?;
        twin = open(&setup)?;
    }
    let notes = solution.notes.iter().chain(&twin.description().notes).cloned().collect();
    let unfinished = graytwin_adapters::unfinished(&entry.path, &solution);
    let format = solution.format.clone();
    let assumptions = std::mem::take(&mut solution.assumptions);
    let digest = content_digest(&mut solution)?;
    let drawn = (config.report && entry.path == config.runs[0].path).then(|| crate::report::drawn_part(solution));
    let control_values = setup.control_values;
    Ok(OpenRun { entry: entry.clone(), twin, format, digest, control_values, notes, assumptions, unfinished, drawn })
}

/// A run is known by its content: not by its place, its dates, or the remarks on how it was read.
fn content_digest(solution: &mut Solution) -> Result<String> {
    solution.format.clear();
    solution.notes.clear();
    digest(solution)
}

pub fn file_digest(path: &Path) -> Result<String> {
    let mut hasher = Sha256::new();
    let copied = std::fs::File::open(path).and_then(|mut file| std::io::copy(&mut file, &mut hasher));
    copied.map_err(|error| Failure::file("read", path, error))?;
    Ok(format!("{:x}", hasher.finalize()))
}

fn digest(value: &impl Serialize) -> Result<String> {
    let mut hasher = Sha256::new();
    rmp_serde::encode::write_named(&mut hasher, value).map_err(Failure::failed)?;
    Ok(format!("{:x}", hasher.finalize()))
}
