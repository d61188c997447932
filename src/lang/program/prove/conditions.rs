//! Verification conditions: for each claim of a program, a formula that can hold if the claim can fail.
//!
//! **Idea.** The program is executed on terms in place of values, by the [`SymbolicExecutor`]. That keeps a term
//! for each variable, and a *path condition*: the facts that hold if a run gets this far. At each claim it records
//! the formula "path condition, and not the claim". Then it adds the claim to the path condition. What the program
//! leaves open, such as a received value or the choice among true guards, is a fresh unknown.
//!
//! A loop is [treated](LoopTreatment) in one of two ways. *Induction* checks the invariant at entry, and gives
//! the variables that the loop writes fresh unknowns that satisfy it. From there, each alternative must restore
//! the invariant and decrease the bound, and the program goes on where no guard holds. *Unrolling* executes a fixed
//! number of rounds, and records the condition that the loop would go on.
//!
//! **Soundness.** Take a run that goes wrong, and the first claim that it breaks. All earlier claims held, so its
//! values satisfy the path condition there, and with it that claim's formula. For a cut loop, this follows by
//! induction on its rounds. So if no formula can hold, no run goes wrong. With unrolling, this covers all runs
//! only if no loop can go on. The converse fails for induction, where a formula can hold of a state that satisfies
//! the invariant but that no run reaches.
//!
//! **Source.** Symbolic execution is from King, "Symbolic execution and program testing" (1976), and the cutting
//! of loops by invariants and bounds from Floyd, "Assigning meanings to programs" (1967). King follows each path
//! by itself. Here the branches of a selection are joined again, by an if-then-else term for each variable.
//!
//! **Cost.** As branches are joined and terms are shared, the formulas grow linearly with the program as it is
//! unrolled. Unrolling to k rounds makes kᵈ copies of a body that is d loops deep.

use rustc_hash::FxHashMap;

use super::obligation::Obligation;
use super::symbolic::SymbolicExecutor;
use crate::lang::program::logic::{Solver, Term, Valuation};
use crate::lang::program::{Program, Statement};

/// For each loop, by its address, conditions that may be invariants. They are over [`Valuation::unknown`].
pub(super) type CandidateInvariants = FxHashMap<*const Statement, Vec<Term>>;

#[derive(Clone, Copy)]
pub(super) enum LoopTreatment<'c> {
    /// Every loop is cut by induction, on its written invariants and on these.
    Induction(&'c CandidateInvariants),
    Unrolling {
        rounds: usize,
        /// A loop with all the annotations that it needs is cut by induction all the same. So a formula may hold
        /// that describes no run.
        cuts_annotated_loops: bool,
    },
}

/// A choice of the program. Where `is_made` holds, the statement takes the alternative or receives the `value`.
pub(super) struct SymbolicChoice<'a> {
    pub statement: &'a Statement,
    pub is_made: Term,
    pub value: Term,
}

/// The values of the variables at some point, and the condition under which a run gets there.
pub(super) struct SymbolicState<'a> {
    pub reached: Term,
    pub values: Valuation<'a>,
}

/// One place where a candidate invariant has to hold: at the entry of its loop, or after an alternative.
pub(super) struct CandidateCheck {
    pub loop_address: *const Statement,
    pub candidate: Term,
    /// The condition that a run gets there, and the candidate is false.
    pub violated: Term,
}

/// One round of a loop that was cut by induction and must end, but has no bound to show that it does.
pub(super) struct LoopWithoutBound<'a> {
    pub statement: &'a Statement,
    /// Any state at the head of the loop.
    pub before: Valuation<'a>,
    /// For each alternative, the state after a round from `before` that takes it.
    pub after: Vec<SymbolicState<'a>>,
}

/// The state in which an unrolled loop starts. It counts as reached only where some guard holds.
pub(super) struct LoopEntry<'a> {
    pub statement: &'a Statement,
    pub state: SymbolicState<'a>,
}

/// All that symbolic execution has recorded of a program.
#[derive(Default)]
pub(super) struct VerificationConditions<'a> {
    pub obligations: Vec<Obligation>,
    /// In the order of execution.
    pub choices: Vec<SymbolicChoice<'a>>,
    /// The obligations assume the candidate invariants, so they prove nothing unless all of these are unsatisfiable.
    pub candidate_checks: Vec<CandidateCheck>,
    /// The obligations do not say that these loops end.
    pub loops_without_bound: Vec<LoopWithoutBound<'a>>,
    pub loop_entries: Vec<LoopEntry<'a>>,
    /// For each unrolled loop, the condition that it goes on after its last round.
    pub goes_on: Vec<Term>,
    /// For those that must end, the condition that it goes on in a state that it was in before.
    pub repeats: Vec<Term>,
}

impl<'a> VerificationConditions<'a> {
    /// The conditions of a program that reads no wire or probe. `None` says that time or memory ran out.
    pub fn of(program: &'a Program, solver: &mut Solver, treatment: LoopTreatment) -> Option<Self> {
        let conditions = SymbolicExecutor::new(program, solver, treatment).execute_program()?;
        // Terms that are made after their memory is full may be inexact.
        (!solver.terms.is_full()).then_some(conditions)
    }
}
