//! What always holds at a cut: which bits of the data are constant, and which are equal or opposite.
//!
//! **Idea.** The first pair to arrive gives the most that can hold. Each later one splits the classes that it does not
//! keep, and a cut whose classes have changed is walked from again, with an unknown for each class. This is register
//! correspondence (van Eijk, "Sequential equivalence checking based on structural similarities", 2000), for each state
//! of control by itself. It uses no names.
//!
//! A gate that is still valid at a cut is a register too, and equals nothing in the program. But the step that led to
//! the cut says what function of the other registers it is. So a cut is known by that step, and keeps those functions.
//!
//! **Soundness.** In the end each walk from a cut, and from the start, arrives only at pairs that keep the classes.
//!
//! **Cost.** A cut is walked from at most once for each of its bits.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Doubt;
use super::pair::Pair;
use super::walk::Walk;
use crate::lang::program::eval::Bits;
use crate::model::logic::{Bit, Gate, Sweep};

pub struct Invariant {
    /// Its data means nothing.
    pair: Pair,
    /// For each slot, a bit whose node is the number of its class. That of the constants is 0.
    classes: Bits,
}

impl Invariant {
    /// About what it takes in memory.
    pub fn bytes(&self) -> usize {
        const FIXED: usize = 1024;
        FIXED + 3 * size_of_val(&self.classes[..])
    }
}

/// An unknown for each class, made when it is first needed.
struct Unknowns<'a> {
    classes: &'a [Bit],
    values: FxHashMap<usize, Bit>,
}

impl Walk<'_, '_, '_> {
    /// The data of a pair that has arrived, with so many registers.
    fn slot_values(&mut self, pair: &mut Pair, registers: usize) -> Bits {
        (0..registers).for_each(|number| _ = pair.circuit.register(self.clocked, &mut self.data, number));
        pair.circuit.registers.truncate(registers);
        pair.slots(self.machine).into_iter().map(|bit| *bit).collect()
    }

    /// All that holds of a pair; nothing if no data leads to it.
    pub fn invariant_of(&mut self, mut pair: Pair) -> Option<Invariant> {
        let values = self.slot_values(&mut pair, self.clocked.twin().registers.len());
        let sweep = Sweep::new(&self.data.gates, &pair.assumed, &values, self.subject.budget);
        let classes = values.iter().map(|&value| sweep.image(value)).collect();
        (!sweep.is_impossible()).then_some(Invariant { pair, classes })
    }

    /// Drops what does not hold of a further pair, and returns whether there was any such thing.
    pub fn weaken(&mut self, invariant: &mut Invariant, mut pair: Pair) -> bool {
        let values = self.slot_values(&mut pair, invariant.pair.circuit.registers.len());
        let mut sizes = FxHashMap::from_iter([(0, 1)]);
        invariant.classes.iter().for_each(|class| *sizes.entry(class.node()).or_default() += 1);
        let is_shared = |class: Bit| sizes[&class.node()] > 1;
        let shared = values.iter().zip(&invariant.classes).filter(|&(_, &class)| is_shared(class));
        let roots: Bits = shared.map(|(&value, _)| value).collect();
        let sweep = Sweep::new(&self.data.gates, &pair.assumed, &roots, self.subject.budget);
        if sweep.is_impossible() {
            return false;
        }
        let mut numbers = FxHashMap::from_iter([((0, Bit::FALSE), 0)]);
        for (class, value) in invariant.classes.iter_mut().zip(values) {
            let image = if is_shared(*class) {
                sweep.image(value).negated_if(class.is_negated())
            } else {
                Bit::FALSE
            };
            let next = numbers.len();
            *class = Bit::of_node(*numbers.entry((class.node(), image)).or_insert(next))
                .negated_if(class.is_negated());
        }
        numbers.len() > sizes.len()
    }

    /// A pair that stands for all that keep an invariant.
    pub fn generalise(&mut self, invariant: &Invariant) -> Result<Pair, Doubt> {
        let mut pair =
            Pair { assumed: Vec::new(), cuts: 0, lineage: 0, moment: None, ..invariant.pair.clone() };
        pair.circuit.is_start_forgotten = true;
        pair.ports.iter_mut().for_each(|port| port.compared = 0);
        let mut unknowns =
            Unknowns { classes: &invariant.classes, values: FxHashMap::from_iter([(0, Bit::FALSE)]) };
        self.recall_last_step(&mut pair, &mut unknowns)?;
        for (slot, bit) in pair.slots(self.machine).into_iter().enumerate() {
            *bit = self.unknown_of(&mut unknowns, slot);
        }
        // The newest values that wait for the program are those of the tokens that wait for the circuit.
        for (port, state) in self.clocked.ports.iter().zip(&pair.ports).filter(|(port, _)| port.is_input()) {
            for (value, token) in pair.program.given[port.link].iter_mut().rev().zip(state.queue.iter().rev())
            {
                *value = port.value_of_token(&mut self.data.gates, token);
            }
        }
        Ok(pair)
    }

    fn unknown_of(&mut self, unknowns: &mut Unknowns, slot: usize) -> Bit {
        let class = unknowns.classes[slot];
        unknowns
            .values
            .entry(class.node())
            .or_insert_with(|| self.data.unknown())
            .negated_if(class.is_negated())
    }

    /// Ties each register that the last step has set to the others, as far as their new values determine it. The
    /// step's guard is assumed in the same way.
    fn recall_last_step(&mut self, pair: &mut Pair, unknowns: &mut Unknowns) -> Result<(), Doubt> {
        let stage = self.stage(pair.last_step.0)?;
        let step = &stage.state.steps[pair.last_step.1];
        let changed: FxHashSet<_> = step.updates.iter().map(|&(register, _)| register).collect();
        let mut updates = step.updates.clone();
        updates.sort_unstable_by_key(|&(register, value)| (value.plain(), register));
        let mut known = FxHashMap::default();
        for (register, value) in updates {
            let slot = self.clocked.register_number(register).expect("an update is of a register");
            let class = unknowns.classes[slot];
            let Some(function) = self.recall(value, &changed, &mut known, unknowns) else {
                known.insert(
                    value.node(),
                    Some(self.unknown_of(unknowns, slot).negated_if(value.is_negated())),
                );
                continue;
            };
            unknowns.values.entry(class.node()).or_insert(function.negated_if(class.is_negated()));
            let unknown = self.unknown_of(unknowns, slot);
            pair.assume(!self.data.gates.xor(unknown, function));
        }
        pair.assume(self.recall(step.guard, &changed, &mut known, unknowns).unwrap_or(Bit::TRUE));
        Ok(())
    }

    /// The value that a bit of the twin had before the step, if what is `known` and the registers that have not
    /// `changed` determine it.
    fn recall(
        &mut self,
        bit: Bit,
        changed: &FxHashSet<Bit>,
        known: &mut FxHashMap<usize, Option<Bit>>,
        unknowns: &mut Unknowns,
    ) -> Option<Bit> {
        for part in self.clocked.twin().logic.cone_until(&[bit], |part| known.contains_key(&part.node())) {
            let gate = self.clocked.twin().logic.gate(part.node());
            let value = match gate {
                _ if known.contains_key(&part.node()) => continue,
                Gate::Input(_) => {
                    let slot = self.clocked.register_number(part).filter(|_| !changed.contains(&part));
                    slot.map(|slot| self.unknown_of(unknowns, slot))
                }
                _ if gate.inputs().iter().any(|input| known[&input.node()].is_none()) => None,
                _ => Some(self.data.gates.copy(gate, |node| known[&node].expect("it is known"))),
            };
            known.insert(part.node(), value);
        }
        known[&bit.node()].map(|value| value.negated_if(bit.is_negated()))
    }
}
