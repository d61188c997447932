//! The check that `map` and `synth` make of their own output.

use std::path::Path;
use std::time::Duration;

use serde_json::{Value, json};

use super::arguments::{self, DesignArgs, SetupArgs};
use super::proof::SearchArgs;
use super::{console, mapping};
use crate::engines::check::{Report, Verdict};
use crate::flow::report::{self, Judgement, Outcome};
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::semantics::{Finding, Kind};
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Sources};
use crate::synth::design::Design;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);

/// A warning shows this much of the end of its trace.
const SHOWN_FIRINGS: usize = 40;

#[derive(clap::Args)]
pub struct RecheckArgs {
    /// The budget for checking the result, where 0 skips the check [default: 5]
    #[arg(long, value_name = "SECONDS", value_parser = arguments::seconds)]
    timeout: Option<Duration>,
    /// Write the result even if it can deadlock
    #[arg(long)]
    allow_deadlock: bool,
    #[command(flatten)]
    pub search: SearchArgs,
}

/// How the check came out.
pub struct Recheck {
    /// None if it was skipped.
    pub report: Option<Report>,
    /// There is a violation that must stop the output.
    pub fails: bool,
}

impl RecheckArgs {
    /// A budget that starts now, unless checks are skipped.
    pub fn budget(&self) -> Option<Budget> {
        let time = self.timeout.unwrap_or(DEFAULT_TIMEOUT);
        (!time.is_zero()).then(|| self.search.budget(time))
    }

    /// Loads a file, and prints the warnings about it and about its surroundings.
    pub fn load(
        &self,
        path: &Path,
        design: &DesignArgs,
        setup: &SetupArgs,
        cmos: bool,
    ) -> Result<Design, Diagnostics> {
        // Synthesis cannot do without its own proofs.
        let budget = self.budget().unwrap_or_else(|| self.search.budget(DEFAULT_TIMEOUT));
        let design = mapping::load(Source::read(path, crate::cli::limits())?, design, cmos, budget)?;
        setup.close(design.circuit.clone(), &design.sources)?;
        Ok(design)
    }

    /// Checks a closed circuit, and warns unless it is proved or fails.
    pub fn check(&self, closed: &Circuit, sources: &Sources, budget: Option<&Budget>) -> Recheck {
        let Some(budget) = budget else {
            let message = "the result is not checked, as `--timeout` is 0";
            console::diagnose(&[Diagnostic::warning(Code::Unchecked, message)]);
            return Recheck { report: None, fails: false };
        };
        let may_stop = self.excuse_for_deadlock(closed);
        let report = self.search.check(closed, may_stop.is_some(), budget);
        let mut is_open = report.verdict != Verdict::Proved;
        if let Some(finding) = report.findings.first() {
            let is_guessed = closed.facts().assumptions.iter().any(|assumption| !assumption.stated);
            let excuse = match finding.kind {
                _ if is_guessed => Some(
                    "the inputs were only guessed; say how they move with `--inputs`, `--source` or `--sink`",
                ),
                Kind::Abort => Some("the program itself can abort; the result is not checked beyond that"),
                Kind::Deadlock => may_stop,
                _ => None,
            };
            let Some(excuse) = excuse else { return Recheck { report: Some(report), fails: true } };
            warn_of(finding, excuse, sources);
            // The other excuses say themselves that the search went no further.
            is_open = !is_guessed && finding.kind == Kind::Deadlock && !report.otherwise_proved;
        }
        if is_open {
            let what = if report.findings.is_empty() { "the check" } else { "the rest of the check" };
            let message = format!("{what} of the result is inconclusive: {}", report.assumptions.join("; "));
            console::diagnose(&[Diagnostic::warning(Code::Inconclusive, message)]);
        }
        Recheck { report: Some(report), fails: false }
    }

    /// Why a deadlock of this circuit would not stop the output, if it would not.
    fn excuse_for_deadlock(&self, closed: &Circuit) -> Option<&'static str> {
        let mut reads = closed.rules().iter().flat_map(|rule| closed.guard(rule).nodes());
        if self.allow_deadlock {
            Some("`--allow-deadlock` is given, so the design is built as written")
        } else if !closed.facts().words.is_empty() {
            Some("a program may stop for some data, so it is built as written; `qdi check` fails on this")
        } else if reads.all(|read| !closed.is_driven(read)) {
            Some("no gate reads another, so the design is built as written")
        } else {
            None
        }
    }
}

fn warn_of(finding: &Finding, excuse: &str, sources: &Sources) {
    let mut warning = Diagnostic::warning(finding.kind.into(), &finding.message).hint(excuse);
    warning.trace = finding.trace[finding.trace.len().saturating_sub(SHOWN_FIRINGS)..].into();
    console::diagnose(&[sources.locate(warning, &finding.file, finding.line, finding.columns())]);
}

/// What a command made, for its report.
pub struct Product<'a> {
    pub file: &'a Path,
    /// The size, as lines of text and as JSON keys.
    pub size: (String, Value),
    pub notes: Vec<String>,
    pub written: Vec<String>,
}

impl Recheck {
    pub fn judgement(&self, product: Product, sources: &Sources) -> Judgement {
        let Product { file, size: (mut text, mut json), notes, written } = product;
        let verdict = self.report.as_ref().map_or("unchecked", |report| report.verdict.name());
        let findings = self.report.as_ref().map_or(Vec::new(), |report| report.findings.clone());
        let assumptions = self.report.as_ref().map_or(&[][..], |report| &report.assumptions);
        text.extend(notes.iter().map(|note| format!("note: {note}\n")));
        if self.fails {
            text += &report::text::findings(&findings, sources, console::color());
        } else if verdict == Verdict::Proved.name() {
            text.extend(assumptions.iter().map(|assumption| format!("assuming: {assumption}\n")));
        }
        let excused = if findings.is_empty() || self.fails { "" } else { ", as the warning says" };
        text += &format!("result: {verdict}{excused}\n");
        text.extend(written.iter().map(|path| format!("wrote {path}\n")));
        if self.fails && written.is_empty() {
            text += "nothing was written; `--timeout 0` would skip the check\n";
        }
        json["verdict"] = verdict.into();
        json["findings"] = json!(findings);
        json["assumptions"] = json!(assumptions);
        json["notes"] = json!(notes);
        json["written"] = json!(written);
        let outcome = if self.fails { Outcome::Fails } else { Outcome::Holds };
        Judgement { file: file.display().to_string(), outcome, verdict, findings, json, text }
    }
}
