//! The files of a case's copy: those that are taken over, those that they name in turn, and those that are changed.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use graytwin_abi::Result;

use super::case::entries;
use super::references::{self, Reference};
use super::scanner::Scanner;
use crate::limits::NESTING;
use crate::source::{fault, file_name, has_extension};

/// The copy's folder for the files that the solver would not find under their own names.
const GATHERED: &str = "included";
/// The most files that dictionaries may name.
const MOST_REFERENCES: usize = 10_000;
/// Surfaces are large, and name no other file.
const SURFACES: [&str; 7] = ["stl", "stlb", "obj", "vtk", "vtp", "ply", "emesh"];

/// The files of a case, by their paths in it.
#[derive(Debug, Default)]
pub struct CaseCopy {
    /// The program that solves it, if the case names one.
    pub solver: Option<String>,
    /// The files that are new or changed.
    pub texts: BTreeMap<PathBuf, Vec<u8>>,
    /// The files that stay as they are.
    pub copies: BTreeMap<PathBuf, PathBuf>,
    /// The mesh's points before it was moved, as an `.npy` file.
    pub points_at_rest: Vec<u8>,
    /// What the motion has spoilt. It completes "the mesh has …".
    pub flaw: Option<String>,
}

fn unpacked(name: &Path) -> PathBuf {
    if has_extension(name, &["gz"]) { name.with_extension("") } else { name.into() }
}

fn packed(name: &Path) -> PathBuf {
    format!("{}.gz", name.display()).into()
}

impl CaseCopy {
    /// Takes over the files under a folder, in place of earlier ones, but for its entries that are named.
    pub(super) fn take(&mut self, from: &Path, to: &Path, but: &[&str]) -> Result<()> {
        if to.components().count() > NESTING {
            return Err(fault(
                from,
                format!("lies over {NESTING} folders deep. Remove the link that leads in a circle"),
            ));
        }
        // A link that leads nowhere was of no use to the solver either.
        for name in entries(from, |path| path.is_dir() || path.is_file())? {
            let (from, to) = (from.join(&name), to.join(&name));
            if but.contains(&name.trim_end_matches(".gz")) {
                continue;
            }
            if from.is_dir() {
                self.take(&from, &to, &[])?;
            } else {
                // OpenFOAM reads a plain file before a packed one, so an older plain one must go.
                if !unpacked(&from).is_file() {
                    self.copies.remove(&unpacked(&to));
                }
                self.copies.insert(to, from);
            }
        }
        Ok(())
    }

    /// Takes over what the files directly in `system`, `constant` and the start name, and what those include in turn.
    pub(super) fn take_references(&mut self, case: &Path) -> Result<()> {
        let is_read = |name: &&PathBuf| name.components().count() == 2 && !has_extension(&unpacked(name), &SURFACES);
        let mut open: Vec<PathBuf> = self.copies.keys().filter(is_read).cloned().collect();
        let (mut seen, mut rewritten) = (BTreeSet::from_iter(open.clone()), Vec::new());
        let (mut gathered, mut count) = (BTreeMap::new(), 0);
        while let Some(name) = open.pop() {
            let source = self.copies[&name].clone();
            // What cannot be read is the solver's to judge, if it needs that at all.
            let Ok(mut text) = Scanner::open(&source).map(Scanner::into_bytes) else { continue };
            let mut is_changed = false;
            for reference in references::find(&text, &source, &name, case).into_iter().rev() {
                count += 1;
                if count > MOST_REFERENCES {
                    return Err(fault(
                        case,
                        format!("names over {MOST_REFERENCES} files in its dictionaries. Name fewer"),
                    ));
                }
                let target = self.place(&reference, &mut gathered);
                if reference.target.as_ref() != Some(&target) {
                    let named = if reference.is_include { unpacked(&target) } else { target.clone() };
                    text.splice(reference.span, format!("$FOAM_CASE/{}", named.display()).into_bytes());
                    is_changed = true;
                }
                if reference.is_include && seen.insert(target.clone()) {
                    open.push(target.clone());
                }
                self.copies.insert(target, reference.source);
            }
            rewritten.extend(is_changed.then_some((name, text)));
        }
        rewritten.into_iter().for_each(|(name, text)| self.replace(&unpacked(&name), text));
        Ok(())
    }

    /// Where the solver will look for a file, unless that is outside the copy or taken, as `0/U` is by the last fields.
    fn place(&self, reference: &Reference, gathered: &mut BTreeMap<PathBuf, PathBuf>) -> PathBuf {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        let source = real(&reference.source);
        let is_free = |target: &&PathBuf| self.copies.get(*target).is_none_or(|other| real(other) == source);
        if let Some(target) = reference.target.as_ref().filter(is_free).or_else(|| gathered.get(&source)) {
            return target.clone();
        }
        let name = file_name(&reference.source).replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "_");
        let mut numbered = (gathered.len()..).map(|number| Path::new(GATHERED).join(format!("{number}-{name}")));
        let target = numbered.find(|target| !self.copies.contains_key(target)).unwrap_or_default();
        gathered.insert(source, target.clone());
        target
    }

    pub(super) fn replace(&mut self, name: &Path, bytes: Vec<u8>) {
        self.copies.remove(name);
        self.copies.remove(&packed(name));
        self.texts.insert(name.into(), bytes);
    }

    /// Adds entries to a dictionary whose original is `source`. They are merged into the old ones, and the last counts.
    pub(super) fn append(&mut self, name: &str, source: &Path, entries: &[u8]) -> Result<()> {
        let old =
            self.texts.remove(Path::new(name)).map_or_else(|| Scanner::open(source).map(Scanner::into_bytes), Ok)?;
        let head = b"\n// Added by graytwin: the last entry counts.\n#inputMode merge\n";
        self.replace(Path::new(name), [&old[..], head, entries].concat());
        Ok(())
    }
}
