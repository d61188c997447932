//! What has to be shown, and how that has come out.

use crate::lang::program::Program;
use crate::lang::program::eval::{EvalFailure, FailureKind};
use crate::lang::program::logic::Term;
use crate::model::source::Span;

/// What an obligation claims.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum ObligationKind {
    /// An expression or an assignment is defined.
    Defined,
    AbortUnreached,
    SomeGuard,
    AtMostOneGuard,
    Assertion,
    InvariantAtEntry,
    /// The alternative with this guard keeps an invariant. The body of a `*[S]` has no guard.
    InvariantKept {
        guard: Option<Span>,
    },
    BoundNotNegative,
    /// The alternative with this guard decreases the bound.
    BoundDecreases {
        guard: Span,
    },
    /// A loop with no bound ends. If a ranking function was found, these are its measures, most significant first.
    LoopEnds {
        ranking: Vec<String>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum ObligationStatus {
    /// It holds, provided that the obligations before it do.
    Proved,
    /// A run of the evaluator breaks it.
    Refuted,
    /// It does not follow from the invariants, but no run is known to break it.
    #[serde(rename = "not implied")]
    NotImplied,
    /// The solver has not decided it.
    Open,
}

impl ObligationStatus {
    /// The word for it in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::NotImplied => "not implied",
            Self::Open => "open",
        }
    }
}

/// One thing to show about one place in a program.
#[derive(Clone, Debug)]
pub struct Obligation {
    pub(super) kind: ObligationKind,
    pub span: Span,
    /// The condition that a run comes here and breaks it.
    pub(super) violated: Term,
    pub status: ObligationStatus,
}

impl Obligation {
    /// What is to be shown, as a sentence.
    pub fn describe(&self, program: &Program) -> String {
        use ObligationKind::*;
        let text = program.quote(self.span);
        let alternative = |guard: Span| {
            format!("the alternative `{}` of line {}", program.quote(guard), program.source.line(guard))
        };
        match &self.kind {
            Defined => format!("`{text}` is defined"),
            AbortUnreached => "`abort` is never reached".into(),
            SomeGuard => "some guard holds".into(),
            AtMostOneGuard => "at most one guard holds".into(),
            Assertion => format!("`{text}` holds"),
            InvariantAtEntry => "the invariant holds when the loop starts".into(),
            InvariantKept { guard: None } => "each round keeps the invariant".into(),
            InvariantKept { guard: Some(guard) } => format!("{} keeps the invariant", alternative(*guard)),
            BoundNotNegative => "the bound is not negative while a guard holds".into(),
            BoundDecreases { guard } => format!("{} decreases the bound", alternative(*guard)),
            LoopEnds { ranking } if ranking.is_empty() => "the loop ends".into(),
            LoopEnds { ranking } => {
                let measures = ranking.join("`, or keeps it and decreases `");
                format!("the loop ends, as each round decreases `{measures}`")
            }
        }
    }

    /// Whether a failure of the evaluator can be a breach of this obligation, by its kind and its place.
    pub(super) fn may_be_broken_by(&self, failure: EvalFailure) -> bool {
        use FailureKind::{
            BoundNegative, BoundNotDecreased, DivisionByZero, DoubleTarget, IndexOutOfRange, ShiftOutOfRange,
            Undefined,
        };
        use ObligationKind::*;
        if matches!(
            failure.kind,
            Undefined(_) | DivisionByZero | IndexOutOfRange | ShiftOutOfRange { .. } | DoubleTarget
        ) {
            // Every claim includes that its own text is defined. These three span a whole statement instead.
            let spans_statement = matches!(self.kind, SomeGuard | AtMostOneGuard | LoopEnds { .. });
            return !spans_statement
                && self.span.start <= failure.span.start
                && failure.span.end <= self.span.end;
        }
        match (failure.kind, &self.kind) {
            // The two claims about a bound have the same place.
            (BoundNotDecreased, BoundNotNegative) | (BoundNegative, BoundDecreases { .. }) => false,
            (_, Defined) => false,
            _ => self.span == failure.span,
        }
    }
}
