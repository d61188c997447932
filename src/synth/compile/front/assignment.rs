//! Assignments and receives, down to writes of whole registers.

use super::FlowBuilder;
use super::layout::Layout;
use super::prelude::Prelude;
use super::word::{Word, index_width};
use crate::lang::program::{ChannelId, Expr, Target, rival_targets};
use crate::model::logic::Bit;
use crate::model::source::Diagnostic;
use crate::synth::compile::datapath::{Datapath, InputSource, TemporaryRole};
use crate::synth::compile::flow::{Flow, FlowKind, Writes};
use crate::synth::compile::logic::RegisterId;
use crate::synth::compile::set::SparseBitSet;

/// A value, and the place that it goes to.
struct Store {
    layout: Layout,
    /// The index of the element; no bits for a variable that is no array.
    element: Vec<Bit>,
    /// The lowest bit, where only some are written.
    bit: Option<Vec<Bit>>,
    /// The values that that can have.
    places: Vec<usize>,
    value: Vec<Bit>,
}

impl Store {
    /// All that it reads: the value and the indices.
    fn operands(&mut self) -> impl Iterator<Item = &mut Vec<Bit>> {
        [&mut self.element, &mut self.value].into_iter().chain(&mut self.bit)
    }

    /// The first register of its element, if the index is a constant.
    fn known_register(&self) -> Option<RegisterId> {
        let elements = self.layout.elements();
        let index = Word::unsigned(&self.element).known_index(elements.len())?;
        Some(elements.start + index)
    }

    /// Adds this store to `writes`, for the element that starts at the register `element`.
    fn add_to(&self, writes: &mut Writes, element: RegisterId, datapath: &mut Datapath) {
        for (register, held) in self.layout.spans(element, datapath) {
            let Some(index) = &self.bit else {
                writes.insert(register, self.value[held].into());
                continue;
            };
            for &place in &self.places {
                let common = held.start.max(place)..held.end.min(place + self.value.len());
                if common.is_empty() {
                    continue;
                }
                // The other bits keep their values, or those that the same assignment has given them.
                let bits = writes.entry(register).or_insert_with(|| datapath.bits(register));
                let is_target = datapath.logic.equal(&Word::unsigned(index), &Word::constant(&place.into()));
                for at in common {
                    let bit = &mut bits[at - held.start];
                    *bit = datapath.logic.choose(is_target, self.value[at - place], *bit);
                }
            }
        }
    }

    /// The register that it writes, if that is known, is the only one, and is written whole.
    fn only_register(&self, datapath: &Datapath) -> Option<RegisterId> {
        let low = match &self.bit {
            Some(bit) => Word::unsigned(bit).known_index(1 << bit.len())?,
            None => 0,
        };
        let mut spans = self.layout.spans(self.known_register()?, datapath).into_iter();
        spans.find(|(_, held)| *held == (low..low + self.value.len())).map(|(register, _)| register)
    }
}

impl FlowBuilder<'_> {
    pub fn assignment(&mut self, pairs: &[(Target, Expr)]) -> Result<Flow, Diagnostic> {
        let mut stores: Vec<Store> = Vec::new();
        for ((target, value), rivals) in pairs.iter().zip(rival_targets(pairs)) {
            let value = self.value(value)?;
            let store = self.store(target, &value)?;
            for rival in rivals {
                let overlap = self.overlap(&stores[rival], &store);
                self.require(!overlap, "two targets of this assignment are the same", target.span);
            }
            stores.push(store);
        }
        let (prelude, stored) = self.write_all(stores);
        Ok(self.after_prelude(prelude, stored))
    }

    pub fn receive(&mut self, channel: ChannelId, target: Option<&Target>) -> Result<Flow, Diagnostic> {
        let encoding = self.program.channels[channel].encoding;
        let width = (encoding.digit_width() * encoding.digits()) as usize;
        let Some(target) = target else { return Ok(self.sited(FlowKind::Receive(channel, None))) };
        let received = self.datapath.temporary(self.thread, TemporaryRole::Received, width);
        let digits = self.datapath.bits(received);
        let value = self.value_of_digits(&digits, encoding, target.span)?;
        let store = self.store(target, &value)?;
        // A whole, known register can take the value straight from the channel.
        let is_plain = encoding.is_sliced() && self.preconditions.is_empty() && self.loads.is_empty();
        if is_plain && let Some(register) = store.only_register(&self.datapath) {
            self.peeks.clear();
            return Ok(self.sited(FlowKind::Receive(channel, Some(register))));
        }
        let receive = self.sited(FlowKind::Receive(channel, Some(received)));
        let (mut prelude, stored) = self.write_all(vec![store]);
        // Inputs in the indices are sampled while the sender waits, as it may change them once it is
        // acknowledged.
        let mut steps = Vec::new();
        if !prelude.samples.is_empty() {
            let sender_waits = self.input(InputSource::Probe(channel));
            steps.push(self.sited(FlowKind::Wait(sender_waits.literal().into())));
        }
        if !prelude.samples.is_empty() || !prelude.peeks.is_empty() {
            steps.push(self.take_reads(&mut prelude));
        }
        steps.extend([receive, self.after_prelude(prelude, stored)]);
        Ok(self.sequence(steps))
    }

    /// Evaluates the indices of `target`, and wraps `value` to it.
    fn store(&mut self, target: &Target, value: &Word) -> Result<Store, Diagnostic> {
        let variable = &self.program.variables[target.variable];
        let elements = variable.elements();
        let places = target.places.iter().map(|&place| place as usize).collect();
        let layout = self.layouts[target.variable].expect("a variable that is written has registers");
        let mut store = Store {
            layout,
            element: Vec::new(),
            bit: None,
            places,
            value: value.low(target.ty.width() as usize),
        };
        if let Some(index) = &target.element {
            store.element =
                self.index(index, elements, "an index is out of range")?.low(index_width(elements));
        }
        if let Some(index) = &target.bit {
            let end = target.end_of_places(variable.ty);
            store.bit = Some(self.index(index, end, "a bit index is out of range")?.low(index_width(end)));
        }
        Ok(store)
    }

    /// Whether two stores to one variable write a common bit.
    fn overlap(&mut self, one: &Store, other: &Store) -> Bit {
        let logic = &mut self.datapath.logic;
        let same_element = logic.equal(&Word::unsigned(&one.element), &Word::unsigned(&other.element));
        let same_bit = match (&one.bit, &other.bit) {
            (Some(first), Some(second)) if one.value.len() == 1 && other.value.len() == 1 => {
                logic.equal(&Word::unsigned(first), &Word::unsigned(second))
            }
            (Some(first), Some(second)) => {
                let mut apart = Vec::new();
                for &place in &one.places {
                    let meets =
                        |&&at: &&usize| at < place + one.value.len() && place < at + other.value.len();
                    for &at in other.places.iter().filter(meets) {
                        let is_first = logic.equal(&Word::unsigned(first), &Word::constant(&place.into()));
                        let is_second = logic.equal(&Word::unsigned(second), &Word::constant(&at.into()));
                        apart.push(!logic.and(is_first, is_second));
                    }
                }
                !logic.all(&apart)
            }
            _ => Bit::TRUE,
        };
        logic.and(same_element, same_bit)
    }

    /// Makes all the stores as if at once. One step writes the registers that are known, and saves the
    /// operands of the other stores. Each of those then decodes its index in a step of its own.
    fn write_all(&mut self, mut stores: Vec<Store>) -> (Prelude, Flow) {
        let mut bits: Vec<_> =
            stores.iter_mut().flat_map(Store::operands).flat_map(|bits| bits.clone()).collect();
        let prelude = self.take_prelude(&mut bits);
        for (place, bit) in stores.iter_mut().flat_map(Store::operands).flatten().zip(bits) {
            *place = bit;
        }

        let mut writes = Writes::new();
        let mut indexed = Vec::new();
        for store in stores {
            match store.known_register() {
                Some(register) => store.add_to(&mut writes, register, &mut self.datapath),
                None => indexed.push(store),
            }
        }
        let arrays = indexed.iter().flat_map(|store| store.layout.registers());
        let changed: SparseBitSet = writes.keys().copied().chain(arrays).collect();
        for (number, bits) in indexed.iter_mut().flat_map(Store::operands).enumerate() {
            // A decoder reads only stored bits, and only those that this assignment leaves as they are.
            let logic = &self.datapath.logic;
            if bits.iter().any(|&bit| logic.is_gate(bit)) || !logic.reads(bits).is_disjoint(&changed) {
                self.save(bits, TemporaryRole::Operand(number), &mut writes);
            }
        }
        let mut steps = vec![self.flow(FlowKind::Assign(writes))];
        for store in &indexed {
            let write = |datapath: &mut Datapath, element| {
                let mut writes = Writes::new();
                store.add_to(&mut writes, element, datapath);
                writes
            };
            steps.push(self.decode(store.layout.elements(), &store.element, &write));
        }
        (prelude, self.sequence(steps))
    }
}
