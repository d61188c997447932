//! Arithmetic in gates: ripple adders, shift-and-add multipliers, restoring dividers and barrel shifters.

use num_bigint::BigInt;

use super::gates::{Bit, Gates};
use crate::lang::program::Range;

/// An integer in two's complement: its low bits, and the bit that repeats for ever above them.
#[derive(Clone, Debug)]
pub struct Word {
    pub bits: Vec<Bit>,
    pub sign: Bit,
}

impl Word {
    pub fn unsigned(bits: Vec<Bit>) -> Self {
        Self { bits, sign: Bit::LOW }
    }

    pub fn constant(value: &BigInt) -> Self {
        Self::within(&Range::only(value), |place| Bit::LOW.inverted_if(value.bit(place as u64)))
    }

    /// The value in `range` whose low bits are these.
    pub fn within(range: &Range, bit: impl FnMut(usize) -> Bit) -> Self {
        let mut bits: Vec<_> = (0..range.width() as usize).map(bit).collect();
        let sign = if range.is_signed() { bits.pop() } else { None };
        Self { bits, sign: sign.unwrap_or(Bit::LOW) }
    }

    pub fn bit(&self, place: usize) -> Bit {
        self.bits.get(place).copied().unwrap_or(self.sign)
    }

    /// How many bits hold both words, with their signs.
    fn common_width(&self, other: &Self) -> usize {
        self.bits.len().max(other.bits.len()) + 1
    }

    fn low_bits(&self, width: usize) -> Vec<Bit> {
        (0..width).map(|place| self.bit(place)).collect()
    }
}

impl Gates {
    /// Adds `addend`, from bit `shift` on and with a carry into it, to the low bits `total`.
    pub fn accumulate(
        &mut self,
        total: &mut [Bit],
        shift: usize,
        addend: impl Fn(usize) -> Bit,
        mut carry: Bit,
    ) {
        for (place, bit) in total.iter_mut().skip(shift).enumerate() {
            let old = *bit;
            let added = addend(place);
            let half = self.xor(old, added);
            *bit = self.xor(half, carry);
            carry = self.majority([old, added, carry]);
        }
    }

    pub fn multiply(&mut self, one: &Word, other: &Word, range: &Range) -> Word {
        let mut total = vec![Bit::LOW; range.width() as usize];
        // The sign of `other` weighs −2ⁿ, so its row is subtracted.
        for (shift, &factor) in other.bits.iter().chain([&other.sign]).enumerate() {
            if factor != Bit::LOW && !self.is_full() {
                let is_sign = shift == other.bits.len();
                let row = self.bitwise(one, one, |gates, bit, _| gates.and(bit, factor).inverted_if(is_sign));
                self.accumulate(&mut total, shift, |place| row.bit(place), Bit::LOW.inverted_if(is_sign));
            }
        }
        Word::within(range, |place| total[place])
    }

    fn negated_if(&mut self, negate: Bit, word: &Word) -> Word {
        let mut bits = word.low_bits(word.bits.len() + 2);
        for bit in &mut bits {
            *bit = self.xor(*bit, negate);
        }
        self.accumulate(&mut bits, 0, |_| Bit::LOW, negate);
        Word { sign: bits.pop().unwrap_or(Bit::LOW), bits }
    }

    fn magnitude(&mut self, word: &Word) -> Word {
        if word.sign == Bit::LOW {
            word.clone()
        } else {
            Word::unsigned(self.negated_if(word.sign, word).bits)
        }
    }

    /// The truncated quotient and the remainder; both 0 for a divisor of 0.
    pub fn divide(&mut self, dividend: &Word, divisor: &Word) -> [Word; 2] {
        let top = self.magnitude(dividend);
        let bottom = self.magnitude(divisor);
        let mut quotient = vec![Bit::LOW; top.bits.len()];
        let mut rest = Word::unsigned(Vec::new());
        for place in (0..top.bits.len()).rev() {
            if self.is_full() {
                break;
            }
            rest.bits.insert(0, top.bits[place]);
            quotient[place] = self.at_least(&rest, &bottom);
            let mut reduced = rest.bits.clone();
            self.accumulate(&mut reduced, 0, |place| !bottom.bit(place), Bit::HIGH);
            rest = self.choose(quotient[place], &Word::unsigned(reduced), &rest);
            rest.bits.truncate(bottom.bits.len());
        }
        let signs_differ = self.xor(dividend.sign, divisor.sign);
        let results =
            [self.negated_if(signs_differ, &Word::unsigned(quotient)), self.negated_if(dividend.sign, &rest)];
        let is_zero = self.equal(divisor, &Word::unsigned(Vec::new()));
        results.map(|result| self.zero_unless(!is_zero, &result))
    }

    /// The low `width` bits of a shift by the low 8 bits of `distance`.
    pub fn shift(&mut self, word: &Word, distance: &Word, left: bool, width: usize) -> Word {
        let mut word = word.clone();
        for stage in 0..u8::BITS as usize {
            let bits = match left {
                true => std::iter::repeat_n(Bit::LOW, 1 << stage)
                    .chain(word.bits.iter().copied())
                    .take(width)
                    .collect(),
                false => word.bits.iter().skip(1 << stage).copied().collect(),
            };
            word = self.choose(distance.bit(stage), &Word { bits, sign: word.sign }, &word);
        }
        word
    }

    pub fn bitwise(
        &mut self,
        one: &Word,
        other: &Word,
        mut gate: impl FnMut(&mut Self, Bit, Bit) -> Bit,
    ) -> Word {
        let places = 0..one.common_width(other) - 1;
        let bits = places.map(|place| gate(self, one.bit(place), other.bit(place))).collect();
        Word { bits, sign: gate(self, one.sign, other.sign) }
    }

    pub fn choose(&mut self, select: Bit, one: &Word, other: &Word) -> Word {
        self.bitwise(one, other, |gates, one, other| gates.choice(select, one, other))
    }

    pub fn zero_unless(&mut self, keep: Bit, word: &Word) -> Word {
        self.choose(keep, word, &Word::unsigned(Vec::new()))
    }

    pub fn equal(&mut self, one: &Word, other: &Word) -> Bit {
        let same = self.bitwise(one, other, |gates, one, other| !gates.xor(one, other));
        self.all(same.bits.into_iter().chain([same.sign]))
    }

    pub fn at_least(&mut self, one: &Word, other: &Word) -> Bit {
        let places = 0..one.common_width(other) - 1;
        let carry =
            places.fold(Bit::HIGH, |carry, place| self.majority([one.bit(place), !other.bit(place), carry]));
        self.majority([!one.sign, other.sign, carry])
    }

    /// `0 ≤ word < end`.
    pub fn is_below(&mut self, word: &Word, end: u32) -> Bit {
        let beyond = self.at_least(word, &Word::constant(&end.into()));
        self.and(!word.sign, !beyond)
    }
}
