//! Choosing the registers and choices that an [abstraction](super::abstraction) keeps. This bears only on what can be
//! shown, and on speed.
//!
//! At first none is kept. When that fails, the conditions that stood in the way are looked at. Each would bring in
//! its inputs, those of their updates, and so on, as far as these functions are *narrow*. The conditions that bring in
//! the fewest go first. So a loop's counter or an opcode is kept long before the data that it steers.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::machine::Machine;
use crate::engines::check::meter::WorkMeter;
use crate::model::logic::{Bit, Gate};

type Inputs = IndexSet<Bit, FxBuildHasher>;

/// The attempts to keep more, in order: how many inputs a narrow function has, and whether all guards are looked at.
const ATTEMPTS: [(usize, bool); 6] =
    [(12, false), (40, false), (12, true), (40, true), (usize::MAX, false), (usize::MAX, true)];

/// A function with this many inputs at most copies them, so they are neighbours in the order.
const COPY_WIDTH: usize = 2;

/// A wide conjunction is taken apart to this depth, to find narrow operands.
const SPLIT_DEPTH: usize = 3;

/// The nodes that a gate's diagram may have at first, and the factor by which that grows.
const FIRST_GATE_SIZE: usize = 400;
const GATE_SIZE_GROWTH: usize = 16;

const WORK_PER_GATE: u64 = 8;

pub struct Selection {
    pub kept: Inputs,
    /// A gate whose diagram has more nodes than this is cut.
    pub gate_size: usize,
    /// For each register, the values that steps give it.
    updates: FxHashMap<Bit, Inputs>,
    /// The inputs of each gate that has been asked for, with the width; nothing if there are more.
    supports: FxHashMap<(Bit, usize), Option<Vec<Bit>>>,
}

impl Selection {
    pub fn new(machine: &Machine) -> Self {
        let mut updates = FxHashMap::<_, Inputs>::default();
        for step in machine.states.iter().flat_map(|state| &state.steps) {
            for &(register, value) in &step.updates {
                updates.entry(register).or_default().insert(value.plain());
            }
        }
        Self { kept: Inputs::default(), gate_size: FIRST_GATE_SIZE, updates, supports: FxHashMap::default() }
    }

    /// Goes back to keeping nothing.
    pub fn restart(&mut self) {
        self.kept.clear();
        self.gate_size = FIRST_GATE_SIZE;
    }

    /// Keeps more, of `obstacles` if it can. Returns false if there is nothing left to gain.
    pub fn refine(
        &mut self,
        machine: &Machine,
        obstacles: &[Bit],
        has_cuts: bool,
        meter: &mut WorkMeter,
    ) -> bool {
        let guards = machine.states.iter().flat_map(|state| &state.steps).map(|step| step.guard);
        let all: Vec<_> = obstacles.iter().copied().chain(guards).collect();
        for (width, takes_all) in ATTEMPTS {
            if self.grow(machine, if takes_all { &all } else { obstacles }, width, meter) {
                return true;
            }
        }
        if has_cuts && !meter.is_spent() {
            self.gate_size = self.gate_size.saturating_mul(GATE_SIZE_GROWTH);
        }
        has_cuts
    }

    /// Takes the cheapest of `conditions`, and more while they are hardly dearer. Returns whether there was one.
    fn grow(&mut self, machine: &Machine, conditions: &[Bit], width: usize, meter: &mut WorkMeter) -> bool {
        let mut seeds = IndexSet::<_, FxBuildHasher>::default();
        let mut pending: Vec<_> = conditions.iter().rev().map(|bit| (bit.plain(), 0)).collect();
        while let Some((bit, depth)) = pending.pop() {
            if let Some(inputs) = self.support(machine, bit, width, meter) {
                seeds.insert(inputs);
            } else if let Gate::And(operands) = machine.logic.gate(bit.node())
                && depth < SPLIT_DEPTH
            {
                pending.extend(operands.map(|operand| (operand.plain(), depth + 1)));
            }
        }
        let mut offers: Vec<_> =
            seeds.into_iter().map(|seed| self.closure(machine, seed, width, meter)).collect();
        offers.retain(|offer| !offer.is_empty());
        offers.sort_by_key(Vec::len);
        let Some(cheapest) = offers.first().map(Vec::len).filter(|_| !meter.is_spent()) else { return false };
        self.kept.extend(offers.into_iter().take_while(|offer| offer.len() <= 2 * cheapest).flatten());
        true
    }

    /// What `seed` depends on through narrow updates and is not kept yet, depth first.
    fn closure(
        &mut self,
        machine: &Machine,
        seed: Vec<Bit>,
        width: usize,
        meter: &mut WorkMeter,
    ) -> Vec<Bit> {
        let mut found = Inputs::default();
        let mut pending: Vec<_> = seed.into_iter().rev().collect();
        while let Some(input) = pending.pop()
            && meter.spend(WORK_PER_GATE)
        {
            if found.insert(input) {
                pending.extend(self.sources(machine, input, width, meter).into_iter().rev());
            }
        }
        found.into_iter().filter(|input| !self.kept.contains(input)).collect()
    }

    /// The inputs of the narrow updates of `register`.
    fn sources(&mut self, machine: &Machine, register: Bit, width: usize, meter: &mut WorkMeter) -> Vec<Bit> {
        let values: Vec<_> = self.updates.get(&register).into_iter().flatten().copied().collect();
        values.into_iter().filter_map(|value| self.support(machine, value, width, meter)).flatten().collect()
    }

    /// The inputs of a plain `bit`, depth first; nothing if there are more than `width`.
    fn support(
        &mut self,
        machine: &Machine,
        bit: Bit,
        width: usize,
        meter: &mut WorkMeter,
    ) -> Option<Vec<Bit>> {
        meter.spend(WORK_PER_GATE);
        let find = || {
            let mut seen = FxHashSet::default();
            let mut inputs = Vec::new();
            let mut pending = vec![bit];
            while let Some(bit) = pending.pop()
                && inputs.len() <= width
            {
                if seen.insert(bit) {
                    let gate = machine.logic.gate(bit.node());
                    inputs.extend(matches!(gate, Gate::Input(_)).then_some(bit));
                    pending.extend(gate.inputs().iter().rev().map(|operand| operand.plain()));
                }
            }
            meter.spend(WORK_PER_GATE * seen.len() as u64);
            (inputs.len() <= width).then_some(inputs)
        };
        self.supports.entry((bit, width)).or_insert_with(find).clone()
    }

    /// The kept inputs in an order for their variables, with each beside its copies.
    pub fn order(&mut self, machine: &Machine, meter: &mut WorkMeter) -> Inputs {
        let mut copies = FxHashMap::<_, Vec<_>>::default();
        for register in self.kept.clone() {
            for source in self.sources(machine, register, COPY_WIDTH, meter) {
                copies.entry(register).or_default().push(source);
                copies.entry(source).or_default().push(register);
            }
        }
        let mut order = Inputs::default();
        let mut pending: Vec<_> = self.kept.iter().rev().copied().collect();
        while let Some(input) = pending.pop() {
            if self.kept.contains(&input) && order.insert(input) {
                pending.extend(copies.get(&input).into_iter().flatten().rev());
            }
        }
        order
    }
}
