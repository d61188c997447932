//! The state that a process works on: its registers, its inputs, and the logic over them.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::logic::{InputId, Logic, LogicNode, RegisterId};
use super::set::SparseBitSet;
use crate::lang::program::{ChannelId, WireId};
use crate::model::layout::Layout;
use crate::model::logic::Bit;

/// Bits that are always written together.
pub struct Register {
    pub kind: RegisterKind,
    pub width: usize,
    /// Its low bits are the value after reset.
    pub start: BigInt,
}

pub enum RegisterKind {
    /// A variable of the program, an element of one, or a single bit of either.
    Variable {
        name: String,
        signed: bool,
        layout: Layout,
    },
    /// It holds the level of a wire that the process drives.
    Wire(WireId),
    Temporary(Thread, TemporaryRole),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InputSource {
    Probe(ChannelId),
    Wire(WireId),
    /// A bit of the digits that wait on a channel, by its place.
    Peek(ChannelId, usize),
}

/// A signal that the process reads and does not control.
pub struct Input {
    pub source: InputSource,
    /// If it passes through mutexes before it is read, the level at which it asks them for a grant.
    pub request: Option<bool>,
}

/// A branch of a parallel statement, or as the default the whole process. Statements of one thread never overlap,
/// and so can share temporary registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Thread(pub usize);

/// What a temporary is for. Those that one thread uses at the same time differ in this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TemporaryRole {
    /// The level that an input had when it was sampled.
    Sample(InputId),
    /// The bits that a statement reads of the value that waits on a channel.
    Peeked(ChannelId),
    /// The random bit that breaks a tie for the guard with this number.
    Coin(usize),
    /// A value from a channel, on its way to an element or a bit.
    Received,
    /// The n-th element that a statement reads through a decoder.
    Loaded(usize),
    /// The n-th value that a statement computes in a step ahead of its use.
    Operand(usize),
    /// The new value of a register that an assignment both reads and writes.
    Copy(usize),
}

/// All that the statements of a [`Flow`](super::flow::Flow) refer to by number.
#[derive(Default)]
pub struct Datapath {
    pub logic: Logic,
    pub registers: Vec<Register>,
    pub inputs: Vec<Input>,
    /// Pairs of probes of which a mutex lets only one through at a time.
    pub rivals: Vec<[InputId; 2]>,
    /// The thread that was made last.
    pub last_thread: Thread,
    /// By thread, role and width.
    temporaries: FxHashMap<(Thread, TemporaryRole, usize), RegisterId>,
}

impl Datapath {
    /// Adds a register.
    pub fn register(&mut self, kind: RegisterKind, width: usize, start: BigInt) -> RegisterId {
        self.registers.push(Register { kind, width, start });
        self.registers.len() - 1
    }

    /// The temporary of this thread, role and width, which is added when it is first asked for.
    pub fn temporary(&mut self, thread: Thread, role: TemporaryRole, width: usize) -> RegisterId {
        let key = (thread, role, width);
        if let Some(&known) = self.temporaries.get(&key) {
            return known;
        }
        let register = self.register(RegisterKind::Temporary(thread, role), width, BigInt::ZERO);
        self.temporaries.insert(key, register);
        register
    }

    /// The registers that hold variables.
    pub fn variables(&self) -> SparseBitSet {
        let is_variable = |&id: &RegisterId| matches!(self.registers[id].kind, RegisterKind::Variable { .. });
        (0..self.registers.len()).filter(is_variable).collect()
    }

    pub fn new_thread(&mut self) -> Thread {
        self.last_thread.0 += 1;
        self.last_thread
    }

    /// Whether `bits` are those of a register, from its first on.
    pub fn are_bits_of(&self, register: RegisterId, bits: &[Bit]) -> bool {
        let is_own = |(place, &bit): (usize, &Bit)| {
            !bit.is_negated() && self.logic.node(bit) == LogicNode::Stored(register, place)
        };
        bits.iter().enumerate().all(is_own)
    }

    /// The bits of a register, least significant first.
    pub fn bits(&mut self, register: RegisterId) -> Vec<Bit> {
        (0..self.registers[register].width)
            .map(|place| self.logic.add(LogicNode::Stored(register, place)))
            .collect()
    }
}
