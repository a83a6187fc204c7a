//! A graph of operations on columns, each with one entry a cell.
//!
//! A symbol may be shifted along the column, to a neighbour's entry. Equal operations share a node, whatever their shifts,
//! and those on numbers are folded. So a scheme is written face by face, and costs only what its formulas need.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::{Add, Div, Mul, Neg, Sub};

use graytwin_finite_volume::limiter::Limiter;
use graytwin_sdk::syntax::{Binary, FUNCTIONS};

/// Numbers are held as their bits, so that nodes can be looked up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Number(u64),
    /// A column that the caller fills.
    Input(usize),
    /// A number that the caller gives.
    Uniform(usize),
    Control(usize),
    Binary(Binary),
    Plus(u64),
    Times(u64),
    Power(u64),
    Abs,
    Sqrt,
    /// An index into [`FUNCTIONS`].
    Function(usize),
    /// The second operand if the first is above zero, else the third.
    Select,
    /// The value of the first operand, with the derivatives of the second.
    Blend,
    /// A closure, or its derivative by one argument.
    Closure(usize, Option<usize>),
    /// Of the upwind jump and the local one.
    Limited(Limiter),
    /// The same and the Courant number; with the index of the scheme's first closure.
    LearnedLimit(usize),
    /// Godunov's flux, of the upwind flux and the two states; with the index of the closure that is the flux function.
    Godunov(usize),
    /// Of four jumps.
    Weno,
    /// A root of the polynomial whose leading 1 the operands follow.
    Root,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub operation: Operation,
    /// Earlier nodes, each with a shift.
    pub operands: Vec<(usize, isize)>,
    /// Whether all its entries are the same.
    pub is_uniform: bool,
}

#[derive(Default)]
pub struct Graph {
    pub(super) nodes: RefCell<Vec<Node>>,
    places: RefCell<HashMap<Node, usize>>,
}

#[derive(Clone, Copy)]
pub struct Symbol<'g> {
    pub graph: &'g Graph,
    pub(super) node: usize,
    pub(super) shift: isize,
}

impl Graph {
    pub fn apply<'g>(&'g self, operation: Operation, operands: &[Symbol<'g>]) -> Symbol<'g> {
        let least = operands.iter().filter(|operand| !operand.is_uniform()).map(|operand| operand.shift).min();
        let shift = least.unwrap_or(0);
        let relative =
            |operand: &Symbol<'_>| (operand.node, if operand.is_uniform() { 0 } else { operand.shift - shift });
        let is_uniform = least.is_none() && !matches!(operation, Operation::Input(_));
        let node = Node { operation, operands: operands.iter().map(relative).collect(), is_uniform };
        let node = *self.places.borrow_mut().entry(node).or_insert_with_key(|node| {
            let mut nodes = self.nodes.borrow_mut();
            nodes.push(node.clone());
            nodes.len() - 1
        });
        Symbol { graph: self, node, shift }
    }

    pub fn number(&self, value: f64) -> Symbol<'_> {
        self.apply(Operation::Number((value + 0.0).to_bits()), &[])
    }

    pub fn input(&self, index: usize) -> Symbol<'_> {
        self.apply(Operation::Input(index), &[])
    }

    pub fn sum<'g>(&'g self, terms: impl IntoIterator<Item = Symbol<'g>>) -> Symbol<'g> {
        terms.into_iter().fold(self.number(0.0), Add::add)
    }
}

impl PartialEq for Symbol<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.node, self.shift) == (other.node, other.shift)
    }
}

impl<'g> Symbol<'g> {
    fn is_uniform(self) -> bool {
        self.graph.nodes.borrow()[self.node].is_uniform
    }

    fn as_number(self) -> Option<f64> {
        let Operation::Number(bits) = self.graph.nodes.borrow()[self.node].operation else { return None };
        Some(f64::from_bits(bits))
    }

    pub fn is_zero(self) -> bool {
        self.as_number() == Some(0.0)
    }

    /// Its value so many cells further on.
    pub fn at(self, cells: isize) -> Self {
        if self.is_uniform() { self } else { Self { shift: self.shift + cells, ..self } }
    }

    fn unary(self, operation: Operation, fold: impl Fn(f64) -> f64) -> Self {
        self.as_number().map_or_else(|| self.graph.apply(operation, &[self]), |value| self.graph.number(fold(value)))
    }

    pub fn binary(self, operator: Binary, other: Self) -> Self {
        use Binary::*;
        let graph = self.graph;
        match (operator, self.as_number(), other.as_number()) {
            (_, Some(left), Some(right)) => graph.number(operator.apply(left, right)),
            (Add | Multiply, Some(_), None) => other.binary(operator, self),
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Power, _, Some(1.0)) | (Divide, Some(0.0), _) => self,
            (Multiply, _, Some(0.0)) => other,
            (Power, _, Some(0.0)) => graph.number(1.0),
            (Add, _, Some(value)) => graph.apply(Operation::Plus(value.to_bits()), &[self]),
            (Subtract, _, Some(value)) => self + -value,
            (Subtract, Some(0.0), _) => -other,
            (Subtract, ..) if self == other => graph.number(0.0),
            (Multiply, _, Some(value)) => graph.apply(Operation::Times(value.to_bits()), &[self]),
            (Divide, _, Some(value)) => self * value.recip(),
            (Power, _, Some(exponent @ (2.0 | 3.0 | 4.0 | 5.0))) => self.powf(exponent - 1.0) * self,
            (Power, _, Some(exponent)) => graph.apply(Operation::Power(exponent.to_bits()), &[self]),
            (Min | Max, ..) if self == other => self,
            (Add | Multiply, ..) if other.node < self.node => other.binary(operator, self),
            _ => graph.apply(Operation::Binary(operator), &[self, other]),
        }
    }

    pub fn powf(self, exponent: f64) -> Self {
        self.binary(Binary::Power, self.graph.number(exponent))
    }

    pub fn min(self, other: Self) -> Self {
        self.binary(Binary::Min, other)
    }

    pub fn max(self, other: Self) -> Self {
        self.binary(Binary::Max, other)
    }

    pub fn at_least(self, least: f64) -> Self {
        self.max(self.graph.number(least))
    }

    pub fn abs(self) -> Self {
        self.unary(Operation::Abs, f64::abs)
    }

    pub fn sqrt(self) -> Self {
        self.unary(Operation::Sqrt, f64::sqrt)
    }

    /// One of [`FUNCTIONS`].
    pub fn call(self, name: &str) -> Self {
        match (name, FUNCTIONS.iter().position(|(known, _)| *known == name)) {
            ("abs", _) => self.abs(),
            ("sqrt", _) => self.sqrt(),
            (_, Some(index)) => self.unary(Operation::Function(index), |value| FUNCTIONS[index].1(value).0),
            (_, None) => self.graph.number(f64::NAN),
        }
    }

    /// `above` where it is above zero, and elsewhere `otherwise`.
    pub fn select(self, above: Self, otherwise: Self) -> Self {
        match self.as_number() {
            _ if above == otherwise => above,
            Some(value) if value > 0.0 => above,
            Some(_) => otherwise,
            None => self.graph.apply(Operation::Select, &[self, above, otherwise]),
        }
    }
}

impl Neg for Symbol<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $binary:ident),*) => {$(
        impl $operator for Symbol<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.binary(Binary::$binary, other)
            }
        }

        impl $operator<f64> for Symbol<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.binary(Binary::$binary, self.graph.number(other))
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);
