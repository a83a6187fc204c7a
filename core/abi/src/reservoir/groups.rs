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
    /// Whether it shares its limits out by more than its wells' own guide rates, as with GUIDERAT.
    pub has_other_guides: bool,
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
}
