//! `timing(root, fast, slow, margin)`: after the root, the fast edge must come ahead of the slow one.

use rustc_hash::FxHashMap;

use crate::model::circuit::{Circuit, Edge, NodeId, Value};

#[derive(Clone, Copy)]
enum State {
    Idle,
    Armed,
    SlowCame,
    FastCameAt(u64),
}

pub struct Forks {
    states: Vec<State>,
    by_node: FxHashMap<NodeId, Vec<usize>>,
}

impl Forks {
    pub fn new(circuit: &Circuit) -> Self {
        let forks = &circuit.facts().timing_forks;
        let mut by_node = FxHashMap::<_, Vec<_>>::default();
        for (number, fork) in forks.iter().enumerate() {
            for edge in [fork.root, fork.fast, fork.slow] {
                let numbers = by_node.entry(edge.node).or_default();
                if numbers.last() != Some(&number) {
                    numbers.push(number);
                }
            }
        }
        Self { states: vec![State::Idle; forks.len()], by_node }
    }

    /// The numbers of the forks that this change violates.
    pub fn observe(&mut self, circuit: &Circuit, node: NodeId, value: Value, now: u64) -> Vec<usize> {
        let is = |edge: Edge| {
            edge.node == node && value.known().is_some_and(|level| edge.level.is_none_or(|own| own == level))
        };
        let mut violated = Vec::new();
        for &number in self.by_node.get(&node).into_iter().flatten() {
            let fork = &circuit.facts().timing_forks[number];
            let state = &mut self.states[number];
            let (next, broken) = match *state {
                State::Armed if is(fork.fast) => (State::FastCameAt(now), false),
                State::Armed if is(fork.slow) => (State::SlowCame, false),
                State::SlowCame if is(fork.fast) => (State::Idle, true),
                State::FastCameAt(then) if is(fork.slow) => {
                    (State::Idle, now - then < fork.margin.unwrap_or(0).into())
                }
                other => (other, false),
            };
            *state = match fork.root.node == node {
                true if is(fork.root) => State::Armed,
                true => State::Idle,
                false => next,
            };
            violated.extend(broken.then_some(number));
        }
        violated
    }
}
