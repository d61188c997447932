//! What a run has met: one finding for each kind and node.

use super::history::History;
use crate::model::circuit::{Channel, Circuit, Role};
use crate::model::semantics::{Finding, Kind, Violation};

/// A run that goes on after violations stops at this many different ones.
pub const MOST_FINDINGS: usize = 100;

pub struct Findings<'a> {
    circuit: &'a Circuit,
    seed: u64,
    pub list: Vec<Finding>,
}

impl<'a> Findings<'a> {
    pub fn new(circuit: &'a Circuit, seed: u64) -> Self {
        Self { circuit, seed, list: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.list.len() >= MOST_FINDINGS
    }

    fn is_new(&self, kind: Kind, node: &str) -> bool {
        !self.list.iter().any(|known| known.kind == kind && known.node == node)
    }

    fn add(&mut self, finding: Finding, history: &History) {
        self.list.push(Finding { seed: Some(self.seed), time: Some(history.time), ..finding });
    }

    pub fn add_violation(&mut self, violation: &Violation, history: &History) {
        let circuit = self.circuit;
        if self.is_new(violation.kind(circuit), circuit.name(violation.node(circuit))) {
            self.add(Finding::new(circuit, violation, &history.trace()), history);
        }
    }

    pub fn add_mismatch(&mut self, channel: &Channel, message: String, history: &History) {
        let circuit = self.circuit;
        let Channel { word, ready, origin, .. } = channel;
        if !self.is_new(Kind::Mismatch, &word.name) {
            return;
        }
        let rail = word.digits.iter().flatten().next().map_or(ready.node(), |&rail| rail);
        let origin = if origin.line == 0 { circuit.origin_of(rail) } else { *origin };
        let file = circuit.file(origin).into();
        let line = origin.line.max(1);
        let mut finding = Finding::plain(Kind::Mismatch, word.name.clone(), message, file, line);
        let visible = history.trace().into_iter().filter(|it| circuit.node(it.node()).role != Role::Hidden);
        finding.trace = visible.map(|firing| circuit.firing_name(firing)).collect();
        self.add(finding, history);
    }
}
