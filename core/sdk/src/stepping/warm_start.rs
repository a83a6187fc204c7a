//! The solved steps of a forward run, cached as Newton's starts for the adjoint of the same model.
//!
//! This is all that a twin keeps between calls. A cached state must still meet the tolerance, so it saves iterations and
//! moves no result by more than that.

use std::sync::{Mutex, PoisonError};

use graytwin_abi::{Loss, Model, Query};

use super::trajectory::Solved;

/// A model, with the steps of its free run and of its run along the data.
#[derive(Default)]
pub(crate) struct WarmStarts(Mutex<(Model, [Solved; 2])>);

fn kind(model: &Model, query: &Query) -> usize {
    let is_corrected = model.corrects_defect && query.loss.is_none();
    usize::from(query.anchored || is_corrected || query.loss == Some(Loss::Truncation))
}

/// The two runs of a model are the same whether it is corrected or not.
fn uncorrected(model: &Model) -> Model {
    let mut model = model.clone();
    model.corrects_defect = false;
    model
}

impl WarmStarts {
    /// Adds the steps, and forgets those of any other model.
    pub fn keep(&self, model: &Model, query: &Query, steps: Solved) {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = uncorrected(model);
        if held.0 != key {
            *held = (key, Default::default());
        }
        held.1[kind(model, query)].extend(steps);
    }

    /// Hands over the states that a run of this model for this query will come to.
    pub fn take(&self, model: &Model, query: &Query) -> Solved {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if held.0 == uncorrected(model) { std::mem::take(&mut held.1[kind(model, query)]) } else { Solved::new() }
    }
}
