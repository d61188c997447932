//! A twin with only some of its registers, as decision diagrams.
//!
//! **Idea.** This is Kurshan's localization ("Computer-aided verification of coordinating processes", 1994). The
//! [selected](super::selection) registers and choices are variables. A gate that reads none of them, or whose diagram
//! is too large, is *hidden*: it is a variable too, which may have any value in each step.
//!
//! **Soundness.** The twin is one way to give the hidden gates their values. So the abstraction reaches all that the
//! twin does, and what can be forced against all their values can be done in the twin.
//!
//! **Cost.** Each state has a set of its own, and an image is taken for each step whenever that set grows.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::machine::{Edge, Machine, Target};
use super::selection::Selection;
use crate::engines::check::condition::Condition;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::symbolic::bdd::{Bdd, Manager, Variable};
use crate::model::logic::{Bit, Gate, GateGraph};

/// The work of looking at a step, beside that on diagrams.
const WORK_PER_STEP: u64 = 20;

/// The diagrams get this share of the memory. Larger ones are slow, and mean that data has been kept which they
/// cannot hold.
const MEMORY_SHARE: usize = 16;

/// Runs `search` with a meter that allows `work` more, and the memory for an abstraction.
pub fn with_meter<T>(meter: &mut WorkMeter, work: u64, search: impl FnOnce(&mut WorkMeter) -> T) -> T {
    super::within(meter, work, |meter| {
        meter.budget.memory /= MEMORY_SHARE;
        search(meter)
    })
}

struct AbstractStep {
    guard: Bdd,
    /// The kept registers that change, each as the two variables for before and after, with its new value.
    updates: Vec<(Variable, Variable, Bdd)>,
    /// What relates the registers before to those after, and the cube of those that change; once it is needed.
    relation: Option<(Bdd, Bdd)>,
}

pub struct Abstraction<'m> {
    pub manager: Manager<'m>,
    /// For each state, a set that has all the values that the kept registers can have in it.
    pub reached: Vec<Bdd>,
    /// Whether a gate was hidden for its size.
    pub has_cuts: bool,
    steps: Vec<Vec<AbstractStep>>,
    /// The diagrams of the conditions that were asked for, by their plain bits.
    functions: FxHashMap<Bit, Bdd>,
    /// The kept register of each variable that is one.
    registers: FxHashMap<Variable, Bit>,
    /// The cubes of the kept choices and of the hidden gates.
    choices: Bdd,
    hidden: Bdd,
    /// For each variable, its function, but for the second of a pair that of the first.
    substitutes: Vec<Bdd>,
}

/// Makes the diagrams of gates.
struct Translator<'t, 'm> {
    manager: Manager<'m>,
    logic: &'t GateGraph,
    /// For each gate, whether it depends on a kept input.
    reads_kept: Vec<bool>,
    gate_size: usize,
    functions: FxHashMap<Bit, Bdd>,
    hidden: Vec<Variable>,
    has_cuts: bool,
}

impl Translator<'_, '_> {
    /// The diagram of `root`. New variables go below `near`.
    fn translate(&mut self, root: Bit, near: Option<Variable>) -> Bdd {
        let mut pending = vec![root.plain()];
        while let Some(&bit) = pending.last() {
            let gate = self.logic.gate(bit.node());
            let mut operands = gate.inputs().iter().map(|operand| operand.plain());
            if self.functions.contains_key(&bit) {
                pending.pop();
            } else if !self.reads_kept[bit.node()] || self.manager.is_spent() {
                self.hide(bit, near);
            } else if let Some(missing) = operands.find(|operand| !self.functions.contains_key(operand)) {
                pending.push(missing);
            } else {
                self.build(bit, gate, near);
            }
        }
        self.known(root)
    }

    fn known(&self, bit: Bit) -> Bdd {
        self.functions[&bit.plain()].is(!bit.is_negated())
    }

    fn hide(&mut self, bit: Bit, near: Option<Variable>) {
        let mut function = Bdd::FALSE;
        if !self.manager.is_spent() {
            let variable = self.manager.new_variable(near);
            self.hidden.push(variable);
            function = self.manager.function_of(variable);
        }
        self.functions.insert(bit, function);
    }

    fn build(&mut self, bit: Bit, gate: Gate, near: Option<Variable>) {
        let [condition, then, otherwise] = match gate {
            Gate::False | Gate::Input(_) => unreachable!("the constant and the kept inputs are known"),
            Gate::And([one, other]) => [one, other, Bit::FALSE].map(|bit| self.known(bit)),
            Gate::Xor([one, other]) => [one, !other, other].map(|bit| self.known(bit)),
            Gate::IfThenElse(operands) => operands.map(|bit| self.known(bit)),
            Gate::Majority(operands) => {
                let [first, second, third] = operands.map(|bit| self.known(bit));
                [first, self.manager.or(second, third), self.manager.and(second, third)]
            }
        };
        let function = self.manager.if_then_else(condition, then, otherwise);
        if self.manager.size(function, self.gate_size) > self.gate_size {
            self.has_cuts = true;
            self.hide(bit, near);
        } else {
            self.functions.insert(bit, function);
        }
    }
}

impl<'m> Abstraction<'m> {
    /// The abstraction with the sets that it reaches, and diagrams for `conditions`; nothing if the meter is spent.
    pub fn new(
        machine: &Machine,
        selection: &mut Selection,
        conditions: &[Bit],
        meter: &'m mut WorkMeter,
    ) -> Option<Self> {
        let order = selection.order(machine, meter);
        meter.spend(machine.logic.count() as u64);
        let mut manager = Manager::new(meter);
        let mut functions = FxHashMap::from_iter([(Bit::FALSE, Bdd::FALSE)]);
        let mut pairs = FxHashMap::default();
        let mut choices = Vec::new();
        let mut last = None;
        for &input in &order {
            let (before, after) = manager.new_pair(last);
            last = Some(after);
            functions.insert(input, manager.function_of(before));
            match machine.register_number(input) {
                Some(_) => _ = pairs.insert(input, (before, after)),
                None => choices.push(before),
            }
        }
        let mut translator = Translator {
            manager,
            logic: &machine.logic,
            reads_kept: dependents(&machine.logic, order.iter().copied()),
            gate_size: selection.gate_size,
            functions,
            hidden: Vec::new(),
            has_cuts: false,
        };
        let steps = abstract_steps(machine, &pairs, &mut translator);
        let functions =
            conditions.iter().map(|bit| (bit.plain(), translator.translate(bit.plain(), None))).collect();
        let Translator { mut manager, hidden, has_cuts, .. } = translator;

        let mut substitutes = vec![Bdd::FALSE; manager.variable_count()];
        let mut start = Bdd::TRUE;
        let start_point = machine.start();
        for input in order.iter().rev() {
            let Some(&(before, after)) = pairs.get(input) else { continue };
            let function = manager.function_of(before);
            substitutes[before.index()] = function;
            substitutes[after.index()] = function;
            start = manager.and(start, function.is(start_point.get(machine.register_number(*input)?)));
        }
        let mut this = Self {
            reached: vec![Bdd::FALSE; machine.states.len()],
            has_cuts,
            steps,
            functions,
            registers: pairs.iter().map(|(&register, &(before, _))| (before, register)).collect(),
            choices: manager.cube(choices),
            hidden: manager.cube(hidden),
            substitutes,
            manager,
        };
        this.reach_from(machine, start);
        (!this.manager.is_spent()).then_some(this)
    }

    fn reach_from(&mut self, machine: &Machine, start: Bdd) {
        self.reached[0] = start;
        let mut pending = BTreeSet::from([0]);
        // The states are swept in order, so that one sweep goes all the way round a loop.
        let mut next = 0;
        while let Some(&state) = pending.range(next..).next().or(pending.first())
            && self.manager.meter.spend(WORK_PER_STEP)
            && !self.manager.is_spent()
        {
            pending.remove(&state);
            next = state + 1;
            for (place, step) in machine.states[state].steps.iter().enumerate() {
                let image = self.image((state, place), self.reached[state]);
                let grown = self.manager.or(self.reached[step.to], image);
                if std::mem::replace(&mut self.reached[step.to], grown) != grown {
                    pending.insert(step.to);
                }
            }
            self.collect_garbage(std::iter::empty());
        }
    }

    /// Where a step may lead from `set`.
    fn image(&mut self, (state, place): Edge, set: Bdd) -> Bdd {
        let Self { manager, steps, choices, hidden, .. } = self;
        let AbstractStep { guard, updates, relation } = &mut steps[state][place];
        if manager.and(set, *guard) == Bdd::FALSE {
            return Bdd::FALSE;
        }
        let (relation, changed) = *relation.get_or_insert_with(|| {
            let mut relation = *guard;
            for &(_, after, value) in updates.iter() {
                let after = manager.function_of(after);
                let agrees = manager.equal(after, value);
                relation = manager.and(relation, agrees);
            }
            let relation = manager.exists(relation, *hidden);
            (manager.exists(relation, *choices), manager.cube(updates.iter().map(|it| it.0).collect()))
        });
        let image = manager.and_exists(set, relation, changed);
        manager.compose(image, &self.substitutes)
    }

    /// The diagram of one of the conditions.
    pub fn function(&self, bit: Bit) -> Bdd {
        bit.constant().map_or_else(|| self.functions[&bit.plain()].is(!bit.is_negated()), Bdd::from)
    }

    pub fn guard(&self, (state, place): Edge) -> Bdd {
        self.steps[state][place].guard
    }

    /// Where a target, whose bit is one of the conditions, may hold.
    pub fn reaching(&mut self, (state, condition): Target) -> Bdd {
        self.manager.and(self.reached[state], self.function(condition))
    }

    /// The registers, choices and hidden gates for which the updates of a step lead into `set`.
    pub fn leading_into(&mut self, (state, place): Edge, set: Bdd) -> Bdd {
        self.manager.meter.spend(WORK_PER_STEP);
        if set.is_constant() {
            return set;
        }
        let updates = &self.steps[state][place].updates;
        for &(before, _, value) in updates {
            self.substitutes[before.index()] = value;
        }
        let data = self.manager.compose(set, &self.substitutes);
        for &(before, after, _) in updates {
            self.substitutes[before.index()] = self.substitutes[after.index()];
        }
        data
    }

    /// The registers for which some choices make `data` true, whatever the hidden gates are.
    pub fn can_force(&mut self, data: Bdd) -> Bdd {
        let is_hostile = !Condition::HiddenIsHostile.is_dropped();
        let certain = self.manager.exists(data.is(!is_hostile), self.hidden).is(!is_hostile);
        self.manager.exists(certain, self.choices)
    }

    /// A set of values of the kept registers, as gates.
    pub fn gates_of(&mut self, set: Bdd, logic: &mut GateGraph) -> Bit {
        self.manager.gates_of(set, logic, &|variable| self.registers[&variable])
    }

    /// Collects garbage if that is due. The caller may hold nothing but `held`.
    pub fn collect_garbage(&mut self, held: impl Iterator<Item = Bdd>) {
        if !self.manager.should_collect() || self.manager.is_spent() {
            return;
        }
        let mut roots: Vec<_> = held.chain([self.choices, self.hidden]).collect();
        roots.extend(self.reached.iter().chain(&self.substitutes).chain(self.functions.values()));
        for step in self.steps.iter().flatten() {
            roots.push(step.guard);
            roots.extend(step.updates.iter().map(|&(.., value)| value));
            roots.extend(step.relation.into_iter().flat_map(<[_; 2]>::from));
        }
        self.manager.collect_garbage(&roots);
    }
}

/// For each gate, whether it depends on one of `inputs`.
fn dependents(logic: &GateGraph, inputs: impl Iterator<Item = Bit>) -> Vec<bool> {
    let mut depends = vec![false; logic.count()];
    for input in inputs {
        depends[input.node()] = true;
    }
    for gate in 0..logic.count() {
        depends[gate] |= logic.gate(gate).inputs().iter().any(|operand| depends[operand.node()]);
    }
    depends
}

/// The steps of each state, given the `pairs` of variables of the kept registers.
fn abstract_steps(
    machine: &Machine,
    pairs: &FxHashMap<Bit, (Variable, Variable)>,
    translator: &mut Translator,
) -> Vec<Vec<AbstractStep>> {
    let mut abstract_step = |step: &super::Step| {
        translator.manager.meter.spend(WORK_PER_STEP + step.updates.len() as u64);
        let guard = translator.translate(step.guard, None);
        let updates = step.updates.iter().filter_map(|&(register, value)| {
            let &(before, after) = pairs.get(&register)?;
            Some((before, after, translator.translate(value, Some(after))))
        });
        AbstractStep { guard, updates: updates.collect(), relation: None }
    };
    machine.states.iter().map(|state| state.steps.iter().map(&mut abstract_step).collect()).collect()
}
