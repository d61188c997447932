//! Boolean functions of a process's state, as a graph of gates with up to three inputs.
//!
//! Gates are folded and normalised as they are made, and equal gates are one node. That alone
//! folds constants, and gives a comparison and its subtraction the same borrow chain.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::bit::Bit;
use super::function::Function;
use super::set::Set;

/// A place in [`Machine::registers`](super::machine::Machine::registers).
pub type RegisterId = usize;
/// A place in [`Machine::inputs`](super::machine::Machine::inputs).
pub type InputId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    False,
    /// A bit of a register, by its place.
    Stored(RegisterId, usize),
    /// A probe or a wire, which may change while the process looks.
    Input(InputId),
    Gate(Function),
}

pub struct Logic {
    nodes: IndexSet<Node, FxBuildHasher>,
    work: usize,
}

impl Default for Logic {
    fn default() -> Self {
        Self { nodes: IndexSet::from_iter([Node::False]), work: 0 }
    }
}

impl Logic {
    /// How many gates have been asked for that did not fold away, those that were known included.
    pub fn work(&self) -> usize {
        self.work
    }

    pub fn node(&self, bit: Bit) -> Node {
        self.nodes[bit.node()]
    }

    pub fn is_gate(&self, bit: Bit) -> bool {
        matches!(self.node(bit), Node::Gate(_))
    }

    pub fn add(&mut self, node: Node) -> Bit {
        Bit::of_node(self.nodes.insert_full(node).0)
    }

    /// `value` of up to three operands; it is given `false` for those that are missing.
    pub fn gate(&mut self, operands: &[Bit], value: impl Fn([bool; 3]) -> bool) -> Bit {
        let function = Function::new(operands, value);
        let negated = function.value([false; 3]);
        let plain = match function.inputs() {
            [] => Bit::FALSE,
            &[only] => only,
            _ => {
                self.work += 1;
                self.add(Node::Gate(function.is(!negated)))
            }
        };
        plain.is(!negated)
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

    /// The nodes that `roots` depend on, operands first. It does not look behind a `known` one.
    pub fn cone_until(&self, roots: &[Bit], known: impl Fn(Bit) -> bool) -> Vec<Bit> {
        let mut seen = FxHashSet::default();
        let mut waiting: Vec<_> = roots.iter().map(|root| root.plain()).collect();
        while let Some(bit) = waiting.pop() {
            if seen.insert(bit)
                && !known(bit)
                && let Node::Gate(function) = self.node(bit)
            {
                waiting.extend(function.inputs());
            }
        }
        let mut cone: Vec<_> = seen.into_iter().collect();
        cone.sort_unstable();
        cone
    }

    pub fn cone(&self, roots: &[Bit]) -> Vec<Bit> {
        self.cone_until(roots, |_| false)
    }

    /// The registers that `roots` depend on.
    pub fn reads(&self, roots: &[Bit]) -> Set {
        let register =
            |bit| if let Node::Stored(register, _) = self.node(bit) { Some(register) } else { None };
        self.cone(roots).into_iter().filter_map(register).collect()
    }

    /// The inputs that `roots` depend on.
    pub fn inputs(&self, roots: &[Bit]) -> Vec<InputId> {
        let input = |bit| if let Node::Input(input) = self.node(bit) { Some(input) } else { None };
        self.cone(roots).into_iter().filter_map(input).collect()
    }

    /// `roots` with the nodes that `with` knows replaced, all at once.
    pub fn substitute(&mut self, roots: &[Bit], with: impl Fn(Node) -> Option<Bit>) -> Vec<Bit> {
        let mut new: FxHashMap<Bit, Bit> = FxHashMap::default();
        for bit in self.cone(roots) {
            let image = match self.node(bit) {
                Node::Gate(function) => {
                    let operands: Vec<_> = function.inputs().iter().map(|input| new[input]).collect();
                    self.gate(&operands, |values| function.value(values))
                }
                leaf => with(leaf).unwrap_or(bit),
            };
            new.insert(bit, image);
        }
        roots.iter().map(|root| new[&root.plain()].is(!root.is_negated())).collect()
    }
}
