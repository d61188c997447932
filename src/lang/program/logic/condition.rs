//! Conditions in normal form.
//!
//! A condition is a term whose range is within 0 to 1; any other stands for its being nonzero. A comparison is
//! `p ≥ k` or `p = k`, where `p` is a *primitive* sum: it has no constant, its coefficients have no common factor,
//! and the first is positive. So `x < y`, `y > x` and `¬(2x ≥ 2y)` are one term. A disjunction is a negated
//! conjunction.

use indexmap::IndexSet;
use num_bigint::BigInt;
use num_traits::{Euclid, Signed, Zero};
use rustc_hash::FxBuildHasher;

use super::term::{LinearSum, Term, TermNode, Terms};
use crate::lang::program::Binary;

/// A longer conjunction stays whole within another, so that a growing one is not copied again and again.
const LONGEST_MERGED: usize = 32;

fn greatest_common_divisor(mut one: BigInt, mut other: BigInt) -> BigInt {
    while !other.is_zero() {
        (one, other) = (other.clone(), one % other);
    }
    one.abs()
}

/// A term as `factor * primitive + constant`.
struct Factored {
    factor: BigInt,
    primitive: Term,
    constant: BigInt,
}

impl Terms {
    /// `operator` is one of the six comparisons.
    pub(super) fn compare(&mut self, operator: Binary, left: Term, right: Term) -> Term {
        let difference = self.subtract(left, right);
        let (condition, holds) = match operator {
            Binary::GreaterOrEqual => (self.at_least(difference, 0), true),
            Binary::Less => (self.at_least(difference, 0), false),
            Binary::Greater => (self.at_least(difference, 1), true),
            Binary::LessOrEqual => (self.at_least(difference, 1), false),
            Binary::Equal => (self.equal_to(difference, 0), true),
            Binary::NotEqual => (self.equal_to(difference, 0), false),
            _ => unreachable!("{operator:?} is no comparison"),
        };
        self.with_sign(condition, holds)
    }

    /// `value` must not be a constant.
    fn factored(&mut self, value: Term) -> Factored {
        let LinearSum { parts, constant } = self.linear(value);
        let (_, first) = parts.first().expect("a term that is no constant has a part");
        let coefficients = parts.iter().map(|(_, coefficient)| coefficient.clone());
        let factor = coefficients.fold(BigInt::ZERO, greatest_common_divisor) * first.signum();
        let divided = parts.iter().map(|(part, coefficient)| (*part, coefficient / &factor));
        let primitive = self.sum(divided, BigInt::ZERO);
        Factored { factor, primitive, constant }
    }

    /// `value ≥ least`.
    pub fn at_least(&mut self, value: Term, least: impl Into<BigInt>) -> Term {
        let least = least.into();
        if let Some(constant) = self.value(value) {
            return self.constant(u8::from(*constant >= least));
        }
        // Dividing by a negative factor turns the comparison round, into the negation of a `≥`.
        let Factored { factor, primitive, constant } = self.factored(value);
        let floor = (constant - least).div_euclid(&factor.abs());
        let least = if factor.is_positive() { -floor } else { floor + 1 };
        let range = self.range(primitive);
        let condition = if least <= range.low {
            Term::TRUE
        } else if least > range.high {
            Term::FALSE
        } else if range.is_truth() {
            primitive
        } else {
            self.intern(TermNode::AtLeast(primitive, least))
        };
        self.with_sign(condition, factor.is_positive())
    }

    /// `value = wanted`.
    pub fn equal_to(&mut self, value: Term, wanted: impl Into<BigInt>) -> Term {
        let wanted = wanted.into();
        if let Some(constant) = self.value(value) {
            return self.constant(u8::from(*constant == wanted));
        }
        let Factored { factor, primitive, constant } = self.factored(value);
        let (wanted, remainder) = (wanted - constant).div_rem_euclid(&factor);
        let range = self.range(primitive);
        if !remainder.is_zero() || !range.holds(&wanted) {
            Term::FALSE
        } else if range.is_truth() {
            self.with_sign(primitive, !wanted.is_zero())
        } else {
            self.intern(TermNode::Equal(primitive, wanted))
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

    /// `term` as 0 or 1. A rewrite can put a term of a wider range in the place of a condition, as `x - 2` for
    /// `x % 2`, so every operator on conditions starts with this.
    pub(super) fn as_condition(&mut self, term: Term) -> Term {
        if self.range(term).is_truth() { term } else { self.truth(term) }
    }

    pub fn not(&mut self, condition: Term) -> Term {
        let condition = self.as_condition(condition);
        match (condition, self.node(condition)) {
            (Term::TRUE, _) => Term::FALSE,
            (Term::FALSE, _) => Term::TRUE,
            (_, TermNode::Not(inner)) => *inner,
            _ => self.intern(TermNode::Not(condition)),
        }
    }

    /// The condition if `holds`, and else its negation.
    pub fn with_sign(&mut self, condition: Term, holds: bool) -> Term {
        if holds { self.as_condition(condition) } else { self.not(condition) }
    }

    /// The condition without its negation, and whether it had none.
    pub(super) fn without_negation(&self, condition: Term) -> (Term, bool) {
        if let TermNode::Not(inner) = self.node(condition) { (*inner, false) } else { (condition, true) }
    }

    /// The conjunction. A conjunct that can be undefined must be given after those that make it defined. Such
    /// conjuncts keep their order and go last; the others are sorted, with comparisons of one sum side by side.
    pub fn all(&mut self, conditions: impl IntoIterator<Item = Term>) -> Term {
        let mut parts = IndexSet::<Term, FxBuildHasher>::default();
        for condition in conditions {
            let condition = self.as_condition(condition);
            match self.node(condition) {
                TermNode::All(inner) if inner.len() <= LONGEST_MERGED => parts.extend(inner),
                _ if condition == Term::TRUE => {}
                _ => _ = parts.insert(condition),
            }
        }
        let contradicts = |&part| matches!(self.node(part), TermNode::Not(inner) if parts.contains(inner));
        if parts.contains(&Term::FALSE) || parts.iter().any(contradicts) {
            return Term::FALSE;
        }
        let (mut total, partial): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|&part| !self.is_partial(part));
        total.sort_by_key(|&part| {
            let (atom, _) = self.without_negation(part);
            match self.node(atom) {
                TermNode::AtLeast(sum, constant) | TermNode::Equal(sum, constant) => {
                    (*sum, Some(constant), atom)
                }
                _ => (atom, None, atom),
            }
        });
        total.extend(partial);
        match total[..] {
            [] => Term::TRUE,
            [only] => only,
            _ => self.intern(TermNode::All(total)),
        }
    }

    pub fn any(&mut self, conditions: impl IntoIterator<Item = Term>) -> Term {
        let opposites: Vec<_> = conditions.into_iter().map(|condition| self.not(condition)).collect();
        let none = self.all(opposites);
        self.not(none)
    }

    /// `condition ∧ ¬exception`.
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

    /// A conjunction, a disjunction or an implication.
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
            if found.insert(part)
                && let TermNode::All(inner) = self.node(part)
            {
                pending.extend(inner.iter().rev());
            }
        }
        found.into_iter().filter(|&part| !matches!(self.node(part), TermNode::All(_))).collect()
    }
}
