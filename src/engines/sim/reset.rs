//! Reset on the axis of time: X at first, then the settled values, then the release.

use super::engine::Logic;
use crate::engines::wave::{Change, Waveform};
use crate::model::circuit::{Circuit, NodeId, Value};
use crate::model::semantics::{self, Semantics, Settled, Violation};

/// When the nodes take the values that reset gives them, and when it is released.
const SETTLE_TIME: u64 = 10;
const RELEASE_TIME: u64 = 20;

#[derive(Clone)]
pub struct Reset {
    /// The value of each node while reset is held.
    pub settled: Vec<Value>,
    /// When the run begins: 0 if start values are all that the circuit needs.
    pub release_time: u64,
    pub violation: Option<Violation>,
}

impl Reset {
    pub fn new(circuit: &Circuit) -> Self {
        let settled: Settled = semantics::settle(circuit);
        let is_instant = settled.order.is_empty() && circuit.facts().resets.is_empty();
        Self {
            violation: settled.fight(circuit).or_else(|| settled.unknown(circuit)),
            release_time: if is_instant { 0 } else { RELEASE_TIME },
            settled: settled.values,
        }
    }

    /// The value of each node just after the release.
    pub fn released(&self, circuit: &Circuit) -> Vec<Value> {
        let mut values = self.settled.clone();
        for reset in &circuit.facts().resets {
            values[reset.node().index()] = (!reset.level()).into();
        }
        values
    }

    /// Adds what is wrong with the state just after the release, which `logic` is in.
    pub fn inspect(&mut self, logic: &Logic) {
        let circuit = logic.circuit;
        let facts = logic.circuit.facts();
        let has_claims =
            !(facts.claims.is_empty() && facts.exclusions.is_empty() && facts.arbiters.is_empty());
        let fights = |node| logic.guards(node).fight() == Value::High;
        if self.violation.is_none() && (has_claims || circuit.nodes().any(fights)) {
            let state: Vec<_> = circuit.nodes().map(|node| logic.holds(node.high())).collect();
            self.violation = Semantics::new(circuit).inspect(&state);
        }
    }

    pub fn draw(&self, circuit: &Circuit, waveform: &mut Waveform) {
        let facts = circuit.facts();
        let change = |time, node: NodeId| Change { time, node, value: self.settled[node.index()] };
        let mut is_given = vec![false; circuit.node_count()];
        for given in facts.init.iter().chain(&facts.resets) {
            is_given[given.node().index()] = true;
        }
        let given = circuit.nodes().filter(|node| is_given[node.index()]).map(|node| change(0, node));
        let derived = circuit.nodes().filter(|node| !is_given[node.index()]);
        let derived = derived.map(|node| change(SETTLE_TIME, node)).filter(|change| change.value != Value::X);
        let released = facts.resets.iter().map(|reset| Change {
            time: self.release_time,
            node: reset.node(),
            value: (!reset.level()).into(),
        });
        waveform.record(&given.chain(derived).chain(released).collect::<Vec<_>>());
    }
}
