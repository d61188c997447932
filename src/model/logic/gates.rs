//! The gates in which questions are put to the SAT solver.
//!
//! Each constructor folds constants and repeated inputs, and sorts the inputs of a symmetric gate. Exclusive or,
//! if-then-else and majority are gates of their own, as their clauses propagate better than those of the same
//! functions built from conjunctions.

use std::ops::Not;

use super::{Bit, GraphNode, LogicGraph};
use crate::model::budget::DEFAULT_MEMORY;

/// About what a gate takes, with its clauses in the SAT solver.
const BYTES_PER_GATE: usize = 256;

/// A node of a [`GateGraph`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Gate {
    /// The constant false.
    False,
    /// A free input. It holds its own number, so that it equals no other.
    Input(u32),
    And([Bit; 2]),
    Xor([Bit; 2]),
    /// The second input if the first is true, else the third.
    IfThenElse([Bit; 3]),
    Majority([Bit; 3]),
}

impl Gate {
    pub fn inputs(&self) -> &[Bit] {
        match self {
            Self::False | Self::Input(_) => &[],
            Self::And(inputs) | Self::Xor(inputs) => inputs,
            Self::IfThenElse(inputs) | Self::Majority(inputs) => inputs,
        }
    }

    /// Its value in 64 cases at once, given that of each node that it reads. A free input gives 0.
    pub fn evaluate(self, of_node: impl Fn(usize) -> u64) -> u64 {
        let value = |bit: Bit| if bit.is_negated() { !of_node(bit.node()) } else { of_node(bit.node()) };
        match self {
            Self::False | Self::Input(_) => 0,
            Self::And([one, other]) => value(one) & value(other),
            Self::Xor([one, other]) => value(one) ^ value(other),
            Self::IfThenElse([condition, then, otherwise]) => {
                value(condition) & value(then) | !value(condition) & value(otherwise)
            }
            Self::Majority([first, second, third]) => {
                value(first) & value(second) | value(third) & (value(first) | value(second))
            }
        }
    }
}

impl GraphNode for Gate {
    const FALSE: Self = Self::False;

    fn inputs(&self) -> &[Bit] {
        Gate::inputs(self)
    }
}

/// A graph of [`Gate`]s with a bound on its size.
#[derive(Clone)]
pub struct GateGraph {
    graph: LogicGraph<Gate>,
    /// The number of gates at which it is full.
    capacity: usize,
}

impl Default for GateGraph {
    fn default() -> Self {
        Self::within(DEFAULT_MEMORY / 2)
    }
}

impl GateGraph {
    /// The gates that `roots` depend on, inputs first.
    pub fn cone(&self, roots: &[Bit]) -> Vec<Bit> {
        self.graph.cone(roots)
    }

    /// As [`cone`](Self::cone), but a gate that `is_boundary` counts as having no inputs.
    pub fn cone_until(&self, roots: &[Bit], is_boundary: impl Fn(Bit) -> bool) -> Vec<Bit> {
        self.graph.cone_until(roots, is_boundary)
    }

    /// A gate like `gate`, which may be of another graph, on the bits that `of_node` gives for the nodes that it
    /// reads. A free input gives a new one.
    pub fn copy(&mut self, gate: Gate, of_node: impl Fn(usize) -> Bit) -> Bit {
        let new = |bit: Bit| of_node(bit.node()).negated_if(bit.is_negated());
        match gate {
            Gate::False => Bit::FALSE,
            Gate::Input(_) => self.input(),
            Gate::And([one, other]) => self.and(new(one), new(other)),
            Gate::Xor([one, other]) => self.xor(new(one), new(other)),
            Gate::IfThenElse([condition, then, otherwise]) => {
                self.if_then_else(new(condition), new(then), new(otherwise))
            }
            Gate::Majority(inputs) => self.majority(inputs.map(new)),
        }
    }

    /// An empty graph that may grow to about so many bytes.
    pub fn within(bytes: usize) -> Self {
        Self { graph: LogicGraph::default(), capacity: (bytes / BYTES_PER_GATE).min(Bit::MAX_NODES) }
    }

    /// The gate with this [number](Bit::node).
    pub fn gate(&self, number: usize) -> Gate {
        self.graph.node(number)
    }

    pub fn count(&self) -> usize {
        self.graph.count()
    }

    /// A full graph gives [`Bit::FALSE`] for any further gate, so none of its bits may be trusted.
    /// [`solve`](super::solve) answers no question about it.
    pub fn is_full(&self) -> bool {
        self.count() >= self.capacity
    }

    fn add(&mut self, gate: Gate) -> Bit {
        if self.is_full() { Bit::FALSE } else { self.graph.add(gate) }
    }

    /// A new free input.
    pub fn input(&mut self) -> Bit {
        self.add(Gate::Input(self.count() as u32))
    }

    pub fn and(&mut self, one: Bit, other: Bit) -> Bit {
        // The constants order before all other bits.
        let first = one.min(other);
        let second = one.max(other);
        if first == Bit::FALSE || first == !second {
            Bit::FALSE
        } else if first == Bit::TRUE || first == second {
            second
        } else {
            self.add(Gate::And([first, second]))
        }
    }

    pub fn or(&mut self, one: Bit, other: Bit) -> Bit {
        !self.and(!one, !other)
    }

    /// The conjunction, as a chain in the order given.
    pub fn all(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        bits.into_iter().fold(Bit::TRUE, |all, bit| self.and(all, bit))
    }

    /// Negations of the inputs move to the output.
    pub fn xor(&mut self, one: Bit, other: Bit) -> Bit {
        let first = one.min(other).plain();
        let second = one.max(other).plain();
        let plain = if first == second {
            Bit::FALSE
        } else if first == Bit::FALSE {
            second
        } else {
            self.add(Gate::Xor([first, second]))
        };
        plain.negated_if(one.is_negated() != other.is_negated())
    }

    pub fn if_then_else(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        if condition.is_negated() {
            return self.if_then_else(!condition, otherwise, then);
        }
        if condition == Bit::FALSE || then == otherwise {
            return otherwise;
        }
        // A branch that is the condition itself, or its negation, has a known value when it is taken.
        let given = |branch: Bit, value: bool| {
            if branch.plain() == condition { Bit::from(value != branch.is_negated()) } else { branch }
        };
        match (given(then, true), given(otherwise, false)) {
            (Bit::TRUE, otherwise) => self.or(condition, otherwise),
            (Bit::FALSE, otherwise) => self.and(!condition, otherwise),
            (then, Bit::TRUE) => self.or(!condition, then),
            (then, Bit::FALSE) => self.and(condition, then),
            _ if then == !otherwise => self.xor(condition, otherwise),
            _ => self.add(Gate::IfThenElse([condition, then, otherwise])),
        }
    }

    pub fn majority(&mut self, mut inputs: [Bit; 3]) -> Bit {
        // Sorting puts a constant first, and two bits of one node side by side.
        inputs.sort_unstable();
        match inputs {
            [first, second, third] if first == second || second == third => second,
            [first, second, third] if first == !second => third,
            [first, second, third] if second == !third => first,
            [Bit::FALSE, second, third] => self.and(second, third),
            [Bit::TRUE, second, third] => self.or(second, third),
            // Negating all inputs negates the output, so only one of the two forms is stored.
            [first, ..] if first.is_negated() => !self.add(Gate::Majority(inputs.map(Not::not))),
            _ => self.add(Gate::Majority(inputs)),
        }
    }

    /// Extends `values`, which has the value of each gate by its number, to all the gates there are.
    /// `input_value` is asked with the numbers of the free inputs.
    pub fn simulate(&self, values: &mut Vec<bool>, input_value: impl Fn(usize) -> bool) {
        for number in values.len()..self.count() {
            let value = |bit: Bit| values[bit.node()] != bit.is_negated();
            values.push(match self.gate(number) {
                Gate::False => false,
                Gate::Input(_) => input_value(number),
                Gate::And([one, other]) => value(one) && value(other),
                Gate::Xor([one, other]) => value(one) != value(other),
                Gate::IfThenElse([condition, then, otherwise]) => {
                    value(if value(condition) { then } else { otherwise })
                }
                Gate::Majority(inputs) => inputs.into_iter().filter(|&bit| value(bit)).count() >= 2,
            });
        }
    }
}
