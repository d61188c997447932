//! `sim`: one run, a sweep of many, or the replay of a finding.

mod job;
mod replay;
mod report;
mod stimulus;
mod text;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use report::SimReport;
pub use stimulus::{Overrides, channel_values, open_channels};

use self::job::Job;
use self::replay::Replay;
use self::report::Recipe;
use super::form::Form;
use super::output::{self, Output};
use super::report::shard::{Stamp, fingerprint};
use super::{Context, DesignFile};
use crate::engines::{sim, wave};
use crate::model::circuit::Circuit;
use crate::model::closing::Setup;
use crate::model::shard::Shard;
use crate::model::source::{Code, Diagnostic, Diagnostics, Sources};

pub struct Options {
    pub file: DesignFile,
    pub setup: Setup,
    /// Simulate the CMOS form.
    pub cmos: bool,
    pub stimulus: Overrides,
    /// Go on after a violation, with X where it did harm.
    pub keep_going: bool,
    /// Let a deadlock leave the exit code at 0.
    pub allow_deadlock: bool,
    /// Inner channels to measure over the whole run.
    pub measure: Vec<String>,
    /// A JSON report, and the number of the finding in it to replay, from 1.
    pub replay: Option<(PathBuf, usize)>,
    pub runs: u64,
    /// Make only this share of the runs.
    pub shard: Option<Shard>,
    /// The threads of a sweep; by default one for each core.
    pub jobs: Option<usize>,
    pub waveform: Option<PathBuf>,
    pub waveform_options: wave::Options,
}

pub fn sim(options: &Options, context: Context) -> Result<SimReport, Diagnostics> {
    let mut replay = None;
    if let Some((path, number)) = &options.replay {
        let read = replay::read(&context.read(path)?, &options.file.path, *number)?;
        context.warn(options.unheeded(&read));
        replay = Some(read);
    }
    let recorded = replay.as_ref().map(|replay| replay.recipe.clone()).unwrap_or_default();
    let mut recipe = options.subject(recorded);
    let form = Form::new(recipe.cmos, Duration::MAX);
    let design = form.load(&options.file.path, recipe.top.as_deref(), &recipe.setup, context)?;
    recipe.file = design.sources.name().into();
    recipe.options = options.run_options(recipe.options, replay.as_ref(), &design.circuit, context)?;
    open_channels(&recipe.options, &design.circuit, &mut recipe.setup)?;
    let stamp = options.shard.map(|shard| options.stamp(shard, &recipe, &design.sources));
    let sources = design.sources.without_long_texts();
    let circuit = form.close(design.circuit, &recipe.setup, &sources, context)?;

    let job = Job {
        circuit: &circuit,
        options: &recipe.options,
        waveform: options.waveform.as_deref(),
        waveform_options: &options.waveform_options,
        context,
    };
    let (totals, outputs) = match (&replay, options.runs, options.shard) {
        (Some(Replay { finding, seed: None, .. }), ..) => job.replay(finding)?,
        (_, 1, None) => job.single(recipe.options.seed)?,
        (_, runs, shard) => job.sweep(runs, shard.unwrap_or(Shard::WHOLE), options.jobs)?,
    };
    output::commit_all(outputs)?;
    let mut report = SimReport::new(&circuit, totals, recipe, stamp, &sources);
    report.allow_deadlock = options.allow_deadlock;
    Ok(report)
}

/// Simulates a closed circuit once, as a step of another command. Its waveform is ready to commit.
pub fn once(
    circuit: &Circuit,
    sources: &Sources,
    options: sim::Options,
    waveform: &Path,
    context: Context,
) -> Result<(SimReport, Vec<Output>), Diagnostic> {
    let waveform_options = &wave::Options::default();
    let job = Job { circuit, options: &options, waveform: Some(waveform), waveform_options, context };
    let (totals, outputs) = job.single(options.seed)?;
    let recipe = Recipe { file: sources.name().into(), options, ..Recipe::default() };
    Ok((SimReport::new(circuit, totals, recipe, None, sources), outputs))
}

impl Options {
    /// The circuit that the options ask for. A report that is replayed fills in what they leave out.
    fn subject(&self, recorded: Recipe) -> Recipe {
        Recipe {
            top: self.file.top.clone().or(recorded.top),
            setup: stimulus::setup_over(&self.setup, recorded.setup),
            cmos: self.cmos || recorded.cmos,
            ..recorded
        }
    }

    /// The same for how it is run.
    fn run_options(
        &self,
        recorded: sim::Options,
        replay: Option<&Replay>,
        circuit: &Circuit,
        context: Context,
    ) -> Result<sim::Options, Diagnostic> {
        let mut options = self.stimulus.over(recorded, circuit, context)?;
        if let Some(seed) = replay.and_then(|replay| replay.seed) {
            options.seed = seed;
        }
        if self.setup.sdf.is_some() {
            options.delay = sim::Delay::Unit;
        }
        options.keep_going |= self.keep_going;
        options.measure.extend(self.measure.iter().cloned());
        Ok(options)
    }

    /// A warning about the options that this replay cannot heed.
    fn unheeded(&self, replay: &Replay) -> Option<Diagnostic> {
        let shapes_a_run = self.stimulus != Overrides::default() || self.keep_going || self.runs > 1;
        let message = match (replay.seed, self.stimulus.seed) {
            (Some(own), Some(given)) if own != given => {
                format!("`--seed` has no effect: the finding is run again with its own, {own}")
            }
            (None, _) if shapes_a_run => "the finding's trace is fired as it stands: \
                flags for values, delays, bounds and runs have no effect"
                .into(),
            _ => return None,
        };
        Some(Diagnostic::warning(Code::Replay, message))
    }

    /// What the report of a shard says of the whole job.
    fn stamp(&self, shard: Shard, recipe: &Recipe, sources: &Sources) -> Stamp {
        let version = env!("CARGO_PKG_VERSION");
        let job =
            serde_json::json!([version, self.runs, recipe.top, recipe.setup, recipe.options]).to_string();
        let texts = sources.0.iter().map(|source| source.text.as_str());
        let flags = [(self.allow_deadlock, "allow deadlock"), (recipe.cmos, "cmos")];
        let flags = flags.into_iter().filter_map(|(is_set, flag)| is_set.then_some(flag));
        Stamp { shard, input: fingerprint(texts.chain([job.as_str()]).chain(flags)), texts: Vec::new() }
    }
}
