//! Reading words as their rails change.
//!
//! For each word we keep a count of its high rails and of its rails at X, and the sum of the high rails'
//! weights. A change of a rail updates these in constant time, whatever the word's width. The counts alone
//! tell whether the word is neutral or partly valid. Only when as many rails are high as there are digits do
//! we look at each digit.

use num_bigint::BigInt;

use crate::model::circuit::{Lists, NodeId, Value, Word};
use crate::model::words;

/// What the rails of a word hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WordState {
    /// No rail is high.
    Neutral,
    /// Some rails are high, but fewer than there are digits.
    Partial,
    /// Each digit has exactly one high rail.
    Valid,
    /// There are enough high rails for a value, but some digit has two.
    Illegal,
    /// A rail is X.
    Unknown,
}

/// How the rails of one word stand.
#[derive(Clone, Copy, Default)]
struct RailCounts {
    digits: u32,
    high: u32,
    unknown: u32,
    /// The weights of the high rails, which make the low 64 bits of a valid word's number.
    sum: u64,
}

impl RailCounts {
    /// Adds a rail at `value` to the counts if `step` is 1, and takes it out if that is -1. There is no
    /// branch.
    fn count(&mut self, value: Value, weight: u64, step: i32) {
        let high = step * i32::from(value == Value::High);
        self.high = self.high.wrapping_add_signed(high);
        self.sum = self.sum.wrapping_add(weight.wrapping_mul(high as u64));
        self.unknown = self.unknown.wrapping_add_signed(step * i32::from(value == Value::X));
    }
}

/// Each rail of a word with its weight: what it adds to the number when it is high, modulo 2^64.
fn weighted_rails(word: &Word) -> impl Iterator<Item = (NodeId, u64)> {
    let mut next_unit = 1_u64;
    word.digits.iter().flat_map(move |rails| {
        let unit = next_unit;
        next_unit = unit.wrapping_mul(rails.len() as u64);
        (0..).zip(rails).map(move |(digit, &rail)| (rail, unit.wrapping_mul(digit)))
    })
}

/// Follows several words, which it knows by their positions.
#[derive(Clone)]
pub struct Decoder {
    words: Vec<Word>,
    /// By node. Only the values of the rails that are followed are kept up to date.
    values: Vec<Value>,
    /// By word.
    counts: Vec<RailCounts>,
    /// By node: the words that it is a rail of, and its weight in each. There are no lists at all where no
    /// word is followed.
    by_rail: Lists<(u32, u64)>,
}

impl Decoder {
    /// `values` has the present value of every node.
    pub fn new(words: Vec<Word>, values: &[Value]) -> Self {
        let mut counts = Vec::with_capacity(words.len());
        for word in &words {
            let mut of_word = RailCounts { digits: word.digits.len() as u32, ..RailCounts::default() };
            for (rail, weight) in weighted_rails(word) {
                of_word.count(values[rail.index()], weight, 1);
            }
            counts.push(of_word);
        }
        let values = if words.is_empty() { Vec::new() } else { values.to_vec() };
        let mut decoder = Self { words, values, counts, by_rail: Lists::default() };
        decoder.follow_first(decoder.words.len());
        decoder
    }

    /// Stops following all but the first `count` words.
    pub fn follow_first(&mut self, count: usize) {
        let lists = if count == 0 { 0 } else { self.values.len() };
        self.by_rail = Lists::grouped(lists, || {
            (0..).zip(&self.words[..count]).flat_map(|(number, word)| {
                weighted_rails(word).map(move |(rail, weight)| (rail.index(), (number, weight)))
            })
        });
    }

    pub fn follows_nothing(&self) -> bool {
        self.by_rail.count() == 0
    }

    /// Whether `node` is a rail of a word that is followed.
    #[inline]
    pub fn follows(&self, node: NodeId) -> bool {
        !self.follows_nothing() && !self.by_rail[node.index()].is_empty()
    }

    /// Notes a change, and then calls `visit` with each word that it touches.
    #[inline]
    pub fn change(&mut self, node: NodeId, value: Value, mut visit: impl FnMut(&Self, usize)) {
        if !self.follows(node) {
            return;
        }
        let old = std::mem::replace(&mut self.values[node.index()], value);
        for &(word, weight) in &self.by_rail[node.index()] {
            self.counts[word as usize].count(old, weight, -1);
            self.counts[word as usize].count(value, weight, 1);
        }
        // This is a second loop because aliases can make one node several rails of one word.
        for &(word, _) in &self.by_rail[node.index()] {
            visit(self, word as usize);
        }
    }

    pub fn state(&self, word: usize) -> WordState {
        let RailCounts { digits, high, unknown, .. } = self.counts[word];
        let has_high_rail =
            |rails: &Vec<NodeId>| rails.iter().any(|rail| self.values[rail.index()] == Value::High);
        if unknown > 0 {
            WordState::Unknown
        } else if high == 0 {
            WordState::Neutral
        } else if high < digits {
            WordState::Partial
        } else if high == digits && (digits == 1 || self.words[word].digits.iter().all(has_high_rail)) {
            WordState::Valid
        } else {
            WordState::Illegal
        }
    }

    /// The low 64 bits of the number on a word that is valid.
    pub fn low_bits(&self, word: usize) -> u64 {
        self.counts[word].sum
    }

    /// The number on a word that is valid. This costs the word's width.
    pub fn number(&self, word: usize) -> BigInt {
        debug_assert_eq!(self.state(word), WordState::Valid, "only a valid word has a number");
        words::number(&self.words[word], |rail| self.values[rail.index()])
    }
}
