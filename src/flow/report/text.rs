//! Findings for a reader.

use std::fmt::Write;

use indexmap::IndexMap;

use super::{Judgement, Outcome};
use crate::model::semantics::Finding;
use crate::model::source::{Diagnostic, Sources};
use crate::model::text::{self, printable};

/// A longer trace is shown by its end; the JSON report has all of it.
pub const MOST_FIRINGS: usize = 60;

/// The finding, its source line and its trace.
pub fn finding(finding: &Finding, sources: &Sources, color: bool) -> String {
    let diagnostic = Diagnostic::error(finding.kind.into(), &finding.message);
    let mut out =
        sources.locate(diagnostic, &finding.file, finding.line, finding.columns()).render(color) + "\n";
    let mut note = |label: &str, value: String| _ = writeln!(out, "  {label}: {}", printable(&value));
    if let Some(instance) = &finding.instance {
        note("in", instance.clone());
    }
    if let Some(time) = finding.time {
        note(
            "at",
            format!("time {time}{}", finding.seed.map_or(String::new(), |seed| format!(", seed {seed}"))),
        );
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
    let (earlier, shown) = finding.trace.split_at(finding.trace.len().saturating_sub(MOST_FIRINGS));
    match earlier.len() {
        _ if shown.is_empty() => None,
        0 => Some(shown.join(" ")),
        skipped => Some(format!("({} earlier) {}", text::count(skipped, "firing"), shown.join(" "))),
    }
}

/// One line that counts the files by how they came out.
pub fn summary(judgements: &[Judgement]) -> String {
    let mut counts = IndexMap::<String, usize>::new();
    let mut sorted: Vec<_> = judgements.iter().collect();
    sorted.sort_by_key(|judgement| (judgement.outcome, judgement.verdict != "proved"));
    for judgement in sorted {
        let label = match (judgement.outcome, judgement.verdict) {
            (Outcome::Bad, _) => "bad input".into(),
            _ if judgement.json["unmet"].is_string() => "not as expected".into(),
            _ if judgement.json["expected"] == true => "violated as expected".into(),
            (Outcome::Holds, verdict @ ("violated" | "inconclusive")) => format!("{verdict} but allowed"),
            (_, verdict) => verdict.into(),
        };
        *counts.entry(label).or_default() += 1;
    }
    let counts: Vec<_> = counts.iter().map(|(label, count)| format!("{count} {label}")).collect();
    format!(
        "{}{}{}\n",
        text::count(judgements.len(), "file"),
        if counts.is_empty() { "" } else { ": " },
        counts.join(", ")
    )
}
