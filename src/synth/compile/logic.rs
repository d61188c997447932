//! Boolean functions of a process's state, as a graph of truth tables with up to three inputs.
//!
//! Each gate is brought to a normal form as it is made, in which it is false where all its inputs are, and equal
//! gates are one node. That alone folds constants, and gives a comparison and its subtraction the same borrow chain.

use rustc_hash::FxHashMap;

use super::function::GateFunction;
use super::set::SparseBitSet;
use crate::model::logic::{Bit, GraphNode, LogicGraph};

/// A place in [`Datapath::registers`](super::datapath::Datapath::registers).
pub type RegisterId = usize;
/// A place in [`Datapath::inputs`](super::datapath::Datapath::inputs).
pub type InputId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LogicNode {
    False,
    /// A bit of a register, by its place.
    Stored(RegisterId, usize),
    /// A probe or a wire, which may change while the process looks.
    Input(InputId),
    Gate(GateFunction),
}

impl GraphNode for LogicNode {
    const FALSE: Self = Self::False;

    fn inputs(&self) -> &[Bit] {
        match self {
            Self::Gate(function) => function.inputs(),
            Self::False | Self::Stored(..) | Self::Input(_) => &[],
        }
    }
}

/// All the functions that have been made for one process. Only those that its flow reads become hardware.
#[derive(Default)]
pub struct Logic {
    graph: LogicGraph<LogicNode>,
    work: usize,
}

impl Logic {
    /// How many gates have been asked for that did not fold away, repeats included. The time that lowering takes
    /// is in step with this, so the limit on size applies to it.
    pub fn work(&self) -> usize {
        self.work
    }

    /// How many nodes there are, the constant included.
    pub fn count(&self) -> usize {
        self.graph.count()
    }

    pub fn node(&self, bit: Bit) -> LogicNode {
        self.graph.node(bit.node())
    }

    pub fn is_gate(&self, bit: Bit) -> bool {
        matches!(self.node(bit), LogicNode::Gate(_))
    }

    /// The bit of a stored bit or an input. Gates are made by [`gate`](Self::gate).
    pub fn add(&mut self, leaf: LogicNode) -> Bit {
        debug_assert!(leaf.inputs().is_empty(), "a gate is added only in normal form");
        self.graph.add(leaf)
    }

    /// `value` of up to three operands; it is given `false` for those that are missing.
    pub fn gate(&mut self, operands: &[Bit], value: impl Fn([bool; 3]) -> bool) -> Bit {
        let function = GateFunction::new(operands, value);
        let negated = function.value([false; 3]);
        let plain = match function.inputs() {
            [] => Bit::FALSE,
            &[only] => only,
            _ => {
                self.work += 1;
                self.graph.add(LogicNode::Gate(function.is(!negated)))
            }
        };
        plain.negated_if(negated)
    }

    pub fn and(&mut self, one: Bit, other: Bit) -> Bit {
        self.gate(&[one, other], |[a, b, _]| a && b)
    }

    pub fn or(&mut self, one: Bit, other: Bit) -> Bit {
        !self.and(!one, !other)
    }

    pub fn xor(&mut self, one: Bit, other: Bit) -> Bit {
        self.gate(&[one, other], |[a, b, _]| a != b)
    }

    /// If-then-else.
    pub fn choose(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        self.gate(&[condition, then, otherwise], |[c, a, b]| if c { a } else { b })
    }

    /// The conjunction, as a balanced tree.
    pub fn all(&mut self, bits: &[Bit]) -> Bit {
        match bits {
            [] => Bit::TRUE,
            &[only] => only,
            _ => {
                let (low, high) = bits.split_at(bits.len() / 2);
                let low = self.all(low);
                let high = self.all(high);
                self.and(low, high)
            }
        }
    }

    /// See [`LogicGraph::cone`].
    pub fn cone(&self, roots: &[Bit]) -> Vec<Bit> {
        self.graph.cone(roots)
    }

    /// See [`LogicGraph::cone_until`].
    pub fn cone_until(&self, roots: &[Bit], is_boundary: impl Fn(Bit) -> bool) -> Vec<Bit> {
        self.graph.cone_until(roots, is_boundary)
    }

    /// The registers that `roots` depend on.
    pub fn reads(&self, roots: &[Bit]) -> SparseBitSet {
        let register = |bit| match self.node(bit) {
            LogicNode::Stored(register, _) => Some(register),
            _ => None,
        };
        self.cone(roots).into_iter().filter_map(register).collect()
    }

    /// The inputs that `roots` depend on.
    pub fn inputs(&self, roots: &[Bit]) -> Vec<InputId> {
        self.cone(roots).into_iter().filter_map(|bit| self.as_input(bit)).collect()
    }

    /// The input that `bit` is, or is the negation of.
    pub fn as_input(&self, bit: Bit) -> Option<InputId> {
        match self.node(bit) {
            LogicNode::Input(input) => Some(input),
            _ => None,
        }
    }

    /// `roots` with the leaves that `with` knows replaced, all at once.
    pub fn substitute(&mut self, roots: &[Bit], with: impl Fn(LogicNode) -> Option<Bit>) -> Vec<Bit> {
        let mut new: FxHashMap<Bit, Bit> = FxHashMap::default();
        for bit in self.cone(roots) {
            let image = match self.node(bit) {
                LogicNode::Gate(function) => {
                    let operands: Vec<_> = function.inputs().iter().map(|input| new[input]).collect();
                    self.gate(&operands, |values| function.value(values))
                }
                leaf => with(leaf).unwrap_or(bit),
            };
            new.insert(bit, image);
        }
        roots.iter().map(|root| new[&root.plain()].negated_if(root.is_negated())).collect()
    }
}
