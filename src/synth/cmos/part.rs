//! One part of a design whose graph has independent parts, so that it can be held to its own specification.

use crate::engines::conformance::keep_from_closing;
use crate::engines::petri::Specification;
use crate::model::circuit::{Circuit, Literal, NodeId, Role};

/// The circuit in which only the gates move that the signals of `part` depend on. The others stay low.
pub fn alone(circuit: &Circuit, part: &Specification) -> Circuit {
    let is_own = cone(circuit, part);
    let holds_own = |members: &[Literal]| members.iter().all(|member| is_own[member.node().index()]);
    let mut builder = circuit.clone().edit();
    builder.retain_rules(|rule, _| is_own[rule.firing.node().index()]);
    builder.facts.arbiters.retain(|group| holds_own(&group.members));
    builder.facts.exclusions.retain(|group| holds_own(&group.members));
    builder.facts.claims.retain(|claim| is_own[claim.node.index()]);
    for node in circuit.nodes().filter(|&node| circuit.is_driven(node) && !is_own[node.index()]) {
        if circuit.node(node).role != Role::Hidden {
            builder.node_mut(node).role = Role::Design;
        }
        keep_from_closing(&mut builder, node.low());
    }
    builder.finish()
}

/// For each node, whether it is a signal of `part`, or a gate on which one depends reads it or is its rival.
fn cone(circuit: &Circuit, part: &Specification) -> Vec<bool> {
    let mut is_own = vec![false; circuit.node_count()];
    let mut pending: Vec<NodeId> =
        part.net.signals.iter().filter_map(|signal| circuit.find(&signal.name)).collect();
    while let Some(node) = pending.pop() {
        if std::mem::replace(&mut is_own[node.index()], true) || !circuit.is_gate(node) {
            continue;
        }
        pending.extend(circuit.rules_of(node).flat_map(|rule| circuit.guard(rule).nodes()));
        for group in &circuit.facts().arbiters {
            if group.members.iter().any(|member| member.node() == node) {
                pending.extend(group.members.iter().map(|member| member.node()));
            }
        }
    }
    is_own
}
