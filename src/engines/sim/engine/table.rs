//! Truth tables, shared by all gates of one function.
//!
//! A gate of up to [`MAX_PINS`] inputs keeps its whole state in one *state word*:
//!
//! ```text
//! | base of its table | levels of its n inputs | pending | level |
//!                      bits n+1 to 2            bit 1     bit 0
//! ```
//!
//! All tables lie in one array, each aligned to its size. So the word is itself the index of the *entry* that
//! says what the gate must do, and a change of an input is one XOR, which cannot lead out of the table.
//!
//! This is the zoom table of Abramovici, Breuer and Friedman ("Digital Systems Testing and Testable Design",
//! 1990). Ours also has the gate's own level and its pending bit in the index, so that one look-up tells
//! whether to schedule the gate and whether there is a hazard. It has no rows for X.
//!
//! A function of n inputs takes 2^(n+2) bytes, once. A circuit has few different functions, so the tables
//! tend to stay in the cache.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::model::circuit::{Circuit, Form, Guard, NodeId, Value};
use crate::model::semantics;

/// The most inputs of a gate with a table. An input's bit must fit in a `u8`.
const MAX_PINS: usize = 8;
const _: () = assert!(MAX_PINS <= u8::BITS as usize);
/// Once the tables hold this many entries, gates of a new function get counters instead.
const MAX_ENTRIES: usize = 1 << 24;

/// In a word: the node is high.
pub const LEVEL: u32 = 1;
/// In a word: a change of the node is pending.
pub const PENDING: u32 = 2;
/// In a word: where the levels of the inputs start.
pub const PIN_SHIFT: u32 = 2;

/// In an entry: only the slow path may put the gate in this state. It has a hazard, or it wakes a slow node.
pub const SLOW_STATE: u8 = 1;
/// In an entry: the gate is enabled, and not yet pending.
pub const WAKE: u8 = PENDING as u8;
/// In an entry: where the values of the four guards start, in the order of [`guard_slot`].
const GUARD_SHIFT: usize = 4;

/// The values of a node's four guards. Each is the OR of its rules, and each pair has the pull-down first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GuardValues {
    pub strong: [Value; 2],
    pub weak: [Value; 2],
}

impl GuardValues {
    pub const OFF: Self = Self { strong: [Value::Low; 2], weak: [Value::Low; 2] };

    /// From the value of each guard, asked for by its [`guard_slot`].
    pub fn from_slots(value: impl Fn(usize) -> Value) -> Self {
        Self { strong: [value(0), value(1)], weak: [value(2), value(3)] }
    }

    pub fn of_entry(entry: u8) -> Self {
        Self::from_slots(|slot| (entry >> (GUARD_SHIFT + slot) & 1 == 1).into())
    }

    /// From the rules of `node`, with no table.
    pub fn evaluate(circuit: &Circuit, node: NodeId, value: &impl Fn(NodeId) -> Value) -> Self {
        let pull = |level, weak| semantics::pull(circuit, node.at(level), weak, value);
        Self { strong: [pull(false, false), pull(true, false)], weak: [pull(false, true), pull(true, true)] }
    }

    /// Whether the node is pulled to `level`: strongly, or weakly with no strong pull the other way.
    pub fn drive(self, level: bool) -> Value {
        let own = usize::from(level);
        let other = usize::from(!level);
        // In three-valued logic `max` is OR, and `min` is AND.
        self.strong[own].max(self.weak[own].min(!self.strong[other]))
    }

    /// The level that the node is surely pulled to, if it is surely not pulled to the other.
    pub fn unopposed_level(self) -> Option<bool> {
        match (self.drive(false), self.drive(true)) {
            (Value::High, Value::Low) => Some(false),
            (Value::Low, Value::High) => Some(true),
            _ => None,
        }
    }

    /// Whether the node is pulled both ways, which is interference.
    pub fn fight(self) -> Value {
        self.drive(false).min(self.drive(true))
    }
}

/// The number of one of a node's four guards.
pub fn guard_slot(weak: bool, level: bool) -> usize {
    2 * usize::from(weak) + usize::from(level)
}

/// A Boolean function of the pins. Bit r is its value in the row where each pin p is at bit p of r.
type TruthBits = [u64; (1 << MAX_PINS) / 64];

/// The inputs of a gate, in the order of their bits.
pub type PinNodes = SmallVec<[NodeId; MAX_PINS]>;

/// All that a table depends on. Gates that agree in this share one.
#[derive(PartialEq, Eq, Hash)]
struct GateFunction {
    /// By [`guard_slot`].
    guards: [TruthBits; 4],
    pin_count: usize,
    /// The gate is a slow node, so the fast path may not wake it.
    is_slow: bool,
}

/// The function that is true where `pin` is high.
fn pin_truth(pin: usize) -> TruthBits {
    const WITHIN_64_ROWS: [u64; 6] = [
        0xAAAA_AAAA_AAAA_AAAA,
        0xCCCC_CCCC_CCCC_CCCC,
        0xF0F0_F0F0_F0F0_F0F0,
        0xFF00_FF00_FF00_FF00,
        0xFFFF_0000_FFFF_0000,
        0xFFFF_FFFF_0000_0000,
    ];
    match WITHIN_64_ROWS.get(pin) {
        Some(&rows) => [rows; _],
        // The higher pins are constant over 64 rows.
        None => std::array::from_fn(|part| all_or_none(part >> (pin - WITHIN_64_ROWS.len()) & 1 == 1)),
    }
}

fn all_or_none(all: bool) -> u64 {
    if all { u64::MAX } else { 0 }
}

fn or(one: TruthBits, other: TruthBits) -> TruthBits {
    std::array::from_fn(|part| one[part] | other[part])
}

fn and(one: TruthBits, other: TruthBits) -> TruthBits {
    std::array::from_fn(|part| one[part] & other[part])
}

/// The function of `guard`, whose new nodes are added to `pins`; none if they are too many.
fn guard_truth(guard: Guard, pins: &mut PinNodes) -> Option<TruthBits> {
    match guard.form() {
        Form::Constant(value) => Some([all_or_none(value); _]),
        Form::Literal(literal) => {
            let pin = pins.iter().position(|&pin| pin == literal.node()).unwrap_or(pins.len());
            if pin == MAX_PINS {
                return None;
            }
            if pin == pins.len() {
                pins.push(literal.node());
            }
            Some(pin_truth(pin).map(|rows| rows ^ all_or_none(!literal.level())))
        }
        Form::And(mut operands) => {
            operands.try_fold([u64::MAX; _], |so_far, operand| Some(and(so_far, guard_truth(operand, pins)?)))
        }
        Form::Or(mut operands) => {
            operands.try_fold([0; _], |so_far, operand| Some(or(so_far, guard_truth(operand, pins)?)))
        }
    }
}

impl GateFunction {
    /// The entry for a state word, without its base.
    fn entry(&self, word: u32) -> u8 {
        let row = (word >> PIN_SHIFT) as usize;
        let mut entry = 0;
        for (slot, truth) in self.guards.iter().enumerate() {
            let holds = (truth[row / 64] >> (row % 64) & 1) as u8;
            entry |= holds << (GUARD_SHIFT + slot);
        }
        let guards = GuardValues::of_entry(entry);
        let next_level = word & LEVEL == 0;
        let is_enabled = guards.drive(next_level) == Value::High;
        let is_pending = word & PENDING != 0;
        let wakes = is_enabled && !is_pending;
        let is_unstable = is_pending && !is_enabled;
        if guards.fight() == Value::High || is_unstable || wakes && self.is_slow {
            entry | SLOW_STATE
        } else if wakes {
            entry | WAKE
        } else {
            entry
        }
    }
}

pub struct TableBuilder {
    /// All tables so far, one after another.
    pub entries: Vec<u8>,
    /// Where the table of each function starts.
    bases: FxHashMap<GateFunction, u32>,
}

impl TableBuilder {
    /// Starts with a table at base 0 that asks for nothing. It serves undriven nodes and wide gates.
    pub fn new() -> Self {
        Self { entries: vec![0; 1 << PIN_SHIFT], bases: FxHashMap::default() }
    }

    /// Finds or makes the table of `node`, and returns its base and its inputs; none if it cannot have a
    /// table.
    pub fn add(&mut self, circuit: &Circuit, node: NodeId, is_slow: bool) -> Option<(u32, PinNodes)> {
        let mut pins = PinNodes::new();
        let mut guards = [TruthBits::default(); 4];
        for rule in circuit.rules_of(node) {
            let guard = &mut guards[guard_slot(rule.weak, rule.firing.level())];
            *guard = or(*guard, guard_truth(circuit.guard(rule), &mut pins)?);
        }
        let function = GateFunction { guards, pin_count: pins.len(), is_slow };
        let size = 1 << (pins.len() as u32 + PIN_SHIFT);
        let base = match self.bases.get(&function) {
            Some(&base) => base,
            None => self.append(function, size)?,
        };
        debug_assert!(base.is_multiple_of(size), "a table's base shares no bit with a gate's state");
        Some((base, pins))
    }

    /// Adds a table of `size` entries and returns its base, unless the tables are full.
    fn append(&mut self, function: GateFunction, size: u32) -> Option<u32> {
        let base = self.entries.len().next_multiple_of(size as usize);
        if base >= MAX_ENTRIES {
            return None;
        }
        self.entries.resize(base, 0);
        self.entries.extend((0..size).map(|word| function.entry(word)));
        self.bases.insert(function, base as u32);
        Some(base as u32)
    }
}
