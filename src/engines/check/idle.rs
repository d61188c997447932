//! Notes on the nodes, ports and parties that stand still in a proved circuit, which may make the proof a vacuous one.

use super::result::SearchResult;
use crate::model::circuit::{Circuit, NodeId, PartyKind, Role, Value};
use crate::model::semantics::released;
use crate::model::text;

/// Names the gates that never fire, and those that can stop for good. `result` must be complete.
pub fn warnings(circuit: &Circuit, result: &SearchResult) -> Vec<String> {
    let tied = tied_to_reset(circuit);
    let matters = |node: &NodeId| !tied[node.index()] && circuit.node(*node).role == Role::Design;
    let released = released(circuit);
    let is_possible = |firing| circuit.effective_guard(firing).evaluate(&released) != Value::Low;
    // A node that only reset takes back is meant to stop.
    let can_return = |node: &NodeId| is_possible(node.low()) && is_possible(node.high());

    let never_fired = circuit.nodes().filter(|node| result.fired.get(node.index()) == Some(&false));
    let silent: Vec<_> = never_fired.filter(matters).collect();
    let stopped: Vec<_> = result.stopped.iter().copied().filter(matters).filter(can_return).collect();
    let mut warnings = Vec::new();
    for (what, nodes) in [("never fire", silent), ("can stop for good while others run", stopped)] {
        if !nodes.is_empty() {
            let names = text::names(nodes.iter().map(|&node| circuit.name(node)));
            warnings.push(format!("nodes that {what}: {names}"));
        }
    }
    warnings
}

/// Names the channels that have a source or a sink but are never acknowledged. `result` must be complete.
pub fn unused_ports(circuit: &Circuit, result: &SearchResult) -> Option<String> {
    let channels = circuit.facts().channels.iter();
    let mut unused = channels.filter(|channel| channel.played && !result.is_made(!channel.ready)).peekable();
    unused.peek()?;
    Some(text::names(unused.map(|channel| channel.word.name.as_str())))
}

/// The assumption that lists the parties whose excuse the proof has needed.
pub fn excused_parties(circuit: &Circuit, result: &SearchResult) -> Option<String> {
    result.excused.first()?;
    let parties = result.excused.iter().map(|&party| &circuit.facts().parties[party]);
    let names = text::list(parties.map(|party| match party.kind {
        PartyKind::Source => format!("the source of `{}`", party.name),
        _ => format!("`{}`", party.name),
    }));
    Some(format!("these may wait for ever for a process or an `env` that has ended: {names}"))
}

/// The nodes that follow resets and supplies alone, and so are meant to stand still. These are the nodes
/// that a topological sort reaches from the design's undriven ones.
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
