//! Truth tables, shared by all gates of one function.
//!
//! A gate of up to [`MOST_PINS`] inputs keeps its whole state in one word: from the lowest bit up,
//! its level, whether a firing is pending, the levels of its inputs, and the base of its table. So
//! the word is the index of the entry that says what the gate must do, and a change of an input is
//! one XOR. A table is aligned to its size, so that no XOR leads out of it.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::model::circuit::{Circuit, Form, Guard, NodeId, Value};

const MOST_PINS: usize = 8;
/// Once the tables hold this many entries, gates of a new function are kept as counters.
const MOST_ENTRIES: usize = 1 << 24;

/// In a word: the node is high.
pub const LEVEL: u32 = 1;
/// In a word: a change of the node is in the queue.
pub const PENDING: u32 = 2;
/// In a word: where the levels of the inputs start.
pub const PIN_SHIFT: u32 = 2;

/// In an entry: only the general step can deal with this state.
pub const TROUBLE: u8 = 1;
/// In an entry: the gate has become enabled.
pub const WAKE: u8 = PENDING as u8;
/// In an entry: where the four guards start.
const GUARD_SHIFT: usize = 4;

/// The values of a node's four guards, each pair with the falling one first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guards {
    pub strong: [Value; 2],
    pub weak: [Value; 2],
}

impl Guards {
    pub const OFF: Self = Self { strong: [Value::Low; 2], weak: [Value::Low; 2] };

    /// From the value of each guard, asked for by its [`slot`].
    pub fn from_slots(value: impl Fn(usize) -> Value) -> Self {
        Self { strong: [value(0), value(1)], weak: [value(2), value(3)] }
    }

    pub fn of_entry(entry: u8) -> Self {
        Self::from_slots(|slot| (entry >> (GUARD_SHIFT + slot) & 1 == 1).into())
    }

    /// strong ∨ (weak ∧ ¬opposing strong).
    pub fn drive(self, level: bool) -> Value {
        let own = usize::from(level);
        let other = usize::from(!level);
        self.strong[own].max(self.weak[own].min(!self.strong[other]))
    }

    /// The level that the node is driven to with no opposition.
    pub fn clean_level(self) -> Option<bool> {
        match (self.drive(false), self.drive(true)) {
            (Value::High, Value::Low) => Some(false),
            (Value::Low, Value::High) => Some(true),
            _ => None,
        }
    }

    /// Whether the node is driven both ways.
    pub fn fight(self) -> Value {
        self.drive(false).min(self.drive(true))
    }
}

/// The number of one of a node's four guards.
pub fn slot(weak: bool, level: bool) -> usize {
    2 * usize::from(weak) + usize::from(level)
}

/// A Boolean function of the pins, one bit to a row.
type Truth = [u64; (1 << MOST_PINS) / 64];

pub type Pins = SmallVec<[NodeId; MOST_PINS]>;

#[derive(PartialEq, Eq, Hash)]
struct Function {
    guards: [Truth; 4],
    pins: usize,
    /// The gate is never woken without the general step.
    fussy: bool,
}

fn pin_truth(pin: usize) -> Truth {
    const WITHIN_A_WORD: [u64; 6] = [
        0xAAAA_AAAA_AAAA_AAAA,
        0xCCCC_CCCC_CCCC_CCCC,
        0xF0F0_F0F0_F0F0_F0F0,
        0xFF00_FF00_FF00_FF00,
        0xFFFF_0000_FFFF_0000,
        0xFFFF_FFFF_0000_0000,
    ];
    match WITHIN_A_WORD.get(pin) {
        Some(&rows) => [rows; _],
        None => std::array::from_fn(|word| all_or_none(word >> (pin - WITHIN_A_WORD.len()) & 1 == 1)),
    }
}

fn all_or_none(all: bool) -> u64 {
    if all { u64::MAX } else { 0 }
}

fn either(one: Truth, other: Truth) -> Truth {
    std::array::from_fn(|word| one[word] | other[word])
}

fn both(one: Truth, other: Truth) -> Truth {
    std::array::from_fn(|word| one[word] & other[word])
}

/// The function of `guard`, whose nodes are added to `pins`; none if they are too many.
fn truth(guard: Guard, pins: &mut Pins) -> Option<Truth> {
    match guard.form() {
        Form::Constant(value) => Some([all_or_none(value); _]),
        Form::Literal(literal) => {
            let pin = pins.iter().position(|&pin| pin == literal.node()).unwrap_or(pins.len());
            if pin == MOST_PINS {
                return None;
            } else if pin == pins.len() {
                pins.push(literal.node());
            }
            Some(pin_truth(pin).map(|rows| rows ^ all_or_none(!literal.level())))
        }
        Form::And(mut operands) => {
            operands.try_fold([u64::MAX; _], |so_far, operand| Some(both(so_far, truth(operand, pins)?)))
        }
        Form::Or(mut operands) => {
            operands.try_fold([0; _], |so_far, operand| Some(either(so_far, truth(operand, pins)?)))
        }
    }
}

impl Function {
    fn entry(&self, word: usize) -> u8 {
        let row = word >> PIN_SHIFT;
        let bit = |slot: usize| (self.guards[slot][row / 64] >> (row % 64) & 1) as u8;
        let entry = (0..4).map(|slot| bit(slot) << (GUARD_SHIFT + slot)).sum();
        let guards = Guards::of_entry(entry);
        let enabled = guards.drive(word as u32 & LEVEL == 0) == Value::High;
        let pending = word as u32 & PENDING != 0;
        match (enabled, pending) {
            _ if guards.fight() == Value::High => entry | TROUBLE,
            (true, false) if !self.fussy => entry | WAKE,
            (true, false) | (false, true) => entry | TROUBLE,
            _ => entry,
        }
    }
}

/// The tables while they are being made.
pub struct Tables {
    pub entries: Vec<u8>,
    bases: FxHashMap<Function, u32>,
}

impl Tables {
    /// The table at base 0 asks for nothing, and serves the nodes that have none of their own.
    pub fn new() -> Self {
        Self { entries: vec![0; 1 << PIN_SHIFT], bases: FxHashMap::default() }
    }

    /// The base of the table of `node`, and its inputs in the order of their bits.
    pub fn add(&mut self, circuit: &Circuit, node: NodeId, fussy: bool) -> Option<(u32, Pins)> {
        let mut pins = Pins::new();
        let mut guards = [Truth::default(); 4];
        for rule in circuit.rules_of(node) {
            let guard = &mut guards[slot(rule.weak, rule.firing.level())];
            *guard = either(*guard, truth(circuit.guard(rule), &mut pins)?);
        }
        let function = Function { guards, pins: pins.len(), fussy };
        if let Some(&base) = self.bases.get(&function) {
            return Some((base, pins));
        }
        let size = 1 << (pins.len() as u32 + PIN_SHIFT);
        let base = Some(self.entries.len().next_multiple_of(size)).filter(|&base| base < MOST_ENTRIES)?;
        self.entries.resize(base, 0);
        self.entries.extend((0..size).map(|word| function.entry(word)));
        self.bases.insert(function, base as u32);
        Some((base as u32, pins))
    }
}
