//! The check that `map` and `synth` make of their own output, and the part of their reports that tells of it.

use std::fmt::Write;
use std::time::Duration;

use serde::Serialize;

use super::mapping::Technology;
use super::report::wording::GatesVerdict;
use super::report::{self, Outcome, Summary};
use super::{Context, DesignFile, search};
use crate::engines::check::{self, Engine};
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::closing::{self, Setup};
use crate::model::semantics::{Finding, Kind, Verdict, is_assertion_of_env};
use crate::model::source::{Code, Diagnostic, Diagnostics, Sources};
use crate::synth::design::{self, Design};

pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);

/// A warning shows this much of the end of its trace.
const SHOWN_FIRINGS: usize = 40;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Zero skips the check.
    pub timeout: Duration,
    /// Write the result even if it can deadlock.
    pub allow_deadlock: bool,
    pub engine: Engine,
}

/// How the check came out.
pub struct Recheck {
    /// Nothing if it was skipped.
    pub report: Option<check::Report>,
    /// There is a violation that must stop the output.
    pub fails: bool,
}

impl Options {
    /// A budget that starts now, unless checks are skipped.
    pub fn budget(self, context: Context) -> Option<Budget> {
        (!self.timeout.is_zero()).then(|| context.budget(self.timeout))
    }

    /// Loads a file, and passes on the warnings about it and about its surroundings.
    pub fn load(
        self,
        file: &DesignFile,
        setup: &Setup,
        target: &Technology,
        context: Context,
    ) -> Result<Design, Diagnostics> {
        // Synthesis cannot do without its own proofs.
        let budget = self.budget(context).unwrap_or_else(|| context.budget(DEFAULT_TIMEOUT));
        let options = context.design_options_in(file.top.as_deref(), setup)?;
        let options = target.aim(design::Options { budget, ..options });
        let design = context.load(context.read(&file.path)?, &options)?;
        context.close(design.circuit.clone(), setup, &design.sources)?;
        Ok(design)
    }

    /// Checks a closed circuit, and warns unless it is proved or fails.
    pub fn check(
        self,
        closed: &Circuit,
        sources: &Sources,
        budget: Option<&Budget>,
        context: Context,
    ) -> Recheck {
        let Some(budget) = budget else {
            let message = "the result is not checked, as `--timeout` is 0";
            context.warn([Diagnostic::warning(Code::Unchecked, message)]);
            return Recheck { report: None, fails: false };
        };
        let may_stop = self.excuse_for_deadlock(closed);
        let report =
            search::watched(context, closed, &search::options(self.engine, may_stop.is_some()), budget);
        let mut is_open = report.verdict != Verdict::Proved;
        if let Some(finding) = report.findings.first() {
            let mut assumptions = closed.facts().assumptions.iter();
            let is_guessed =
                assumptions.any(|it| !it.stated && !closing::is_about_restart(it) && !it.is_guessed_mutex());
            let excuse = match finding.kind {
                _ if is_guessed => Some(
                    "the inputs were only guessed; say how they move with `--inputs`, `--source` or `--sink`",
                ),
                Kind::Abort if is_in_environment(finding, closed) => Some(
                    "the `env` aborts here, or its assertion fails; the result is not checked beyond that",
                ),
                Kind::Assertion => {
                    Some("an assertion of the program fails; the result is not checked beyond that")
                }
                Kind::Abort => Some("the program itself can abort; the result is not checked beyond that"),
                Kind::Deadlock => may_stop,
                _ => None,
            };
            let Some(excuse) = excuse else { return Recheck { report: Some(report), fails: true } };
            context.warn([excused(finding, excuse, sources)]);
            // The other excuses say themselves that the search went no further.
            is_open = !is_guessed
                && finding.kind == Kind::Deadlock
                && report.verdict_without_progress() != Verdict::Proved;
        }
        if is_open {
            let what = if report.findings.is_empty() { "the check" } else { "the rest of the check" };
            let message = format!("{what} of the result is inconclusive: {}", report.assumptions.join("; "));
            context.warn([Diagnostic::warning(Code::Inconclusive, message)]);
        }
        Recheck { report: Some(report), fails: false }
    }

    /// Why a deadlock of this circuit would not stop the output, if it would not.
    fn excuse_for_deadlock(self, closed: &Circuit) -> Option<&'static str> {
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

fn is_in_environment(finding: &Finding, closed: &Circuit) -> bool {
    let claims = &closed.facts().claims;
    claims.iter().any(|claim| {
        claim.origin.line == finding.line
            && closed.name(claim.node) == finding.node
            && is_assertion_of_env(closed, claim)
    })
}

/// A finding that does not stop the output, as a warning.
fn excused(finding: &Finding, excuse: &str, sources: &Sources) -> Diagnostic {
    let mut warning = Diagnostic::warning(finding.kind.into(), &finding.message).hint(excuse);
    warning.trace = finding.trace[finding.trace.len().saturating_sub(SHOWN_FIRINGS)..].into();
    sources.locate(warning, &finding.file, finding.line, finding.columns())
}

/// How the gates that were made stood up to their check, and where they went.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Delivery {
    verdict: GatesVerdict,
    /// The faults. One that a warning excuses does not stop the output.
    findings: Vec<Finding>,
    /// What the verdict rests on, and what it leaves open.
    assumptions: Vec<String>,
    /// What synthesis did that the user should know, and what the output leaves out.
    notes: Vec<String>,
    /// The files that were written.
    written: Vec<String>,
    #[serde(skip)]
    file: String,
    #[serde(skip)]
    checked: Option<Verdict>,
    #[serde(skip)]
    fails: bool,
    #[serde(skip)]
    sources: Sources,
}

impl Delivery {
    pub fn new(
        file: &DesignFile,
        recheck: Recheck,
        notes: Vec<String>,
        written: Vec<String>,
        sources: Sources,
    ) -> Self {
        let checked = recheck.report.as_ref().map(|report| report.verdict);
        let (findings, assumptions) =
            recheck.report.map(|report| (report.findings, report.assumptions)).unwrap_or_default();
        Self {
            verdict: checked.into(),
            findings,
            assumptions,
            notes,
            written,
            file: file.path.display().to_string(),
            checked,
            fails: recheck.fails,
            sources,
        }
    }

    pub fn summary(&self) -> Summary<'_> {
        Summary {
            file: &self.file,
            outcome: if self.fails { Outcome::Fails } else { Outcome::Holds },
            verdict: self.checked,
            word: self.verdict.into(),
            findings: &self.findings,
            assumptions: &self.assumptions,
            errors: &[],
            is_as_expected: false,
            unmet: None,
        }
    }

    pub fn text(&self, color: bool) -> String {
        let mut out: String = self.notes.iter().map(|note| format!("note: {note}\n")).collect();
        if self.fails {
            out += &report::text::findings(&self.findings, &self.sources, color);
        } else if self.verdict == GatesVerdict::Proved {
            out.extend(self.assumptions.iter().map(|assumption| format!("assuming: {assumption}\n")));
        }
        let excused = if self.findings.is_empty() || self.fails { "" } else { ", as the warning says" };
        _ = writeln!(out, "result: {}{excused}", <&str>::from(self.verdict));
        out.extend(self.written.iter().map(|path| format!("wrote {path}\n")));
        if self.fails && self.written.is_empty() {
            out += "nothing was written; `--timeout 0` would skip the check\n";
        }
        out
    }
}
