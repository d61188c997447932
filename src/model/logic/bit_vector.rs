//! Integer arithmetic in gates, for the SAT solver.
//!
//! These are the textbook circuits: ripple-carry adders and comparators, which are linear in the width; barrel
//! shifters; and shift-and-add multipliers and restoring dividers, which are quadratic. The compiler has
//! arithmetic of its own, which is shaped as hardware.

use std::iter::repeat_n;

use num_bigint::{BigInt, Sign};

use super::{Bit, GateGraph};

/// An integer in two's complement.
#[derive(Clone, Debug)]
pub struct BitVector {
    /// The low bits, least significant first.
    pub bits: Vec<Bit>,
    /// The bit that repeats for ever above them.
    pub sign: Bit,
}

impl BitVector {
    pub const ZERO: Self = Self::unsigned(Vec::new());

    pub const fn unsigned(bits: Vec<Bit>) -> Self {
        Self { bits, sign: Bit::FALSE }
    }

    /// The integer with these bits, of which the last is the sign if it is `signed`.
    pub fn new(mut bits: Vec<Bit>, signed: bool) -> Self {
        let sign = if signed { bits.pop() } else { None };
        Self { bits, sign: sign.unwrap_or(Bit::FALSE) }
    }

    pub fn constant(value: &BigInt) -> Self {
        let is_negative = value.sign() == Sign::Minus;
        let width = if is_negative { (!value).bits() } else { value.bits().max(1) };
        Self { bits: (0..width).map(|place| value.bit(place).into()).collect(), sign: is_negative.into() }
    }

    pub fn bit(&self, place: usize) -> Bit {
        self.bits.get(place).copied().unwrap_or(self.sign)
    }

    /// The value wrapped to `width` bits.
    pub fn low_bits(&self, width: usize) -> Vec<Bit> {
        (0..width).map(|place| self.bit(place)).collect()
    }

    /// The places at which one of the two has a bit other than its sign.
    fn places_with(&self, other: &Self) -> std::ops::Range<usize> {
        0..self.bits.len().max(other.bits.len())
    }
}

impl GateGraph {
    /// Adds `(addend + carry) << shift` to `total`, which wraps at its length. `addend` gives a bit by its place.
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
            let half_sum = self.xor(old, added);
            *bit = self.xor(half_sum, carry);
            carry = self.majority([old, added, carry]);
        }
    }

    /// The low `width` bits of a product.
    pub fn multiply(&mut self, one: &BitVector, other: &BitVector, width: usize) -> Vec<Bit> {
        let mut total = vec![Bit::FALSE; width];
        for (shift, &factor) in other.bits.iter().chain([&other.sign]).enumerate() {
            if factor == Bit::FALSE || self.is_full() {
                continue;
            }
            // The sign of `other` weighs −2ⁿ, so its row is subtracted: complemented, and added with a carry.
            let is_sign = shift == other.bits.len();
            let row = self.bitwise(one, one, |gates, bit, _| gates.and(bit, factor).negated_if(is_sign));
            self.accumulate(&mut total, shift, |place| row.bit(place), is_sign.into());
        }
        total
    }

    /// `-value` where `negate` is true, and else `value`.
    fn negated_if(&mut self, negate: Bit, value: &BitVector) -> BitVector {
        // One more bit is for the sign, and one for the negation of the least value.
        let mut bits = value.low_bits(value.bits.len() + 2);
        for bit in &mut bits {
            *bit = self.xor(*bit, negate);
        }
        self.accumulate(&mut bits, 0, |_| Bit::FALSE, negate);
        BitVector::new(bits, true)
    }

    fn magnitude(&mut self, value: &BitVector) -> BitVector {
        if value.sign == Bit::FALSE {
            value.clone()
        } else {
            BitVector::unsigned(self.negated_if(value.sign, value).bits)
        }
    }

    /// The truncated quotient and the remainder; both are 0 for a divisor of 0.
    pub fn divide(&mut self, dividend: &BitVector, divisor: &BitVector) -> [BitVector; 2] {
        let dividend_magnitude = self.magnitude(dividend);
        let divisor_magnitude = self.magnitude(divisor);
        let [quotient, remainder] = self.divide_unsigned(&dividend_magnitude, &divisor_magnitude);
        let signs_differ = self.xor(dividend.sign, divisor.sign);
        let quotient = self.negated_if(signs_differ, &quotient);
        let remainder = self.negated_if(dividend.sign, &remainder);
        let is_by_zero = self.equal(divisor, &BitVector::ZERO);
        [quotient, remainder].map(|result| self.zero_unless(!is_by_zero, &result))
    }

    /// Long division, which finds one bit of the quotient at a time, from the highest down.
    fn divide_unsigned(&mut self, dividend: &BitVector, divisor: &BitVector) -> [BitVector; 2] {
        let mut quotient = vec![Bit::FALSE; dividend.bits.len()];
        let mut remainder = BitVector::ZERO;
        for place in (0..dividend.bits.len()).rev() {
            if self.is_full() {
                break;
            }
            remainder.bits.insert(0, dividend.bits[place]);
            quotient[place] = self.at_least(&remainder, divisor);
            let mut reduced = remainder.bits.clone();
            self.accumulate(&mut reduced, 0, |place| !divisor.bit(place), Bit::TRUE);
            remainder = self.choose(quotient[place], &BitVector::unsigned(reduced), &remainder);
            remainder.bits.truncate(divisor.bits.len());
        }
        [BitVector::unsigned(quotient), remainder]
    }

    /// `value << distance`, for a distance from 0 to `longest`. Only the low `width` bits of the result are right.
    pub fn shift_left(
        &mut self,
        value: &BitVector,
        distance: &BitVector,
        longest: u32,
        width: usize,
    ) -> BitVector {
        self.barrel_shift(value, distance, longest, |bits, step| {
            repeat_n(Bit::FALSE, step).chain(bits.iter().copied()).take(width).collect()
        })
    }

    /// `value >> distance`, for a distance from 0 to `longest`.
    pub fn shift_right(&mut self, value: &BitVector, distance: &BitVector, longest: u32) -> BitVector {
        self.barrel_shift(value, distance, longest, |bits, step| bits.iter().skip(step).copied().collect())
    }

    /// Each bit of `distance` chooses whether to shift by its power of two.
    fn barrel_shift(
        &mut self,
        value: &BitVector,
        distance: &BitVector,
        longest: u32,
        shift_by: impl Fn(&[Bit], usize) -> Vec<Bit>,
    ) -> BitVector {
        let mut value = value.clone();
        for place in 0..(u32::BITS - longest.leading_zeros()) as usize {
            let shifted = BitVector { bits: shift_by(&value.bits, 1 << place), sign: value.sign };
            value = self.choose(distance.bit(place), &shifted, &value);
        }
        value
    }

    /// Applies `gate` to the two bits at each place, and to the signs.
    pub fn bitwise(
        &mut self,
        one: &BitVector,
        other: &BitVector,
        mut gate: impl FnMut(&mut Self, Bit, Bit) -> Bit,
    ) -> BitVector {
        let bits = one.places_with(other).map(|place| gate(self, one.bit(place), other.bit(place))).collect();
        BitVector { bits, sign: gate(self, one.sign, other.sign) }
    }

    /// If-then-else on whole vectors.
    pub fn choose(&mut self, condition: Bit, then: &BitVector, otherwise: &BitVector) -> BitVector {
        self.bitwise(then, otherwise, |gates, then, otherwise| gates.if_then_else(condition, then, otherwise))
    }

    pub fn zero_unless(&mut self, keep: Bit, value: &BitVector) -> BitVector {
        self.choose(keep, value, &BitVector::ZERO)
    }

    pub fn equal(&mut self, one: &BitVector, other: &BitVector) -> Bit {
        let same = self.bitwise(one, other, |gates, one, other| !gates.xor(one, other));
        self.all(same.bits.into_iter().chain([same.sign]))
    }

    /// `one ≥ other`, as the carry out of their difference.
    pub fn at_least(&mut self, one: &BitVector, other: &BitVector) -> Bit {
        let mut carry = Bit::TRUE;
        for place in one.places_with(other) {
            carry = self.majority([one.bit(place), !other.bit(place), carry]);
        }
        // A sign has a negative weight, so it counts the other way.
        self.majority([!one.sign, other.sign, carry])
    }

    /// `0 ≤ value < end`.
    pub fn is_below(&mut self, value: &BitVector, end: u32) -> Bit {
        let is_beyond = self.at_least(value, &BitVector::constant(&end.into()));
        self.and(!value.sign, !is_beyond)
    }
}
