//! Lemmas about the order of numbers, which a SAT solver would otherwise find again for every bit.
//!
//! The *points* are the terms that a condition compares with each other, and those that an if-then-else among them
//! may stand for. Their order is total and transitive, an if-then-else equals the branch taken, and equal indices
//! give equal elements. All this is always true, so adding it changes no answer; it makes sorting as easy at 64 bits
//! as at 4. It takes a number of clauses cubic in the points.

use indexmap::IndexSet;
use num_traits::{One, Zero};

use super::term::{Term, TermNode, Terms};
use crate::lang::program::Binary;

/// A condition with more points gets no lemmas.
const MAX_POINTS: usize = 40;
/// Up to this many bits, comparisons are easy enough as they are.
const WIDEST_EASY_TERM: u32 = 4;

impl Terms {
    /// The `x` and `y` of a comparison of `x - y` with −1, 0 or 1.
    fn compared_points(&self, comparison: Term) -> Option<[Term; 2]> {
        let (TermNode::AtLeast(difference, offset) | TermNode::Equal(difference, offset)) =
            self.node(comparison)
        else {
            return None;
        };
        match &self.linear(*difference).parts[..] {
            [(one, first), (other, second)]
                if first.is_one() && (first + second).is_zero() && offset.bits() <= 1 =>
            {
                Some([*one, *other])
            }
            _ => None,
        }
    }

    fn points(&self, condition: Term) -> Vec<Term> {
        let cone = self.cone(&[condition]).into_iter();
        let mut pending: Vec<_> = cone.filter_map(|term| self.compared_points(term)).flatten().collect();
        let mut points = IndexSet::new();
        while let Some(point) = pending.pop() {
            if self.range(point).width() > WIDEST_EASY_TERM
                && points.insert(point)
                && let TermNode::IfThenElse(_, one, other) = self.node(point)
            {
                pending.extend([one, other]);
            }
        }
        points.into_iter().collect()
    }

    /// A condition that always holds, and helps to decide `condition`.
    pub(super) fn order_lemmas(&mut self, condition: Term) -> Term {
        let points = self.points(condition);
        if points.len() > MAX_POINTS {
            return Term::TRUE;
        }
        // `at_least[i][j]` says that point `i` is at least point `j`.
        let mut at_least: Vec<Vec<Term>> = Vec::new();
        for &one in &points {
            at_least
                .push(points.iter().map(|&other| self.compare(Binary::GreaterOrEqual, one, other)).collect());
        }
        let mut lemmas = Vec::new();
        for (first, &one) in points.iter().enumerate() {
            for (second, &other) in points.iter().enumerate() {
                let above = at_least[first][second];
                let below = at_least[second][first];
                let both = self.all([above, below]);
                let equal = self.compare(Binary::Equal, one, other);
                let reason = self.reason_for_equality(one, other);
                lemmas.push(self.any([above, below]));
                lemmas.push(self.implies(both, equal));
                lemmas.push(self.implies(equal, both));
                lemmas.push(self.implies(reason, both));
                // Transitivity, from `one` through `other` to each third point.
                for (&onward, &direct) in at_least[second].iter().zip(&at_least[first]) {
                    let chain = self.all([above, onward]);
                    lemmas.push(self.implies(chain, direct));
                }
            }
        }
        self.all(lemmas)
    }

    /// A condition under which the form of `one` makes it equal to `other`.
    fn reason_for_equality(&mut self, one: Term, other: Term) -> Term {
        match (self.node(one), self.node(other)) {
            (&TermNode::IfThenElse(condition, first, second), _) if first == other || second == other => {
                self.with_sign(condition, first == other)
            }
            (&TermNode::Element(array, first), &TermNode::Element(same, second)) if array == same => {
                self.compare(Binary::Equal, first, second)
            }
            _ => Term::FALSE,
        }
    }
}
