//! Undriven inputs that change one at a time, and only while nothing else can fire (fundamental mode).

use super::engine::{Delays, EventEngine};
use crate::model::circuit::{Literal, NodeId};

#[derive(Clone)]
pub struct SettledInputs<'a> {
    nodes: &'a [NodeId],
    /// The positions of those that an arbiter may hold back, in order. A draw looks only at these, so that it
    /// does not cost the number of inputs.
    arbitrated: Vec<usize>,
}

fn next_firing(engine: &EventEngine<impl Delays>, input: NodeId) -> Literal {
    input.at(!engine.logic.holds(input.high()))
}

impl<'a> SettledInputs<'a> {
    pub fn new(engine: &EventEngine<'a, impl Delays>) -> Self {
        let nodes = &engine.logic.circuit.facts().settled_inputs;
        let is_arbitrated =
            |node: NodeId| engine.is_arbitrated(node.low()) || engine.is_arbitrated(node.high());
        let arbitrated = (0..nodes.len()).filter(|&position| is_arbitrated(nodes[position])).collect();
        Self { nodes, arbitrated }
    }

    /// Schedules a change of one input, drawn from those that are free to change. Returns whether there is
    /// one.
    pub fn change_one(&self, engine: &mut EventEngine<impl Delays>) -> bool {
        let is_blocked = |&position: &usize| engine.has_true_rival(next_firing(engine, self.nodes[position]));
        let blocked: Vec<_> = self.arbitrated.iter().copied().filter(is_blocked).collect();
        let free_count = self.nodes.len() - blocked.len();
        if free_count == 0 {
            return false;
        }
        // Draw a position among the free inputs, and step over the blocked ones that lie before it.
        let mut position = engine.random.below(free_count);
        for skipped in blocked {
            position += usize::from(skipped <= position);
        }
        let input = self.nodes[position];
        let value = next_firing(engine, input).level().into();
        let delay = engine.delays.delay(input, value, &engine.logic);
        engine.force(input, value, delay);
        true
    }
}
