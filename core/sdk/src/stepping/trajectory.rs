//! What a forward run keeps.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::linear::Factors;

/// The states after implicit steps, by interval and index.
pub(crate) type Solved = BTreeMap<(usize, usize), Vec<f64>>;

/// A state, of which all events and trajectories hold one copy between them.
pub(crate) type Shared = Rc<Vec<f64>>;

/// What a forward run did, for the adjoint to undo.
pub(crate) enum Event {
    /// The state was set from the data at a frame.
    Start { frame: usize, reached: Option<Shared> },
    Step {
        interval: usize,
        index: usize,
        /// `None` if it follows from the `Start` just before.
        old: Option<Shared>,
        /// Those of a Jacobian near the step's own.
        factors: Option<Factors>,
    },
    /// An interval's steps were not kept, and must be taken again from `old`.
    Checkpoint { interval: usize, old: Shared },
    /// An interval ended; `counts` is false if it only warmed the twin up.
    Frame { interval: usize, state: Shared, counts: bool },
    /// An interval's loss followed from the data.
    DataResidual { interval: usize },
}

/// What a run's implicit steps came to, from which Newton's method starts well for a model that differs little.
#[derive(Default)]
pub(crate) struct Trajectory {
    /// By interval and index.
    pub steps: BTreeMap<(usize, usize), StoredStep>,
    pub bytes: usize,
}

/// One step of a [`Trajectory`].
pub(crate) struct StoredStep {
    /// The states before and after it.
    pub states: [Shared; 2],
    /// Those of a Jacobian near its own.
    pub factors: Option<Factors>,
}
