//! Reaching the element that a computed index names.
//!
//! In a tree of multiplexers, every one switches on every read. A decoder, which is a tree of if-then-else on
//! the bits of the index, activates one element only, so its transitions are logarithmic in the length. But
//! it takes a step of its own, and a register for the value.

use std::ops::Range;

use super::FlowBuilder;
use crate::model::logic::Bit;
use crate::synth::compile::datapath::{Datapath, TemporaryRole};
use crate::synth::compile::flow::{Flow, FlowKind, Writes};
use crate::synth::compile::logic::RegisterId;

/// Arrays of this length and more are read through a decoder.
pub const SHORTEST_DECODED: usize = 8;

/// A copy of an element, which a statement makes in its prelude.
pub struct Load {
    registers: Range<RegisterId>,
    index: Vec<Bit>,
    pub flow: Flow,
}

impl FlowBuilder<'_> {
    /// The bits of the one of `registers` at `index`, which must read no input. Equal loads of a statement
    /// are one.
    pub fn load(&mut self, registers: Range<RegisterId>, index: Vec<Bit>) -> Vec<Bit> {
        let known = self.loads.iter().position(|load| load.registers == registers && load.index == index);
        let number = known.unwrap_or(self.loads.len());
        let width = self.datapath.registers[registers.start].width;
        let loaded = self.datapath.temporary(self.thread, TemporaryRole::Loaded(number), width);
        if known.is_none() {
            let mut saved = Writes::new();
            let mut stored = index.clone();
            if index.iter().any(|&bit| self.datapath.logic.is_gate(bit)) {
                self.save(&mut stored, TemporaryRole::Operand(0), &mut saved);
            }
            let copy = |datapath: &mut Datapath, element| Writes::from([(loaded, datapath.bits(element))]);
            let steps = [self.flow(FlowKind::Assign(saved)), self.decode(registers.clone(), &stored, &copy)];
            self.loads.push(Load { registers, index, flow: self.sequence(steps) });
        }
        self.datapath.bits(loaded)
    }

    /// Adds a write of `bits` to a temporary, whose bits then replace them.
    pub fn save(&mut self, bits: &mut Vec<Bit>, slot: TemporaryRole, writes: &mut Writes) {
        let temporary = self.datapath.temporary(self.thread, slot, bits.len());
        writes.insert(temporary, std::mem::replace(bits, self.datapath.bits(temporary)));
    }

    /// Makes the writes that `access` gives for the one of `registers` at `index`. An index that is out of
    /// range stands for some other.
    pub fn decode(
        &mut self,
        registers: Range<RegisterId>,
        index: &[Bit],
        access: &impl Fn(&mut Datapath, RegisterId) -> Writes,
    ) -> Flow {
        let Some((&highest, lower)) = index.split_last() else {
            let writes = access(&mut self.datapath, registers.start);
            return self.flow(FlowKind::Assign(writes));
        };
        let middle = registers.start + (1 << lower.len());
        if middle >= registers.end {
            return self.decode(registers, lower, access);
        }
        let high = self.decode(middle..registers.end, lower, access);
        let low = self.decode(registers.start..middle, lower, access);
        self.flow(FlowKind::branch(highest, high, low))
    }
}
