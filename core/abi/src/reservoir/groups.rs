//! Groups of wells, and their limits.

use serde::{Deserialize, Serialize};

use super::Phase;

/// A group during one interval.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Group {
    /// Its name.
    pub name: String,
    /// Its wells, those of its subgroups included.
    pub members: Vec<Member>,
    /// Its limits, those that the deck names as its targets first.
    pub limits: Vec<GroupLimit>,
    /// Whether it shares its limits out by guide rates that neither its wells, [`Self::guided`] nor a formula describe.
    pub has_other_guides: bool,
    /// The groups below it that take a share as a whole.
    pub guided: Vec<GuidedGroup>,
    /// GCONSUMP: the gas a time that it burns, less what it imports.
    pub consumption: f64,
    /// GCONSALE: the least and the most gas a time that it may sell, if it then changes its production.
    pub sales_range: Option<[f64; 2]>,
}

/// A group with a guide rate of its own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct GuidedGroup {
    /// Its name.
    pub name: String,
    /// A fixed guide rate, and the kind of rate that it is; with `None` the formula gives it.
    pub guide_rate: Option<(f64, GroupTarget)>,
    /// As [`Well::shown_guides`](super::Well::shown_guides).
    pub shown_guides: Option<[f64; 3]>,
}

/// GUIDERAT: a producer's guide rate is P^A / (B + C R₁^D + E R₂^F), for its potential P and two ratios of potentials.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct GuideFormula {
    /// What P is the potential of: oil, gas or liquid.
    pub target: GroupTarget,
    /// A to F.
    pub coefficients: [f64; 6],
    /// The least time between two updates.
    pub delay: f64,
    /// The share of the way to its new value that a guide rate goes in an update.
    pub damping: f64,
    /// Whether guide rates may rise.
    pub may_rise: bool,
}

/// A well in a group.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Member {
    /// Its index in the interval's list of wells.
    pub well: usize,
    /// The share of its rate that counts for the group: the efficiency factors below that.
    pub efficiency: f64,
    /// Whether the group may hold it back.
    pub responds: bool,
    /// The indices among [`Group::guided`] of the groups above it, from the highest.
    pub guided_by: Vec<usize>,
    /// What its guide rate is multiplied by; `None` means 1.
    pub guide_factor: Option<f64>,
    /// Whether what it injects is left out of the voidage that another phase replaces.
    pub is_uncounted: bool,
}

/// One limit of a group.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct GroupLimit {
    /// What it limits.
    pub target: GroupTarget,
    /// A rate, or a fraction.
    pub value: f64,
    /// Whether the group had reached it at the interval's end.
    pub is_reached: bool,
}

impl GroupLimit {
    /// The value of a limit that is not stated, and that only the group's sales would set.
    pub const UNSET: f64 = 1e15;

    /// Whether it has a value of its own.
    pub fn is_stated(&self) -> bool {
        self.value < Self::UNSET
    }
}

/// What a group's limit is on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum GroupTarget {
    /// The surface rate of liquid produced.
    #[default]
    Liquid,
    /// The surface rate of a phase produced.
    Production(Phase),
    /// The reservoir volume produced.
    Voidage,
    /// The surface rate of a phase injected.
    Injection(Phase),
    /// The reservoir volume injected, by that phase's injectors.
    InjectedVoidage(Phase),
    /// The injection of a phase, as a fraction of its production.
    Reinjection(Phase),
    /// The reservoir volume injected, by that phase's injectors, as a fraction of that produced.
    Replacement(Phase),
    /// The gas that is neither burnt nor injected.
    Sales,
}

impl GroupTarget {
    /// The phase of the injectors that it holds; `None` if it holds producers.
    pub fn injected(self) -> Option<Phase> {
        match self {
            Self::Injection(phase)
            | Self::InjectedVoidage(phase)
            | Self::Reinjection(phase)
            | Self::Replacement(phase) => Some(phase),
            Self::Sales => Some(Phase::Gas),
            Self::Liquid | Self::Production(_) | Self::Voidage => None,
        }
    }
}
