//! The `graytwin` command: arguments, printing and progress bars.
//!
//! It is a library only so that the Python package can offer the command too, and has no stable API. Programs call
//! [`graytwin_study`].
#![allow(missing_docs)]

pub mod answer;
mod arguments;
pub mod commands;
mod console;
pub mod progress_bars;
mod signals;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Parser;
use graytwin_runner::{Host, OwnCommand};
use graytwin_study::{Context, Failure, Result};

use crate::arguments::{Arguments, Command};
use crate::progress_bars::Terminal;

/// Runs the command, and returns its exit status. Plugins in `folder` count as standing beside the command.
pub fn main(arguments: Vec<OsString>, own_command: OwnCommand, folder: Option<PathBuf>) -> u8 {
    let arguments = Arguments::parse_from(arguments);
    // The watcher's children share one terminal.
    let mut context = Context::new(Terminal::new(!matches!(arguments.command, Command::WatchTask)));
    (context.memory, context.library_folder) = (arguments.memory.map(|mebibytes| (mebibytes as usize) << 20), folder);
    let Err(failure) = run(arguments, &Host::new(own_command, context)) else { return 0 };
    console::log(format_args!("error: {failure}"));
    if failure.is_usage() { 2 } else { 1 }
}

fn run(arguments: Arguments, host: &Host) -> Result<()> {
    if let Some(threads) = arguments.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        pool.build_global().map_err(|error| Failure::failed(format!("cannot start {threads} threads: {error}")))?;
    }
    let context = &host.context;
    let answer = match &arguments.command {
        Command::Init { from: Some(run), dir, set, .. } => commands::init::from_run(run, dir, set, context),
        Command::Init { plugin, dir, .. } => commands::init::run(plugin.as_deref().unwrap_or_default(), dir),
        Command::Inspect { path, set } => commands::inspect::run(&arguments::request(path, set), context),
        Command::Train(config) => commands::train::run(&config.request(), context),
        Command::Gradient { config, controls, dakota } => {
            commands::gradient::run(&config.request(), context, controls.as_deref(), dakota.as_deref())
        }
        Command::Optimize(config) => commands::optimize::run(&config.request(), host, signals::cancel_jobs),
        Command::Check(config) => commands::check::run(&config.request(), host, signals::cancel_jobs),
        Command::SimulatorTask { program, arguments } => {
            return console::print(&graytwin_runner::serve_simulator(program, arguments));
        }
        Command::TwinTask { folder } => return graytwin_runner::optimize::serve(folder, context),
        Command::Watch { first, more } => return commands::watch::run(&first.request(), more, host, arguments.json),
        Command::WatchTask => return commands::watch::serve(context),
        Command::History(config) => commands::history::run(&config.request(), context),
        Command::Simulate(config) => commands::simulate::run(&config.request(), context),
        Command::Plugins { config, verify: false } => commands::plugins::run(config.as_deref(), context),
        Command::Plugins { config, verify: true } => commands::verify::run(config.as_deref(), context),
        Command::NewPlugin { name } => commands::new_plugin::run(name, context),
        Command::Completions { shell } => Ok(commands::completions::run(*shell)),
        Command::Schema { plugin } => commands::schema::run(plugin.as_deref(), context),
    }?;
    if arguments.json { console::print(&answer.json) } else { console::print(&answer.summary) }?;
    answer.complaint.map_or(Ok(()), |complaint| Err(Failure::failed(complaint)))
}
