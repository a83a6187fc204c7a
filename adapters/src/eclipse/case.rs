//! Which files make up a case.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use graytwin_abi::Result;

use super::remarks::Remarks;
use crate::source::{Source, fault, file_name, folder_of, has_extension, listing, stem};

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Grid,
    Init,
    Restart,
    Specification,
    Summary,
}

/// What an extension tells.
#[derive(Clone, Copy)]
struct Name {
    role: Role,
    is_formatted: bool,
    /// The report step of a separate file.
    number: Option<usize>,
}

impl Name {
    fn of(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?.to_ascii_uppercase();
        if let Some((letter, digits)) = extension.split_at_checked(1)
            && digits.len() == 4
            && let Ok(number) = digits.parse()
        {
            let role = match letter {
                "X" | "F" => Role::Restart,
                "S" | "A" => Role::Summary,
                _ => return None,
            };
            return Some(Self { role, is_formatted: matches!(letter, "F" | "A"), number: Some(number) });
        }
        let role = match extension.strip_prefix('F').unwrap_or(&extension) {
            "EGRID" => Role::Grid,
            "INIT" => Role::Init,
            "UNRST" => Role::Restart,
            "SMSPEC" => Role::Specification,
            "UNSMRY" => Role::Summary,
            _ => return None,
        };
        Some(Self { role, is_formatted: extension.starts_with('F'), number: None })
    }

    fn spelling(self) -> (bool, bool) {
        (self.is_formatted, self.number.is_some())
    }
}

/// The report step in the name of a separate file.
pub fn step_number(path: &Path) -> Option<usize> {
    Name::of(path)?.number
}

/// Summary data alone make no case, and Clawpack's `fort.a0001` looks like them.
fn marks_a_case(path: &Path) -> bool {
    Name::of(path).is_some_and(|name| name.role != Role::Summary)
}

/// The names of the cases that the user may mean.
pub fn names(source: &Source) -> BTreeSet<String> {
    let mut names: BTreeSet<String> = source.files.iter().filter(|file| marks_a_case(file)).map(|f| stem(f)).collect();
    if let Some(picked) = &source.picked {
        let others = ["DATA", "PRT", "DBG", "RSM", "RFT", "ESMRY", "GRID", "FGRID", "RSSPEC", "INSPEC", "INFOSTEP"];
        let belongs = Name::of(picked).is_some() || has_extension(picked, &others);
        // Flow writes the name of `case.data` in capitals.
        let is_exact = names.contains(&stem(picked));
        names.retain(|name| {
            belongs && if is_exact { *name == stem(picked) } else { name.eq_ignore_ascii_case(&stem(picked)) }
        });
    }
    names
}

/// For a case's name such as `output/BLOCK`, which is no file itself, a source that means that case.
pub fn source_named(path: &Path) -> Option<Source> {
    let mut source = Source::open(folder_of(path)).ok()?;
    source.files.retain(|file| stem(file) == file_name(path) && Name::of(file).is_some());
    (!names(&source).is_empty()).then_some(source)
}

/// The files of one case. Lists are in the order of the report steps.
pub struct Case {
    /// The folder and the case's name, for messages.
    pub path: PathBuf,
    pub grid: Option<PathBuf>,
    pub init: Option<PathBuf>,
    pub restarts: Vec<PathBuf>,
    pub specification: Option<PathBuf>,
    pub summaries: Vec<PathBuf>,
}

impl Case {
    pub fn find(source: &Source, remarks: &mut Remarks) -> Result<Self> {
        let names = names(source);
        let name = match names.first() {
            Some(only) if names.len() == 1 => only,
            Some(_) => {
                let what = format!("holds several cases: {}. Name one of them, or one of its files", listing(&names));
                return Err(fault(&source.folder, what));
            }
            None => return Err(fault(&source.folder, "holds no EGRID, INIT or restart file. Name the output folder")),
        };
        let own = source.files.iter().filter(|file| stem(file) == *name);
        let files: Vec<(&PathBuf, Name)> = own.filter_map(|file| Some((file, Name::of(file)?))).collect();
        let mut choose = |role| choose(&files, role, source.picked.as_ref(), remarks);
        Ok(Self {
            path: source.folder.join(name),
            grid: choose(Role::Grid).pop(),
            init: choose(Role::Init).pop(),
            restarts: choose(Role::Restart),
            specification: choose(Role::Specification).pop(),
            summaries: choose(Role::Summary),
        })
    }
}

fn modified(path: &Path) -> SystemTime {
    path.metadata().and_then(|metadata| metadata.modified()).unwrap_or(SystemTime::UNIX_EPOCH)
}

/// The files of a role in one spelling: that of the picked file, or else of the newest.
fn choose(files: &[(&PathBuf, Name)], role: Role, picked: Option<&PathBuf>, remarks: &mut Remarks) -> Vec<PathBuf> {
    let rivals = files.iter().filter(|(_, name)| name.role == role);
    let Some((best, best_name)) = rivals.clone().max_by_key(|(file, _)| (Some(*file) == picked, modified(file))) else {
        return Vec::new();
    };
    let (mut chosen, others): (Vec<&(&PathBuf, Name)>, _) =
        rivals.partition(|(_, name)| name.spelling() == best_name.spelling());
    if let Some((other, _)) = others.first() {
        let (best, other) = (file_name(best), file_name(other));
        remarks.note(format!("{best} is read, and {other} is taken for another run's. Name that file to read it."));
    }
    chosen.sort_by_key(|(_, name)| name.number);
    // Nothing inside the files tells two runs of one deck apart. The margin allows for copying in any order.
    let is_left_over = |pair: &&[&(&PathBuf, Name)]| modified(pair[1].0) + Duration::from_secs(2) < modified(pair[0].0);
    if let Some(pair) = chosen.windows(2).find(is_left_over) {
        remarks.obstacle(format!(
            "{} is older than {}, so it and the files after it may be left from an earlier, longer run. Remove them \
             or, if they do belong to this run, `touch` all files of the case. UNIFOUT in RUNSPEC avoids this.",
            file_name(pair[1].0),
            file_name(pair[0].0)
        ));
    }
    chosen.into_iter().map(|(file, _)| (*file).clone()).collect()
}
