//! The invariants of `docs/architecture.md` that the compiler does not hold.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::support::repository;

const CRATES: [&str; 8] = ["abi", "sdk", "engine", "study", "runner", "report", "cli", "python"];

/// The names from a crate's root down to a module or an item.
type Names = Vec<String>;
/// Each file's code, without comments and tests.
type Modules = BTreeMap<Names, String>;

fn read_modules(folder: &Path, parent: &[String], modules: &mut Modules) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let names = [parent, &[stem.into()]].concat();
        if path.is_dir() {
            read_modules(&path, &names, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
            let code: Vec<&str> = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
            modules.insert(if ["lib", "mod"].contains(&stem) { parent.to_vec() } else { names }, code.join("\n"));
        }
    }
}

fn modules_of(name: &str) -> Modules {
    let mut modules = Modules::new();
    read_modules(Path::new(&repository(&format!("../{name}/src"))), &[], &mut modules);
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

#[test]
fn nothing_below_the_command_prints_reads_arguments_or_keeps_a_global() {
    for name in &CRATES[2..6] {
        for (file, code) in modules_of(name) {
            let is_global = |line: &str| line.trim_start().trim_start_matches("pub ").starts_with("static ");
            let words = ["println!", "print!(", "env::args"].into_iter().filter(|word| code.contains(word));
            let found: Vec<&str> = words.chain(code.lines().filter(|line| is_global(line))).collect();
            assert!(found.is_empty(), "{name}, {file:?}: {found:?}");
        }
    }
}
