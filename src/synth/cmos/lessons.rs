//! What the placements that failed have taught.

use rustc_hash::FxHashMap;

use crate::model::circuit::NodeId;

/// How often each node's fork, and each node's stack, has been blamed. That picks what to try there.
#[derive(Default)]
pub struct Lessons {
    /// By node, and by whether it is the stack.
    pub blamed: FxHashMap<(NodeId, bool), usize>,
    /// The seed that picks which branches give way, after a restart.
    pub shuffle: Option<u64>,
}

impl Lessons {
    pub fn count(&self, node: NodeId, is_stack: bool) -> usize {
        self.blamed.get(&(node, is_stack)).copied().unwrap_or(0)
    }

    /// Whether the readers of the gate's own polarity should be the late ones, behind two inverters.
    pub fn is_reversed(&self, node: NodeId) -> bool {
        self.count(node, false) % 2 == 1
    }

    /// Whether all readers of `node` should get one polarity, whatever that costs elsewhere.
    pub fn is_isochronic(&self, node: NodeId) -> bool {
        self.count(node, false) >= 2
    }

    /// Which way to split the stacks of `node`.
    pub fn split(&self, node: NodeId) -> usize {
        self.count(node, true)
    }
}
