//! What `eval`, `wp` and `prove` share: reading a program, and showing its runs.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::console;
use crate::flow::report;
use crate::lang::program::eval::Event;
use crate::lang::program::{Cutoff, Variable};
use crate::model::semantics::Finding;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Sources};
use crate::model::text;
use crate::synth::design::Language;

/// A longer list of choices is shown by its end.
const MOST_CHOICES: usize = 20;

/// How to get further, where `steps` is the command's own flag for them.
pub fn remedy(cutoff: Cutoff, steps: &str) -> String {
    let flag = match cutoff {
        Cutoff::Steps => steps,
        Cutoff::Outputs => "--values",
        Cutoff::Memory => "--memory",
        Cutoff::Time => "--timeout",
        Cutoff::Interrupt => return "it was interrupted".into(),
    };
    format!("{flag} allows more")
}

/// Reads a file that must hold guarded commands.
pub fn read_program(path: &Path) -> Result<Arc<Source>, Diagnostic> {
    let source = Source::read(path, crate::cli::limits())?;
    let is_other =
        source.name.to_lowercase().ends_with(".prs") || Language::of(&source.name) == Language::Graph;
    if is_other {
        let error =
            Diagnostic::error(Code::Unsupported, format!("{} does not hold guarded commands", source.name));
        return Err(error.hint("programs are .qdi files; for a circuit, use `qdi check` or `qdi sim`"));
    }
    Ok(source)
}

pub fn no_process(sources: &Sources) -> Diagnostics {
    let error =
        Diagnostic::error(Code::Empty, format!("the top cell of {} has no process", sources.0[0].name));
    error.hint("pick another with --top; for rules, use `qdi check` or `qdi sim`").into()
}

/// `{"x": 1, "a": [2, 3]}`, without the constants whose values are in the program.
pub fn object<'a>(variables: impl Iterator<Item = (String, &'a Variable, &'a [i128])>) -> Map<String, Value> {
    let open = variables.filter(|(_, variable, _)| !variable.constant || variable.start.is_none());
    open.map(|(name, variable, values)| {
        (name, variable.length.map_or_else(|| json!(values[0]), |_| json!(values)))
    })
    .collect()
}

/// `x = 1, a = [2, 3]`.
pub fn assignments(object: &Map<String, Value>) -> String {
    let pairs: Vec<_> = object
        .iter()
        .map(|(name, value)| format!("{name} = {}", value.to_string().replace(',', ", ")))
        .collect();
    pairs.join(", ")
}

/// A finding with its start values, and then its choices, or with `trace` all its steps.
pub fn narrated(
    finding: &Finding,
    start: &Map<String, Value>,
    choices: &[Event],
    sources: &Sources,
    trace: bool,
) -> String {
    let mut out =
        report::text::finding(&Finding { trace: Vec::new(), ..finding.clone() }, sources, console::color());
    if !start.is_empty() {
        _ = writeln!(out, "  start: {}", assignments(start));
    }
    let (earlier, shown) = choices.split_at(choices.len().saturating_sub(MOST_CHOICES));
    if trace {
        finding.trace.iter().for_each(|step| _ = writeln!(out, "  step: {step}"));
        return out;
    } else if !earlier.is_empty() {
        _ = writeln!(out, "  after {}, which --trace shows", text::count(earlier.len(), "earlier choice"));
    }
    shown.iter().for_each(|choice| _ = writeln!(out, "  choice: {choice}"));
    out
}
