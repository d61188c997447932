//! Findings for a reader.

use std::fmt::Write;

use crate::design::Sources;
use crate::semantics::Finding;
use crate::source::Diagnostic;
use crate::text;

/// A longer trace is shown by its end; the JSON report has all of it.
const MOST_FIRINGS: usize = 60;

/// The finding, its source line and its trace.
pub fn finding(finding: &Finding, sources: &Sources, color: bool) -> String {
    let diagnostic = Diagnostic::error(finding.kind.name(), &finding.message);
    let mut out = sources.locate(diagnostic, &finding.file, finding.line).render(color) + "\n";
    let mut note = |label: &str, value: String| _ = writeln!(out, "  {label}: {value}");
    if let Some(instance) = &finding.instance {
        note("in", instance.clone());
    }
    if let Some(time) = finding.time {
        note(
            "at",
            format!("time {time}{}", finding.seed.map_or(String::new(), |seed| format!(", seed {seed}"))),
        );
    }
    let (earlier, shown) = finding.trace.split_at(finding.trace.len().saturating_sub(MOST_FIRINGS));
    match earlier.len() {
        _ if shown.is_empty() => {}
        0 => note("trace", shown.join(" ")),
        skipped => note("trace", format!("({} earlier) {}", text::count(skipped, "firing"), shown.join(" "))),
    }
    out
}
