//! The config that a run implies when there is none: the plugin that takes it, and the settings that this proposes.

use std::path::Path;
use std::sync::Arc;

use graytwin_abi::{Kind, Plugin, Solution};
use serde_json::{Value, json};

use crate::config::{Config, IN_MEMORY, RunEntry, Source};
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::plugins::{self, Loaded, Search};
use crate::request::Request;
use crate::{files, opening, reading};

/// A larger file is no config.
const LIMIT_MEGABYTES: u64 = 1;
const CONFIG_NAME: &str = "twin.toml";

/// The config that the request names, or the one that its run implies. `runs` is empty if a config names no data.
pub fn load(request: &Request, context: &Context) -> Result<Config> {
    if let Some(solution) = &request.run
        && let Some(flaw) = reading::flaw(solution)
    {
        return Err(Failure::data(format!("{IN_MEMORY}: {flaw}")));
    }
    if !names_a_run(request) {
        return Config::of(Source::read(&request.path, &request.set)?, request, context);
    }
    let bare = BareRun::read(request, context, false)?;
    let Some(config) = bare.implied_config()? else {
        opening::refuse_obstacles(bare.entry(), &bare.solution)?;
        return Err(Failure::data(format!("{}: {}", bare.entry().path.display(), bare.why_no_plugin_takes_it()?)));
    };
    context.remark(format_args!("With no config, {} is taken with:", config.source.path.display()));
    choices(&config).iter().for_each(|choice| context.remark(format_args!("  {choice}")));
    Ok(config)
}

/// The request's config with no run read. For a bare run it holds the request's changes alone.
pub fn unread(request: &Request, context: &Context) -> Result<Config> {
    if !names_a_run(request) {
        return Config::of(Source::read(&request.path, &request.set)?, request, context);
    }
    bare_config(&Request { data: request.data.clone().or(Some(request.path.clone())), ..request.clone() }, context)
}

/// `request` has its data set.
fn bare_config(request: &Request, context: &Context) -> Result<Config> {
    let path = request.data.clone().filter(|_| request.run.is_none()).unwrap_or(IN_MEMORY.into());
    Config::of(Source::implied(&path, "plugin = ''".into(), &request.set)?, request, context)
}

/// Whether the request's path is a simulator's output, and not a config.
pub fn names_a_run(request: &Request) -> bool {
    let path = &request.path;
    if path.as_os_str().is_empty() {
        return request.run.is_some();
    }
    let is_named_so = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
    path.is_dir() || !is_named_so && files::names_files(path) && !reads_like_a_config(request)
}

/// A config may have any name, and a wrong one is to get its own error.
fn reads_like_a_config(request: &Request) -> bool {
    let path = &request.path;
    let Ok(bytes) = files::read(path, LIMIT_MEGABYTES) else { return path.exists() && !path.is_file() };
    let Ok(text) = graytwin_adapters::decode_text(&bytes, path) else { return false };
    let names_a_plugin = |line: &str| line.split_once('=').is_some_and(|(key, _)| key.trim() == "plugin");
    // An empty file may stand for its folder, unless the run is named elsewhere.
    let names_data = request.data.is_some() || request.set.iter().any(|change| change.starts_with("data.path"));
    text.lines().any(names_a_plugin) || text.parse::<toml::Table>().is_ok_and(|keys| !keys.is_empty() || names_data)
}

/// The plugin and the keys of its tables, each as a line of TOML.
pub fn choices(config: &Config) -> Vec<String> {
    let mut lines = vec![format!("plugin = {}", json!(plugins::title(&config.plugin)))];
    for (table, keys) in config.settings.as_object().into_iter().flatten() {
        for (key, value) in keys.as_object().into_iter().flatten() {
            lines.extend(toml_value(value).map(|value| format!("{table}.{key} = {value}")));
        }
    }
    lines
}

/// TOML has no null, so a key that is null is left out.
pub fn toml_value(value: &Value) -> Option<toml::Value> {
    Some(match value {
        Value::Array(items) => toml::Value::Array(items.iter().filter_map(toml_value).collect()),
        Value::Object(table) => {
            toml::Value::Table(table.iter().filter_map(|(key, item)| Some((key.clone(), toml_value(item)?))).collect())
        }
        other => toml::Value::try_from(other).ok()?,
    })
}

fn toml_text(values: &Value) -> Result<String> {
    toml::to_string(&toml_value(values)).map_err(Failure::failed)
}

/// A run that has been read with no config.
pub struct BareRun {
    request: Request,
    /// It holds the request's changes alone.
    config: Config,
    pub solution: Arc<Solution>,
    digest: String,
}

impl BareRun {
    /// If it `is_forgiving`, a field that cannot be read is only an obstacle.
    pub fn read(request: &Request, context: &Context, is_forgiving: bool) -> Result<Self> {
        let mut request = request.clone();
        request.data.get_or_insert_with(|| request.path.clone());
        let mut config = bare_config(&request, context)?;
        config.read_options.is_forgiving = is_forgiving;
        let path = config.source.path.clone();
        let beside = path.join(CONFIG_NAME);
        let (solution, digest) = reading::read(&config, &config.runs[0]).map_err(|failure| match beside.is_file() {
            true => Failure::usage(format!(
                "{} is a folder with a config; name that, {}. As a run it fails: {failure}",
                path.display(),
                beside.display()
            )),
            false => failure,
        })?;
        if beside.is_file() {
            context.remark(format_args!("note: {} is not used; to use it, name it", beside.display()));
        }
        Ok(Self { request, config, solution, digest })
    }

    fn entry(&self) -> &RunEntry {
        &self.config.runs[0]
    }

    /// `None` if no plugin takes the run. One that the request names takes it, even if it proposes nothing.
    pub fn implied_config(&self) -> Result<Option<Config>> {
        let proposal = match self.config.plugin.as_str() {
            "" => self.candidates()?.iter().find_map(|plugin| self.proposal_of(plugin)),
            named => self.proposal_of(&plugins::find(&self.config)?).or(Some(json!({"plugin": named}))),
        };
        let Some(values) = proposal else { return Ok(None) };
        let source = Source::implied(&self.config.source.path, toml_text(&values)?, &self.request.set)?;
        let mut config = Config::of(source, &self.request, &self.config.context)?;
        (config.runs[0].solution, config.runs[0].digest) = (Some(self.solution.clone()), Some(self.digest.clone()));
        Ok(Some(config))
    }

    /// Each question copies the run, so the built-in plugins that name one of its fields are asked before the others.
    fn candidates(&self) -> Result<Vec<Loaded>> {
        let mut all: Vec<_> = Search::of(&self.config)?.used(Kind::Physics).collect();
        let is_likely = |one: &Loaded| one.manifest.fields.iter().any(|name| self.solution.field(name).is_some());
        all.sort_by_key(|one| (one.library.is_none(), !is_likely(one), !one.manifest.fields.is_empty()));
        Ok(all)
    }

    /// One plugin's defect must not keep the others from their runs.
    fn proposal_of(&self, plugin: &Loaded) -> Option<Value> {
        let skip = |error| self.config.context.warn(format_args!("skipped {}: {error}", plugin.title()));
        let mut values = plugin.connection.propose(&self.solution).map_err(skip).ok()??;
        values.as_object_mut()?.insert("plugin".into(), json!(plugin.manifest.name));
        Some(values)
    }

    pub fn why_no_plugin_takes_it(&self) -> Result<String> {
        let summary = |one: &Loaded| format!("\n  {}: {}", one.title(), one.manifest.summary);
        let known: String = self.candidates()?.iter().map(summary).collect();
        Ok(format!(
            "no plugin takes this run. Name one with --set plugin=NAME to hear why not, or write one with \
             `graytwin new-plugin`. There are:{known}"
        ))
    }
}

/// The text of the config that the request's run implies, for a file in `folder`, which exists.
pub fn text_for(config: &Config, folder: &Path) -> Result<String> {
    let mut values = config.source.values.clone();
    // A user's own plugin may be named as a built-in one is titled, and would then be found in its place.
    let title = plugins::title(&config.plugin);
    if Search::of(config)?.all(Kind::Physics).all(|other| other.manifest.name != title) {
        values["plugin"] = json!(title);
    }
    let from_folder = |path: &Path| {
        // A case's name is no file, so it is the folder that is looked up.
        let (place, name) = if path.exists() { (path, None) } else { (files::folder_of(path), path.file_name()) };
        let mut way = files::relative(place, folder);
        way.extend(name);
        match way.to_str() {
            Some(text) => Ok(json!(if text.is_empty() { "." } else { text })),
            None => Err(Failure::usage(format!("{} is not valid UTF-8, as a config needs; rename it", path.display()))),
        }
    };
    let count = |list: &Value| 0..list.as_array().map_or(0, Vec::len);
    let mut pointers =
        ["/data/controls", "/data/deck", "/data/history", "/simulator/deck", "/simulator/case", "/output/dir"]
            .map(String::from)
            .to_vec();
    pointers.extend(count(&values["plugin_dirs"]).map(|at| format!("/plugin_dirs/{at}")));
    for at in count(&values["data"]["more"]) {
        pointers.extend(["path", "controls"].map(|key| format!("/data/more/{at}/{key}")));
    }
    for pointer in pointers {
        if let Some(value) = values.pointer_mut(&pointer) {
            *value = from_folder(Path::new(value.as_str().unwrap_or_default()))?;
        }
    }
    values["data"]["path"] = from_folder(&config.runs[0].path)?;
    Ok(format!(
        "# What graytwin takes for this run with no config. Paths are relative to this file.\n\n{}",
        toml_text(&values)?
    ))
}
