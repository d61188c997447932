//! The statements that move data. Each takes a `go` and returns its `done`.

use super::Wiring;
use super::block::Block;
use super::gates::{Feet, Term};
use super::register::{DualRail, SHARED_LEVEL, factored_disjunction};
use crate::lang::program::ChannelId;
use crate::model::circuit::{Expr, Literal};
use crate::synth::compile::bit::Bit;
use crate::synth::compile::flow::{Writes, values};
use crate::synth::compile::logic::{InputId, RegisterId};

impl Wiring<'_, '_> {
    /// It must not read a register that it writes.
    pub fn assign(&mut self, writes: &Writes, go: Literal) -> Literal {
        let mut block = Block::new(go, &values(writes), &self.operands, self.gates);
        let mut stored = std::mem::take(&mut block.loose);
        for (&register, bits) in writes {
            let level = if self.operands.storage[&register].is_shared() { SHARED_LEVEL } else { go.level() };
            let bits = bits.iter().map(|&bit| block.result(bit, level, &self.operands, self.gates)).collect();
            stored.push(self.write(register, bits, &mut block.feet));
        }
        self.gates.complete("assigned", stored)
    }

    pub fn send(&mut self, channel: ChannelId, bits: &[Bit], go: Literal) -> Literal {
        let request = self.ports.when_ready(channel, go, self.gates);
        let mut block = Block::new(request, bits, &self.operands, self.gates);
        let bits =
            bits.iter().map(|&bit| block.result(bit, request.level(), &self.operands, self.gates)).collect();
        block.loose.push(self.ports.send(channel, bits, request, self.gates).into());
        self.gates.complete("sent", block.loose)
    }

    pub fn receive(&mut self, channel: ChannelId, register: Option<RegisterId>, go: Literal) -> Literal {
        let request = self.gates.align(go, true);
        let mut feet = Feet::new(request);
        let offered = self.ports.offered(channel, request);
        let is_shared = register.is_some_and(|register| self.operands.storage[&register].is_shared());
        let mut taken = match register {
            Some(register) => vec![self.store_offer(offered, register, &mut feet)],
            None => offered.into_iter().map(discard).collect(),
        };
        // The sender may go on only when the request is off, or its next value would be taken too.
        if !is_shared {
            taken.push(request.into());
        }
        self.ports.receive(channel, taken, &mut feet, self.gates)
    }

    fn store_offer(&mut self, offered: Vec<Vec<Term>>, register: RegisterId, feet: &mut Feet) -> Term {
        let is_shared = self.operands.storage[&register].is_shared();
        let mut bits: Vec<DualRail> = Vec::new();
        for rails in offered {
            // An offer that waits for its request is not off, and would keep a shared port on.
            let mut rail = |term: Term| if is_shared { self.gates.gate("offer", term).into() } else { term };
            bits.push([0, 1].map(|value| rail(rails[value].clone())));
        }
        bits.resize(self.machine.registers[register].width, [feet.request.into(), Term::never(true)]);
        self.write(register, bits, feet)
    }

    pub fn sample(&mut self, input: InputId, register: RegisterId, go: Literal) -> Literal {
        let mut feet = Feet::new(self.gates.align(go, true));
        let rails = self.ports.arbitrate(input, &mut feet, self.gates).unwrap_or_else(|| {
            let truth = self.ports.truth(input);
            [!truth, truth].map(|seen| {
                let foot = feet.at(seen.level(), self.gates);
                self.gates.gate("seen", Term::footed(foot, seen)).into()
            })
        });
        let stored = self.write(register, vec![rails], &mut feet);
        let stored = self.gates.signal("sampled", stored);
        feet.settle(stored, self.gates)
    }

    /// Both sides of a mutex get the same request.
    pub fn toss(&mut self, register: RegisterId, go: Literal) -> Literal {
        let mut feet = Feet::new(self.gates.align(go, true));
        let rails = self.gates.mutex([feet.request; 2]).map(Term::from);
        let stored = self.write(register, vec![rails], &mut feet);
        self.gates.signal("tossed", stored)
    }

    fn write(&mut self, register: RegisterId, bits: Vec<DualRail>, feet: &mut Feet) -> Term {
        let storage = self.operands.storage.get_mut(&register).expect("every register in use is built");
        storage.write(bits, feet, self.gates)
    }
}

/// The validity of a digit that is not stored.
fn discard(rails: Vec<Term>) -> Term {
    let (sets, clears): (Vec<_>, Vec<_>) = rails.into_iter().map(|rail| (rail.set, rail.clear)).unzip();
    let set = sets.into_iter().reduce(factored_disjunction).unwrap_or(Expr::Constant(false));
    Term { set, clear: Expr::all(clears), level: true }
}
