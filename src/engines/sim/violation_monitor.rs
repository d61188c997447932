//! What a firing breaks: the circuit's claims and exclusion groups, and the hazards that the engine has met.
//!
//! Each claim and group is filed under the firings that can make it fail, and those firings take the slow
//! path. So a firing costs only its own checks, and one that has none costs nothing. The result must be what
//! [`crate::model::semantics`] gives for the same firing, and the tests compare the two.

use super::engine::{Hazard, HazardWarning, LogicState};
use crate::model::circuit::{Circuit, Lists, Literal, NodeId, Value};
use crate::model::semantics::Violation;

/// Something to check at a firing, by its number in the circuit's facts. They are tried in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Check {
    /// A claim on the state before one particular firing.
    ClaimBefore(u32),
    /// A claim on every state.
    ClaimAfter(u32),
    Exclusion(u32),
}

#[derive(Clone)]
pub struct ViolationMonitor {
    /// By the firing that can fail them. There are no lists at all where there is nothing to check.
    checks: Lists<Check>,
}

impl ViolationMonitor {
    /// Also has `logic` use the slow path for the firings that must be checked.
    pub fn new(logic: &mut LogicState) -> Self {
        let facts = logic.circuit.facts();
        let mut checks = Vec::new();
        for (number, claim) in (0..).zip(&facts.claims) {
            match claim.firing {
                Some(firing) => checks.push((firing, Check::ClaimBefore(number))),
                // A formula turns true only when one of its literals does.
                None => {
                    claim.never.for_each_literal(&mut |read| checks.push((read, Check::ClaimAfter(number))))
                }
            }
        }
        for (number, group) in (0..).zip(&facts.exclusions) {
            checks.extend(group.members.iter().map(|&member| (member, Check::Exclusion(number))));
        }
        checks.sort_unstable();
        checks.dedup();
        for &(firing, _) in &checks {
            logic.use_slow_path(firing);
        }
        let lists = if checks.is_empty() { 0 } else { 2 * logic.circuit.node_count() };
        let by_firing = || checks.iter().map(|&(firing, check)| (firing.index(), check));
        Self { checks: Lists::grouped(lists, by_firing) }
    }

    /// What the change of `node` from the value `from` has broken, the gravest first. `logic` is in the state
    /// after the change, and `warnings` are those of its step. What only follows from an X is left out.
    pub fn violations(
        &self,
        logic: &LogicState,
        node: NodeId,
        from: Value,
        warnings: &[HazardWarning],
    ) -> Vec<Violation> {
        let Some(level) = logic.value(node).known() else { return Vec::new() };
        let made = MadeFiring { logic, firing: node.at(level), from };
        let checks = if self.checks.count() == 0 { &[][..] } else { &self.checks[made.firing.index()] };
        debug_assert!(
            checks.is_empty() || logic.uses_slow_path(made.firing),
            "a firing with checks is never made unseen by the fast path"
        );
        let mut found: Vec<_> = checks.iter().filter_map(|&check| made.failure_of(check)).collect();
        if found.is_empty() && warnings.is_empty() {
            return found;
        }
        for warning in warnings.iter().filter(|warning| warning.certain) {
            found.push(made.violation_of(warning.hazard));
        }
        found.sort_by_key(|violation| (violation.kind(logic.circuit), harmed_node(violation)));
        found
    }
}

/// A firing that has just been made, with the states on both sides of it.
struct MadeFiring<'a> {
    logic: &'a LogicState<'a>,
    firing: Literal,
    /// The value that its node had.
    from: Value,
}

impl MadeFiring<'_> {
    fn before(&self, node: NodeId) -> Value {
        if node == self.firing.node() { self.from } else { self.after(node) }
    }

    fn after(&self, node: NodeId) -> Value {
        self.logic.value(node)
    }

    fn failure_of(&self, check: Check) -> Option<Violation> {
        let circuit = self.logic.circuit;
        match check {
            Check::ClaimBefore(number) => broken_claim(circuit, number, &|node| self.before(node)),
            Check::ClaimAfter(number) => broken_claim(circuit, number, &|node| self.after(node)),
            Check::Exclusion(number) => {
                let group = &circuit.facts().exclusions[number as usize];
                let is_also_true = |&member: &Literal| member != self.firing && self.logic.holds(member);
                let other = group.members.iter().copied().find(is_also_true)?;
                Some(Violation::Exclusion { one: self.firing, other, origin: group.origin })
            }
        }
    }

    fn violation_of(&self, hazard: Hazard) -> Violation {
        let circuit = self.logic.circuit;
        match hazard {
            Hazard::Unstable(disabled) => {
                let origin = Violation::driving_rule(circuit, disabled, &|node| self.before(node));
                Violation::Unstable { disabled, by: self.firing, origin }
            }
            Hazard::Interference(node) => {
                let rule_for = |firing| Violation::driving_rule(circuit, firing, &|node| self.after(node));
                Violation::Interference { node, up: rule_for(node.high()), down: rule_for(node.low()) }
            }
        }
    }
}

fn broken_claim(circuit: &Circuit, number: u32, value: &impl Fn(NodeId) -> Value) -> Option<Violation> {
    let fails = circuit.facts().claims[number as usize].never.evaluate(value) == Value::High;
    fails.then_some(Violation::Claim(number as usize))
}

/// The node that a violation leaves unknown.
pub fn harmed_node(violation: &Violation) -> Option<NodeId> {
    match violation {
        Violation::Unstable { disabled, .. } => Some(disabled.node()),
        Violation::Interference { node, .. } => Some(*node),
        _ => None,
    }
}
