//! Reading the report that `--replay` names.

use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use crate::cli::report::read_json;
use crate::semantics::Finding;
use crate::sim::Recipe;
use crate::source::Diagnostic;
use crate::text;

/// A finding, and how it came about.
pub struct Recording {
    pub finding: Finding,
    pub recipe: Recipe,
    /// The seed to run again; without one the trace is fired.
    pub seed: Option<u64>,
}

/// The part of a report on several files that is about `file`: by its path, or else by its name.
fn entry_for<'a>(report: &'a Value, file: &Path) -> Option<&'a Value> {
    let Some(entries) = report["files"].as_array() else { return Some(report) };
    let path = |entry: &'a Value| Path::new(entry["file"].as_str().unwrap_or(""));
    let same_name = || entries.iter().find(|entry| path(entry).file_name() == file.file_name());
    entries.iter().find(|entry| path(entry) == file).or_else(same_name)
}

/// Reads finding `number`, from 1, of the report at `path` on the circuit in `file`.
pub fn read(path: &Path, file: &Path, number: usize) -> Result<Recording, Diagnostic> {
    let (name, report) = read_json(path)?;
    let error = |message: String| {
        Diagnostic::error("replay", message)
            .hint("`qdi check` and `qdi sim` write such reports with `--format json`")
    };
    let entry = entry_for(&report, file)
        .ok_or_else(|| error(format!("{name} says nothing of {}", file.display())))?;
    let findings = match &entry["findings"] {
        Value::Array(findings) => findings,
        _ if entry["trace"].is_array() => std::slice::from_ref(entry),
        _ => return Err(error(format!("{name} is not a report: it has no `findings`"))),
    };
    let finding = findings.get(number - 1).ok_or_else(|| match findings.len() {
        0 => error(format!("{name} has no finding to replay")),
        count => error(format!("{name} has only {}", text::count(count, "finding"))),
    })?;
    let malformed = |cause| error(format!("{name} is not a report: {cause}"));
    let finding = Finding::deserialize(finding).map_err(malformed)?;
    let seed = finding.seed.filter(|_| entry["options"].is_object());
    Ok(Recording { finding, recipe: Recipe::deserialize(entry).map_err(malformed)?, seed })
}
