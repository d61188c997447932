//! The proof of a closed circuit, as a step of any command: its options, its exit code and its words.

use std::fmt::Write;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use super::Context;
use super::report::{self, Outcome};
use crate::engines::check::{self, Engine, Progress, Report};
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::phase::Phase;
use crate::model::semantics::{Finding, Properties, Verdict};
use crate::model::source::{Code, Diagnostic, Sources};
use crate::model::text::{self, printable};

/// The results that are to count as success. The names of the fields are part of a shard's fingerprint.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Allowances {
    pub allow_deadlock: bool,
    pub allow_inconclusive: bool,
}

impl Allowances {
    pub fn outcome(self, report: &Report) -> Outcome {
        let verdict = if self.allow_deadlock { report.verdict_without_progress() } else { report.verdict };
        if verdict == Verdict::Inconclusive && self.allow_inconclusive {
            Outcome::Holds
        } else {
            verdict.into()
        }
    }
}

/// What the search of a circuit came to.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct SearchReport {
    pub verdict: Verdict,
    /// The status of each property, from which the verdict follows. Only reports of release 0.1.0 lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub properties: Option<Properties>,
    /// The faults; empty unless the verdict is `violated`.
    pub findings: Vec<Finding>,
    /// What the verdict rests on, and what it leaves open.
    #[serde(default)]
    pub assumptions: Vec<String>,
    /// The states that the search passed through; for the symbolic engine, sets of them.
    #[serde(default)]
    pub states: u64,
    /// The engine whose answer this is. This and the next two are absent if there was no circuit to search.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub engine: Option<Engine>,
    /// The nodes taken as resets, such as `Reset=1`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resets: Option<Vec<String>>,
    /// Things that are no faults but may be slips, such as nodes that never fire.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warnings: Option<Vec<String>>,
    /// The parts that were searched apart, if the circuit was too large to search as a whole.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<check::PartReport>,
}

impl SearchReport {
    /// The result where there was no circuit to search.
    pub fn unsearched(findings: Vec<Finding>, assumptions: Vec<String>) -> Self {
        let properties = Properties::OPEN.broken_by(&findings);
        Self {
            verdict: Verdict::of_properties(properties),
            properties: Some(properties),
            findings,
            assumptions,
            states: 0,
            engine: None,
            resets: None,
            warnings: None,
            parts: Vec::new(),
        }
    }
}

impl From<Report> for SearchReport {
    fn from(report: Report) -> Self {
        Self {
            verdict: report.verdict,
            properties: Some(report.properties),
            findings: report.findings,
            assumptions: report.assumptions,
            states: report.states,
            engine: Some(report.engine),
            resets: Some(report.resets),
            warnings: Some(report.warnings),
            parts: report.parts,
        }
    }
}

pub fn options(engine: Engine, past_deadlock: bool) -> check::Options {
    check::Options { engine, past_deadlock, ..check::Options::default() }
}

/// Checks a closed circuit, and logs that as a phase.
pub fn logged(closed: &Circuit, options: &check::Options, budget: &Budget) -> Report {
    let phase = Phase::start("check");
    let report = check::check(closed, options, budget);
    phase.end(|| report.effort());
    report
}

/// The same, with a sign of life if it takes long.
pub fn watched(context: Context, closed: &Circuit, options: &check::Options, budget: &Budget) -> Report {
    context.watch(|| status(&options.progress), || logged(closed, options, budget))
}

/// What a check has covered so far.
pub fn status(progress: &Progress) -> String {
    let mut counts = Vec::new();
    for (counter, noun) in
        [(&progress.states, "state"), (&progress.rounds, "symbolic round"), (&progress.samples, "sample")]
    {
        let count = counter.load(Relaxed);
        if count > 0 {
            counts.push(text::count(count, noun));
        }
    }
    if counts.is_empty() { "checking".into() } else { format!("checking: {}", counts.join(", ")) }
}

/// The warnings of a report, each with the name of the file.
pub fn warnings(file: &str, report: &Report) -> impl Iterator<Item = Diagnostic> {
    report.warnings.iter().map(move |text| Diagnostic::warning(Code::Idle, format!("{file}: {text}")))
}

/// The verdict and the work or the faults behind it, in one line.
pub fn headline(report: &Report) -> String {
    match report.verdict {
        Verdict::Proved => format!("proved for all delays ({})", report.effort()),
        Verdict::Violated => {
            let kinds = report.findings.iter().map(|finding| finding.kind.to_string());
            format!("violated ({})", text::list(kinds))
        }
        Verdict::Inconclusive => "inconclusive".into(),
    }
}

/// The lines that go under a headline: the resets, the assumptions and the properties.
pub fn grounds(report: &Report) -> String {
    let mut lines = String::new();
    if !report.resets.is_empty() {
        _ = writeln!(lines, "  reset: {}", printable(&report.resets.join(", ")));
    }
    for assumption in &report.assumptions {
        _ = writeln!(lines, "  note: {}", printable(assumption));
    }
    _ = writeln!(lines, "  properties: {}", report.properties);
    lines
}

/// The findings, and then the headline and grounds of what is called `name`.
pub fn text(name: &str, report: &Report, sources: &Sources, color: bool) -> String {
    let findings = report::text::findings(&report.findings, sources, color);
    format!("{findings}{}: {}\n{}", printable(name), headline(report), grounds(report))
}
