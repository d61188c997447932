//! Conditions made short, for a reader.
//!
//! Each part is simplified in the context of those around it, by asking the solver what follows from them (Dillig,
//! Dillig and Aiken, "Small formulas for large programs", 2010). Also, comparisons of one sum are merged into
//! intervals, and last a cover by prime implicants is tried. A pass asks a few questions for each atom, each as
//! large as the condition. Every step keeps the meaning, so the work can stop anywhere.
//!
//! Unlike there, parts can be undefined, and three rules keep what is written defined. Such a part is never context
//! for an earlier one. A part that is always defined stays so, as the context that a rewrite relies on may be
//! dropped afterwards. And nothing is lifted out from behind the conjuncts that guard it.

use std::collections::BTreeMap;

use num_bigint::BigInt;

use super::solver::{QUICK_CONFLICTS, Solver, TermCase};
use super::term::{Term, TermNode};
use crate::model::logic::Answer;

/// A larger condition is left as it is: the work is quadratic in its size.
const LARGEST_SIMPLIFIED: u64 = 20_000;
/// How many wraps and if-then-elses in one comparison are split into cases.
const MAX_SPLITS: u32 = 5;
/// The most products in a cover.
const MAX_PRODUCTS: usize = 6;
/// The most atoms that those products are built from.
const MAX_ATOMS: usize = 400;

/// What a condition depends on, if it only compares one sum with constants.
struct Thresholds {
    sum: Term,
    /// The values of the sum at which the condition may differ from what it is for one less.
    values: Vec<BigInt>,
}

/// Values of a sum, up to the start of the next interval, for which a condition has one truth value.
struct TruthInterval {
    start: BigInt,
    holds: bool,
}

impl Solver {
    /// A condition that means the same, and is shorter if it can be.
    pub fn simplify(&mut self, mut condition: Term) -> Term {
        const PASSES: usize = 3;
        for _ in 0..PASSES {
            if self.terms.size(condition) > LARGEST_SIMPLIFIED {
                break;
            }
            let earlier = condition;
            condition = self.in_context(&mut Vec::new(), earlier, MAX_SPLITS);
            if condition == earlier || self.terms.is_full() {
                return earlier;
            }
        }
        condition
    }

    /// As [`simplify`](Self::simplify), with more effort.
    pub fn shortest(&mut self, condition: Term) -> Term {
        let simplified = self.simplify(condition);
        let mut best = simplified;
        // A cover of the condition is a sum of products, and one of its negation gives a product of sums.
        for sign in [true, false] {
            let covered = self.terms.with_sign(simplified, sign);
            if let Some(cover) = self.cover(covered) {
                let cover = self.terms.with_sign(cover, sign);
                let cover = self.simplify(cover);
                best = self.shorter(best, cover);
            }
        }
        best
    }

    /// The shorter of the two, and the first if they tie.
    fn shorter(&self, first: Term, second: Term) -> Term {
        if self.terms.size(second) < self.terms.size(first) { second } else { first }
    }

    /// A condition that equals `condition` wherever all of `context` hold. `context` is left as it was.
    /// `splits` is how many more times a comparison may be split into cases.
    fn in_context(&mut self, context: &mut Vec<Term>, condition: Term, splits: u32) -> Term {
        let (inner, sign) = self.terms.without_negation(condition);
        let opposite = self.terms.not(inner);
        let simplified = if self.is_spent() || self.terms.value(inner).is_some() {
            inner
        } else if matches!(self.terms.node(inner), TermNode::All(_)) {
            self.conjunction_in_context(context, inner, splits)
        } else if self.follows(context, inner) {
            Term::TRUE
        } else if self.follows(context, opposite) {
            Term::FALSE
        } else {
            let rewritten = self.comparison_in_context(context, inner, splits);
            let needs_guard = self.terms.is_partial(rewritten) && !self.terms.is_partial(inner);
            if needs_guard { inner } else { rewritten }
        };
        self.terms.with_sign(simplified, sign)
    }

    /// Simplifies each conjunct with the others as further context.
    fn conjunction_in_context(&mut self, context: &mut Vec<Term>, whole: Term, splits: u32) -> Term {
        let parts = self.terms.conjuncts(whole);
        let (mut total, partial): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|&part| !self.terms.is_partial(part));
        // Of two parts that say the same, the one that is tried first is dropped; so the longest come first.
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

    /// Drops redundant wraps and if-then-elses, then splits the innermost that is left into cases if that is shorter.
    fn comparison_in_context(&mut self, context: &mut Vec<Term>, comparison: Term, splits: u32) -> Term {
        let plain = self.without_redundant_operators(context, comparison, QUICK_CONFLICTS);
        if splits == 0 {
            return plain;
        }
        for term in self.unguarded_parts(plain) {
            let cases = self.cases(term);
            let some_case = self.terms.any(cases.iter().map(|case| case.condition));
            if cases.is_empty() || !self.follows(context, some_case) {
                continue;
            }
            let mut by_cases = Vec::new();
            for TermCase { condition, value } in cases {
                let case = self.terms.replace(plain, term, value);
                by_cases.push(self.terms.all([condition, case]));
            }
            let is_if_then_else = matches!(self.terms.node(term), TermNode::IfThenElse(..));
            let by_cases = self.terms.any(by_cases);
            // A wrap has up to three cases, and its split may be thrown away, so it uses up more.
            let splits_left = if is_if_then_else { splits - 1 } else { splits / 4 };
            let by_cases = self.in_context(context, by_cases, splits_left);
            return if is_if_then_else { by_cases } else { self.shorter(plain, by_cases) };
        }
        plain
    }

    /// The terms within a comparison that are defined wherever it is, operands first.
    fn unguarded_parts(&self, comparison: Term) -> Vec<Term> {
        let is_conjunction = |term| matches!(self.terms.node(term), TermNode::All(_));
        let is_choice = |term| matches!(self.terms.node(term), TermNode::IfThenElse(..));
        let mut always_evaluated =
            self.terms.cone_until(&[comparison], |term| is_conjunction(term) || is_choice(term));
        // An outermost if-then-else is evaluated, though only one of its sides is.
        let operands = always_evaluated.iter().flat_map(|&term| self.terms.node(term).operands());
        let choices: Vec<_> = operands.filter(|&term| is_choice(term)).collect();
        always_evaluated.extend(choices);
        always_evaluated.sort_unstable();
        let mut parts = self.terms.cone(&[comparison]);
        parts.retain(|part| !self.terms.is_partial(*part) || always_evaluated.binary_search(part).is_ok());
        parts
    }

    /// The conditions that `condition` is made of by the logical operators.
    fn atoms(&self, condition: Term) -> Vec<Term> {
        let is_atom = |term| !matches!(self.terms.node(term), TermNode::All(_) | TermNode::Not(_));
        let operators = self.terms.cone_until(&[condition], is_atom);
        let operands = operators.into_iter().flat_map(|term| self.terms.node(term).operands());
        let mut atoms: Vec<_> = operands.chain([condition]).filter(|&term| is_atom(term)).collect();
        atoms.sort_unstable();
        atoms.dedup();
        atoms
    }

    /// Nothing unless `condition` is always defined, and only compares one sum with constants.
    fn thresholds(&self, condition: Term) -> Option<Thresholds> {
        let mut only_sum = None;
        let mut values = Vec::new();
        for atom in self.atoms(condition) {
            let (TermNode::AtLeast(sum, value) | TermNode::Equal(sum, value)) = self.terms.node(atom) else {
                return None;
            };
            if self.terms.is_partial(atom) || only_sum.is_some_and(|other| other != *sum) {
                return None;
            }
            only_sum = Some(*sum);
            values.extend([value.clone(), value + 1]);
        }
        Some(Thresholds { sum: only_sum?, values })
    }

    /// The same conjunction, with one conjunct for all those that compare the same sum with constants.
    fn merge_intervals(&mut self, conjuncts: Vec<Term>) -> Vec<Term> {
        let mut merged = Vec::new();
        let mut by_sum = BTreeMap::<Term, Vec<Term>>::new();
        for conjunct in conjuncts {
            match self.thresholds(conjunct) {
                Some(thresholds) => by_sum.entry(thresholds.sum).or_default().push(conjunct),
                None => merged.push(conjunct),
            }
        }
        for group in by_sum.into_values() {
            let whole = self.terms.all(group);
            let mut best = whole;
            for sign in [true, false] {
                if let Some(intervals) = self.as_intervals(whole, sign) {
                    best = self.shorter(best, intervals);
                }
            }
            merged.push(best);
        }
        merged
    }

    /// A condition on one sum, written with the intervals in which its truth is `sign`.
    fn as_intervals(&mut self, condition: Term, sign: bool) -> Option<Term> {
        let Thresholds { sum, values: mut starts } = self.thresholds(condition)?;
        let range = self.terms.range(sum).clone();
        starts.push(range.low.clone());
        starts.retain(|start| range.holds(start));
        starts.sort();

        let mut intervals = Vec::new();
        for start in starts {
            let value = self.terms.constant(start.clone());
            let holds = self.terms.replace(condition, sum, value) == Term::TRUE;
            intervals.push(TruthInterval { start, holds });
        }
        intervals.dedup_by_key(|interval| interval.holds);

        let end_of_range = range.high + 1;
        let mut wanted = Vec::new();
        for (place, TruthInterval { start, holds }) in intervals.iter().enumerate() {
            if *holds != sign {
                continue;
            }
            let end = intervals.get(place + 1).map_or(&end_of_range, |next| &next.start);
            wanted.push(if start + 1 == *end {
                self.terms.equal_to(sum, start.clone())
            } else {
                self.terms.between(start.clone(), sum, end.clone())
            });
        }
        let union = self.terms.any(wanted);
        Some(self.terms.with_sign(union, sign))
    }

    /// What a cover of `condition` is built from, longest first: its own atoms, and that a variable is not zero.
    fn cover_atoms(&mut self, condition: Term) -> Vec<Term> {
        let mut atoms = self.atoms(condition);
        for term in self.terms.cone(&[condition]) {
            if self.terms.as_symbol(term).is_some_and(|symbol| symbol.length.is_none()) {
                atoms.push(self.terms.truth(term));
            }
        }
        atoms.retain(|&atom| !self.terms.is_partial(atom));
        atoms.sort_by_key(|&atom| std::cmp::Reverse(self.terms.size(atom)));
        atoms.drain(..atoms.len().saturating_sub(MAX_ATOMS));
        atoms
    }

    /// The condition as a sum of a few prime implicants, if that is found. Each round takes a model that is not
    /// covered yet, and generalises the values that the atoms have there.
    fn cover(&mut self, condition: Term) -> Option<Term> {
        let atoms = self.cover_atoms(condition);
        let mut cover = Term::FALSE;
        for _ in 0..=MAX_PRODUCTS {
            let uncovered = self.terms.but_not(condition, cover);
            let mut model = match self.search(&[uncovered], 10 * QUICK_CONFLICTS) {
                Answer::Satisfiable(model) => model,
                Answer::Unsatisfiable => return Some(cover),
                Answer::Unknown => return None,
            };
            let signs: Vec<_> = atoms.iter().map(|&atom| self.holds(&mut model, atom)).collect();
            let product =
                atoms.iter().zip(signs).map(|(&atom, sign)| self.terms.with_sign(atom, sign)).collect();
            let product = self.prime_implicant(product, condition)?;
            cover = self.terms.any([cover, product]);
        }
        None
    }

    /// As few of `factors` as still imply `condition`, if all of them do.
    fn prime_implicant(&mut self, mut factors: Vec<Term>, condition: Term) -> Option<Term> {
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
