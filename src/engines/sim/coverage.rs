//! Which rules of the design have fired.
//!
//! The engine marks each firing that it makes, which settles the question for a firing with one rule, at no
//! cost. A firing with several rules takes the slow path, where we see which of them hold, until each has
//! been seen to. After that it may take the fast path again. A rule that holds its node during reset counts
//! as fired.

use rustc_hash::FxHashMap;

use super::engine::LogicState;
use crate::model::circuit::{Circuit, Literal, NodeId, Role, Rule, Value};

/// A firing with several rules, of which some have not fired.
#[derive(Clone)]
struct UncoveredFiring {
    /// The numbers of those rules, in order.
    rules: Vec<u32>,
    /// The firing takes the slow path for some other reason too, and so must stay on it.
    stays_slow: bool,
}

#[derive(Clone)]
pub struct RuleCoverage {
    uncovered: FxHashMap<Literal, UncoveredFiring>,
}

fn holds(circuit: &Circuit, rule: &Rule, value: &impl Fn(NodeId) -> Value) -> bool {
    circuit.guard(rule).evaluate(value) == Value::High
}

fn fired_in_reset(circuit: &Circuit, rule: &Rule, settled: &[Value]) -> bool {
    let value = |node: NodeId| settled[node.index()];
    value(rule.firing.node()) == rule.firing.level().into() && holds(circuit, rule, &value)
}

/// The rules that are not the environment's, with their numbers.
fn design_rules(circuit: &Circuit) -> impl Iterator<Item = (u32, &Rule)> {
    (0..).zip(circuit.rules()).filter(|(_, rule)| circuit.node(rule.firing.node()).role == Role::Design)
}

impl RuleCoverage {
    /// `settled` has the values under reset. This must be the last to ask `logic` for the slow path, as it
    /// later gives the fast path back to the firings that nobody had asked about before.
    pub fn new(logic: &mut LogicState, settled: &[Value]) -> Self {
        let circuit = logic.circuit;
        let mut rule_counts = vec![0_u8; 2 * circuit.node_count()];
        for rule in circuit.rules() {
            let count = &mut rule_counts[rule.firing.index()];
            *count = count.saturating_add(1);
        }
        let mut uncovered = FxHashMap::default();
        for (number, rule) in design_rules(circuit) {
            if rule_counts[rule.firing.index()] > 1 && !fired_in_reset(circuit, rule, settled) {
                let stays_slow = logic.uses_slow_path(rule.firing);
                let firing =
                    uncovered.entry(rule.firing).or_insert(UncoveredFiring { rules: Vec::new(), stays_slow });
                firing.rules.push(number);
                logic.use_slow_path(rule.firing);
            }
        }
        Self { uncovered }
    }

    /// Notes a firing that the slow path has just made, from the value `from`.
    pub fn observe(&mut self, logic: &mut LogicState, firing: Literal, from: Value) {
        let Some(uncovered) = self.uncovered.get_mut(&firing) else { return };
        let circuit = logic.circuit;
        let before = |node| if node == firing.node() { from } else { logic.value(node) };
        uncovered.rules.retain(|&number| !holds(circuit, &circuit.rules()[number as usize], &before));
        if uncovered.rules.is_empty() {
            if !uncovered.stays_slow {
                logic.allow_fast_path(firing);
            }
            self.uncovered.remove(&firing);
        }
    }

    /// The numbers of the rules that have not fired, in order.
    pub fn never_fired(&self, logic: &LogicState, settled: &[Value]) -> Vec<u32> {
        let has_fired = |number: u32, rule: &Rule| match self.uncovered.get(&rule.firing) {
            Some(uncovered) => uncovered.rules.binary_search(&number).is_err(),
            None => logic.has_fired(rule.firing) || fired_in_reset(logic.circuit, rule, settled),
        };
        let unfired = design_rules(logic.circuit).filter(|&(number, rule)| !has_fired(number, rule));
        unfired.map(|(number, _)| number).collect()
    }
}
