//! Everything that training adjusts, seen as one vector.

use graytwin_abi::{Direction, Model, Scheme};
use serde::{Deserialize, Serialize};

use super::basis::Basis;
use super::expansion::Expansion;

/// A scheme and the closures that go with it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unknowns {
    /// The discretization.
    pub scheme: Scheme,
    /// The closures, in the plugin's order.
    pub closures: Vec<Expansion>,
}

/// One adjustable number.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Column {
    /// The scheme's parameter with that index.
    Parameter(usize),
    /// The coefficient of a basis in the closure with that index; zero if the basis is not in the dictionary.
    Coefficient(usize, Basis),
}

impl Unknowns {
    /// What a plugin needs to run the twin at the run's own controls.
    pub fn model(&self) -> Model {
        Model::new(self.scheme.clone(), self.closures.iter().map(Expansion::tables).collect())
    }

    /// The closures of the physics, without those of the scheme.
    pub fn physical(&self) -> &[Expansion] {
        &self.closures[..self.closures.len().saturating_sub(self.scheme.closures.len())]
    }

    /// By name. The settings cannot tell, since candidates may differ only in where their parameters start.
    pub(crate) fn has_scheme(&self, scheme: &Scheme) -> bool {
        self.scheme.name == scheme.name
    }

    pub(crate) fn with_scheme(&self, scheme: Scheme) -> Self {
        let (physical, learned) = self.closures.split_at(self.physical().len());
        let own = scheme.closures.iter().map(|spec| {
            let held = learned.iter().find(|closure| closure.spec.name == spec.name);
            held.cloned().unwrap_or_else(|| Expansion::new(spec.clone()).seeded())
        });
        Self { closures: physical.iter().cloned().chain(own).collect(), scheme }
    }

    /// With each closure back at its base, unless it `keeps` that index.
    pub(crate) fn keeping(&self, keeps: impl Fn(usize) -> bool) -> Self {
        let mut columns = self.columns();
        columns.retain(|column| !matches!(column, Column::Coefficient(index, _) if !keeps(*index)));
        self.rebuilt(&columns, &self.values(&columns))
    }

    /// The same closures, with the other's bases added to their dictionaries.
    pub(crate) fn with_bases_of(&self, other: &Self) -> Self {
        let mut columns = self.columns();
        let missing = |column: &Column| matches!(column, Column::Coefficient(..)) && !columns.contains(column);
        let more: Vec<Column> = other.columns().into_iter().filter(missing).collect();
        columns.extend(more);
        self.rebuilt(&columns, &self.values(&columns))
    }

    /// With every coefficient multiplied by `share`.
    pub(crate) fn shrunk(&self, share: f64) -> Self {
        let mut shrunk = self.clone();
        shrunk.closures.iter_mut().flat_map(|closure| &mut closure.coefficients).for_each(|value| *value *= share);
        shrunk
    }

    /// The unknowns at that share of the way to `other`, which has the same scheme.
    pub(crate) fn toward(&self, other: &Self, share: f64) -> Self {
        let columns = self.with_bases_of(other).columns();
        let pairs = self.values(&columns).into_iter().zip(other.values(&columns));
        self.rebuilt(&columns, &pairs.map(|(from, to)| from + share * (to - from)).collect::<Vec<_>>())
    }

    /// The number of bases in all closures.
    pub fn bases(&self) -> usize {
        self.closures.iter().map(|closure| closure.bases.len()).sum()
    }

    pub(crate) fn columns(&self) -> Vec<Column> {
        let mut columns: Vec<Column> = (0..self.scheme.parameters.len()).map(Column::Parameter).collect();
        for (index, closure) in self.closures.iter().enumerate() {
            columns.extend(closure.bases.iter().map(|basis| Column::Coefficient(index, basis.clone())));
        }
        columns
    }

    pub(crate) fn values(&self, columns: &[Column]) -> Vec<f64> {
        let value = |column: &Column| match column {
            Column::Parameter(index) => self.scheme.parameters[*index].value,
            Column::Coefficient(index, basis) => {
                let closure = &self.closures[*index];
                closure.bases.iter().position(|held| held == basis).map_or(0.0, |at| closure.coefficients[at])
            }
        };
        columns.iter().map(value).collect()
    }

    /// The unknowns whose dictionaries hold just these columns, with these values.
    pub(crate) fn rebuilt(&self, columns: &[Column], values: &[f64]) -> Self {
        let mut rebuilt = self.clone();
        for closure in &mut rebuilt.closures {
            closure.bases.clear();
            closure.coefficients.clear();
        }
        for (column, &value) in columns.iter().zip(values) {
            match column {
                Column::Parameter(index) => {
                    let parameter = &mut rebuilt.scheme.parameters[*index];
                    parameter.value = value.max(parameter.low).min(parameter.high);
                }
                Column::Coefficient(index, basis) => {
                    rebuilt.closures[*index].bases.push(basis.clone());
                    rebuilt.closures[*index].coefficients.push(value);
                }
            }
        }
        rebuilt
    }

    pub(crate) fn directions(&self, columns: &[Column]) -> Vec<Direction> {
        let direction = |column: &Column| match column {
            Column::Parameter(index) => Direction::Parameter(*index),
            Column::Coefficient(index, basis) => Direction::Closure(*index, self.closures[*index].term(basis)),
        };
        columns.iter().map(direction).collect()
    }
}
