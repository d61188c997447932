//! Staticizers: weak feedback that only keeps a node where it is.
//!
//! ```text
//! x => n-         // the inverter
//! weak n => x-    // the keeper rules, which pull `x` to the level that it has
//! ```
//!
//! In the model a node holds its state anyway, whereas this loop would not: with an unbounded delay in the
//! inverter, a keeper rule could pull `x` back after it has changed. So the keeper rules are removed. An
//! inverter that only they read is then acknowledged by nothing, and may be disabled.
//!
//! Only a strong rule overcomes a staticizer. Where a weak rule pulls against a keeper rule, the keeper rule
//! stays, so that the interference is found, but it reads `x` itself in place of the inverter.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::circuit::{Assumption, Builder, Channel, Circuit, Expr, Literal, NodeId, Rule};
use crate::model::text;

/// The circuit without its staticizers, and with an assumption that says so.
pub fn remove_staticizers(circuit: Circuit) -> Builder {
    match Keepers::find(&circuit) {
        Some(keepers) => keepers.remove(circuit, &[]),
        None => circuit.edit(),
    }
}

/// The same for a circuit that is to be run: the far ends of the played `channels` count as readers, and
/// keeper rules that a weak rule opposes stay.
pub(super) fn remove_for_running(circuit: Circuit, channels: &[Channel]) -> Builder {
    let Some(keepers) = Keepers::find(&circuit) else { return circuit.edit() };
    let opposed = keepers.opposed(&circuit);
    let mut builder = keepers.remove(circuit, channels);
    for (rule, guard) in opposed {
        builder.rule_with(rule.drive(), &guard, rule.firing, rule.origin);
    }
    builder
}

/// The keeper rules of a circuit.
struct Keepers {
    /// For each rule that is one, the literal in its guard that follows the rule's own firing.
    feedback: Vec<Option<Literal>>,
}

impl Keepers {
    /// Nothing if the circuit has none, in which case no table is made.
    fn find(circuit: &Circuit) -> Option<Self> {
        let mut followed = FxHashMap::default();
        let mut feedback_of = |rule: &Rule| feedback_literal(circuit, rule, &mut followed);
        if circuit.rules().iter().all(|rule| feedback_of(rule).is_none()) {
            return None;
        }
        Some(Self { feedback: circuit.rules().iter().map(feedback_of).collect() })
    }

    /// Each keeper rule, with its feedback literal.
    fn rules<'c>(&self, circuit: &'c Circuit) -> impl Iterator<Item = (&'c Rule, Literal)> {
        circuit.rules().iter().zip(&self.feedback).filter_map(|(rule, &feedback)| Some((rule, feedback?)))
    }

    fn other_rules<'c>(&self, circuit: &'c Circuit) -> impl Iterator<Item = &'c Rule> {
        let rules = circuit.rules().iter().zip(&self.feedback);
        rules.filter(|(_, feedback)| feedback.is_none()).map(|(rule, _)| rule)
    }

    /// The keeper rules that another weak rule pulls against, with guards that read the held node itself.
    fn opposed(&self, circuit: &Circuit) -> Vec<(Rule, Expr)> {
        let weak_firings: FxHashSet<_> =
            self.other_rules(circuit).filter(|rule| rule.weak).map(|rule| rule.firing).collect();
        let mut opposed = Vec::new();
        for (rule, feedback) in self.rules(circuit).filter(|(rule, _)| weak_firings.contains(&!rule.firing)) {
            let mut bypass = |read: Literal| Expr::from(if read == feedback { rule.firing } else { read });
            opposed.push((*rule, circuit.guard(rule).normal().substitute(&mut bypass)));
        }
        opposed
    }

    /// The inverters that nothing but keeper rules reads, within the circuit or beyond its ports.
    fn private_inverters(&self, circuit: &Circuit, channels: &[Channel]) -> Vec<NodeId> {
        let in_guards = self.other_rules(circuit).flat_map(|rule| circuit.guard(rule).nodes());
        let ports = circuit.ports().map(|(_, node)| node);
        let played = channels.iter().filter(|channel| channel.played).flat_map(Channel::wires);
        let mut is_read = vec![false; circuit.node_count()];
        for node in in_guards.chain(ports).chain(played) {
            is_read[node.index()] = true;
        }
        let inverters = self.rules(circuit).map(|(_, feedback)| feedback.node());
        inverters.filter(|inverter| !is_read[inverter.index()]).collect()
    }

    fn assumption(&self, circuit: &Circuit) -> Assumption {
        let mut held: Vec<_> = self.rules(circuit).map(|(rule, _)| rule.firing.node()).collect();
        held.sort_unstable();
        held.dedup();
        let names = text::names(held.iter().map(|&node| circuit.name(node)));
        Assumption { text: format!("staticizers hold the state of {names}"), stated: true }
    }

    fn remove(self, circuit: Circuit, channels: &[Channel]) -> Builder {
        assert_eq!(self.feedback.len(), circuit.rules().len(), "the keepers are those of this circuit");
        let assumption = self.assumption(&circuit);
        let inverters = self.private_inverters(&circuit, channels);
        let mut builder = circuit.edit();
        let mut feedback = self.feedback.iter();
        builder.retain_rules(|_, _| feedback.next() == Some(&None));
        for inverter in inverters {
            builder.node_mut(inverter).hazard = true;
        }
        builder.facts.assumptions.push(assumption);
        builder
    }
}

/// For a weak rule, a factor of its guard that follows the rule's own firing: it says that the node is there
/// already. `followed` caches [`followed_literal`].
fn feedback_literal(
    circuit: &Circuit,
    rule: &Rule,
    followed: &mut FxHashMap<Literal, Option<Literal>>,
) -> Option<Literal> {
    if !rule.weak {
        return None;
    }
    let factors = match circuit.guard(rule).normal() {
        Expr::And(factors) => factors,
        other => vec![other],
    };
    for factor in factors {
        let Expr::Literal(literal) = factor else { continue };
        if *followed.entry(literal).or_insert_with(|| followed_literal(circuit, literal)) == Some(rule.firing)
        {
            return Some(literal);
        }
    }
    None
}

/// If the node of `literal` is a plain inverter or buffer, the literal of its input that makes `literal`
/// true.
fn followed_literal(circuit: &Circuit, literal: Literal) -> Option<Literal> {
    match (circuit.effective_guard(literal), circuit.effective_guard(!literal)) {
        (Expr::Literal(input), Expr::Literal(opposite)) if input == !opposite => Some(input),
        _ => None,
    }
}
