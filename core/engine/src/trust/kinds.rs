//! The kinds of controls. Each gets an estimate of its own, so that large entries in one unit cannot hide wrong ones in another.

use graytwin_abi::Control;
use serde::{Deserialize, Serialize};

use super::verdict::Verdict;

/// How far the entries of one kind of control can be trusted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KindEstimate {
    /// The controls' unit or, if they have none, the first part of their names.
    pub kind: String,
    /// How many there are.
    pub controls: usize,
    /// The norm of their effects on the objective, as a share of that of all controls. An effect is an entry of the
    /// gradient times a marked change of its control.
    pub share: f64,
    /// The estimated relative error of those effects; `None` if they are zero.
    pub estimated_error: Option<f64>,
    /// What that amounts to.
    pub verdict: Verdict,
}

/// A norm over some of the controls.
pub(crate) enum Norm {
    /// Of all entries as they are.
    Plain,
    /// Of the entries with these indices, each times its factor.
    Scaled(Vec<(usize, f64)>),
}

impl Norm {
    /// Of the effects of all the controls: each entry times its control's scale.
    pub fn of_effects(controls: &[Control]) -> Self {
        Self::Scaled(controls.iter().map(|control| control.scale).enumerate().collect())
    }

    pub fn of(&self, entries: &[f64]) -> f64 {
        let squares: f64 = match self {
            Self::Plain => entries.iter().map(|entry| entry * entry).sum(),
            Self::Scaled(factors) => factors.iter().map(|&(at, factor)| (entries[at] * factor).powi(2)).sum(),
        };
        squares.sqrt()
    }
}

/// Each kind's name, and its controls with their scales, in the order in which they first come.
pub(crate) fn of(controls: &[Control]) -> Vec<(&str, Vec<(usize, f64)>)> {
    let mut kinds: Vec<(&str, Vec<(usize, f64)>)> = Vec::new();
    for (at, Control { name, unit, scale, .. }) in controls.iter().enumerate() {
        let kind = if unit.is_empty() { name.split_once('/').map_or("", |(first, _)| first) } else { unit };
        match kinds.iter_mut().rfind(|(known, _)| *known == kind) {
            Some((_, members)) => members.push((at, *scale)),
            None => kinds.push((kind, vec![(at, *scale)])),
        }
    }
    kinds
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_go_by_unit_or_else_by_the_start_of_their_names() {
        let mut controls =
            ["source/0", "I1/0", "constant/k", "source/1", "P1/0"].map(|name| Control::new(name, 0.0, 2.0));
        (controls[1].unit, controls[4].unit) = ("sm3/day".into(), "sm3/day".into());
        let mut kinds = of(&controls);
        assert!(kinds.iter().map(|(kind, members)| (*kind, members.len())).eq([
            ("source", 2),
            ("sm3/day", 2),
            ("constant", 1)
        ]));
        assert_eq!(Norm::Scaled(kinds.remove(1).1).of(&[9.0, 3.0, 9.0, 9.0, 4.0]), 10.0);
    }
}
