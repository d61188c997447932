//! The statements of a checked program.

use super::{ChannelId, Expr, Target, WireId};
use crate::model::layout::Layout;
use crate::model::source::Span;

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    Skip,
    Abort,
    /// Values and indices are all read first. Each value wraps to its target. It aborts where
    /// computed indices make two targets overlap.
    Assign(Vec<(Target, Expr)>),
    Sequence(Vec<Statement>),
    /// No branch writes a variable that another uses, nor shares a driven wire or a channel's end.
    Parallel(Vec<Statement>),
    /// `if … fi`: it aborts when no guard holds.
    If(Vec<Alternative>),
    /// `do … od`, or `*[G → S ▯ …]`.
    Do(Vec<Alternative>, Annotations),
    /// `*[S]`.
    Forever(Box<Statement>, Annotations),
    /// `[G → S ▯ …]`: it waits for a guard. Unless arbitrated, two at once are a violation.
    Select {
        alternatives: Vec<Alternative>,
        arbitrated: bool,
    },
    /// `[G]`.
    Wait(Expr),
    /// `x↑` or `x↓` on a wire.
    Drive(WireId, bool),
    /// The value wraps to the channel's width, and then fits its code. Without one, it is any that fits.
    Send(ChannelId, Option<Expr>),
    /// The target is at least as wide as the channel, whose unsigned value wraps to it.
    Receive(ChannelId, Option<Target>),
    /// `{ P }`.
    Assert(Expr),
    /// `x := any`.
    Choose(Target),
    /// It changes nothing, and never aborts.
    Log(Vec<LogPart>),
}

/// A part of a line of the log.
#[derive(Clone, Debug)]
pub enum LogPart {
    Text(String),
    Value(Expr, Layout),
}

impl LogPart {
    fn value(&self) -> Option<&Expr> {
        if let Self::Value(value, _) = self { Some(value) } else { None }
    }
}

/// `G → S`, in a selection or a loop.
#[derive(Clone, Debug)]
pub struct Alternative {
    /// For `else`, the negation of all the other guards.
    pub guard: Expr,
    pub is_else: bool,
    pub body: Statement,
}

/// What `{ inv P }` and `{ bound E }` say of a loop.
#[derive(Clone, Debug, Default)]
pub struct Annotations {
    pub invariants: Vec<Expr>,
    pub bound: Option<Expr>,
}

impl Annotations {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.invariants.iter().chain(&self.bound)
    }
}

impl Statement {
    /// The alternatives of a selection or a `do`. Other statements have none.
    pub fn alternatives(&self) -> &[Alternative] {
        use StatementKind::*;
        match &self.kind {
            If(alternatives) | Do(alternatives, _) | Select { alternatives, .. } => alternatives,
            _ => &[],
        }
    }

    /// The statements directly within this one.
    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let parts = match &self.kind {
            StatementKind::Sequence(parts) | StatementKind::Parallel(parts) => &parts[..],
            StatementKind::Forever(body, _) => std::slice::from_ref(&**body),
            _ => &[],
        };
        parts.iter().chain(self.alternatives().iter().map(|alternative| &alternative.body))
    }

    /// What this statement writes, its children aside.
    pub fn targets(&self) -> Vec<&Target> {
        match &self.kind {
            StatementKind::Assign(pairs) => pairs.iter().map(|(target, _)| target).collect(),
            StatementKind::Receive(_, target) => target.iter().collect(),
            StatementKind::Choose(target) => vec![target],
            _ => Vec::new(),
        }
    }

    /// What this statement evaluates, its children aside: guards, indices, values and claims.
    pub fn expressions(&self) -> Vec<&Expr> {
        use StatementKind::*;
        let mut all: Vec<_> = self.alternatives().iter().map(|alternative| &alternative.guard).collect();
        all.extend(self.targets().into_iter().flat_map(Target::indices));
        match &self.kind {
            Assign(pairs) => all.extend(pairs.iter().map(|(_, value)| value)),
            Do(_, annotations) | Forever(_, annotations) => all.extend(annotations.expressions()),
            Wait(value) | Assert(value) | Send(_, Some(value)) => all.push(value),
            Log(parts) => all.extend(parts.iter().filter_map(LogPart::value)),
            _ => {}
        }
        all
    }

    pub fn is_loop(&self) -> bool {
        self.annotations().is_some()
    }

    /// Its invariants and bound. Every loop has annotations, though they may be empty, and nothing else has.
    pub fn annotations(&self) -> Option<&Annotations> {
        match &self.kind {
            StatementKind::Do(_, annotations) | StatementKind::Forever(_, annotations) => Some(annotations),
            _ => None,
        }
    }

    /// Whether any part of it uses a wire or a channel, or is meant to run for ever.
    pub fn interacts(&self) -> bool {
        use StatementKind::*;
        matches!(self.kind, Send(..) | Receive(..) | Drive(..) | Forever(..))
            || self.expressions().into_iter().any(Expr::looks_outside)
            || self.children().any(Self::interacts)
    }

    /// Turns it into the sequence of `before`, itself and `after`, unless both are empty.
    pub fn surround(&mut self, before: &[Self], after: &[Self]) {
        if before.is_empty() && after.is_empty() {
            return;
        }
        let kind = std::mem::replace(&mut self.kind, StatementKind::Skip);
        let mut sequence = before.to_vec();
        sequence.push(Self { kind, span: self.span });
        sequence.extend_from_slice(after);
        self.kind = StatementKind::Sequence(sequence);
    }

    /// Calls `visit` on this statement and all within it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }
}
