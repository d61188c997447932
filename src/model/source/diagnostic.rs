//! Errors and warnings as data.

use std::sync::Arc;

use super::{Code, Source, Span};

/// More errors than this in one run are noise.
pub const MAX_ERRORS: usize = 20;

/// How a diagnostic bears on the outcome of a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The input is bad.
    Error,
    /// The input is well formed, but asks for what cannot be built.
    Refusal,
    /// Nothing is wrong with the input, but memory or Ctrl-C ended the work on it.
    Unfinished,
    Warning,
}

/// What is wrong with an input, where, and what to do about it.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub code: Code,
    pub message: String,
    /// The text that it is about.
    pub place: Option<(Arc<Source>, Span)>,
    /// What to do about it.
    pub hint: Option<Box<str>>,
    /// The events that lead to a refusal.
    pub trace: Box<[String]>,
}

impl Diagnostic {
    pub fn error(code: Code, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            code,
            message: message.into(),
            place: None,
            hint: None,
            trace: Box::default(),
        }
    }

    pub fn warning(code: Code, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, message) }
    }

    pub fn refusal(code: Code, message: impl Into<String>) -> Self {
        Self { severity: Severity::Refusal, ..Self::error(code, message) }
    }

    pub fn unfinished(code: Code, message: impl Into<String>) -> Self {
        Self { severity: Severity::Unfinished, ..Self::error(code, message) }
    }

    /// This diagnostic, pointing at `span`.
    pub fn at(self, source: &Arc<Source>, span: Span) -> Self {
        Self { place: Some((source.clone(), span)), ..self }
    }

    /// This diagnostic with a hint, in place of any that it had.
    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into().into()), ..self }
    }

    /// Offers the nearest of `known` in place of `unknown`, if one is near.
    pub fn suggest<'a>(self, unknown: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match near_name(unknown, known) {
            Some(near) => self.hint(format!("did you mean `{near}`?")),
            None => self,
        }
    }
}

/// The name among `known` that `unknown` is most likely a misspelling of. Case does not count.
pub fn near_name<'a>(unknown: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // A hint must cause no delay, so long names and the later names of a huge circuit are left out.
    const LONGEST: usize = 200;
    const MAX_COMPARED: usize = 100_000;
    let wanted = unknown.to_lowercase();
    let length = wanted.chars().count();
    let most_edits = (length / 3).clamp(1, 3);
    let is_candidate = |&name: &&str| {
        name != unknown && name.len() <= LONGEST && name.len().abs_diff(unknown.len()) <= most_edits
    };
    let candidates = known.into_iter().filter(is_candidate).take(MAX_COMPARED);
    let distances = candidates.map(|name| (strsim::osa_distance(&wanted, &name.to_lowercase()), name));
    let (edits, nearest) = distances.min_by_key(|&(edits, _)| edits)?;
    (edits <= most_edits && edits < length).then_some(nearest)
}

/// The errors of one run, in order. Displayed, they show their source lines.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics(pub Vec<Diagnostic>);

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl std::error::Error for Diagnostics {}
