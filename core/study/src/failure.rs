//! Why a job ended early.

use std::fmt::{self, Display};
use std::path::Path;

use graytwin_abi::{Error, ErrorKind};
use serde::{Deserialize, Serialize};

/// A result with graytwin's [`Failure`].
pub type Result<T> = std::result::Result<T, Failure>;

/// Why a job ended early. Its text names the file, the place and the cure.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    message: String,
    kind: FailureKind,
}

/// Whose fault a [`Failure`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FailureKind {
    /// The request or the config is wrong.
    Usage,
    /// A run or a file of controls is broken, or holds what the twin cannot model.
    Data,
    /// A solver blew up or did not converge.
    Diverged,
    /// A file could not be read or written.
    File,
    /// The user's simulator failed.
    Simulator,
    /// The caller [stopped](crate::Context::stop) the job.
    Interrupted,
    /// Anything else.
    Other,
}

impl Failure {
    /// Whose fault it is.
    pub fn kind(&self) -> FailureKind {
        self.kind
    }
}

#[doc(hidden)]
impl Failure {
    pub fn new(kind: FailureKind, message: impl Display) -> Self {
        Self { message: message.to_string(), kind }
    }

    pub fn failed(message: impl Display) -> Self {
        Self::new(FailureKind::Other, message)
    }

    pub fn usage(message: impl Display) -> Self {
        Self::new(FailureKind::Usage, message)
    }

    pub fn data(message: impl Display) -> Self {
        Self::new(FailureKind::Data, message)
    }

    pub fn simulator(message: impl Display) -> Self {
        Self::new(FailureKind::Simulator, message)
    }

    pub fn interrupted() -> Self {
        Self::new(FailureKind::Interrupted, "interrupted")
    }

    /// `action` is a verb.
    pub fn file(action: &str, path: &Path, cause: impl Display) -> Self {
        Self::new(FailureKind::File, format!("cannot {action} {}: {cause}", path.display()))
    }

    /// An error of a plugin, an adapter or the engine, where no config is to blame.
    pub fn of(error: Error) -> Self {
        match error.kind {
            ErrorKind::Data | ErrorKind::Config => Self::data(error),
            ErrorKind::Diverged => Self::new(FailureKind::Diverged, error),
            _ => Self::failed(error),
        }
    }

    /// Whether a later try may succeed with the same input, as after a full disk.
    pub fn may_pass(&self) -> bool {
        matches!(self.kind, FailureKind::File | FailureKind::Interrupted)
    }

    pub fn is_usage(&self) -> bool {
        self.kind == FailureKind::Usage
    }
}

impl Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Failure {}

/// The choice that is the fewest keystrokes from `word`.
pub fn nearest<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(100).collect();
    let distance = |choice: &str| 1.0 - strsim::normalized_damerau_levenshtein(&word, &choice.to_lowercase());
    choices.into_iter().map(|choice| (distance(choice), choice)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

/// A message of serde's, with words in place of the Rust type that it expected.
pub fn in_plain_words(message: &impl Display) -> String {
    let types = ["usize", "u8", "u16", "u32", "u64"].map(|name| (name, "a whole number that is not negative"));
    let types = types.into_iter().chain([("f64", "a number"), ("a sequence", "a list in [ ]"), ("a map", "a table")]);
    types.fold(message.to_string().replace("unknown variant", "unknown value"), |message, (name, words)| {
        message.replace(&format!("expected {name}"), &format!("expected {words}"))
    })
}
