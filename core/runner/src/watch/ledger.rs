//! OUT/.watched.json: what a restarted watcher cannot tell from the files. Losing it loses no twin.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use graytwin_study::config::Config;
use graytwin_study::files;
use serde::{Deserialize, Serialize};

use super::runs::Known;

const FILE: &str = ".watched.json";
const VERSION: u32 = 1;
const LIMIT_MEGABYTES: u64 = 256;

#[derive(Default, Serialize, Deserialize)]
pub struct Ledger<R = BTreeMap<PathBuf, Known>> {
    version: u32,
    pub runs: R,
    /// The file name of the twin for which `watch.after` ran last.
    pub announced: Option<PathBuf>,
}

impl Ledger {
    pub fn read(config: &Config) -> Self {
        let path = config.out.join(FILE);
        let read = files::read(&path, LIMIT_MEGABYTES).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        read.filter(|ledger: &Self| ledger.version == VERSION).unwrap_or_else(|| {
            if path.exists() {
                config.context.warn(format_args!("cannot read {}, so the runs are ordered by date", path.display()));
            }
            Self::default()
        })
    }

    pub fn write(config: &Config, runs: &BTreeMap<PathBuf, Known>, announced: Option<&Path>) {
        let ledger = Ledger { version: VERSION, runs, announced: announced.map(Path::to_owned) };
        if let Ok(bytes) = serde_json::to_vec(&ledger)
            && let Err(failure) = files::write_atomically(&config.out.join(FILE), &bytes)
        {
            config.context.warn(failure);
        }
    }
}
