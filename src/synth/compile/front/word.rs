//! Exact integer arithmetic on bits.
//!
//! No operation overflows: each makes as many bits as its result can need. Those that nothing reads
//! in the end cost no gates, since circuits are built from their results backwards.
//!
//! The prover has arithmetic of its own, in gates that suit a SAT solver. These are shaped as hardware: three
//! inputs to a gate, and a comparison that shares the borrows of a subtraction. The circuits are the
//! schoolbook ones. For n bits, a sum or a comparison takes O(n) gates, a shift O(n log n), and a product or
//! a quotient O(n²).

use num_bigint::BigInt;

use crate::model::logic::Bit;
use crate::synth::compile::logic::Logic;

/// An integer in two's complement, least significant bit first. The last bit is the sign, and stands for all
/// higher bits too. There is at least that one, and it is never the same as the one before it.
#[derive(Clone, Debug)]
pub struct Word(Vec<Bit>);

/// The bits that an equality compares in one chain; a tree joins the chains.
const EQUALITY_CHAIN: usize = 4;

pub struct Division {
    pub quotient: Word,
    pub remainder: Word,
}

impl Word {
    pub fn new(mut bits: Vec<Bit>, signed: bool) -> Self {
        if !signed || bits.is_empty() {
            bits.push(Bit::FALSE);
        }
        while matches!(bits[..], [.., below, sign] if below == sign) {
            bits.pop();
        }
        Self(bits)
    }

    pub fn unsigned(bits: &[Bit]) -> Self {
        Self::new(bits.into(), false)
    }

    pub fn constant(value: &BigInt) -> Self {
        Self::new((0..=value.bits()).map(|place| value.bit(place).into()).collect(), true)
    }

    /// The number of its bits, the sign included.
    pub fn width(&self) -> usize {
        self.0.len()
    }

    pub fn bit(&self, place: usize) -> Bit {
        self.0[place.min(self.0.len() - 1)]
    }

    pub fn sign(&self) -> Bit {
        self.bit(usize::MAX)
    }

    /// The value wrapped to `width` bits.
    pub fn low(&self, width: usize) -> Vec<Bit> {
        (0..width).map(|place| self.bit(place)).collect()
    }

    /// Its value as an index, if that is constant and below `end`.
    pub fn known_index(&self, end: usize) -> Option<usize> {
        let mut index = 0;
        for place in 0..index_width(end) {
            index |= usize::from(self.bit(place).constant()?) << place;
        }
        (index < end).then_some(index)
    }

    pub fn complement(&self) -> Self {
        Self(self.0.iter().map(|&bit| !bit).collect())
    }

    fn shifted_left(&self, distance: usize) -> Self {
        Self::new([&vec![Bit::FALSE; distance][..], &self.0].concat(), true)
    }

    pub fn shifted_right(&self, distance: usize) -> Self {
        Self(self.0[distance.min(self.0.len() - 1)..].to_vec())
    }

    fn is_constant(&self) -> bool {
        self.0.iter().all(|bit| bit.constant().is_some())
    }
}

impl From<Bit> for Word {
    fn from(truth: Bit) -> Self {
        Self::new(vec![truth], false)
    }
}

impl Logic {
    /// Applies `each` to the two bits in every place.
    pub fn bitwise(
        &mut self,
        left: &Word,
        right: &Word,
        mut each: impl FnMut(&mut Self, Bit, Bit) -> Bit,
    ) -> Word {
        let places = 0..left.width().max(right.width());
        Word::new(places.map(|place| each(self, left.bit(place), right.bit(place))).collect(), true)
    }

    pub fn choose_word(&mut self, condition: Bit, then: &Word, otherwise: &Word) -> Word {
        self.bitwise(then, otherwise, |logic, then, otherwise| logic.choose(condition, then, otherwise))
    }

    /// A ripple-carry adder. In dual rail a carry is known once its two bits agree, so most sums are quick.
    pub fn sum(&mut self, left: &Word, right: &Word, mut carry: Bit) -> Word {
        let bits = (0..=left.width().max(right.width())).map(|place| {
            let operands = [left.bit(place), right.bit(place), carry];
            carry = self.gate(&operands, |[a, b, c]| if a == b { a } else { c });
            self.gate(&operands, |[a, b, c]| a ^ b ^ c)
        });
        Word::new(bits.collect(), true)
    }

    pub fn difference(&mut self, left: &Word, right: &Word) -> Word {
        self.sum(left, &right.complement(), Bit::TRUE)
    }

    pub fn negated_if(&mut self, condition: Bit, word: &Word) -> Word {
        let flipped = Word::new(word.0.iter().map(|&bit| self.xor(bit, condition)).collect(), true);
        self.sum(&flipped, &Bit::FALSE.into(), condition)
    }

    /// This is the sign of the difference, so a comparison and a subtraction of the same words share their
    /// gates.
    pub fn less(&mut self, left: &Word, right: &Word) -> Bit {
        self.difference(left, right).sign()
    }

    pub fn equal(&mut self, left: &Word, right: &Word) -> Bit {
        let width = left.width().max(right.width());
        let mut chains = Vec::new();
        for first in (0..width).step_by(EQUALITY_CHAIN) {
            let mut same = Bit::TRUE;
            for place in first..width.min(first + EQUALITY_CHAIN) {
                same = self.gate(&[same, left.bit(place), right.bit(place)], |[same, a, b]| same && a == b);
            }
            chains.push(same);
        }
        self.all(&chains)
    }

    /// Whether 0 ≤ `word` < `end`.
    pub fn is_below(&mut self, word: &Word, end: usize) -> Bit {
        let less = self.less(word, &Word::constant(&end.into()));
        self.and(!word.sign(), less)
    }

    /// Shift and add, with a row for each bit of the multiplier. The row of its sign bit is subtracted.
    pub fn product(&mut self, left: &Word, right: &Word) -> Word {
        let (word, multiplier) = if left.is_constant() { (right, left) } else { (left, right) };
        let mut total = Word::from(Bit::FALSE);
        for (place, &bit) in multiplier.0.iter().enumerate().filter(|&(_, &bit)| bit != Bit::FALSE) {
            let row = Word::new(word.0.iter().map(|&other| self.and(bit, other)).collect(), true)
                .shifted_left(place);
            let is_sign = place + 1 == multiplier.width();
            total = if is_sign { self.difference(&total, &row) } else { self.sum(&total, &row, Bit::FALSE) };
        }
        total
    }

    /// The truncated quotient and its remainder, by restoring division of the magnitudes.
    pub fn divide(&mut self, dividend: &Word, divisor: &Word) -> Division {
        // From the top, each bit of the dividend is moved into the remainder and replaced by one of the
        // quotient.
        let mut quotient = self.magnitude(dividend);
        let subtrahend = self.magnitude(divisor);
        let width = subtrahend.len();
        let subtrahend = Word::new(subtrahend, false);
        let mut remainder = vec![Bit::FALSE; width];
        for digit in quotient.iter_mut().rev() {
            let partial = Word::new([&[*digit][..], &remainder].concat(), false);
            let reduced = self.difference(&partial, &subtrahend);
            *digit = !reduced.sign();
            remainder = self.choose_word(*digit, &reduced, &partial).low(width);
        }
        let signs_differ = self.xor(dividend.sign(), divisor.sign());
        Division {
            quotient: self.negated_if(signs_differ, &Word::new(quotient, false)),
            remainder: self.negated_if(dividend.sign(), &Word::new(remainder, false)),
        }
    }

    /// The bits of the absolute value.
    fn magnitude(&mut self, word: &Word) -> Vec<Bit> {
        let width = word.width() - usize::from(word.sign() == Bit::FALSE);
        self.negated_if(word.sign(), word).low(width)
    }

    /// A barrel shifter; `distance` has its least significant bit first.
    pub fn shift(&mut self, word: &Word, distance: &[Bit], left: bool) -> Word {
        let mut word = word.clone();
        for (place, &bit) in distance.iter().enumerate() {
            let moved = if left { word.shifted_left(1 << place) } else { word.shifted_right(1 << place) };
            word = self.choose_word(bit, &moved, &word);
        }
        word
    }

    /// The word at `index`, by a tree of multiplexers; any of them if the index is out of range.
    pub fn multiplex(&mut self, mut words: Vec<Word>, index: &Word) -> Word {
        for place in 0..index_width(words.len()) {
            let pair = |pair: &[Word]| self.choose_word(index.bit(place), &pair[pair.len() - 1], &pair[0]);
            words = words.chunks(2).map(pair).collect();
        }
        words.swap_remove(0)
    }
}

/// The bits that tell `count` things apart.
pub fn index_width(count: usize) -> usize {
    count.next_power_of_two().trailing_zeros() as usize
}
