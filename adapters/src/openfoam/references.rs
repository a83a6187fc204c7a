//! The other files that a dictionary names. They are found in its bytes, so it may hold code that the parser refuses.

use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use super::parser::from_the_case;
use super::scanner::stored;

const INCLUDES: [&str; 3] = ["#include", "#includeIfPresent", "#sinclude"];
const DATA_KEYS: [&str; 2] = ["file", "fileName"];
const LONGEST_NAME: usize = 4096;

pub struct Reference {
    /// Where the name stands, between its quotes.
    pub span: Range<usize>,
    pub source: PathBuf,
    /// Where the solver will look for it, in the copy of the case. `None` if it will look elsewhere.
    pub target: Option<PathBuf>,
    pub is_include: bool,
}

/// Without `.` and `..`; `None` if it leaves the folder that it starts from.
fn within(path: &Path) -> Option<PathBuf> {
    path.components().try_fold(PathBuf::new(), |mut plain, part| match part {
        Component::Normal(name) => Some(plain.join(name)),
        Component::ParentDir => plain.pop().then_some(plain),
        Component::CurDir => Some(plain),
        _ => None,
    })
}

/// The files that exist, of those that `text` names. It is that of the file `source`, which the copy has as `target`.
pub fn find(text: &[u8], source: &Path, target: &Path, case: &Path) -> Vec<Reference> {
    let reference = |quote: usize| {
        let before = text[..quote].trim_ascii_end();
        let key = before.rsplit(|byte| byte.is_ascii_whitespace() || b";{}\"".contains(byte)).next()?;
        let is_among = |keys: &[&str]| keys.iter().any(|known| known.as_bytes() == key);
        let is_include = is_among(&INCLUDES);
        if !is_include && !is_among(&DATA_KEYS) {
            return None;
        }
        let span = quote + 1..quote + 1 + text[quote + 1..].iter().take(LONGEST_NAME).position(|&byte| byte == b'"')?;
        let name = str::from_utf8(&text[span.clone()]).ok()?;
        let (source, target) = match from_the_case(name) {
            Some(path) => (case.join(&path), within(&path)),
            None if is_include => (source.parent()?.join(name), within(&target.parent()?.join(name))),
            // Data is sought from the working folder, which was the case for the user and is not for a run.
            None => (case.join(name), None),
        };
        let source = stored(&source)?;
        let is_packed = source.extension().is_some_and(|it| it == "gz") && !name.ends_with(".gz");
        let target = target.map(|path| if is_packed { format!("{}.gz", path.display()).into() } else { path });
        Some(Reference { span, source, target, is_include })
    };
    text.iter().enumerate().filter(|(_, byte)| **byte == b'"').filter_map(|(at, _)| reference(at)).collect()
}
