//! Reset in simulated time: X at first, then the values that reset gives, then its release.
//!
//! Reset is not simulated. Its values come from [`semantics::settle`], as they do for the checker, and only
//! the waveform places them in time.

use super::engine::LogicState;
use crate::engines::wave::{Change, Waveform};
use crate::model::circuit::{Circuit, NodeId, Value};
use crate::model::semantics::{self, Semantics, Violation};

/// When the nodes take the values that reset gives them.
const SETTLE_TIME: u64 = 10;
const RELEASE_TIME: u64 = 20;

#[derive(Clone)]
pub struct ResetSequence {
    /// The value of each node while reset is held.
    pub settled: Vec<Value>,
    /// When the run begins: 0 if start values are all that the circuit needs.
    pub release_time: u64,
    /// What is wrong before the first firing.
    pub violation: Option<Violation>,
}

impl ResetSequence {
    pub fn new(circuit: &Circuit) -> Self {
        let settled = semantics::settle(circuit);
        let takes_no_time = settled.order.is_empty() && circuit.facts().resets.is_empty();
        Self {
            violation: settled.fight(circuit).or_else(|| settled.unknown(circuit)),
            release_time: if takes_no_time { 0 } else { RELEASE_TIME },
            settled: settled.values,
        }
    }

    /// The value of each node just after the release.
    pub fn values_after_release(&self, circuit: &Circuit) -> Vec<Value> {
        let mut values = self.settled.clone();
        for reset in &circuit.facts().resets {
            values[reset.node().index()] = (!reset.level()).into();
        }
        values
    }

    /// Looks for a violation in the state just after the release, which `logic` is in. The monitors would
    /// miss it, as they look only at firings.
    pub fn check_released_state(&mut self, logic: &LogicState) {
        if self.violation.is_some() {
            return;
        }
        let circuit = logic.circuit;
        let facts = circuit.facts();
        let has_checks =
            !facts.claims.is_empty() || !facts.exclusions.is_empty() || !facts.arbiters.is_empty();
        let has_interference = |node| logic.guards(node).fight() == Value::High;
        // `Semantics` is costly to build for a large circuit, so we ask it only where it may find something.
        if has_checks || circuit.nodes().any(has_interference) {
            let state: Vec<_> = circuit.nodes().map(|node| logic.holds(node.high())).collect();
            self.violation = Semantics::new(circuit).inspect(&state);
        }
    }

    /// Draws the start values and the resets at time 0, then the values that follow from them, then the
    /// release.
    pub fn draw(&self, circuit: &Circuit, waveform: &mut Waveform) {
        let facts = circuit.facts();
        let mut is_given = vec![false; circuit.node_count()];
        for given in facts.init.iter().chain(&facts.resets) {
            is_given[given.node().index()] = true;
        }
        let settle = |time, node: NodeId| Change { time, node, value: self.settled[node.index()] };
        let mut changes = Vec::new();
        for node in circuit.nodes().filter(|node| is_given[node.index()]) {
            changes.push(settle(0, node));
        }
        for node in circuit.nodes().filter(|node| !is_given[node.index()]) {
            if self.settled[node.index()] != Value::X {
                changes.push(settle(SETTLE_TIME, node));
            }
        }
        for reset in &facts.resets {
            changes.push(Change {
                time: self.release_time,
                node: reset.node(),
                value: (!reset.level()).into(),
            });
        }
        waveform.record(&changes);
    }
}
