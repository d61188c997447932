//! A judgement as remarks on source lines, which is how CI systems want it.

use super::{Judgement, Outcome};
use crate::model::semantics::Finding;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Weight {
    Error,
    Warning,
    /// A finding that was allowed or expected.
    Note,
}

pub struct Notice<'a> {
    pub rule: &'static str,
    pub weight: Weight,
    pub message: String,
    pub file: &'a str,
    pub line: u32,
    pub finding: Option<&'a Finding>,
}

/// Every judgement that does not hold has at least one.
pub fn notices<'a>(judgement: &'a Judgement) -> Vec<Notice<'a>> {
    let weight = if judgement.outcome >= Outcome::Fails { Weight::Error } else { Weight::Note };
    let of_finding = |finding: &'a Finding| {
        let Finding { kind, message, file, line, .. } = finding;
        Notice {
            rule: kind.name(),
            weight,
            message: message.clone(),
            file,
            line: *line,
            finding: Some(finding),
        }
    };
    let mut notices: Vec<_> = judgement.findings.iter().map(of_finding).collect();
    let list = |key: &str| judgement.json[key].as_array().map_or(&[][..], Vec::as_slice);
    let general = |rule, weight, message| Notice {
        rule,
        weight,
        message,
        file: &judgement.file,
        line: 1,
        finding: None,
    };
    for error in list("errors") {
        notices.push(Notice {
            file: error["file"].as_str().unwrap_or(&judgement.file),
            line: error["line"].as_u64().unwrap_or(1) as u32,
            ..general("input", Weight::Error, error["message"].as_str().unwrap_or_default().into())
        });
    }
    if let Some(unmet) = judgement.json["unmet"].as_str() {
        notices.push(general("expectation", Weight::Error, unmet.into()));
    }
    if judgement.outcome == Outcome::Inconclusive
        || judgement.verdict == "inconclusive" && judgement.outcome == Outcome::Holds
    {
        let reasons = list("assumptions").iter().filter_map(|assumption| assumption.as_str());
        let message = std::iter::once("inconclusive").chain(reasons).collect::<Vec<_>>().join("; ");
        notices.push(general("inconclusive", Weight::Warning, message));
    } else if notices.is_empty() && judgement.outcome != Outcome::Holds {
        notices.push(general(judgement.verdict, weight, judgement.verdict.into()));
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
