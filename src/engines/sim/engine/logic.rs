//! The value of every node and of every guard, kept up to date as nodes change. It knows no time.

use super::counters::{self, Counters};
use super::table::{Guards, LEVEL, PENDING, PIN_SHIFT, Tables};
use crate::model::circuit::{Circuit, Lists, Literal, NodeId, Value};
use crate::model::semantics;

/// A mark: the node's falling is left to the general step. The next bit says so of its rising.
pub const CAREFUL: u8 = 1;
/// A mark: the pending change has a record of its value and time.
pub const RECORDED: u8 = 4;
/// A mark: the node has more readers than its gate holds.
pub const MORE_READERS: u8 = 8;
/// A mark: the node is X, and counts as low in words.
const UNKNOWN: u8 = 16;
/// A mark: the node's changes can be cancelled, so all of them are recorded.
const FUSSY: u8 = 32;

/// All that the inner loop needs of a node.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct Gate {
    /// The index of its table entry.
    pub word: u32,
    /// Its first readers. A place that is not needed names the gate itself, with no pin.
    pub readers: [NodeId; 2],
    /// Its bit among the inputs of each of those.
    pub pins: [u8; 2],
    pub marks: u8,
    /// Bit 0 once it has fallen, and bit 1 once it has risen.
    pub fired: u8,
}

const _: () = assert!(size_of::<Gate>() == 16);

#[derive(Clone, Copy)]
pub struct Reader {
    pub gate: NodeId,
    pub pin: u8,
}

/// What only the general step needs of a node.
#[derive(Clone, Copy)]
struct Detail {
    /// Its guards while its table cannot tell them.
    guards: Guards,
    unknown_inputs: u8,
    wide: bool,
}

#[derive(Clone)]
pub struct Logic<'a> {
    pub circuit: &'a Circuit,
    pub(super) gates: Vec<Gate>,
    pub(super) table: Vec<u8>,
    pub(super) more_readers: Lists<Reader>,
    pub(super) unknown_nodes: usize,
    details: Vec<Detail>,
    counters: Counters,
}

impl<'a> Logic<'a> {
    /// Compiles the circuit with its nodes at `values`. Only the general step wakes or fires a node
    /// that is `fussy`.
    pub fn new(circuit: &'a Circuit, values: &[Value], fussy: impl Fn(NodeId) -> bool) -> Self {
        let gate = |(node, &value): (NodeId, &Value)| Gate {
            word: u32::from(value == Value::High),
            readers: [node; 2],
            pins: [0; 2],
            marks: if value == Value::X { UNKNOWN } else { 0 },
            fired: 0,
        };
        let mut logic = Self {
            circuit,
            gates: circuit.nodes().zip(values).map(gate).collect(),
            table: Vec::new(),
            more_readers: Lists::default(),
            unknown_nodes: values.iter().filter(|&&value| value == Value::X).count(),
            details: vec![Detail { guards: Guards::OFF, unknown_inputs: 0, wide: false }; values.len()],
            counters: Counters::default(),
        };
        let mut tables = Tables::new();
        let mut counters = counters::Draft::default();
        let mut more = Vec::new();
        // Readers are listed in the order of their rules, which is the order in which prsim wakes them.
        let mut seen = vec![false; values.len()];
        let driven = circuit.rules().iter().map(|rule| rule.firing.node());
        for node in driven.filter(|node| !std::mem::replace(&mut seen[node.index()], true)) {
            match tables.add(circuit, node, fussy(node)) {
                Some((base, pins)) => logic.connect(node, base, &pins, &mut more),
                None => {
                    let guards = counters.add(circuit, node, values);
                    logic.details[node.index()] = Detail { guards, unknown_inputs: 0, wide: true };
                }
            }
        }
        for node in circuit.nodes().filter(|&node| fussy(node)) {
            logic.gates[node.index()].marks |= FUSSY;
            logic.take_care_of(node);
        }
        for input in counters.inputs() {
            logic.take_care_of(input);
        }
        logic.table = tables.entries;
        logic.counters = counters.finish(values.len());
        logic.more_readers = Lists::grouped(values.len(), || {
            more.iter().map(|&(input, reader): &(NodeId, Reader)| (input.index(), reader))
        });
        logic
    }

    fn connect(&mut self, node: NodeId, base: u32, inputs: &[NodeId], more: &mut Vec<(NodeId, Reader)>) {
        self.gates[node.index()].word |= base;
        for (position, &input) in inputs.iter().enumerate() {
            let pin = 1 << position;
            match self.value(input) {
                Value::Low => {}
                Value::X => self.details[node.index()].unknown_inputs += 1,
                Value::High => self.gates[node.index()].word |= u32::from(pin) << PIN_SHIFT,
            }
            let gate = &mut self.gates[input.index()];
            match gate.pins.iter().position(|&pin| pin == 0) {
                Some(free) => (gate.readers[free], gate.pins[free]) = (node, pin),
                None => {
                    gate.marks |= MORE_READERS;
                    more.push((input, Reader { gate: node, pin }));
                }
            }
            if input == node {
                self.take_care_of(node);
            }
        }
        self.refresh(node);
    }

    /// Leaves this firing to the general step, so that its caller sees it.
    pub fn take_care(&mut self, firing: Literal) {
        self.gates[firing.node().index()].marks |= CAREFUL << u8::from(firing.level());
    }

    pub fn take_care_of(&mut self, node: NodeId) {
        self.take_care(node.low());
        self.take_care(node.high());
    }

    /// Whether [`take_care`](Self::take_care) holds for this firing.
    pub fn needs_care(&self, firing: Literal) -> bool {
        self.gates[firing.node().index()].marks & CAREFUL << u8::from(firing.level()) != 0
    }

    /// Undoes [`take_care`](Self::take_care), for a firing that needed none before.
    pub fn drop_care(&mut self, firing: Literal) {
        self.gates[firing.node().index()].marks &= !(CAREFUL << u8::from(firing.level()));
    }

    #[inline]
    pub fn value(&self, node: NodeId) -> Value {
        let gate = &self.gates[node.index()];
        if gate.marks & UNKNOWN != 0 { Value::X } else { (gate.word & LEVEL != 0).into() }
    }

    pub fn holds(&self, literal: Literal) -> bool {
        self.value(literal.node()) == literal.level().into()
    }

    pub fn values(&self) -> Vec<Value> {
        self.circuit.nodes().map(|node| self.value(node)).collect()
    }

    pub fn has_fired(&self, firing: Literal) -> bool {
        self.gates[firing.node().index()].fired >> u8::from(firing.level()) & 1 == 1
    }

    #[inline]
    pub fn guards(&self, node: NodeId) -> Guards {
        match &self.details[node.index()] {
            Detail { unknown_inputs: 0, wide: false, .. } => {
                Guards::of_entry(self.table[self.gates[node.index()].word as usize])
            }
            detail => detail.guards,
        }
    }

    pub(super) fn is_fussy(&self, node: NodeId) -> bool {
        self.gates[node.index()].marks & FUSSY != 0
    }

    pub(super) fn is_pending(&self, node: NodeId) -> bool {
        self.gates[node.index()].word & PENDING != 0
    }

    pub(super) fn is_recorded(&self, node: NodeId) -> bool {
        self.gates[node.index()].marks & RECORDED != 0
    }

    pub(super) fn set_pending(&mut self, node: NodeId, pending: bool, recorded: bool) {
        let gate = &mut self.gates[node.index()];
        gate.word = gate.word & !PENDING | if pending { PENDING } else { 0 };
        gate.marks = gate.marks & !RECORDED | if recorded { RECORDED } else { 0 };
    }

    /// Evaluates the rules of a gate with an input at X, for which its table has no row.
    fn refresh(&mut self, node: NodeId) {
        if self.details[node.index()].unknown_inputs > 0 {
            let value = |input| self.value(input);
            let pull = |slot| semantics::pull(self.circuit, node.at(slot % 2 == 1), slot >= 2, &value);
            self.details[node.index()].guards = Guards::from_slots(pull);
        }
    }

    /// Changes a node, and lists the readers whose guards change, each with the guards that it had.
    pub fn set(&mut self, node: NodeId, value: Value, disturbed: &mut Vec<(NodeId, Guards)>) {
        let old = self.value(node);
        let flips = (old == Value::High) != (value == Value::High);
        let unknowns = i8::from(value == Value::X) - i8::from(old == Value::X);
        self.unknown_nodes = self.unknown_nodes.wrapping_add_signed(unknowns.into());
        let gate = &mut self.gates[node.index()];
        gate.word ^= u32::from(flips);
        gate.marks = gate.marks & !UNKNOWN | if value == Value::X { UNKNOWN } else { 0 };
        gate.fired |= value.known().map_or(0, |level| 1 << u8::from(level));

        let Gate { readers, pins, marks, .. } = *gate;
        let more = if marks & MORE_READERS == 0 { 0 } else { self.more_readers[node.index()].len() };
        for place in 0..pins.iter().filter(|&&pin| pin != 0).count() + more {
            let Reader { gate, pin } = match place.checked_sub(readers.len()) {
                None => Reader { gate: readers[place], pin: pins[place] },
                Some(place) => self.more_readers[node.index()][place],
            };
            let before = self.guards(gate);
            self.gates[gate.index()].word ^= u32::from(if flips { pin } else { 0 }) << PIN_SHIFT;
            let unknown_inputs = &mut self.details[gate.index()].unknown_inputs;
            *unknown_inputs = unknown_inputs.wrapping_add_signed(unknowns);
            self.refresh(gate);
            if self.guards(gate) != before {
                disturbed.push((gate, before));
            }
        }
        self.counters.change(node, old, value, |gate, guards| {
            let before = std::mem::replace(&mut self.details[gate.index()].guards, guards);
            if guards != before {
                disturbed.push((gate, before));
            }
        });
    }
}
