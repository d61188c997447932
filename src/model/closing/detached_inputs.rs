//! Settled inputs beside a part that runs on, and that they have nothing to do with.
//!
//! **Idea.** Such a circuit is never quiet, so its inputs would never be tried. But if they reach nothing that
//! can run on, it is enough for them to wait for their own gates, and rules can say that.
//!
//! **Soundness.** Each run with settled inputs is still a run. It remains to show that their gates can always
//! come to rest, so that the inputs get to move. Take the graph in which a firing leads to those whose guards
//! it makes more true. If no strong component holds both firings of a node, fire all that each component can,
//! in topological order: each node fires once at most in each, and no later firing enables an earlier one
//! but by interference, which is a fault. So only a node with both firings in one component, the
//! surroundings, and what depends on those *can run on*.
//!
//! **Cost.** The analysis is linear. The rules take the size of the inputs' gates for each input.

use std::borrow::Cow;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use crate::model::circuit::{Assumption, Circuit, Expr, Lists, Literal, NodeId, Origin, Role};
use crate::model::{semantics, text};

/// The most literals to spend on the rules. Beyond that the inputs stay settled.
const MAX_LITERALS: usize = 1 << 20;

/// The closed circuit with rules for its settled inputs, if they all are detached from a part that can run on.
pub fn detach_inputs(circuit: &Circuit) -> Cow<'_, Circuit> {
    let inputs = &circuit.facts().settled_inputs;
    if inputs.is_empty() {
        return Cow::Borrowed(circuit);
    }
    let Some(quiet) = quiet_near_inputs(circuit) else { return Cow::Borrowed(circuit) };
    let mut builder = circuit.clone().edit();
    builder.facts.settled_inputs.clear();
    for &input in inputs {
        // The change of one input takes the quiet from the others, which is no fault.
        builder.node_mut(input).hazard = true;
        // It moves whatever the rest does, so it must not pass for a port that advances.
        builder.node_mut(input).role = Role::Design;
        for firing in [input.high(), input.low()] {
            builder.rule(&(quiet.clone() & !firing), firing, Origin::default());
        }
    }
    let names = text::names(inputs.iter().map(|&input| circuit.name(input)));
    let text = format!("only the gates near {names} need be quiet, as none of those can run on");
    builder.facts.assumptions.push(Assumption { text, stated: true });
    Cow::Owned(builder.finish())
}

/// The condition that the gates which the inputs reach are quiet, and those which these depend on. There is
/// none if nothing can run on, or if the inputs bear on anything that can.
fn quiet_near_inputs(circuit: &Circuit) -> Option<Expr> {
    let facts = circuit.facts();
    let arbiters = semantics::memberships(circuit, &facts.arbiters);
    let guard = |firing| {
        let rivals = semantics::rivals(&facts.arbiters, &arbiters, firing);
        circuit.effective_guard(firing) & Expr::all(rivals.map(|(rival, _)| !rival))
    };
    let mut causes = Vec::new();
    for firing in circuit.nodes().flat_map(|node| [node.low(), node.high()]) {
        guard(firing).for_each_literal(&mut |cause| causes.push((cause, firing)));
    }
    let pairs = || causes.iter().map(|(cause, effect)| (cause.node(), effect.node()));
    let readers =
        Lists::grouped(circuit.node_count(), || pairs().map(|(read, reader)| (read.index(), reader)));
    let reads = Lists::grouped(circuit.node_count(), || pairs().map(|(read, reader)| (reader.index(), read)));

    let mut restless = oscillators(&causes);
    restless.extend(circuit.nodes().filter(|&node| circuit.is_driven(node) && !circuit.is_gate(node)));
    let runs = closure(&readers, restless);
    let reached = closure(&readers, facts.settled_inputs.clone());
    if !runs.contains(&true) || are_linked(circuit, &reached, &runs) {
        return None;
    }
    let near = closure(&reads, circuit.nodes().filter(|node| reached[node.index()]).collect());
    let gates = circuit.nodes().filter(|&node| near[node.index()] && circuit.is_driven(node));
    let firings = gates.flat_map(|gate| [gate.low(), gate.high()]);
    let quiet = Expr::all(firings.map(|firing| !(guard(firing) & !firing)));
    let mut literals = 0_usize;
    quiet.for_each_literal(&mut |_| literals += 1);
    (literals.saturating_mul(2 * facts.settled_inputs.len()) <= MAX_LITERALS).then_some(quiet)
}

/// The nodes of which each firing can lead to the other.
fn oscillators(causes: &[(Literal, Literal)]) -> Vec<NodeId> {
    let graph = DiGraph::<(), ()>::from_edges(causes.iter().map(|(cause, effect)| (cause.0, effect.0)));
    let mut found = Vec::new();
    for component in kosaraju_scc(&graph) {
        let mut nodes: Vec<_> =
            component.iter().map(|firing| Literal(firing.index() as u32).node()).collect();
        nodes.sort_unstable();
        found.extend(nodes.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]));
    }
    found
}

/// For each node, whether it is among `pending` or can be reached from them by way of `next`.
fn closure(next: &Lists<NodeId>, mut pending: Vec<NodeId>) -> Vec<bool> {
    let mut is_reached = vec![false; next.count()];
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut is_reached[node.index()], true) {
            pending.extend(&next[node.index()]);
        }
    }
    is_reached
}

/// Whether the two sets share a node, an exclusion, a claim or the condition for the circuit's end.
fn are_linked(circuit: &Circuit, one: &[bool], other: &[bool]) -> bool {
    let facts = circuit.facts();
    let links = |expr: Expr| {
        let mut meets = [false; 2];
        expr.for_each_literal(&mut |literal| {
            meets[0] |= one[literal.node().index()];
            meets[1] |= other[literal.node().index()];
        });
        meets == [true; 2]
    };
    let exclusions = facts.exclusions.iter().map(|group| Expr::all(group.members.iter().copied()));
    let claims = facts.claims.iter().map(|claim| Expr::all(claim.firing) & claim.never.clone());
    one.iter().zip(other).any(|(&one, &other)| one && other)
        || exclusions.chain(claims).chain(facts.finished.clone()).any(links)
}
