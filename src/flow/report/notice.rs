//! A report as remarks on source lines, which is how CI systems want it.

use super::{Outcome, Summary, repository};
use crate::model::circuit::is_built_in;
use crate::model::semantics::{Finding, Verdict};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Error,
    Warning,
    /// A finding that was allowed or expected.
    Note,
}

pub struct Notice<'a> {
    /// What CI systems group notices by: the kind of a finding, or else a word such as `input`.
    pub rule: &'static str,
    pub level: Level,
    pub message: String,
    /// As the repository names it.
    pub file: String,
    pub line: u32,
    pub finding: Option<&'a Finding>,
}

/// The notices of one file. A file that makes the exit code other than 0 has at least one.
pub fn notices(summary: Summary<'_>) -> Vec<Notice<'_>> {
    let level = if summary.outcome >= Outcome::Fails { Level::Error } else { Level::Note };
    let at = |(file, line): (&str, u32), rule, level, message| {
        // No annotation can be shown in a file that the repository lacks.
        let (file, line) = if is_built_in(file) { (summary.file, 1) } else { (file, line) };
        Notice { rule, level, message, file: repository::path(file), line, finding: None }
    };
    let of_file = |rule, level, message| at((summary.file, 1), rule, level, message);
    let mut notices = Vec::new();
    for finding in summary.findings {
        let notice = at(finding.users_place(), finding.kind.name(), level, finding.message.clone());
        notices.push(Notice { finding: Some(finding), ..notice });
    }
    for error in summary.errors {
        notices.push(at((&error.file, error.line), "input", Level::Error, error.message.clone()));
    }
    if let Some(unmet) = summary.unmet {
        notices.push(of_file("expectation", Level::Error, unmet.into()));
    }
    let is_allowed_open = summary.verdict == Some(Verdict::Inconclusive) && summary.outcome == Outcome::Holds;
    if summary.outcome == Outcome::Inconclusive || is_allowed_open {
        let reasons: String = summary.assumptions.iter().map(|reason| format!("; {reason}")).collect();
        notices.push(of_file("inconclusive", Level::Warning, format!("inconclusive{reasons}")));
    } else if notices.is_empty() && summary.outcome != Outcome::Holds {
        notices.push(of_file(summary.word, level, summary.word.into()));
    }
    notices
}

impl Notice<'_> {
    /// The message, and the trace on a second line.
    pub fn with_trace(&self) -> String {
        match self.finding.and_then(super::text::trace) {
            Some(trace) => format!("{}\ntrace: {trace}", self.message),
            None => self.message.clone(),
        }
    }

    pub fn in_full(&self) -> String {
        format!("{}:{}: {}: {}", self.file, self.line, self.rule, self.with_trace())
    }
}
