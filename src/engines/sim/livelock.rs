//! What may become of a run's last state, so that [`progress`](crate::model::semantics::progress) can tell
//! whether it is certain to be a deadlock.
//!
//! This is [`Prospect::new`] on the simulator's own tables. A source counts as having more to send, whatever
//! `--send` has given it. So nobody is blamed who only waits for values that the run was not given.

use super::engine::LogicState;
use crate::model::circuit::{NodeId, Value};
use crate::model::semantics::progress::Prospect;

pub fn prospect(mut logic: LogicState, is_running: bool) -> Prospect {
    let circuit = logic.circuit;
    let state = logic.values();
    let mut disturbed = Vec::new();
    for &input in &circuit.facts().settled_inputs {
        logic.set(input, Value::X, &mut disturbed);
    }
    let mut suspects: Vec<NodeId> = circuit.nodes().collect();
    while let Some(node) = suspects.pop() {
        let Some(level) = logic.value(node).known() else { continue };
        if logic.guards(node).drive(!level) != Value::Low {
            logic.set(node, Value::X, &mut disturbed);
            suspects.extend(disturbed.drain(..).map(|(reader, _)| reader));
        }
    }
    Prospect { state, outlook: logic.values(), is_running }
}
