//! Whether a condition can hold.
//!
//! Most questions fall to a short SAT search. The rest, mostly about products, are rewritten first: equations
//! are substituted, wraps that the other conjuncts show to be idle are dropped, and choices are split into
//! cases, after which polynomials often cancel; and lemmas about order are added.
//! Each rewrite keeps the condition's meaning exactly.

use num_bigint::BigInt;
use num_traits::{One, Signed};
use rustc_hash::{FxHashMap, FxHashSet};

use super::blast::Blaster;
use super::sat::{self, Answer};
use super::term::{Node, Term, Terms};
use crate::model::budget::Budget;

/// The conflicts that an easy question may take.
pub(super) const QUICK: u64 = 1000;
/// About how many gates take as long to encode as one conflict takes to resolve.
const GATES_PER_CONFLICT: u64 = 100;
/// A larger condition goes to the SAT solver as it is.
const MOST_REWRITTEN: usize = 400;
/// How many choices deep a condition is split into cases.
const DEEPEST_SPLIT: u32 = 3;

/// A value for every unknown.
pub struct Model {
    high: FxHashSet<usize>,
    /// The level of each gate, as far as it has been needed.
    levels: Vec<bool>,
}

pub struct Solver {
    pub terms: Terms,
    pub budget: Budget,
    /// The work that all searches together may still do, in conflicts.
    pub allowance: u64,
    blaster: Blaster,
}

impl Solver {
    /// Half of the memory goes to terms, and half to gates and their clauses.
    pub fn new(budget: &Budget) -> Self {
        Self {
            terms: Terms::within(budget.memory / 2),
            budget: budget.clone(),
            allowance: u64::MAX,
            blaster: Blaster::within(budget.memory / 2),
        }
    }

    /// Whether time or room has run out, so that no more can be decided.
    pub fn is_spent(&self) -> bool {
        self.allowance == 0 || self.terms.is_full() || self.blaster.gates.is_full() || self.budget.spent()
    }

    /// Whether all of `conditions` can hold at once, by a search of at most `conflicts`.
    pub fn search(&mut self, conditions: &[Term], conflicts: u64) -> Answer<Model> {
        if self.is_spent() {
            return Answer::Unknown;
        }
        let mut goals = Vec::new();
        for &condition in conditions {
            let condition = self.terms.as_condition(condition);
            goals.push(self.blaster.word(&self.terms, condition).bit(0));
        }
        let granted = conflicts.min(self.allowance);
        let mut left = granted;
        let answer = sat::solve(&self.blaster.gates, &goals, &mut left, &self.budget);
        let encoding = 1 + self.blaster.gates.count() as u64 / GATES_PER_CONFLICT;
        self.allowance = self.allowance.saturating_sub(granted - left + encoding);
        match answer {
            Answer::When(high) => Answer::When(Model { high, levels: Vec::new() }),
            Answer::Never => Answer::Never,
            Answer::Unknown => Answer::Unknown,
        }
    }

    /// Whether a short search shows that `claim` follows from `context`.
    pub fn follows(&mut self, context: &[Term], claim: Term) -> bool {
        self.follows_within(context, claim, QUICK)
    }

    fn follows_within(&mut self, context: &[Term], claim: Term, conflicts: u64) -> bool {
        let denial = self.terms.not(claim);
        matches!(self.search(&[context, &[denial]].concat(), conflicts), Answer::Never)
    }

    /// Whether `condition` can hold, with rewriting, and searches of at most `conflicts` each.
    pub fn decide(&mut self, condition: Term, conflicts: u64) -> Answer<Model> {
        self.decide_by_cases(condition, conflicts, DEEPEST_SPLIT)
    }

    fn decide_by_cases(&mut self, condition: Term, conflicts: u64, splits: u32) -> Answer<Model> {
        let answer = self.search(&[condition], QUICK);
        if !matches!(answer, Answer::Unknown) || self.is_spent() {
            return answer;
        }
        if self.terms.cone(&[condition], |_| false).len() > MOST_REWRITTEN {
            return self.search_with_lemmas(condition, conflicts);
        }
        let condition = self.rewrite(condition, QUICK.max(conflicts / 8));
        let is_nonlinear = self.products(&[condition]) > 0;
        let Some(case) = self.first_choice(condition).filter(|_| splits > 0 && is_nonlinear) else {
            return self.search_with_lemmas(condition, conflicts);
        };
        let mut answer = Answer::Never;
        for level in [Term::TRUE, Term::FALSE] {
            let given = self.terms.with_sign(case, level == Term::TRUE);
            let rest = self.terms.substitute(condition, FxHashMap::from_iter([(case, level)]));
            let narrowed = self.terms.all([given, rest]);
            match self.decide_by_cases(narrowed, conflicts / 2, splits - 1) {
                Answer::When(model) => return Answer::When(model),
                Answer::Never => {}
                Answer::Unknown => answer = Answer::Unknown,
            }
        }
        answer
    }

    fn search_with_lemmas(&mut self, condition: Term, conflicts: u64) -> Answer<Model> {
        let lemmas = self.terms.order_lemmas(condition);
        self.search(&[condition, lemmas], conflicts)
    }

    /// A model of `condition` in which `unknowns` are near zero, if a short search finds one.
    pub fn small_model(&mut self, condition: Term, unknowns: &[Term]) -> Option<Model> {
        const RANGES: [(i32, i32); 3] = [(0, 2), (-8, 8), (-256, 256)];
        RANGES.into_iter().find_map(|(low, end)| {
            let mut conditions: Vec<_> =
                unknowns.iter().map(|&unknown| self.terms.between(low, unknown, end)).collect();
            conditions.push(condition);
            if let Answer::When(model) = self.search(&conditions, QUICK) { Some(model) } else { None }
        })
    }

    fn first_choice(&self, root: Term) -> Option<Term> {
        self.terms.cone(&[root], |_| false).into_iter().find_map(|term| match self.terms.node(term) {
            Node::Choice(condition, ..) => Some(*condition),
            _ => None,
        })
    }

    /// Rewrites each conjunct in turn, given the others as they then are.
    fn rewrite(&mut self, condition: Term, conflicts: u64) -> Term {
        let mut parts = self.terms.conjuncts(condition);
        for number in 0..parts.len() {
            let part = std::mem::replace(&mut parts[number], Term::TRUE);
            parts[number] = self.without_idle_operators(&parts, part, conflicts);
        }
        for number in 0..parts.len() {
            let Some((equation, solution)) = self.solve_for_symbol(&parts, parts[number]) else { continue };
            let mut solved = vec![equation];
            solved.extend(
                parts.iter().map(|&part| self.terms.substitute(part, FxHashMap::from_iter([solution]))),
            );
            // Substitution can make products larger, so it is kept only where it leaves no more of them.
            if self.products(&solved) <= self.products(&parts) {
                solved.rotate_left(1);
                parts = solved;
            }
        }
        self.terms.all(parts)
    }

    fn products(&self, roots: &[Term]) -> usize {
        let cone = self.terms.cone(roots, |_| false);
        cone.into_iter().filter(|&term| matches!(self.terms.node(term), Node::Product(_))).count()
    }

    /// The equation that `context` makes of a comparison, if any, and with it a symbol and the term that it equals.
    fn solve_for_symbol(&mut self, context: &[Term], comparison: Term) -> Option<(Term, (Term, Term))> {
        let (atom, sign) = self.terms.unsigned(comparison);
        let (subject, wanted) = match (self.terms.node(atom).clone(), sign) {
            (Node::Equal(subject, value) | Node::AtLeast(subject, value), true) => (subject, value),
            (Node::AtLeast(subject, least), false) => (subject, least - 1),
            _ => return None,
        };
        let equation = self.terms.equal_to(subject, wanted.clone());
        let is_unit_symbol =
            |(part, factor): &(Term, BigInt)| factor.abs().is_one() && self.terms.as_symbol(*part).is_some();
        let (symbol, sign) = self.terms.linear(subject).parts.into_iter().rfind(is_unit_symbol)?;
        let value = self.terms.sum([(symbol, BigInt::one()), (subject, -&sign)], wanted * sign);
        let is_circular = self.terms.cone(&[value], |_| false).contains(&symbol);
        (!is_circular && self.follows(context, equation)).then_some((equation, (symbol, value)))
    }

    /// The condition `root` without the wraps and choices that always come out one way where `context` holds.
    pub(super) fn without_idle_operators(&mut self, context: &[Term], root: Term, conflicts: u64) -> Term {
        let mut new = FxHashMap::default();
        for term in self.terms.cone(&[root], |_| false) {
            let rebuilt = self.terms.rebuild(term, &new);
            let mut cases = self.cases(rebuilt).into_iter();
            let only = cases.find(|&(condition, _)| self.follows_within(context, condition, conflicts));
            new.insert(term, only.map_or(rebuilt, |(_, value)| value));
        }
        self.terms.as_condition(new[&root])
    }

    /// Conditions under which a wrap or a choice has a plainer value. A wrap of a wide range has more than these.
    pub(super) fn cases(&mut self, term: Term) -> Vec<(Term, Term)> {
        match *self.terms.node(term) {
            Node::Choice(condition, one, other) => vec![(condition, one), (self.terms.not(condition), other)],
            Node::Wrap(ty, value) => {
                let range = ty.range();
                let modulus = BigInt::one() << ty.width();
                let cases = [BigInt::ZERO, -&modulus, modulus].map(|offset| {
                    let moved = self.terms.scaled(value, 1, offset);
                    (self.terms.between(range.low.clone(), moved, &range.high + 1), moved)
                });
                cases.into_iter().filter(|&(condition, _)| condition != Term::FALSE).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The value of a term of at most 64 bits.
    pub fn value(&mut self, model: &mut Model, term: Term) -> i128 {
        let word = self.blaster.word(&self.terms, term).clone();
        self.blaster.gates.simulate(&mut model.levels, |gate| model.high.contains(&gate));
        let level = |place| i128::from(model.levels[word.bit(place).gate()] != word.bit(place).is_inverted());
        (0..word.bits.len()).rfold(-level(word.bits.len()), |value, place| value * 2 + level(place))
    }

    pub fn holds(&mut self, model: &mut Model, condition: Term) -> bool {
        self.value(model, condition) != 0
    }
}
