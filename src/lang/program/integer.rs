//! Exact integers: what each operator gives, and the range that its results lie in.
//!
//! Ranges are computed by interval arithmetic. A range may hold values that never occur, but it must hold all
//! that do: the compiler sizes its datapaths by it, and the prover its bit vectors.

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::lang::syntax::program::{Binary, Type};

/// The value of `left operator right`, or `None` where that is undefined.
pub fn operate(operator: Binary, left: &BigInt, right: &BigInt) -> Option<BigInt> {
    use Binary::*;
    let truth = |holds: bool| BigInt::from(u8::from(holds));
    let distance = |longest| right.to_u32().filter(|&distance| distance <= longest);
    Some(match operator {
        Divide | Remainder if right.is_zero() => return None,
        Multiply => left * right,
        Divide => left / right,
        Remainder => left % right,
        Add => left + right,
        Subtract => left - right,
        ShiftLeft(longest) => left << distance(longest)?,
        ShiftRight(longest) => left >> distance(longest)?,
        Equal => truth(left == right),
        NotEqual => truth(left != right),
        Less => truth(left < right),
        LessOrEqual => truth(left <= right),
        Greater => truth(left > right),
        GreaterOrEqual => truth(left >= right),
        And | ConditionalAnd => left & right,
        Xor => left ^ right,
        Or | ConditionalOr => left | right,
        Implies => truth(left <= right),
    })
}

/// The value of `cand`, `cor` or `⇒` where the left side settles it, so that the right is not evaluated.
pub fn short_circuit(operator: Binary, left: &BigInt) -> Option<BigInt> {
    match (operator, left.is_zero()) {
        (Binary::ConditionalAnd, true) => Some(BigInt::ZERO),
        (Binary::ConditionalOr, false) | (Binary::Implies, true) => Some(BigInt::one()),
        _ => None,
    }
}

impl Type {
    /// Whether its values are 0 and 1, as those of `bool` and `u1` are.
    pub(super) fn is_truth(self) -> bool {
        self.width() == 1 && !self.is_signed()
    }

    /// The values of this type.
    pub fn range(self) -> Range {
        Range::of_width(self.width(), self.is_signed())
    }

    /// The value of this type that has the same low bits.
    pub fn wrap(self, value: &BigInt) -> BigInt {
        let magnitude_bits = self.width() - u32::from(self.is_signed());
        if value.bits() <= magnitude_bits.into() && (self.is_signed() || !value.is_negative()) {
            return value.clone();
        }
        let modulus = BigInt::one() << self.width();
        let low_bits = value & (&modulus - 1_u8);
        if self.is_signed() && low_bits.bit(magnitude_bits.into()) { low_bits - modulus } else { low_bits }
    }
}

/// The integers from `low` to `high`, both included.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub low: BigInt,
    pub high: BigInt,
}

impl Range {
    pub fn new(low: impl Into<BigInt>, high: impl Into<BigInt>) -> Self {
        Self { low: low.into(), high: high.into() }
    }

    pub fn only(value: &BigInt) -> Self {
        Self::new(value.clone(), value.clone())
    }

    /// The range of a truth value: 0 and 1.
    pub fn truth() -> Self {
        Self::new(0, 1)
    }

    /// The values that fit `width` bits, in two's complement if `signed`.
    pub fn of_width(width: u32, signed: bool) -> Self {
        let limit = BigInt::one() << (width - u32::from(signed));
        Self::new(if signed { -&limit } else { BigInt::ZERO }, limit - 1)
    }

    pub fn is_signed(&self) -> bool {
        self.low.is_negative()
    }

    /// Whether it holds nothing but 0 and 1.
    pub fn is_truth(&self) -> bool {
        !self.is_signed() && self.high.bits() <= 1 && !self.high.is_negative()
    }

    /// The bits that every value fits in, at least one: in two's complement if [`is_signed`](Self::is_signed).
    pub fn width(&self) -> u32 {
        (self.magnitude_bits() + u32::from(self.is_signed())).max(1)
    }

    /// The bits below the sign.
    fn magnitude_bits(&self) -> u32 {
        let bits = |value: &BigInt| if value.is_negative() { (!value).bits() } else { value.bits() };
        bits(&self.low).max(bits(&self.high)) as u32
    }

    pub fn holds(&self, value: &BigInt) -> bool {
        &self.low <= value && value <= &self.high
    }

    pub fn is_within(&self, outer: &Self) -> bool {
        outer.low <= self.low && self.high <= outer.high
    }

    /// The least range that holds both.
    pub fn union(&self, other: &Self) -> Self {
        Self::new((&self.low).min(&other.low).clone(), (&self.high).max(&other.high).clone())
    }

    pub fn negated(&self) -> Self {
        Self::new(-&self.high, -&self.low)
    }

    pub fn complemented(&self) -> Self {
        Self::new(!&self.high, !&self.low)
    }

    /// A range that holds every defined result of `operator` on values from the two ranges.
    pub fn of(operator: Binary, left: &Self, right: &Self) -> Self {
        use Binary::*;
        match operator {
            Add | Subtract | Multiply => Self::of_monotonic(operator, left, right, &[]),
            Divide => Self::of_monotonic(operator, left, right, &[-1, 1]),
            ShiftLeft(longest) | ShiftRight(longest) => {
                Self::of_monotonic(operator, left, right, &[0, longest.into()])
            }
            Remainder => {
                // A remainder lies between 0 and the dividend, and is smaller in size than the divisor.
                let largest_divisor = right.low.abs().max(right.high.abs());
                let largest = (largest_divisor - 1u8).max(BigInt::ZERO);
                let dividend = left.union(&Self::new(0, 0));
                Self::new(dividend.low.max(-&largest), dividend.high.min(largest))
            }
            And if !left.is_signed() || !right.is_signed() => {
                // An operand that is never negative is a mask, which the result cannot exceed.
                let masks = [left, right].into_iter().filter(|range| !range.is_signed());
                Self::new(0, masks.map(|mask| mask.high.clone()).min().unwrap_or_default())
            }
            And | Or | Xor => {
                let both = left.union(right);
                Self::of_width(both.width(), both.is_signed())
            }
            Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual => Self::truth(),
            ConditionalAnd | ConditionalOr | Implies => Self::truth(),
        }
    }

    /// The range of an operator that is monotonic in each operand, on each stretch where it is defined.
    ///
    /// Its extremes are at the ends of the operands' ranges, or at `domain_ends`: the values of the right
    /// operand at which those stretches end. If it is defined nowhere, the range holds only 0.
    fn of_monotonic(operator: Binary, left: &Self, right: &Self, domain_ends: &[i64]) -> Self {
        let domain_ends = domain_ends.iter().map(|&end| BigInt::from(end)).filter(|end| right.holds(end));
        let right_values = [right.low.clone(), right.high.clone()].into_iter().chain(domain_ends);
        right_values
            .flat_map(|right| [&left.low, &left.high].map(|left| operate(operator, left, &right)))
            .flatten()
            .map(|result| Self::only(&result))
            .reduce(|range, result| range.union(&result))
            .unwrap_or_else(|| Self::new(0, 0))
    }
}

#[cfg(test)]
mod tests {
    use std::ops::RangeInclusive;

    use super::*;

    fn check_range(operator: Binary, left: RangeInclusive<i32>, right: RangeInclusive<i32>) {
        let exact = |values: &RangeInclusive<i32>| Range::new(*values.start(), *values.end());
        let range = Range::of(operator, &exact(&left), &exact(&right));
        for x in left {
            for y in right.clone() {
                let result = operate(operator, &x.into(), &y.into());
                assert!(result.is_none_or(|result| range.holds(&result)), "{x} {operator:?} {y}");
            }
        }
    }

    #[test]
    fn a_range_holds_every_result() {
        use Binary::*;
        let ends = [-9, -4, -1, 0, 1, 2, 7, 8];
        let mut ranges = Vec::new();
        for (number, &low) in ends.iter().enumerate() {
            ranges.extend(ends[number..].iter().map(|&high| low..=high));
        }
        for operator in
            [Multiply, Divide, Remainder, Add, Subtract, ShiftLeft(255), ShiftRight(7), And, Xor, Or]
        {
            for left in &ranges {
                for right in &ranges {
                    check_range(operator, left.clone(), right.clone());
                }
            }
        }
    }

    #[test]
    fn values_wrap_to_their_low_bits() {
        assert_eq!(Type::Unsigned(8).wrap(&(-1).into()), 255.into());
        assert_eq!(Type::Signed(8).wrap(&128.into()), (-128).into());
        assert_eq!(Type::Signed(1).wrap(&3.into()), (-1).into());
        assert_eq!(Type::Unsigned(64).wrap(&(BigInt::from(-3) << 63)), BigInt::one() << 63);
        assert_eq!(Type::Signed(100).wrap(&(BigInt::from(3) << 99)), BigInt::from(-1) << 99);
    }
}
