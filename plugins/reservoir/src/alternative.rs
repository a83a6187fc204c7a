//! The alternative models, whose gradients show how much an assumption matters.

/// How an alternative model differs from the twin.
#[derive(Clone, Copy, PartialEq)]
pub enum Alternative {
    /// A replayed well is held at its pressure in place of its rate, or the other way round.
    OtherControl,
    /// A replayed producer is held at its oil rate.
    OilControl,
    /// Groups share by potentials, in place of the observed shares.
    PotentialGuides,
    EarlierClosing,
    LaterClosing,
    /// Other lengths, or more, of the ministeps that the output leaves out.
    EvenSteps,
    GrowingSteps,
    FinerSteps,
    /// The jump of the oil's tables at the bubble point is spread out.
    WideBubblePoint,
    /// In the report steps in which the simulator cut a ministep, the longest is cut too.
    OtherCuts,
    /// Limits on rates that are [`NEAR_RATES`](crate::wells::limits::NEAR_RATES) apart tie.
    NearLimits,
    /// Connection factors that change are set so as to give the productivity that they gave in the run.
    StatedProductivity,
}

impl Alternative {
    pub const ALL: [Self; 12] = [
        Self::OtherControl,
        Self::OilControl,
        Self::PotentialGuides,
        Self::EarlierClosing,
        Self::LaterClosing,
        Self::EvenSteps,
        Self::GrowingSteps,
        Self::FinerSteps,
        Self::WideBubblePoint,
        Self::OtherCuts,
        Self::NearLimits,
        Self::StatedProductivity,
    ];
}
