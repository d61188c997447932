//! Undriven nodes that are no reset, supply or wire of a played channel.

use super::setup::Inputs;
use crate::model::circuit::{
    Assumption, Builder, Channel, Circuit, Expr, Group, Literal, NodeId, Origin, Role,
};
use crate::model::text;

#[derive(Default)]
pub(super) struct UndrivenNodes {
    /// Those that a rule, a directive, a claim, an `ends` or a played channel depends on.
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
    for condition in facts.claims.iter().map(|claim| &claim.never).chain(&facts.finished) {
        condition.for_each_literal(&mut |literal| is_read[literal.node().index()] = true);
    }
    is_read
}

/// The assumptions of the arbiters that hold back an input, since no gate can make that so.
pub(super) fn arbitrated_inputs(circuit: &Circuit, supplies: &[Literal]) -> Vec<Assumption> {
    // The inputs that a specification plays have rules, but those never fire.
    let never_fires = |node: NodeId| {
        [node.low(), node.high()]
            .iter()
            .all(|&firing| circuit.effective_guard(firing) == Expr::Constant(false))
    };
    let is_supply = |node| supplies.iter().any(|supply| supply.node() == node);
    let mut assumptions =
        kept_apart(circuit, |node| !circuit.is_gate(node) && never_fires(node) && !is_supply(node));
    assumptions.retain(|assumption| !circuit.facts().assumptions.contains(assumption));
    assumptions
}

/// Lists the arbiters that hold back a wire of a cell's `env`. Those of its own choices are on hidden nodes.
pub fn list_arbitrated_env(circuit: Circuit) -> Circuit {
    let assumptions = kept_apart(&circuit, |node| circuit.node(node).role == Role::Environment);
    if assumptions.is_empty() {
        return circuit;
    }
    let mut builder = circuit.edit();
    builder.facts.assumptions.extend(assumptions);
    builder.finish()
}

/// An assumption for each arbiter with a member that `is_outside`.
fn kept_apart(circuit: &Circuit, is_outside: impl Fn(NodeId) -> bool) -> Vec<Assumption> {
    let holds_back = |group: &&Group| {
        group.members.len() > 1 && group.members.iter().any(|member| is_outside(member.node()))
    };
    let assumption = |group: &Group| {
        let names = text::names(group.members.iter().map(|member| circuit.name(member.node())));
        let level = if group.members[0].level() { "high" } else { "low" };
        let text = format!("the surroundings keep {names} from being {level} together");
        Assumption { text, stated: true }
    };
    circuit.facts().arbiters.iter().filter(holds_back).map(assumption).collect()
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
