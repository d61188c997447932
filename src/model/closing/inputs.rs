//! Undriven nodes that are no reset, supply or wire of a played channel.

use super::setup::Inputs;
use crate::model::circuit::{Assumption, Builder, Channel, Circuit, NodeId, Origin, Role};
use crate::model::text;

/// Splits `loose` into the inputs, which a rule, a claim or a played channel depends on, and the rest.
pub(super) fn split(circuit: &Circuit, channels: &[Channel], loose: &[NodeId]) -> (Vec<NodeId>, Vec<NodeId>) {
    if loose.is_empty() {
        return Default::default();
    }
    let facts = circuit.facts();
    let mut read = vec![false; circuit.node_count()];
    let mut mark = |node: NodeId| read[node.index()] = true;
    circuit.rules().iter().flat_map(|rule| circuit.guard(rule).nodes()).for_each(&mut mark);
    for group in facts.arbiters.iter().chain(&facts.exclusions) {
        for member in &group.members {
            mark(member.node());
        }
    }
    for claim in &facts.claims {
        claim.never.for_each_literal(&mut |literal| mark(literal.node()));
    }
    channels.iter().filter(|channel| channel.played).flat_map(Channel::wires).for_each(&mut mark);
    loose.iter().partition(|node| read[node.index()])
}

/// Lets the inputs move as `mode` says, and notes what a proof then rests on.
pub(super) fn drive(builder: &mut Builder, inputs: Vec<NodeId>, mode: Option<Inputs>) {
    for &input in &inputs {
        builder.node_mut(input).role = Role::Environment;
    }
    if mode == Some(Inputs::Free) {
        for firing in inputs.iter().flat_map(|input| [input.high(), input.low()]) {
            builder.rule(&(!firing).into(), firing, Origin::default());
        }
    } else if !inputs.is_empty() {
        let names = text::names(inputs.iter().map(|&input| builder.name(input)));
        let text = match mode {
            Some(_) => format!("inputs change one at a time, while the circuit is quiet: {names}"),
            None => format!(
                "nothing drives {names}: tried as changing only while the circuit is quiet (see `--inputs`)"
            ),
        };
        builder.facts.assumptions.push(Assumption { text, stated: mode.is_some() });
        builder.facts.settled_inputs = inputs;
    }
}
