//! What a firing breaks: the engine's warnings, and the circuit's claims and exclusion groups.

use super::engine::{Hazard, Logic, Warning};
use crate::model::circuit::{Circuit, Lists, NodeId, Value};
use crate::model::semantics::Violation;

/// In the order in which they are tried.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Check {
    /// A claim on the state before the firing.
    Before(u32),
    /// A claim on every state.
    After(u32),
    Exclusion(u32),
}

#[derive(Clone)]
pub struct Monitor {
    /// By the firing that can fail them. There are no lists at all where there is nothing to check.
    checks: Lists<Check>,
}

impl Monitor {
    /// Also has `logic` leave the firings that must be checked to the general step.
    pub fn new(logic: &mut Logic) -> Self {
        let facts = logic.circuit.facts();
        let mut checks = Vec::new();
        for (number, claim) in (0..).zip(&facts.claims) {
            match claim.firing {
                Some(firing) => checks.push((firing, Check::Before(number))),
                None => claim.never.for_each_literal(&mut |read| checks.push((read, Check::After(number)))),
            }
        }
        for (number, group) in (0..).zip(&facts.exclusions) {
            checks.extend(group.members.iter().map(|&member| (member, Check::Exclusion(number))));
        }
        checks.sort_unstable();
        checks.dedup();
        for &(firing, _) in &checks {
            logic.take_care(firing);
        }
        let lists = if checks.is_empty() { 0 } else { 2 * logic.circuit.node_count() };
        Self {
            checks: Lists::grouped(lists, || checks.iter().map(|&(firing, check)| (firing.index(), check))),
        }
    }

    /// What the change of `node` from the value `from` has broken, the gravest first.
    pub fn violations(
        &self,
        logic: &Logic,
        node: NodeId,
        from: Value,
        warnings: &[Warning],
    ) -> Vec<Violation> {
        let circuit = logic.circuit;
        let after = |other: NodeId| logic.value(other);
        let before = |other: NodeId| if other == node { from } else { logic.value(other) };
        let Some(firing) = after(node).known().map(|level| node.at(level)) else { return Vec::new() };
        let fails = |&check: &Check| match check {
            Check::Before(number) => broken_claim(circuit, number, &before),
            Check::After(number) => broken_claim(circuit, number, &after),
            Check::Exclusion(number) => {
                let group = &circuit.facts().exclusions[number as usize];
                let other = group.members.iter().copied().find(|&m| m != firing && logic.holds(m))?;
                Some(Violation::Exclusion { one: firing, other, origin: group.origin })
            }
        };
        let checks = if self.checks.count() == 0 { &[][..] } else { &self.checks[firing.index()] };
        let mut found: Vec<_> = checks.iter().filter_map(fails).collect();
        if found.is_empty() && warnings.is_empty() {
            return found;
        }
        found.extend(warnings.iter().filter(|warning| warning.certain).map(|warning| match warning.hazard {
            Hazard::Unstable(disabled) => {
                let origin = Violation::driving_rule(circuit, disabled, &before);
                Violation::Unstable { disabled, by: firing, origin }
            }
            Hazard::Interference(node) => {
                let [up, down] =
                    [true, false].map(|level| Violation::driving_rule(circuit, node.at(level), &after));
                Violation::Interference { node, up, down }
            }
        }));
        found.sort_by_key(|violation| (violation.kind(circuit), harmed(violation)));
        found
    }
}

fn broken_claim(circuit: &Circuit, number: u32, value: &impl Fn(NodeId) -> Value) -> Option<Violation> {
    let fails = circuit.facts().claims[number as usize].never.evaluate(value) == Value::High;
    fails.then_some(Violation::Claim(number as usize))
}

/// The node that a violation leaves unknown.
pub fn harmed(violation: &Violation) -> Option<NodeId> {
    match violation {
        Violation::Unstable { disabled, .. } => Some(disabled.node()),
        Violation::Interference { node, .. } => Some(*node),
        _ => None,
    }
}
