//! What the watcher has to say.

use std::path::Path;

use serde_json::Value;

pub enum Notice<'a> {
    Watching { data: &'a Path },
    Skipped { run: &'a Path, reason: &'a str },
    Started { runs: Vec<String> },
    Gradient { runs: Vec<String>, summary: String, json: Value },
    Ran,
    Error { message: &'a str },
    Stopped,
}
