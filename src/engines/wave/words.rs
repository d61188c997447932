//! Numbers on wires: one-hot digits, read as their rails change.

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::model::circuit::{Lists, NodeId, Value, Word};

/// What the rails of a word hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Neutral,
    /// Some digits have a value.
    Partial,
    Valid,
    /// More rails are high than there are digits.
    Clash,
    /// A rail is X.
    Unknown,
}

/// How many values the word can carry.
pub fn capacity(word: &Word) -> BigInt {
    word.digits.iter().fold(BigInt::one(), |product, rails| product * rails.len())
}

/// The number on a word that is valid.
pub fn number(word: &Word, value: impl Fn(NodeId) -> Value) -> BigInt {
    let digit = |rails: &[NodeId]| rails.iter().position(|&rail| value(rail) == Value::High).unwrap_or(0);
    let number = word.digits.iter().rev().fold(BigInt::zero(), |sum, rails| sum * rails.len() + digit(rails));
    if word.signed && &number * 2 >= capacity(word) { number - capacity(word) } else { number }
}

/// Whether a word of this capacity can carry `number`, as unsigned or in two's complement.
pub fn fits(capacity: &BigInt, number: &BigInt) -> bool {
    number < capacity && number * -2 <= *capacity
}

/// The rail of each digit that is high when the word carries `number`, if that [`fits`].
pub fn rails_for(word: &Word, number: &BigInt) -> Option<Vec<NodeId>> {
    let capacity = Some(capacity(word)).filter(|capacity| fits(capacity, number))?;
    let mut rest = if number.is_negative() { number + capacity } else { number.clone() };
    let rail = |rails: &Vec<NodeId>| {
        let digit = (&rest % rails.len()).to_usize()?;
        rest /= rails.len();
        Some(rails[digit])
    };
    word.digits.iter().map(rail).collect()
}

/// How the rails of one word stand.
#[derive(Clone, Copy, Default)]
struct Census {
    digits: u32,
    high: u32,
    unknown: u32,
    /// The weights of the high rails, which make the low 64 bits of a valid word's number.
    sum: u64,
}

impl Census {
    /// Counts a rail in, or with a `step` of -1 out.
    fn count(&mut self, value: Value, weight: u64, step: i32) {
        let high = step * i32::from(value == Value::High);
        self.high = self.high.wrapping_add_signed(high);
        self.sum = self.sum.wrapping_add(weight.wrapping_mul(high as u64));
        self.unknown = self.unknown.wrapping_add_signed(step * i32::from(value == Value::X));
    }
}

/// Each rail of a word, with what it adds to the number, in 64 bits.
fn weighted(word: &Word) -> impl Iterator<Item = (NodeId, u64)> {
    let places = word.digits.iter().scan(1_u64, |place, rails| {
        Some((std::mem::replace(place, place.wrapping_mul(rails.len() as u64)), rails))
    });
    places.flat_map(|(place, rails)| {
        (0..).zip(rails).map(move |(digit, &rail)| (rail, place.wrapping_mul(digit)))
    })
}

/// Follows several words. It counts high rails, so a change costs the same at any width.
#[derive(Clone)]
pub struct Decoder {
    words: Vec<Word>,
    /// The value of every node that is a rail.
    values: Vec<Value>,
    censuses: Vec<Census>,
    /// The words that hold each node, and its weight in each.
    by_rail: Lists<(u32, u64)>,
}

impl Decoder {
    pub fn new(words: Vec<Word>, values: &[Value]) -> Self {
        let census = |word: &Word| {
            let mut census = Census { digits: word.digits.len() as u32, ..Census::default() };
            for (rail, weight) in weighted(word) {
                census.count(values[rail.index()], weight, 1);
            }
            census
        };
        let censuses = words.iter().map(census).collect();
        let values = if words.is_empty() { Vec::new() } else { values.to_vec() };
        let mut decoder = Self { words, values, censuses, by_rail: Lists::default() };
        decoder.follow_first(decoder.words.len());
        decoder
    }

    /// Stops following all but the first `count` words.
    pub fn follow_first(&mut self, count: usize) {
        self.by_rail = Lists::grouped(if count == 0 { 0 } else { self.values.len() }, || {
            (0..).zip(&self.words[..count]).flat_map(|(number, word)| {
                weighted(word).map(move |(rail, weight)| (rail.index(), (number, weight)))
            })
        });
    }

    pub fn is_idle(&self) -> bool {
        self.by_rail.count() == 0
    }

    #[inline]
    pub fn follows(&self, node: NodeId) -> bool {
        !self.is_idle() && !self.by_rail[node.index()].is_empty()
    }

    /// Notes a change, and calls `visit` with the number of each word that it touches.
    #[inline]
    pub fn change(&mut self, node: NodeId, value: Value, mut visit: impl FnMut(&Self, usize)) {
        if !self.follows(node) {
            return;
        }
        let old = std::mem::replace(&mut self.values[node.index()], value);
        for &(word, weight) in &self.by_rail[node.index()] {
            self.censuses[word as usize].count(old, weight, -1);
            self.censuses[word as usize].count(value, weight, 1);
        }
        for &(word, _) in &self.by_rail[node.index()] {
            visit(self, word as usize);
        }
    }

    pub fn phase(&self, word: usize) -> Phase {
        let Census { digits, high, unknown, .. } = self.censuses[word];
        let has_value =
            |rails: &Vec<NodeId>| rails.iter().any(|rail| self.values[rail.index()] == Value::High);
        match high {
            _ if unknown > 0 => Phase::Unknown,
            0 => Phase::Neutral,
            _ if high < digits => Phase::Partial,
            _ if high == digits && (digits == 1 || self.words[word].digits.iter().all(has_value)) => {
                Phase::Valid
            }
            _ => Phase::Clash,
        }
    }

    /// The low 64 bits of the number on a word that is valid.
    pub fn low_bits(&self, word: usize) -> u64 {
        self.censuses[word].sum
    }

    pub fn number(&self, word: usize) -> BigInt {
        number(&self.words[word], |rail| self.values[rail.index()])
    }
}
