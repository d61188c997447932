//! What a command has judged, and the forms in which that is written.

pub mod text;

use serde_json::{Value, json};

use crate::semantics::Finding;

/// How a judgement came out, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Holds,
    Inconclusive,
    Fails,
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

pub fn json(judgements: &[Judgement]) -> String {
    let value = match judgements {
        [only] => only.json.clone(),
        _ => json!({
            "verdict": judgements.iter().max_by_key(|judgement| judgement.outcome).map(|worst| worst.verdict),
            "files": judgements.iter().map(|judgement| &judgement.json).collect::<Vec<_>>(),
        }),
    };
    format!("{value:#}\n")
}
