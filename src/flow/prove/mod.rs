//! `prove`: the assertions of a program or of a cell's processes, with termination.

mod report;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub use report::ProveReport;
use rustc_hash::FxHashSet;

use super::output::{self, Output};
use super::programs::{no_process, refuse_circuit};
use super::{Context, DesignFile};
use crate::lang::program::prove::{self, Conclusion, ProgramProof};
use crate::lang::program::{ProcessInstance, Program, StatementKind};
use crate::model::phase::Phase;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source};
use crate::model::text;
use crate::synth::design;

pub struct Options {
    pub file: DesignFile,
    pub timeout: Duration,
    pub smtlib: Smtlib,
    /// Show every step of a counterexample, and not only its choices.
    pub trace: bool,
}

/// Where the obligations go, in SMT-LIB 2.
pub enum Smtlib {
    Nowhere,
    File(PathBuf),
    /// They are handed back in the report.
    Report,
}

/// A process, and how its proof came out.
struct Attempt<'a> {
    process: &'a ProcessInstance,
    proof: ProgramProof,
}

pub fn prove(options: &Options, context: Context) -> Result<ProveReport, Diagnostics> {
    prove_text(context.read(&options.file.path)?, options, context)
}

/// The same for a file that has been read.
pub fn prove_text(
    source: Arc<Source>,
    options: &Options,
    context: Context,
) -> Result<ProveReport, Diagnostics> {
    refuse_circuit(&source)?;
    let design::Processes { network, sources, warnings, besides, .. } =
        design::network(source, &context.design_options(options.file.top.as_deref()))?;
    context.warn(warnings);
    // The instances of one cell share their program, and an `env` is no part of the design.
    let mut seen = FxHashSet::default();
    let is_wanted =
        |process: &&ProcessInstance| !process.environment && seen.insert(Arc::as_ptr(&process.program));
    let processes: Vec<_> = network.processes.iter().filter(is_wanted).collect();
    if processes.is_empty() {
        return Err(no_process(&sources).into());
    }
    let budget = context.budget(options.timeout);
    let mut cases = Vec::new();
    for (number, &process) in processes.iter().enumerate() {
        let phase = Phase::start("prove");
        // Each gets an equal share of the time that those before it have left.
        let proof = prove::prove(process, &budget.share(1.0 / (processes.len() - number) as f64));
        phase.end(|| text::count(proof.obligations.len(), "obligation"));
        cases.push(Attempt { process, proof });
    }
    context.warn(cases.iter().filter_map(Attempt::vacuous_precondition));
    let environments = network.processes.iter().filter(|process| process.environment);
    let left_out = environments.flat_map(|env| left_out_of_env(&env.program)).chain(besides);
    let mut report = ProveReport::new(&cases, left_out.collect(), sources, options.trace);
    match &options.smtlib {
        Smtlib::Nowhere => {}
        Smtlib::File(path) => _ = output::commit_all([Output::holding(path, &smtlib(&cases))?])?,
        Smtlib::Report => report.smtlib = Some(smtlib(&cases)),
    }
    Ok(report)
}

/// Says that each assertion of an `env` is not proved here; or the `env` itself, if it has none.
fn left_out_of_env(env: &Program) -> Vec<String> {
    let line = |span| env.source.line(span);
    let mut parts = Vec::new();
    env.body.walk(&mut |statement| {
        if let StatementKind::Assert(claim) = &statement.kind {
            parts.push(format!(
                "the `env`'s assertion `{}` at line {}",
                env.quote(claim.span),
                line(claim.span)
            ));
        }
    });
    if parts.is_empty() {
        parts.push(format!("the `env` at line {}", line(env.body.span)));
    }
    parts.iter().map(|part| format!("{part} was left out; `qdi check` takes it")).collect()
}

fn smtlib(cases: &[Attempt]) -> String {
    let mut script = String::from("; An obligation holds where its check is unsat.\n(set-logic QF_BV)\n");
    for Attempt { proof, .. } in cases {
        if matches!(proof.conclusion, Conclusion::Exhausted(_)) {
            script += "; Other obligations were proved by trying every run, and are not here.\n";
        }
        script += &proof.transcript.smtlib();
    }
    script
}

impl Attempt<'_> {
    fn vacuous_precondition(&self) -> Option<Diagnostic> {
        let program = &self.process.program;
        let claim = program.precondition.as_ref().filter(|_| self.proof.is_vacuous)?;
        let message = "no state satisfies this precondition, so anything follows";
        Some(Diagnostic::warning(Code::Vacuous, message).at(&program.source, claim.span))
    }
}
