//! Staticizers: weak feedback that only keeps a node where it is.
//!
//! The model already holds a node's state, while a feedback inverter of unbounded delay would fail
//! to. So the weak rules go, and so does the hazard of an inverter that nothing else reads. Only a
//! strong rule overcomes a staticizer, so against a weak one it stays, without the inverter's delay.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::circuit::{Assumption, Builder, Channel, Circuit, Expr, Literal, NodeId, Rule};
use crate::model::text;

/// The literal that `literal` is the output of, through a plain inverter or buffer.
fn copied(circuit: &Circuit, literal: Literal) -> Option<Literal> {
    match (circuit.effective_guard(literal), circuit.effective_guard(!literal)) {
        (Expr::Literal(source), Expr::Literal(opposite)) if source == !opposite => Some(source),
        _ => None,
    }
}

/// The literal of a weak rule that says "the node is there already". `copies` remembers [`copied`].
fn feedback(
    circuit: &Circuit,
    rule: &Rule,
    copies: &mut FxHashMap<Literal, Option<Literal>>,
) -> Option<Literal> {
    let factors = match circuit.guard(rule).normal() {
        Expr::And(factors) => factors,
        other => vec![other],
    };
    factors.into_iter().find_map(|factor| {
        let Expr::Literal(literal) = factor else { return None };
        let source = *copies.entry(literal).or_insert_with(|| copied(circuit, literal));
        (source == Some(rule.firing)).then_some(literal)
    })
}

/// The circuit without its staticizers, and with an assumption that says so.
pub fn remove_staticizers(circuit: Circuit) -> Builder {
    strip(circuit, &[]).0
}

/// The same for running it: the far ends of `channels` read nodes too, and fights with weak rules remain.
pub(super) fn remove(circuit: Circuit, channels: &[Channel]) -> Builder {
    let (mut builder, opposed) = strip(circuit, channels);
    for (rule, guard) in opposed {
        builder.rule_with(rule.drive(), &guard, rule.firing, rule.origin);
    }
    builder
}

/// The rules of staticizers that another weak rule pulls against, with guards that read the node itself.
fn opposed(circuit: &Circuit, feedbacks: &[Option<Literal>]) -> Vec<(Rule, Expr)> {
    let rules = || circuit.rules().iter().zip(feedbacks);
    let drives = rules().filter(|(rule, feedback)| rule.weak && feedback.is_none());
    let drives: FxHashSet<_> = drives.map(|(rule, _)| rule.firing).collect();
    let direct = |(rule, feedback): (&Rule, &Option<Literal>)| {
        let feedback = feedback.filter(|_| drives.contains(&!rule.firing))?;
        let own = &mut |read: Literal| if read == feedback { rule.firing } else { read }.into();
        Some((*rule, circuit.guard(rule).normal().substitute(own)))
    };
    rules().filter_map(direct).collect()
}

fn strip(circuit: Circuit, channels: &[Channel]) -> (Builder, Vec<(Rule, Expr)>) {
    let mut copies = FxHashMap::default();
    let mut of_rule = |rule: &Rule| rule.weak.then(|| feedback(&circuit, rule, &mut copies)).flatten();
    if circuit.rules().iter().all(|rule| of_rule(rule).is_none()) {
        return (circuit.edit(), Vec::new());
    }
    let feedbacks: Vec<_> = circuit.rules().iter().map(of_rule).collect();
    let mut read = vec![false; circuit.node_count()];
    let (mut held, mut inverters): (Vec<NodeId>, Vec<NodeId>) = Default::default();
    for (rule, feedback) in circuit.rules().iter().zip(&feedbacks) {
        match feedback {
            Some(literal) => {
                held.push(rule.firing.node());
                inverters.push(literal.node());
            }
            None => {
                for node in circuit.guard(rule).nodes() {
                    read[node.index()] = true;
                }
            }
        }
    }
    let played = channels.iter().filter(|channel| channel.played).flat_map(Channel::wires);
    for node in circuit.ports().map(|(_, node)| node).chain(played) {
        read[node.index()] = true;
    }
    held.sort_unstable();
    held.dedup();
    let text =
        format!("staticizers hold the state of {}", text::names(held.iter().map(|&node| circuit.name(node))));

    let opposed = opposed(&circuit, &feedbacks);
    let mut builder = circuit.edit();
    let mut feedbacks = feedbacks.iter();
    builder.retain_rules(|_, _| feedbacks.next().is_some_and(Option::is_none));
    for inverter in inverters.into_iter().filter(|inverter| !read[inverter.index()]) {
        builder.node_mut(inverter).hazard = true;
    }
    builder.facts.assumptions.push(Assumption { text, stated: true });
    (builder, opposed)
}
