//! `qdi prove`.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashSet;
use serde_json::{Map, Value, json};

use super::arguments::{DesignArgs, FormatArgs, MemoryArgs, seconds};
use super::output::Output;
use super::programs::{narrated, no_process, object, read_program};
use super::{Ending, console};
use crate::flow::report::{self, Judgement, Outcome};
use crate::lang::program::Process;
use crate::lang::program::prove::{self, Conclusion, Counterexample, Proof, Status};
use crate::model::semantics::{Finding, Kind};
use crate::model::source::{Code, Diagnostic, Sources, Span};
use crate::model::text;
use crate::synth::design;

/// Prove the assertions of a program or of a cell's processes, with termination
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi prove max.qdi
  qdi prove division.qdi --smtlib division.smt2 && z3 division.smt2")]
pub struct Args {
    /// A .qdi file, or - for standard input
    file: PathBuf,
    /// The budget for the proof
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    memory: MemoryArgs,
    /// Write the obligations in SMT-LIB 2; without F, to standard output in place of the report
    #[arg(long, value_name = "F", num_args = 0..=1, default_missing_value = "-")]
    smtlib: Option<PathBuf>,
    /// Show every step of a counterexample, and not only its choices
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    format: FormatArgs,
}

/// A process, and how its proof came out.
struct Case<'a> {
    process: &'a Process,
    proof: Proof,
}

pub fn run(args: Args) -> Ending {
    let source = read_program(&args.file)?;
    let (network, sources, _) = design::network(source.clone(), &args.design.options())?;
    // The instances of one cell share their program, and an `env` is no part of the design.
    let mut seen = FxHashSet::default();
    let wanted = |process: &&Process| !process.environment && seen.insert(Arc::as_ptr(&process.program));
    let processes: Vec<_> = network.processes.iter().filter(wanted).collect();
    if processes.is_empty() {
        return Err(no_process(&sources));
    }
    let budget = args.memory.budget(args.timeout);
    let case = |(number, &process)| Case {
        process,
        proof: prove::prove(process, &budget.share(1.0 / (processes.len() - number) as f64)),
    };
    let cases: Vec<_> = processes.iter().enumerate().map(case).collect();
    console::diagnose(&cases.iter().filter_map(Case::warning).collect::<Vec<_>>());
    let judgement = judge(&source.name, &cases, &sources, args.trace);
    if let Some(path) = &args.smtlib {
        let script: String = cases.iter().map(Case::smtlib).collect();
        let script = format!("; An obligation holds where its check is unsat.\n(set-logic QF_BV)\n{script}");
        if path == Path::new("-") {
            return Ok(console::print(&script).map(|()| judgement.outcome)?);
        }
        Output::holding(path, &script)?.commit()?;
    }
    args.format.print(&[judgement])
}

fn judge(file: &str, cases: &[Case], sources: &Sources, trace: bool) -> Judgement {
    let outcome = cases.iter().map(Case::outcome).max().unwrap_or(Outcome::Holds);
    let verdict = verdict(outcome);
    let findings: Vec<_> = cases.iter().filter_map(Case::finding).collect();
    let refutation = cases.iter().find_map(|case| match &case.proof.conclusion {
        Conclusion::Refuted(counterexample) => Some((case.start(counterexample), &counterexample.choices)),
        _ => None,
    });
    let json = json!({
        "verdict": verdict,
        "counterexample": refutation.as_ref().map(|(start, _)| start),
        "choices": refutation.iter().flat_map(|(_, choices)| *choices).map(ToString::to_string).collect::<Vec<_>>(),
        "obligations": cases.iter().flat_map(Case::obligations).collect::<Vec<_>>(),
        "findings": findings,
        "file": file,
    });
    let mut text: String = cases.iter().map(|case| case.text(file, sources, trace)).collect();
    if cases.iter().any(|case| !case.process.path.is_empty()) {
        _ = writeln!(text, "{file}: {verdict}");
    }
    Judgement { file: file.into(), outcome, verdict, findings, json, text }
}

fn verdict(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Holds => "proved",
        Outcome::Fails => "refuted",
        _ => "inconclusive",
    }
}

impl Case<'_> {
    fn outcome(&self) -> Outcome {
        match self.proof.conclusion {
            Conclusion::Induction | Conclusion::Converged(_) | Conclusion::Exhausted(_) => Outcome::Holds,
            Conclusion::Refuted(_) => Outcome::Fails,
            _ => Outcome::Inconclusive,
        }
    }

    fn line(&self, span: Span) -> u32 {
        self.process.program.source.line(span)
    }

    fn warning(&self) -> Option<Diagnostic> {
        let program = &self.process.program;
        let claim = program.precondition.as_ref().filter(|_| self.proof.is_vacuous)?;
        let warning =
            Diagnostic::warning(Code::Vacuous, "no state satisfies this precondition, so anything follows");
        Some(warning.at(&program.source, claim.span))
    }

    fn smtlib(&self) -> String {
        let by_evaluator = matches!(self.proof.conclusion, Conclusion::Exhausted(_));
        let note = if by_evaluator {
            "; Other obligations were proved by trying every run, and are not here.\n"
        } else {
            ""
        };
        note.to_owned() + &self.proof.transcript.smtlib()
    }

    fn start(&self, counterexample: &Counterexample) -> Map<String, Value> {
        let variables = self.process.program.variables.iter().zip(&counterexample.start);
        object(variables.map(|(variable, values)| (variable.name.clone(), variable, &values[..])))
    }

    fn obligations(&self) -> impl Iterator<Item = Value> {
        let program = &self.process.program;
        self.proof.obligations.iter().map(|obligation| {
            let claim = obligation.describe(program);
let line = self.line(obligation.span);
            json!({ "claim": claim, "status": obligation.status.name(), "file": program.source.name, "line": line })
        })
    }

    fn finding(&self) -> Option<Finding> {
        let program = &self.process.program;
        let (invariant, all_runs_are_right) = match self.proof.conclusion {
            Conclusion::Refuted(ref counterexample) => return Some(counterexample.finding.clone()),
            Conclusion::TooWeak { invariant, all_runs_are_right } => (invariant, all_runs_are_right),
            _ => return None,
        };
        let missing =
            self.proof.obligations.iter().find(|obligation| obligation.status == Status::NotImplied)?;
        let message = format!(
            "the invariant is too weak to show that {} (line {}), though {}",
            missing.describe(program),
            self.line(missing.span),
            if all_runs_are_right { "no run goes wrong" } else { "no run was found that goes wrong" },
        );
        Some(Finding::plain(
            Kind::Assertion,
            program.quote(invariant),
            message,
            program.source.name.clone(),
            self.line(invariant),
        ))
    }

    /// How the verdict was reached.
    fn reason(&self) -> String {
        let obligations = self.proof.obligations.len();
        match self.proof.conclusion {
            Conclusion::Induction if obligations == 0 => ": it claims nothing, and cannot abort".into(),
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

    fn text(&self, file: &str, sources: &Sources, trace: bool) -> String {
        let program = &self.process.program;
        let mut out = String::new();
        for obligation in &self.proof.obligations {
            let place = format!("line {}", self.line(obligation.span));
            let status = obligation.status.name();
            _ = writeln!(out, "{place:<8} {status:<11} {}", obligation.describe(program));
        }
        if let Conclusion::Refuted(found) | Conclusion::DependsOnSurroundings(found) = &self.proof.conclusion
        {
            let start = if program.bare { self.start(found) } else { Map::new() };
            out += &narrated(&found.finding, &start, &found.choices, sources, trace);
        } else if let Some(finding) = self.finding() {
            out += &report::text::finding(&finding, sources, console::color());
        }
        let name = if self.process.path.is_empty() { file } else { &self.process.path };
        out + &format!("{name}: {}{}\n", verdict(self.outcome()), self.reason())
    }
}
