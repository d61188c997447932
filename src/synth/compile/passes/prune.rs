//! Dropping the branches that can never be taken, and with them their tests and their aborts.
//!
//! The pass walks the flow with a list of facts: the outcomes of the tests that led here, and the
//! values last assigned. A write drops the facts that it bears on. At each test a SAT solver asks
//! whether the facts settle it. The effort is counted in conflicts and not in time, so a program always
//! compiles to the same circuit; a question left open only leaves its logic in place.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::lang::program::logic::{self as sat, Answer, Gates};
use crate::model::budget::Budget;
use crate::model::circuit::ClaimKind;
use crate::synth::compile::bit::Bit;
use crate::synth::compile::flow::{Flow, Kind, Writes};
use crate::synth::compile::function::Function;
use crate::synth::compile::logic::{Logic, Node};
use crate::synth::compile::machine::Machine;
use crate::synth::compile::set::Set;

/// The oldest facts are forgotten beyond this.
const MOST_FACTS: usize = 300;
/// The most gates in the value of an assignment that is kept as a fact.
const LARGEST_VALUE: usize = 200;
/// The solver's conflicts for one question.
const CONFLICTS_PER_QUESTION: u64 = 4000;
/// What a conflict counts for, where a gate that is encoded counts for one.
const CONFLICT_COST: usize = 5;
/// The gates and conflicts for one process.
const EFFORT: usize = 400_000;

#[derive(Clone)]
struct Fact {
    holds: Bit,
    reads: Rc<Set>,
}

struct Pruner<'a> {
    machine: &'a mut Machine,
    facts: Vec<Fact>,
    effort: usize,
}

pub fn prune(flow: Flow, machine: &mut Machine) -> Flow {
    Pruner { machine, facts: Vec::new(), effort: EFFORT }.flow(flow)
}

fn is_abort(kind: &Kind) -> bool {
    matches!(kind, Kind::Fail(ClaimKind::Abort, _))
}

pub fn has_abort(flow: &Flow) -> bool {
    let mut found = false;
    flow.walk(&mut |kind| found |= is_abort(kind));
    found
}

/// The flow of a program that is proved never to abort.
pub fn without_aborts(Flow { kind, line, .. }: Flow, machine: &Machine) -> Flow {
    let kind = match kind {
        Kind::If(_, arms) if arms.iter().any(|arm| is_abort(&arm.kind)) => {
            let [then, otherwise] = *arms;
            return without_aborts(if is_abort(&then.kind) { otherwise } else { then }, machine);
        }
        kind if is_abort(&kind) => Kind::Halt,
        kind => kind.map(|child| without_aborts(child, machine)),
    };
    Flow::new(kind, line, machine)
}

impl Pruner<'_> {
    fn flow(&mut self, Flow { kind, line, effects }: Flow) -> Flow {
        let kind = match kind {
            Kind::If(test, arms) => return self.branch(test, *arms, line),
            Kind::Sequence(_) => kind.map(|part| self.flow(part)),
            Kind::Assign(writes) => {
                self.forget(&effects.writes);
                self.learn_values(&writes, &effects.writes);
                Kind::Assign(writes)
            }
            _ => {
                if matches!(kind, Kind::Loop(_)) {
                    self.forget(&effects.writes);
                }
                let kind = kind.map(|child| self.aside(None, child));
                self.forget(&effects.writes);
                kind
            }
        };
        Flow::new(kind, line, self.machine)
    }

    fn branch(&mut self, test: Bit, [then, otherwise]: [Flow; 2], line: u32) -> Flow {
        if self.is_impossible(!test) {
            return self.flow(then);
        }
        if self.is_impossible(test) {
            return self.flow(otherwise);
        }
        let kind = Kind::branch(test, self.aside(Some(test), then), self.aside(Some(!test), otherwise));
        let flow = Flow::new(kind, line, self.machine);
        self.forget(&flow.effects.writes);
        flow
    }

    /// Prunes a flow under one more fact, and leaves the facts as they were.
    fn aside(&mut self, fact: Option<Bit>, flow: Flow) -> Flow {
        let facts = self.facts.clone();
        if let Some(fact) = fact {
            self.learn(fact);
        }
        let flow = self.flow(flow);
        self.facts = facts;
        flow
    }

    fn learn(&mut self, holds: Bit) {
        if self.facts.len() == MOST_FACTS {
            self.facts.remove(0);
        }
        self.facts.push(Fact { holds, reads: Rc::new(self.machine.logic.reads(&[holds])) });
    }

    fn learn_values(&mut self, writes: &Writes, written: &Set) {
        for (&register, values) in writes {
            let logic = &self.machine.logic;
            if logic.cone(values).len() <= LARGEST_VALUE && logic.reads(values).is_disjoint(written) {
                let bits = self.machine.bits(register);
                let logic = &mut self.machine.logic;
                let same: Vec<_> =
                    bits.iter().zip(values).map(|(&bit, &value)| !logic.xor(bit, value)).collect();
                let same = logic.all(&same);
                self.learn(same);
            }
        }
    }

    fn forget(&mut self, written: &Set) {
        self.facts.retain(|fact| fact.reads.is_disjoint(written));
    }

    /// Whether `bit` is shown to be false wherever the facts hold.
    fn is_impossible(&mut self, bit: Bit) -> bool {
        if self.effort == 0 {
            return false;
        }
        let mut involved = self.machine.logic.reads(&[bit]);
        let mut claims = vec![bit];
        for fact in self.facts.iter().rev() {
            if !fact.reads.is_disjoint(&involved) {
                involved.include(&fact.reads);
                claims.push(fact.holds);
            }
        }
        let (refuted, effort) = refute(&self.machine.logic, &claims);
        self.effort = self.effort.saturating_sub(effort);
        refuted
    }
}

/// Whether `claims` are shown never to hold together, and the effort that it took.
fn refute(logic: &Logic, claims: &[Bit]) -> (bool, usize) {
    let mut gates = Gates::default();
    let mut images = FxHashMap::default();
    for bit in logic.cone(claims) {
        let image = match logic.node(bit) {
            Node::False => sat::Bit::LOW,
            Node::Stored(..) | Node::Input(_) => gates.input(),
            Node::Gate(function) => {
                let inputs: Vec<_> = function.inputs().iter().map(|input| images[input]).collect();
                expand(&function, &inputs, [false; 3], &mut gates)
            }
        };
        images.insert(bit, image);
    }
    let goals: Vec<_> =
        claims.iter().map(|claim| images[&claim.plain()].inverted_if(claim.is_negated())).collect();
    let mut left = CONFLICTS_PER_QUESTION;
    let answer = sat::solve(&gates, &goals, &mut left, &Budget::default());
    (matches!(answer, Answer::Never), images.len() + (CONFLICTS_PER_QUESTION - left) as usize * CONFLICT_COST)
}

/// A function as choices on its first `inputs`, where the others have `values` (Shannon's expansion).
fn expand(function: &Function, inputs: &[sat::Bit], mut values: [bool; 3], gates: &mut Gates) -> sat::Bit {
    let Some((&last, others)) = inputs.split_last() else {
        return sat::Bit::LOW.inverted_if(function.value(values));
    };
    let [high, low] = [true, false].map(|value| {
        values[others.len()] = value;
        expand(function, others, values, gates)
    });
    gates.choice(last, high, low)
}
