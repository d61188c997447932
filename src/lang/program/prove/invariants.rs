//! Invariants for the loops that were given none.
//!
//! **Idea.** Guess many candidates, assume them all, and drop each one that then cannot be shown to hold at the
//! entry of its loop or after a round. Repeat until none is dropped. The candidates of a loop are:
//!
//! - for each comparison of `a` with `b` in its guards, `a ≤ b` and `a ≥ b`;
//! - the conjuncts of the program's own claims that mention a variable that it writes;
//! - for each such variable `x`, `x ≥ 1`.
//!
//! **Soundness.** No guess is trusted. In the last pass, the solver has shown each remaining candidate to hold at
//! entry and after each round, as it would have to for a written invariant. A bad guess only costs time.
//!
//! **Source.** Flanagan and Leino, "Houdini, an annotation assistant for ESC/Java" (2001). Here a candidate is also
//! dropped where a short search cannot decide it, so the result need not be the largest inductive set.
//!
//! **Cost.** Each pass executes the whole program and asks about every candidate. All passes but the last drop at
//! least one, so the number of questions is at worst quadratic in the number of candidates.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::conditions::{CandidateInvariants, LoopTreatment, VerificationConditions};
use super::is_impossible;
use super::symbolic::written_variables;
use crate::lang::program::logic::{Solver, Term, Terms, Valuation};
use crate::lang::program::{Binary, Expr, ExprKind, Program, Statement, StatementKind, VariableId};
use crate::lang::syntax::program::Precedence;

/// The SAT conflicts that one question about a candidate may take.
pub(super) const CONFLICTS_PER_CANDIDATE: u64 = 4000;
/// The most candidates of one kind that are tried for one loop.
pub(super) const MAX_CANDIDATES: usize = 64;

/// The conditions of a program with every loop cut by induction, on its written invariants or on inferred ones.
/// `None` says that time or memory ran out.
pub(super) fn conditions_by_induction<'a>(
    program: &'a Program,
    solver: &mut Solver,
) -> Option<VerificationConditions<'a>> {
    let mut candidates = first_candidates(program, &mut solver.terms);
    loop {
        let conditions = VerificationConditions::of(program, solver, LoopTreatment::Induction(&candidates))?;
        let mut is_inductive = true;
        for check in &conditions.candidate_checks {
            let remaining = candidates.get_mut(&check.loop_address).expect("only candidates are checked");
            // A candidate can be missing only if this pass has dropped it, and then another pass follows.
            assert!(
                !is_inductive || remaining.contains(&check.candidate),
                "the last pass decides every check"
            );
            if remaining.contains(&check.candidate)
                && !is_impossible(solver, check.violated, CONFLICTS_PER_CANDIDATE)
            {
                remaining.retain(|&other| other != check.candidate);
                is_inductive = false;
            }
        }
        if is_inductive {
            return Some(conditions);
        }
    }
}

/// A conjunct of one of the program's claims.
struct Conjunct<'a> {
    expr: &'a Expr,
    variables: Vec<VariableId>,
}

/// The candidates of each loop that has no invariant of its own.
fn first_candidates(program: &Program, terms: &mut Terms) -> CandidateInvariants {
    let mut claims: Vec<&Expr> = program.precondition.iter().collect();
    let mut loops = Vec::new();
    program.body.walk(&mut |statement| match (&statement.kind, statement.annotations()) {
        (StatementKind::Assert(claim), _) => claims.push(claim),
        (_, Some(annotations)) if annotations.invariants.is_empty() => loops.push(statement),
        (_, Some(annotations)) => claims.extend(&annotations.invariants),
        (_, None) => {}
    });
    let conjuncts = claims.into_iter().flat_map(Expr::conjuncts);
    let conjuncts: Vec<_> = conjuncts.map(|expr| Conjunct { expr, variables: expr.variables() }).collect();
    let symbols = Valuation::unknown(terms, &program.variables);
    let mut candidates = CandidateInvariants::default();
    for statement in loops {
        candidates.insert(statement, loop_candidates(program, statement, &conjuncts, &symbols, terms));
    }
    candidates
}

fn loop_candidates(
    program: &Program,
    statement: &Statement,
    conjuncts: &[Conjunct],
    symbols: &Valuation,
    terms: &mut Terms,
) -> Vec<Term> {
    let written = written_variables(statement);
    let mut candidates = IndexSet::new();
    for (left, right) in compared_in_guards(statement) {
        let left = symbols.value(terms, left).term;
        let right = symbols.value(terms, right).term;
        candidates.insert(terms.binary(Binary::LessOrEqual, left, right));
        candidates.insert(terms.binary(Binary::GreaterOrEqual, left, right));
    }
    let is_affected = |conjunct: &&Conjunct| conjunct.variables.iter().any(|id| written.contains(id));
    for conjunct in conjuncts.iter().filter(is_affected).take(MAX_CANDIDATES) {
        candidates.insert(symbols.holds(terms, conjunct.expr));
    }
    for variable in scalars(program, &written) {
        candidates.insert(terms.at_least(symbols.values[variable], 1));
    }
    candidates.into_iter().filter(|&candidate| candidate != Term::TRUE).take(MAX_CANDIDATES).collect()
}

/// The two sides of each comparison in the guards of a statement.
pub(super) fn compared_in_guards(statement: &Statement) -> Vec<(&Expr, &Expr)> {
    let mut sides = Vec::new();
    for alternative in statement.alternatives() {
        alternative.guard.walk(&mut |part| {
            if let ExprKind::Binary(operator, left, right) = &part.kind
                && operator.precedence() == Precedence::Comparison
            {
                sides.push((&**left, &**right));
            }
        });
    }
    sides
}

/// Those of `variables` that are not arrays.
pub(super) fn scalars(
    program: &Program,
    variables: &BTreeSet<VariableId>,
) -> impl Iterator<Item = VariableId> {
    variables.iter().copied().filter(|&variable| program.variables[variable].length.is_none())
}
