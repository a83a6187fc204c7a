//! The invariants of `docs/architecture.md` that the compiler does not hold.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::repository;

/// From the repository's root. Each may depend only on those before it.
const CRATES: [&str; 15] = [
    "core/abi",
    "core/sdk",
    "core/mesh",
    "core/engine",
    "adapters",
    "plugins/finite-volume",
    "plugins/conservation-law",
    "plugins/scalar-law",
    "plugins/flow",
    "plugins/reservoir",
    "core/study",
    "core/runner",
    "core/report",
    "core/cli",
    "core/python",
];

/// The names from a crate's root down to a module or an item.
type Names = Vec<String>;
/// Each file's code, without comments and tests.
type Modules = BTreeMap<Names, String>;

fn read_modules(folder: &Path, parent: &[String], modules: &mut Modules) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let names = [parent, &[stem.into()]].concat();
        if stem == "tests" {
            continue;
        } else if path.is_dir() {
            read_modules(&path, &names, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            let lines = text.split("\n#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let code: Vec<&str> = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
            modules.insert(if ["lib", "mod"].contains(&stem) { parent.to_vec() } else { names }, code.join("\n"));
        }
    }
}

fn folder_of(name: &str) -> PathBuf {
    Path::new(&repository("../..")).join(name)
}

fn modules_of(name: &str) -> Modules {
    let mut modules = Modules::new();
    read_modules(&folder_of(name).join("src"), &[], &mut modules);
    modules
}

/// Every path of two names or more, with the braces of a `use` multiplied out.
fn paths(code: &str) -> Vec<Names> {
    let spaced = code.replace("::", " § ");
    let spaced = spaced.chars().fold(String::new(), |mut all, c| {
        all.extend(if c.is_alphanumeric() || c == '_' { vec![c] } else { vec![' ', c, ' '] });
        all
    });
    let (mut found, mut prefixes, mut path, mut is_joined) = (Vec::new(), Vec::<Names>::new(), Names::new(), false);
    for token in spaced.split_whitespace() {
        match token {
            "§" => {}
            "{" if is_joined => prefixes.push(std::mem::take(&mut path)),
            _ if is_joined => path.push(token.into()),
            _ => {
                if !path.is_empty() {
                    found.push([prefixes.concat(), std::mem::take(&mut path)].concat());
                }
                match token {
                    "}" => drop(prefixes.pop()),
                    "," => {}
                    _ => path.push(token.into()),
                }
            }
        }
        is_joined = token == "§";
    }
    found.retain(|path| path.len() > 1);
    found
}

/// A file's statements that pass names on, and the rest of it.
fn split_exports(code: &str) -> (String, String) {
    let is_export = |statement: &&str| statement.lines().any(|line| line.starts_with("pub") && line.contains(" use "));
    code.split_inclusive(';').partition(is_export)
}

/// The file that defines what `path` names, as seen from `from`; `None` if it is of another crate.
fn resolve(modules: &Modules, from: &Names, path: &[String]) -> Option<Names> {
    let mut at = from.clone();
    for (index, name) in path.iter().enumerate() {
        let child = [&at[..], std::slice::from_ref(name)].concat();
        match name.as_str() {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            "self" => {}
            _ if modules.contains_key(&child) => at = child,
            _ if index == 0 => return None,
            _ => {
                let export = paths(&split_exports(&modules[&at]).0).into_iter().find(|path| path.last() == Some(name));
                return export.map_or(Some(at.clone()), |export| resolve(modules, &at, &export));
            }
        }
    }
    Some(at)
}

/// The files that lie on a circle of imports, or lead to one.
fn in_circles(modules: &Modules) -> Vec<String> {
    let imports_of = |(names, code): (&Names, &String)| {
        let imports = paths(&split_exports(code).1).into_iter().filter_map(|path| resolve(modules, names, &path));
        (names.clone(), imports.filter(|other| other != names).collect())
    };
    let mut imports: BTreeMap<Names, BTreeSet<Names>> = modules.iter().map(imports_of).collect();
    while let Some(leaf) = imports.keys().find(|file| imports[*file].iter().all(|other| !imports.contains_key(other))) {
        imports.remove(&leaf.clone());
    }
    let left = |others: &BTreeSet<Names>| {
        Vec::from_iter(others.iter().filter(|it| imports.contains_key(*it)).map(|it| it.join("::")))
    };
    imports.iter().map(|(file, others)| format!("{} imports {:?}", file.join("::"), left(others))).collect()
}

#[test]
fn no_files_of_a_crate_import_each_other_in_a_circle() {
    let sample = |last: &str| {
        let files = [("", "pub use a::A;"), ("a", "use crate::{b::{self, B}};"), ("b", last)];
        in_circles(
            &files.map(|(name, code)| (name.split_terminator(' ').map(String::from).collect(), code.into())).into(),
        )
    };
    assert_eq!((sample("fn f(a: crate::A) {}").len(), sample("use std::a::A;").len()), (2, 0));
    let found: Vec<_> =
        CRATES.map(|name| (name, in_circles(&modules_of(name)))).into_iter().filter(|it| !it.1.is_empty()).collect();
    assert!(found.is_empty(), "{found:#?}");
}

/// The lines of code in those of the crates that start with one of `folders`, for which `is_fault` holds.
fn faults(folders: &[&str], is_fault: impl Fn(&str) -> bool) -> Vec<String> {
    let mut found = Vec::new();
    for name in CRATES.iter().filter(|name| folders.iter().any(|folder| name.starts_with(folder))) {
        for (file, code) in modules_of(name) {
            let lines = code.lines().map(str::trim).filter(|line| is_fault(line));
            found.extend(lines.map(|line| format!("{name}, {}: {line}", file.join("/"))));
        }
    }
    found
}

fn has_any(line: &str, words: &[&str]) -> bool {
    words.iter().any(|word| line.contains(word))
}

#[test]
fn a_crate_depends_only_on_those_before_it_and_a_plugin_on_no_more_of_core_than_the_sdk_and_the_mesh() {
    let manifest = |name: &str| fs::read_to_string(folder_of(name).join("Cargo.toml")).unwrap().parse::<toml::Table>();
    let manifests = CRATES.map(|name| manifest(name).unwrap());
    for (at, name) in CRATES.iter().enumerate() {
        for package in manifests[at]["dependencies"].as_table().unwrap().keys().filter(|it| it.starts_with("graytwin"))
        {
            let other = manifests.iter().position(|other| other["package"]["name"].as_str() == Some(package)).unwrap();
            let serves_plugins = has_any(CRATES[other], &["core/sdk", "core/mesh", "plugins/"]);
            assert!(other < at && (serves_plugins || !name.starts_with("plugins/")), "{name} depends on {package}");
        }
    }
    let listed = ["core", "plugins"].map(|folder| fs::read_dir(folder_of(folder)).unwrap().count());
    assert_eq!(listed[0] + listed[1] + 1, CRATES.len(), "a crate is not in the list");
}

#[test]
fn nothing_below_the_command_prints_or_reads_arguments_and_the_library_keeps_no_global() {
    let host = ["core/mesh", "core/engine", "core/study", "core/runner", "core/report"];
    let below = [&host[..], &["adapters", "core/abi", "core/sdk", "plugins"]].concat();
    assert_eq!(faults(&below, |line| has_any(line, &["println!", "print!(", "env::args"])), [""; 0]);
    assert_eq!(faults(&host, |line| line.trim_start_matches("pub ").starts_with("static ")), [""; 0]);
}

#[test]
fn the_engine_and_the_plugins_touch_no_file_and_the_plugins_start_no_thread() {
    let (plugins, files) = (["core/sdk", "core/mesh", "plugins"], ["std::fs", "File::", "std::process"]);
    assert_eq!(faults(&[&plugins[..], &["core/engine"]].concat(), |line| has_any(line, &files)), [""; 0]);
    assert_eq!(faults(&plugins, |line| has_any(line, &["thread::", "rayon"])), [""; 0]);
    assert!(!faults(&["core/study"], |line| has_any(line, &files)).is_empty());
}

#[test]
fn unsafe_code_stands_only_at_the_plugin_boundary_and_in_the_vector_look_up() {
    let found = faults(&[""], |line| line.contains("unsafe_code"));
    let files: BTreeSet<&str> = found.iter().map(|line| line.split(':').next().unwrap()).collect();
    let wanted = ["core/abi, ffi", "core/sdk, closures/curve/x86", "core/sdk, export", "core/study, plugins"];
    assert_eq!(Vec::from_iter(files), wanted);
}

#[test]
fn no_simulator_is_named_in_the_code_of_core_or_of_the_plugins() {
    const NAMES: [&str; 18] = [
        "foam",
        "eclipse",
        "opm",
        "ompi",
        "clawpack",
        "pyclaw",
        "fipy",
        "py-pde",
        "py_pde",
        "centpy",
        "su2",
        "fluent",
        "modflow",
        "anuga",
        "darts",
        "fvschemes",
        "fvsolution",
        "polymesh",
    ];
    // Words of configs and of stored twins that were released.
    const RELEASED: [&str; 1] = ["\"pyclaw-superbee\""];
    let names_one = |line: &str| {
        let lower = RELEASED.iter().fold(line.to_lowercase(), |line, word| line.replace(word, ""));
        // A short name counts only where it starts a word.
        let starts_word = |name: &str| {
            lower.match_indices(name).any(|(at, _)| name == "foam" || !lower[..at].ends_with(char::is_alphabetic))
        };
        NAMES.into_iter().any(starts_word) || line.contains("OPM Flow")
    };
    assert!(names_one("simpleFoam") && names_one("fn of_opm()") && !names_one("topmost"));
    assert_eq!(faults(&["core", "plugins"], names_one), [""; 0]);
}
