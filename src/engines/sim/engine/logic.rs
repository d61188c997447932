//! The value of every node and of every guard, kept up to date as nodes change. It knows no time.
//!
//! Evaluating rules is slow, so it is the exception. The guards of a gate come from one of three places:
//!
//! | the gate | its guards | cost of a change of one input |
//! |---|---|---|
//! | has few inputs, none at X | a [truth table](super::table) | one XOR and one look-up |
//! | has few inputs, some at X | its rules, evaluated again | the size of its rules |
//! | is too wide for a table | [counters](super::counters) | the depth of its guards |
//!
//! The state is split by who needs it. The fast path touches only a [`PackedGate`], of which four fit in a
//! cache line. The flags there also tell it which firings to leave to the slow path.

use super::counters::{Counters, CountersBuilder};
use super::table::{GuardValues, LEVEL, PENDING, PIN_SHIFT, TableBuilder};
use crate::model::circuit::{Circuit, Lists, Literal, NodeId, Value};

/// A flag: the node's fall is made by the slow path. The next bit says the same of its rise.
pub const SLOW_FIRING: u8 = 1;
/// A flag: the engine has recorded the value and the time of the pending change.
pub const RECORDED: u8 = 4;
/// A flag: the node has more readers than the two in its [`PackedGate`].
pub const MORE_READERS: u8 = 8;
/// A flag: the node is X. In the state words it counts as low.
const UNKNOWN: u8 = 16;
/// A flag: the slow path both schedules and makes all changes of the node, and records each.
const SLOW_NODE: u8 = 32;

/// All that the fast path needs of a node.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct PackedGate {
    /// Its state word, which is also the index of its entry in the [truth tables](super::table).
    pub word: u32,
    /// Its first two readers. A place that is not needed names the gate itself, with a pin of 0, so that the
    /// fast path can treat both places alike.
    pub readers: [NodeId; 2],
    /// Its bit among the inputs of each of those readers.
    pub pins: [u8; 2],
    pub flags: u8,
    /// Bit 0 is set once it has fallen, and bit 1 once it has risen.
    pub fired: u8,
}

const _: () = assert!(size_of::<PackedGate>() == 16);

/// One input of a gate that has a table.
#[derive(Clone, Copy)]
pub struct ReaderPin {
    pub gate: NodeId,
    /// The input's bit among those of the gate.
    pub pin: u8,
}

/// What only the slow path needs of a node.
#[derive(Clone, Copy)]
struct GateDetail {
    /// Its guards while its table cannot tell them: if it is wide, or has an input at X.
    guards: GuardValues,
    unknown_inputs: u8,
    /// It has counters in place of a table.
    wide: bool,
}

/// A circuit compiled for simulation, with the present values of its nodes and guards.
#[derive(Clone)]
pub struct LogicState<'a> {
    pub circuit: &'a Circuit,
    pub(super) gates: Vec<PackedGate>,
    /// All truth tables, one after another.
    pub(super) table: Vec<u8>,
    /// By node: the readers with tables beyond its first two.
    pub(super) more_readers: Lists<ReaderPin>,
    /// How many nodes are X. The fast path runs only while there are none.
    pub(super) unknown_nodes: usize,
    details: Vec<GateDetail>,
    counters: Counters,
}

fn slow_firing_flag(firing: Literal) -> u8 {
    SLOW_FIRING << u8::from(firing.level())
}

impl<'a> LogicState<'a> {
    /// Compiles the circuit with its nodes at `values`. The fast path will neither schedule nor make a change
    /// of a node for which `is_slow` holds.
    pub fn new(circuit: &'a Circuit, values: &[Value], is_slow: impl Fn(NodeId) -> bool) -> Self {
        assert_eq!(values.len(), circuit.node_count(), "every node has one value");
        let mut logic = Self::unconnected(circuit, values);
        let mut tables = TableBuilder::new();
        let mut counters = CountersBuilder::default();
        let mut more_readers = Vec::new();
        // Readers are listed in the order of their rules, which is the order in which prsim wakes them.
        let mut is_compiled = vec![false; values.len()];
        for rule in circuit.rules() {
            let node = rule.firing.node();
            if std::mem::replace(&mut is_compiled[node.index()], true) {
                continue;
            }
            match tables.add(circuit, node, is_slow(node)) {
                Some((base, inputs)) => logic.connect(node, base, &inputs, &mut more_readers),
                None => {
                    let guards = counters.add(circuit, node, values);
                    logic.details[node.index()] = GateDetail { guards, unknown_inputs: 0, wide: true };
                }
            }
        }
        for node in circuit.nodes().filter(|&node| is_slow(node)) {
            logic.gates[node.index()].flags |= SLOW_NODE;
            logic.use_slow_path_for_both(node);
        }
        // The fast path does not update counters.
        for input in counters.inputs() {
            logic.use_slow_path_for_both(input);
        }
        logic.table = tables.entries;
        logic.counters = counters.finish(values.len());
        let by_input = || more_readers.iter().map(|&(input, reader)| (input.index(), reader));
        logic.more_readers = Lists::grouped(values.len(), by_input);
        logic
    }

    /// The nodes at `values`, with no rules and no readers yet.
    fn unconnected(circuit: &'a Circuit, values: &[Value]) -> Self {
        let gate = |(node, &value): (NodeId, &Value)| PackedGate {
            word: u32::from(value == Value::High),
            readers: [node; 2],
            pins: [0; 2],
            flags: if value == Value::X { UNKNOWN } else { 0 },
            fired: 0,
        };
        let undriven = GateDetail { guards: GuardValues::OFF, unknown_inputs: 0, wide: false };
        Self {
            circuit,
            gates: circuit.nodes().zip(values).map(gate).collect(),
            table: Vec::new(),
            more_readers: Lists::default(),
            unknown_nodes: values.iter().filter(|&&value| value == Value::X).count(),
            details: vec![undriven; values.len()],
            counters: Counters::default(),
        }
    }

    /// Gives `node` the table at `base`, and makes it a reader of each of its `inputs`. Where an input has no
    /// place left for it, the pair goes to `more_readers`.
    fn connect(
        &mut self,
        node: NodeId,
        base: u32,
        inputs: &[NodeId],
        more_readers: &mut Vec<(NodeId, ReaderPin)>,
    ) {
        self.gates[node.index()].word |= base;
        for (position, &input) in inputs.iter().enumerate() {
            let pin = 1 << position;
            match self.value(input) {
                Value::Low => {}
                Value::X => self.details[node.index()].unknown_inputs += 1,
                Value::High => self.gates[node.index()].word |= u32::from(pin) << PIN_SHIFT,
            }
            let gate = &mut self.gates[input.index()];
            if let Some(free) = gate.pins.iter().position(|&pin| pin == 0) {
                gate.readers[free] = node;
                gate.pins[free] = pin;
            } else {
                gate.flags |= MORE_READERS;
                more_readers.push((input, ReaderPin { gate: node, pin }));
            }
            // The fast path writes a gate's own word last, which would undo the change of this pin.
            if input == node {
                self.use_slow_path_for_both(node);
            }
        }
        self.evaluate_if_unknown(node);
    }

    /// Has the slow path make this firing, so that the engine's caller sees it. The fast path may still
    /// schedule it.
    pub fn use_slow_path(&mut self, firing: Literal) {
        self.gates[firing.node().index()].flags |= slow_firing_flag(firing);
    }

    /// Has the slow path make both the fall and the rise of `node`.
    pub fn use_slow_path_for_both(&mut self, node: NodeId) {
        self.use_slow_path(node.low());
        self.use_slow_path(node.high());
    }

    /// Whether [`use_slow_path`](Self::use_slow_path) has been asked for this firing.
    pub fn uses_slow_path(&self, firing: Literal) -> bool {
        self.gates[firing.node().index()].flags & slow_firing_flag(firing) != 0
    }

    /// Undoes [`use_slow_path`](Self::use_slow_path). The caller must be the only one to have asked for it.
    pub fn allow_fast_path(&mut self, firing: Literal) {
        assert!(!self.is_slow_node(firing.node()), "a slow node never takes the fast path");
        self.gates[firing.node().index()].flags &= !slow_firing_flag(firing);
    }

    #[inline]
    pub fn value(&self, node: NodeId) -> Value {
        let gate = &self.gates[node.index()];
        if gate.flags & UNKNOWN != 0 { Value::X } else { (gate.word & LEVEL != 0).into() }
    }

    /// Whether the literal's node is at its level, and not at the other or at X.
    pub fn holds(&self, literal: Literal) -> bool {
        self.value(literal.node()) == literal.level().into()
    }

    pub fn values(&self) -> Vec<Value> {
        self.circuit.nodes().map(|node| self.value(node)).collect()
    }

    /// Whether this firing has ever been made.
    pub fn has_fired(&self, firing: Literal) -> bool {
        self.gates[firing.node().index()].fired >> u8::from(firing.level()) & 1 == 1
    }

    #[inline]
    pub fn guards(&self, node: NodeId) -> GuardValues {
        match &self.details[node.index()] {
            GateDetail { unknown_inputs: 0, wide: false, .. } => {
                GuardValues::of_entry(self.table[self.gates[node.index()].word as usize])
            }
            detail => detail.guards,
        }
    }

    pub(super) fn is_slow_node(&self, node: NodeId) -> bool {
        self.gates[node.index()].flags & SLOW_NODE != 0
    }

    pub(super) fn is_pending(&self, node: NodeId) -> bool {
        self.gates[node.index()].word & PENDING != 0
    }

    pub(super) fn is_recorded(&self, node: NodeId) -> bool {
        self.gates[node.index()].flags & RECORDED != 0
    }

    /// Notes that `node` has a pending change, and whether the engine has `recorded` its value.
    pub(super) fn set_pending(&mut self, node: NodeId, recorded: bool) {
        let gate = &mut self.gates[node.index()];
        gate.word |= PENDING;
        gate.flags = gate.flags & !RECORDED | if recorded { RECORDED } else { 0 };
    }

    pub(super) fn clear_pending(&mut self, node: NodeId) {
        let gate = &mut self.gates[node.index()];
        gate.word &= !PENDING;
        gate.flags &= !RECORDED;
    }

    /// Evaluates the rules of a gate if it has an input at X, for which its table has no row.
    fn evaluate_if_unknown(&mut self, node: NodeId) {
        if self.details[node.index()].unknown_inputs > 0 {
            let guards = GuardValues::evaluate(self.circuit, node, &|input| self.value(input));
            self.details[node.index()].guards = guards;
        }
    }

    /// Changes a node. Appends to `changed` the readers whose guards change, each with the guards that it
    /// had.
    pub fn set(&mut self, node: NodeId, value: Value, changed: &mut Vec<(NodeId, GuardValues)>) {
        let old = self.value(node);
        // A word has one bit for each input, in which X counts as low.
        let flips = (old == Value::High) != (value == Value::High);
        let more_unknown = i8::from(value == Value::X) - i8::from(old == Value::X);
        self.unknown_nodes = self.unknown_nodes.wrapping_add_signed(more_unknown.into());
        debug_assert!(self.unknown_nodes <= self.gates.len(), "each node at X is counted once");
        let gate = &mut self.gates[node.index()];
        gate.word ^= u32::from(flips);
        gate.flags = gate.flags & !UNKNOWN | if value == Value::X { UNKNOWN } else { 0 };
        gate.fired |= value.known().map_or(0, |level| 1 << u8::from(level));

        let PackedGate { readers, pins, flags, .. } = *gate;
        let packed = pins.iter().filter(|&&pin| pin != 0).count();
        let more = if flags & MORE_READERS == 0 { 0 } else { self.more_readers[node.index()].len() };
        for place in 0..packed + more {
            let ReaderPin { gate, pin } = match place.checked_sub(readers.len()) {
                None => ReaderPin { gate: readers[place], pin: pins[place] },
                Some(place) => self.more_readers[node.index()][place],
            };
            let before = self.guards(gate);
            self.gates[gate.index()].word ^= u32::from(if flips { pin } else { 0 }) << PIN_SHIFT;
            let unknown_inputs = &mut self.details[gate.index()].unknown_inputs;
            *unknown_inputs = unknown_inputs.wrapping_add_signed(more_unknown);
            self.evaluate_if_unknown(gate);
            if self.guards(gate) != before {
                changed.push((gate, before));
            }
        }
        self.counters.change(node, old, value, |gate, guards| {
            let before = std::mem::replace(&mut self.details[gate.index()].guards, guards);
            if guards != before {
                changed.push((gate, before));
            }
        });
    }
}
