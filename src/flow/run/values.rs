//! The step of `run` which proves that the netlist computes the design's own program.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::Options;
use crate::engines::check;
use crate::flow::mapping::{self, Mapped, Technology};
use crate::flow::values::{Program, add_values};
use crate::flow::{Context, search};
use crate::model::budget::Budget;
use crate::model::closing::Setup;
use crate::model::semantics::Status;
use crate::model::source::Source;
use crate::synth::design::{self, Language};
use crate::synth::values::Values;

/// Whether the netlist computes the program that it was compiled from.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub(super) struct ValuesStep {
    /// It is never `open`: what is not decided is `unchecked`.
    pub status: Status,
    /// Why it is unchecked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The command that may decide it, given more time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,
}

/// How the netlist of `run` was made, and where it is written.
pub(super) struct Making<'a> {
    pub options: &'a Options,
    pub source: Arc<Source>,
    pub loading: design::Options,
    pub target: &'a Technology,
    pub path: &'a Path,
    pub context: Context<'a>,
}

impl ValuesStep {
    fn unchecked(reason: String, command: Option<String>) -> Self {
        Self { status: Status::Unchecked, reason: Some(reason), command }
    }

    pub fn text(&self) -> String {
        let command =
            self.command.as_ref().map_or(String::new(), |command| format!("\nto decide it: {command}"));
        match (self.status, &self.reason) {
            (_, Some(reason)) => format!("unchecked: {reason}{command}"),
            (Status::Proved, _) => "proved: the netlist computes the program, for all data".into(),
            _ => "violated (mismatch)".into(),
        }
    }
}

impl Making<'_> {
    /// Compares the netlist with its program, and adds what is decided to `checked`, which is the netlist's report.
    /// There is no such step unless something was compiled.
    pub fn compare(&self, mapped: &mut Mapped, checked: &mut check::Report) -> Option<ValuesStep> {
        let Self { options, context, .. } = *self;
        if Language::of_source(&self.source) != Language::Cells {
            return None;
        }
        let processes = design::network(self.source.clone(), &self.loading).ok().filter(Program::has_data)?;
        let program = match Program::new(processes) {
            _ if !options.setup.init.is_empty() => {
                return Some(ValuesStep::unchecked(
                    "`--init` may start the gates unlike the program".into(),
                    None,
                ));
            }
            Ok(program) => program,
            Err(unfit) => return Some(ValuesStep::unchecked(unfit.message, None)),
        };
        let budget = context.budget(options.timeout);
        let values = context.watch(
            || "comparing values".into(),
            || match program.has_env || options.setup.env.is_some() {
                true => self.compare_without_env(&program, mapped, checked, &budget),
                false => program.compare(
                    &mapped.closed,
                    checked,
                    options.allowances.allow_deadlock,
                    &budget,
                    context,
                ),
            },
        );
        if let Values::Open(reason) = values {
            return Some(ValuesStep::unchecked(reason, Some(self.command())));
        }
        add_values(checked, values);
        Some(ValuesStep { status: checked.properties.values, reason: None, command: None })
    }

    /// An `env` tries only some values, so the design is mapped and checked once more between sources and sinks. If that
    /// has a mismatch, it takes the place of the netlist, as the trace is its own.
    fn compare_without_env(
        &self,
        program: &Program,
        mapped: &mut Mapped,
        checked: &check::Report,
        budget: &Budget,
    ) -> Values {
        let Self { options, context, .. } = *self;
        let allow_deadlock = options.allowances.allow_deadlock;
        let loading = design::Options {
            without_env: true,
            bench: None,
            budget: budget.clone(),
            ..self.loading.clone()
        };
        let setup = Setup { env: None, ..options.setup.clone() };
        let open = design::load(self.source.clone(), &loading)
            .and_then(|design| mapping::map(design, setup, self.target, Some(budget), context));
        let (Ok(open), true) = (open, checked.findings.is_empty()) else {
            return Values::Open("they are compared only once the design works without its `env`".into());
        };
        let report = search::logged(&open.closed, &search::options(options.engine, allow_deadlock), budget);
        match program.compare(&open.closed, &report, allow_deadlock, budget, context) {
            Values::Open(why) => Values::Open(format!("without the `env`, {why}")),
            mismatch @ Values::Mismatch(..) => {
                mapped.closed = open.closed;
                mismatch
            }
            equal => equal,
        }
    }

    fn command(&self) -> String {
        let Options { file, setup, .. } = self.options;
        let mut words =
            vec![self.path.display().to_string(), "--spec".into(), file.path.display().to_string()];
        let flags =
            [("--spec-top", file.top.as_slice()), ("--liberty", &setup.liberty), ("--genlib", &setup.genlib)];
        for (flag, values) in flags {
            words.extend(values.iter().flat_map(|value| [flag.into(), value.clone()]));
        }
        let is_plain = |word: &str| word.chars().all(|it| it.is_ascii_alphanumeric() || "-_./".contains(it));
        let quoted = |word: &String| {
            if is_plain(word) { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''")) }
        };
        format!("qdi check {} --timeout 600", Vec::from_iter(words.iter().map(quoted)).join(" "))
    }
}
