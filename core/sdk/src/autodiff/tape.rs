//! Reverse-mode differentiation of one step at a time.

use std::cell::{RefCell, RefMut};

use super::real::{Real, operators};

/// A sum of two earlier nodes, each with a weight. A leaf has none.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub parents: [u32; 2],
    pub weights: [f64; 2],
}

/// The parent of a leaf, and the node of a constant.
const NO_PARENT: u32 = u32::MAX;

/// The record of a computation.
#[derive(Default)]
pub(crate) struct Tape {
    pub nodes: RefCell<Vec<Node>>,
    adjoints: RefCell<Vec<f64>>,
}

/// A value whose change is `slope` times that of a node. So a function of one variable needs no node of its own.
#[derive(Clone, Copy)]
pub(crate) struct Var<'t> {
    value: f64,
    slope: f64,
    node: u32,
    /// `None` for a constant.
    tape: Option<&'t Tape>,
}

impl Tape {
    /// Forgets the record, and keeps its memory.
    pub fn clear(&mut self) {
        self.nodes.get_mut().clear();
    }

    #[inline(always)]
    fn push(&self, node: Node) -> u32 {
        let mut nodes = self.nodes.borrow_mut();
        nodes.push(node);
        nodes.len() as u32 - 1
    }

    /// The slope and the node of a weighted sum of two nodes. Inlined into every operator, this would be most of a
    /// plugin's machine code.
    #[inline(never)]
    fn sum(&self, first: u32, second: u32, by_first: f64, by_second: f64) -> (f64, u32) {
        if first == second {
            return (by_first + by_second, first);
        }
        (1.0, self.push(Node { parents: [first, second], weights: [by_first, by_second] }))
    }

    pub fn leaf(&self, value: f64) -> Var<'_> {
        Var {
            value,
            slope: 1.0,
            node: self.push(Node { parents: [NO_PARENT; 2], weights: [0.0; 2] }),
            tape: Some(self),
        }
    }

    pub fn leaves(&self, values: &[f64]) -> Vec<Var<'_>> {
        values.iter().map(|&value| self.leaf(value)).collect()
    }

    /// The derivative of Σ seed × output by every node.
    pub fn reverse<'t>(&self, seeded: impl IntoIterator<Item = (Var<'t>, f64)>) -> RefMut<'_, Vec<f64>> {
        let (nodes, mut array) = (self.nodes.borrow(), self.adjoints.borrow_mut());
        array.clear();
        array.resize(nodes.len(), 0.0);
        let adjoints = &mut array[..];
        for (output, seed) in seeded {
            if let Some((node, slope)) = output.source() {
                adjoints[node] += seed * slope;
            }
        }
        for (index, node) in nodes.iter().enumerate().rev() {
            let adjoint = adjoints[index];
            if adjoint != 0.0 && node.parents[0] != NO_PARENT {
                adjoints[node.parents[0] as usize] += adjoint * node.weights[0];
                adjoints[node.parents[1] as usize] += adjoint * node.weights[1];
            }
        }
        array
    }
}

impl Var<'_> {
    /// The node that it follows, and the slope; `None` for a constant.
    #[inline(always)]
    pub fn source(self) -> Option<(usize, f64)> {
        self.tape.map(|_| (self.node as usize, self.slope))
    }
}

impl From<f64> for Var<'_> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { value, slope: 0.0, node: NO_PARENT, tape: None }
    }
}

impl Real for Var<'_> {
    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn chain(self, value: f64, slope: f64) -> Self {
        Self { value, slope: self.slope * slope, ..self }
    }

    #[inline(always)]
    fn chain2(self, other: Self, value: f64, by_self: f64, by_other: f64) -> Self {
        let weights = [self.slope * by_self, other.slope * by_other];
        let (slope, node) = match (self.tape, other.tape) {
            (Some(tape), Some(_)) => tape.sum(self.node, other.node, weights[0], weights[1]),
            _ => (if other.tape.is_some() { weights[1] } else { weights[0] }, self.node.min(other.node)),
        };
        Self { value, slope, node, tape: self.tape.or(other.tape) }
    }
}

operators!([] Var<'_>);
