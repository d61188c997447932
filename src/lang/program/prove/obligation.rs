//! What has to be shown, and how that has come out.

use crate::lang::program::Program;
use crate::lang::program::eval::{Failure, Fault};
use crate::lang::program::logic::Term;
use crate::model::source::Span;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Duty {
    Defined,
    Unreached,
    SomeGuard,
    OneGuard,
    Assertion,
    InvariantAtEntry,
    /// By the alternative with this guard, or by the body of a `*[S]`.
    InvariantKept(Option<Span>),
    BoundNotNegative,
    BoundFalls(Span),
    /// For a loop with no bound, with the measures that were found to fall, the first first.
    Ends(Vec<String>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Proved,
    Refuted,
    /// It does not follow from the invariants, but no run is known to break it.
    NotImplied,
    Open,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::NotImplied => "not implied",
            Self::Open => "open",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Obligation {
    pub(super) duty: Duty,
    pub span: Span,
    /// The condition that a run comes here and breaks it.
    pub(super) violated: Term,
    pub status: Status,
}

impl Obligation {
    /// What is to be shown, as a sentence.
    pub fn describe(&self, program: &Program) -> String {
        let text = program.quote(self.span);
        let alternative = |guard: Span| {
            format!("the alternative `{}` of line {}", program.quote(guard), program.source.line(guard))
        };
        match &self.duty {
            Duty::Defined => format!("`{text}` is defined"),
            Duty::Unreached => "`abort` is never reached".into(),
            Duty::SomeGuard => "some guard holds".into(),
            Duty::OneGuard => "at most one guard holds".into(),
            Duty::Assertion => format!("`{text}` holds"),
            Duty::InvariantAtEntry => "the invariant holds when the loop starts".into(),
            Duty::InvariantKept(None) => "each round keeps the invariant".into(),
            Duty::InvariantKept(Some(guard)) => format!("{} keeps the invariant", alternative(*guard)),
            Duty::BoundNotNegative => "the bound is not negative while a guard holds".into(),
            Duty::BoundFalls(guard) => format!("{} decreases the bound", alternative(*guard)),
            Duty::Ends(measures) if measures.is_empty() => "the loop ends".into(),
            Duty::Ends(measures) => format!(
                "the loop ends, as each round decreases `{}`",
                measures.join("`, or keeps it and decreases `")
            ),
        }
    }

    /// Whether `failure` is a breach of this kind, at this place.
    pub(super) fn covers(&self, failure: Failure) -> bool {
        let is_within = self.span.start <= failure.span.start && failure.span.end <= self.span.end;
        match (failure.fault, &self.duty) {
            (
                Fault::DivisionByZero | Fault::IndexOutOfRange | Fault::ShiftOutOfRange | Fault::DoubleTarget,
                duty,
            ) => is_within && !matches!(duty, Duty::SomeGuard | Duty::OneGuard | Duty::Ends(_)),
            (Fault::BoundKept, Duty::BoundNotNegative) | (Fault::BoundNegative, Duty::BoundFalls(_)) => false,
            (_, duty) => self.span == failure.span && *duty != Duty::Defined,
        }
    }
}
