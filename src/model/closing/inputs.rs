//! Undriven nodes that are no reset, supply or wire of a played channel.

use super::setup::Inputs;
use crate::model::circuit::{Assumption, Builder, Channel, Circuit, NodeId, Origin, Role};
use crate::model::text;

#[derive(Default)]
pub(super) struct UndrivenNodes {
    /// Those that a rule, a directive, a claim or a played channel depends on.
    pub inputs: Vec<NodeId>,
    pub unread: Vec<NodeId>,
}

impl UndrivenNodes {
    pub fn classify(circuit: &Circuit, channels: &[Channel], undriven: Vec<NodeId>) -> Self {
        // Most large circuits have none, and are spared the pass over their rules.
        if undriven.is_empty() {
            return Self::default();
        }
        let is_read = read_nodes(circuit, channels);
        let (inputs, unread) = undriven.into_iter().partition(|node| is_read[node.index()]);
        Self { inputs, unread }
    }
}

/// For each node, whether anything depends on it.
fn read_nodes(circuit: &Circuit, channels: &[Channel]) -> Vec<bool> {
    let facts = circuit.facts();
    let in_guards = circuit.rules().iter().flat_map(|rule| circuit.guard(rule).nodes());
    let groups = facts.arbiters.iter().chain(&facts.exclusions);
    let in_groups = groups.flat_map(|group| &group.members).map(|member| member.node());
    let in_channels = channels.iter().filter(|channel| channel.played).flat_map(Channel::wires);
    let mut is_read = vec![false; circuit.node_count()];
    for node in in_guards.chain(in_groups).chain(in_channels) {
        is_read[node.index()] = true;
    }
    for claim in &facts.claims {
        claim.never.for_each_literal(&mut |literal| is_read[literal.node().index()] = true);
    }
    is_read
}

/// Lets the inputs move as `mode` says, and notes what a proof then rests on.
pub(super) fn drive(builder: &mut Builder, inputs: Vec<NodeId>, mode: Option<Inputs>) {
    for &input in &inputs {
        builder.node_mut(input).role = Role::Environment;
    }
    if mode == Some(Inputs::Free) {
        // `~a -> a+` and `a -> a-`: a change is always enabled.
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
