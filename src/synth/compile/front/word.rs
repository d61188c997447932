//! Exact integer arithmetic on bits.
//!
//! No operation overflows: each makes as many bits as its result can need. Those that nothing reads
//! in the end cost no gates, since circuits are built from their results backwards.
//!
//! The prover has arithmetic of its own, in gates that suit a SAT solver. These are shaped as hardware: three
//! inputs to a gate, and a comparison that shares the borrows of a subtraction.

use num_bigint::BigInt;

use crate::synth::compile::bit::Bit;
use crate::synth::compile::logic::Logic;

/// An integer in two's complement, least significant bit first. The last bit repeats without end,
/// and differs from the one before it.
#[derive(Clone, Debug)]
pub struct Word(Vec<Bit>);

/// The bits that an equality compares in one chain; a tree joins the chains.
const CHAIN: usize = 4;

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

    pub fn constant(value: &BigInt) -> Self {
        Self::new((0..=value.bits()).map(|place| value.bit(place).into()).collect(), true)
    }

    /// With the sign bit.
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

    pub fn complement(&self) -> Self {
        Self(self.0.iter().map(|&bit| !bit).collect())
    }

    fn shifted_left(&self, distance: usize) -> Self {
        Self::new([&vec![Bit::FALSE; distance][..], &self.0].concat(), true)
    }

    fn shifted_right(&self, distance: usize) -> Self {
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

    /// A ripple of carries, which ends early on most data.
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

    /// The sign of the difference, so that the two share their borrows.
    pub fn less(&mut self, left: &Word, right: &Word) -> Bit {
        self.difference(left, right).sign()
    }

    pub fn equal(&mut self, left: &Word, right: &Word) -> Bit {
        let width = left.width().max(right.width());
        let chains = (0..width).step_by(CHAIN).map(|first| {
            (first..width.min(first + CHAIN)).fold(Bit::TRUE, |same, place| {
                self.gate(&[same, left.bit(place), right.bit(place)], |[same, a, b]| same && a == b)
            })
        });
        let chains: Vec<_> = chains.collect();
        self.all(&chains)
    }

    /// Whether 0 ≤ `word` < `end`.
    pub fn is_below(&mut self, word: &Word, end: usize) -> Bit {
        let less = self.less(word, &Word::constant(&end.into()));
        self.and(!word.sign(), less)
    }

    /// One row for each bit of the multiplier, whose sign bit weighs negatively.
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
    pub fn divide(&mut self, dividend: &Word, divisor: &Word) -> [Word; 2] {
        let [mut quotient, size] = [dividend, divisor].map(|word| {
            let width = word.width() - usize::from(word.sign() == Bit::FALSE);
            self.negated_if(word.sign(), word).low(width)
        });
        let width = size.len();
        let size = Word::new(size, false);
        let mut remainder = vec![Bit::FALSE; width];
        for digit in quotient.iter_mut().rev() {
            let partial = Word::new([&[*digit][..], &remainder].concat(), false);
            let reduced = self.difference(&partial, &size);
            *digit = !reduced.sign();
            remainder = self.choose_word(*digit, &reduced, &partial).low(width);
        }
        let signs_differ = self.xor(dividend.sign(), divisor.sign());
        [(signs_differ, quotient), (dividend.sign(), remainder)]
            .map(|(negative, bits)| self.negated_if(negative, &Word::new(bits, false)))
    }

    /// A barrel shifter; `distance` has its least significant bit first.
    pub fn shift(&mut self, word: &Word, distance: &[Bit], left: bool) -> Word {
        distance.iter().enumerate().fold(word.clone(), |word, (place, &bit)| {
            let moved = if left { word.shifted_left(1 << place) } else { word.shifted_right(1 << place) };
            self.choose_word(bit, &moved, &word)
        })
    }

    /// The word at `index`, by a tree of multiplexers; any of them if there is none.
    pub fn pick(&mut self, mut words: Vec<Word>, index: &Word) -> Word {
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
