//! Conditions in normal form.
//!
//! A condition is a term whose range is within 0 to 1; any other stands for its being nonzero. A comparison is
//! `subject ≥ k` or `subject = k`, where the subject is a sum with no constant and no common factor, and its
//! first coefficient is positive. So `x < y`, `y > x` and `¬(2x ≥ 2y)` are one term. A disjunction is a negated
//! conjunction.

use indexmap::IndexSet;
use num_bigint::BigInt;
use num_traits::{Euclid, Signed, Zero};
use rustc_hash::FxBuildHasher;

use super::term::{Linear, Node, Term, Terms};
use crate::lang::program::Binary;

/// A longer conjunction stays whole within another, so that a growing one is not copied again and again.
const LONGEST_MERGED: usize = 32;

fn greatest_common_divisor(mut one: BigInt, mut other: BigInt) -> BigInt {
    while !other.is_zero() {
        (one, other) = (other.clone(), one % other);
    }
    one.abs()
}

impl Terms {
    pub(super) fn compare(&mut self, operator: Binary, left: Term, right: Term) -> Term {
        let difference = self.subtract(left, right);
        let (condition, holds) = match operator {
            Binary::GreaterOrEqual | Binary::Less => (self.at_least(difference, 0), operator != Binary::Less),
            Binary::Greater | Binary::LessOrEqual => {
                (self.at_least(difference, 1), operator == Binary::Greater)
            }
            _ => (self.equal_to(difference, 0), operator == Binary::Equal),
        };
        self.with_sign(condition, holds)
    }

    /// `value` as `factor * subject + constant`, unless it is constant.
    fn subject(&mut self, value: Term) -> Result<(BigInt, Term, BigInt), BigInt> {
        let Linear { parts, constant } = self.linear(value);
        let Some((_, first)) = parts.first() else { return Err(constant) };
        let factors = parts.iter().map(|(_, factor)| factor.clone());
        let common = factors.fold(BigInt::ZERO, greatest_common_divisor) * first.signum();
        let subject = self.sum(parts.iter().map(|(part, factor)| (*part, factor / &common)), BigInt::ZERO);
        Ok((common, subject, constant))
    }

    pub fn at_least(&mut self, value: Term, least: impl Into<BigInt>) -> Term {
        let least = least.into();
        let (factor, subject, constant) = match self.subject(value) {
            Ok(parts) => parts,
            Err(constant) => return self.constant(u8::from(constant >= least)),
        };
        let floor = (constant - least).div_euclid(&factor.abs());
        let least = if factor.is_positive() { -floor } else { floor + 1 };
        let condition = match self.range(subject) {
            range if least <= range.low => Term::TRUE,
            range if least > range.high => Term::FALSE,
            range if range.is_truth() => subject,
            _ => self.intern(Node::AtLeast(subject, least)),
        };
        self.with_sign(condition, factor.is_positive())
    }

    pub fn equal_to(&mut self, value: Term, wanted: impl Into<BigInt>) -> Term {
        let wanted = wanted.into();
        let (factor, subject, constant) = match self.subject(value) {
            Ok(parts) => parts,
            Err(constant) => return self.constant(u8::from(constant == wanted)),
        };
        let (wanted, rest) = (wanted - constant).div_rem_euclid(&factor);
        match self.range(subject) {
            range if !rest.is_zero() || !range.holds(&wanted) => Term::FALSE,
            range if range.is_truth() => self.with_sign(subject, !wanted.is_zero()),
            _ => self.intern(Node::Equal(subject, wanted)),
        }
    }

    /// `low ≤ value < end`.
    pub(super) fn between(&mut self, low: impl Into<BigInt>, value: Term, end: impl Into<BigInt>) -> Term {
        let above = self.at_least(value, low);
        let beyond = self.at_least(value, end);
        self.but_not(above, beyond)
    }

    /// That `value` is not 0.
    pub fn truth(&mut self, value: Term) -> Term {
        let is_zero = self.equal_to(value, 0);
        self.not(is_zero)
    }

    /// A rewrite can put a term of a wider range in the place of a condition, as `x - 2` for `x % 2`.
    pub(super) fn as_condition(&mut self, term: Term) -> Term {
        if self.range(term).is_truth() { term } else { self.truth(term) }
    }

    pub fn not(&mut self, condition: Term) -> Term {
        let condition = self.as_condition(condition);
        match (condition, self.node(condition)) {
            (Term::TRUE, _) => Term::FALSE,
            (Term::FALSE, _) => Term::TRUE,
            (_, Node::Not(inner)) => *inner,
            _ => self.intern(Node::Not(condition)),
        }
    }

    /// The condition, or its negation.
    pub fn with_sign(&mut self, condition: Term, holds: bool) -> Term {
        if holds { self.as_condition(condition) } else { self.not(condition) }
    }

    /// The condition without its negation, and whether it had none.
    pub(super) fn unsigned(&self, condition: Term) -> (Term, bool) {
        if let Node::Not(inner) = self.node(condition) { (*inner, false) } else { (condition, true) }
    }

    /// A conjunct that can be undefined must come after those that make it defined.
    pub fn all(&mut self, conditions: impl IntoIterator<Item = Term>) -> Term {
        let mut parts = IndexSet::<Term, FxBuildHasher>::default();
        for condition in conditions {
            let condition = self.as_condition(condition);
            match self.node(condition) {
                Node::All(inner) if inner.len() <= LONGEST_MERGED => parts.extend(inner),
                _ => parts.extend(Some(condition).filter(|&condition| condition != Term::TRUE)),
            }
        }
        let contradicts = |&part| matches!(self.node(part), Node::Not(inner) if parts.contains(inner));
        if parts.contains(&Term::FALSE) || parts.iter().any(contradicts) {
            return Term::FALSE;
        }
        let (mut total, partial): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|&part| !self.is_partial(part));
        total.sort_by_key(|&part| {
            let (atom, _) = self.unsigned(part);
            match self.node(atom) {
                Node::AtLeast(subject, value) | Node::Equal(subject, value) => (*subject, Some(value), atom),
                _ => (atom, None, atom),
            }
        });
        total.extend(partial);
        match total[..] {
            [] => Term::TRUE,
            [only] => only,
            _ => self.intern(Node::All(total)),
        }
    }

    pub fn any(&mut self, conditions: impl IntoIterator<Item = Term>) -> Term {
        let opposites: Vec<_> = conditions.into_iter().map(|condition| self.not(condition)).collect();
        let none = self.all(opposites);
        self.not(none)
    }

    pub fn but_not(&mut self, condition: Term, exception: Term) -> Term {
        let opposite = self.not(exception);
        self.all([condition, opposite])
    }

    pub fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let exception = self.but_not(premise, conclusion);
        self.not(exception)
    }

    pub fn at_most_one(&mut self, conditions: &[Term]) -> Term {
        let mut some = Term::FALSE;
        let mut clashes = Vec::new();
        for &condition in conditions {
            clashes.push(self.all([some, condition]));
            some = self.any([some, condition]);
        }
        let clash = self.any(clashes);
        self.not(clash)
    }

    /// A logical operator.
    pub(super) fn connect(&mut self, operator: Binary, left: Term, right: Term) -> Term {
        let left = self.truth(left);
        let right = self.truth(right);
        match operator {
            Binary::And | Binary::ConditionalAnd => self.all([left, right]),
            Binary::Implies => self.implies(left, right),
            _ => self.any([left, right]),
        }
    }

    /// The operands of a conjunction, however it is nested.
    pub(super) fn conjuncts(&self, condition: Term) -> Vec<Term> {
        let mut found = IndexSet::<Term, FxBuildHasher>::default();
        let mut pending = vec![condition];
        while let Some(part) = pending.pop() {
            if let (true, Node::All(inner)) = (found.insert(part), self.node(part)) {
                pending.extend(inner.iter().rev());
            }
        }
        found.into_iter().filter(|&part| !matches!(self.node(part), Node::All(_))).collect()
    }
}
