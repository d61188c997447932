//! What a command has judged, and the forms in which that is written.

pub mod expectation;
pub mod github;
pub mod json;
pub mod junit;
mod notice;
pub mod sarif;
pub mod shard;
pub mod text;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::model::semantics::{Finding, Kind};
use crate::model::source::{Diagnostic, Diagnostics, Severity};

/// How a judgement came out, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Holds,
    Inconclusive,
    Fails,
    /// One of several files could not be read.
    Bad,
}

impl Outcome {
    /// How a command comes out that ends with these errors.
    pub fn of(errors: &Diagnostics) -> Self {
        let has = |severity| errors.0.iter().any(|error| error.severity == severity);
        match () {
            () if has(Severity::Refusal) => Self::Fails,
            () if has(Severity::Unfinished) && !has(Severity::Error) => Self::Inconclusive,
            () => Self::Bad,
        }
    }
}

/// The result for one file, in a shape that every format can write.
#[derive(Clone, Debug)]
pub struct Judgement {
    pub file: String,
    /// What decides the exit code: flags such as `--allow-deadlock` are already applied.
    pub outcome: Outcome,
    /// The command's own word for the result, such as `proved` or `clean`.
    pub verdict: &'static str,
    pub findings: Vec<Finding>,
    /// The whole JSON object.
    pub json: Value,
    /// The whole report for a reader, ending in a line break.
    pub text: String,
}

/// A diagnostic's file, line and column; the start of `file` if it has no place.
fn place<'a>(diagnostic: &'a Diagnostic, file: &'a str) -> (&'a str, u32, u32) {
    let place = diagnostic.place.as_ref();
    place.map_or((file, 1, 1), |(source, span)| {
        (source.name.as_str(), source.line(*span), source.column(*span))
    })
}

impl Judgement {
    /// One of several files is bad input.
    pub fn bad_input(file: &str, errors: &Diagnostics) -> Self {
        let error = |error: &Diagnostic| {
            let (file, line, column) = place(error, file);
            json!({ "message": error.message, "file": file, "line": line, "column": column })
        };
        let errors: Vec<_> = errors.0.iter().map(error).collect();
        let verdict = "inconclusive";
        let json = json!({ "verdict": verdict, "findings": [], "assumptions": [], "states": 0, "errors": errors, "file": file });
        Self {
            file: file.into(),
            outcome: Outcome::Bad,
            verdict,
            findings: Vec::new(),
            json,
            text: format!("{file}: bad input\n"),
        }
    }

    /// What is wrong with a set of shards, as one more file in their list.
    pub fn incomplete_shards(problems: &[String]) -> Self {
        Self::inconclusive("(shards)", problems)
    }

    fn inconclusive(file: &str, problems: &[String]) -> Self {
        let verdict = "inconclusive";
        let notes: String = problems.iter().map(|problem| format!("  note: {problem}\n")).collect();
        Self {
            file: file.into(),
            outcome: Outcome::Inconclusive,
            verdict,
            findings: Vec::new(),
            json: json!({ "verdict": verdict, "findings": [], "assumptions": problems, "states": 0, "file": file }),
            text: format!("{file}: {verdict}\n{notes}"),
        }
    }

    /// A specification that cannot be built, or on which the work ended early. Bad input is handed back.
    pub fn unbuilt(file: &str, errors: Diagnostics, color: bool) -> Result<Self, Diagnostics> {
        let rendered: String = errors.0.iter().map(|error| error.render(color) + "\n").collect();
        match Outcome::of(&errors) {
            Outcome::Fails => Ok(Self::refusal(file, &errors, rendered)),
            Outcome::Inconclusive => {
                let reasons: Vec<_> = errors.0.iter().map(|error| error.message.clone()).collect();
                Ok(Self {
                    text: format!("{rendered}{file}: inconclusive\n"),
                    ..Self::inconclusive(file, &reasons)
                })
            }
            Outcome::Holds | Outcome::Bad => Err(errors),
        }
    }

    fn refusal(file: &str, errors: &Diagnostics, rendered: String) -> Self {
        let refusals = errors.0.iter().filter(|error| error.severity == Severity::Refusal);
        let finding = |refusal: &Diagnostic| {
            let (file, line, _) = place(refusal, file);
            let finding = Finding::plain(
                Kind::Unimplementable,
                String::new(),
                refusal.message.clone(),
                file.into(),
                line,
            );
            Finding { trace: refusal.trace.to_vec(), ..finding }
        };
        let findings: Vec<_> = refusals.map(finding).collect();
        let verdict = "violated";
        let json =
            json!({ "verdict": verdict, "findings": findings, "assumptions": [], "states": 0, "file": file });
        let text = format!("{rendered}{file}: cannot be built\n");
        Self { file: file.into(), outcome: Outcome::Fails, verdict, findings, json, text }
    }
}

pub fn worst(judgements: &[Judgement]) -> Outcome {
    judgements.iter().map(|judgement| judgement.outcome).max().unwrap_or(Outcome::Holds)
}

/// The object for a list of files, with the worst of their verdicts.
pub fn list(judgements: &[Judgement]) -> Value {
    let rank = |judgement: &&Judgement| {
        ["inconclusive", "refuted", "violated"].iter().position(|&v| v == judgement.verdict)
    };
    let entry = |judgement: &Judgement| {
        let mut json = judgement.json.clone();
        json["outcome"] = json!(judgement.outcome);
        json
    };
    json!({
        "verdict": judgements.iter().max_by_key(rank).map_or("proved", |worst| worst.verdict),
        "files": judgements.iter().map(entry).collect::<Vec<_>>(),
    })
}
