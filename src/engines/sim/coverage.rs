//! Which rules of the design have fired.
//!
//! The engine marks each firing that it makes, which settles the question for a firing with one
//! rule. A firing with several is left to the general step until each of them has been seen to hold.
//! A rule that holds its node during reset counts as fired.

use rustc_hash::FxHashMap;

use super::engine::Logic;
use crate::model::circuit::{Circuit, Literal, NodeId, Role, Rule, Value};

#[derive(Clone)]
struct Open {
    /// The numbers of the rules that have not fired.
    rules: Vec<u32>,
    /// Something else needs to see the firing too.
    needed_care: bool,
}

#[derive(Clone)]
pub struct Coverage {
    open: FxHashMap<Literal, Open>,
}

fn holds(circuit: &Circuit, rule: &Rule, value: &impl Fn(NodeId) -> Value) -> bool {
    circuit.guard(rule).evaluate(value) == Value::High
}

fn fired_in_reset(circuit: &Circuit, rule: &Rule, settled: &[Value]) -> bool {
    let value = |node: NodeId| settled[node.index()];
    value(rule.firing.node()) == rule.firing.level().into() && holds(circuit, rule, &value)
}

fn design_rules(circuit: &Circuit) -> impl Iterator<Item = (u32, &Rule)> {
    (0..).zip(circuit.rules()).filter(|(_, rule)| circuit.node(rule.firing.node()).role == Role::Design)
}

impl Coverage {
    /// Must be the last to ask `logic` to take care of firings.
    pub fn new(logic: &mut Logic, settled: &[Value]) -> Self {
        let circuit = logic.circuit;
        let mut counts = vec![0_u8; 2 * circuit.node_count()];
        for rule in circuit.rules() {
            counts[rule.firing.index()] = counts[rule.firing.index()].saturating_add(1);
        }
        let mut open = FxHashMap::default();
        for (number, rule) in design_rules(circuit).filter(|(_, rule)| counts[rule.firing.index()] > 1) {
            if !fired_in_reset(circuit, rule, settled) {
                let fresh = || Open { rules: Vec::new(), needed_care: logic.needs_care(rule.firing) };
                open.entry(rule.firing).or_insert_with(fresh).rules.push(number);
                logic.take_care(rule.firing);
            }
        }
        Self { open }
    }

    /// Notes a firing that the general step has just made, from the value `from`.
    pub fn observe(&mut self, logic: &mut Logic, firing: Literal, from: Value) {
        let Some(open) = self.open.get_mut(&firing) else { return };
        let circuit = logic.circuit;
        let before = |node| if node == firing.node() { from } else { logic.value(node) };
        open.rules.retain(|&number| !holds(circuit, &circuit.rules()[number as usize], &before));
        if open.rules.is_empty() && self.open.remove(&firing).is_some_and(|open| !open.needed_care) {
            logic.drop_care(firing);
        }
    }

    /// The numbers of the rules that have not fired, in order.
    pub fn never_fired(&self, logic: &Logic, settled: &[Value]) -> Vec<u32> {
        let idle = |&(number, rule): &(u32, &Rule)| match self.open.get(&rule.firing) {
            Some(open) => open.rules.binary_search(&number).is_ok(),
            None => !logic.has_fired(rule.firing) && !fired_in_reset(logic.circuit, rule, settled),
        };
        design_rules(logic.circuit).filter(idle).map(|(number, _)| number).collect()
    }
}
