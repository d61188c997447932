//! The simulator's test for a livelock, as [`progress`] defines it.
//!
//! A quiet stretch at the ports proves nothing, so the state is examined by ternary simulation
//! (Eichelberger, "Hazard detection in combinational and sequential switching circuits", 1965). Every node
//! that might yet change is set to X, until no more can be: a node might change if its guard for that is
//! not false. A node that keeps its level can never fire again. The cost is linear in the rules.
//!
//! This misses a port that is starved only by the order in which the free gates must fire. It also watches
//! the environment's ports alone, and takes it that the design's do not advance without them.

use super::engine::LogicState;
use crate::model::circuit::{NodeId, Value};
use crate::model::semantics::progress::{self, EndlessRun, ProgressRule};

/// Whether the state in `logic` is certainly in a livelock. The circuit must have an environment.
pub fn is_certain(mut logic: LogicState) -> bool {
    let circuit = logic.circuit;
    let mut suspects: Vec<NodeId> = circuit.nodes().collect();
    let mut disturbed = Vec::new();
    while let Some(node) = suspects.pop() {
        let Some(level) = logic.value(node).known() else { continue };
        if logic.guards(node).drive(!level) != Value::Low {
            if progress::is_environment_port(circuit, node) {
                return false;
            }
            logic.set(node, Value::X, &mut disturbed);
            suspects.extend(disturbed.drain(..).map(|(reader, _)| reader));
        }
    }
    let no_port_fires = |_| false;
    ProgressRule::new(circuit).judge(no_port_fires, &|node| logic.value(node)) == EndlessRun::Livelock
}
