//! The solved steps of a forward run, kept for the adjoint of the same model.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use graytwin_abi::{Loss, Model, Query};

/// Whether the twin is put back on the data at each frame, then the step's interval and its index there.
type Key = (bool, usize, usize);

#[derive(Default)]
pub(crate) struct Rehearsal(Mutex<(Model, BTreeMap<Key, Vec<f64>>)>);

fn key(query: &Query, (interval, index): (usize, usize)) -> Key {
    (query.anchored || query.loss == Some(Loss::Truncation), interval, index)
}

impl Rehearsal {
    fn lock(&self) -> MutexGuard<'_, (Model, BTreeMap<Key, Vec<f64>>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps the state after each step, and forgets those of any other model.
    pub fn keep(&self, model: &Model, query: &Query, steps: impl Iterator<Item = ((usize, usize), Vec<f64>)>) {
        let mut held = self.lock();
        if held.0 != *model {
            *held = (model.clone(), BTreeMap::new());
        }
        held.1.extend(steps.map(|(step, state)| (key(query, step), state)));
    }

    /// Hands over the states that a run of this model for this query will come to.
    pub fn take(&self, model: &Model, query: &Query) -> BTreeMap<(usize, usize), Vec<f64>> {
        let (mut held, is_anchored) = (self.lock(), key(query, (0, 0)).0);
        if held.0 != *model {
            return BTreeMap::new();
        }
        let (own, others) = std::mem::take(&mut held.1).into_iter().partition(|(key, _)| key.0 == is_anchored);
        held.1 = others;
        own.into_iter().map(|((_, interval, index), state)| ((interval, index), state)).collect()
    }
}
