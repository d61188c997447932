//! Whether a loop that was given no bound ends. Both answers are sought from one symbolic round of the loop.
//!
//! **That it ends** is shown by a lexicographic ranking function, built greedily from candidate *measures*: the
//! variables that the loop writes, their negations, and the differences of what its guards compare. A measure is
//! taken if no remaining round increases it and some may decrease it. The rounds that keep it then remain for the
//! next measure. If no round remains, each round decreases some measure and keeps all those before it. A program has
//! finitely many states, so that cannot go on for ever, and the measures need no lower bound.
//!
//! The greedy construction is that of Alias, Darte, Feautrier and Gonnord, "Multi-dimensional rankings, program
//! termination, and complexity bounds of flowchart programs" (2010). They find each measure by linear programming,
//! where this code tries a fixed list with the SAT solver, so that wrap-around is exact. The number of questions is
//! at worst quadratic in the length of that list.
//!
//! **That it never ends** is shown by a recurrent set (Gupta, Henzinger, Majumdar, Rybalchenko and Xu, "Proving
//! non-termination", 2008): states in which some guard holds, and which every round leads back into. Only two
//! forms are tried: all states in which a guard holds, and those of them in which one variable is odd, or even. A
//! set refutes the program only once the evaluator has made a run into it.

use super::conditions::LoopWithoutBound;
use super::invariants::{CONFLICTS_PER_CANDIDATE, MAX_CANDIDATES, compared_in_guards, scalars};
use super::is_impossible;
use super::obligation::{Obligation, ObligationKind, ObligationStatus};
use super::symbolic::{guard_terms, written_variables};
use crate::lang::program::eval::{Parity, RecurrentSet};
use crate::lang::program::logic::{Solver, Term, Terms, Valuation};
use crate::lang::program::{Binary, Program, Statement};

/// A function of the state that might never increase in a loop.
struct Measure {
    /// Over [`Valuation::unknown`].
    term: Term,
    /// How the report shows it.
    text: String,
}

fn candidate_measures(
    program: &Program,
    statement: &Statement,
    symbols: &Valuation,
    terms: &mut Terms,
) -> Vec<Measure> {
    // Each element and each comparison gives two measures.
    const MAX_PAIRS: usize = MAX_CANDIDATES / 2;
    let mut measures = Vec::new();
    for id in written_variables(statement) {
        let variable = &program.variables[id];
        if variable.elements() >= MAX_PAIRS {
            continue;
        }
        for (element, term) in symbols.elements(terms, id).into_iter().enumerate() {
            let name = variable.element_name(element);
            measures.push(Measure { term, text: name.clone() });
            measures.push(Measure { term: terms.scaled(term, -1, 0), text: format!("-{name}") });
        }
    }
    measures.truncate(MAX_CANDIDATES);
    for (left, right) in compared_in_guards(statement).into_iter().take(MAX_PAIRS) {
        let left = symbols.value(terms, left).term;
        let right = symbols.value(terms, right).term;
        for term in [terms.binary(Binary::Subtract, left, right), terms.binary(Binary::Subtract, right, left)]
        {
            measures.push(Measure { term, text: terms.show_number(term) });
        }
    }
    measures
}

/// For each alternative of a loop, the condition on a round that takes it, split by what it does to a measure.
struct RoundsByChange {
    increasing: Vec<Term>,
    keeping: Vec<Term>,
    decreasing: Vec<Term>,
}

impl RoundsByChange {
    fn split(
        rounds: &[Term],
        measure: Term,
        the_loop: &LoopWithoutBound,
        symbols: &Valuation,
        terms: &mut Terms,
    ) -> Self {
        assert_eq!(rounds.len(), the_loop.after.len(), "every alternative of the loop is accounted for");
        let before = the_loop.before.instantiate(terms, symbols, measure);
        let mut rounds_where = |relation| {
            let mut restricted = Vec::new();
            for (&round, end) in rounds.iter().zip(&the_loop.after) {
                let after = end.values.instantiate(terms, symbols, measure);
                let is_related = terms.binary(relation, after, before);
                restricted.push(terms.all([round, is_related]));
            }
            restricted
        };
        Self {
            increasing: rounds_where(Binary::Greater),
            keeping: rounds_where(Binary::Equal),
            decreasing: rounds_where(Binary::Less),
        }
    }
}

fn are_all_impossible(solver: &mut Solver, rounds: &[Term]) -> bool {
    rounds.iter().all(|&round| is_impossible(solver, round, CONFLICTS_PER_CANDIDATE))
}

/// The obligation that a loop ends. It is proved already if a ranking function is found.
///
/// It is violated by a round that increases a measure while it keeps the earlier ones, or that keeps them all. So a
/// longer search, or another solver, can still decide it.
pub(super) fn termination_obligation(
    program: &Program,
    solver: &mut Solver,
    the_loop: &LoopWithoutBound,
) -> Obligation {
    let symbols = Valuation::unknown(&mut solver.terms, &program.variables);
    let mut candidates = candidate_measures(program, the_loop.statement, &symbols, &mut solver.terms);
    // For each alternative, the condition that a round takes it and keeps every measure so far.
    let mut remaining: Vec<_> = the_loop.after.iter().map(|end| end.reached).collect();
    let mut increasing = Vec::new();
    let mut ranking = Vec::new();
    let mut next = 0;
    while next < candidates.len() && !are_all_impossible(solver, &remaining) {
        let rounds =
            RoundsByChange::split(&remaining, candidates[next].term, the_loop, &symbols, &mut solver.terms);
        if are_all_impossible(solver, &rounds.increasing) && !are_all_impossible(solver, &rounds.decreasing) {
            ranking.push(candidates.remove(next).text);
            increasing.extend(rounds.increasing);
            remaining = rounds.keeping;
            // With fewer rounds left, a candidate that was passed over may do.
            next = 0;
        } else {
            next += 1;
        }
    }
    let is_proved = are_all_impossible(solver, &remaining);
    Obligation {
        kind: ObligationKind::LoopEnds { ranking: if is_proved { ranking } else { Vec::new() } },
        span: the_loop.statement.span,
        violated: solver.terms.any(increasing.into_iter().chain(remaining)),
        status: if is_proved { ObligationStatus::Proved } else { ObligationStatus::Open },
    }
}

/// The recurrent sets of a loop, among the forms that are tried. Some may be empty, or out of reach.
pub(super) fn recurrent_sets<'a>(
    program: &Program,
    solver: &mut Solver,
    the_loop: &LoopWithoutBound<'a>,
) -> Vec<RecurrentSet<'a>> {
    let statement = the_loop.statement;
    let mut sets = vec![RecurrentSet { statement, parity: None }];
    for variable in scalars(program, &written_variables(statement)).take(MAX_CANDIDATES) {
        for is_odd in [true, false] {
            sets.push(RecurrentSet { statement, parity: Some(Parity { variable, is_odd }) });
        }
    }
    sets.retain(|set| is_never_left(set, solver, the_loop));
    sets
}

/// Whether every round that starts in the set is shown to end in it.
fn is_never_left(set: &RecurrentSet, solver: &mut Solver, the_loop: &LoopWithoutBound) -> bool {
    the_loop.after.iter().all(|end| {
        let terms = &mut solver.terms;
        let guards_after = guard_terms(the_loop.statement, &end.values, terms);
        let some_guard_after = terms.any(guards_after);
        let parity_after = has_parity(set, &end.values, terms);
        let parity_before = has_parity(set, &the_loop.before, terms);
        let starts_inside = terms.all([end.reached, parity_before]);
        let ends_inside = terms.all([some_guard_after, parity_after]);
        let leaves = terms.but_not(starts_inside, ends_inside);
        is_impossible(solver, leaves, CONFLICTS_PER_CANDIDATE)
    })
}

/// The condition that a state has the parity that a set asks for. If some guard holds too, it is in the set.
pub(super) fn has_parity(set: &RecurrentSet, values: &Valuation, terms: &mut Terms) -> Term {
    let Some(Parity { variable, is_odd }) = set.parity else { return Term::TRUE };
    let zero = terms.constant(0);
    let lowest_bit = terms.bit(values.values[variable], zero, 1);
    terms.with_sign(lowest_bit, is_odd)
}
