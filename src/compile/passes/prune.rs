//! Dropping the branches that can never be taken, and with them their tests and their aborts.
//!
//! The pass walks the flow with a list of facts: the outcomes of the tests that led here, and the
//! values last assigned. A write drops the facts that it bears on. At each test a SAT solver asks
//! whether the facts settle it. The effort is counted in steps and not in time, so a program always
//! compiles to the same circuit; a question left open only leaves its logic in place.

use std::cell::Cell;
use std::rc::Rc;

use batsat::{Callbacks, Lit, Solver, SolverInterface, SolverOpts, lbool};
use rustc_hash::FxHashMap;

use crate::circuit::ClaimKind;
use crate::compile::flow::{Flow, Kind, Registers, Writes};
use crate::compile::function::rows;
use crate::compile::logic::{Bit, Logic, Node};
use crate::compile::machine::Machine;

/// The oldest facts are forgotten beyond this.
const MOST_FACTS: usize = 300;
/// The most gates in the value of an assignment that is kept as a fact.
const LARGEST_VALUE: usize = 200;
/// The solver's steps for one question.
const STEPS_PER_QUESTION: usize = 20_000;
/// The gates encoded and steps taken for one process.
const EFFORT: usize = 400_000;

#[derive(Clone)]
struct Fact {
    holds: Bit,
    reads: Rc<Registers>,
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
        fact.into_iter().for_each(|fact| self.learn(fact));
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

    fn learn_values(&mut self, writes: &Writes, written: &Registers) {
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

    fn forget(&mut self, written: &Registers) {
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
                involved.extend(fact.reads.iter());
                claims.push(fact.holds);
            }
        }
        let (refuted, effort) = refute(&self.machine.logic, &claims);
        self.effort = self.effort.saturating_sub(effort);
        refuted
    }
}

#[derive(Default)]
struct Steps(Cell<usize>);

impl Callbacks for Steps {
    fn stop(&self) -> bool {
        self.0.set(self.0.get() + 1);
        self.0.get() > STEPS_PER_QUESTION
    }
}

/// Whether `claims` are shown never to hold together, and the effort that it took.
fn refute(logic: &Logic, claims: &[Bit]) -> (bool, usize) {
    let mut solver = Solver::new(SolverOpts::default(), Steps::default());
    let cone = logic.cone(claims);
    let variables: FxHashMap<_, _> = cone.iter().map(|&bit| (bit, solver.new_var_default())).collect();
    let literal = |bit: Bit| Lit::new(variables[&bit.plain()], !bit.is_negated());
    let mut add =
        |clause: &mut dyn Iterator<Item = Bit>| solver.add_clause_reuse(&mut clause.map(literal).collect());
    for &bit in &cone {
        match logic.node(bit) {
            Node::False => _ = add(&mut [Bit::TRUE].into_iter()),
            Node::Gate(function) => {
                for values in rows().take(1 << function.inputs().len()) {
                    let differ = function.inputs().iter().zip(values).map(|(input, value)| input.is(!value));
                    add(&mut differ.chain([bit.is(function.value(values))]));
                }
            }
            Node::Stored(..) | Node::Input(_) => {}
        }
    }
    claims.iter().for_each(|&claim| _ = add(&mut [claim].into_iter()));
    let refuted = solver.solve_limited(&[]) == lbool::FALSE;
    (refuted, cone.len() + solver.cb().0.get())
}
