//! Staticizers: weak feedback that only keeps a node where it is.
//!
//! The model already holds a node's state, while a feedback inverter of unbounded delay would fail
//! to. So the weak rules go, and so does the hazard of an inverter that nothing else reads.

use crate::circuit::{Assumption, Builder, Circuit, Expr, Literal, NodeId, Rule};
use crate::text;

/// The literal that `literal` is the output of, through a plain inverter or buffer.
fn copied(circuit: &Circuit, literal: Literal) -> Option<Literal> {
    match (circuit.effective_guard(literal), circuit.effective_guard(!literal)) {
        (Expr::Literal(source), Expr::Literal(opposite)) if source == !opposite => Some(source),
        _ => None,
    }
}

/// The literal of a weak rule that says "the node is there already".
fn feedback(circuit: &Circuit, rule: &Rule) -> Option<Literal> {
    if !rule.weak {
        return None;
    }
    let factors = match circuit.guard(rule).normal() {
        Expr::And(factors) => factors,
        other => vec![other],
    };
    factors.into_iter().find_map(|factor| match factor {
        Expr::Literal(literal) if copied(circuit, literal) == Some(rule.firing) => Some(literal),
        _ => None,
    })
}

/// The circuit without its staticizers, and with an assumption that says so.
pub fn remove(circuit: Circuit) -> Builder {
    let feedbacks = || circuit.rules().iter().map(|rule| feedback(&circuit, rule));
    if feedbacks().all(|feedback| feedback.is_none()) {
        return circuit.edit();
    }
    let feedbacks: Vec<_> = feedbacks().collect();
    let mut read = vec![false; circuit.node_count()];
    let (mut held, mut inverters): (Vec<NodeId>, Vec<NodeId>) = Default::default();
    for (rule, feedback) in circuit.rules().iter().zip(&feedbacks) {
        match feedback {
            Some(literal) => {
                held.push(rule.firing.node());
                inverters.push(literal.node());
            }
            None => circuit.guard(rule).nodes().for_each(|node| read[node.index()] = true),
        }
    }
    circuit.ports().for_each(|(_, node)| read[node.index()] = true);
    held.sort_unstable();
    held.dedup();
    let text =
        format!("staticizers hold the state of {}", text::names(held.iter().map(|&node| circuit.name(node))));

    let mut builder = circuit.edit();
    let mut feedbacks = feedbacks.iter();
    builder.retain_rules(|_, _| feedbacks.next().is_some_and(Option::is_none));
    for inverter in inverters.into_iter().filter(|inverter| !read[inverter.index()]) {
        builder.node_mut(inverter).hazard = true;
    }
    builder.facts.assumptions.push(Assumption { text, stated: true });
    builder
}
