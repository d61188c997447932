//! The constraints `timing(root, fast, slow, margin)`: after the root edge, the fast edge must come ahead of the
//! slow one, by at least the margin. Each constraint is a small state machine.

use rustc_hash::FxHashMap;

use crate::model::circuit::{Circuit, Edge, NodeId, TimingFork, Value};

/// Which edges of a fork have come since its root last changed.
#[derive(Clone, Copy)]
enum ForkState {
    /// No race is on: the root edge has not come, or both others have.
    Idle,
    RootCame,
    SlowCameFirst,
    FastCameAt(u64),
}

impl ForkState {
    /// Takes in that `node` has changed to `value`, and says whether that violates the fork.
    fn observe(&mut self, fork: &TimingFork, node: NodeId, value: Value, now: u64) -> bool {
        let is_edge = |edge: Edge| {
            edge.node == node && value.known().is_some_and(|level| edge.level.is_none_or(|own| own == level))
        };
        let mut is_violated = false;
        match *self {
            Self::RootCame if is_edge(fork.fast) => *self = Self::FastCameAt(now),
            Self::RootCame if is_edge(fork.slow) => *self = Self::SlowCameFirst,
            Self::SlowCameFirst if is_edge(fork.fast) => {
                is_violated = true;
                *self = Self::Idle;
            }
            Self::FastCameAt(then) if is_edge(fork.slow) => {
                is_violated = now - then < fork.margin.unwrap_or(0).into();
                *self = Self::Idle;
            }
            _ => {}
        }
        // The root edge starts a new race, and any other change of the root calls the race off.
        if fork.root.node == node {
            *self = if is_edge(fork.root) { Self::RootCame } else { Self::Idle };
        }
        is_violated
    }
}

/// Watches all timing forks of a circuit.
pub struct TimingForkMonitor {
    states: Vec<ForkState>,
    /// The indices of the forks that mention each node.
    by_node: FxHashMap<NodeId, Vec<usize>>,
}

impl TimingForkMonitor {
    pub fn new(circuit: &Circuit) -> Self {
        let forks = &circuit.facts().timing_forks;
        let mut by_node = FxHashMap::<_, Vec<_>>::default();
        for (index, fork) in forks.iter().enumerate() {
            for edge in [fork.root, fork.fast, fork.slow] {
                let indices = by_node.entry(edge.node).or_default();
                if indices.last() != Some(&index) {
                    indices.push(index);
                }
            }
        }
        Self { states: vec![ForkState::Idle; forks.len()], by_node }
    }

    /// Takes in that `node` has changed to `value`, and returns the forks that this violates.
    pub fn observe<'c>(
        &mut self,
        circuit: &'c Circuit,
        node: NodeId,
        value: Value,
        now: u64,
    ) -> Vec<&'c TimingFork> {
        let mut violated = Vec::new();
        for &index in self.by_node.get(&node).into_iter().flatten() {
            let fork = &circuit.facts().timing_forks[index];
            if self.states[index].observe(fork, node, value, now) {
                violated.push(fork);
            }
        }
        violated
    }
}
