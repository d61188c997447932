//! The state that a process works on: its registers, its inputs, and the logic over them.

use rustc_hash::FxHashMap;

use super::bit::Bit;
use super::logic::{InputId, Logic, Node, RegisterId};
use crate::lang::program::{ChannelId, WireId};

pub struct Register {
    pub purpose: Purpose,
    pub width: usize,
    pub start: i128,
}

pub enum Purpose {
    Variable {
        name: String,
        signed: bool,
    },
    /// It holds the level of a wire that the process drives.
    Wire(WireId),
    Temporary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Probe(ChannelId),
    Wire(WireId),
}

pub struct Input {
    pub source: Source,
    /// Set if it passes through mutexes: the level at which it makes a request.
    pub request: Option<bool>,
}

/// A branch of a parallel statement. Statements of one thread never overlap, and so can share
/// temporary registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Thread(usize);

/// What a temporary is for. Those that are in use at the same time differ in this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Sample(InputId),
    Coin(usize),
    Received,
    Loaded(usize),
    Operand(usize),
    Copy(usize),
}

#[derive(Default)]
pub struct Machine {
    pub logic: Logic,
    pub registers: Vec<Register>,
    pub inputs: Vec<Input>,
    /// Pairs of probes of which a mutex lets only one through at a time.
    pub rivals: Vec<[InputId; 2]>,
    temporaries: FxHashMap<(Thread, Slot, usize), RegisterId>,
    threads: usize,
}

impl Machine {
    pub fn register(&mut self, purpose: Purpose, width: usize, start: i128) -> RegisterId {
        self.registers.push(Register { purpose, width, start });
        self.registers.len() - 1
    }

    pub fn temporary(&mut self, thread: Thread, slot: Slot, width: usize) -> RegisterId {
        let next = self.registers.len();
        let register = *self.temporaries.entry((thread, slot, width)).or_insert(next);
        if register == next {
            self.register(Purpose::Temporary, width, 0);
        }
        register
    }

    pub fn new_thread(&mut self) -> Thread {
        self.threads += 1;
        Thread(self.threads)
    }

    /// The bits of a register, least significant first.
    pub fn bits(&mut self, register: RegisterId) -> Vec<Bit> {
        (0..self.registers[register].width)
            .map(|place| self.logic.add(Node::Stored(register, place)))
            .collect()
    }
}
