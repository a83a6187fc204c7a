//! Makes the runs that the cache lacks, several at once, each with its retries.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use graytwin_abi::Description;
use graytwin_study::Activity;
use graytwin_study::config::{Config, LOG_FILE};
use graytwin_study::failure::{Failure, Result};
use graytwin_study::files::{self, absolute};

use super::cache::{Entry, Record};
use super::inputs::Inputs;
use super::order::Order;
use super::outcome::{Failed, Finished, Outcome};
use super::writer::Writer;
use crate::executor::Executor;
use crate::host::{Host, OwnCommand};
use crate::work::{Ending, Work};

pub struct Simulator<'a> {
    config: &'a Config,
    executor: Executor<'a>,
    /// `None` if the writer names it.
    program: Option<PathBuf>,
    writer: Option<Writer>,
    /// How long the last run took that was not in the cache.
    last_duration: Arc<Mutex<Option<Duration>>>,
}

/// What a failed run means to the caller.
#[derive(Clone, Copy, PartialEq)]
enum Failures {
    /// It is a result, which a resume must meet again.
    Stand,
    /// It ends the batch, and the user comes back with a cure.
    Stop,
}

impl<'a> Simulator<'a> {
    /// Needs no data and no twin.
    pub fn new(config: &'a Config, host: &'a Host) -> Result<Self> {
        if !config.writes_files {
            return Err(config.source.fault("output.dir", "missing; the simulator's runs need a folder"));
        }
        let (writer, mut program) = (Writer::of(config), config.simulator.command.first().map(PathBuf::from));
        if program.is_none() && writer.is_none() {
            let cure = r#"missing; say how to run the simulator, as in command = ["program", "argument"]"#;
            return Err(config.source.fault("simulator.command", cure));
        }
        if let Some(path) = program.as_mut().filter(|path| path.components().count() > 1) {
            *path = absolute(&config.source.resolve(path.clone()))?;
        }
        Ok(Self { config, executor: Executor::new(config, host), program, writer, last_duration: Arc::default() })
    }

    /// Whether it sets the controls in a copy of the user's deck or case.
    pub fn has_writer(&self) -> bool {
        self.writer.is_some()
    }

    /// What the input is made from, for messages.
    pub fn origin(&self) -> String {
        match &self.writer {
            Some(Writer::Deck(deck)) => format!("the copy of the deck {}", deck.path.display()),
            Some(Writer::Case(case)) => format!("the copy of the case {}", case.path.display()),
            None if self.config.simulator.templates.is_empty() => "the command of [simulator]".into(),
            None => "the input from the templates".into(),
        }
    }

    /// Tells the writer what each control is.
    pub fn learn(&mut self, description: &Description) {
        self.writer.iter_mut().for_each(|writer| writer.learn(description));
    }

    /// Asks for runs whose differences are exact, on these ministeps if there are any. Tells whether they will be.
    pub fn prepare_differences(&mut self, ministep_ends: &[f64]) -> bool {
        self.writer.as_mut().is_some_and(|writer| writer.prepare_differences(ministep_ends))
    }

    fn inputs(&self, order: &Order) -> Result<Inputs> {
        let mut inputs = Inputs::new(self.config, order)?;
        self.writer.iter().try_for_each(|writer| writer.add_to(&mut inputs, self.config, order))?;
        Ok(inputs)
    }

    /// Finds the faults in an order's inputs without running it, so call it before a long training.
    pub fn vet(&self, order: &Order) -> Result<()> {
        if let unset @ [first, ..] = &self.inputs(order)?.unset[..] {
            let count = unset.len();
            self.config
                .context
                .warn(format_args!("{count} controls, such as `{first}`, follow a UDQ in the deck, and are not set"));
        }
        Ok(())
    }

    /// The controls that the input seems not to hold. A script may still take them from their own file.
    pub fn unwritten(&self, order: &Order) -> Result<BTreeSet<String>> {
        let Inputs { unset, in_templates, .. } = self.inputs(order)?;
        let is_by_templates = self.writer.is_none() && !in_templates.is_empty();
        let unread = order.values.keys().filter(|name| is_by_templates && !in_templates.contains(*name));
        Ok(unread.cloned().chain(unset).collect())
    }

    /// Fills a folder as for this order's run.
    pub fn write_input(&self, folder: &Path, order: &Order) -> Result<()> {
        self.inputs(order)?.write(folder)
    }

    /// An outcome for each order. An error is no fault of a run's, and is not remembered.
    pub fn run(&self, batch: &[Order]) -> Result<Vec<Outcome>> {
        self.run_batch(batch, Failures::Stand)
    }

    /// For a caller that needs every run: earlier failures are tried anew, and no run starts after a new one.
    pub fn run_all(&self, batch: &[Order]) -> Result<Vec<Finished>> {
        self.run_batch(batch, Failures::Stop)?.into_iter().map(|outcome| outcome.map_err(Failure::simulator)).collect()
    }

    fn run_batch(&self, batch: &[Order], failures: Failures) -> Result<Vec<Outcome>> {
        let keys = batch.iter().map(|order| self.inputs(order)?.key(self.program.as_deref()));
        let (keys, mut seen) = (keys.collect::<Result<Vec<_>>>()?, BTreeSet::new());
        let distinct: Vec<_> = keys.iter().zip(batch).filter(|(key, _)| seen.insert(*key)).collect();
        let uncached = Arc::new(AtomicUsize::new(distinct.len()));
        let ongoing = self.config.context.begin(Activity::SimulatorRuns, self.forecast(uncached.clone()));
        let made = self.executor.side_by_side(distinct.len(), |index| {
            let (key, order) = distinct[index];
            let tell = |what: &str| ongoing.stage(&format!("simulator run {} of {} {what}", index + 1, distinct.len()));
            let (start, outcome) = (Instant::now(), self.run_one(key, order, failures, &tell));
            match (&outcome, self.last_duration.lock()) {
                (Ok(Ok(run)), Ok(mut last)) if !run.was_cached => *last = Some(start.elapsed()),
                _ => drop(uncached.fetch_sub(1, Ordering::Relaxed)),
            }
            match outcome? {
                Err(failed) if failures == Failures::Stop => Err(Failure::simulator(failed)),
                outcome => Ok((key, outcome)),
            }
        })?;
        let made = BTreeMap::from_iter(made);
        Ok(keys.iter().map(|key| made[key].clone()).collect())
    }

    /// Every run is expected to take as long as the last one did.
    fn forecast(&self, runs: Arc<AtomicUsize>) -> impl Fn(Duration) -> Option<Duration> + use<> {
        let (last, at_once) = (self.last_duration.clone(), self.config.executor.runs_at_once());
        move |_| (*last.lock().ok()?)?.checked_mul(runs.load(Ordering::Relaxed).div_ceil(at_once).try_into().ok()?)
    }

    fn run_one(&self, key: &str, order: &Order, failures: Failures, tell: &dyn Fn(&str)) -> Result<Outcome> {
        let table = &self.config.simulator;
        let entry = Entry::claim(self.config.out.join("runs").join(key), &self.config.context)?;
        let (work, place) = (self.work(&entry, order)?, entry.folder.display());
        let limits = [vec![format!("{} s", table.timeout_seconds)], self.config.executor.sbatch_options()].concat();
        let is_spent = |record: &Record| record.failures.len() > table.retries;
        let stands = |record: &Record| record.limits == limits && !(failures == Failures::Stop && is_spent(record));
        let mut record = match entry.record()? {
            Some(record) if record.finished || stands(&record) => record,
            _ => Record::new(limits),
        };
        let was_cached = record.finished || is_spent(&record);
        if was_cached {
            let advice = if record.finished { "" } else { " as failed; to run it anew, remove that folder" };
            tell(&format!("is remembered in {place}{advice}"));
        }
        let mut is_first_try = true;
        while !record.finished && !is_spent(&record) {
            let ending = match self.executor.rejoin(&work)? {
                Some(ending) => ending,
                None => {
                    if std::mem::take(&mut is_first_try) {
                        entry.keep_leftovers()?;
                    }
                    let flaw = self.fill(&entry, key, order, &record)?;
                    match record.failures.last() {
                        Some(reason) => tell(&format!("{reason}; trying again in {place}")),
                        None => tell(&format!("in {place}")),
                    }
                    match flaw {
                        Some(flaw) => refuse(&work, &flaw)?,
                        None => self.executor.run(&work)?,
                    }
                }
            };
            match ending {
                // Or a power cut could leave the record of a run whose output is cut off.
                Ending::Success => record.finished = files::sync_folder(&entry.folder).map(|()| true)?,
                Ending::Failure(reason) => record.failures.push(reason),
                Ending::TimedOut => record.failures.push(format!(
                    "was killed after {} s; raise `simulator.timeout_seconds` if it needs longer",
                    table.timeout_seconds
                )),
            }
            entry.save(&record)?;
        }
        Ok(match record.failures.pop().filter(|_| !record.finished) {
            Some(reason) => Err(Failed { reason, log: entry.folder.join(LOG_FILE) }),
            None => Ok(Finished { folder: entry.folder, was_cached }),
        })
    }

    /// Gives the flaw of a mesh that is not worth a run.
    fn fill(&self, entry: &Entry, key: &str, order: &Order, record: &Record) -> Result<Option<String>> {
        entry.empty(record.failures.len())?;
        // Failures that no longer count must not come back after a kill.
        entry.save(record)?;
        let inputs = self.inputs(order)?;
        inputs.write(&entry.folder)?;
        if inputs.key(self.program.as_deref())? != key {
            return Err(Failure::failed("the simulator's input changed while its runs were being made; start again"));
        }
        Ok(inputs.flaw)
    }

    fn work(&self, entry: &Entry, order: &Order) -> Result<Work> {
        let (table, folder) = (&self.config.simulator, absolute(&entry.folder)?);
        let Inputs { command, environment, .. } = self.inputs(order)?;
        let named = self.program.clone().unwrap_or_else(|| command[0].clone().into());
        // As a stand-in, the command must work without being installed.
        let OwnCommand { program, mut arguments } = match named == Path::new("graytwin") {
            true => self.executor.host.own_command.clone(),
            false => OwnCommand { program: named, arguments: Vec::new() },
        };
        arguments.extend(command[1..].iter().map(Into::into));
        Ok(Work {
            program,
            arguments,
            environment,
            log: folder.join(LOG_FILE),
            folder,
            notes: absolute(&entry.notes)?,
            timeout: Duration::from_secs_f64(table.timeout_seconds),
        })
    }
}

fn refuse(work: &Work, flaw: &str) -> Result<Ending> {
    files::write_atomically(&work.log, format!("The mesh has {flaw}. Move it less.\n").as_bytes())?;
    Ok(Ending::Failure(format!("was not started, since the moved mesh has {flaw}")))
}
