//! Dropping the branches that can never be taken, and with them their tests and their aborts.
//!
//! The pass walks the flow with a list of facts: the outcomes of the tests that led here, and the
//! values last assigned. A write drops the facts that it bears on. At each test a SAT solver asks
//! whether the facts settle it. The effort is counted in conflicts and not in time, so a program always
//! compiles to the same circuit; a question left open only leaves its logic in place.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::sabotage::Sabotage;
use crate::model::circuit::ClaimKind;
use crate::model::logic::{Bit, GateGraph, solve};
use crate::synth::compile::flow::{Flow, FlowKind, Position, Writes};

use crate::synth::compile::datapath::Datapath;
use crate::synth::compile::function::TruthTable;
use crate::synth::compile::logic::{Logic, LogicNode};
use crate::synth::compile::set::SparseBitSet;

/// The oldest facts are forgotten beyond this.
const MAX_FACTS: usize = 300;
/// The most gates in the value of an assignment that is kept as a fact.
const LARGEST_VALUE: usize = 200;
/// The solver's conflicts for one question.
const CONFLICTS_PER_QUESTION: u64 = 4000;
/// What a conflict counts for, where a gate that is encoded counts for one.
const CONFLICT_COST: usize = 5;
/// The gates and conflicts that all the questions about one process may take.
const EFFORT_PER_PROCESS: usize = 400_000;

/// A bit that is known to be true, until one of the registers that it reads is written.
#[derive(Clone)]
struct Fact {
    holds: Bit,
    reads: Rc<SparseBitSet>,
}

struct Pruner<'a> {
    datapath: &'a mut Datapath,
    /// What holds before the statement at hand, oldest first.
    facts: Vec<Fact>,
    effort_left: usize,
}

pub fn prune(flow: Flow, datapath: &mut Datapath) -> Flow {
    Pruner { datapath, facts: Vec::new(), effort_left: EFFORT_PER_PROCESS }.flow(flow)
}

fn is_abort(kind: &FlowKind) -> bool {
    matches!(kind, FlowKind::Fail(ClaimKind::Abort, _))
}

pub fn has_abort(flow: &Flow) -> bool {
    let mut found = false;
    flow.walk(&mut |kind| found |= is_abort(kind));
    found
}

/// The flow without its aborts and the tests that lead to them. The program must be proved never to abort.
pub fn without_aborts(Flow { kind, position, .. }: Flow, datapath: &Datapath) -> Flow {
    let kind = match kind {
        FlowKind::If(_, arms) if arms.iter().any(|arm| is_abort(&arm.kind)) => {
            let [then, otherwise] = *arms;
            return without_aborts(if is_abort(&then.kind) { otherwise } else { then }, datapath);
        }
        kind if is_abort(&kind) => FlowKind::Halt,
        kind => kind.map_children(|child| without_aborts(child, datapath)),
    };
    Flow::new(kind, position, datapath)
}

impl Pruner<'_> {
    /// Prunes a statement, and updates the facts to those that hold after it.
    fn flow(&mut self, Flow { kind, position, effects }: Flow) -> Flow {
        let kind = match kind {
            FlowKind::If(test, arms) => return self.branch(test, *arms, position),
            FlowKind::Sequence(_) => kind.map_children(|part| self.flow(part)),
            FlowKind::Assign(writes) => {
                self.forget(&effects.writes);
                self.learn_values(&writes, &effects.writes);
                FlowKind::Assign(writes)
            }
            _ => {
                // A later round of a loop sees what the earlier ones wrote.
                if matches!(kind, FlowKind::Loop(_)) && !Sabotage::StaleFact.is_on() {
                    self.forget(&effects.writes);
                }
                let kind = kind.map_children(|child| self.in_own_scope(None, child));
                self.forget(&effects.writes);
                kind
            }
        };
        Flow::new(kind, position, self.datapath)
    }

    fn branch(&mut self, test: Bit, [then, otherwise]: [Flow; 2], position: Position) -> Flow {
        if self.is_impossible(!test) {
            return self.flow(then);
        }
        if self.is_impossible(test) {
            return self.flow(otherwise);
        }
        let kind = FlowKind::branch(
            test,
            self.in_own_scope(Some(test), then),
            self.in_own_scope(Some(!test), otherwise),
        );
        let flow = Flow::new(kind, position, self.datapath);
        self.forget(&flow.effects.writes);
        flow
    }

    /// Prunes a flow with `fact` added if there is one, and leaves the facts as they were.
    fn in_own_scope(&mut self, fact: Option<Bit>, flow: Flow) -> Flow {
        let facts = self.facts.clone();
        if let Some(fact) = fact {
            self.learn(fact);
        }
        let flow = self.flow(flow);
        self.facts = facts;
        flow
    }

    fn learn(&mut self, holds: Bit) {
        if self.facts.len() == MAX_FACTS {
            self.facts.remove(0);
        }
        self.facts.push(Fact { holds, reads: Rc::new(self.datapath.logic.reads(&[holds])) });
    }

    /// Learns that each register equals its new value, where that is small and reads nothing that is `written`.
    fn learn_values(&mut self, writes: &Writes, written: &SparseBitSet) {
        for (&register, values) in writes {
            let logic = &self.datapath.logic;
            if logic.cone(values).len() <= LARGEST_VALUE && logic.reads(values).is_disjoint(written) {
                let bits = self.datapath.bits(register);
                let logic = &mut self.datapath.logic;
                let same: Vec<_> =
                    bits.iter().zip(values).map(|(&bit, &value)| !logic.xor(bit, value)).collect();
                let same = logic.all(&same);
                self.learn(same);
            }
        }
    }

    fn forget(&mut self, written: &SparseBitSet) {
        self.facts.retain(|fact| fact.reads.is_disjoint(written));
    }

    /// Whether `bit` is shown to be false wherever the facts hold.
    fn is_impossible(&mut self, bit: Bit) -> bool {
        if self.effort_left == 0 {
            return false;
        }
        // The question takes only the facts that share a register with it, or with a newer fact that it took.
        let mut involved = self.datapath.logic.reads(&[bit]);
        let mut claims = vec![bit];
        for fact in self.facts.iter().rev() {
            if !fact.reads.is_disjoint(&involved) {
                involved.include(&fact.reads);
                claims.push(fact.holds);
            }
        }

        let cone = self.datapath.logic.cone(&claims);
        let mut gates = GateGraph::default();
        let goals = copy_to_gates(&self.datapath.logic, &cone, &claims, &mut gates);
        let mut conflicts_left = CONFLICTS_PER_QUESTION;
        let answer = solve(&gates, &goals, &mut conflicts_left, None);
        let conflicts = (CONFLICTS_PER_QUESTION - conflicts_left) as usize;
        self.effort_left = self.effort_left.saturating_sub(cone.len() + conflicts * CONFLICT_COST);
        answer.is_unsatisfiable()
    }
}

/// Copies the `cone` of `roots` to the solver's gates, with a free input for each leaf. Returns the roots there.
fn copy_to_gates(logic: &Logic, cone: &[Bit], roots: &[Bit], gates: &mut GateGraph) -> Vec<Bit> {
    let mut copies = FxHashMap::default();
    for &bit in cone {
        let copy = match logic.node(bit) {
            LogicNode::False => Bit::FALSE,
            LogicNode::Stored(..) | LogicNode::Input(_) => gates.input(),
            LogicNode::Gate(function) => {
                let inputs: Vec<_> = function.inputs().iter().map(|input| copies[input]).collect();
                expand(function.table, &inputs, [false; 3], gates)
            }
        };
        copies.insert(bit, copy);
    }
    roots.iter().map(|root| copies[&root.plain()].negated_if(root.is_negated())).collect()
}

/// Shannon's expansion: `table` as if-then-elses on its first `inputs`, where the others have `values`.
fn expand(table: TruthTable, inputs: &[Bit], mut values: [bool; 3], gates: &mut GateGraph) -> Bit {
    let Some((&last, others)) = inputs.split_last() else { return table.value(values).into() };
    let [if_true, if_false] = [true, false].map(|value| {
        values[others.len()] = value;
        expand(table, others, values, gates)
    });
    gates.if_then_else(last, if_true, if_false)
}
