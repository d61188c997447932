//! The result of synthesis, and what it costs.

use super::logic::{Gate, Style};
use super::{mutex, reset};
use crate::engines::petri::code::SignalSet;
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::net::Net;

/// Gates that are proved to have a specification's behaviour.
pub struct Synthesis {
    /// The specification with its mutexes.
    pub(super) net: Net,
    /// How many of its signals the user declared.
    pub(super) declared: usize,
    /// Its signals are those of `net`, and then the state variables.
    pub(super) graph: StateGraph,
    pub(super) gates: Vec<Gate>,
    /// The gates that reset holds.
    pub(super) held: SignalSet,
    pub(super) inverting: bool,
    /// The states that the proof passed through.
    pub(super) states: u64,
}

impl Synthesis {
    /// The gates for a graph without conflicts, not yet proved.
    pub(super) fn new(
        net: &Net,
        declared: usize,
        graph: StateGraph,
        style: Style,
        inputs_known: bool,
    ) -> Self {
        let mut gates = style.gates(&graph);
        gates.extend(net.grants.iter().map(mutex::gate));
        gates.sort_by_key(|gate| gate.signal);
        let held = reset::add(net, &graph, style, &mut gates, inputs_known);
        Self { net: net.clone(), declared, graph, gates, held, inverting: style.inverting, states: 0 }
    }

    /// The signals that are state variables.
    pub(super) fn variables(&self) -> SignalSet {
        self.graph.signals() >> self.net.signals.len() << self.net.signals.len()
    }

    pub(super) fn literals(&self) -> usize {
        self.gates.iter().map(Gate::literals).sum()
    }

    /// Literals with reset, then without, and then the nodes that need a keeper.
    pub(super) fn cost(&self) -> (usize, usize, usize) {
        let keepers = self.gates.iter().filter(|gate| !gate.combinational).count();
        (reset::literals(&self.gates, self.held), self.literals(), keepers)
    }
}
