//! What it means for a circuit to make progress. Every engine decides this one definition.
//!
//! - **Standing still** is fine once a top-level process has reached its end. Otherwise a state in which
//!   nothing can happen is a *deadlock*.
//! - **The ports** are the driven nodes of the environment, hidden ones included, and the driven wires of
//!   the top cell's ports.
//! - **The ports advance** when a visible one fires. Hidden steps alone do not count, since an `env` that
//!   only polls makes them for ever. But flat rules have no port wires, and a cell may have no visible
//!   ones. There it is enough that some port and some visible node both keep firing.
//! - **Running on** is a *livelock* if the circuit has ports, no process has reached its end, and the ports
//!   can never advance again. Only what is possible counts: a run that could still advance them is fine.
//! - **Settled inputs** take the place of the ports. A circuit that runs on and never lets one move has no
//!   fault, but it has not been tried with them either, so it is not proved.
//!
//! The searches of concrete states find the terminal components of the state graph, and pass each to
//! [`ProgressRule::judge`]. The symbolic engine shows that one of the [`ProgressRule::witnesses`] can always
//! fire again. The simulator bounds what can still fire from one state.

use crate::model::circuit::{Circuit, Expr, NodeId, Role, Value};

/// The condition under which standing still is no deadlock, if the circuit has one.
pub fn end_condition(circuit: &Circuit) -> Option<&Expr> {
    circuit.facts().finished.as_ref()
}

/// Whether a top-level process has reached its end, in three-valued logic.
pub fn is_finished(circuit: &Circuit, value: &impl Fn(NodeId) -> Value) -> Value {
    end_condition(circuit).map_or(Value::Low, |end| end.evaluate(value))
}

/// Whether `node` belongs to the environment and has rules. Every such node is a port.
pub fn is_environment_port(circuit: &Circuit, node: NodeId) -> bool {
    circuit.node(node).role != Role::Design && circuit.is_driven(node)
}

/// Whether the circuit has an environment with rules of its own.
pub fn has_environment(circuit: &Circuit) -> bool {
    circuit.nodes().any(|node| is_environment_port(circuit, node))
}

/// What it means that a circuit runs for ever in some set of states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndlessRun {
    /// The ports advance, or they need not.
    Live,
    /// Gates run on, but no port can advance. This is a fault.
    Livelock,
    /// No settled input gets to move. This is no fault, but it leaves a proof open.
    NeverQuiet,
}

/// What one circuit must keep doing while it runs.
pub struct ProgressRule<'a> {
    circuit: &'a Circuit,
    /// The settled inputs if there are any, and otherwise the ports.
    watched: Vec<NodeId>,
}

impl<'a> ProgressRule<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let mut watched = circuit.facts().settled_inputs.clone();
        if watched.is_empty() {
            watched.extend(circuit.nodes().filter(|&node| is_environment_port(circuit, node)));
            watched.extend(circuit.ports().map(|(_, node)| node).filter(|&node| circuit.is_driven(node)));
        }
        Self { circuit, watched }
    }

    /// Whether the circuit has neither ports nor settled inputs, so that every endless run is live.
    pub fn is_vacuous(&self) -> bool {
        self.watched.is_empty()
    }

    /// Whether every endless run is live once a process has reached its end.
    pub fn is_waived_when_finished(&self) -> bool {
        !self.watches_inputs()
    }

    /// The nodes of which any one, by firing again and again, makes a run live.
    pub fn witnesses(&self) -> impl Iterator<Item = NodeId> {
        self.watched.iter().copied().filter(|&node| self.is_visible(node))
    }

    /// Judges a set of states that is never left, given which nodes fire in it.
    pub fn judge(&self, fires: impl Fn(NodeId) -> bool, is_finished: bool) -> EndlessRun {
        if self.is_vacuous() || (is_finished && self.is_waived_when_finished()) || self.advances(fires) {
            EndlessRun::Live
        } else if self.watches_inputs() {
            EndlessRun::NeverQuiet
        } else {
            EndlessRun::Livelock
        }
    }

    fn advances(&self, fires: impl Fn(NodeId) -> bool) -> bool {
        let is_cell = !self.circuit.facts().instances.is_empty();
        if is_cell && self.witnesses().next().is_some() {
            return self.witnesses().any(fires);
        }
        self.watched.iter().any(|&node| fires(node))
            && self.circuit.nodes().any(|node| self.is_visible(node) && fires(node))
    }

    fn watches_inputs(&self) -> bool {
        !self.circuit.facts().settled_inputs.is_empty()
    }

    fn is_visible(&self, node: NodeId) -> bool {
        self.circuit.node(node).role != Role::Hidden
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::circuit::{Builder, Origin};

    /// Three nodes that toggle, in the roles of a gate, a visible port and a hidden one.
    fn toggles() -> (Builder, [NodeId; 3]) {
        let mut builder = Builder::new("toggles");
        let nodes = [Role::Design, Role::Environment, Role::Hidden].map(|role| {
            let node = builder.fresh("node");
            builder.node_mut(node).role = role;
            builder.rule(&node.low().into(), node.high(), Origin::default());
            builder.rule(&node.high().into(), node.low(), Origin::default());
            node
        });
        (builder, nodes)
    }

    #[test]
    fn running_on_is_live_only_if_the_ports_advance_or_a_process_has_ended() {
        let (builder, [gate, visible, hidden]) = toggles();
        let circuit = builder.finish();
        let rule = ProgressRule::new(&circuit);
        assert_eq!(rule.judge(|node| node == visible, false), EndlessRun::Live);
        assert_eq!(rule.judge(|node| node == gate || node == hidden, false), EndlessRun::Live);
        assert_eq!(rule.judge(|node| node == hidden, false), EndlessRun::Livelock);
        assert_eq!(rule.judge(|node| node == gate, false), EndlessRun::Livelock);
        assert_eq!(rule.judge(|node| node == gate, true), EndlessRun::Live);
    }

    #[test]
    fn settled_inputs_take_the_place_of_the_ports() {
        let (mut builder, [_, visible, _]) = toggles();
        let input = builder.fresh("input");
        builder.facts.settled_inputs.push(input);
        let circuit = builder.finish();
        let rule = ProgressRule::new(&circuit);
        assert_eq!(rule.judge(|node| node == input, false), EndlessRun::Live);
        assert_eq!(rule.judge(|node| node == visible, true), EndlessRun::NeverQuiet);
    }
}
