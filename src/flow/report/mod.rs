//! What all reports have in common, and the formats that they are written in.
//!
//! Each command has a report type of its own. Its JSON is that type, serialized; docs/report.schema.json is
//! generated from the same types. The formats for CI systems need only its [`Summary`].

#[cfg(test)]
mod generated_docs;
pub mod github;
pub mod json;
pub mod junit;
mod notice;
mod repository;
pub mod sarif;
pub mod shard;
pub mod text;
pub mod wording;
pub mod workflow;

use serde::{Deserialize, Serialize};

use crate::model::semantics::{Finding, Verdict};
use crate::model::source::{Diagnostic, Diagnostics, Severity};

/// What decides the exit code, from best to worst. Flags such as `--allow-deadlock` change this, and leave
/// the verdict as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    /// Exit code 0.
    Holds,
    /// Exit code 3.
    #[default]
    Inconclusive,
    /// Exit code 1.
    Fails,
    /// Exit code 2: the input is bad.
    Bad,
}

impl Outcome {
    /// How a command comes out that ends with these errors.
    pub fn of_errors(errors: &Diagnostics) -> Self {
        let has = |severity| errors.0.iter().any(|error| error.severity == severity);
        if has(Severity::Refusal) {
            Self::Fails
        } else if has(Severity::Unfinished) && !has(Severity::Error) {
            Self::Inconclusive
        } else {
            Self::Bad
        }
    }
}

impl From<Verdict> for Outcome {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Proved => Self::Holds,
            Verdict::Violated => Self::Fails,
            Verdict::Inconclusive => Self::Inconclusive,
        }
    }
}

/// A command's result for one file.
pub trait Report {
    fn summary(&self) -> Summary<'_>;

    /// The whole report for a reader, ending in a line break.
    fn text(&self, color: bool) -> String;
}

/// The part of a report that is the same for every command.
#[derive(Clone, Copy, Debug)]
pub struct Summary<'a> {
    pub file: &'a str,
    pub outcome: Outcome,
    /// Nothing if the check was skipped.
    pub verdict: Option<Verdict>,
    /// The command's own word for the verdict, such as `proved` or `clean`.
    pub word: &'static str,
    pub findings: &'a [Finding],
    pub assumptions: &'a [String],
    /// Why the file could not be read.
    pub errors: &'a [InputError],
    /// The file gave the finding that it declares.
    pub is_as_expected: bool,
    /// Says which declared finding it did not give.
    pub unmet: Option<&'a str>,
}

impl<'a> Summary<'a> {
    /// The summary of a report whose verdict alone decides the exit code.
    pub fn new(file: &'a str, verdict: Verdict, findings: &'a [Finding]) -> Self {
        Self {
            file,
            outcome: verdict.into(),
            verdict: Some(verdict),
            word: verdict.name(),
            findings,
            assumptions: &[],
            errors: &[],
            is_as_expected: false,
            unmet: None,
        }
    }
}

/// What is wrong with one of several files.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct InputError {
    /// The trouble in a sentence.
    pub message: String,
    /// The file that holds it.
    pub file: String,
    /// Its line, from 1.
    pub line: u32,
    /// Its column, in characters from 1.
    pub column: u32,
    /// The stable code of the diagnostic, such as `unknown-name`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub code: Option<String>,
}

impl InputError {
    /// A diagnostic that has no place is put at the start of `file`.
    pub fn new(diagnostic: &Diagnostic, file: &str) -> Self {
        let (file, line, column) = match &diagnostic.place {
            Some((source, span)) => (source.name.as_str(), source.line(*span), source.column(*span)),
            None => (file, 1, 1),
        };
        let code = Some(diagnostic.code.name().into());
        Self { message: diagnostic.message.clone(), file: file.into(), line, column, code }
    }
}
