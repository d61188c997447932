//! What `eval`, `wp` and `prove` share: reading a program, and showing its states and runs.

use std::fmt::{self, Display, Formatter, Write};
use std::path::Path;
use std::sync::Arc;

use num_bigint::BigInt;
use serde::{Serialize, Serializer};

use super::{Context, report};
use crate::lang::program::eval::TraceEvent;
use crate::lang::program::{Cutoff, Variable};
use crate::model::channel_values::Number;
use crate::model::layout::Layout;
use crate::model::semantics::Finding;
use crate::model::source::{Code, Diagnostic, Source, Sources};
use crate::model::text;
use crate::synth::design::Language;

/// A longer list of choices is shown by its end.
const MAX_CHOICES: usize = 20;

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
pub fn read_program(path: &Path, context: Context) -> Result<Arc<Source>, Diagnostic> {
    let source = context.read(path)?;
    refuse_circuit(&source)?;
    Ok(source)
}

/// Refuses a file whose name says that it holds no guarded commands.
pub fn refuse_circuit(source: &Source) -> Result<(), Diagnostic> {
    if source.name.to_lowercase().ends_with(".prs") || Language::of(&source.name) == Language::Graph {
        let error =
            Diagnostic::error(Code::Unsupported, format!("{} does not hold guarded commands", source.name));
        return Err(error.hint("programs are .qdi files; for a circuit, use `qdi check` or `qdi sim`"));
    }
    Ok(())
}

pub fn no_process(sources: &Sources) -> Diagnostic {
    Diagnostic::error(Code::Empty, format!("the top cell of {} has no process", sources.name()))
        .hint("pick another with --top; for rules, use `qdi check` or `qdi sim`")
}

/// The value of a variable: a number, or the elements or the rows of an array.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged)]
enum VariableValue {
    Scalar(Number),
    Array(Vec<Self>),
}

impl VariableValue {
    /// From the elements of an array with these dimensions, or from the one of a variable that has none.
    fn new(elements: &[BigInt], lengths: &[usize]) -> Self {
        let Some((length, inner)) = lengths.split_first() else {
            return Self::Scalar(Number(elements[0].clone()));
        };
        Self::Array(elements.chunks(elements.len() / length).map(|row| Self::new(row, inner)).collect())
    }

    fn show(&self, layout: &Layout) -> String {
        match self {
            Self::Scalar(Number(value)) => layout.show(value),
            Self::Array(rows) => {
                format!("[{}]", Vec::from_iter(rows.iter().map(|row| row.show(layout))).join(", "))
            }
        }
    }
}

/// The value of each variable, by its name. Constants whose values are in the program are left out.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct VariableValues(
    #[serde(serialize_with = "as_object")]
    #[cfg_attr(test, schemars(with = "indexmap::IndexMap<String, VariableValue>"))]
    Vec<(String, LaidOut<VariableValue>)>,
);

/// Values with what their bits stand for, which text shows and JSON does not.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent)]
pub struct LaidOut<Values> {
    pub values: Values,
    #[serde(skip)]
    pub layout: Layout,
}

/// Writes pairs as the keys and values of an object. Unlike a map, a list of pairs can be hashed.
pub fn as_object<S: Serializer>(pairs: &[(String, impl Serialize)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(pairs.iter().map(|(key, value)| (key, value)))
}

impl VariableValues {
    /// From each variable with its name and its elements.
    pub fn new<'a>(variables: impl Iterator<Item = (String, &'a Variable, &'a [BigInt])>) -> Self {
        let mut values = Vec::new();
        for (name, variable, elements) in variables {
            if variable.constant && variable.start.is_some() {
                continue;
            }
            let value = VariableValue::new(elements, &variable.lengths());
            values.push((name, LaidOut { values: value, layout: variable.layout.clone() }));
        }
        Self(values)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// `x = 1, a = [2, 3]`.
impl Display for VariableValues {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        for (number, (name, LaidOut { values, layout })) in self.0.iter().enumerate() {
            let separator = if number == 0 { "" } else { ", " };
            write!(out, "{separator}{name} = {}", values.show(layout))?;
        }
        Ok(())
    }
}

/// A run that goes wrong, as a reader is told of it.
#[derive(Clone, Debug)]
pub struct FailingRun {
    pub finding: Finding,
    /// The values that it starts from, where the user did not give them.
    pub start: VariableValues,
    pub choices: Vec<TraceEvent>,
    /// Show all its steps in place of its choices.
    pub shows_steps: bool,
    /// The values that it ends with, where they are worth showing.
    pub end: VariableValues,
}

impl FailingRun {
    /// The finding, with nothing said of its run.
    pub fn bare(finding: Finding) -> Self {
        let none = VariableValues::default;
        Self { finding, start: none(), choices: Vec::new(), shows_steps: false, end: none() }
    }

    pub fn text(&self, sources: &Sources, color: bool) -> String {
        let without_trace = Finding { trace: Vec::new(), ..self.finding.clone() };
        let mut out = report::text::finding(&without_trace, sources, color);
        if !self.start.is_empty() {
            _ = writeln!(out, "  start: {}", self.start);
        }
        if self.shows_steps {
            out.extend(self.finding.trace.iter().map(|step| format!("  step: {step}\n")));
        } else {
            let (earlier, shown) = self.choices.split_at(self.choices.len().saturating_sub(MAX_CHOICES));
            if !earlier.is_empty() {
                _ = writeln!(
                    out,
                    "  after {}, which --trace shows",
                    text::count(earlier.len(), "earlier choice")
                );
            }
            out.extend(shown.iter().map(|choice| format!("  choice: {choice}\n")));
        }
        if !self.end.is_empty() {
            _ = writeln!(out, "  with: {}", self.end);
        }
        out
    }
}
