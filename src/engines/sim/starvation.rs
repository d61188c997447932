//! Gates that run on while the ports can never move again.
//!
//! A quiet stretch at the ports proves nothing, so the state is examined. Every node that might yet
//! change is set to X, until no more can be: a node might change if its guard for that is not
//! false. If no node of the environment is among them, none can ever fire. The cost is linear in the
//! rules. This misses a port that is starved only by the order in which the free gates must fire.

use super::engine::Logic;
use crate::model::circuit::{Circuit, NodeId, Role, Value};

/// Whether the circuit has surroundings with rules of their own.
pub fn has_ports(circuit: &Circuit) -> bool {
    circuit.nodes().any(|node| circuit.node(node).role != Role::Design && circuit.is_driven(node))
}

/// Whether it is certain that the environment never fires again, and that no process reaches its end.
pub fn is_certain(mut logic: Logic) -> bool {
    let circuit = logic.circuit;
    let mut suspects: Vec<NodeId> = circuit.nodes().collect();
    let mut disturbed = Vec::new();
    while let Some(node) = suspects.pop() {
        let Some(level) = logic.value(node).known() else { continue };
        if logic.guards(node).drive(!level) != Value::Low {
            if circuit.node(node).role != Role::Design {
                return false;
            }
            logic.set(node, Value::X, &mut disturbed);
            suspects.extend(disturbed.drain(..).map(|(reader, _)| reader));
        }
    }
    let facts = circuit.facts();
    let may_finish =
        facts.finished.as_ref().is_some_and(|end| end.evaluate(&|node| logic.value(node)) != Value::Low);
    // Should the gates ever fall quiet, a settled input could set all going again.
    !may_finish && facts.settled_inputs.is_empty()
}
