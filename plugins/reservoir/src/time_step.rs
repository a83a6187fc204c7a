//! One time step of the twin.

#[derive(Clone, Copy)]
pub struct TimeStep {
    pub start: f64,
    pub length: f64,
    /// Its report step, from the first frame.
    pub period: usize,
    /// Whether it leads from one frame to the next.
    pub is_whole: bool,
    /// The report step of the step before.
    pub earlier_period: Option<usize>,
    /// Whether the guide rates' delay is over as it starts.
    pub updates_guides: bool,
}
