//! The check that `map` and `synth` make of their own output.

use std::path::Path;
use std::time::Duration;

use serde_json::{Value, json};

use crate::budget::Budget;
use crate::check::{self, Report, Verdict};
use crate::circuit::Circuit;
use crate::cli::arguments::{self, DesignArgs, SetupArgs};
use crate::cli::console;
use crate::design::{self, Design};
use crate::report::{self, Judgement, Outcome};
use crate::semantics::Kind;
use crate::source::{Diagnostic, Diagnostics, Source, Sources};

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
        (!time.is_zero()).then(|| console::budget(Some(time)))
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
        let budget = self.budget().unwrap_or_else(|| console::budget(Some(DEFAULT_TIMEOUT)));
        let design =
            design::load(Source::read(path)?, &design::Options { cmos, budget, ..design.options() })?;
        console::diagnose(&design.warnings);
        setup.close(design.circuit.clone(), &design.sources)?;
        Ok(design)
    }

    /// Checks a closed circuit, and warns unless it is proved or fails.
    pub fn check(&self, closed: &Circuit, sources: &Sources, budget: Option<&Budget>) -> Recheck {
        let Some(budget) = budget else {
            console::diagnose(&[Diagnostic::warning(
                "unchecked",
                "the result is not checked, as `--timeout` is 0",
            )]);
            return Recheck { report: None, fails: false };
        };
        let facts = closed.facts();
        // A program may stop or loop for some data, and constants have nothing to do: both are built as written.
        let is_constant =
            closed.rules().iter().all(|rule| closed.guard(rule).nodes().all(|n| !closed.is_driven(n)));
        let past_deadlock = self.allow_deadlock || !facts.words.is_empty() || is_constant;
        let report = check::check(closed, &check::Options { past_deadlock, ..Default::default() }, budget);
        let excuse = match report.findings.first().map(|finding| finding.kind) {
            None => None,
            Some(_) if facts.assumptions.iter().any(|assumption| !assumption.stated) => Some(
                "the inputs were only guessed; say how they move with `--inputs`, `--source` or `--sink`",
            ),
            Some(Kind::Abort) => Some("the program itself can abort; the result is not checked beyond that"),
            Some(Kind::Deadlock) if past_deadlock => {
                Some("that is allowed here, so the design is built as written")
            }
            Some(_) => return Recheck { report: Some(report), fails: true },
        };
        if let Some((excuse, finding)) = excuse.zip(report.findings.first()) {
            let mut warning = Diagnostic::warning(finding.kind.name(), &finding.message).hint(excuse);
            warning.trace = finding.trace[finding.trace.len().saturating_sub(SHOWN_FIRINGS)..].into();
            console::diagnose(&[sources.locate(warning, &finding.file, finding.line)]);
        } else if report.verdict != Verdict::Proved {
            let message =
                format!("the check of the result is inconclusive: {}", report.assumptions.join("; "));
            console::diagnose(&[Diagnostic::warning("inconclusive", message)]);
        }
        Recheck { report: Some(report), fails: false }
    }
}

/// What a command made, for its report.
pub struct Product<'a> {
    pub file: &'a Path,
    /// The size, as lines of text and as JSON keys.
    pub size: (String, Value),
    pub notes: Vec<String>,
    pub written: Vec<&'a Path>,
}

impl Recheck {
    pub fn judgement(&self, product: Product, sources: &Sources) -> Judgement {
        let Product { file, size: (mut text, mut json), notes, written } = product;
        let verdict = self.report.as_ref().map_or("unchecked", |report| report.verdict.name());
        let findings = self.report.as_ref().map_or(Vec::new(), |report| report.findings.clone());
        let assumptions = self.report.as_ref().map_or(&[][..], |report| &report.assumptions);
        let written: Vec<_> = written.iter().map(|path| path.display().to_string()).collect();
        text.extend(notes.iter().map(|note| format!("note: {note}\n")));
        if self.fails {
            text.extend(
                findings.iter().map(|finding| report::text::finding(finding, sources, console::color())),
            );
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
