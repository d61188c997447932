//! The keys of JSON reports, with their types. A later release may add keys, but not lose or retype one.
//!
//! Reports are grouped by command and verdict, since those decide which keys a script can count on.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::answers::Answers;
use super::is_entry;

/// The objects under these keys are indexed by the user's own names. Their keys are all written `*`.
const INDEXED_BY_NAME: [&str; 5] =
    [".received", ".all_received[]", ".channels", ".outcomes[]", ".counterexample"];

/// What the reports of one command and one verdict hold at one path.
#[derive(Default)]
struct Seen {
    types: BTreeSet<&'static str>,
    /// How many values there were, and how many of those were objects.
    values: usize,
    objects: usize,
}

/// All the keys of some reports, by command, path and verdict.
#[derive(Default)]
pub struct Keys(BTreeMap<(String, String, String), Seen>);

impl Keys {
    pub fn of(answers: &Answers) -> Self {
        let mut keys = Self::default();
        for case in &answers.cases {
            let Some(report) = &case.report else { continue };
            let command = case.command.split(' ').next().unwrap();
            let group = match (&report["runs"], &report["files"]) {
                (Value::Array(_), _) => "sarif".to_owned(),
                (_, Value::Array(_)) => format!("{command}-files"),
                _ => command.to_owned(),
            };
            // What cannot be built gets a short report, which would make most keys of `violated` optional.
            let verdict = match report["findings"][0]["kind"].as_str() {
                Some("unimplementable") => "unimplementable",
                _ => report["verdict"].as_str().unwrap_or("all"),
            };
            keys.add(&group, verdict, "", report);
        }
        keys
    }

    fn add(&mut self, command: &str, verdict: &str, path: &str, value: &Value) {
        let seen = self.0.entry((command.into(), path.into(), verdict.into())).or_default();
        seen.types.insert(type_name(value));
        seen.values += 1;
        match value {
            Value::Array(items) => {
                for item in items {
                    self.add(command, verdict, &format!("{path}[]"), item);
                }
            }
            Value::Object(members) => {
                seen.objects += 1;
                let by_name = INDEXED_BY_NAME.iter().any(|ending| path.ends_with(ending));
                for (key, member) in members {
                    self.add(
                        command,
                        verdict,
                        &format!("{path}.{}", if by_name { "*" } else { key }),
                        member,
                    );
                }
            }
            _ => {}
        }
    }

    fn get(&self, command: &str, path: &str, verdict: &str) -> Option<&Seen> {
        self.0.get(&(command.into(), path.into(), verdict.into()))
    }

    /// Whether some object that could have held this key lacks it.
    fn is_optional(&self, command: &str, path: &str, verdict: &str) -> bool {
        if is_element(path) {
            return false;
        }
        let (parent, _) = path.rsplit_once('.').unwrap();
        let count = |path, of: fn(&Seen) -> usize| self.get(command, path, verdict).map_or(0, of);
        count(path, |seen| seen.values) < count(parent, |seen| seen.objects)
    }

    /// A line for each command and path: `COMMAND PATH TYPE|TYPE VERDICT VERDICT?`.
    pub fn record(&self) -> String {
        let mut lines: BTreeMap<_, (BTreeSet<&str>, Vec<String>)> = BTreeMap::new();
        for ((command, path, verdict), seen) in &self.0 {
            if path.is_empty() {
                continue;
            }
            let (types, verdicts) = lines.entry((command, path)).or_default();
            types.extend(&seen.types);
            let mark = if self.is_optional(command, path, verdict) { "?" } else { "" };
            verdicts.push(format!("{verdict}{mark}"));
        }
        let mut record = String::new();
        for ((command, path), (types, verdicts)) in lines {
            let types = Vec::from_iter(types).join("|");
            record += &format!("{command} {path} {types} {}\n", verdicts.join(" "));
        }
        record
    }

    /// A message for each key of `record` that is lost, has become optional, or has another type.
    pub fn differences(&self, record: &str) -> Vec<String> {
        assert!(record.lines().any(is_entry), "the record has no keys");
        let mut differences = Vec::new();
        for line in record.lines().filter(|line| is_entry(line)) {
            let words: Vec<_> = line.split(' ').collect();
            let [command, path, types, verdicts @ ..] = &words[..] else { panic!("too few words: {line}") };
            let types: BTreeSet<_> = types.split('|').collect();
            for marked in verdicts {
                let verdict = marked.trim_end_matches('?');
                let fault = match self.get(command, path, verdict) {
                    None => "is missing".to_owned(),
                    Some(seen) if !seen.types.is_subset(&types) => {
                        format!("is {:?}, not {types:?}", seen.types)
                    }
                    Some(_) if !marked.ends_with('?') && self.is_optional(command, path, verdict) => {
                        "is missing at times".to_owned()
                    }
                    Some(_) => continue,
                };
                differences.push(format!("in reports of `{command}` that say {verdict}, {path} {fault}"));
            }
        }
        differences
    }
}

/// Whether a path ends at the members of a list, or of an object that is indexed by name.
fn is_element(path: &str) -> bool {
    path.ends_with("[]") || path.ends_with(".*")
}

fn type_name(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "float",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    }
}
