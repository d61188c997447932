//! The sets of gates that are rebuilt together.

use indexmap::IndexSet;

use super::conversion::Conversion;
use crate::model::circuit::{Circuit, Lists, NodeId};

/// Gates within one instance that are joined by the wires that they drive or read. None is instant.
pub struct Block {
    /// The instance, whose inner instances count as a part of it.
    pub scope: u32,
    /// In ascending order.
    pub gates: IndexSet<NodeId>,
}

impl Block {
    /// The block of `seed` within `scope`. `readers` are those of the source.
    pub fn around(conversion: &Conversion, readers: &Lists<NodeId>, seed: NodeId, scope: u32) -> Self {
        let source = &conversion.source;
        let is_member = |&node: &NodeId| {
            source.is_gate(node)
                && !conversion.is_reset(node)
                && !source.is_instant(node)
                && scopes(source, conversion.instance_of(node)).any(|outer| outer == scope)
        };
        let mut wires = IndexSet::from([seed]);
        let mut next = 0;
        while let Some(&wire) = wires.get_index(next) {
            next += 1;
            wires.extend(readers[wire.index()].iter().copied().filter(is_member));
            if is_member(&wire) {
                wires.extend(conversion.inputs_of(source, wire));
            }
        }
        wires.retain(is_member);
        wires.sort_unstable();
        Self { scope, gates: wires }
    }

    /// Its gates, and then the other nodes that they read in `circuit`.
    pub fn wires(&self, conversion: &Conversion, circuit: &Circuit) -> IndexSet<NodeId> {
        let inputs = self.gates.iter().flat_map(|&gate| conversion.inputs_of(circuit, gate));
        self.gates.iter().copied().chain(inputs).collect()
    }
}

/// An instance, and then those around it up to the top.
pub fn scopes(circuit: &Circuit, instance: u32) -> impl Iterator<Item = u32> {
    let parent = |&inner: &u32| (inner != 0).then(|| circuit.facts().instances[inner as usize].parent);
    std::iter::successors(Some(instance), parent)
}
