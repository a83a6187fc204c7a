//! All that the twin knows of a run.

use std::sync::Arc;

use graytwin_sdk::Solution;
use graytwin_sdk::abi::Reservoir;

use crate::aquifers::Aquifer;
use crate::cell::ReservoirModel;
use crate::schedule::{Options, Schedule};
use crate::scheme::Choices;
use crate::settings::ObjectiveSettings;

/// [`crate::layout`] describes its state. Its alternative models share all but the schedule or the fluids.
#[derive(Clone)]
pub struct BlackOil {
    pub model: ReservoirModel,
    pub aquifers: Arc<Vec<Aquifer>>,
    pub run: Arc<Reservoir>,
    pub schedule: Arc<Schedule>,
    pub options: Options,
    pub choices: Choices,
    /// Whether the linear solver is iterative.
    pub iterates: bool,
    pub objective: ObjectiveSettings,
    /// The standard error of each of a well's measurements.
    pub errors: [f64; 4],
    /// The state at each frame, from the data.
    pub frames: Arc<Vec<Vec<f64>>>,
    /// The twin's solution, but for the frames and the wells.
    pub template: Arc<Solution>,
}
