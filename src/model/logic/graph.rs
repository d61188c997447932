//! A graph of Boolean nodes with structural hashing: a node that is added twice is stored once.
//!
//! This is the structure of an and-inverter graph, with the kind of node left open. Negation is a flag on an
//! edge, and takes no node. Whoever adds nodes first brings them to a normal form, so that many equal functions
//! get the same [`Bit`]. Adding a node takes constant time, and none is ever removed.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::Bit;

/// What a [`LogicGraph`] is made of.
pub trait GraphNode: Copy + Eq + Hash {
    /// The node of [`Bit::FALSE`].
    const FALSE: Self;

    /// The bits that it reads; none for a leaf.
    fn inputs(&self) -> &[Bit];
}

/// Nodes in the order of their making, so that each comes after its inputs.
#[derive(Clone)]
pub struct LogicGraph<Node> {
    nodes: IndexSet<Node, FxBuildHasher>,
}

impl<Node: GraphNode> Default for LogicGraph<Node> {
    fn default() -> Self {
        Self { nodes: IndexSet::from_iter([Node::FALSE]) }
    }
}

impl<Node: GraphNode> LogicGraph<Node> {
    /// How many nodes there are, the constant included.
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// The node with this [number](Bit::node).
    pub fn node(&self, number: usize) -> Node {
        self.nodes[number]
    }

    /// The bit of `node`, which is stored unless an equal one is.
    pub fn add(&mut self, node: Node) -> Bit {
        debug_assert!(
            node.inputs().iter().all(|input| input.node() < self.count()),
            "the inputs of a node are in the graph before it"
        );
        let (number, _) = self.nodes.insert_full(node);
        Bit::of_node(number)
    }

    /// The nodes that `roots` depend on, their own included: inputs first, and none negated.
    pub fn cone(&self, roots: &[Bit]) -> Vec<Bit> {
        self.cone_until(roots, |_| false)
    }

    /// As [`cone`](Self::cone), but a node that `is_boundary` counts as having no inputs.
    pub fn cone_until(&self, roots: &[Bit], is_boundary: impl Fn(Bit) -> bool) -> Vec<Bit> {
        let mut seen = FxHashSet::default();
        let mut pending = roots.to_vec();
        while let Some(bit) = pending.pop().map(Bit::plain) {
            if seen.insert(bit) && !is_boundary(bit) {
                pending.extend(self.nodes[bit.node()].inputs());
            }
        }
        let mut cone = Vec::from_iter(seen);
        cone.sort_unstable();
        cone
    }
}
