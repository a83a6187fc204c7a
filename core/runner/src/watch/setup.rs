//! A watched config with all that it depends on but the watched runs: libraries, the files that it names, and `data.more`.

use std::path::PathBuf;
use std::time::Instant;

use graytwin_study::config::Config;
use graytwin_study::failure::Result;
use graytwin_study::{Context, Request, files, plugins};

use super::signature::{self, RUN_DEPTH, Signature};

const LIMIT_MEGABYTES: u64 = 1;

pub struct Setup {
    pub request: Request,
    /// The last one that could be read.
    pub config: Config,
    /// The config's bytes, so that saving it unchanged is no change, and the signature of the other files.
    seen: (Option<Vec<u8>>, Signature),
    /// When it last changed, unless it has been quiet since.
    pub changed: Option<Instant>,
}

pub enum Change {
    None,
    /// Something is being written.
    Begun,
    /// All is quiet again, and the config has been read.
    Ended(Result<()>),
}

impl Setup {
    pub fn new(request: Request, context: &Context) -> Result<Self> {
        let text = files::read(&request.path, LIMIT_MEGABYTES).ok();
        let config = Config::read(&request, context)?;
        Ok(Self { seen: (text, signature_of(&config)), request, config, changed: None })
    }

    pub fn poll(&mut self) -> Change {
        let now = (files::read(&self.request.path, LIMIT_MEGABYTES).ok(), signature_of(&self.config));
        if now != self.seen {
            (self.seen, self.changed) = (now, Some(Instant::now()));
            return Change::Begun;
        }
        if self.changed.take_if(|since| since.elapsed() >= self.config.watch.quiet).is_none() {
            return Change::None;
        }
        Change::Ended(Config::read(&self.request, &self.config.context).map(|config| {
            self.seen.1 = signature_of(&config);
            self.config = config;
        }))
    }

    pub fn folders(&self) -> impl Iterator<Item = PathBuf> {
        self.config.plugin_dirs.iter().cloned().chain([files::folder_of(&self.request.path).to_owned()])
    }
}

fn signature_of(config: &Config) -> Signature {
    let mut signature = Signature::default();
    plugins::libraries(&config.plugin_dirs, &config.context, drop)
        .iter()
        .for_each(|library| signature.add_file(library));
    config.named_files().for_each(|file| signature.add_file(&file));
    for run in &config.runs[1..] {
        if run.path.is_dir() {
            signature.add_folder(&run.path, RUN_DEPTH, &|folder| files::lies_in(folder, &config.out));
        } else {
            let is_its = |file: &PathBuf| [run.path.file_stem(), run.path.file_name()].contains(&file.file_stem());
            signature::visible(files::folder_of_run(&run.path))
                .filter(is_its)
                .for_each(|file| signature.add_file(&file));
        }
    }
    signature
}
