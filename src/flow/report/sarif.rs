//! SARIF 2.1.0, for code scanning: a result to a finding, with its trace as a code flow.

use std::collections::BTreeSet;
use std::fmt::Write;

use serde_json::{Value, json};

use super::Report;
use super::notice::{Level, Notice, notices};
use crate::model::semantics::Finding;

/// Viewers refuse longer flows, so a longer trace is shown by its end.
const MAX_STEPS: usize = 1000;

pub fn write(reports: &[&dyn Report]) -> String {
    let notices: Vec<_> = reports.iter().flat_map(|report| notices(report.summary())).collect();
    let rules: BTreeSet<_> = notices.iter().map(|notice| notice.rule).collect();
    let log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": "qdi",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": rules.iter().map(|rule| json!({ "id": rule })).collect::<Vec<_>>(),
            }},
            "columnKind": "unicodeCodePoints",
            "results": notices.iter().map(result).collect::<Vec<_>>(),
        }],
    });
    format!("{log:#}\n")
}

fn result(notice: &Notice) -> Value {
    let level = match notice.level {
        Level::Error => "error",
        Level::Warning => "warning",
        Level::Note => "note",
    };
    let mut location = place(notice.file, notice.line);
    if let Some(Finding { column: Some(start), end_column: Some(end), declared_at: None, .. }) =
        notice.finding
    {
        location["region"]["startColumn"] = json!(start);
        location["region"]["endColumn"] = json!(end);
    }
    let mut result = json!({
        "ruleId": notice.rule,
        "level": level,
        "message": message(&notice.message),
        "locations": [{ "physicalLocation": location }],
    });
    if let Some(finding) = notice.finding.filter(|finding| !finding.trace.is_empty()) {
        result["codeFlows"] = json!([{ "threadFlows": [{ "locations": flow(notice, finding) }] }]);
    }
    result
}

fn flow(notice: &Notice, finding: &Finding) -> Vec<Value> {
    let step = |(number, firing): (usize, &String)| {
        let (file, line) = finding.place_of_firing(number).unwrap_or((notice.file, notice.line));
        json!({ "location": { "physicalLocation": place(file, line), "message": message(firing) } })
    };
    finding.trace.iter().enumerate().skip(finding.trace.len().saturating_sub(MAX_STEPS)).map(step).collect()
}

/// Brackets are escaped where they would make a link of a user's name.
fn message(text: &str) -> Value {
    if !text.contains("](") {
        return json!({ "text": text });
    }
    json!({ "text": text.replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]") })
}

fn place(file: &str, line: u32) -> Value {
    json!({ "artifactLocation": { "uri": uri(file) }, "region": { "startLine": line.max(1) } })
}

fn uri(path: &str) -> String {
    let mut uri = String::from(if path.starts_with('/') { "file://" } else { "" });
    for byte in path.strip_prefix("./").unwrap_or(path).bytes() {
        match byte {
            b'\\' if cfg!(windows) => uri.push('/'),
            _ if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) => uri.push(byte.into()),
            _ => _ = write!(uri, "%{byte:02X}"),
        }
    }
    uri
}
