//! The dictionary's elements: tensor products of logistic sigmoids and polynomials, and their neighbourhoods.

use serde::{Deserialize, Serialize};

/// The finest sigmoid still spans several pieces of the table that a plugin receives.
const FINEST_LEVEL: u8 = 7;
/// Higher polynomials run wild just beyond the data.
const HIGHEST_DEGREE: u8 = 8;

/// A function of one argument z, which is scaled so that the data covers -1 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Factor {
    /// 1, so that a basis can ignore an argument.
    Constant,
    /// z, since many laws are close to linear.
    Linear,
    /// σ(2^level z - shift) - ½, with the logistic σ.
    Sigmoid {
        /// The resolution.
        level: u8,
        /// The centre, in units of 2^-level.
        shift: i16,
    },
    /// The Chebyshev polynomial of that degree, which is 2 or more.
    Chebyshev(u8),
}

impl Factor {
    pub(crate) fn value(self, z: f64) -> f64 {
        match self {
            Self::Constant => 1.0,
            Self::Linear => z,
            Self::Sigmoid { level, shift } => {
                1.0 / (1.0 + (f64::from(shift) - f64::from(1u16 << level) * z).exp()) - 0.5
            }
            Self::Chebyshev(degree) => {
                (1..degree).fold((1.0, z), |(before, last), _| (last, 2.0 * z * last - before)).1
            }
        }
    }

    pub(crate) fn of_degree(degree: u8) -> Self {
        match degree {
            0 => Self::Constant,
            1 => Self::Linear,
            _ => Self::Chebyshev(degree),
        }
    }

    /// `None` for a sigmoid.
    pub(crate) fn degree(self) -> Option<u8> {
        match self {
            Self::Constant => Some(0),
            Self::Linear => Some(1),
            Self::Chebyshev(degree) => Some(degree),
            Self::Sigmoid { .. } => None,
        }
    }

    /// The sigmoid, unless it is too fine or its slope lies wholly outside the data.
    fn sigmoid(level: u8, shift: i16) -> Option<Self> {
        (level <= FINEST_LEVEL && shift.abs() <= (1 << level) + 2).then_some(Self::Sigmoid { level, shift })
    }

    /// All sigmoids of one level that reach into the data.
    pub(crate) fn row(level: u8) -> impl Iterator<Item = Self> {
        (-(1 << level) - 2..=(1 << level) + 2).map(move |shift| Self::Sigmoid { level, shift })
    }

    pub(crate) fn level(self) -> u8 {
        match self {
            Self::Sigmoid { level, .. } => level,
            Self::Chebyshev(degree) => degree - 1,
            _ => 0,
        }
    }

    /// The paper's neighbourhood (finer at the same centre, or shifted by one), and the way back to coarser ones.
    fn neighbours(self, polynomial: bool) -> Vec<Self> {
        let coarsest = Self::Sigmoid { level: 0, shift: 0 };
        match self {
            Self::Constant => vec![Self::Linear],
            Self::Linear if polynomial => vec![Self::Constant, Self::Chebyshev(2)],
            // What polynomials of some degree cannot follow calls for sigmoids as narrow as their waves.
            Self::Chebyshev(degree) => {
                let next = [degree - 1, degree + 1].into_iter().filter(|&next| next <= HIGHEST_DEGREE);
                next.map(Self::of_degree).chain(Self::row(2).filter(|_| degree >= 5)).collect()
            }
            Self::Linear => vec![Self::Constant, coarsest, Self::Sigmoid { level: 0, shift: 1 }],
            Self::Sigmoid { level, shift } => [
                Self::sigmoid(level + 1, 2 * shift),
                Self::sigmoid(level, shift - 1),
                Self::sigmoid(level, shift + 1),
                level.checked_sub(1).map_or(Some(Self::Linear), |coarser| Self::sigmoid(coarser, shift / 2)),
            ]
            .into_iter()
            .flatten()
            .collect(),
        }
    }
}

/// A product of one [`Factor`] for each argument of a closure.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Basis(pub Vec<Factor>);

impl Basis {
    pub(crate) fn constant(arguments: usize) -> Self {
        Self(vec![Factor::Constant; arguments])
    }

    pub(crate) fn with(&self, argument: usize, factor: Factor) -> Self {
        let mut changed = self.clone();
        changed.0[argument] = factor;
        changed
    }

    /// The factors that are not constant, each with its argument.
    pub(crate) fn varying(&self) -> impl Iterator<Item = (usize, Factor)> + '_ {
        self.0.iter().copied().enumerate().filter(|(_, factor)| *factor != Factor::Constant)
    }

    pub(crate) fn value(&self, scaled: &[f64]) -> f64 {
        self.varying().map(|(argument, factor)| factor.value(scaled[argument])).product()
    }

    pub(crate) fn level(&self) -> u8 {
        self.0.iter().map(|factor| factor.level()).sum()
    }

    /// The bases that differ by one move in one argument.
    pub(crate) fn neighbours(&self, polynomial: bool) -> impl Iterator<Item = Self> + '_ {
        let moves = self.0.iter().enumerate();
        moves.flat_map(move |(argument, factor)| {
            factor.neighbours(polynomial).into_iter().map(move |to| self.with(argument, to))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refining_keeps_the_centre_and_the_other_arguments() {
        let other = Factor::Sigmoid { level: 1, shift: -1 };
        let basis = Basis(vec![Factor::Sigmoid { level: 2, shift: 3 }, other]);
        let finer = Basis(vec![Factor::Sigmoid { level: 3, shift: 6 }, other]);
        assert!(basis.neighbours(false).any(|near| near == finer));
        assert_eq!((basis.0[0].value(0.75), finer.0[0].value(0.75)), (0.0, 0.0));
    }

    #[test]
    fn neighbourhoods_reach_every_sigmoid_from_the_constant() {
        let mut reached = std::collections::BTreeSet::from([Basis::constant(1)]);
        for _ in 0..12 {
            reached.extend(reached.clone().iter().flat_map(|basis| basis.neighbours(false)));
        }
        assert!(Factor::row(3).all(|factor| reached.contains(&Basis(vec![factor]))));
    }
}
