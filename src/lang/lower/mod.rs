//! The one way from guarded commands to hardware: a walk that reduces statements to a small [core](CoreKind).
//!
//! Three back ends build from the core, and none of them sees a [`StatementKind`]:
//!
//! | back end | builds | for | [`Policy`] |
//! |---|---|---|---|
//! | `synth::compile::front` | register transfers | a process with data | `COMPILED`, `CLAIMED` |
//! | `synth::handshake::expansion` | a Petri net | a process on wires, and its `env` | `EXPANSION`, `ENVIRONMENT` |
//! | `lang::elaborate::env` | rules over hidden nodes | any other `env` | `ENVIRONMENT` |
//!
//! The forms that are not in the core as they stand become:
//!
//! | source | core |
//! |---|---|
//! | `skip`, `log(…)` | an empty sequence |
//! | `if … fi` | a choice that otherwise aborts |
//! | `[… ▯ …]`, `[… : …]` | a choice that otherwise waits; overlap is forbidden, or arbitrated |
//! | `*[S]` | a loop of S |
//! | `do … od` | a loop of a choice that otherwise exits |
//! | `{ P }`, `{ inv P }` | a check, for an invariant at the start of each round; or nothing, by the policy |
//! | `{ bound E }` | nothing: only `eval` and the prover hold a loop to its bound |
//!
//! The walk takes time linear in the statements, and copies no expression. Afterwards [`pause`] marks the
//! statements at which a thread can be held up.
//!
//! # Adding a statement
//!
//! Take the first of these that fits.
//!
//! 1. If it can be written out in other statements, as a `for` over a constant range or a channel chosen by an
//!    index can, let the type checker do so. Then `eval` and the prover need not learn of it either.
//! 2. If it has a `StatementKind`, but the core can say what it means for hardware, give it an arm in
//!    `Lowering::statement`. One that takes no gates, as a line for a log does, becomes an empty sequence.
//! 3. Only what needs a new kind of hardware becomes a [`Primitive`]. Each back end matches those without a
//!    wildcard, so the Rust compiler lists the places that must build or refuse it.

mod monitor;
mod pause;
#[cfg(test)]
mod tests;
mod tree;

use indexmap::IndexSet;
use num_traits::ToPrimitive;
pub use pause::{Awaited, Guards, Pause};
pub use tree::*;

use crate::lang::program::{
    Alternative, Annotations, Expr, ExprKind, Program, Statement, StatementKind, VariableId,
};
use crate::model::source::Span;

/// The points on which the meaning of a program depends on what is built from it.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Whether assertions and invariants become checks. If not, they are [listed](CoreProgram::unchecked).
    checks_assertions: bool,
    /// What an `if` or a `do` does when several guards hold. A selection says so itself.
    overlap: Overlap,
    /// Whether `[false]` is a way to rest for good, and not a deadlock.
    rests_at_false: bool,
    /// Whether the program spells its handshakes out on wires, which decides where it is idle.
    is_expansion: bool,
}

impl Policy {
    /// The gates of a process with data. Checks would cost gates, so assertions are left out. Taking the first
    /// true guard needs no arbiter.
    pub const COMPILED: Self =
        Self { checks_assertions: false, overlap: Overlap::Free, rests_at_false: false, is_expansion: false };

    /// The same process, for the claims that its assertions make about those gates.
    pub const CLAIMED: Self = Self { checks_assertions: true, ..Self::COMPILED };

    /// A process on wires. Synthesis visits all its states, so checks cost no gates. Those states must say
    /// what each gate does next, so only an arbiter may choose.
    pub const EXPANSION: Self = Self {
        checks_assertions: true,
        overlap: Overlap::Forbidden,
        rests_at_false: false,
        is_expansion: true,
    };

    /// An `env`. It is a test bench and is in no netlist, so it checks what it can and tries every choice.
    pub const ENVIRONMENT: Self =
        Self { checks_assertions: true, overlap: Overlap::Free, rests_at_false: true, is_expansion: false };
}

pub fn lower(program: &Program, policy: Policy) -> CoreProgram<'_> {
    let mut lowering = Lowering { policy, unchecked: Vec::new() };
    let mut body = lowering.statement(&program.body);
    pause::mark(&mut body, program, policy);
    CoreProgram { body, unchecked: lowering.unchecked }
}

/// The statements of a process, or of an `env`, at which it is idle.
pub fn idle_statements(program: &Program, is_environment: bool) -> Vec<&Statement> {
    let policy = match (is_environment, program.is_expansion()) {
        (true, _) => Policy::ENVIRONMENT,
        (false, true) => Policy::EXPANSION,
        (false, false) => Policy::COMPILED,
    };
    let mut idle = Vec::new();
    lower(program, policy).body.walk(&mut |statement| {
        idle.extend(statement.source.filter(|_| statement.is_idle()));
    });
    idle
}

/// The variables and elements whose values a message tells if `claim` fails. Of an array that is read at a computed
/// index, those are all if it is short, and else none.
pub fn shown_elements(claim: &Expr, program: &Program) -> IndexSet<(VariableId, usize)> {
    const LONGEST_ARRAY: usize = 4;
    let mut shown = IndexSet::new();
    claim.walk(&mut |part| match &part.kind {
        &ExprKind::Variable(variable) => _ = shown.insert((variable, 0)),
        ExprKind::Element(variable, index) => {
            let length = program.variables[*variable].elements();
            let elements = match index.constant().and_then(ToPrimitive::to_usize) {
                Some(element) if element < length => element..element + 1,
                None if length <= LONGEST_ARRAY => 0..length,
                _ => 0..0,
            };
            shown.extend(elements.map(|element| (*variable, element)));
        }
        _ => {}
    });
    shown.retain(|&(variable, _)| !program.variables[variable].constant);
    shown
}

const SKIP: CoreKind = CoreKind::Sequence(Vec::new());

struct Lowering<'p> {
    policy: Policy,
    unchecked: Vec<&'p Expr>,
}

impl<'p> Lowering<'p> {
    fn statement(&mut self, statement: &'p Statement) -> CoreStatement<'p> {
        let span = statement.span;
        let kind = match &statement.kind {
            StatementKind::Skip | StatementKind::Log(_) => SKIP,
            StatementKind::Abort => CoreKind::Abort,
            StatementKind::Assert(claim) => self.check(CheckKind::Assertion, claim).unwrap_or(SKIP),
            StatementKind::Wait(guard) => CoreKind::Wait(guard),
            StatementKind::Assign(pairs) => CoreKind::Primitive(Primitive::Assign(pairs)),
            StatementKind::Choose(target) => CoreKind::Primitive(Primitive::Choose(target)),
            StatementKind::Drive(wire, level) => CoreKind::Primitive(Primitive::Drive(*wire, *level)),
            StatementKind::Send(to, value) => CoreKind::Primitive(Primitive::Send(*to, value.as_ref())),
            StatementKind::Receive(from, target) => {
                CoreKind::Primitive(Primitive::Receive(*from, target.as_ref()))
            }
            StatementKind::Sequence(parts) => CoreKind::Sequence(self.statements(parts)),
            StatementKind::Parallel(branches) => CoreKind::Parallel(self.statements(branches)),
            StatementKind::Select { alternatives, arbitrated } => {
                let overlap = if *arbitrated { Overlap::Arbitrated } else { Overlap::Forbidden };
                self.choice(alternatives, overlap, Otherwise::Wait)
            }
            StatementKind::If(alternatives) => {
                self.choice(alternatives, self.policy.overlap, Otherwise::Abort)
            }
            StatementKind::Do(alternatives, annotations) => {
                let kind = self.choice(alternatives, self.policy.overlap, Otherwise::ExitLoop);
                self.repeat(CoreStatement::new(kind, span), annotations, span)
            }
            StatementKind::Forever(body, annotations) => {
                let body = self.statement(body);
                self.repeat(body, annotations, span)
            }
        };
        CoreStatement { source: Some(statement), ..CoreStatement::new(kind, span) }
    }

    fn statements(&mut self, statements: &'p [Statement]) -> Vec<CoreStatement<'p>> {
        statements.iter().map(|statement| self.statement(statement)).collect()
    }

    /// The check of `claim`, unless the policy leaves it unchecked.
    fn check(&mut self, kind: CheckKind, claim: &'p Expr) -> Option<CoreKind<'p>> {
        if self.policy.checks_assertions {
            return Some(CoreKind::Check(kind, claim));
        }
        self.unchecked.push(claim);
        None
    }

    fn choice(
        &mut self,
        alternatives: &'p [Alternative],
        overlap: Overlap,
        otherwise: Otherwise,
    ) -> CoreKind<'p> {
        let mut arms = Vec::with_capacity(alternatives.len());
        for Alternative { guard, is_else, body } in alternatives {
            arms.push(Arm { guard, is_else: *is_else, body: self.statement(body) });
        }
        CoreKind::Choice(Choice { arms, overlap, otherwise })
    }

    /// The loop at `span`, which checks its invariants ahead of each `round`.
    fn repeat(&mut self, round: CoreStatement<'p>, annotations: &'p Annotations, span: Span) -> CoreKind<'p> {
        let mut parts = Vec::new();
        for invariant in &annotations.invariants {
            if let Some(kind) = self.check(CheckKind::Invariant, invariant) {
                parts.push(CoreStatement::new(kind, span));
            }
        }
        self.unchecked.extend(&annotations.bound);
        if parts.is_empty() {
            return CoreKind::Loop(Box::new(round));
        }
        parts.push(round);
        CoreKind::Loop(Box::new(CoreStatement::new(CoreKind::Sequence(parts), span)))
    }
}
