//! The statements at which a thread can be held up, and what it means for progress to be there.
//!
//! A thread is *idle* at a receive or a wait that opens a round of an endless loop. Once it has communicated in
//! that round it owes the rest, so the wait for the answer to a request is never idle.
//!
//! An expansion spells its handshakes out, so its round is underway only once it has answered a wait. It may raise
//! an enable first, and `[a]; [b]` is as idle as `[a & b]`, which has the same gates.
//!
//! It takes one walk over the statements.

use std::collections::BTreeSet;

use super::{CoreKind, CoreStatement, Otherwise, Policy, Primitive, monitor};
use crate::lang::program::{ChannelId, Expr, ExprKind, Program, WireId};
use crate::model::text;

/// A send, a receive, a wait, or a selection that waits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pause {
    pub awaited: Awaited,
    /// To stay here is no fault in itself.
    pub is_idle: bool,
    /// It is a wait, and to pass it counts as communication.
    pub is_step: bool,
    /// It is not known to be a step, as its variables have too many values to tell.
    pub is_undecided: bool,
}

/// What ends a pause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Awaited {
    Receiver(ChannelId),
    Sender(ChannelId),
    Guards(Guards),
}

/// The guards of a wait or a selection.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Guards {
    /// The guards as they were written, for a message. Absent if each is just a probe.
    pub quoted: Option<String>,
    /// The wires that they read and another thread may change.
    pub wires: BTreeSet<WireId>,
    pub probes: BTreeSet<ChannelId>,
}

impl Guards {
    pub fn new(guards: &[&Expr], program: &Program) -> Self {
        let mut wires = BTreeSet::new();
        let mut probes = BTreeSet::new();
        for guard in guards {
            guard.walk(&mut |part| match part.kind {
                ExprKind::Wire(wire) if is_outside(wire, program) => _ = wires.insert(wire),
                ExprKind::Probe(channel) => _ = probes.insert(channel),
                _ => {}
            });
        }
        let list = || text::list(guards.iter().map(|guard| format!("`{}`", program.quote(guard.span))));
        let quoted = match guards {
            _ if guards.iter().all(|guard| matches!(guard.kind, ExprKind::Probe(_))) => None,
            [_] => Some(list()),
            _ => Some(format!("one of {}", list())),
        };
        Self { quoted, wires, probes }
    }

    /// Whether another thread can change their values.
    pub fn look_outside(&self) -> bool {
        !self.wires.is_empty() || !self.probes.is_empty()
    }
}

pub(super) fn is_outside(wire: WireId, program: &Program) -> bool {
    !program.wires[wire].driven || program.shared.wires.contains(&wire)
}

/// Gives each statement within `body` its pause.
pub(super) fn mark(body: &mut CoreStatement, program: &Program, policy: Policy) {
    PauseMarker { program, policy }.mark(body, Round::Underway);
    monitor::mark_steps(body, program);
}

/// How far a round of an endless loop can have come.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Round {
    Opening,
    /// An expansion has waited, and has driven nothing since.
    Waiting,
    /// It has communicated, or there is no such loop.
    Underway,
}

struct PauseMarker<'p> {
    program: &'p Program,
    policy: Policy,
}

impl PauseMarker<'_> {
    /// Returns how far the `round` can have come after the statement.
    fn mark(&self, statement: &mut CoreStatement, mut round: Round) -> Round {
        if let Some(awaited) = self.awaited(statement) {
            let (may_idle, after) = match &awaited {
                Awaited::Guards(guards) if !guards.look_outside() => (false, round),
                Awaited::Guards(_) if self.policy.is_expansion => (true, round.max(Round::Waiting)),
                Awaited::Guards(_) | Awaited::Sender(_) => (true, Round::Underway),
                Awaited::Receiver(_) => (false, Round::Underway),
            };
            let is_false = matches!(statement.kind, CoreKind::Wait(guard) if truth(guard) == Some(false));
            let is_idle = (may_idle && round != Round::Underway) || (is_false && self.policy.rests_at_false);
            statement.pause = Some(Box::new(Pause { awaited, is_idle, is_step: false, is_undecided: false }));
            round = after;
        }
        let furthest = |statements: &mut dyn Iterator<Item = &mut CoreStatement>| {
            statements.map(|inner| self.mark(inner, round)).fold(round, Round::max)
        };
        match &mut statement.kind {
            CoreKind::Sequence(parts) => parts.iter_mut().fold(round, |so_far, part| self.mark(part, so_far)),
            CoreKind::Parallel(branches) => furthest(&mut branches.iter_mut()),
            CoreKind::Choice(choice) => furthest(&mut choice.arms.iter_mut().map(|arm| &mut arm.body)),
            CoreKind::Loop(body) => {
                let start = if can_exit(body) { round } else { Round::Opening };
                round.max(self.mark(body, start))
            }
            CoreKind::Primitive(Primitive::Drive(..))
                if self.policy.is_expansion && round == Round::Opening =>
            {
                round
            }
            CoreKind::Primitive(Primitive::Drive(..)) => Round::Underway,
            CoreKind::Primitive(_) | CoreKind::Wait(_) | CoreKind::Check(..) | CoreKind::Abort => round,
        }
    }

    fn awaited(&self, statement: &CoreStatement) -> Option<Awaited> {
        match statement.kind {
            CoreKind::Primitive(Primitive::Send(channel, _)) => Some(Awaited::Receiver(channel)),
            CoreKind::Primitive(Primitive::Receive(channel, _)) => Some(Awaited::Sender(channel)),
            _ => waited_guards(&statement.kind)
                .map(|guards| Awaited::Guards(Guards::new(&guards, self.program))),
        }
    }
}

/// The value of a condition that is constant.
fn truth(condition: &Expr) -> Option<bool> {
    condition.constant().map(|value| value.bit(0))
}

/// The guards of a statement that waits for one of them. One with `else` or a true guard never waits.
fn waited_guards<'p>(kind: &CoreKind<'p>) -> Option<Vec<&'p Expr>> {
    let guards = match kind {
        CoreKind::Wait(guard) => vec![*guard],
        CoreKind::Choice(choice) if choice.otherwise == Otherwise::Wait => {
            choice.arms.iter().map(|arm| (!arm.is_else).then_some(arm.guard)).collect::<Option<_>>()?
        }
        _ => return None,
    };
    guards.iter().all(|guard| truth(guard) != Some(true)).then_some(guards)
}

/// Whether the body of a loop has a way out.
fn can_exit(body: &CoreStatement) -> bool {
    match &body.kind {
        CoreKind::Sequence(parts) => parts.last().is_some_and(can_exit),
        CoreKind::Choice(choice) => {
            let always_goes_on = choice.arms.iter().any(|arm| arm.is_else || truth(arm.guard) == Some(true));
            choice.otherwise == Otherwise::ExitLoop && !always_goes_on
        }
        _ => false,
    }
}
