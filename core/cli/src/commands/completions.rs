//! `graytwin completions`

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use serde_json::json;

use crate::answer::Answer;
use crate::arguments::Arguments;

pub fn run(shell: Shell) -> Answer {
    // The generators would offer hidden commands too.
    let whole = Arguments::command();
    let mut public = Command::new("graytwin")
        .version(env!("CARGO_PKG_VERSION"))
        .args(whole.get_arguments())
        .subcommands(whole.get_subcommands().filter(|command| !command.is_hide_set()));
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut public, "graytwin", &mut script);
    let script = String::from_utf8_lossy(&script);
    Answer::new(script.trim_end().into(), json!({"shell": shell.to_string(), "script": script}))
}
