//! Finding and loading plugins and adapters. Loading runs a library's code, so only the stated places are searched.

use std::collections::BTreeSet;
use std::env::{self, consts};
use std::fs;
use std::path::{Path, PathBuf};

use graytwin_abi::abi_stable::library::{AbiHeaderRef, ROOT_MODULE_LOADER_NAME_WITH_NUL};
use graytwin_abi::{Connection, Kind, Manifest, ModuleRef, Plugin};

use crate::config::{Config, Source};
use crate::context::Context;
use crate::failure::{Result, nearest};
use crate::files;

const BUILT_IN: &[fn() -> ModuleRef] = &[
    graytwin_conservation_law::module,
    graytwin_scalar_law::module,
    graytwin_reservoir::module,
    graytwin_flow::module,
];

/// The name that a plugin has in its manifest, in JSON and in stored twins, and the one that it has for people.
const TITLES: [(&str, &str); 3] =
    [("return-bend", "flow"), ("polymer-reservoir", "reservoir"), ("buckley-leverett", "scalar-law")];

/// What the manual and messages call the plugin of this name. A config may give either.
pub fn title(name: &str) -> &str {
    TITLES.iter().find(|(own, _)| *own == name).map_or(name, |(_, title)| title)
}

/// The first of `all` that has the name, or else that title. If none has, the error holds the nearest name or title.
pub fn named<T>(
    wanted: &str,
    all: impl IntoIterator<Item = T>,
    name_of: impl Fn(&T) -> &str,
) -> std::result::Result<T, String> {
    let mut others = Vec::new();
    for one in all {
        if name_of(&one) == wanted {
            return Ok(one);
        }
        others.push(one);
    }
    match others.iter().position(|one| title(name_of(one)) == wanted) {
        Some(at) => Ok(others.swap_remove(at)),
        None => {
            let names = others.iter().flat_map(|one| [title(name_of(one)), name_of(one)]);
            Err(nearest(wanted, names).unwrap_or_default().into())
        }
    }
}

pub struct Loaded {
    pub connection: Connection,
    pub manifest: Manifest,
    /// `None` for a plugin that is built in.
    pub library: Option<PathBuf>,
}

impl Loaded {
    pub fn title(&self) -> &str {
        title(&self.manifest.name)
    }

    pub fn origin(&self) -> String {
        self.library.as_deref().map_or("built in".into(), files::text)
    }
}

/// The first plugin with the config's name.
pub fn find(config: &Config) -> Result<Loaded> {
    named(&config.plugin, Search::of(config)?.all(Kind::Physics), |plugin| &plugin.manifest.name).map_err(|best| {
        let message = format!(
            "there is no plugin `{}`; did you mean `{best}`? `graytwin plugins` lists them, and `plugin_dirs` adds folders",
            config.plugin
        );
        config.source.fault("plugin", message)
    })
}

/// Where libraries are looked for, and where they must not lie.
pub struct Search {
    context: Context,
    plugin_dirs: Vec<PathBuf>,
    data: Vec<PathBuf>,
}

impl Search {
    /// With no config and no data.
    pub fn new(context: &Context) -> Self {
        Self { context: context.clone(), plugin_dirs: Vec::new(), data: Vec::new() }
    }

    pub fn of(config: &Config) -> Result<Self> {
        let runs = config.runs.iter().map(|run| run.path.clone()).collect();
        Self::checked(&config.source, config.plugin_dirs.clone(), runs, &config.context)
    }

    /// For a config that need not yet name a plugin or any data.
    pub fn of_file(path: &Path, context: &Context) -> Result<Self> {
        let source = Source::read(path, &[])?;
        Self::checked(&source, Config::plugin_dirs_of(&source)?, Vec::new(), context)
    }

    fn checked(source: &Source, plugin_dirs: Vec<PathBuf>, runs: Vec<PathBuf>, context: &Context) -> Result<Self> {
        // The folders in the file hold data even if --data names another.
        let table = &source.values["data"];
        let entries = table["more"].as_array().into_iter().flatten().chain([table]);
        let written = entries.filter_map(|entry| Some(source.resolve(entry["path"].as_str()?.into())));
        let search = Self { context: context.clone(), plugin_dirs, data: runs.into_iter().chain(written).collect() };
        for (index, folder) in search.plugin_dirs.iter().enumerate() {
            if let Some(data) = search.data_in(folder) {
                let (folder, data) = (folder.display(), data.display());
                let message = format!(
                    "{folder} is among the data of {data}, and code is never loaded from a data folder; \
                     keep libraries and data in folders apart"
                );
                return Err(source.fault(&format!("plugin_dirs.{index}"), message));
            }
        }
        Ok(search)
    }

    /// The data path, if any, that makes `folder` a data folder.
    fn data_in(&self, folder: &Path) -> Option<&PathBuf> {
        let folder = folder.canonicalize().ok()?;
        self.data.iter().find(|data| {
            if data.is_dir() {
                return files::lies_in(&folder, data);
            }
            // A lone file often stands at the top of a project, so the subfolders beside it are not counted.
            let parent = Path::new(".").join(data).parent().and_then(|parent| parent.canonicalize().ok());
            parent.as_ref() == Some(&folder) && files::names_files(data)
        })
    }

    /// All of one kind in the order of the search, each loaded when it is reached.
    pub fn all(&self, kind: Kind) -> impl Iterator<Item = Loaded> {
        // One job searches several times, and a bad library is to cost one line.
        let paths = libraries(&self.plugin_dirs, &self.context, |line| self.context.warn_once(line));
        let loaded = paths.into_iter().filter_map(|path| self.load(path));
        loaded.chain(built_in(&self.context)).filter(move |loaded| loaded.manifest.kind == kind)
    }

    /// The same without those that an earlier one of their name hides.
    pub fn used(&self, kind: Kind) -> impl Iterator<Item = Loaded> {
        let mut names = BTreeSet::new();
        self.all(kind).filter(move |loaded| names.insert(loaded.manifest.name.clone()))
    }

    fn load(&self, path: PathBuf) -> Option<Loaded> {
        let target = path.canonicalize().unwrap_or_else(|_| path.clone());
        let is_data = [&path, &target].iter().filter_map(|path| path.parent()).any(|at| self.data_in(at).is_some());
        let module = if is_data { Err("code is never loaded from a data folder".into()) } else { open(&path) };
        connect(module, Some(path), &self.context)
    }
}

pub fn built_in(context: &Context) -> impl Iterator<Item = Loaded> {
    BUILT_IN.iter().filter_map(|module| connect(Ok(module()), None, context))
}

fn connect(
    module: std::result::Result<ModuleRef, String>,
    library: Option<PathBuf>,
    context: &Context,
) -> Option<Loaded> {
    let connected = module.and_then(|module| {
        let connection = Connection::new(module).map_err(|error| error.message)?;
        let manifest = connection.manifest().map_err(|error| error.message)?;
        match manifest.kind {
            Kind::Physics | Kind::Adapter => Ok((connection, manifest)),
            _ => Err("it is of a kind that only a later graytwin knows".into()),
        }
    });
    match connected {
        Ok((connection, manifest)) => Some(Loaded { connection, manifest, library }),
        Err(reason) => {
            let name = library.as_deref().map_or("a built-in plugin".into(), files::text);
            let reason = reason.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
            context.warn_once(format!("skipped {name}: {reason}"));
            None
        }
    }
}

/// The files that a search meets, in its order. None is opened. `skip` is told of each folder that cannot be read.
pub fn libraries(plugin_dirs: &[PathBuf], context: &Context, skip: impl Fn(String)) -> Vec<PathBuf> {
    let variable = env::var_os("GRAYTWIN_PLUGIN_PATH").unwrap_or_default();
    // An empty entry must not come to mean the working directory, which may be a data folder.
    let on_path = env::split_paths(&variable).filter(|folder| !folder.as_os_str().is_empty());
    let mut found = Vec::new();
    for folder in plugin_dirs.iter().cloned().chain(on_path) {
        match libraries_in(&folder) {
            Ok(paths) => found.extend(paths),
            Err(error) => skip(format!("skipped the plugin folder {}: {error}", folder.display())),
        }
    }
    // The command may stand in a folder full of other programs' libraries.
    let beside = context.library_folder.as_deref().and_then(|folder| libraries_in(folder).ok());
    found.extend(beside.into_iter().flatten().filter(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.strip_prefix("lib").unwrap_or(&name).starts_with("graytwin_")
    }));
    let mut seen = BTreeSet::new();
    found.retain(|path| seen.insert(path.clone()));
    found
}

fn libraries_in(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    // Absolute, so that the system's loader does no search of its own.
    let entries = fs::read_dir(folder.canonicalize()?)?.filter_map(|entry| Some(entry.ok()?.path()));
    let is_library =
        |path: &PathBuf| path.extension().is_some_and(|end| end == consts::DLL_EXTENSION) && path.is_file();
    let mut paths: Vec<PathBuf> = entries.filter(is_library).collect();
    paths.sort();
    Ok(paths)
}

/// abi_stable's own loader would return the first library's module for every later one.
#[allow(unsafe_code)]
fn open(path: &Path) -> std::result::Result<ModuleRef, String> {
    // SAFETY: this runs the library's initializers. The user vouches for them by putting it on the plugin path.
    let library = unsafe { libloading::Library::new(path) }.map_err(|error| {
        let cause = error.to_string().replace(&format!("{}: ", path.display()), "");
        format!("it cannot be loaded as a library ({cause})")
    })?;
    // Never unloaded: the module's pointers lead into it.
    let library = Box::leak(Box::new(library));
    // SAFETY: abi_stable exports its header under this name, and `upgrade` checks the magic bytes before the rest.
    let header = unsafe { library.get::<AbiHeaderRef>(ROOT_MODULE_LOADER_NAME_WITH_NUL.as_bytes()) };
    let header = *header.map_err(|_| "it is not a graytwin plugin")?;
    let module = header.upgrade().and_then(|header| header.init_root_module::<ModuleRef>());
    module.map_err(|_| "it was built for another interface; rebuild it with this version's sdk".into())
}
