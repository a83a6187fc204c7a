//! What every job starts from: the plugin, a twin on each run, and the way to a trained one.

use std::collections::BTreeMap;
use std::mem::take;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use graytwin_abi::{Assumption, Error, Mesh, Solution, Twin};
pub use graytwin_adapters::Curve;
use graytwin_engine::{Gradient, Run, Stage, Trained};
use serde_json::json;

use crate::config::{Config, RunEntry};
use crate::context::Context;
use crate::digest::{digest, file_digest};
use crate::failure::{Failure, Result};
use crate::outline::Outline;
use crate::plugins::{self, Loaded};
use crate::progress::{Activity, Progress};
use crate::request::Request;
use crate::store::{Origin, Record, RunOrigin, Store, Stored};
use crate::supervised_twin::SupervisedTwin;
use crate::{files, implied_config, opening, reading};

pub struct Study {
    pub config: Config,
    pub plugin: Loaded,
    /// SHA-256 of the plugin's library: a rebuilt one often keeps its version.
    library_digest: Option<String>,
    /// One for each of the config's runs, the main one first.
    runs: Vec<OpenRun>,
}

pub struct OpenRun {
    pub entry: RunEntry,
    pub outline: Outline,
    twin: Arc<SupervisedTwin>,
    format: String,
    /// Of its content.
    pub digest: String,
    control_values: BTreeMap<String, f64>,
    notes: Vec<String>,
    /// The adapter's.
    assumptions: Vec<Assumption>,
    unfinished: Option<String>,
    /// When the simulator's own steps ended; empty unless the output tells them all.
    pub step_ends: Vec<f64>,
    curves: Vec<Curve>,
    drawn: Option<Solution>,
}

impl OpenRun {
    pub fn twin(&self) -> &dyn Twin {
        self.twin.as_ref()
    }
}

/// A twin that fits the study.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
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

impl Study {
    /// On a config, or on a run with the config that it implies.
    pub fn of(request: &Request, context: &Context) -> Result<Self> {
        Self::open(implied_config::load(request, context)?.with_data()?)
    }

    pub fn open(config: Config) -> Result<Self> {
        let study = Self::open_quietly(config)?;
        for run in &study.runs {
            let place = run.entry.path.display();
            run.notes.iter().for_each(|note| study.config.context.remark(format_args!("note: {place}: {note}")));
        }
        Ok(study)
    }

    /// Keeps the notes on the runs to itself.
    pub fn open_quietly(mut config: Config) -> Result<Self> {
        let plugin = plugins::find(&config)?;
        let library_digest = plugin.library.as_deref().map(file_digest).transpose()?;
        config.check_settings(&plugin.manifest)?;
        config.read_options.wanted = plugin.manifest.fields.clone();
        let take = |entry: &mut RunEntry| RunEntry { solution: entry.solution.take(), ..entry.clone() };
        let entries: Vec<RunEntry> = config.runs.iter_mut().map(take).collect();
        let open = |(at, entry)| open_run(&config, &plugin, entry, at == 0);
        // On a thread that will do the work, since an allocator gives freed memory to the thread that had it.
        let runs = rayon::scope(|_| entries.into_iter().enumerate().map(open).collect::<Result<_>>())?;
        Ok(Self { config, plugin, library_digest, runs })
    }

    /// The twin of the main run.
    pub fn twin(&self) -> &dyn Twin {
        self.runs[0].twin()
    }

    /// What a report shows of the main run; `None` if the config wants no report.
    pub fn drawn(&self) -> Option<&Solution> {
        self.runs[0].drawn.as_ref()
    }

    /// The main run's quantities of which there are measurements.
    pub fn curves(&self) -> &[Curve] {
        &self.runs[0].curves
    }

    /// Why the simulator seems not to have finished the main run.
    pub fn unfinished(&self) -> Option<&str> {
        self.runs[0].unfinished.as_deref()
    }

    /// For each run, a digest of its content and its control values.
    pub fn contents(&self) -> Result<Vec<String>> {
        self.runs.iter().map(|run| digest(&(&run.digest, &run.control_values))).collect()
    }

    /// The main one first.
    pub fn runs(&self) -> &[OpenRun] {
        &self.runs
    }

    /// A run that is none of the study's own.
    pub fn open_other(&self, entry: &RunEntry) -> Result<OpenRun> {
        let run = open_run(&self.config, &self.plugin, entry.clone(), false)?;
        if let Some(reason) = &run.unfinished {
            self.config.context.warn_once(format!("{} seems unfinished: {reason}", entry.path.display()));
        }
        Ok(run)
    }

    /// The simulator's objective in a run.
    pub fn objective_in(&self, run: &OpenRun, trained: &Trained) -> Result<f64> {
        graytwin_engine::measured_objective(&*run.twin, trained).map_err(|error| self.explain(error))
    }

    /// The simulator's objective in the main run.
    pub fn measured_objective(&self, fitted: &Fitted) -> Result<f64> {
        self.objective_in(&self.runs[0], fitted.trained())
    }

    /// The gradient at the main run's controls, with its verdict.
    pub fn gradient(&self, fitted: &Fitted) -> Result<Gradient> {
        self.gradient_through(self.twin(), fitted)
    }

    /// The same through a twin that passes its calls on to [`Self::twin`].
    pub fn gradient_through(&self, twin: &dyn Twin, fitted: &Fitted) -> Result<Gradient> {
        let (main, description) = (&self.runs[0], twin.description());
        let readings: usize = description.assumptions.iter().map(|assumption| assumption.readings.len()).sum();
        let expected = 1 + usize::from(description.intervals > 1) + fitted.trained().alternatives.len() + readings;
        let (counted, start) = (main.twin.clone(), main.twin.tally());
        let forecast = move |elapsed| Progress::extrapolate(elapsed, counted.share_of_adjoints(start, expected));
        let _ongoing = self.config.context.begin(Activity::Adjoints, forecast);
        graytwin_engine::gradient(twin, fitted.trained(), &main.assumptions).map_err(|error| self.explain(error))
    }

    pub fn explain(&self, error: Error) -> Failure {
        self.config.explain(error)
    }

    /// The newest stored twin that fits, or else a new one.
    pub fn stored_or_trained(&self) -> Result<Fitted> {
        self.stored_or_trained_from(None)
    }

    /// The newest stored twin that fits, or else a new one that starts from `start`.
    pub fn stored_or_trained_from(&self, start: Option<&Stored>) -> Result<Fitted> {
        self.stored()?.map_or_else(|| self.train(start), Ok)
    }

    /// The newest stored twin that fits, or else a new one that starts from the last twin of the same recipe.
    pub fn stored_or_resumed(&self) -> Result<Fitted> {
        if let Some(fitted) = self.stored()? {
            return Ok(fitted);
        }
        let (store, recipe) = (Store::at(&self.config.out, &self.config.context), self.recipe()?);
        // One of the same fingerprint has just been found not to fit any more.
        let (last, fingerprint) =
            (store.all()?.rfind(|stored| stored.record.origin.recipe == recipe), self.fingerprint()?);
        self.train(last.filter(|stored| stored.record.fingerprint != fingerprint).as_ref())
    }

    /// Trains a twin, from nothing or from `start`, and stores it.
    pub fn train(&self, start: Option<&Stored>) -> Result<Fitted> {
        let (store, start) = (self.store()?, start.filter(|stored| !stored.record.trained.is_cut_short));
        let trained = self.run_training(start.map(|stored| &stored.record.trained))?;
        let (mut fingerprint, mut origin) = (self.fingerprint()?, self.origin(start)?);
        if trained.is_cut_short {
            // No search of the store finds it under these, not even that of a release which knows no time limit.
            (fingerprint, origin.recipe) = (digest(&(fingerprint, "cut short"))?, String::new());
        }
        let record = Record::new(fingerprint, origin, trained);
        let Some(store) = store else {
            return Ok(Fitted { stored: Stored { path: PathBuf::new(), record }, is_new: true });
        };
        let stored = store.add(record)?;
        store.sweep();
        if let Some(keep) = self.config.keep_twins {
            store.retain(keep, &stored).unwrap_or_else(|failure| self.config.context.warn(failure));
        }
        Ok(Fitted { stored, is_new: true })
    }

    fn training_runs(&self) -> Vec<Run<'_>> {
        self.runs.iter().map(|run| Run { twin: &*run.twin, weight: run.entry.weight }).collect()
    }

    fn run_training(&self, start: Option<&Trained>) -> Result<Trained> {
        let limit = self.config.training.time_limit;
        let ongoing = self.config.context.begin(Activity::Training, move |_| limit);
        let hear = |stage: &Stage| match stage.is_under_way {
            true => ongoing.progress.set_status(stage.to_string()),
            false => ongoing.stage(&stage.to_string()),
        };
        let trained = graytwin_engine::train(&self.training_runs(), &self.config.training, start, &hear);
        // A training that was interrupted must not be stored, even if it has made do.
        self.config.context.go_on()?;
        let mut trained = trained.map_err(|error| self.explain(error))?;
        if let Some(limit) = limit.filter(|_| trained.is_cut_short) {
            let warning = format!(
                "training stopped at its time limit of {} s, and kept its best twin so far. That twin will not be used \
                 again; raise the limit for a better one",
                limit.as_secs_f64()
            );
            self.config.context.warn(&warning);
            trained.warnings.insert(0, warning);
        }
        Ok(trained)
    }

    fn store(&self) -> Result<Option<Store>> {
        self.config.writes_files.then(|| Store::open(&self.config.out, &self.config.context)).transpose()
    }

    fn stored(&self) -> Result<Option<Fitted>> {
        let Some(store) = self.store()? else { return Ok(None) };
        let Some(mut stored) = store.find(&self.fingerprint()?)? else { return Ok(None) };
        let (runs, settings) = (self.training_runs(), &self.config.training);
        let fits = graytwin_engine::still_fits(&runs, settings, &mut stored.record.trained);
        self.config.context.go_on()?;
        if !fits.map_err(|error| self.explain(error))? {
            let (path, cause) = (stored.path.display(), "as after a change to the plugin's equations");
            self.config.context.remark(format_args!("{path} no longer fits as it did, {cause}; training anew"));
            return Ok(None);
        }
        let added = graytwin_engine::add_indicated_schemes(&runs, settings, &mut stored.record.trained);
        let added = added.and_then(|()| graytwin_engine::add_undetermined(&runs, settings, &mut stored.record.trained));
        added.map_err(|error| self.explain(error))?;
        Ok(Some(Fitted { stored, is_new: false }))
    }

    fn fingerprint(&self) -> Result<String> {
        let manifest = &self.plugin.manifest;
        let runs: Vec<_> = self.runs.iter().map(|run| (&run.digest, run.entry.weight, &run.control_values)).collect();
        let of_inputs = digest(&(&manifest.name, &manifest.version, runs, self.config.training_tables()))?;
        match &self.library_digest {
            Some(library) => digest(&(of_inputs, library)),
            None => Ok(of_inputs),
        }
    }

    /// A warm start keeps the scheme and the dictionary, so it must not outlast what chose them.
    fn recipe(&self) -> Result<String> {
        let (manifest, tables) = (&self.plugin.manifest, self.config.training_tables());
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

fn open_run(config: &Config, plugin: &Loaded, mut entry: RunEntry, is_main: bool) -> Result<OpenRun> {
    let (solution, digest) = reading::read(config, &entry)?;
    opening::refuse_obstacles(&entry, &solution)?;
    // A large run is not held twice.
    entry.solution = None;
    let mut solution = Arc::unwrap_or_clone(solution);
    let (twin, control_values) = opening::open_twin(config, plugin, &entry, &solution)?;
    let unfinished = solution.unfinished.take();
    let notes = take(&mut solution.notes).into_iter().chain(twin.description().notes.iter().cloned()).collect();
    let (format, assumptions) = (take(&mut solution.format), take(&mut solution.assumptions));
    let outline = Outline::of(&solution, twin.description());
    let step_ends = graytwin_adapters::step_ends(&solution);
    let curves = graytwin_adapters::measured_curves(&solution);
    let drawn = (config.report && is_main).then(|| drawn_part(solution));
    let twin = Arc::new(SupervisedTwin::new(twin, &config.context));
    Ok(OpenRun {
        entry,
        outline,
        twin,
        format,
        digest,
        control_values,
        notes,
        assumptions,
        unfinished,
        step_ends,
        curves,
        drawn,
    })
}

/// Whether a report draws all frames on this mesh, or only the last.
pub fn shows_every_frame(mesh: &Mesh) -> bool {
    matches!(mesh, Mesh::Grid { edges } if edges.len() == 1)
}

/// The run without the frames and arrays that no picture shows.
fn drawn_part(mut solution: Solution) -> Solution {
    solution.arrays.clear();
    if !shows_every_frame(&solution.mesh) {
        for field in &mut solution.fields {
            field.frames = field.frames.pop().into_iter().collect();
        }
    }
    solution
}
