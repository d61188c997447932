//! A whole simulation in one line: its length, its values, and a digest of every transition.

use std::collections::HashMap;
use std::fs;

use serde_json::Value;

use crate::support::{Folder, digest};

/// A command that writes this file has its run compared exactly.
const WAVEFORM: &str = "run.vcd";

/// A line shows this many of a channel's values. The digest covers the rest, as it covers their wires.
const VALUES_SHOWN: usize = 8;

/// Describes the run that the last command drew, if it drew one, and removes the waveform.
pub fn take_summary(folder: &Folder, report: Option<&Value>) -> Option<String> {
    let waveform = fs::read_to_string(folder.path(WAVEFORM)).ok()?;
    fs::remove_file(folder.path(WAVEFORM)).unwrap();

    let mut parts = Vec::new();
    if let Some(report) = report {
        parts.push(format!("{} transitions by {}", report["transitions"], report["time"]));
        for (channel, values) in report["received"].as_object().into_iter().flatten() {
            let values = values.as_array().unwrap();
            let shown = &values[..values.len().min(VALUES_SHOWN)];
            parts.push(format!("{channel}={} of {}", Value::from(shown), values.len()));
        }
    }
    parts.push(digest(&transitions(&waveform)));
    Some(parts.join("; "))
}

/// The changes of the nodes in a VCD file, as lines of time, name and value.
///
/// They are sorted by time and then by name, so that the layout of the file does not matter. The
/// words that a waveform adds to show a channel's value are no nodes, and are left out.
fn transitions(waveform: &str) -> String {
    let mut scopes = Vec::new();
    let mut names: HashMap<&str, Vec<String>> = HashMap::new();
    let mut time: u64 = 0;
    let mut changes = Vec::new();
    for line in waveform.lines() {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["$scope", _, scope, "$end"] => scopes.push(scope),
            ["$upscope", "$end"] => _ = scopes.pop(),
            ["$var", _, "1", code, name, "$end"] => {
                names.entry(code).or_default().push(format!("{}.{name}", scopes.join(".")));
            }
            [word] if word.starts_with('#') => time = word[1..].parse().unwrap(),
            [word] if word.starts_with(['0', '1', 'x']) => {
                let (value, code) = word.split_at(1);
                for name in names.get(code).into_iter().flatten() {
                    changes.push((time, name.clone(), value));
                }
            }
            _ => {}
        }
    }
    assert!(!changes.is_empty(), "no node changes in\n{waveform}");
    // The sort is stable, so two changes of one node at one time keep their order.
    changes.sort_by(|one, other| (one.0, &one.1).cmp(&(other.0, &other.1)));
    changes.iter().map(|(time, name, value)| format!("{time} {name} {value}\n")).collect()
}
