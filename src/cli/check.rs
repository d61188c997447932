//! `qdi check`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use rayon::prelude::*;
use serde_json::json;

use super::arguments::{DesignArgs, FormatArgs, SetupArgs, seconds};
use super::files::{self, Output};
use super::proof::{self, AllowArgs, SearchArgs};
use super::{Ending, console, progress};
use crate::check::{self, Report};
use crate::circuit::Circuit;
use crate::design::{self, Sources};
use crate::report::expectation::Expectation;
use crate::report::{self, Judgement, Outcome};
use crate::source::{Diagnostic, Diagnostics, Source};

/// Prove stability, non-interference, exclusion and freedom from deadlock for all delays
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi check buffer.prs
  aflat design.act | qdi check - --source t.L --sink t.R
  qdi check circuits --expected --format junit --artifacts waves")]
pub struct Args {
    /// Files, folders to search for .prs, .qdi and .g files, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The budget for each file
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    /// Pass a file that declares a finding (`// expect: unstable y`) only if it gives that finding
    #[arg(long)]
    expected: bool,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    setup: SetupArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    allow: AllowArgs,
}

pub fn run(args: Args) -> Ending {
    let paths = files::expand(&args.files)?;
    let options = check::Options { past_deadlock: args.allow.allow_deadlock, ..args.search.options() };
    let (done, at_once) = (AtomicUsize::new(0), paths.len().min(rayon::current_num_threads()));
    let status = || match paths.len() {
        1 => progress::of_check(&options.progress),
        all => format!("checking: {} of {all} files done", done.load(Relaxed)),
    };
    let one = |path: &PathBuf| {
        let judged = args.judge(path, &options, at_once);
        done.fetch_add(1, Relaxed);
        judged
    };
    let results: Vec<_> = progress::showing(status, || paths.par_iter().with_max_len(1).map(one).collect());
    let mut judgements = Vec::new();
    for (path, result) in paths.iter().zip(results) {
        judgements.push(match result {
            Ok(judgement) => judgement,
            Err(errors) if paths == args.files && paths.len() == 1 => return Err(errors),
            Err(errors) => {
                console::diagnose(&errors.0);
                Judgement::bad_input(&path.display().to_string(), &errors)
            }
        });
    }
    if paths == args.files && paths.len() == 1 {
        args.format.print(&judgements)
    } else {
        args.format.print_list(&judgements)
    }
}

impl Args {
    /// Checks one of the `at_once` files that share the memory.
    fn judge(&self, path: &Path, options: &check::Options, at_once: usize) -> Result<Judgement, Diagnostics> {
        let source = Source::read(path)?;
        let expectation = if self.expected { Expectation::declared_in(&source)? } else { None };
        let mut budget = self.search.budget(self.timeout);
        budget.memory /= at_once;
        let design = match design::load(
            source.clone(),
            &design::Options { budget: budget.clone(), ..self.design.options() },
        ) {
            Ok(design) => design,
            Err(errors) => {
                return Ok(hold_to(
                    expectation,
                    Judgement::refusal(&source.name, errors, console::color())?,
                    None,
                ));
            }
        };
        console::diagnose(&design.warnings);
        let circuit = self.setup.close(design.circuit, &design.sources)?;
        let report = check::check(&circuit, options, &budget);
        proof::warn(&source.name, &report);
        let outcome = self.allow.outcome(&report);
        let judgement =
            proof::judgement(&source.name, &report, outcome, &self.setup.setup(), &design.sources);
        Ok(hold_to(expectation, judgement, Some(&circuit)))
    }
}

/// Judges a file by the finding that it declares.
fn hold_to(
    expectation: Option<Expectation>,
    mut judgement: Judgement,
    circuit: Option<&Circuit>,
) -> Judgement {
    let Some(expectation) = expectation else { return judgement };
    if judgement.findings.iter().any(|finding| expectation.is_met_by(finding, circuit)) {
        judgement.outcome = Outcome::Holds;
        judgement.text = format!("{}: {expectation}, as expected\n", judgement.file);
        judgement.json["expected"] = json!(true);
    } else if judgement.verdict == "inconclusive" {
        judgement.outcome = Outcome::Inconclusive;
    } else {
        let unmet = format!("the file expects {expectation}, which was not found");
        judgement.outcome = Outcome::Fails;
        judgement.text += &format!("  error: {unmet}\n");
        judgement.json["unmet"] = json!(unmet);
    }
    judgement
}
