//! Assignments and receives, down to writes of whole registers.

use super::expression::known_index;
use super::layout::Layout;
use super::word::{Word, index_width};
use super::{Checks, Lowering};
use crate::lang::program::{ChannelId, Expr, Target, rival_targets};
use crate::model::source::Diagnostic;
use crate::synth::compile::bit::Bit;
use crate::synth::compile::flow::{Flow, Kind, Writes};
use crate::synth::compile::logic::RegisterId;
use crate::synth::compile::machine::{Machine, Slot, Source};
use crate::synth::compile::set::Set;

/// A value, and the place that it goes to.
struct Store {
    layout: Layout,
    element: Vec<Bit>,
    /// The index of the one bit that is written.
    bit: Option<Vec<Bit>>,
    value: Vec<Bit>,
}

impl Store {
    fn operands(&mut self) -> impl Iterator<Item = &mut Vec<Bit>> {
        [&mut self.element, &mut self.value].into_iter().chain(&mut self.bit)
    }

    fn known_register(&self) -> Option<RegisterId> {
        let mut elements = self.layout.elements();
        elements.nth(known_index(&unsigned(&self.element), elements.len())?)
    }

    /// `writes`, and this store to the element that starts at the register `element`.
    fn add_to(&self, mut writes: Writes, element: RegisterId, machine: &mut Machine) -> Writes {
        for (piece, register) in self.layout.pieces(element).enumerate() {
            let width = machine.registers[register].width;
            let places = piece * width..(piece + 1) * width;
            let Some(index) = &self.bit else {
                writes.insert(register, self.value[places].into());
                continue;
            };
            for (place, bit) in places.zip(writes.entry(register).or_insert_with(|| machine.bits(register))) {
                let is_target = machine.logic.equal(&unsigned(index), &Word::constant(&place.into()));
                *bit = machine.logic.choose(is_target, self.value[0], *bit);
            }
        }
        writes
    }
}

fn unsigned(bits: &[Bit]) -> Word {
    Word::new(bits.into(), false)
}

impl Lowering<'_> {
    pub fn assignment(&mut self, pairs: &[(Target, Expr)]) -> Result<Flow, Diagnostic> {
        let mut stores: Vec<Store> = Vec::new();
        for ((target, value), rivals) in pairs.iter().zip(rival_targets(pairs)) {
            let value = self.value(value)?;
            let store = self.store(target, &value)?;
            for rival in rivals {
                let overlap = self.overlap(&stores[rival], &store);
                self.demand(!overlap, "two targets of this assignment are the same", target.span);
            }
            stores.push(store);
        }
        let (checks, stored) = self.stores(stores);
        Ok(self.checked(checks, stored))
    }

    pub fn receive(&mut self, channel: ChannelId, target: Option<&Target>) -> Result<Flow, Diagnostic> {
        let width = self.program.channels[channel].width as usize;
        let Some(target) = target else { return Ok(self.flow(Kind::Receive(channel, None))) };
        let received = self.machine.temporary(self.thread, Slot::Received, width);
        let value = unsigned(&self.machine.bits(received));
        let store = self.store(target, &value)?;
        let is_plain = store.bit.is_none()
            && store.layout.is_whole()
            && self.demands.is_empty()
            && self.loads.is_empty();
        if let Some(register) = store.known_register().filter(|_| is_plain) {
            return Ok(self.flow(Kind::Receive(channel, Some(register))));
        }
        let receive = self.flow(Kind::Receive(channel, Some(received)));
        let (mut checks, stored) = self.stores(vec![store]);
        // The indices are those of the moment when the sender waits: once it is let go, it may change the inputs.
        let mut steps = Vec::new();
        if !checks.samples.is_empty() {
            let waits = self.input(Source::Probe(channel)).literal().into();
            let samples = Kind::Parallel(std::mem::take(&mut checks.samples));
            steps.extend([Kind::Wait(waits), samples].map(|kind| self.flow(kind)));
        }
        steps.extend([receive, self.checked(checks, stored)]);
        Ok(self.sequence(steps))
    }

    fn store(&mut self, target: &Target, value: &Word) -> Result<Store, Diagnostic> {
        let variable = &self.program.variables[target.variable];
        let elements = variable.elements();
        let width = variable.ty.width() as usize;
        let layout = self.layouts[target.variable].expect("a variable that is written has registers");
        let mut index = |expr: &Option<Expr>, end, message| {
            expr.as_ref().map(|expr| Ok(self.index(expr, end, message)?.low(index_width(end)))).transpose()
        };
        let element = index(&target.element, elements, "an index is out of range")?.unwrap_or_default();
        let bit: Result<_, Diagnostic> = index(&target.bit, width, "a bit index is out of range");
        let value = value.low(if target.bit.is_some() { 1 } else { width });
        Ok(Store { layout, element, bit: bit?, value })
    }

    fn overlap(&mut self, one: &Store, other: &Store) -> Bit {
        let logic = &mut self.machine.logic;
        let same_element = logic.equal(&unsigned(&one.element), &unsigned(&other.element));
        let bits = one.bit.as_ref().zip(other.bit.as_ref());
        let same_bit = bits.map_or(Bit::TRUE, |(one, other)| logic.equal(&unsigned(one), &unsigned(other)));
        logic.and(same_element, same_bit)
    }

    /// One step writes the registers that are known, and saves the operands of the other stores.
    /// Each of those then decodes its index.
    fn stores(&mut self, mut stores: Vec<Store>) -> (Checks, Flow) {
        let mut bits: Vec<_> =
            stores.iter_mut().flat_map(Store::operands).flat_map(|bits| bits.clone()).collect();
        let checks = self.checks(&mut bits);
        for (place, bit) in stores.iter_mut().flat_map(Store::operands).flatten().zip(bits) {
            *place = bit;
        }

        let mut writes = Writes::new();
        let mut indexed = Vec::new();
        for store in stores {
            match store.known_register() {
                Some(register) => writes = store.add_to(writes, register, &mut self.machine),
                None => indexed.push(store),
            }
        }
        let arrays = indexed.iter().flat_map(|store| store.layout.registers());
        let changed: Set = writes.keys().copied().chain(arrays).collect();
        for (number, bits) in indexed.iter_mut().flat_map(Store::operands).enumerate() {
            let logic = &self.machine.logic;
            if bits.iter().any(|&bit| logic.is_gate(bit)) || !logic.reads(bits).is_disjoint(&changed) {
                self.save(bits, Slot::Operand(number), &mut writes);
            }
        }
        let mut steps = vec![self.flow(Kind::Assign(writes))];
        for store in &indexed {
            let write = |machine: &mut Machine, element| store.add_to(Writes::new(), element, machine);
            steps.push(self.decode(store.layout.elements(), &store.element, &write));
        }
        (checks, self.sequence(steps))
    }
}
