//! Nodes that stand still in a proved circuit, which may make the proof an empty one.

use super::discovery::Discovery;
use crate::model::circuit::{Circuit, NodeId, Role, Value};
use crate::model::semantics::released;
use crate::model::text;

pub fn warnings(circuit: &Circuit, discovery: &Discovery) -> Vec<String> {
    let tied = tied_to_reset(circuit);
    let matters = |node: &NodeId| !tied[node.index()] && circuit.node(*node).role == Role::Design;
    let released = released(circuit);
    // A node that only reset takes back is meant to stop.
    let can_return = |node: &NodeId| {
        [node.low(), node.high()]
            .iter()
            .all(|&firing| circuit.effective_guard(firing).evaluate(&released) != Value::Low)
    };
    let silent = circuit.nodes().filter(|node| discovery.fired.get(node.index()) == Some(&false));
    let lists = [
        ("never fire", silent.filter(matters).collect::<Vec<_>>()),
        (
            "can stop for good while others run",
            discovery.stopped.iter().copied().filter(matters).filter(can_return).collect(),
        ),
    ];
    let warn = |(what, nodes): (&str, Vec<NodeId>)| {
        format!("nodes that {what}: {}", text::names(nodes.iter().map(|&node| circuit.name(node))))
    };
    lists.into_iter().filter(|(_, nodes)| !nodes.is_empty()).map(warn).collect()
}

/// The nodes that follow resets and supplies alone, and so are meant to stand still.
fn tied_to_reset(circuit: &Circuit) -> Vec<bool> {
    let readers = circuit.readers();
    let mut open_inputs = vec![0_usize; circuit.node_count()];
    for reader in circuit.nodes().flat_map(|node| &readers[node.index()]) {
        open_inputs[reader.index()] += 1;
    }
    let is_root = |node: &NodeId| open_inputs[node.index()] == 0 && circuit.node(*node).role == Role::Design;
    let mut queue: Vec<_> = circuit.nodes().filter(is_root).collect();
    let mut tied = vec![false; circuit.node_count()];
    while let Some(node) = queue.pop() {
        tied[node.index()] = true;
        for &reader in &readers[node.index()] {
            open_inputs[reader.index()] -= 1;
            if open_inputs[reader.index()] == 0 {
                queue.push(reader);
            }
        }
    }
    tied
}
