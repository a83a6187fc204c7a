//! Reads the config's formulas, and finds out what each name in them is.

use std::collections::BTreeMap;

use graytwin_finite_volume::quantity::Quantity;
use graytwin_sdk::syntax::{self, Binary, Tree};
use graytwin_sdk::{Error, Result};

use crate::equations::{Equations, Term, Unknown};
use crate::grid::COORDINATES;
use crate::settings::{PerAxis, TwinSettings};
use crate::symbolic::MOST_ARGUMENTS;

const MOST_FIELDS: usize = 64;
const MOST_UNKNOWNS: usize = 64;
const MOST_DEFINITIONS: usize = 64;
/// How deep definitions may build on each other.
const DEEPEST: usize = 8;
/// The longest chain of operations in a formula, those of its definitions included.
const LONGEST_CHAIN: usize = 300;

/// Reads formulas into [`Equations`].
pub struct Reader<'a> {
    pub equations: Equations,
    coordinates: &'a [&'a str],
    settings: &'a TwinSettings,
    /// The constants that are controls, with their indices.
    controlled: &'a BTreeMap<&'a str, usize>,
    /// The definitions that are being read.
    open: Vec<&'a str>,
    /// The operations above the one in hand, the most so far, and the longest chain of each definition.
    depth: usize,
    deepest: usize,
    chains: Vec<usize>,
}

/// One formula, for its errors.
struct Place<'a> {
    key: &'a str,
    text: &'a str,
    /// The names of further inputs, if the formula may bring in no new unknown.
    extras: Option<&'a [&'a str]>,
}

impl<'a> Reader<'a> {
    pub fn new(
        fields: &[&str],
        coordinates: &'a [&'a str],
        settings: &'a TwinSettings,
        controlled: &'a BTreeMap<&'a str, usize>,
    ) -> Result<Self> {
        if fields.len() > MOST_FIELDS || settings.definitions.len() > MOST_DEFINITIONS {
            return Err(Error::config(
                "twin",
                format!("may have {MOST_FIELDS} equations and {MOST_DEFINITIONS} definitions"),
            ));
        }
        let is_taken = |name: &str| name == "t" || coordinates.contains(&name);
        if let Some(name) = fields.iter().find(|name| is_taken(name)) {
            let message = "is a coordinate's name; give the field another in data.names";
            return Err(Error::config(format!("twin.equations.{name}"), message));
        }
        let is_used = |name: &&String| is_taken(name) || fields.contains(&name.as_str());
        if let Some(name) = settings.definitions.keys().find(is_used) {
            return Err(Error::config(
                format!("twin.definitions.{name}"),
                "is a field or a coordinate; choose another name",
            ));
        }
        let equations =
            Equations { fields: fields.iter().map(|name| name.to_string()).collect(), ..Equations::default() };
        let mut reader = Self {
            equations,
            coordinates,
            settings,
            controlled,
            open: Vec::new(),
            depth: 0,
            deepest: 0,
            chains: Vec::new(),
        };
        let axes = coordinates.len();
        (reader.equations.fluxes, reader.equations.diffusivities) = (vec![Vec::new(); axes], vec![Vec::new(); axes]);
        fields.iter().try_for_each(|field| reader.read_equation(field))?;
        Ok(reader)
    }

    fn read_equation(&mut self, field: &str) -> Result<()> {
        let (equation, axes) = (&self.settings.equations[field], self.coordinates.len());
        let key = |part: &str| format!("twin.equations.{field}.{part}");
        for (part, given) in [("flux", &equation.flux), ("diffusivity", &equation.diffusivity)] {
            let formulas: Vec<Option<&Quantity>> = match given {
                None => vec![None; axes],
                Some(PerAxis::One(one)) if axes == 1 || part == "diffusivity" => vec![Some(one); axes],
                Some(PerAxis::Each(each)) if each.len() == axes => each.iter().map(Some).collect(),
                Some(_) => {
                    let message = format!("needs a list with a formula for each axis: {}", self.coordinates.join(", "));
                    return Err(Error::config(key(part), message));
                }
            };
            for (axis, formula) in formulas.into_iter().enumerate() {
                let term = self.read_optional(&key(part), formula)?;
                let Equations { fluxes, diffusivities, .. } = &mut self.equations;
                (if part == "flux" { fluxes } else { diffusivities })[axis].push(term);
            }
        }
        let source = self.read_optional(&key("source"), equation.source.as_ref())?;
        self.equations.sources.push(source);
        Ok(())
    }

    fn read_optional(&mut self, key: &str, formula: Option<&Quantity>) -> Result<Term> {
        formula.map_or(Ok(Term::Number(0.0)), |formula| self.read(&Place { key, text: &formula.text(), extras: None }))
    }

    /// A formula that brings in no new unknown.
    pub fn read_closed(&mut self, key: &str, text: &str, extras: &[&str]) -> Result<Term> {
        self.read(&Place { key, text, extras: Some(extras) })
    }

    fn variables<'b>(&'b self, place: &Place<'b>) -> Vec<&'b str> {
        let given = self.equations.fields.iter().chain(self.settings.definitions.keys()).map(String::as_str);
        given.chain(self.coordinates.iter().chain(&["t"]).chain(place.extras.unwrap_or_default()).copied()).collect()
    }

    fn read(&mut self, place: &Place<'_>) -> Result<Term> {
        let tree = syntax::parse(place.key, place.text, &self.variables(place))?;
        self.resolve(&tree, place)
    }

    fn reach(&mut self, depth: usize, place: &Place<'_>) -> Result<()> {
        self.deepest = self.deepest.max(depth);
        let message =
            || format!("with its definitions, it chains over {LONGEST_CHAIN} operations; group them in brackets");
        if depth > LONGEST_CHAIN { Err(Error::config(place.key, message())) } else { Ok(()) }
    }

    fn resolve(&mut self, tree: &Tree, place: &Place<'_>) -> Result<Term> {
        self.depth += 1;
        self.reach(self.depth, place)?;
        let term = self.resolve_one(tree, place)?;
        if let Term::Defined(index) = term {
            self.reach(self.depth + self.chains[index], place)?;
        }
        self.depth -= 1;
        Ok(term)
    }

    fn resolve_one(&mut self, tree: &Tree, place: &Place<'_>) -> Result<Term> {
        Ok(match tree {
            Tree::Number(number) => Term::Number(*number),
            Tree::Function(index, argument) => Term::Function(*index, Box::new(self.resolve(argument, place)?)),
            Tree::Binary(operator, pair) => {
                Term::Binary(*operator, Box::new([self.resolve(&pair[0], place)?, self.resolve(&pair[1], place)?]))
            }
            Tree::Name { name, place: at, arguments } => {
                let fault = |problem: &str| syntax::fault(place.key, place.text, *at, problem);
                let is_variable = self.variables(place).contains(&name.as_str());
                let is_new = self.equations.unknowns.iter().all(|unknown| unknown.name != *name);
                if is_variable && arguments.is_empty() {
                    self.variable(name, place, &fault)?
                } else if !is_variable && COORDINATES.contains(&name.as_str()) {
                    // A formula for any number of dimensions has zero for the coordinates that the grid lacks.
                    Term::Number(0.0)
                } else if is_variable || is_new && place.extras.is_some() {
                    let mut known = self.variables(place);
                    let constants = self.equations.unknowns.iter().filter(|it| it.argument_names.is_empty());
                    known.extend(constants.map(|unknown| unknown.name.as_str()));
                    return Err(fault(&syntax::misuse(name, !arguments.is_empty(), &known)));
                } else {
                    let terms =
                        arguments.iter().map(|argument| self.resolve(argument, place)).collect::<Result<_>>()?;
                    self.unknown(name, arguments, terms).map_err(|problem| fault(&problem))?
                }
            }
        })
    }

    fn variable(&mut self, name: &str, place: &Place<'_>, fault: &dyn Fn(&str) -> Error) -> Result<Term> {
        let among = |names: &[&str]| names.iter().position(|known| *known == name);
        let field = self.equations.fields.iter().position(|field| field == name).map(Term::Field);
        let defined = self.equations.definitions.iter().position(|(known, _)| known == name).map(Term::Defined);
        let known = field.or(among(self.coordinates).map(Term::Coordinate)).or(defined);
        let Some((name, formula)) = self.settings.definitions.get_key_value(name).filter(|_| known.is_none()) else {
            return Ok(known.or(among(place.extras.unwrap_or_default()).map(Term::Extra)).unwrap_or(Term::Time));
        };
        if let Some(&control) = self.controlled.get(name.as_str()) {
            return Ok(Term::Control(control));
        }
        if self.open.contains(&name.as_str()) || self.open.len() >= DEEPEST {
            return Err(fault(&format!("`{name}` is defined by itself, or through over {DEEPEST} others")));
        }
        self.open.push(name);
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        let (key, text) = (format!("twin.definitions.{name}"), formula.text());
        let term = self.read(&Place { key: &key, text: &text, extras: place.extras.map(|_| &[][..]) })?;
        self.open.pop();
        self.chains.push(self.deepest - self.depth);
        self.deepest = self.deepest.max(outer);
        self.equations.definitions.push((name.clone(), term));
        Ok(Term::Defined(self.equations.definitions.len() - 1))
    }

    fn unknown(&mut self, name: &str, arguments: &[Tree], terms: Vec<Term>) -> std::result::Result<Term, String> {
        let unknowns = &mut self.equations.unknowns;
        let index = unknowns.iter().position(|unknown| unknown.name == name).unwrap_or(unknowns.len());
        if terms.len() > MOST_ARGUMENTS || index >= MOST_UNKNOWNS {
            return Err(format!("there may be {MOST_UNKNOWNS} unknowns, each with up to {MOST_ARGUMENTS} arguments"));
        }
        if index == unknowns.len() {
            let argument_name = |(at, argument): (usize, &Tree)| match argument {
                Tree::Name { name, arguments, .. } if arguments.is_empty() => name.clone(),
                _ => format!("argument{}", at + 1),
            };
            let argument_names = arguments.iter().enumerate().map(argument_name).collect();
            unknowns.push(Unknown { name: name.into(), argument_names, calls: Vec::new(), restated: None });
        }
        let expected = unknowns[index].argument_names.len();
        if expected != terms.len() {
            return Err(format!(
                "`{name}` has {expected} arguments elsewhere, and {} here; use another name",
                terms.len()
            ));
        }
        unknowns[index].calls.push(terms.clone());
        let term = Term::Unknown(index, terms);
        Ok(match self.controlled.get(name) {
            Some(&control) => Term::Binary(Binary::Add, Box::new([term, Term::Control(control)])),
            None => term,
        })
    }
}
