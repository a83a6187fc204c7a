//! The config's formulas, with every name resolved.

use graytwin_sdk::syntax::Binary;

/// The inputs of every program are the fields, then these.
pub const COORDINATE_INPUTS: usize = 3;
/// The index of the time among the uniforms.
pub const TIME: usize = 0;

#[derive(Clone, Debug)]
pub enum Term {
    Number(f64),
    Field(usize),
    Coordinate(usize),
    Time,
    /// An input that follows the coordinates.
    Extra(usize),
    Control(usize),
    Defined(usize),
    Unknown(usize, Vec<Term>),
    Function(usize, Box<Term>),
    Binary(Binary, Box<[Term; 2]>),
}

impl Term {
    /// The index of the unknown, if the term is just an unknown function of that field.
    pub fn as_closure_of(&self, field: usize) -> Option<usize> {
        let Self::Unknown(index, arguments) = self else { return None };
        matches!(arguments[..], [Self::Field(only)] if only == field).then_some(*index)
    }
}

/// A function or constant that the formulas name and nothing defines.
#[derive(Clone)]
pub struct Unknown {
    pub name: String,
    pub argument_names: Vec<String>,
    /// The arguments of each call.
    pub calls: Vec<Vec<Term>>,
    /// Other arguments, which take the place of every call's.
    pub restated: Option<Restated>,
}

/// The arguments of a function that is learned in others than it is written in.
#[derive(Clone)]
pub struct Restated {
    pub names: Vec<String>,
    pub terms: Vec<Term>,
    /// See [`graytwin_sdk::Argument::optional`].
    pub are_optional: Vec<bool>,
}

impl Unknown {
    /// The names of the arguments in which it is learned, and their formulas in each call.
    pub fn learned_in(&self) -> (&[String], &[Vec<Term>]) {
        match &self.restated {
            Some(Restated { names, terms, .. }) => (names, std::slice::from_ref(terms)),
            None => (&self.argument_names, &self.calls),
        }
    }
}

/// Each list has a term for each field.
#[derive(Clone, Default)]
pub struct Equations {
    pub fields: Vec<String>,
    /// For each axis.
    pub fluxes: Vec<Vec<Term>>,
    pub diffusivities: Vec<Vec<Term>>,
    pub sources: Vec<Term>,
    pub unknowns: Vec<Unknown>,
    pub definitions: Vec<(String, Term)>,
}
