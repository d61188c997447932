//! The report of `prove`.

use std::fmt::Write;

use serde::Serialize;

use super::Attempt;
use crate::flow::programs::{FailingRun, VariableValues};
use crate::flow::report::wording::ClaimVerdict;
use crate::flow::report::{Report, Summary};
use crate::lang::program::prove::{Conclusion, Counterexample, ObligationStatus};
use crate::model::semantics::{Extent, Finding, Kind, Verdict};
use crate::model::source::Sources;
use crate::model::text;

/// The report of `prove`.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ProveReport {
    #[serde(rename = "verdict")]
    word: ClaimVerdict,
    /// The start values of the first run that refutes a claim.
    counterexample: Option<VariableValues>,
    /// The choices that this run makes.
    choices: Vec<String>,
    pub obligations: Vec<ObligationReport>,
    /// The refuted claims, and the invariants that are too weak.
    pub findings: Vec<Finding>,
    /// What the file holds besides processes, of which the verdict says nothing.
    assumptions: Vec<String>,
    /// The file, as it was named.
    file: String,
    #[serde(skip)]
    pub verdict: Verdict,
    /// The obligations in SMT-LIB 2, if they were asked for here.
    #[serde(skip)]
    pub smtlib: Option<String>,
    #[serde(skip)]
    processes: Vec<ProcessText>,
    #[serde(skip)]
    sources: Sources,
}

/// One thing that has to be shown.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ObligationReport {
    /// What is to be shown, as a sentence.
    pub claim: String,
    pub status: ObligationStatus,
    /// The file of the statement that it comes from.
    pub file: String,
    /// Its line, from 1.
    pub line: u32,
}

/// What a reader is told of one process.
#[derive(Debug)]
struct ProcessText {
    /// Empty for the top cell's own.
    path: String,
    obligations: Vec<ObligationReport>,
    failure: Option<FailingRun>,
    /// Its verdict, and how that was reached.
    conclusion: String,
}

impl ProveReport {
    pub(super) fn new(cases: &[Attempt], left_out: Vec<String>, sources: Sources, shows_steps: bool) -> Self {
        let verdict = verdict(cases);
        let refuted = cases.iter().find_map(|case| Some((case, case.refutation()?)));
        let choices = refuted.iter().flat_map(|(_, run)| &run.choices);
        let processes: Vec<_> = cases.iter().map(|case| case.text(shows_steps)).collect();
        Self {
            word: verdict.into(),
            counterexample: refuted.map(|(case, run)| case.start(run)),
            choices: choices.map(ToString::to_string).collect(),
            obligations: processes.iter().flat_map(|process| &process.obligations).cloned().collect(),
            findings: cases.iter().filter_map(Attempt::finding).collect(),
            assumptions: left_out,
            file: sources.name().into(),
            verdict,
            smtlib: None,
            processes,
            sources,
        }
    }
}

/// Only a run that the evaluator has confirmed is a fault. A weak invariant leaves the claim open.
fn verdict(cases: &[Attempt]) -> Verdict {
    let faults: Vec<_> =
        cases.iter().filter_map(Attempt::refutation).map(|run| run.finding.clone()).collect();
    Verdict::of(&faults, Extent::whole_if(cases.iter().all(Attempt::is_proved)))
}

impl Attempt<'_> {
    fn is_proved(&self) -> bool {
        matches!(
            self.proof.conclusion,
            Conclusion::Induction | Conclusion::Converged(_) | Conclusion::Exhausted(_)
        )
    }

    fn refutation(&self) -> Option<&Counterexample> {
        match &self.proof.conclusion {
            Conclusion::Refuted(run) => Some(run),
            _ => None,
        }
    }

    fn start(&self, run: &Counterexample) -> VariableValues {
        let variables = self.process.program.variables.iter().zip(&run.start);
        VariableValues::new(
            variables.map(|(variable, values)| (variable.name.clone(), variable, &values[..])),
        )
    }

    fn finding(&self) -> Option<Finding> {
        self.refutation().map(|run| run.finding.clone()).or_else(|| self.weak_invariant())
    }

    fn weak_invariant(&self) -> Option<Finding> {
        let Conclusion::TooWeak { invariant, all_runs_are_right } = self.proof.conclusion else {
            return None;
        };
        let program = &self.process.program;
        let source = &program.source;
        let missing = self
            .proof
            .obligations
            .iter()
            .find(|obligation| obligation.status == ObligationStatus::NotImplied)?;
        let message = format!(
            "the invariant is too weak to show that {} (line {}), though {}",
            missing.describe(program),
            source.line(missing.span),
            if all_runs_are_right { "no run goes wrong" } else { "no run was found that goes wrong" },
        );
        let quoted = program.quote(invariant);
        let finding =
            Finding::plain(Kind::Assertion, quoted, message, source.name.clone(), source.line(invariant));
        Some(finding.within(source.columns(invariant)))
    }

    /// How the verdict was reached.
    fn reason(&self) -> String {
        let obligations = self.proof.obligations.len();
        match self.proof.conclusion {
            Conclusion::Induction if obligations == 0 => {
                let subject = if self.process.program.bare { "it" } else { "the process" };
                format!(": {subject} claims nothing, and cannot abort")
            }
            Conclusion::Induction => format!(", {}", text::count(obligations, "obligation")),
            Conclusion::Converged(rounds) => format!(": H(k) converges by k = {rounds}"),
            Conclusion::Exhausted(states) => {
                format!(" by trying every run, {}", text::count(states, "state"))
            }
            Conclusion::Refuted(_) => ", by a run that the evaluator has confirmed".into(),
            Conclusion::DependsOnSurroundings(_) => {
                let advice = "`qdi eval --all` runs it with its surroundings";
                format!(": it fails if wires and probes may change at any time; {advice}")
            }
            Conclusion::TooWeak { .. } => ": an invariant is too weak".into(),
            Conclusion::OutOfBudget => {
                let advice = "give each loop an `inv` and a `bound`, or raise --timeout or --memory";
                format!(": the budget ran out; {advice}")
            }
        }
    }

    fn text(&self, shows_steps: bool) -> ProcessText {
        let program = &self.process.program;
        let obligations = self.proof.obligations.iter().map(|obligation| ObligationReport {
            claim: obligation.describe(program),
            status: obligation.status,
            file: program.source.name.clone(),
            line: program.source.line(obligation.span),
        });
        let failure = match &self.proof.conclusion {
            Conclusion::Refuted(run) | Conclusion::DependsOnSurroundings(run) => Some(FailingRun {
                start: if program.bare { self.start(run) } else { VariableValues::default() },
                choices: run.choices.clone(),
                shows_steps,
                ..FailingRun::bare(run.finding.clone())
            }),
            _ => self.weak_invariant().map(FailingRun::bare),
        };
        let word: &str = ClaimVerdict::from(verdict(std::slice::from_ref(self))).into();
        ProcessText {
            path: self.process.path.clone(),
            obligations: obligations.collect(),
            failure,
            conclusion: format!("{word}{}", self.reason()),
        }
    }
}

impl Report for ProveReport {
    fn summary(&self) -> Summary<'_> {
        Summary {
            word: self.word.into(),
            assumptions: &self.assumptions,
            ..Summary::new(&self.file, self.verdict, &self.findings)
        }
    }

    fn text(&self, color: bool) -> String {
        let mut out = String::new();
        for ProcessText { path, obligations, failure, conclusion } in &self.processes {
            for ObligationReport { claim, status, line, .. } in obligations {
                _ = writeln!(out, "{:<8} {:<11} {claim}", format!("line {line}"), status.name());
            }
            if let Some(failure) = failure {
                out += &failure.text(&self.sources, color);
            }
            _ = writeln!(out, "{}: {conclusion}", if path.is_empty() { &self.file } else { path });
        }
        if self.processes.iter().any(|process| !process.path.is_empty()) {
            _ = writeln!(out, "{}: {}", self.file, self.summary().word);
        }
        out.extend(self.assumptions.iter().map(|line| format!("  {line}\n")));
        out
    }
}
