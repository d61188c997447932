//! The guards of gates too wide for a table.
//!
//! Each operator counts its operands at each of the three values. A change of an input walks up
//! from each mention for as long as an operator's value changes, so it costs the depth of the guard
//! and not its size.

use super::table::{Guards, slot};
use crate::model::circuit::{Circuit, Form, Guard, Lists, NodeId, Value};

const ROOT: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Operator {
    parent: u32,
    and: bool,
    counts: [u32; 3],
}

impl Operator {
    fn value(&self) -> Value {
        let decisive = Value::from(!self.and);
        [decisive, Value::X].into_iter().find(|&value| self.counts[value as usize] > 0).unwrap_or(!decisive)
    }
}

/// A literal in a guard of `gate`, whose four guards are the operators from `roots` on.
#[derive(Clone, Copy)]
struct Mention {
    operator: u32,
    level: bool,
    gate: NodeId,
    roots: u32,
}

#[derive(Clone, Default)]
pub struct Counters {
    operators: Vec<Operator>,
    /// By the node mentioned. There are no lists at all where no gate is wide.
    mentions: Lists<Mention>,
}

/// Counters while they are being made.
#[derive(Default)]
pub struct Draft {
    operators: Vec<Operator>,
    mentions: Vec<(usize, Mention)>,
}

fn guards_at(operators: &[Operator], roots: u32) -> Guards {
    Guards::from_slots(|slot| operators[roots as usize + slot].value())
}

impl Draft {
    /// Adds a gate, and returns its guards under `values`.
    pub fn add(&mut self, circuit: &Circuit, gate: NodeId, values: &[Value]) -> Guards {
        let roots = self.operators.len() as u32;
        self.operators.extend([Operator { parent: ROOT, and: false, counts: [0; 3] }; 4]);
        for rule in circuit.rules_of(gate) {
            let operator = roots + slot(rule.weak, rule.firing.level()) as u32;
            self.add_operand(circuit.guard(rule), Mention { operator, level: true, gate, roots }, values);
        }
        guards_at(&self.operators, roots)
    }

    fn add_operand(&mut self, guard: Guard, place: Mention, values: &[Value]) {
        let form = guard.form();
        let and = matches!(form, Form::And(_));
        let value = match form {
            Form::Constant(value) => value.into(),
            Form::Literal(literal) => {
                self.mentions.push((literal.node().index(), Mention { level: literal.level(), ..place }));
                values[literal.node().index()].is(literal.level())
            }
            Form::And(operands) | Form::Or(operands) => {
                let operator = self.operators.len() as u32;
                self.operators.push(Operator { parent: place.operator, and, counts: [0; 3] });
                for operand in operands {
                    self.add_operand(operand, Mention { operator, ..place }, values);
                }
                self.operators[operator as usize].value()
            }
        };
        self.operators[place.operator as usize].counts[value as usize] += 1;
    }

    /// The nodes that wide gates read.
    pub fn inputs(&self) -> impl Iterator<Item = NodeId> {
        self.mentions.iter().map(|&(node, _)| NodeId(node as u32))
    }

    pub fn finish(self, nodes: usize) -> Counters {
        let lists = if self.mentions.is_empty() { 0 } else { nodes };
        let mentions = Lists::grouped(lists, || self.mentions.iter().copied());
        Counters { operators: self.operators, mentions }
    }
}

impl Counters {
    /// Counts a change of `node`, and hands each wide reader to `visit` with its new guards.
    pub fn change(&mut self, node: NodeId, old: Value, new: Value, mut visit: impl FnMut(NodeId, Guards)) {
        if self.mentions.count() == 0 {
            return;
        }
        for mentions in self.mentions[node.index()].chunk_by(|one, other| one.gate == other.gate) {
            for mention in mentions {
                let mut at = mention.operator;
                let mut old = old.is(mention.level);
                let mut new = new.is(mention.level);
                while at != ROOT && old != new {
                    let operator = &mut self.operators[at as usize];
                    let before = operator.value();
                    operator.counts[old as usize] -= 1;
                    operator.counts[new as usize] += 1;
                    at = operator.parent;
                    old = before;
                    new = operator.value();
                }
            }
            visit(mentions[0].gate, guards_at(&self.operators, mentions[0].roots));
        }
    }
}
