//! Which step a call on a physics is about.

/// Which step the twin is taking. Interval `i` leads from frame `i` to frame `i + 1`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Step<'a, S> {
    /// The scheme's settings.
    pub scheme: &'a S,
    /// The output interval.
    pub interval: usize,
    /// The number of steps already taken in it.
    pub index: usize,
    /// 1 for the true step. When Newton's method fails, it first solves easier problems with values between 0 and 1,
    /// such as a shorter time step, and starts from their results.
    pub continuation: f64,
    /// Which residual is wanted: the whole, unless the [`SolverOptions`](crate::SolverOptions) ask for another.
    pub part: ResidualPart,
}

impl<S> Clone for Step<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Step<'_, S> {}

/// What [`Physics::residual`](crate::Physics::residual) should return. Of a part, only the derivatives by the new state
/// are used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResidualPart {
    /// The equations of the step.
    Whole,
    /// Those without the terms that a [`LocalJacobian`](crate::LocalJacobian) adds.
    NonLocal,
    /// Simpler equations of the same scale, such as those of first order, from which each [`Stage`](crate::Stage) gets
    /// its preconditioner. The whole residual will do.
    Preconditioner,
}

/// A step without its scheme, whose type only the plugin knows.
pub(crate) type StepId = Step<'static, ()>;

impl Step<'_, ()> {
    pub(crate) fn new(interval: usize, index: usize) -> Self {
        Self { scheme: &(), interval, index, continuation: 1.0, part: ResidualPart::Whole }
    }

    pub(crate) fn with<S>(self, scheme: &S) -> Step<'_, S> {
        Step { scheme, interval: self.interval, index: self.index, continuation: self.continuation, part: self.part }
    }
}
