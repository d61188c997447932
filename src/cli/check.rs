//! `qdi check`.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use rayon::prelude::*;
use rustc_hash::FxHashSet;
use serde_json::json;

use super::arguments::{DesignArgs, Format, FormatArgs, SetupArgs, seconds};
use super::output::{Folder, Output};
use super::proof::{self, AllowArgs, SearchArgs};
use super::sim::write_counterexample;
use super::{Ending, console, folders, progress};
use crate::engines::check;
use crate::engines::conformance;
use crate::engines::petri::Specification;
use crate::flow::report::expectation::Expectation;
use crate::flow::report::shard::{self, Shard};
use crate::flow::report::{self, Judgement, Outcome};
use crate::lang::program;
use crate::lang::syntax::program::is_bare;
use crate::model::circuit::Circuit;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source};
use crate::model::text;
use crate::synth::design::{self, Language};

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
    /// Also prove that the rules do all that this .g or .qdi file specifies, and nothing else
    #[arg(long, value_name = "FILE")]
    spec: Option<PathBuf>,
    /// Write the counterexample as a waveform; as FST if the name ends in .fst
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    /// Write each file's counterexample as a waveform in this folder
    #[arg(long, value_name = "DIR", conflicts_with = "vcd")]
    artifacts: Option<PathBuf>,
    /// Check only this share of the files, for `qdi report` to merge
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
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

/// One file's report, and its waveform, ready to commit.
type Checked = (Judgement, Vec<Output>);

/// What the files of one command share.
struct Job<'a> {
    args: &'a Args,
    options: check::Options,
    specification: Option<Specification>,
    /// How many files are checked at once, and so share the memory.
    at_once: usize,
}

pub fn run(args: Args) -> Ending {
    let paths = circuits_among(&args.files)?;
    let is_single = paths == args.files && paths.len() == 1 && args.shard.is_none();
    if args.vcd.is_some() && paths.len() > 1 {
        Err(Diagnostic::error(Code::Usage, "`--vcd` takes the counterexample of one file")
            .hint("use `--artifacts DIR`"))?;
    }
    let specification = args.spec.as_deref().map(|path| {
        design::specification(&Source::read(path, crate::cli::limits())?, &args.design.options())
    });
    let ours = |&(number, _): &(usize, _)| args.shard.is_none_or(|shard| shard.holds(number));
    let work: Vec<_> =
        paths.iter().zip(args.waveform_paths(&paths)).enumerate().filter(ours).map(|(_, it)| it).collect();
    let job = Job {
        args: &args,
        options: check::Options { past_deadlock: args.allow.allow_deadlock, ..args.search.options() },
        specification: specification.transpose()?,
        at_once: work.len().clamp(1, rayon::current_num_threads()),
    };
    let _folder = args.artifacts.as_deref().map(Folder::create).transpose()?;
    let mut judgements = Vec::new();
    let mut outputs = Vec::new();
    for ((path, _), result) in work.iter().zip(job.check_all(&work)) {
        let (judgement, waveform) = match result {
            Ok(checked) => checked,
            Err(errors) if is_single => return Err(errors),
            Err(errors) => {
                console::diagnose(&errors.0);
                (Judgement::bad_input(&path.display().to_string(), &errors), Vec::new())
            }
        };
        judgements.push(judgement);
        outputs.extend(waveform);
    }
    if judgements.iter().all(|judgement| judgement.outcome != Outcome::Bad) {
        outputs.into_iter().try_for_each(Output::commit)?;
    }
    match args.shard.filter(|_| args.format.format == Format::Json) {
        Some(shard) => {
            console::print(&format!("{:#}\n", shard.files_json(args.fingerprint(&paths), &judgements)))?;
            Ok(report::worst(&judgements))
        }
        None if is_single => args.format.print(&judgements),
        None => args.format.print_list(&judgements),
    }
}

/// The files to check. A bare program that merely lies in a folder is passed over, with a word.
fn circuits_among(given: &[PathBuf]) -> Result<Vec<PathBuf>, Diagnostic> {
    let is_program = |path: &PathBuf| {
        Language::of(&path.to_string_lossy()) == Language::Cells
            && !given.contains(path)
            && Source::read(path, crate::cli::limits())
                .is_ok_and(|source| is_bare(&source) && program::check_bare(&source, super::limits()).is_ok())
    };
    let (programs, circuits): (Vec<_>, Vec<_>) = folders::expand(given)?.into_iter().partition(is_program);
    let programs = text::list(programs.iter().map(|path| path.display().to_string()));
    let message =
        format!("these are programs without ports, for `qdi prove`, and are not checked: {programs}");
    if circuits.is_empty() {
        return Err(Diagnostic::error(Code::NoFiles, message));
    }
    if !programs.is_empty() {
        console::diagnose(&[Diagnostic::warning(Code::Program, message)]);
    }
    Ok(circuits)
}

impl Args {
    /// Where each file's counterexample goes. Files of one name are numbered.
    fn waveform_paths(&self, paths: &[PathBuf]) -> Vec<Option<PathBuf>> {
        let mut taken = FxHashSet::default();
        let mut name = |path: &Path| {
            let stem = path
                .file_stem()
                .filter(|&stem| stem != "-")
                .map_or("stdin".into(), |stem| stem.to_string_lossy());
            let names =
                (1..).map(
                    |number| if number == 1 { format!("{stem}.vcd") } else { format!("{stem}-{number}.vcd") },
                );
            names.into_iter().find(|name| taken.insert(name.to_lowercase()))
        };
        paths
            .iter()
            .map(|path| self.vcd.clone().or_else(|| Some(self.artifacts.as_ref()?.join(name(path)?))))
            .collect()
    }

    /// A digest of all the files and of the flags that bear on their reports.
    fn fingerprint(&self, paths: &[PathBuf]) -> String {
        let flags = json!([
            env!("CARGO_PKG_VERSION"),
            self.design.top,
            self.setup.setup(),
            self.expected,
            self.allow,
            self.search.options().engine
        ]);
        let digest = |path: &PathBuf| {
            let text = Source::read(path, crate::cli::limits())
                .map(|source| shard::fingerprint([source.text.as_str()]));
            format!("{} {}", path.display(), text.unwrap_or_default())
        };
        let parts: Vec<_> = paths.iter().chain(&self.spec).map(digest).chain([flags.to_string()]).collect();
        shard::fingerprint(parts.iter().map(String::as_str))
    }
}

impl Job<'_> {
    fn check_all(&self, work: &[(&PathBuf, Option<PathBuf>)]) -> Vec<Result<Checked, Diagnostics>> {
        let done = AtomicUsize::new(0);
        let status = || match work.len() {
            1 => progress::of_check(&self.options.progress),
            all => format!("checking: {} of {all} files done", done.load(Relaxed)),
        };
        let one = |(path, waveform): &(&PathBuf, Option<PathBuf>)| {
            let checked = self.check(path, waveform.as_deref());
            done.fetch_add(1, Relaxed);
            checked
        };
        progress::showing(status, || work.par_iter().with_max_len(1).map(one).collect())
    }

    fn check(&self, path: &Path, waveform: Option<&Path>) -> Result<Checked, Diagnostics> {
        let args = self.args;
        let source = Source::read(path, crate::cli::limits())?;
        let file = source.name.clone();
        let setup = args.setup.setup();
        let expectation = if args.expected { Expectation::declared_in(&source)? } else { None };
        let mut budget = args.search.budget(args.timeout);
        budget.memory /= self.at_once;
        let design = match design::load(
            source,
            &design::Options { budget: budget.clone(), ..args.design.options() },
        ) {
            Ok(design) => design,
            Err(errors) => {
                let mut unbuilt = Judgement::unbuilt(&file, errors, console::color())?;
                if unbuilt.outcome == Outcome::Inconclusive && args.allow.allow_inconclusive {
                    unbuilt.outcome = Outcome::Holds;
                }
                return Ok((hold_to(expectation, unbuilt, None), Vec::new()));
            }
        };
        console::diagnose(&design.warnings);
        let (circuit, report) = match &self.specification {
            Some(specification) => conformance::conform(design.circuit, specification, &setup, &budget)?,
            None => {
                let circuit = args.setup.close(design.circuit, &design.sources)?;
                let report = check::check(&circuit, &self.options, &budget);
                (circuit, report)
            }
        };
        proof::warn(&file, &report);
        let mut judgement =
            proof::judgement(&file, &report, args.allow.outcome(&report), &setup, &design.sources);
        judgement.json["top"] = json!(args.design.top);
        let mut outputs = Vec::new();
        if let Some((path, finding)) = waveform.zip(report.findings.first()) {
            outputs = write_counterexample(&circuit, finding, path)?;
            judgement.text += &format!("  waveform: {}\n", path.display());
            judgement.json["waveform"] = json!(path.display().to_string());
        }
        Ok((hold_to(expectation, judgement, Some(&circuit)), outputs))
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
