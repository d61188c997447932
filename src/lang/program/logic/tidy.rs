//! Conditions made short, for a reader.
//!
//! Each part is simplified in the context of those around it, by asking the solver what follows from them
//! (after Dillig, Dillig and Aiken). A part that can be undefined is never context for an earlier one, so what
//! is written stays defined. Comparisons of one subject are merged into intervals, and last a cover by prime
//! implicants is tried. Every step keeps the meaning, so the work can stop anywhere.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::sat::Answer;
use super::solver::{QUICK, Solver};
use super::term::{Node, Term};

/// A larger condition is left as it is: the work is quadratic in its size.
const LARGEST_TIDIED: u64 = 20_000;
/// How many wraps and choices in one comparison are split into cases.
const MOST_SPLITS: u32 = 5;
/// The most products of a cover, and the most comparisons to build them from.
const MOST_PRODUCTS: usize = 6;
const MOST_ATOMS: usize = 400;

impl Solver {
    /// A condition that means the same, and is shorter if it can be.
    pub fn tidy(&mut self, mut condition: Term) -> Term {
        const PASSES: usize = 3;
        for _ in 0..PASSES {
            if self.terms.size(condition) > LARGEST_TIDIED {
                break;
            }
            let earlier = condition;
            condition = self.in_context(&mut Vec::new(), earlier, MOST_SPLITS);
            if condition == earlier || self.terms.is_full() {
                return earlier;
            }
        }
        condition
    }

    /// As [`tidy`](Self::tidy), with more effort.
    pub fn shortest(&mut self, condition: Term) -> Term {
        let tidy = self.tidy(condition);
        let covers = [true, false].map(|sign| {
            let covered = self.terms.with_sign(tidy, sign);
            let cover = self.cover(covered)?;
            let cover = self.terms.with_sign(cover, sign);
            Some(self.tidy(cover))
        });
        covers.into_iter().flatten().fold(tidy, |best, cover| self.shorter(best, cover))
    }

    fn shorter(&self, first: Term, second: Term) -> Term {
        if self.terms.size(second) < self.terms.size(first) { second } else { first }
    }

    fn in_context(&mut self, context: &mut Vec<Term>, condition: Term, splits: u32) -> Term {
        let (inner, sign) = self.terms.unsigned(condition);
        let opposite = self.terms.not(inner);
        let tidy = match self.terms.node(inner) {
            _ if self.is_spent() => inner,
            Node::Constant(_) => inner,
            Node::All(_) => self.conjunction(context, inner, splits),
            _ => match [inner, opposite].into_iter().position(|claim| self.follows(context, claim)) {
                Some(0) => Term::TRUE,
                Some(_) => Term::FALSE,
                None => self.comparison(context, inner, splits),
            },
        };
        self.terms.with_sign(tidy, sign)
    }

    fn conjunction(&mut self, context: &mut Vec<Term>, whole: Term, splits: u32) -> Term {
        let parts = self.terms.conjuncts(whole);
        let (mut total, partial): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|&part| !self.terms.is_partial(part));
        // Where two parts say the same, the one that is tried first goes.
        total.sort_by_key(|&part| std::cmp::Reverse(self.terms.size(part)));
        let outer = context.len();
        context.extend(total);
        for place in outer..context.len() {
            let part = std::mem::replace(&mut context[place], Term::TRUE);
            context[place] = self.in_context(context, part, splits);
        }
        for part in partial {
            let part = self.in_context(context, part, splits);
            context.push(part);
        }
        let parts = self.merge_intervals(context.split_off(outer));
        self.terms.all(parts)
    }

    /// Drops idle wraps and choices, then splits the innermost that is left into cases if that is shorter.
    fn comparison(&mut self, context: &mut Vec<Term>, comparison: Term, splits: u32) -> Term {
        let plain = self.without_idle_operators(context, comparison, QUICK);
        for term in self.terms.cone(&[plain], |_| splits == 0) {
            let cases = self.cases(term);
            let some_case = self.terms.any(cases.iter().map(|&(condition, _)| condition));
            if cases.is_empty() || !self.follows(context, some_case) {
                continue;
            }
            let mut by_cases = Vec::new();
            for (condition, value) in cases {
                let case = self.terms.substitute(plain, FxHashMap::from_iter([(term, value)]));
                by_cases.push(self.terms.all([condition, case]));
            }
            let is_choice = matches!(self.terms.node(term), Node::Choice(..));
            let by_cases = self.terms.any(by_cases);
            // A wrap has up to three cases, and its split may be thrown away, so it uses up more.
            let left = if is_choice { splits - 1 } else { splits / 4 };
            let by_cases = self.in_context(context, by_cases, left);
            return if is_choice { by_cases } else { self.shorter(plain, by_cases) };
        }
        plain
    }

    /// The conditions that `condition` is made of by the logical operators.
    fn atoms(&self, condition: Term) -> Vec<Term> {
        let is_atom = |term| !matches!(self.terms.node(term), Node::All(_) | Node::Not(_));
        let operators = self.terms.cone(&[condition], is_atom);
        let operands = operators.into_iter().flat_map(|term| self.terms.node(term).operands());
        let mut atoms: Vec<_> = operands.chain([condition]).filter(|&term| is_atom(term)).collect();
        atoms.sort_unstable();
        atoms.dedup();
        atoms
    }

    /// The one subject that `condition` compares with constants, and the values at which its truth can change.
    fn thresholds(&self, condition: Term) -> Option<(Term, Vec<BigInt>)> {
        let mut only = None;
        let mut values = Vec::new();
        for atom in self.atoms(condition) {
            let (Node::AtLeast(subject, value) | Node::Equal(subject, value)) = self.terms.node(atom) else {
                return None;
            };
            if self.terms.is_partial(atom) || only.replace(*subject).is_some_and(|other| other != *subject) {
                return None;
            }
            values.extend([value.clone(), value + 1]);
        }
        Some((only?, values))
    }

    fn merge_intervals(&mut self, mut parts: Vec<Term>) -> Vec<Term> {
        let mut by_subject = BTreeMap::<Term, Vec<Term>>::new();
        parts.retain(|&part| {
            self.thresholds(part)
                .map(|(subject, _)| by_subject.entry(subject).or_default().push(part))
                .is_none()
        });
        for group in by_subject.into_values() {
            let whole = self.terms.all(group);
            let merged = [true, false].into_iter().fold(whole, |best, sign| {
                self.intervals(whole, sign).map_or(best, |intervals| self.shorter(best, intervals))
            });
            parts.push(merged);
        }
        parts
    }

    /// A condition on one subject, by the intervals in which its truth is `sign`.
    fn intervals(&mut self, condition: Term, sign: bool) -> Option<Term> {
        let (subject, mut starts) = self.thresholds(condition)?;
        let range = self.terms.range(subject).clone();
        starts.push(range.low.clone());
        starts.retain(|start| range.holds(start));
        starts.sort();
        let mut pieces: Vec<_> = starts
            .into_iter()
            .map(|start| {
                let value = self.terms.constant(start.clone());
                let truth = self.terms.substitute(condition, FxHashMap::from_iter([(subject, value)]));
                (start, truth == Term::TRUE)
            })
            .collect();
        pieces.dedup_by_key(|(_, holds)| *holds);
        pieces.push((range.high + 1, !sign));
        let wanted =
            pieces.windows(2).filter(|pair| pair[0].1 == sign).map(|pair| match (&pair[0].0, &pair[1].0) {
                (start, end) if start + 1 == *end => self.terms.equal_to(subject, start.clone()),
                (start, end) => self.terms.between(start.clone(), subject, end.clone()),
            });
        let wanted: Vec<_> = wanted.collect();
        let union = self.terms.any(wanted);
        Some(self.terms.with_sign(union, sign))
    }

    /// The condition as a few products of its own comparisons, and of tests for zero, with the longest dropped first.
    fn cover(&mut self, condition: Term) -> Option<Term> {
        let mut atoms = self.atoms(condition);
        for term in self.terms.cone(&[condition], |_| false) {
            if self.terms.as_symbol(term).is_some_and(|symbol| symbol.length.is_none()) {
                atoms.push(self.terms.truth(term));
            }
        }
        atoms.retain(|&atom| !self.terms.is_partial(atom));
        atoms.sort_by_key(|&atom| std::cmp::Reverse(self.terms.size(atom)));
        atoms.drain(..atoms.len().saturating_sub(MOST_ATOMS));
        let mut cover = Term::FALSE;
        for _ in 0..=MOST_PRODUCTS {
            let uncovered = self.terms.but_not(condition, cover);
            let mut model = match self.search(&[uncovered], 10 * QUICK) {
                Answer::When(model) => model,
                Answer::Never => return Some(cover),
                Answer::Unknown => return None,
            };
            let signs: Vec<_> = atoms.iter().map(|&atom| self.holds(&mut model, atom)).collect();
            let product =
                atoms.iter().zip(signs).map(|(&atom, sign)| self.terms.with_sign(atom, sign)).collect();
            let product = self.prime(product, condition)?;
            cover = self.terms.any([cover, product]);
        }
        None
    }

    /// As few of `factors` as still imply `condition`, if all of them do.
    fn prime(&mut self, mut factors: Vec<Term>, condition: Term) -> Option<Term> {
        if !self.follows(&factors, condition) {
            return None;
        }
        for place in 0..factors.len() {
            let factor = std::mem::replace(&mut factors[place], Term::TRUE);
            if !self.follows(&factors, condition) {
                factors[place] = factor;
            }
        }
        Some(self.terms.all(factors))
    }
}
