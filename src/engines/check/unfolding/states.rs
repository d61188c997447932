//! The stored states, in a form that makes equal control equal.
//!
//! A latch is *forgotten*, that is, given a variable of its own, wherever no gate is writing it or holds a value read from it.
//! Then each variable is named after the first node that shows it. Both only rename and add states, and the
//! twin's registers are given the true values, so nothing is lost.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::machine::{Forms, Machine, Marking};
use crate::engines::check::formula::Formula;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::engines::check::twin::{State, Step};
use crate::model::circuit::{Literal, NodeId};
use crate::model::logic::Bit;

/// The work of storing one node of a state.
const WORK_PER_NODE: u64 = 40;

/// About what a node of a stored state takes, and an event of its run.
const BYTES_PER_ENTRY: usize = 12;

/// Which latches may be forgotten.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Forgetting {
    All,
    /// Only those that depend on the data. The others may be part of the control.
    Data,
}

pub struct States {
    markings: IndexSet<Rc<[(NodeId, Forms)]>, FxBuildHasher>,
    forgetting: Forgetting,
    /// The nodes and events that the states and the twin hold.
    entries: usize,
}

impl States {
    /// Stores the start, and empties the twin.
    pub fn new(machine: &mut Machine, forgetting: Forgetting) -> Option<Self> {
        let mut states = Self { markings: IndexSet::default(), forgetting, entries: 0 };
        let start = machine.model.circuit.nodes().zip(machine.model.start);
        let start: Marking = start.map(|(node, &level)| (node, Bdd::from(level).into())).collect();
        machine.begin(&start);
        let step = states.step_to(machine, Bdd::TRUE, None, &[])?;
        let twin = &mut machine.functions.twin;
        let high = step.updates.iter().filter(|&&(_, value)| value == Bit::TRUE);
        twin.start = high.map(|&(register, _)| register).collect();
        twin.states.clear();
        Some(states)
    }

    pub fn count(&self) -> usize {
        self.markings.len()
    }

    pub fn marking(&self, state: usize) -> Rc<[(NodeId, Forms)]> {
        self.markings[state].clone()
    }

    /// The twin's state for the run that the machine has just made, with no steps yet.
    pub fn describe_run(&mut self, machine: &mut Machine) -> State {
        let marking = machine.marking();
        let functions = &mut machine.functions;
        let run =
            machine.events.iter().map(|event| (event.firing, functions.bit(event.occurs.seen))).collect();
        let levels = marking.iter().map(|&(node, level)| (node, functions.bit(level.seen))).collect();
        self.entries += marking.len() + machine.events.len();
        State { run, levels, steps: Vec::new() }
    }

    /// Stores the machine's state, [restricted](restrict) to `guard`, and returns the step that has led there by `part` of the
    /// run and the firings `last`. The machine's levels are used up. There is nothing if memory has run out.
    pub fn step_to(
        &mut self,
        machine: &mut Machine,
        guard: Bdd,
        part: Option<Vec<u32>>,
        last: &[Literal],
    ) -> Option<Step> {
        self.forget(machine);
        let updates = rename(machine)?;
        let marking = machine.marking();
        self.entries += updates.len() + part.as_ref().map_or(0, |part| part.len() / 2);
        let size = marking.len();
        let (to, is_new) = self.markings.insert_full(marking.into());
        self.entries += if is_new { size } else { 0 };
        let meter = &mut machine.functions.bdd.meter;
        meter.spend(WORK_PER_NODE * size as u64);
        let fits = self.entries * BYTES_PER_ENTRY < meter.budget.memory / 2;
        let guard = machine.functions.bit(guard);
        let last = last.iter().map(|&firing| (firing, Bit::TRUE)).collect();
        (fits && !machine.functions.is_spent()).then_some(Step { guard, part, last, updates, to })
    }

    fn forget(&self, machine: &mut Machine) {
        for (node, level) in machine.marking() {
            if let Some([first, second]) = machine.latches.of(node)
                && first == node
                && machine.levels[second.index()] == level.map(|f| !f)
                && (self.forgetting == Forgetting::All || !level.own.is_constant())
                && !is_relied_on(machine, [first, second])
            {
                let variable = machine.functions.abbreviate(level.own);
                set_latch(machine, [first, second], variable.into());
                if [first, second].map(|node| machine.enabled_either_way(node)) != [[Bdd::FALSE; 2]; 2] {
                    set_latch(machine, [first, second], level);
                }
            }
        }
    }
}

/// Whether some gate is at a level that a term with `latch` in it may be giving it.
fn is_relied_on(machine: &Machine, latch: [NodeId; 2]) -> bool {
    let readers = latch.iter().flat_map(|node| &machine.model.readers[node.index()]);
    let firings =
        readers.filter(|reader| !latch.contains(reader)).flat_map(|reader| [reader.low(), reader.high()]);
    let mut made = firings.filter(|&firing| machine.is_due(firing) != Bdd::TRUE);
    made.any(|firing| has_open_term(machine, machine.model.guard(firing), latch))
}

/// Whether `formula` has a term that reads `latch`, and whose other literals may hold.
fn has_open_term(machine: &Machine, formula: Formula, latch: [NodeId; 2]) -> bool {
    let is_latch = |literal: &Literal| latch.contains(&literal.node());
    let may_hold = |literal: Literal| {
        is_latch(&literal) || machine.levels[literal.node().index()].seen.is(literal.level()) != Bdd::FALSE
    };
    let holds_anyway = |literal: &Literal| {
        !is_latch(literal) && machine.levels[literal.node().index()].seen.is(literal.level()) == Bdd::TRUE
    };
    let is_open =
        if formula.and { formula.holds(&may_hold) } else { !formula.literals.iter().any(holds_anyway) };
    is_open
        && (formula.literals.iter().any(is_latch)
            || formula.children().any(|child| has_open_term(machine, child, latch)))
}

fn set_latch(machine: &mut Machine, [first, second]: [NodeId; 2], level: Forms) {
    machine.set(first, level);
    machine.set(second, level.map(|f| !f));
}

/// Leaves the states that the machine has for `data`, and returns whether there are any.
///
/// That may settle one form of a rail that has been cut, which tells of the other form and its variables in turn.
pub fn restrict(machine: &mut Machine, mut data: Bdd) -> bool {
    let mut nodes: Vec<_> = machine.marking().into_iter().map(|(node, _)| node).collect();
    while !data.is_constant() && !machine.functions.is_spent() {
        let support = machine.functions.support(data);
        for &number in &support {
            nodes.extend(machine.latches.of(NodeId(number)).into_iter().flatten());
        }
        let mut settled = Bdd::TRUE;
        for &node in &nodes {
            let functions = &mut machine.functions;
            let level = machine.levels[node.index()]
                .map(|f| if functions.reads_any(f, &support) { functions.bdd.constrain(f, data) } else { f });
            machine.set(node, level);
            if level.own != level.seen && (level.own.is_constant() || level.seen.is_constant()) {
                let agree = machine.functions.bdd.equal(level.own, level.seen);
                if level.own.is_constant() || machine.functions.is_cube(agree) {
                    settled = machine.functions.bdd.and(settled, agree);
                }
            }
        }
        data = settled;
    }
    data != Bdd::FALSE
}

/// Gives each variable the number of a register. Returns those that change, with their new values.
fn rename(machine: &mut Machine) -> Option<Vec<(Bit, Bit)>> {
    let marking = machine.marking();
    let nodes = machine.model.node_count() as u32;
    let mut names = FxHashMap::default();
    let mut updates = Vec::new();
    // Returns whether the register was needed. The variable is `level` where the register is high.
    let mut assign = |machine: &mut Machine, variable: u32, level: bool, register: u32| {
        let node = NodeId(variable);
        let stays =
            machine.latches.of(node).is_some_and(|[first, _]| first == node) && machine.is_at_base(node);
        if stays || names.contains_key(&variable) {
            return false;
        }
        let functions = &mut machine.functions;
        names.insert(variable, functions.variable(register).is(level));
        updates.push((functions.meaning(register), functions.meaning(variable).is(level)));
        true
    };
    for &(node, level) in &marking {
        if let Some((variable, level)) = machine.functions.as_literal(level.seen) {
            assign(machine, variable, level, node.0);
        }
    }
    let mut spare = nodes;
    for f in marking.iter().flat_map(|(_, level)| [level.own, level.seen]) {
        for variable in machine.functions.support(f) {
            if spare == 2 * nodes {
                return None;
            }
            spare += u32::from(assign(machine, variable, true, spare));
        }
    }
    let mut done = FxHashMap::default();
    for (node, level) in marking {
        let level = level.map(|f| machine.functions.substitute(f, &names, &mut done));
        machine.set(node, level);
    }
    updates.retain(|(register, value)| register != value);
    Some(updates)
}
