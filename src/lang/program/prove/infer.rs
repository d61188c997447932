//! Invariants and bounds for loops that were given none, and sets of states that a loop never leaves.
//!
//! Nothing here is trusted: what is found becomes obligations like those of a written annotation.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::conditions::{Conditions, Guesses, Treatment, Unbounded, guards, written};
use super::obligation::{Duty, Obligation, Status};
use crate::lang::program::eval::Trap;
use crate::lang::program::logic::{Answer, Solver, Term, Terms, Valuation};
use crate::lang::program::{Binary, Expr, ExprKind, Program, Statement, StatementKind, VariableId};
use crate::lang::syntax::program::Precedence;

/// The conflicts that the test of one guess may take.
const EFFORT: u64 = 4000;
/// The most invariants, and the most measures, that are tried for one loop.
const MOST_GUESSES: usize = 64;

fn is_impossible(solver: &mut Solver, condition: Term) -> bool {
    matches!(solver.decide(condition, EFFORT), Answer::Never)
}

/// The two sides of each comparison in the guards of a statement.
fn compared(statement: &Statement) -> Vec<(&Expr, &Expr)> {
    let mut sides = Vec::new();
    for alternative in statement.alternatives() {
        alternative.guard.walk(&mut |part| match &part.kind {
            ExprKind::Binary(operator, left, right) if operator.precedence() == Precedence::Comparison => {
                sides.push((&**left, &**right));
            }
            _ => {}
        });
    }
    sides
}

/// Cuts every loop by induction, with the most guesses that are invariants together.
///
/// All guesses are assumed, and those that then fail are dropped, until none does (Houdini). The guesses are the
/// conjuncts of the program's claims, and the weak forms of the comparisons in the loop's guards.
pub(super) fn induction<'a>(program: &'a Program, solver: &mut Solver) -> Option<Conditions<'a>> {
    let mut guesses = first_guesses(program, &mut solver.terms);
    loop {
        let conditions = Conditions::of(program, solver, Treatment::Induction(&guesses))?;
        let mut all_hold = true;
        for &(repetition, guess, broken) in &conditions.doubts {
            let kept = guesses.entry(repetition).or_default();
            if kept.contains(&guess) && !is_impossible(solver, broken) {
                kept.retain(|&other| other != guess);
                all_hold = false;
            }
        }
        if all_hold {
            return Some(conditions);
        }
    }
}

fn first_guesses(program: &Program, terms: &mut Terms) -> Guesses {
    let (mut claims, mut loops): (Vec<_>, Vec<_>) = (program.precondition.iter().collect(), Vec::new());
    program.body.walk(&mut |statement| match (&statement.kind, statement.annotations()) {
        (StatementKind::Assert(claim), _) => claims.push(claim),
        (_, Some(annotations)) if annotations.invariants.is_empty() => loops.push(statement),
        (_, Some(annotations)) => claims.extend(&annotations.invariants),
        _ => {}
    });
    let claims: Vec<_> =
        claims.into_iter().flat_map(Expr::conjuncts).map(|claim| (claim, claim.variables())).collect();
    let state = Valuation::unknown(terms, &program.variables);
    let mut guesses = Guesses::default();
    for statement in loops {
        let changed = written(statement);
        let mut found = IndexSet::new();
        for (left, right) in compared(statement) {
            let [left, right] = [left, right].map(|side| state.value(terms, side).term);
            found.extend(
                [Binary::LessOrEqual, Binary::GreaterOrEqual].map(|weak| terms.binary(weak, left, right)),
            );
        }
        let relevant = claims
            .iter()
            .filter(|(_, variables)| variables.iter().any(|variable| changed.contains(variable)));
        found.extend(relevant.take(MOST_GUESSES).map(|(claim, _)| state.holds(terms, claim)));
        found.extend(scalars(program, &changed).map(|variable| terms.at_least(state.values[variable], 1)));
        guesses.insert(
            statement,
            found.into_iter().filter(|&guess| guess != Term::TRUE).take(MOST_GUESSES).collect(),
        );
    }
    guesses
}

fn scalars(program: &Program, variables: &BTreeSet<VariableId>) -> impl Iterator<Item = VariableId> {
    variables.iter().copied().filter(|&variable| program.variables[variable].length.is_none())
}

/// Functions of the state that might never rise in a loop, each with its text.
fn measures(
    program: &Program,
    statement: &Statement,
    unknown: &Valuation,
    terms: &mut Terms,
) -> Vec<(Term, String)> {
    let mut found = Vec::new();
    for id in written(statement).into_iter().filter(|&id| program.variables[id].elements() < MOST_GUESSES / 2)
    {
        for (element, term) in unknown.elements(terms, id).into_iter().enumerate() {
            let name = program.variables[id].element_name(element);
            found.extend([(term, name.clone()), (terms.scaled(term, -1, 0), format!("-{name}"))]);
        }
    }
    found.truncate(MOST_GUESSES);
    for (left, right) in compared(statement).into_iter().take(MOST_GUESSES / 2) {
        let [left, right] = [left, right].map(|side| unknown.value(terms, side).term);
        for difference in
            [terms.binary(Binary::Subtract, left, right), terms.binary(Binary::Subtract, right, left)]
        {
            found.push((difference, terms.show_number(difference)));
        }
    }
    found
}

/// The obligation that a loop ends, by a list of measures that falls in lexicographic order.
///
/// A measure that no round raises is taken, and leaves only the rounds that keep it to account for. As there are
/// finitely many states, the measures need no lower limit. If rounds are left, the obligation is that none occurs.
pub(super) fn termination(program: &Program, solver: &mut Solver, repetition: &Unbounded) -> Obligation {
    let unknown = Valuation::unknown(&mut solver.terms, &program.variables);
    let mut untried = measures(program, repetition.statement, &unknown, &mut solver.terms);
    let mut left: Vec<_> = repetition.after.iter().map(|end| end.reached).collect();
    let mut violations = Vec::new();
    let mut names = Vec::new();
    let mut next = 0;
    while next < untried.len() && !left.iter().all(|&round| is_impossible(solver, round)) {
        let before = repetition.before.instantiate(&mut solver.terms, &unknown, untried[next].0);
        let rounds_where = |relation, terms: &mut Terms| -> Vec<_> {
            let restricted = repetition.after.iter().zip(&left).map(|(end, &round)| {
                let after = end.state.instantiate(terms, &unknown, untried[next].0);
                let relation = terms.binary(relation, after, before);
                terms.all([round, relation])
            });
            restricted.collect()
        };
        let [rises, stays, falls] = [Binary::Greater, Binary::Equal, Binary::Less]
            .map(|relation| rounds_where(relation, &mut solver.terms));
        if rises.iter().all(|&round| is_impossible(solver, round))
            && !falls.iter().all(|&round| is_impossible(solver, round))
        {
            violations.extend(rises);
            names.push(untried.remove(next).1);
            left = stays;
            next = 0;
        } else {
            next += 1;
        }
    }
    let is_found = left.iter().all(|&round| is_impossible(solver, round));
    Obligation {
        duty: Duty::Ends(if is_found { names } else { Vec::new() }),
        span: repetition.statement.span,
        violated: solver.terms.any(violations.into_iter().chain(left)),
        status: if is_found { Status::Proved } else { Status::Open },
    }
}

/// That a state is in a trap's set, given that some guard holds.
pub(super) fn is_in_trap(trap: &Trap, state: &Valuation, terms: &mut Terms) -> Term {
    let Some((variable, is_odd)) = trap.parity else { return Term::TRUE };
    let low_bit = terms.bit(state.values[variable], Term::FALSE, 1);
    terms.with_sign(low_bit, is_odd)
}

/// The sets of states in which some guard holds, and which every round leads back into.
pub(super) fn traps<'a>(program: &Program, solver: &mut Solver, repetition: &Unbounded<'a>) -> Vec<Trap<'a>> {
    let statement = repetition.statement;
    let changed = written(statement);
    let parities = scalars(program, &changed)
        .take(MOST_GUESSES)
        .flat_map(|variable| [true, false].map(|odd| Some((variable, odd))));
    let mut traps: Vec<_> =
        [None].into_iter().chain(parities).map(|parity| Trap { statement, parity }).collect();
    traps.retain(|trap| {
        repetition.after.iter().all(|end| {
            let terms = &mut solver.terms;
            let (guards, _) = guards(statement, &end.state, terms);
            let stays = [terms.any(guards), is_in_trap(trap, &end.state, terms)];
            let inside = [end.reached, is_in_trap(trap, &repetition.before, terms)];
            let inside = terms.all(inside);
            let stays = terms.all(stays);
            let escapes = terms.but_not(inside, stays);
            is_impossible(solver, escapes)
        })
    });
    traps
}
