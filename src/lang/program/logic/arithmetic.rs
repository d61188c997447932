//! Numbers in normal form.
//!
//! As nothing overflows within an expression, the laws of rings hold: sums and products are multiplied out
//! into polynomials, whose like terms cancel. A wrap is dropped where the range shows that it changes nothing,
//! and within another wrap that is no wider. Each rule costs time linear in the operands, which are kept short.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::term::{LinearSum, Term, TermNode, Terms};
use crate::lang::program::{Binary, Type, operate};

/// A longer sum, or a product of more factors, is an operand as it stands.
const LONGEST_SUM: usize = 64;
const MAX_FACTORS: usize = 8;

impl Terms {
    /// Any term as a sum, if need be of itself alone.
    pub(super) fn linear(&self, term: Term) -> LinearSum {
        match self.node(term) {
            TermNode::Constant(value) => LinearSum { parts: Vec::new(), constant: value.clone() },
            TermNode::Sum(sum) if sum.parts.len() <= LONGEST_SUM => sum.clone(),
            _ => LinearSum { parts: vec![(term, BigInt::one())], constant: BigInt::ZERO },
        }
    }

    /// `constant` plus each term times its coefficient.
    pub(super) fn sum(
        &mut self,
        parts: impl IntoIterator<Item = (Term, BigInt)>,
        mut constant: BigInt,
    ) -> Term {
        let mut factors = BTreeMap::<Term, BigInt>::new();
        for (term, factor) in parts {
            let inner = self.linear(term);
            constant += inner.constant * &factor;
            for (part, scale) in inner.parts {
                *factors.entry(part).or_default() += scale * &factor;
            }
        }
        let parts: Vec<_> = factors.into_iter().filter(|(_, factor)| !factor.is_zero()).collect();
        match &parts[..] {
            [] => self.constant(constant),
            [(term, factor)] if factor.is_one() && constant.is_zero() => *term,
            _ => self.intern(TermNode::Sum(LinearSum { parts, constant })),
        }
    }

    /// `factor * term + constant`.
    pub fn scaled(&mut self, term: Term, factor: impl Into<BigInt>, constant: impl Into<BigInt>) -> Term {
        self.sum([(term, factor.into())], constant.into())
    }

    pub(super) fn subtract(&mut self, left: Term, right: Term) -> Term {
        self.sum([(left, 1.into()), (right, (-1).into())], BigInt::ZERO)
    }

    pub(super) fn multiply(&mut self, left: Term, right: Term) -> Term {
        let mut left_summands = self.summands(left);
        let mut right_summands = self.summands(right);
        if left_summands.len() * right_summands.len() > LONGEST_SUM {
            left_summands = vec![(left, BigInt::one())];
            right_summands = vec![(right, BigInt::one())];
        }
        let mut products = Vec::new();
        for (one, one_factor) in &left_summands {
            for (other, other_factor) in &right_summands {
                products.push((self.monomial(*one, *other), one_factor * other_factor));
            }
        }
        self.sum(products, BigInt::ZERO)
    }

    /// The parts of a sum, with its constant as a multiple of the term 1.
    fn summands(&self, term: Term) -> Vec<(Term, BigInt)> {
        let LinearSum { mut parts, constant } = self.linear(term);
        if !constant.is_zero() {
            parts.push((Term::TRUE, constant));
        }
        parts
    }

    /// The product of two terms, with no sum multiplied out.
    fn monomial(&mut self, one: Term, other: Term) -> Term {
        let mut factors = Vec::new();
        for term in [one, other] {
            match self.node(term) {
                TermNode::Product(inner) if inner.len() < MAX_FACTORS => factors.extend(inner),
                _ if term == Term::TRUE => {}
                _ => factors.push(term),
            }
        }
        factors.sort_unstable();
        match factors[..] {
            [] => Term::TRUE,
            [only] => only,
            _ => self.intern(TermNode::Product(factors)),
        }
    }

    /// The result of an operator, which is 0 where a program leaves it undefined.
    pub fn binary(&mut self, operator: Binary, left: Term, right: Term) -> Term {
        use Binary::*;
        if let (Some(left), Some(right)) = (self.value(left), self.value(right)) {
            return self.constant(operate(operator, left, right).unwrap_or_default());
        }
        let are_truths = self.range(left).is_truth() && self.range(right).is_truth();
        match operator {
            Add => self.sum([(left, 1.into()), (right, 1.into())], BigInt::ZERO),
            Subtract => self.subtract(left, right),
            Multiply => self.multiply(left, right),
            Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual => {
                self.compare(operator, left, right)
            }
            ConditionalAnd | ConditionalOr | Implies => self.connect(operator, left, right),
            And | Or if are_truths => self.connect(operator, left, right),
            Xor if are_truths => self.compare(NotEqual, left, right),
            Xor if left == right => Term::FALSE,
            And | Or if left == right => left,
            And | Or | Xor => {
                // These commute, so a constant goes to the right, and else the newer term.
                let swap = self.value(left).is_some() || (self.value(right).is_none() && left > right);
                if swap {
                    self.other_operator(operator, right, left)
                } else {
                    self.other_operator(operator, left, right)
                }
            }
            Divide | Remainder | ShiftLeft(_) | ShiftRight(_) => self.other_operator(operator, left, right),
        }
    }

    /// An operator that has no normal form, but is simpler for some constants on its right.
    fn other_operator(&mut self, operator: Binary, left: Term, right: Term) -> Term {
        use Binary::*;
        let constant = self.value(right).cloned();
        match (operator, constant.as_ref().and_then(BigInt::to_i64)) {
            (Or | Xor | ShiftRight(_), Some(0)) | (Divide, Some(1)) | (And, Some(-1)) => left,
            (ShiftLeft(longest), Some(distance)) if (0..=longest.into()).contains(&distance) => {
                self.scaled(left, BigInt::one() << distance, 0)
            }
            (ShiftRight(longest), Some(distance)) if (0..=longest.into()).contains(&distance) => {
                let left = self.within_mask(left, &(BigInt::from(-1) << distance));
                let unit = BigInt::one() << distance;
                match self.linear(left) {
                    LinearSum { parts, constant }
                        if parts.iter().all(|(_, factor)| (factor % &unit).is_zero()) =>
                    {
                        self.sum(
                            parts.into_iter().map(|(part, factor)| (part, factor / &unit)),
                            constant >> distance,
                        )
                    }
                    _ => self.intern(TermNode::Binary(operator, left, right)),
                }
            }
            (And, _) if let Some(ty) = constant.as_ref().and_then(|mask| type_with_modulus(&(mask + 1))) => {
                self.wrap(ty, left)
            }
            (Remainder, _)
                if let Some(ty) = constant.as_ref().and_then(type_with_modulus)
                    && !self.range(left).is_signed() =>
            {
                self.wrap(ty, left)
            }
            _ => self.intern(TermNode::Binary(operator, left, right)),
        }
    }

    /// The value of type `ty` that has the same low bits as `value`.
    pub fn wrap(&mut self, ty: Type, value: Term) -> Term {
        let ty = if ty == Type::Bool { Type::Unsigned(1) } else { ty };
        let mask = Type::Unsigned(ty.width()).range().high;
        let value = match *self.node(value) {
            TermNode::Binary(shift @ Binary::ShiftRight(_), whole, distance)
                if let Some(low) = self.value(distance).and_then(BigInt::to_u16) =>
            {
                let whole = self.within_mask(whole, &(mask << low));
                self.binary(shift, whole, distance)
            }
            _ => self.within_mask(value, &mask),
        };
        if let Some(plain) = self.without_wrap(ty, value) {
            return plain;
        }
        // Only the low bits of the sum matter, so its inner wraps can go, and its coefficients can shrink.
        let LinearSum { mut parts, constant } = self.linear(value);
        for (part, factor) in &mut parts {
            *factor = reduced(factor, ty.width());
            if let TermNode::Wrap(inner, operand) = *self.node(*part)
                && inner.width() >= ty.width()
            {
                *part = operand;
            }
        }
        let value = self.sum(parts, reduced(&constant, ty.width()));
        self.without_wrap(ty, value).unwrap_or_else(|| self.intern(TermNode::Wrap(ty, value)))
    }

    /// The wrapped value as a sum, if wrapping subtracts the same from every value in its range.
    fn without_wrap(&mut self, ty: Type, value: Term) -> Option<Term> {
        let range = self.range(value);
        let excess = wrap_excess(ty, &range.low);
        (excess == wrap_excess(ty, &range.high)).then(|| self.scaled(value, 1, -excess))
    }

    /// The bit of `value` at `index`; 0 unless the index is below `width`.
    pub fn bit(&mut self, value: Term, index: Term, width: u32) -> Term {
        let Some(place) = self.value(index) else {
            return self.intern(TermNode::Bit(value, index, width));
        };
        let Some(place) = place.to_u32().filter(|&place| place < width) else {
            return Term::FALSE;
        };
        let value = self.within_mask(value, &(BigInt::one() << place));
        match self.node(value) {
            TermNode::Constant(value) => self.constant(u8::from(value.bit(place.into()))),
            &TermNode::Wrap(ty, operand) if place < ty.width() => self.bit(operand, index, width),
            // With the least width that holds the place, one bit of a value is always the same term.
            _ => self.intern(TermNode::Bit(value, index, place + 1)),
        }
    }

    /// A term that has the same bits as `value` within `mask`, without the parts that lie outside it. So a field that
    /// is read is what was written to it, whatever has been written to the others.
    fn within_mask(&self, mut value: Term, mask: &BigInt) -> Term {
        let reaches = |term| self.possible_ones(term) & mask;
        loop {
            value = match *self.node(value) {
                TermNode::Binary(Binary::Or, one, other) if reaches(one).is_zero() => other,
                TermNode::Binary(Binary::Or, one, other) if reaches(other).is_zero() => one,
                TermNode::Binary(Binary::And, whole, kept)
                    if self.value(kept).is_some_and(|kept| (reaches(whole) & !kept).is_zero()) =>
                {
                    whole
                }
                _ => return value,
            }
        }
    }

    /// The bits that can be 1, as far as the range and the outermost operator show.
    fn possible_ones(&self, value: Term) -> BigInt {
        let range = self.range(value);
        let all = if range.is_signed() { BigInt::from(-1) } else { (BigInt::one() << range.width()) - 1 };
        match self.node(value) {
            TermNode::Constant(only) => only.clone(),
            TermNode::Binary(Binary::And, _, kept) if let Some(kept) = self.value(*kept) => all & kept,
            TermNode::Sum(LinearSum { parts, constant }) => {
                let factors = parts.iter().map(|(_, factor)| factor).chain([constant]);
                all & (BigInt::from(-1) << factors.filter_map(BigInt::trailing_zeros).min().unwrap_or(0))
            }
            _ => all,
        }
    }

    /// The bits of `value` from `low` up, wrapped to `ty`.
    pub fn slice(&mut self, value: Term, low: u32, ty: Type) -> Term {
        let distance = self.constant(low);
        if ty.is_truth() {
            return self.bit(value, distance, low + 1);
        }
        let shifted = self.binary(Binary::ShiftRight(low.max(Binary::USUAL_SHIFT)), value, distance);
        self.wrap(ty, shifted)
    }

    /// If-then-else, on numbers or on arrays.
    pub fn choice(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        let condition = self.as_condition(condition);
        if condition == Term::TRUE || then == otherwise {
            then
        } else if condition == Term::FALSE {
            otherwise
        } else if let TermNode::Not(opposite) = *self.node(condition) {
            self.choice(opposite, otherwise, then)
        } else {
            self.intern(TermNode::IfThenElse(condition, then, otherwise))
        }
    }
}

/// The unsigned type that has `modulus` values, if there is one.
fn type_with_modulus(modulus: &BigInt) -> Option<Type> {
    let width = u32::try_from(modulus.trailing_zeros()?).ok()?;
    let is_power_of_two = modulus.is_positive() && modulus.bits() == u64::from(width) + 1;
    (is_power_of_two && (1..=Type::WIDEST).contains(&width)).then_some(Type::Unsigned(width))
}

/// What wrapping subtracts from `value`: a multiple of the type's modulus.
fn wrap_excess(ty: Type, value: &BigInt) -> BigInt {
    value - ty.wrap(value)
}

/// A number with the same low `width` bits, whose magnitude fits in that many.
fn reduced(number: &BigInt, width: u32) -> BigInt {
    if number.bits() > width.into() { Type::Signed(width).wrap(number) } else { number.clone() }
}
