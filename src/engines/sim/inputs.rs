//! Undriven inputs that change one at a time, while the circuit is quiet.

use super::engine::{Delays, Engine};
use crate::model::circuit::{Literal, NodeId};

#[derive(Clone)]
pub struct SettledInputs<'a> {
    nodes: &'a [NodeId],
    /// The positions of those that an arbiter may hold back. Only these are looked at for a draw.
    arbitrated: Vec<usize>,
}

fn next_firing(engine: &Engine<impl Delays>, input: NodeId) -> Literal {
    input.at(!engine.logic.holds(input.high()))
}

impl<'a> SettledInputs<'a> {
    pub fn new(engine: &Engine<'a, impl Delays>) -> Self {
        let nodes = &engine.logic.circuit.facts().settled_inputs;
        let is_arbitrated =
            |node: NodeId| engine.is_arbitrated(node.low()) || engine.is_arbitrated(node.high());
        Self { nodes, arbitrated: (0..nodes.len()).filter(|&at| is_arbitrated(nodes[at])).collect() }
    }

    /// Schedules a change of any one input that is free to make it, and says whether there is one.
    pub fn change_one(&self, engine: &mut Engine<impl Delays>) -> bool {
        let is_held = |&at: &usize| engine.is_shut_out(next_firing(engine, self.nodes[at]));
        let held: Vec<_> = self.arbitrated.iter().copied().filter(is_held).collect();
        if held.len() == self.nodes.len() {
            return false;
        }
        let among_free = engine.random.below(self.nodes.len() - held.len());
        let input = self.nodes[held.into_iter().fold(among_free, |at, held| at + usize::from(held <= at))];
        let value = next_firing(engine, input).level().into();
        let delay = engine.delays.delay(input, value, &engine.logic);
        engine.force(input, value, delay);
        true
    }
}
