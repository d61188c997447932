//! The gates that synthesis gives for a specification, and what they cost.

use super::guards::{GateStyle, SignalGate};
use super::{mutex, reset, sampling};
use crate::engines::petri::code::SignalSet;
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::net::Net;

/// Gates with a specification's behaviour. Those that [`synthesize`](super::synthesize()) returns are proved.
///
/// Signals are numbered in three runs: those that the user declared, those added for mutexes, and the state
/// variables.
pub struct Implementation {
    /// The specification with its mutexes.
    pub(super) net: Net,
    /// How many of its signals the user declared.
    pub(super) declared_signals: usize,
    /// The behaviour of the gates, over all signals.
    pub(super) graph: StateGraph,
    /// In the order of their signals.
    pub(super) gates: Vec<SignalGate>,
    /// The gates that reset holds at their start levels.
    pub(super) held_by_reset: SignalSet,
    /// Every gate inverts, so a pull-up reads the inverse of reset.
    pub(super) inverting: bool,
    /// How many states the proof passed through.
    pub(super) proof_states: u64,
}

/// What implementations are compared by, in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct GateCost {
    literals_with_reset: usize,
    literals: usize,
    state_holding_gates: usize,
}

impl Implementation {
    /// The gates for a graph without CSC conflicts, not yet proved.
    pub(super) fn new(
        net: &Net,
        declared_signals: usize,
        graph: StateGraph,
        style: GateStyle,
        inputs_known: bool,
    ) -> Self {
        let mut gates = style.gates(&graph);
        gates.extend(net.grants.iter().map(mutex::grant_gate));
        gates.extend(net.samplers.iter().map(sampling::gate));
        gates.sort_by_key(|gate| gate.signal);
        let held_by_reset = reset::choose(net, &graph, style, &mut gates, inputs_known);
        Self {
            net: net.clone(),
            declared_signals,
            graph,
            gates,
            held_by_reset,
            inverting: style.inverting,
            proof_states: 0,
        }
    }

    /// The signals that are state variables.
    pub(super) fn variables(&self) -> SignalSet {
        self.graph.signals() & (SignalSet::MAX << self.net.signals.len())
    }

    /// The literals of all guards, without reset.
    pub(super) fn literals(&self) -> usize {
        self.gates.iter().map(SignalGate::literals).sum()
    }

    pub(super) fn cost(&self) -> GateCost {
        GateCost {
            literals_with_reset: reset::literals_with_reset(&self.gates, self.held_by_reset),
            literals: self.literals(),
            state_holding_gates: self.gates.iter().filter(|gate| !gate.combinational).count(),
        }
    }
}
