//! The flags and the report of a check, for every command that makes one.

use std::fmt::Write;
use std::time::Duration;

use clap::{Args, ValueEnum};
use serde_json::json;

use super::arguments::MemoryArgs;
use super::{console, progress};
use crate::engines::check::{self, Engine, Report, Verdict};
use crate::flow::report::{self, Judgement, Outcome};
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::closing::Setup;
use crate::model::source::{Code, Diagnostic, Sources};
use crate::model::text::{self, printable};

#[derive(Clone, Copy, ValueEnum)]
enum EngineArg {
    /// Whichever concludes first
    Auto,
    /// Every interleaving, for small circuits
    Full,
    /// Stubborn sets over concrete states, then sampled data
    Explicit,
    /// All data at once, with decision diagrams
    Symbolic,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Search")]
pub struct SearchArgs {
    /// Force one way of searching
    #[arg(long, value_enum, default_value = "auto")]
    engine: EngineArg,
    #[command(flatten)]
    memory: MemoryArgs,
}

impl SearchArgs {
    pub fn options(&self) -> check::Options {
        let engine = match self.engine {
            EngineArg::Auto => Engine::Auto,
            EngineArg::Full => Engine::Full,
            EngineArg::Explicit => Engine::Explicit,
            EngineArg::Symbolic => Engine::Symbolic,
        };
        check::Options { engine, ..check::Options::default() }
    }

    /// Checks a closed circuit, with a sign of life if that takes long.
    pub fn check(&self, closed: &Circuit, past_deadlock: bool, budget: &Budget) -> Report {
        let options = check::Options { past_deadlock, ..self.options() };
        progress::showing(|| progress::of_check(&options.progress), || check::check(closed, &options, budget))
    }

    /// A budget that starts now.
    pub fn budget(&self, time: Duration) -> Budget {
        self.memory.budget(time)
    }
}

#[derive(Args, Clone, serde::Serialize)]
#[command(next_help_heading = "Exit code")]
pub struct AllowArgs {
    /// Exit 0 if a deadlock is the only fault
    #[arg(long)]
    pub allow_deadlock: bool,
    /// Exit 0 if the verdict is inconclusive
    #[arg(long)]
    pub allow_inconclusive: bool,
}

impl AllowArgs {
    pub fn outcome(&self, report: &Report) -> Outcome {
        match report.verdict {
            Verdict::Violated if !(self.allow_deadlock && report.is_only_deadlocked()) => Outcome::Fails,
            _ if report.otherwise_proved || self.allow_inconclusive => Outcome::Holds,
            _ => Outcome::Inconclusive,
        }
    }
}

/// The verdict and its grounds, in one line.
pub fn headline(report: &Report) -> String {
    match report.verdict {
        Verdict::Proved => format!("proved for all delays ({})", report.effort()),
        Verdict::Violated => {
            format!("violated ({})", text::list(report.findings.iter().map(|f| f.kind.to_string())))
        }
        Verdict::Inconclusive => "inconclusive".into(),
    }
}

/// The lines that go under a headline.
pub fn grounds(report: &Report) -> String {
    let mut lines = String::new();
    if !report.resets.is_empty() {
        _ = writeln!(lines, "  reset: {}", printable(&report.resets.join(", ")));
    }
    report.assumptions.iter().for_each(|assumption| _ = writeln!(lines, "  note: {}", printable(assumption)));
    lines
}

pub fn warn(file: &str, report: &Report) {
    let warning = |text: &String| Diagnostic::warning(Code::Idle, format!("{file}: {text}"));
    console::diagnose(&report.warnings.iter().map(warning).collect::<Vec<_>>());
}

pub fn judgement(
    file: &str,
    report: &Report,
    outcome: Outcome,
    setup: &Setup,
    sources: &Sources,
) -> Judgement {
    let mut text = report::text::findings(&report.findings, sources, console::color());
    _ = write!(text, "{}: {}\n{}", printable(file), headline(report), grounds(report));
    let mut json = json!(report);
    (json["file"], json["setup"]) = (json!(file), json!(setup));
    Judgement {
        file: file.into(),
        outcome,
        verdict: report.verdict.name(),
        findings: report.findings.clone(),
        json,
        text,
    }
}
