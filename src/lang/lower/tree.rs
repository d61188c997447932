//! The core language: all that a back end has to build.

use super::Pause;
use crate::lang::program::{ChannelId, Expr, Statement, Target, WireId};
use crate::model::source::Span;

/// A lowered program. Its expressions, variables, wires and channels are those of the checked one.
#[derive(Debug)]
pub struct CoreProgram<'p> {
    pub body: CoreStatement<'p>,
    /// The assertions, invariants and bounds that were written, but that `body` does not check.
    pub unchecked: Vec<&'p Expr>,
}

#[derive(Debug)]
pub struct CoreStatement<'p> {
    pub kind: CoreKind<'p>,
    /// The statement that it stands for, unless it is only a part of what that is lowered to.
    pub source: Option<&'p Statement>,
    /// The parts that a loop is lowered to all have the loop's.
    pub span: Span,
    /// Present if a thread can be held up at this statement itself.
    pub pause: Option<Box<Pause>>,
}

#[derive(Debug)]
pub enum CoreKind<'p> {
    Primitive(Primitive<'p>),
    /// With no parts, it is `skip`.
    Sequence(Vec<CoreStatement<'p>>),
    /// Runs each branch as a thread of its own, and ends when all have ended.
    Parallel(Vec<CoreStatement<'p>>),
    Choice(Choice<'p>),
    /// Repeats its body, until a choice that ends the body takes [`Otherwise::ExitLoop`].
    Loop(Box<CoreStatement<'p>>),
    /// Waits until the condition holds.
    Wait(&'p Expr),
    /// Aborts unless the condition holds.
    Check(CheckKind, &'p Expr),
    Abort,
}

/// A statement that changes something, and has no statements within it.
#[derive(Clone, Copy, Debug)]
pub enum Primitive<'p> {
    /// All values and indices are read before any target is written.
    Assign(&'p [(Target, Expr)]),
    /// Gives the target any value.
    Choose(&'p Target),
    Drive(WireId, bool),
    /// Without a value, it sends any that the channel can carry.
    Send(ChannelId, Option<&'p Expr>),
    Receive(ChannelId, Option<&'p Target>),
}

/// What a check was written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CheckKind {
    Assertion,
    Invariant,
}

impl CheckKind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Assertion => "assertion",
            Self::Invariant => "invariant",
        }
    }
}

/// Runs one arm whose guard holds.
#[derive(Debug)]
pub struct Choice<'p> {
    pub arms: Vec<Arm<'p>>,
    pub overlap: Overlap,
    pub otherwise: Otherwise,
}

#[derive(Debug)]
pub struct Arm<'p> {
    /// For `else`, the negation of all the other guards.
    pub guard: &'p Expr,
    pub is_else: bool,
    pub body: CoreStatement<'p>,
}

/// What a choice does when several guards hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    /// Any of them is right. So a circuit may always take the same one, but an environment must try each.
    Free,
    /// An arbiter decides, and each of them can win.
    Arbitrated,
    /// It is a fault.
    Forbidden,
}

/// What a choice does when no guard holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Otherwise {
    Wait,
    Abort,
    /// Leaves the innermost loop.
    ExitLoop,
}

impl<'p> CoreStatement<'p> {
    pub(super) fn new(kind: CoreKind<'p>, span: Span) -> Self {
        Self { kind, source: None, span, pause: None }
    }

    /// Whether to be held up here is no fault in itself.
    pub fn is_idle(&self) -> bool {
        self.pause.as_ref().is_some_and(|pause| pause.is_idle)
    }

    /// The statements directly within this one.
    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let (parts, arms): (&[Self], &[Arm<'p>]) = match &self.kind {
            CoreKind::Sequence(parts) | CoreKind::Parallel(parts) => (parts, &[]),
            CoreKind::Choice(choice) => (&[], &choice.arms),
            CoreKind::Loop(body) => (std::slice::from_ref(&**body), &[]),
            CoreKind::Primitive(_) | CoreKind::Wait(_) | CoreKind::Check(..) | CoreKind::Abort => (&[], &[]),
        };
        parts.iter().chain(arms.iter().map(|arm| &arm.body))
    }

    /// Calls `visit` on this statement and all within it.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }

    /// The same, for a `visit` that changes them.
    pub(super) fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Self)) {
        visit(self);
        match &mut self.kind {
            CoreKind::Sequence(parts) | CoreKind::Parallel(parts) => {
                for part in parts {
                    part.walk_mut(visit);
                }
            }
            CoreKind::Choice(choice) => {
                for arm in &mut choice.arms {
                    arm.body.walk_mut(visit);
                }
            }
            CoreKind::Loop(body) => body.walk_mut(visit),
            CoreKind::Primitive(_) | CoreKind::Wait(_) | CoreKind::Check(..) | CoreKind::Abort => {}
        }
    }

    /// What this statement writes, those within it aside.
    pub fn targets(&self) -> Vec<&'p Target> {
        let CoreKind::Primitive(primitive) = self.kind else { return Vec::new() };
        match primitive {
            Primitive::Assign(pairs) => pairs.iter().map(|(target, _)| target).collect(),
            Primitive::Receive(_, target) => Vec::from_iter(target),
            Primitive::Choose(target) => vec![target],
            Primitive::Drive(..) | Primitive::Send(..) => Vec::new(),
        }
    }

    /// What this statement evaluates, those within it aside: indices, values and conditions.
    pub fn expressions(&self) -> Vec<&'p Expr> {
        let mut all: Vec<_> = self.targets().into_iter().flat_map(Target::indices).collect();
        match self.kind {
            CoreKind::Primitive(Primitive::Assign(pairs)) => all.extend(pairs.iter().map(|(_, value)| value)),
            CoreKind::Primitive(Primitive::Send(_, value)) => all.extend(value),
            CoreKind::Choice(ref choice) => all.extend(choice.arms.iter().map(|arm| arm.guard)),
            CoreKind::Wait(condition) | CoreKind::Check(_, condition) => all.push(condition),
            CoreKind::Primitive(Primitive::Drive(..) | Primitive::Receive(..) | Primitive::Choose(_)) => {}
            CoreKind::Sequence(_) | CoreKind::Parallel(_) | CoreKind::Loop(_) | CoreKind::Abort => {}
        }
        all
    }
}
