//! SARIF 2.1.0, for code scanning: a result to a finding, with its trace as a code flow.

use std::collections::BTreeSet;
use std::fmt::Write;

use serde_json::{Value, json};

use super::notice::{Level, Notice, notices};
use super::{Report, json, repository};
use crate::model::circuit::is_built_in;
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
                "rules": rules.into_iter().map(rule).collect::<Vec<_>>(),
            }},
            "columnKind": "unicodeCodePoints",
            "results": notices.iter().map(result).collect::<Vec<_>>(),
        }],
    });
    json::write(&log)
}

/// Each rule's name, what it means, and what to do about it.
#[rustfmt::skip]
const RULES: &[(&str, &str, &str)] = &[
    ("abort", "A program can abort.", "Guard the statement, so that it runs only where it is defined."),
    ("assertion", "An assertion, invariant or bound is false.", "Correct the program, or what it claims."),
    ("deadlock", "The design can stop before its end.", "Follow the trace to the wait that is never answered."),
    ("divergence", "A loop never ends.", "Make each round of the loop come closer to its end."),
    ("exclusion", "Two things that must exclude each other both hold.", "Order them, or put an arbiter between them."),
    ("expectation", "A file does not give the finding that it declares.", "Correct its `// expect:` comment."),
    ("inconclusive", "The check did not come to an end.", "Raise `--timeout` or `--memory`, or state what is left open."),
    ("input", "A file cannot be read or understood.", "Correct the file, or the command that names it."),
    ("interference", "A node is pulled up and down at once.", "Strengthen a guard, so that the two exclude each other."),
    ("mismatch", "A channel does not receive the expected values.", "Correct the design, or the values."),
    ("protocol", "A handshake is broken.", "Make each side wait for the other's step before it takes its own."),
    ("unimplementable", "A specification cannot be built.", "Change the specification as the message says."),
    ("uninitialized", "Reset leaves a node unknown.", "Give the node a reset term, or a value with `init`."),
    ("unstable", "A firing disables another before it has fired.", "Make a later step wait for the disabled firing."),
];

/// Code scanning asks for all three texts.
fn rule(name: &str) -> Value {
    let other = (name, "The design does not pass.", "Run the same command with `--format text` to see why.");
    let &(_, meaning, help) = RULES.iter().find(|(known, ..)| *known == name).unwrap_or(&other);
    json!({
        "id": name,
        "shortDescription": { "text": meaning },
        "fullDescription": { "text": format!("{meaning} {help}") },
        "help": { "text": help },
    })
}

fn result(notice: &Notice) -> Value {
    let level = match notice.level {
        Level::Error => "error",
        Level::Warning => "warning",
        Level::Note => "note",
    };
    let mut location = place(&notice.file, notice.line);
    if let Some(Finding { column: Some(start), end_column: Some(end), file, .. }) = notice.finding
        && !is_built_in(file)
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
        let location = match finding.place_of_firing(number) {
            Some((file, line)) if !is_built_in(file) => place(&repository::path(file), line),
            _ => place(&notice.file, notice.line),
        };
        json!({ "location": { "physicalLocation": location, "message": message(firing) } })
    };
    finding.trace.iter().enumerate().skip(finding.trace.len().saturating_sub(MAX_STEPS)).map(step).collect()
}

/// Braces are doubled, as one starts a placeholder. Brackets are escaped where they would make a link of a name.
fn message(text: &str) -> Value {
    let text = text.replace('{', "{{").replace('}', "}}");
    if !text.contains("](") {
        return json!({ "text": text });
    }
    json!({ "text": text.replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]") })
}

fn place(file: &str, line: u32) -> Value {
    json!({ "artifactLocation": { "uri": uri(file) }, "region": { "startLine": line.max(1) } })
}

/// A relative reference, or a `file:` URI for an absolute path. That may be one of Windows, in a shard's report.
fn uri(path: &str) -> String {
    let path = path.strip_prefix(r"\\?\").unwrap_or(path);
    let slashed = || path.replace('\\', "/");
    match path.as_bytes() {
        [drive, b':', b'\\' | b'/', ..] if drive.is_ascii_alphabetic() => {
            format!("file:///{}:{}", char::from(*drive), percent_encoded(&slashed()[2..]))
        }
        [b'\\', b'\\', ..] => format!("file:{}", percent_encoded(&slashed())),
        [b'/', ..] => format!("file://{}", percent_encoded(path)),
        _ if cfg!(windows) => percent_encoded(&slashed()),
        _ => percent_encoded(path),
    }
}

fn percent_encoded(path: &str) -> String {
    let mut encoded = String::new();
    for byte in path.bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            encoded.push(byte.into());
        } else {
            _ = write!(encoded, "%{byte:02X}");
        }
    }
    encoded
}

#[cfg(test)]
mod tests {
    use super::uri;

    #[test]
    fn an_absolute_path_of_any_system_is_a_file_uri() {
        assert_eq!(uri("rtl/a b:c.prs"), "rtl/a%20b%3Ac.prs");
        assert_eq!(uri("/rtl/a.prs"), "file:///rtl/a.prs");
        assert_eq!(uri(r"C:\my rtl\a.prs"), "file:///C:/my%20rtl/a.prs");
        assert_eq!(uri(r"\\?\C:\a.prs"), "file:///C:/a.prs");
        assert_eq!(uri(r"\\server\share\a.prs"), "file://server/share/a.prs");
    }
}
