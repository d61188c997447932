//! Reading the report that `--replay` names.

use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::report::Recipe;
use crate::engines::sim::Options;
use crate::flow::report::json;
use crate::model::semantics::Finding;
use crate::model::source::{Code, Diagnostic, Source};
use crate::model::text;

/// A finding, and how it came about.
pub struct Replay {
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

/// Reads finding `number`, from 1, of a report on the circuit in `file`.
///
/// It may be the report of any command, a list of them, or a bare finding, so its shape is found out first.
pub fn read(source: &Arc<Source>, file: &Path, number: usize) -> Result<Replay, Diagnostic> {
    let name = &source.name;
    let report = json::parse(source)?;
    let error = |message: String| {
        Diagnostic::error(Code::Replay, message)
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
    let damaged = |part: &str, cause| error(format!("{name} is damaged: in {part}, {cause}"));
    let finding =
        Finding::deserialize(finding).map_err(|cause| damaged(&format!("finding {number}"), cause))?;
    let mut recipe =
        Recipe::deserialize(entry).map_err(|cause| damaged("`top`, `setup` or `options`", cause))?;
    let mut seed = finding.seed.filter(|_| entry["options"].is_object());
    // `qdi run` keeps the options in the report of its simulation.
    if let (None, Some(_), options @ Value::Object(_)) = (seed, finding.seed, &entry["sim"]["options"]) {
        recipe.options = Options::deserialize(options).map_err(|cause| damaged("`options`", cause))?;
        seed = finding.seed;
    }
    Ok(Replay { finding, recipe, seed })
}
