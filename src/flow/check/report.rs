//! The report of `check` on one file.

use std::fmt::Write;

use serde::{Deserialize, Serialize};

use super::Options;
use super::expectation::Expectation;
use crate::engines::check;
use crate::flow::report::{InputError, Outcome, Report, Summary};
use crate::flow::search::{self, SearchReport};
use crate::model::circuit::Circuit;
use crate::model::closing::Setup;
use crate::model::semantics::{Finding, Kind, Verdict};
use crate::model::source::{Diagnostic, Diagnostics, Severity, Sources};

/// The report of `check` on one file. Other commands give it too, for a design that cannot be built.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct FileReport {
    #[serde(flatten)]
    pub result: SearchReport,
    /// Why the file could not be read, if it is one of several.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<InputError>,
    /// The file, as it was named.
    pub file: String,
    #[serde(flatten)]
    pub checked: Option<Checked>,
    /// The file that shows the first finding as a waveform.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub waveform: Option<String>,
    /// The file gave the finding that it declares.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub expected: bool,
    /// Says which declared finding the file did not give.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unmet: Option<String>,
    #[serde(skip)]
    pub outcome: Outcome,
    #[serde(skip)]
    pub(super) details: FileDetails,
}

/// What was checked, so that `sim --replay` can build the same circuit.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Checked {
    pub setup: Setup,
    /// The top cell, if one was named.
    pub top: Option<String>,
    /// The CMOS form was checked.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cmos: bool,
}

/// What the text needs beyond the keys.
#[derive(Clone, Debug, Default)]
pub(super) enum FileDetails {
    /// The keys say it all.
    #[default]
    None,
    Searched(Box<check::Report>, Sources),
    /// The errors with which synthesis ended.
    Unbuilt(Diagnostics),
    /// The declared finding that the file gave.
    AsExpected(Expectation),
    /// The text that a shard wrote, where the sources were at hand.
    Recorded(String),
}

impl FileReport {
    fn new(file: &str, result: SearchReport, outcome: Outcome, details: FileDetails) -> Self {
        Self {
            result,
            errors: Vec::new(),
            file: file.into(),
            checked: None,
            waveform: None,
            expected: false,
            unmet: None,
            outcome,
            details,
        }
    }

    pub(super) fn searched(file: &str, found: check::Report, options: &Options, sources: Sources) -> Self {
        let outcome = options.allowances.outcome(&found);
        // Only a finding shows a source line, and a folder may hold many large files.
        let sources = if found.findings.is_empty() { Sources::default() } else { sources };
        let result = found.clone().into();
        Self {
            checked: Some(Checked {
                setup: options.setup.clone(),
                top: options.top.clone(),
                cmos: options.cmos,
            }),
            ..Self::new(file, result, outcome, FileDetails::Searched(Box::new(found), sources))
        }
    }

    /// One of several files is bad input.
    pub fn bad_input(file: &str, errors: &Diagnostics) -> Self {
        let result = SearchReport::unsearched(Vec::new(), Vec::new());
        Self {
            errors: errors.0.iter().map(|error| InputError::new(error, file)).collect(),
            ..Self::new(file, result, Outcome::Bad, FileDetails::None)
        }
    }

    /// What is wrong with a set of shards, as one more file in their list.
    pub fn incomplete_shards(problems: Vec<String>) -> Self {
        let result = SearchReport::unsearched(Vec::new(), problems);
        Self::new("(shards)", result, Outcome::Inconclusive, FileDetails::None)
    }

    /// A specification that cannot be built, or on which the work ended early. Bad input is handed back.
    pub fn unbuilt(file: &str, errors: Diagnostics) -> Result<Self, Diagnostics> {
        let outcome = Outcome::of_errors(&errors);
        let result = match outcome {
            Outcome::Fails => {
                let refusals = errors.0.iter().filter(|error| error.severity == Severity::Refusal);
                let findings = refusals.map(|refusal| unimplementable(refusal, file)).collect();
                SearchReport::unsearched(findings, Vec::new())
            }
            Outcome::Inconclusive => {
                let reasons = errors.0.iter().map(|error| error.message.clone()).collect();
                SearchReport::unsearched(Vec::new(), reasons)
            }
            Outcome::Holds | Outcome::Bad => return Err(errors),
        };
        Ok(Self::new(file, result, outcome, FileDetails::Unbuilt(errors)))
    }

    /// Judges the file by the finding that it declares, if it declares one.
    pub(super) fn held_to(mut self, expectation: Option<Expectation>, circuit: Option<&Circuit>) -> Self {
        let Some(expectation) = expectation else { return self };
        if self.result.findings.iter().any(|finding| expectation.is_met_by(finding, circuit)) {
            self.outcome = Outcome::Holds;
            self.expected = true;
            self.details = FileDetails::AsExpected(expectation);
        } else if self.result.verdict == Verdict::Inconclusive {
            self.outcome = Outcome::Inconclusive;
        } else {
            self.outcome = Outcome::Fails;
            self.unmet = Some(format!("the file expects {expectation}, which was not found"));
        }
        self
    }
}

fn unimplementable(refusal: &Diagnostic, file: &str) -> Finding {
    let InputError { message, file, line, .. } = InputError::new(refusal, file);
    let finding = Finding::plain(Kind::Unimplementable, String::new(), message, file, line);
    let columns = refusal.place.as_ref().map(|(source, span)| source.columns(*span));
    Finding { trace: refusal.trace.to_vec(), ..finding }.within(columns.unwrap_or_default())
}

impl Report for FileReport {
    fn summary(&self) -> Summary<'_> {
        Summary {
            outcome: self.outcome,
            assumptions: &self.result.assumptions,
            errors: &self.errors,
            is_as_expected: self.expected,
            unmet: self.unmet.as_deref(),
            ..Summary::new(&self.file, self.result.verdict, &self.result.findings)
        }
    }

    fn text(&self, color: bool) -> String {
        let file = &self.file;
        let mut out = match &self.details {
            FileDetails::Recorded(text) => return text.clone(),
            FileDetails::AsExpected(expectation) => return format!("{file}: {expectation}, as expected\n"),
            FileDetails::Searched(found, sources) => search::text(file, found, sources, color),
            FileDetails::Unbuilt(errors) => {
                let errors: String = errors.0.iter().map(|error| error.render(color) + "\n").collect();
                let ending = if self.result.findings.is_empty() { "inconclusive" } else { "cannot be built" };
                format!("{errors}{file}: {ending}\n")
            }
            FileDetails::None if self.outcome == Outcome::Bad => format!("{file}: bad input\n"),
            FileDetails::None => {
                let notes = self.result.assumptions.iter().map(|note| format!("  note: {note}\n"));
                format!("{file}: inconclusive\n{}", notes.collect::<String>())
            }
        };
        if let Some(path) = &self.waveform {
            _ = writeln!(out, "  waveform: {path}");
        }
        if let Some(unmet) = &self.unmet {
            _ = writeln!(out, "  error: {unmet}");
        }
        out
    }
}
