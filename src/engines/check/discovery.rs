//! What one search has found.

use crate::model::circuit::{Circuit, Literal, NodeId, Role};
use crate::model::semantics::Kind;

/// Which fault to report when there are several: the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gravity {
    Protocol,
    /// Instability, interference, exclusion or abort.
    Hazard,
    Deadlock,
    /// Gates run on, but no port can advance.
    Starvation,
}

impl Gravity {
    pub fn of(kind: Kind) -> Self {
        match kind {
            Kind::Protocol => Self::Protocol,
            Kind::Deadlock => Self::Deadlock,
            _ => Self::Hazard,
        }
    }
}

/// A fault, and the firings that lead to it from the start.
#[derive(Clone, Debug)]
pub struct Fault {
    pub gravity: Gravity,
    pub trace: Vec<Literal>,
}

#[derive(Clone, Debug, Default)]
pub struct Discovery {
    pub fault: Option<Fault>,
    /// Every state was accounted for, so there is no fault graver than `fault`.
    pub complete: bool,
    pub states: u64,
    /// The circuit can come to run for ever without letting its settled inputs move.
    pub never_quiet: bool,
    /// For each node, whether it ever fires.
    pub fired: Vec<bool>,
    /// Nodes that can stop for good while others run.
    pub stopped: Vec<NodeId>,
    /// What this kind of search has left undecided.
    pub undecided: Option<&'static str>,
}

impl Discovery {
    /// Keeps the fault if it is graver than the one known.
    pub fn record(&mut self, gravity: Gravity, trace: impl FnOnce() -> Vec<Literal>) {
        if self.wants(gravity) {
            self.fault = Some(Fault { gravity, trace: trace() });
        }
    }

    /// The same for what another search has found.
    pub fn adopt(&mut self, fault: Option<Fault>) {
        if let Some(Fault { gravity, trace }) = fault {
            self.record(gravity, || trace);
        }
    }

    pub fn wants(&self, gravity: Gravity) -> bool {
        self.fault.as_ref().is_none_or(|known| gravity < known.gravity)
    }

    /// Judges a part of the state space that is never left, and in which the nodes `running` fire.
    /// Returns whether it starves the ports.
    pub fn judge_ending(&mut self, circuit: &Circuit, running: &[bool], finished: bool) -> bool {
        if self.stopped.is_empty() {
            self.stopped = circuit.nodes().filter(|n| self.fired[n.index()] && !running[n.index()]).collect();
        }
        let inputs = &circuit.facts().settled_inputs;
        if !inputs.is_empty() {
            self.never_quiet |= !inputs.iter().any(|input| running[input.index()]);
            return false;
        }
        let ports = ports(circuit);
        let runs = |node: &NodeId| running[node.index()];
        let is_visible = |node: &NodeId| circuit.node(*node).role != Role::Hidden;
        // An `env` that only polls makes hidden steps for ever. Without a cell's wires to go by, hidden
        // steps that follow the gates are the only sign of progress.
        let advances = match !circuit.facts().instances.is_empty() && ports.iter().any(is_visible) {
            true => ports.iter().any(|port| is_visible(port) && runs(port)),
            false => ports.iter().any(runs) && circuit.nodes().any(|node| is_visible(&node) && runs(&node)),
        };
        !finished && !ports.is_empty() && !advances
    }
}

/// The driven nodes whose firing counts as progress at the boundary.
pub fn ports(circuit: &Circuit) -> Vec<NodeId> {
    let outside = circuit.nodes().filter(|&node| circuit.node(node).role != Role::Design);
    outside.chain(circuit.ports().map(|(_, node)| node)).filter(|&node| circuit.is_driven(node)).collect()
}
