//! Findings for a reader.

use std::fmt::Write;

use indexmap::IndexMap;

use super::{Outcome, Report, Summary};
use crate::model::semantics::{Finding, Verdict};
use crate::model::source::{Diagnostic, Sources};
use crate::model::text::{self, printable};

/// A longer trace is shown by its end; the JSON report has all of it.
pub const MAX_FIRINGS: usize = 60;

/// The finding, its source line and its trace.
pub fn finding(finding: &Finding, sources: &Sources, color: bool) -> String {
    let diagnostic = Diagnostic::error(finding.kind.into(), &finding.message);
    let mut out =
        sources.locate(diagnostic, &finding.file, finding.line, finding.columns()).render(color) + "\n";
    let mut note = |label: &str, value: String| _ = writeln!(out, "  {label}: {}", printable(&value));
    if let Some(instance) = &finding.instance {
        let declared = finding.declared_at.as_ref().map(|place| format!(", declared at {place}"));
        note("in", format!("{instance}{}", declared.unwrap_or_default()));
    }
    match (finding.time, finding.seed) {
        (Some(time), Some(seed)) => note("at", format!("time {time}, seed {seed}")),
        (Some(time), None) => note("at", format!("time {time}")),
        (None, _) => {}
    }
    if let Some(trace) = trace(finding) {
        note("trace", trace);
    }
    out
}

pub fn findings(findings: &[Finding], sources: &Sources, color: bool) -> String {
    findings.iter().map(|one| finding(one, sources, color)).collect()
}

/// The trace on one line, if there is one.
pub fn trace(finding: &Finding) -> Option<String> {
    let (earlier, shown) = finding.trace.split_at(finding.trace.len().saturating_sub(MAX_FIRINGS));
    match earlier.len() {
        _ if shown.is_empty() => None,
        0 => Some(shown.join(" ")),
        skipped => Some(format!("({} earlier) {}", text::count(skipped, "firing"), shown.join(" "))),
    }
}

/// One line that counts the files by how they came out.
pub fn totals(reports: &[&dyn Report]) -> String {
    let mut summaries: Vec<_> = reports.iter().map(|report| report.summary()).collect();
    summaries.sort_by_key(|summary| (summary.outcome, summary.verdict != Some(Verdict::Proved)));
    let mut counts = IndexMap::<String, usize>::new();
    for summary in summaries {
        *counts.entry(label(summary)).or_default() += 1;
    }
    let files = text::count(reports.len(), "file");
    let counts: Vec<_> = counts.iter().map(|(label, count)| format!("{count} {label}")).collect();
    if counts.is_empty() { format!("{files}\n") } else { format!("{files}: {}\n", counts.join(", ")) }
}

fn label(summary: Summary) -> String {
    let is_unproved = matches!(summary.verdict, Some(Verdict::Violated | Verdict::Inconclusive));
    match summary.outcome {
        Outcome::Bad => "bad input".into(),
        _ if summary.unmet.is_some() => "not as expected".into(),
        _ if summary.is_as_expected => "violated as expected".into(),
        Outcome::Holds if is_unproved => format!("{} but allowed", summary.word),
        _ => summary.word.into(),
    }
}
