//! Whether a condition can hold.
//!
//! The method is bit-blasting, with rewriting of words before it. Most questions fall to a short SAT search. The
//! rest, mostly about products, are rewritten first: equations are substituted, wraps that the other conjuncts
//! show to change nothing are dropped, and if-then-elses are split into cases, after which polynomials often
//! cancel; and lemmas about order are added. Each rewrite keeps the condition's meaning exactly. Every search is
//! bounded in conflicts, and one that reaches its bound answers `Unknown`.

use num_bigint::BigInt;
use num_traits::{One, Signed};
use rustc_hash::{FxHashMap, FxHashSet};

use super::blast::Blaster;

use super::term::{Term, TermNode, Terms};
use crate::model::budget::Budget;
use crate::model::logic::{self, Answer, Bit};

/// The conflicts that an easy question may take.
pub(super) const QUICK_CONFLICTS: u64 = 1000;
/// About how many gates take as long to encode as one conflict takes to resolve.
const GATES_PER_CONFLICT: u64 = 100;
/// A larger condition goes to the SAT solver as it is.
const MAX_REWRITTEN_TERMS: usize = 400;
/// How many if-then-elses deep a condition is split into cases.
const DEEPEST_SPLIT: u32 = 3;

/// A value for every unknown, as a witness that a condition can hold.
pub struct Model {
    /// The gates that the SAT solver made true. An input that it never saw is false.
    true_gates: FxHashSet<usize>,
    /// The value of each gate by its number, as far as they have been needed.
    gate_values: Vec<bool>,
}

/// A condition under which a wrap or an if-then-else has a simpler value.
#[derive(Clone, Copy)]
pub(super) struct TermCase {
    pub condition: Term,
    pub value: Term,
}

/// An equation, and the same solved for one of its symbols.
struct SolvedEquation {
    equation: Term,
    symbol: Term,
    value: Term,
}

/// Terms, with the gates that have been built for them, so that many questions can share both.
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

    /// Whether time, memory or the allowance has run out, so that no more can be decided.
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
        let mut unused = granted;
        let answer = logic::solve(&self.blaster.gates, &goals, &mut unused, Some(&self.budget));
        let encoding = 1 + self.blaster.gates.count() as u64 / GATES_PER_CONFLICT;
        self.allowance = self.allowance.saturating_sub(granted - unused + encoding);
        match answer {
            Answer::Satisfiable(true_gates) => {
                Answer::Satisfiable(Model { true_gates, gate_values: Vec::new() })
            }
            Answer::Unsatisfiable => Answer::Unsatisfiable,
            Answer::Unknown => Answer::Unknown,
        }
    }

    /// Whether a short search shows that `claim` follows from `context`.
    pub fn follows(&mut self, context: &[Term], claim: Term) -> bool {
        self.follows_within(context, claim, QUICK_CONFLICTS)
    }

    fn follows_within(&mut self, context: &[Term], claim: Term, conflicts: u64) -> bool {
        let denial = self.terms.not(claim);
        self.search(&[context, &[denial]].concat(), conflicts).is_unsatisfiable()
    }

    /// Whether `condition` can hold, with rewriting, and searches of at most `conflicts` each.
    pub fn decide(&mut self, condition: Term, conflicts: u64) -> Answer<Model> {
        self.decide_by_cases(condition, conflicts, DEEPEST_SPLIT)
    }

    /// `splits` is how many more times the condition may be split in two.
    fn decide_by_cases(&mut self, condition: Term, conflicts: u64, splits: u32) -> Answer<Model> {
        let answer = self.search(&[condition], QUICK_CONFLICTS);
        if !matches!(answer, Answer::Unknown) || self.is_spent() {
            return answer;
        }
        if self.terms.cone(&[condition]).len() > MAX_REWRITTEN_TERMS {
            return self.search_with_lemmas(condition, conflicts);
        }
        let condition = self.rewrite(condition, QUICK_CONFLICTS.max(conflicts / 8));
        // Cases pay only where they may let products cancel.
        let may_split = splits > 0 && self.count_products(&[condition]) > 0;
        let case = if may_split { self.first_branch_condition(condition) } else { None };
        let Some(case) = case else { return self.search_with_lemmas(condition, conflicts) };
        let mut answer = Answer::Unsatisfiable;
        for truth in [Term::TRUE, Term::FALSE] {
            let given = self.terms.with_sign(case, truth == Term::TRUE);
            let rest = self.terms.replace(condition, case, truth);
            let narrowed = self.terms.all([given, rest]);
            match self.decide_by_cases(narrowed, conflicts / 2, splits - 1) {
                Answer::Satisfiable(model) => return Answer::Satisfiable(model),
                Answer::Unsatisfiable => {}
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
        for (low, end) in RANGES {
            let mut conditions: Vec<_> =
                unknowns.iter().map(|&unknown| self.terms.between(low, unknown, end)).collect();
            conditions.push(condition);
            if let Answer::Satisfiable(model) = self.search(&conditions, QUICK_CONFLICTS) {
                return Some(model);
            }
        }
        None
    }

    /// The condition of the oldest if-then-else within `root`.
    fn first_branch_condition(&self, root: Term) -> Option<Term> {
        self.terms.cone(&[root]).into_iter().find_map(|term| match self.terms.node(term) {
            TermNode::IfThenElse(condition, ..) => Some(*condition),
            _ => None,
        })
    }

    /// Rewrites each conjunct in turn, given the others as they then are.
    fn rewrite(&mut self, condition: Term, conflicts: u64) -> Term {
        let mut parts = self.terms.conjuncts(condition);
        for number in 0..parts.len() {
            let part = std::mem::replace(&mut parts[number], Term::TRUE);
            parts[number] = self.without_redundant_operators(&parts, part, conflicts);
        }
        for number in 0..parts.len() {
            let Some(SolvedEquation { equation, symbol, value }) =
                self.solve_for_symbol(&parts, parts[number])
            else {
                continue;
            };
            let mut solved: Vec<_> =
                parts.iter().map(|&part| self.terms.replace(part, symbol, value)).collect();
            solved.push(equation);
            // Substitution can make products larger, so it is kept only where it leaves no more of them.
            if self.count_products(&solved) <= self.count_products(&parts) {
                parts = solved;
            }
        }
        self.terms.all(parts)
    }

    fn count_products(&self, roots: &[Term]) -> usize {
        let cone = self.terms.cone(roots);
        cone.into_iter().filter(|&term| matches!(self.terms.node(term), TermNode::Product(_))).count()
    }

    /// If `context` shows that the two sides of `comparison` are equal, that equation solved for a symbol whose
    /// coefficient is 1 or −1.
    fn solve_for_symbol(&mut self, context: &[Term], comparison: Term) -> Option<SolvedEquation> {
        let (atom, holds) = self.terms.without_negation(comparison);
        let (sum, wanted) = match (self.terms.node(atom).clone(), holds) {
            (TermNode::Equal(sum, constant) | TermNode::AtLeast(sum, constant), true) => (sum, constant),
            (TermNode::AtLeast(sum, least), false) => (sum, least - 1),
            _ => return None,
        };
        let equation = self.terms.equal_to(sum, wanted.clone());
        let is_unit_symbol =
            |(part, factor): &(Term, BigInt)| factor.abs().is_one() && self.terms.as_symbol(*part).is_some();
        let (symbol, sign) = self.terms.linear(sum).parts.into_iter().rfind(is_unit_symbol)?;
        // This is `symbol - sign * (sum - wanted)`, in which the symbol cancels unless another part holds it too.
        let value = self.terms.sum([(symbol, BigInt::one()), (sum, -&sign)], wanted * sign);
        let is_circular = self.terms.cone(&[value]).contains(&symbol);
        (!is_circular && self.follows(context, equation)).then_some(SolvedEquation {
            equation,
            symbol,
            value,
        })
    }

    /// The condition `root` without the wraps and if-then-elses that come out one way wherever `context` holds.
    pub(super) fn without_redundant_operators(
        &mut self,
        context: &[Term],
        root: Term,
        conflicts: u64,
    ) -> Term {
        let mut new = FxHashMap::default();
        for term in self.terms.cone(&[root]) {
            let rebuilt = self.terms.rebuild(term, &new);
            let cases = self.cases(rebuilt);
            let certain = cases.iter().find(|case| self.follows_within(context, case.condition, conflicts));
            new.insert(term, certain.map_or(rebuilt, |case| case.value));
        }
        self.terms.as_condition(new[&root])
    }

    /// The two cases of an if-then-else; or those of a wrap in which the value is in range, or off by one modulus.
    /// A wrap of a wide range has more cases than these.
    pub(super) fn cases(&mut self, term: Term) -> Vec<TermCase> {
        match *self.terms.node(term) {
            TermNode::IfThenElse(condition, then, otherwise) => vec![
                TermCase { condition, value: then },
                TermCase { condition: self.terms.not(condition), value: otherwise },
            ],
            TermNode::Wrap(ty, operand) => {
                let range = ty.range();
                let modulus = BigInt::one() << ty.width();
                let mut cases = Vec::new();
                for offset in [BigInt::ZERO, -&modulus, modulus] {
                    let value = self.terms.scaled(operand, 1, offset);
                    let condition = self.terms.between(range.low.clone(), value, &range.high + 1);
                    if condition != Term::FALSE {
                        cases.push(TermCase { condition, value });
                    }
                }
                cases
            }
            _ => Vec::new(),
        }
    }

    /// The value in `model` of a term.
    pub fn value(&mut self, model: &mut Model, term: Term) -> BigInt {
        let word = self.blaster.word(&self.terms, term).clone();
        self.blaster.gates.simulate(&mut model.gate_values, |input| model.true_gates.contains(&input));
        let digit = |bit: Bit| i8::from(model.gate_values[bit.node()] != bit.is_negated());
        word.bits.iter().rfold(BigInt::from(-digit(word.sign)), |value, &bit| value * 2 + digit(bit))
    }

    pub fn holds(&mut self, model: &mut Model, condition: Term) -> bool {
        self.value(model, condition) != BigInt::ZERO
    }
}
