//! A graph of Boolean gates, in which equal gates are stored once and constants are folded.

use std::ops::Not;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::model::budget::DEFAULT_MEMORY;

/// About what a gate takes, with its clauses in the SAT solver.
const BYTES_TO_A_GATE: usize = 256;
/// A [`Bit`] has 31 bits for its gate.
const MOST_GATES: usize = 1 << 31;

/// A gate's output, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bit(u32);

impl Bit {
    pub const LOW: Self = Self(0);
    pub const HIGH: Self = Self(1);

    pub fn gate(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn inverted_if(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }
}

impl Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        self.inverted_if(true)
    }
}

/// The inputs of a gate come before it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Gate {
    Low,
    /// A free input, with its own number to tell it from others.
    Input(u32),
    And([Bit; 2]),
    Xor([Bit; 2]),
    /// The second input if the first is high, else the third.
    Choice([Bit; 3]),
    Majority([Bit; 3]),
}

impl Gate {
    pub fn inputs(&self) -> &[Bit] {
        match self {
            Self::Low | Self::Input(_) => &[],
            Self::And(inputs) | Self::Xor(inputs) => inputs,
            Self::Choice(inputs) | Self::Majority(inputs) => inputs,
        }
    }
}

pub struct Gates {
    all: IndexSet<Gate, FxBuildHasher>,
    most: usize,
}

impl Default for Gates {
    fn default() -> Self {
        Self::within(DEFAULT_MEMORY / 2)
    }
}

impl Gates {
    pub(super) fn within(bytes: usize) -> Self {
        Self { all: IndexSet::from_iter([Gate::Low]), most: (bytes / BYTES_TO_A_GATE).min(MOST_GATES) }
    }

    pub fn gate(&self, number: usize) -> Gate {
        self.all[number]
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// A full graph takes no more gates, and nothing in it may be trusted.
    pub fn is_full(&self) -> bool {
        self.count() >= self.most
    }

    fn add(&mut self, gate: Gate) -> Bit {
        if self.is_full() { Bit::LOW } else { Bit(self.all.insert_full(gate).0 as u32 * 2) }
    }

    pub fn input(&mut self) -> Bit {
        self.add(Gate::Input(self.count() as u32))
    }

    pub fn and(&mut self, one: Bit, other: Bit) -> Bit {
        match (one.min(other), one.max(other)) {
            (low, high) if low == Bit::LOW || low == !high => Bit::LOW,
            (low, high) if low == Bit::HIGH || low == high => high,
            (low, high) => self.add(Gate::And([low, high])),
        }
    }

    pub fn or(&mut self, one: Bit, other: Bit) -> Bit {
        !self.and(!one, !other)
    }

    pub fn all(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        bits.into_iter().fold(Bit::HIGH, |all, bit| self.and(all, bit))
    }

    pub fn xor(&mut self, one: Bit, other: Bit) -> Bit {
        let [low, high] = [one.min(other), one.max(other)].map(|bit| bit.inverted_if(bit.is_inverted()));
        let plain = match low {
            _ if low == high => Bit::LOW,
            Bit::LOW => high,
            _ => self.add(Gate::Xor([low, high])),
        };
        plain.inverted_if(one.is_inverted() != other.is_inverted())
    }

    pub fn choice(&mut self, select: Bit, one: Bit, other: Bit) -> Bit {
        // Where a branch is the selector itself, its value there is known.
        let given = |bit: Bit, level: Bit| {
            if bit.gate() == select.gate() { level.inverted_if(bit != select) } else { bit }
        };
        match (select, given(one, Bit::HIGH), given(other, Bit::LOW)) {
            (Bit::LOW, ..) => other,
            _ if select.is_inverted() => self.choice(!select, other, one),
            _ if one == other => one,
            (_, Bit::HIGH, other) => self.or(select, other),
            (_, Bit::LOW, other) => self.and(!select, other),
            (_, one, Bit::HIGH) => self.or(!select, one),
            (_, one, Bit::LOW) => self.and(select, one),
            _ if one == !other => self.xor(select, other),
            _ => self.add(Gate::Choice([select, one, other])),
        }
    }

    pub fn majority(&mut self, mut inputs: [Bit; 3]) -> Bit {
        inputs.sort_unstable();
        match inputs {
            [first, second, third] if first == second || second == third => second,
            [first, second, third] if first == !second => third,
            [first, second, third] if second == !third => first,
            [Bit::LOW, second, third] => self.and(second, third),
            [Bit::HIGH, second, third] => self.or(second, third),
            [first, ..] if first.is_inverted() => !self.add(Gate::Majority(inputs.map(Not::not))),
            _ => self.add(Gate::Majority(inputs)),
        }
    }

    /// Extends `levels` to every gate, given which inputs are high.
    pub fn simulate(&self, levels: &mut Vec<bool>, is_high: impl Fn(usize) -> bool) {
        for number in levels.len()..self.count() {
            let level = |bit: Bit| levels[bit.gate()] != bit.is_inverted();
            levels.push(match self.all[number] {
                Gate::Low => false,
                Gate::Input(_) => is_high(number),
                Gate::And([one, other]) => level(one) && level(other),
                Gate::Xor([one, other]) => level(one) != level(other),
                Gate::Choice([select, one, other]) => level(if level(select) { one } else { other }),
                Gate::Majority(inputs) => inputs.into_iter().filter(|&bit| level(bit)).count() >= 2,
            });
        }
    }
}
