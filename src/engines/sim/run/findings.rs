//! What a run has met: one finding for each kind and node.

use super::history::History;
use crate::engines::sim::simulator::Simulator;
use crate::model::circuit::{Channel, Circuit, Origin, Role};
use crate::model::semantics::{Finding, InputTokens, Kind, Violation};

/// A run that goes on after violations stops at this many different ones.
pub const MAX_FINDINGS: usize = 100;

pub struct RunFindings<'a> {
    circuit: &'a Circuit,
    seed: u64,
    pub list: Vec<Finding>,
}

impl<'a> RunFindings<'a> {
    pub fn new(circuit: &'a Circuit, seed: u64) -> Self {
        Self { circuit, seed, list: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.list.len() >= MAX_FINDINGS
    }

    fn is_new(&self, kind: Kind, node: &str) -> bool {
        !self.list.iter().any(|known| known.kind == kind && known.node == node)
    }

    fn add(&mut self, finding: Finding, history: &History) {
        self.list.push(Finding { seed: Some(self.seed), time: Some(history.time), ..finding });
    }

    /// Adds a violation at the end of `history`, unless its kind is known for its node.
    pub fn add_violation(&mut self, violation: &Violation, history: &History) {
        let circuit = self.circuit;
        if self.is_new(violation.kind(circuit), circuit.name(violation.node(circuit))) {
            self.add(Finding::new(circuit, violation, &history.trace()), history);
        }
    }

    /// The same for one that `sim` has just met. An assertion tells of its state and its inputs so far, as the
    /// history may not reach back to reset.
    pub fn add_fault(&mut self, violation: &Violation, history: &History, sim: &Simulator) {
        let known = self.list.len();
        self.add_violation(violation, history);
        if let Some(finding) = self.list.get_mut(known) {
            let inputs = sim.channels.logs.iter().filter(|log| log.is_input());
            let inputs = inputs.map(|log| InputTokens {
                channel: &log.channel,
                count: log.count,
                values: &log.values,
            });
            finding.add_circumstances(self.circuit, violation, &|node| sim.engine.logic.value(node), inputs);
        }
    }

    /// Adds a wrong or missing value at the end of `history`, unless one is known for the channel.
    pub fn add_mismatch(&mut self, channel: &Channel, message: String, history: &History) {
        let circuit = self.circuit;
        let name = &channel.word.name;
        if !self.is_new(Kind::Mismatch, name) {
            return;
        }
        let origin = origin_of_channel(circuit, channel);
        let file = circuit.file(origin).into();
        let mut finding = Finding::plain(Kind::Mismatch, name.clone(), message, file, origin.line.max(1));
        for firing in history.trace() {
            if circuit.node(firing.node()).role != Role::Hidden {
                finding.trace.push(circuit.firing_name(firing));
            }
        }
        self.add(finding, history);
    }
}

/// Where a channel is declared, or else where its first wire is driven.
fn origin_of_channel(circuit: &Circuit, channel: &Channel) -> Origin {
    match channel.wires().next() {
        Some(wire) if channel.origin.line == 0 => circuit.origin_of(wire),
        _ => channel.origin,
    }
}
