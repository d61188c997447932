//! Numbers in normal form.
//!
//! As nothing overflows within an expression, the laws of rings hold: sums and products are multiplied out
//! into polynomials, whose like terms cancel. A wrap is dropped where the range shows it to be idle, and
//! within another wrap that is no wider. Each rule costs time linear in the operands, which are kept short.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, ToPrimitive, Zero};

use super::term::{Linear, Node, Term, Terms};
use crate::lang::program::{Binary, LONGEST_SHIFT, Type, operate};

/// A longer sum, or a product of more factors, is an operand as it stands.
const LONGEST_SUM: usize = 64;
const MOST_FACTORS: usize = 8;

impl Terms {
    pub(super) fn linear(&self, term: Term) -> Linear {
        match self.node(term) {
            Node::Constant(value) => Linear { parts: Vec::new(), constant: value.clone() },
            Node::Sum(sum) if sum.parts.len() <= LONGEST_SUM => sum.clone(),
            _ => Linear { parts: vec![(term, BigInt::one())], constant: BigInt::ZERO },
        }
    }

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
            _ => self.intern(Node::Sum(Linear { parts, constant })),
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
        let [mut lefts, mut rights] = [left, right].map(|side| {
            let Linear { mut parts, constant } = self.linear(side);
            parts.extend((!constant.is_zero()).then_some((Term::TRUE, constant)));
            parts
        });
        if lefts.len() * rights.len() > LONGEST_SUM {
            lefts = vec![(left, BigInt::one())];
            rights = vec![(right, BigInt::one())];
        }
        let pairs = lefts.iter().flat_map(|left| rights.iter().map(move |right| (left, right)));
        let parts: Vec<_> =
            pairs.map(|((one, a), (other, b))| (self.monomial(*one, *other), a * b)).collect();
        self.sum(parts, BigInt::ZERO)
    }

    fn monomial(&mut self, one: Term, other: Term) -> Term {
        let factors_of = |term| match self.node(term) {
            Node::Product(factors) if factors.len() < MOST_FACTORS => factors.clone(),
            _ => Vec::from_iter(Some(term).filter(|&term| term != Term::TRUE)),
        };
        let mut factors = [factors_of(one), factors_of(other)].concat();
        factors.sort_unstable();
        match factors[..] {
            [] => Term::TRUE,
            [only] => only,
            _ => self.intern(Node::Product(factors)),
        }
    }

    pub fn binary(&mut self, operator: Binary, left: Term, right: Term) -> Term {
        use Binary::*;
        if let Some((left, right)) = self.value(left).zip(self.value(right)) {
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
            And | Or | Xor if left == right => {
                if operator == Xor {
                    Term::FALSE
                } else {
                    left
                }
            }
            And | Or | Xor => {
                let swap = self.value(left).is_some() || (self.value(right).is_none() && left > right);
                if swap {
                    self.by_operand(operator, right, left)
                } else {
                    self.by_operand(operator, left, right)
                }
            }
            Divide | Remainder | ShiftLeft | ShiftRight => self.by_operand(operator, left, right),
        }
    }

    /// An operator that has no normal form, but is simpler for some constants on its right.
    fn by_operand(&mut self, operator: Binary, left: Term, right: Term) -> Term {
        use Binary::*;
        let low_bits = |modulus: i128| {
            let width = u128::try_from(modulus).ok().filter(|modulus| modulus.is_power_of_two())?.ilog2();
            (1..=Type::WIDEST).contains(&width).then_some(Type::Unsigned(width))
        };
        match (operator, self.value(right).and_then(BigInt::to_i128)) {
            (Or | Xor | ShiftRight, Some(0)) | (Divide, Some(1)) | (And, Some(-1)) => left,
            (ShiftLeft, Some(distance)) if (0..=LONGEST_SHIFT.into()).contains(&distance) => {
                self.scaled(left, BigInt::one() << distance, 0)
            }
            (And, Some(mask)) if let Some(ty) = low_bits(mask.saturating_add(1)) => self.wrap(ty, left),
            (Remainder, Some(modulus))
                if let Some(ty) = low_bits(modulus)
                    && !self.range(left).is_signed() =>
            {
                self.wrap(ty, left)
            }
            _ => self.intern(Node::Binary(operator, left, right)),
        }
    }

    /// What is taken from `value` to wrap it: a multiple of the type's modulus.
    fn excess(ty: Type, value: &BigInt) -> BigInt {
        value - ty.wrap(value)
    }

    pub fn wrap(&mut self, ty: Type, value: Term) -> Term {
        let ty = if ty == Type::Bool { Type::Unsigned(1) } else { ty };
        if let Some(plain) = self.without_wrap(ty, value) {
            return plain;
        }
        let Linear { parts, constant } = self.linear(value);
        let nearest = |number: &BigInt| {
            if number.bits() > ty.width().into() {
                Type::Signed(ty.width()).wrap(number).into()
            } else {
                number.clone()
            }
        };
        let unwrapped = parts.iter().map(|(part, factor)| match *self.node(*part) {
            Node::Wrap(inner, operand) if inner.width() >= ty.width() => (operand, nearest(factor)),
            _ => (*part, nearest(factor)),
        });
        let value = self.sum(unwrapped.collect::<Vec<_>>(), nearest(&constant));
        self.without_wrap(ty, value).unwrap_or_else(|| self.intern(Node::Wrap(ty, value)))
    }

    /// The wrapped value as a sum, if all of its range wraps alike.
    fn without_wrap(&mut self, ty: Type, value: Term) -> Option<Term> {
        let range = self.range(value);
        let excess = Self::excess(ty, &range.low);
        (excess == Self::excess(ty, &range.high)).then(|| self.scaled(value, 1, -excess))
    }

    pub fn bit(&mut self, value: Term, index: Term, width: u32) -> Term {
        let place = self.value(index).map(|index| index.to_u32().filter(|&place| place < width));
        match (self.node(value), place) {
            (_, Some(None)) => Term::FALSE,
            (Node::Constant(value), Some(Some(place))) => self.constant(u8::from(value.bit(place.into()))),
            (&Node::Wrap(ty, operand), Some(Some(place))) if place < ty.width() => {
                self.bit(operand, index, width)
            }
            (_, Some(Some(place))) => self.intern(Node::Bit(value, index, place + 1)),
            _ => self.intern(Node::Bit(value, index, width)),
        }
    }

    pub fn choice(&mut self, condition: Term, one: Term, other: Term) -> Term {
        let condition = self.as_condition(condition);
        match *self.node(condition) {
            _ if condition == Term::TRUE || one == other => one,
            _ if condition == Term::FALSE => other,
            Node::Not(opposite) => self.choice(opposite, other, one),
            _ => self.intern(Node::Choice(condition, one, other)),
        }
    }
}
