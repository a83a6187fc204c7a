//! What the reader has to say about a case, each thing once however many steps give rise to it.

use graytwin_abi::{Assumption, Stake};

#[derive(Default)]
pub struct Remarks {
    pub notes: Vec<String>,
    pub obstacles: Vec<String>,
    pub assumptions: Vec<Assumption>,
    pub features: Vec<String>,
    /// The notes that are signs of an unfinished run.
    pub cut_off: Option<String>,
    pub summary_mismatch: Option<String>,
}

fn add_once<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

impl Remarks {
    pub fn note(&mut self, text: impl Into<String>) {
        add_once(&mut self.notes, text.into());
    }

    /// A note that the summary and the restarts do not end together.
    pub fn note_mismatch(&mut self, text: String) {
        self.note(&text);
        self.summary_mismatch.get_or_insert(text);
    }

    pub fn obstacle(&mut self, text: impl Into<String>) {
        add_once(&mut self.obstacles, text.into());
    }

    /// An obstacle that no further output would remove.
    pub fn lacks(&mut self, what: &str) {
        self.obstacle(format!("The run has {what}, which no twin models yet."));
    }

    pub fn assume(&mut self, stake: Stake, what: impl Into<String>, effect: &str, cure: &str) {
        add_once(&mut self.assumptions, Assumption::new(stake, what, effect, cure));
    }

    /// One of [`graytwin_abi::reservoir::features`].
    pub fn feature(&mut self, name: &str) {
        add_once(&mut self.features, name.into());
    }
}
