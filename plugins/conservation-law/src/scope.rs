//! The formulas' values and derivatives, as symbols.

use std::cell::RefCell;
use std::collections::BTreeMap;

use graytwin_sdk::syntax::{Binary, FUNCTIONS};

use crate::equations::{COORDINATE_INPUTS, Equations, TIME, Term};
use crate::symbolic::{Graph, Operation, Symbol};

/// A value, and its derivative by each field.
#[derive(Clone)]
pub struct Jet<'g> {
    pub value: Symbol<'g>,
    pub slopes: Vec<Symbol<'g>>,
}

/// A state and a place, at which terms have values.
pub struct Scope<'g> {
    equations: &'g Equations,
    graph: &'g Graph,
    pub state: Vec<Symbol<'g>>,
    position: Vec<Symbol<'g>>,
    defined: RefCell<BTreeMap<usize, Jet<'g>>>,
}

/// The derivative of one of [`FUNCTIONS`] at `x`, where it has that `value`.
fn derivative<'g>(name: &str, x: Symbol<'g>, value: Symbol<'g>) -> Symbol<'g> {
    let one = x.graph.number(1.0);
    match name {
        "abs" => (-x).select(-one, one),
        "sqrt" => value.select(one * 0.5 / value, one * 0.0),
        "exp" => value,
        "ln" | "log" => one / x,
        "log10" => one * std::f64::consts::LOG10_E / x,
        "sin" => x.call("cos"),
        "cos" => -x.call("sin"),
        "tan" => value * value + 1.0,
        "atan" => one / (x * x + 1.0),
        "sinh" => x.call("cosh"),
        "cosh" => x.call("sinh"),
        "tanh" => one - value * value,
        _ => one * 0.0,
    }
}

impl<'g> Scope<'g> {
    /// In the cells.
    pub fn of_cells(equations: &'g Equations, graph: &'g Graph) -> Self {
        let (fields, inputs) =
            (equations.fields.len(), |range: std::ops::Range<usize>| range.map(|at| graph.input(at)));
        let (state, position) = (inputs(0..fields).collect(), inputs(fields..fields + COORDINATE_INPUTS).collect());
        Self { equations, graph, state, position, defined: RefCell::default() }
    }

    pub fn with_state(&self, state: Vec<Symbol<'g>>) -> Self {
        Self { state, position: self.position.clone(), defined: RefCell::default(), ..*self }
    }

    pub fn moved(&self, axis: usize, to: Symbol<'g>) -> Self {
        let mut moved = self.with_state(self.state.clone());
        moved.position[axis] = to;
        moved
    }

    pub fn value(&self, term: &Term) -> Symbol<'g> {
        self.jet(term).value
    }

    /// A function with that value and those derivatives by its operands.
    fn chained(&self, value: Symbol<'g>, operands: &[(&Jet<'g>, Symbol<'g>)]) -> Jet<'g> {
        let slope = |field: usize| self.graph.sum(operands.iter().map(|(operand, by)| operand.slopes[field] * *by));
        Jet { value, slopes: (0..self.state.len()).map(slope).collect() }
    }

    pub fn jet(&self, term: &Term) -> Jet<'g> {
        let (graph, constant) = (self.graph, |value| self.chained(value, &[]));
        match term {
            Term::Number(number) => constant(graph.number(*number)),
            Term::Field(field) => {
                let mut jet = constant(self.state[*field]);
                jet.slopes[*field] = graph.number(1.0);
                jet
            }
            Term::Coordinate(axis) => constant(self.position[*axis]),
            Term::Time => constant(graph.apply(Operation::Uniform(TIME), &[])),
            Term::Extra(index) => constant(graph.input(self.state.len() + COORDINATE_INPUTS + index)),
            Term::Control(index) => constant(graph.apply(Operation::Control(*index), &[])),
            Term::Defined(index) => {
                let known = self.defined.borrow().get(index).cloned();
                let jet = known.unwrap_or_else(|| self.jet(&self.equations.definitions[*index].1));
                self.defined.borrow_mut().insert(*index, jet.clone());
                jet
            }
            Term::Unknown(index, written) => {
                let arguments =
                    self.equations.unknowns[*index].restated.as_ref().map_or(written, |restated| &restated.terms);
                let jets: Vec<Jet<'g>> = arguments.iter().map(|argument| self.jet(argument)).collect();
                let values: Vec<Symbol<'g>> = jets.iter().map(|jet| jet.value).collect();
                let closure = |along| graph.apply(Operation::Closure(*index, along), &values);
                let operands: Vec<_> = jets.iter().enumerate().map(|(at, jet)| (jet, closure(Some(at)))).collect();
                self.chained(closure(None), &operands)
            }
            Term::Function(index, argument) => {
                let (name, argument) = (FUNCTIONS[*index].0, self.jet(argument));
                let value = argument.value.call(name);
                self.chained(value, &[(&argument, derivative(name, argument.value, value))])
            }
            Term::Binary(operator, pair) => {
                let (left, right) = (self.jet(&pair[0]), self.jet(&pair[1]));
                let (a, b, one, zero) = (left.value, right.value, graph.number(1.0), graph.number(0.0));
                let value = a.binary(*operator, b);
                let second_wins = |lead: Symbol<'g>| [lead.select(zero, one), lead.select(one, zero)];
                let [by_a, by_b] = match operator {
                    Binary::Add => [one, one],
                    Binary::Subtract => [one, -one],
                    Binary::Multiply => [b, a],
                    Binary::Divide => [one / b, -value * (one / b)],
                    Binary::Power => [b * a.binary(Binary::Power, b - 1.0), a.select(value * a.call("ln"), zero)],
                    Binary::Min => second_wins(a - b),
                    Binary::Max => second_wins(b - a),
                };
                self.chained(value, &[(&left, by_a), (&right, by_b)])
            }
        }
    }
}
