//! The statements that move data. Each takes a `go` and returns its `done`.

use super::ProcessWiring;
use super::block::Block;
use super::digit::{any_rail, encode};
use super::driver::Driver;
use super::network::Enable;
use super::register::{DualRail, SHARED_LEVEL};
use crate::lang::program::ChannelId;
use crate::model::circuit::Literal;
use crate::model::logic::Bit;
use crate::synth::compile::flow::{Writes, written_bits};
use crate::synth::compile::logic::{InputId, RegisterId};

impl ProcessWiring<'_, '_> {
    /// Computes all the values in one block, and stores them.
    pub fn assign(&mut self, writes: &Writes, go: Literal) -> Literal {
        let values = written_bits(writes);
        debug_assert!(
            self.datapath.logic.reads(&values).is_disjoint(&writes.keys().copied().collect()),
            "a register is stable while it is read, so no assignment writes one that it reads"
        );
        let mut block = Block::new(go, &values, &self.operands, self.gates);
        let mut stored = std::mem::take(&mut block.unacknowledged);
        for (&register, bits) in writes {
            let level = if self.operands.storage[&register].is_shared() { SHARED_LEVEL } else { go.level() };
            let bits = bits.iter().map(|&bit| block.result(bit, level, &self.operands, self.gates)).collect();
            stored.push(self.write(register, bits, &mut block.enable));
        }
        self.gates.completion("assigned", stored)
    }

    pub fn send(&mut self, channel: ChannelId, bits: &[Bit], go: Literal) -> Literal {
        let request = self.ports.when_ready(channel, go, self.gates);
        let mut block = Block::new(request, bits, &self.operands, self.gates);
        let bits =
            bits.iter().map(|&bit| block.result(bit, request.level(), &self.operands, self.gates)).collect();
        let sent = self.ports.send(channel, bits, request, self.gates);
        block.unacknowledged.push(sent.into());
        self.gates.completion("sent", block.unacknowledged)
    }

    pub fn receive(&mut self, channel: ChannelId, register: Option<RegisterId>, go: Literal) -> Literal {
        let request = self.gates.at_level(go, true);
        let mut enable = Enable::new(request);
        let offered = self.ports.offered(channel, request);
        let is_shared = register.is_some_and(|register| self.operands.storage[&register].is_shared());
        let mut taken = match register {
            Some(register) => vec![self.store_offer(offered, register, &mut enable)],
            None => offered.iter().map(|rails| any_rail(rails, self.gates)).collect(),
        };
        // The sender may go on only when the request is off, or its next value would be taken too.
        if !is_shared {
            taken.push(request.into());
        }
        self.ports.receive(channel, taken, &mut enable, self.gates)
    }

    /// Writes the digits of a channel to a register, with zeros above them if it is wider.
    fn store_offer(
        &mut self,
        offered: Vec<Vec<Driver>>,
        register: RegisterId,
        enable: &mut Enable,
    ) -> Driver {
        let is_shared = self.operands.storage[&register].is_shared();
        let mut bits: Vec<DualRail> = Vec::new();
        let offered: Vec<_> = offered.iter().flat_map(|rails| encode(rails, self.gates)).collect();
        for bit in offered {
            // An offer that waits for its request is not off, and would keep a shared port on.
            let mut rail =
                |driver: Driver| if is_shared { self.gates.gate("offer", driver).into() } else { driver };
            bits.push(bit.map(&mut rail));
        }
        let zero = [enable.request.into(), Driver::never(true)];
        bits.resize(self.datapath.registers[register].width, zero);
        self.write(register, bits, enable)
    }

    /// Stores the present value of an input in a register.
    ///
    /// An input that is not behind mutexes is read directly, and must be stable meanwhile.
    pub fn sample(&mut self, input: InputId, register: RegisterId, go: Literal) -> Literal {
        let mut enable = Enable::new(self.gates.at_level(go, true));
        let rails = self.ports.arbitrate(input, &mut enable, self.gates).unwrap_or_else(|| {
            let truth = self.ports.truth(input);
            [!truth, truth].map(|seen| {
                let request = enable.at(seen.level(), self.gates);
                self.gates.gate("seen", Driver::precharged(request, seen)).into()
            })
        });
        let stored = self.write(register, vec![rails], &mut enable);
        let stored = self.gates.signal("sampled", stored);
        enable.settle(stored, self.gates)
    }

    /// Stores some bits of the value that a sender offers. They stay until the process receives.
    pub fn peek(
        &mut self,
        channel: ChannelId,
        places: &[usize],
        register: RegisterId,
        go: Literal,
    ) -> Literal {
        let mut enable = Enable::new(self.gates.at_level(go, true));
        let bits = places
            .iter()
            .map(|&place| self.ports.peeked(channel, place, enable.request, self.gates))
            .collect();
        let stored = self.write(register, bits, &mut enable);
        self.gates.signal("peeked", stored)
    }

    /// Stores an arbitrary bit, by giving both sides of a mutex the same request.
    pub fn toss(&mut self, register: RegisterId, go: Literal) -> Literal {
        let mut enable = Enable::new(self.gates.at_level(go, true));
        let rails = self.gates.mutex([enable.request; 2]).map(Driver::from);
        let stored = self.write(register, vec![rails], &mut enable);
        self.gates.signal("tossed", stored)
    }

    fn write(&mut self, register: RegisterId, bits: Vec<DualRail>, enable: &mut Enable) -> Driver {
        let storage = self.operands.storage.get_mut(&register).expect("every register in use is built");
        storage.write(bits, enable, self.gates)
    }
}
