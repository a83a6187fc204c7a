//! The command line.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, Subcommand};
use graytwin_study::Request;

/// Gradients from one run of a simulator that gives none.
#[derive(Parser)]
#[command(
    name = "graytwin",
    version,
    after_help = "Start with a simulator's output:\n  graytwin gradient RUN\nor with an example:\n  graytwin init buckley-leverett demo\n  graytwin gradient demo/twin.toml"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON value in place of the summary
    #[arg(long, global = true)]
    pub json: bool,
    /// Threads to use; the results do not depend on it [default: one a core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// MiB that one adjoint may keep of its forward run; past them it takes steps again [default: 256]
    #[arg(long, global = true, value_name = "MIB")]
    pub memory: Option<u32>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a runnable example, or the config that a run implies
    #[command(allow_missing_positional = true)]
    Init {
        /// The plugin whose example to write
        #[arg(required_unless_present = "from", conflicts_with_all = ["from", "set"])]
        plugin: Option<String>,
        /// The folder that gets twin.toml and an example's data
        dir: PathBuf,
        /// A simulator's output, whose config to write
        #[arg(long, value_name = "RUN")]
        from: Option<PathBuf>,
        /// With --from, change a key of that config
        #[arg(long, value_name = "KEY=VALUE")]
        set: Vec<String>,
    },
    /// Say what is in a simulator's output
    Inspect {
        /// A folder or file of output, or a config whose `[data]` table says how to read it
        path: PathBuf,
        /// Change a key of the config, such as `data.times=[0,1]`
        #[arg(long, value_name = "KEY=VALUE")]
        set: Vec<String>,
    },
    /// Train and store a twin
    Train(TrainingArguments),
    /// Give the gradient, training a twin unless a stored one fits
    Gradient {
        #[command(flatten)]
        config: TrainingArguments,
        /// The control values of the run, in place of data.controls; also Dakota's parameters file
        #[arg(long, value_name = "FILE")]
        controls: Option<PathBuf>,
        /// Write the objective and the gradient there, in Dakota's results format
        #[arg(long, value_name = "FILE")]
        dakota: Option<PathBuf>,
    },
    /// Run the twin at any controls and write its solution
    Simulate(TrainingArguments),
    /// Test the gradient against the simulator itself
    Check(TrainingArguments),
    /// Drive the simulator toward an optimum
    Optimize(TrainingArguments),
    /// The child under which the simulator runs
    #[command(hide = true)]
    SimulatorTask { program: OsString, arguments: Vec<OsString> },
    /// The child that trains or runs a realization's twin
    #[command(hide = true)]
    TwinTask { folder: PathBuf },
    /// Retrain and refresh the gradient whenever a run, the config or the plugin changes
    Watch {
        #[command(flatten)]
        first: TrainingArguments,
        /// Further configs to watch
        more: Vec<PathBuf>,
    },
    /// A child of `watch`
    #[command(hide = true)]
    WatchTask,
    /// List the stored twins of a config, or of a folder that --out named
    History(ConfigArguments),
    /// List plugins and adapters, and where each was loaded from
    Plugins {
        /// Also search this config's plugin_dirs
        config: Option<PathBuf>,
        /// Test the derivatives of the config's plugin on its data or, with no config, of each plugin on its example
        #[arg(long)]
        verify: bool,
    },
    /// Write a crate for a new physics
    NewPlugin {
        /// The plugin's name, and that of its new folder
        name: String,
    },
    /// Print a script that completes commands and flags in a shell
    Completions {
        /// The shell that is to read the script
        shell: clap_complete::Shell,
    },
    /// Print the JSON Schema of a config, for editors
    Schema {
        /// The config's plugin [default: any that `graytwin plugins` lists]
        plugin: Option<String>,
    },
}

/// What every command that takes a config accepts.
#[derive(Args)]
pub struct ConfigArguments {
    /// The config, a TOML file; or, but for watch and history, a folder or file of a simulator's output
    pub config: PathBuf,
    /// The simulator's output, in place of data.path
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// Where twins and results go, in place of output.dir
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Change a key of the config, such as `controls.shape=[5,10]`
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

impl ConfigArguments {
    pub fn request(&self) -> Request {
        let mut request = request(&self.config, &self.set);
        (request.data, request.out) = (self.data.clone(), self.out.clone());
        request
    }
}

/// What every command that may train a twin accepts.
#[derive(Args)]
pub struct TrainingArguments {
    #[command(flatten)]
    config: ConfigArguments,
    /// End each training after so long, with the best twin so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
}

impl TrainingArguments {
    pub fn request(&self) -> Request {
        let mut request = self.config.request();
        request.time_limit = self.time_limit;
        request
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0);
    seconds.and_then(|it| Duration::try_from_secs_f64(it).ok()).ok_or("give a number of seconds above 0, such as 60")
}

pub fn request(path: &Path, set: &[String]) -> Request {
    let mut request = Request::new(path);
    request.set = set.to_vec();
    request
}
