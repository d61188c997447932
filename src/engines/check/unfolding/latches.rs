//! Finding the stored bits of a circuit, whatever its nodes are called.
//!
//! A *latch* is a pair of gates that read each other, and that either hold no state by themselves or are a bit of
//! a declared word. The choice bears only on speed: a latch's value is [forgotten](super::states) between
//! states, and is still known to the twin.

use rustc_hash::FxHashSet;

use super::functions::Functions;
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::{Literal, NodeId};

/// A gate with more literals than this is not taken for half a latch.
const MAX_LITERALS: usize = 16;

pub struct Latches {
    /// For each node, the other half of its latch.
    partners: Vec<Option<NodeId>>,
}

impl Latches {
    pub fn find(model: &CompiledModel, functions: &mut Functions) -> Self {
        let words = &model.circuit.facts().words;
        let declared: FxHashSet<_> = words.iter().flat_map(|word| word.rails()).collect();
        let mut may_be_half = |node: NodeId| {
            let is_grant = model.is_grant(node.low()) || model.is_grant(node.high());
            !is_grant && (declared.contains(&node) || is_combinational(model, functions, node))
        };
        let mut partners = vec![None; model.node_count()];
        for first in model.circuit.nodes() {
            for &second in model.readers[first.index()].iter().filter(|&&second| second > first) {
                if partners[first.index()].is_none()
                    && partners[second.index()].is_none()
                    && model.start[first.index()] != model.start[second.index()]
                    && model.readers[second.index()].binary_search(&first).is_ok()
                    && may_be_half(first)
                    && may_be_half(second)
                {
                    partners[first.index()] = Some(second);
                    partners[second.index()] = Some(first);
                }
            }
        }
        Self { partners }
    }

    /// The latch that `node` is half of. Its register is named after its first node.
    pub fn of(&self, node: NodeId) -> Option<[NodeId; 2]> {
        let partner = (*self.partners.get(node.index())?)?;
        Some([node.min(partner), node.max(partner)])
    }

    pub fn all(&self) -> impl Iterator<Item = [NodeId; 2]> {
        let nodes = (0..self.partners.len() as u32).map(NodeId);
        nodes.filter_map(|node| self.of(node).filter(|&[first, _]| first == node))
    }
}

/// Whether one of the guards of `node` always holds.
fn is_combinational(model: &CompiledModel, functions: &mut Functions, node: NodeId) -> bool {
    let mut literals = 0;
    model.guard(node.high()).for_each_literal(&mut |_| literals += 1);
    model.guard(node.low()).for_each_literal(&mut |_| literals += 1);
    let free = |functions: &mut Functions, read: Literal| functions.variable(read.node().0).is(read.level());
    literals <= 2 * MAX_LITERALS && {
        let up = functions.evaluate(model.guard(node.high()), Bdd::TRUE, &free);
        functions.evaluate(model.guard(node.low()), Bdd::TRUE, &free) == !up
    }
}
