//! The guards of gates that are too wide for a truth table.
//!
//! This is input counting (Abramovici, Breuer and Friedman, "Digital Systems Testing and Testable Design",
//! 1990), applied to each operator of a guard and not to a whole gate. An AND or an OR counts its operands at
//! 0, X and 1, and its own value follows from the counts. When an input changes, we walk up from each of its
//! occurrences for as long as an operator's value changes. So a change costs the depth of the guard, and not
//! its size.

use super::table::{GuardValues, guard_slot};
use crate::model::circuit::{Circuit, Form, Guard, Lists, NodeId, Value};

/// The parent of the operator at the top of a guard.
const NO_PARENT: u32 = u32::MAX;

/// An AND or an OR within a guard.
#[derive(Clone, Copy)]
struct Operator {
    parent: u32,
    is_and: bool,
    /// How many operands have each [`Value`].
    counts: [u32; 3],
}

impl Operator {
    fn value(&self) -> Value {
        // One operand at this value decides the result: 0 for an AND, and 1 for an OR.
        let controlling = Value::from(!self.is_and);
        if self.counts[controlling as usize] > 0 {
            controlling
        } else if self.counts[Value::X as usize] > 0 {
            Value::X
        } else {
            !controlling
        }
    }
}

/// A literal in a guard of `gate`.
#[derive(Clone, Copy)]
struct Occurrence {
    /// The operator that it is an operand of.
    operator: u32,
    /// The level at which it is true.
    level: bool,
    gate: NodeId,
    /// The first of the four operators that are the gate's guards, in the order of [`guard_slot`].
    roots: u32,
}

/// The operators of all wide gates.
#[derive(Clone, Default)]
pub struct Counters {
    operators: Vec<Operator>,
    /// By the node that is read, with those of one gate together. There are no lists at all where no gate is
    /// wide.
    occurrences: Lists<Occurrence>,
}

#[derive(Default)]
pub struct CountersBuilder {
    operators: Vec<Operator>,
    /// Each with the node that it reads.
    occurrences: Vec<(NodeId, Occurrence)>,
}

fn guards_at(operators: &[Operator], roots: u32) -> GuardValues {
    GuardValues::from_slots(|slot| operators[roots as usize + slot].value())
}

impl CountersBuilder {
    /// Adds a gate, and returns its guards under `values`.
    pub fn add(&mut self, circuit: &Circuit, gate: NodeId, values: &[Value]) -> GuardValues {
        let roots = self.operators.len() as u32;
        // Each of the four guards is the OR of its rules.
        self.operators.extend([Operator { parent: NO_PARENT, is_and: false, counts: [0; 3] }; 4]);
        for rule in circuit.rules_of(gate) {
            let operator = roots + guard_slot(rule.weak, rule.firing.level()) as u32;
            self.add_operand(circuit.guard(rule), Occurrence { operator, level: true, gate, roots }, values);
        }
        guards_at(&self.operators, roots)
    }

    /// Adds `guard` as an operand of `place.operator`.
    fn add_operand(&mut self, guard: Guard, place: Occurrence, values: &[Value]) {
        let form = guard.form();
        let is_and = matches!(form, Form::And(_));
        let value = match form {
            Form::Constant(value) => value.into(),
            Form::Literal(literal) => {
                self.occurrences.push((literal.node(), Occurrence { level: literal.level(), ..place }));
                values[literal.node().index()].is(literal.level())
            }
            Form::And(operands) | Form::Or(operands) => {
                let operator = self.operators.len() as u32;
                self.operators.push(Operator { parent: place.operator, is_and, counts: [0; 3] });
                for operand in operands {
                    self.add_operand(operand, Occurrence { operator, ..place }, values);
                }
                self.operators[operator as usize].value()
            }
        };
        self.operators[place.operator as usize].counts[value as usize] += 1;
    }

    /// The nodes that wide gates read.
    pub fn inputs(&self) -> impl Iterator<Item = NodeId> {
        self.occurrences.iter().map(|&(node, _)| node)
    }

    pub fn finish(self, node_count: usize) -> Counters {
        let lists = if self.occurrences.is_empty() { 0 } else { node_count };
        let by_node = || self.occurrences.iter().map(|&(node, occurrence)| (node.index(), occurrence));
        let occurrences = Lists::grouped(lists, by_node);
        Counters { operators: self.operators, occurrences }
    }
}

impl Counters {
    /// Counts a change of `node`, and hands each wide gate that reads it to `visit`, once, with its new
    /// guards.
    pub fn change(
        &mut self,
        node: NodeId,
        old: Value,
        new: Value,
        mut visit: impl FnMut(NodeId, GuardValues),
    ) {
        if self.occurrences.count() == 0 {
            return;
        }
        for of_one_gate in self.occurrences[node.index()].chunk_by(|one, other| one.gate == other.gate) {
            for occurrence in of_one_gate {
                let mut parent = occurrence.operator;
                let mut old = old.is(occurrence.level);
                let mut new = new.is(occurrence.level);
                while parent != NO_PARENT && old != new {
                    let operator = &mut self.operators[parent as usize];
                    debug_assert!(
                        operator.counts[old as usize] > 0,
                        "an operand is counted at its old value"
                    );
                    let before = operator.value();
                    operator.counts[old as usize] -= 1;
                    operator.counts[new as usize] += 1;
                    parent = operator.parent;
                    old = before;
                    new = operator.value();
                }
            }
            visit(of_one_gate[0].gate, guards_at(&self.operators, of_one_gate[0].roots));
        }
    }
}
