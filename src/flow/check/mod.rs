//! `check`: proving each of a list of files, side by side.

mod expectation;
mod folders;
mod list;
mod report;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

pub use list::FileList;
use rayon::prelude::*;
pub use report::FileReport;
use rustc_hash::FxHashSet;

use self::expectation::Expectation;
use super::Context;
use super::context::Quiet;
use super::form::Form;
use super::output::{self, Folder, Output, waveform};
use super::report::Outcome;
use super::report::shard::fingerprint;
use super::search::{self, Allowances};
use super::values::Program;
use crate::engines::check::{self, Engine};
use crate::engines::conformance::{self, OutputOrder};
use crate::engines::petri::Specification;
use crate::model::budget::Budget;
use crate::model::circuit::{Assumption, Circuit};
use crate::model::closing::Setup;
use crate::model::phase::Phase;
use crate::model::semantics::Verdict;
use crate::model::shard::Shard;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Sources};
use crate::synth::design;

pub struct Options {
    /// Files, and folders to search for them.
    pub files: Vec<PathBuf>,
    pub top: Option<String>,
    pub setup: Setup,
    /// Check the CMOS form.
    pub cmos: bool,
    pub engine: Engine,
    /// The budget for each file.
    pub timeout: Duration,
    pub allowances: Allowances,
    /// Judge a file that declares a finding by whether it gives that finding.
    pub expected: bool,
    /// The specification that each circuit must conform to.
    pub spec: Option<PathBuf>,
    /// Its cell, if that is not `top`.
    pub spec_top: Option<String>,
    /// The circuit may choose one order for the specification's concurrent outputs.
    pub conformance: bool,
    pub counterexamples: Counterexamples,
    /// Check only this share of the files.
    pub shard: Option<Shard>,
}

/// Where counterexamples are drawn as waveforms.
pub enum Counterexamples {
    Nowhere,
    /// There must be only one circuit.
    File(PathBuf),
    Folder(PathBuf),
}

/// The form of the report follows from what was asked for, and not from how many files a folder holds.
pub enum CheckReport {
    One(Box<FileReport>),
    Many(FileList),
}

/// A file to check, and where its counterexample goes.
struct Task {
    path: PathBuf,
    waveform: Option<PathBuf>,
}

/// One file's report, and its waveform, ready to commit.
type Checked = (FileReport, Vec<Output>);

/// What the files of one command share.
struct Checker<'a> {
    options: &'a Options,
    context: Context<'a>,
    loading: design::Options,
    search: check::Options,
    specification: Option<Specification>,
    /// The specification, if it is one with data.
    program: Option<Program>,
    /// How many files are checked at once, and so share the memory.
    at_once: usize,
}

pub fn check(options: &Options, context: Context) -> Result<CheckReport, Diagnostics> {
    let paths =
        folders::circuits_among(&options.files, options.setup.env.as_deref().map(Path::new), context)?;
    let is_single = paths == options.files && paths.len() == 1 && options.shard.is_none();
    let tasks = options.tasks(&paths)?;
    let checker = Checker::new(options, context, tasks.len())?;
    let _folder = match &options.counterexamples {
        Counterexamples::Folder(path) => Some(Folder::create(path)?),
        _ => None,
    };
    let mut reports = Vec::new();
    let mut outputs = Vec::new();
    for (task, result) in tasks.iter().zip(checker.check_all(&tasks)) {
        match result {
            Ok((report, waveform)) => {
                reports.push(report);
                outputs.extend(waveform);
            }
            Err(errors) if is_single => return Err(errors),
            Err(errors) => {
                reports.push(FileReport::bad_input(&task.path.display().to_string(), &errors));
                context.warn(errors.0);
            }
        }
    }
    output::commit_all(outputs)?;
    if is_single && let Some(only) = reports.pop() {
        return Ok(CheckReport::One(Box::new(only)));
    }
    Ok(CheckReport::Many(match options.shard {
        Some(shard) => FileList::of_shard(reports, shard, options.fingerprint(&paths, context)),
        None => FileList::new(reports),
    }))
}

impl Options {
    /// This shard's files. Waveforms are named before the files are shared out, so that shards do not clash.
    fn tasks(&self, paths: &[PathBuf]) -> Result<Vec<Task>, Diagnostic> {
        let mut taken = FxHashSet::default();
        let mut tasks = Vec::new();
        for (number, path) in paths.iter().enumerate() {
            let waveform = match &self.counterexamples {
                Counterexamples::Nowhere => None,
                Counterexamples::File(_) if paths.len() > 1 => {
                    let error =
                        Diagnostic::error(Code::Usage, "`--vcd` takes the counterexample of one file");
                    return Err(error.hint("use `--artifacts DIR`"));
                }
                Counterexamples::File(file) => Some(file.clone()),
                Counterexamples::Folder(folder) => Some(folder.join(waveform_name(path, &mut taken))),
            };
            if self.shard.is_none_or(|shard| shard.holds(number)) {
                tasks.push(Task { path: path.clone(), waveform });
            }
        }
        Ok(tasks)
    }

    /// A digest of all the files and of the options that bear on their reports.
    fn fingerprint(&self, paths: &[PathBuf], context: Context) -> String {
        let mut parts = Vec::new();
        let env = self.setup.env.as_ref().map(PathBuf::from);
        for path in paths.iter().chain(&self.spec).chain(&env) {
            let digest = context.read(path).map(|source| fingerprint([source.text.as_str()]));
            parts.push(format!("{} {}", path.display(), digest.unwrap_or_default()));
        }
        let version = env!("CARGO_PKG_VERSION");
        let flags =
            serde_json::json!([version, self.top, self.setup, self.expected, self.allowances, self.engine]);
        parts.push(flags.to_string());
        parts.extend(self.spec_top.clone());
        parts.extend(self.cmos.then(|| "cmos".into()));
        parts.extend(self.conformance.then(|| "conformance".into()));
        fingerprint(parts.iter().map(String::as_str))
    }
}

/// The name for the waveform of `path`. Files of one name are numbered, also where case does not count.
fn waveform_name(path: &Path, taken: &mut FxHashSet<String>) -> String {
    let stem = match path.file_stem() {
        Some(stem) if stem != "-" => stem.to_string_lossy(),
        _ => "stdin".into(),
    };
    let mut name = format!("{stem}.vcd");
    let mut number = 1;
    while !taken.insert(name.to_lowercase()) {
        number += 1;
        name = format!("{stem}-{number}.vcd");
    }
    name
}

impl<'a> Checker<'a> {
    fn new(options: &'a Options, context: Context<'a>, files: usize) -> Result<Self, Diagnostics> {
        let spec = options.spec.as_deref().map(|path| context.read(path)).transpose()?;
        let [top, spec_top] = [&options.top, &options.spec_top].map(Option::as_deref);
        let program =
            spec.as_ref().map(|spec| Program::specified(spec, spec_top, top, context)).transpose()?.flatten();
        let spec = spec.filter(|_| program.is_none());
        let read = |spec| design::specification(spec, &context.design_options(spec_top.or(top)));
        if program.is_some() && options.conformance {
            let message =
                "a program leaves the order of different channels free, so `--conformance` does nothing";
            context.warn([Diagnostic::warning(Code::Usage, message)]);
        }
        if spec.is_some() && !matches!(options.engine, Engine::Auto | Engine::Full) {
            let message = "`--spec` has its own search, of every interleaving, so `--engine` does nothing";
            context.warn([Diagnostic::warning(Code::Usage, message)]);
        }
        if options.spec.is_some() && options.setup.env.is_some() {
            let message = "`--spec` and `--env` would both play the circuit's surroundings";
            return Err(Diagnostic::error(Code::Usage, message)
                .hint("check with one, and then with the other")
                .into());
        }
        Ok(Self {
            options,
            context,
            loading: design::Options {
                without_env: program.is_some(),
                ..context.design_options_in(top, &options.setup)?
            },
            search: search::options(options.engine, options.allowances.allow_deadlock),
            specification: spec.as_ref().map(read).transpose()?,
            program,
            at_once: files.clamp(1, rayon::current_num_threads()),
        })
    }

    fn check_all(&self, tasks: &[Task]) -> Vec<Result<Checked, Diagnostics>> {
        let done = AtomicUsize::new(0);
        let status = || match tasks.len() {
            1 => search::status(&self.search.progress),
            all => format!("checking: {} of {all} files done", done.load(Relaxed)),
        };
        let one = |task| {
            let checked = self.check(task);
            done.fetch_add(1, Relaxed);
            checked
        };
        self.context.watch(status, || tasks.par_iter().with_max_len(1).map(one).collect())
    }

    fn check(&self, task: &Task) -> Result<Checked, Diagnostics> {
        let Self { options, context, .. } = *self;
        let source = context.read(&task.path)?;
        let file = source.name.clone();
        let expectation = if options.expected { Expectation::declared_in(&source)? } else { None };
        let mut budget = context.budget(options.timeout);
        budget.memory /= self.at_once;
        let (circuit, found, sources) = match self.search_with_fewest_guesses(source, budget) {
            Ok(searched) => searched,
            Err(errors) => {
                let mut unbuilt = FileReport::unbuilt(&file, errors)?;
                if unbuilt.outcome == Outcome::Inconclusive && options.allowances.allow_inconclusive {
                    unbuilt.outcome = Outcome::Holds;
                }
                return Ok((unbuilt.held_to(expectation, None), Vec::new()));
            }
        };
        context.warn(search::warnings(&file, &found));
        let mut report = FileReport::searched(&file, found, options, sources);
        let mut outputs = Vec::new();
        if let (Some(path), Some(finding)) = (&task.waveform, report.result.findings.first()) {
            outputs = waveform::counterexample(&circuit, finding, path)?;
            report.waveform = Some(path.display().to_string());
        }
        Ok((report.held_to(expectation, Some(&circuit)), outputs))
    }

    /// Gates that look like a mutex may never race, and then the proof need not rest on the guess that they are one.
    fn search_with_fewest_guesses(
        &self,
        source: Arc<Source>,
        budget: Budget,
    ) -> Result<(Circuit, check::Report, Sources), Diagnostics> {
        let (circuit, found, sources) =
            self.search(source.clone(), budget.clone(), &self.loading, self.context)?;
        if found.verdict == Verdict::Inconclusive
            && circuit.facts().assumptions.iter().any(Assumption::is_guessed_mutex)
        {
            let loading = design::Options { without_guessed_mutexes: true, ..self.loading.clone() };
            let context = Context { frontend: &Quiet(self.context.frontend), ..self.context };
            if let Ok(plain) = self.search(source, budget, &loading, context)
                && plain.1.verdict == Verdict::Proved
            {
                return Ok(plain);
            }
        }
        Ok((circuit, found, sources))
    }

    /// Builds a file's circuit and searches it. Returns the circuit, closed, with what was found.
    fn search(
        &self,
        source: Arc<Source>,
        budget: Budget,
        loading: &design::Options,
        context: Context,
    ) -> Result<(Circuit, check::Report, Sources), Diagnostics> {
        let options = self.options;
        // The searches for a CMOS form would take all the time that they are given, so some is kept for the proof.
        let for_synthesis = if options.cmos { budget.share(0.5) } else { budget.clone() };
        let loading = design::Options { cmos: options.cmos, budget: for_synthesis, ..loading.clone() };
        let design::Design { circuit, sources, .. } = context.load(source, &loading)?;
        let form = Form::new(options.cmos, options.timeout / 4);
        if let Some(program) = &self.program {
            let circuit =
                form.close(circuit.clone(), &program.playing(&circuit, &options.setup), &sources, context)?;
            let found = program.check(&circuit, &self.search, &budget, context)?;
            return Ok((circuit, found, program.beside(sources)));
        }
        let Some(specification) = &self.specification else {
            let circuit = form.close(circuit, &options.setup, &sources, context)?;
            let found = search::logged(&circuit, &self.search, &budget);
            return Ok((circuit, found, sources));
        };
        let circuit =
            if options.cmos { conformance::with_outputs_read(circuit, specification) } else { circuit };
        let open = form.open(circuit, &options.setup, &sources, context)?;
        let phase = Phase::start("conform");
        let order = if options.conformance { OutputOrder::Any } else { OutputOrder::Every };
        let (circuit, found) =
            conformance::conform_in(order, open.circuit, specification, &open.setup, &budget)?;
        phase.end(|| found.effort());
        Ok((circuit, found, sources))
    }
}
