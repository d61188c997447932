//! Facts about the order of numbers, which a SAT solver would otherwise find again for every bit.
//!
//! The *points* are the terms that a condition compares with each other, and those that a choice among them may
//! stand for. Their order is total and transitive, a choice equals the value chosen, and equal indices give equal
//! elements. All this is always true, so adding it changes no answer; it makes sorting as easy at 64 bits as at 4.
//! It takes a number of clauses cubic in the points.

use indexmap::IndexSet;
use num_traits::{One, Zero};

use super::term::{Node, Term, Terms};
use crate::lang::program::Binary;

const MOST_POINTS: usize = 40;
/// With fewer bits than this, comparisons are easy enough as they are.
const NARROWEST_POINT: u32 = 4;

impl Terms {
    /// The two terms that a comparison sets against each other, if that is all it does.
    fn compared_points(&self, comparison: Term) -> Option<[Term; 2]> {
        let (Node::AtLeast(subject, offset) | Node::Equal(subject, offset)) = self.node(comparison) else {
            return None;
        };
        match &self.linear(*subject).parts[..] {
            [(one, first), (other, second)]
                if first.is_one() && (first + second).is_zero() && offset.bits() <= 1 =>
            {
                Some([*one, *other])
            }
            _ => None,
        }
    }

    fn points(&self, condition: Term) -> Vec<Term> {
        let cone = self.cone(&[condition], |_| false).into_iter();
        let mut pending: Vec<_> = cone.filter_map(|term| self.compared_points(term)).flatten().collect();
        let mut points = IndexSet::new();
        while let Some(point) = pending.pop() {
            if self.range(point).width() > NARROWEST_POINT
                && points.insert(point)
                && let Node::Choice(_, one, other) = self.node(point)
            {
                pending.extend([one, other]);
            }
        }
        points.into_iter().collect()
    }

    /// A condition that always holds, and helps to decide `condition`.
    pub(super) fn order_lemmas(&mut self, condition: Term) -> Term {
        let points = self.points(condition);
        if points.len() > MOST_POINTS {
            return Term::TRUE;
        }
        let mut row =
            |one| points.iter().map(|&other| self.compare(Binary::GreaterOrEqual, one, other)).collect();
        let at_least: Vec<Vec<Term>> = points.iter().map(|&one| row(one)).collect();
        let mut lemmas = Vec::new();
        for (first, &one) in points.iter().enumerate() {
            for (second, &other) in points.iter().enumerate() {
                let above = at_least[first][second];
                let below = at_least[second][first];
                let both = self.all([above, below]);
                let equal = self.compare(Binary::Equal, one, other);
                let reason = self.reason_for_equality(one, other);
                lemmas.extend([
                    self.any([above, below]),
                    self.implies(both, equal),
                    self.implies(equal, both),
                ]);
                lemmas.push(self.implies(reason, both));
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
            (&Node::Choice(condition, first, second), _) if first == other || second == other => {
                self.with_sign(condition, first == other)
            }
            (&Node::Element(array, first), &Node::Element(same, second)) if array == same => {
                self.compare(Binary::Equal, first, second)
            }
            _ => Term::FALSE,
        }
    }
}
