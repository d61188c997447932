//! `qdi sim`.

mod job;
mod replay;
mod stimulus;
pub mod waveform;

use std::path::PathBuf;

pub use job::judge;
use serde_json::json;
pub use stimulus::{StimulusArgs, check_channel_names};
pub use waveform::write_counterexample;

use self::job::Job;
use self::replay::Replay;
use self::waveform::WaveformArgs;
use super::arguments::{self, DesignArgs, FormatArgs, SetupArgs};
use super::output::Output;
use super::{Ending, console};
use crate::engines::sim::Options;
use crate::flow::report::shard::{self, Shard, Stamp};
use crate::flow::sim::Recipe;
use crate::model::closing::Setup;
use crate::model::source::{Code, Diagnostic, Sources};

const MOST_JOBS: i64 = 4096;

/// Simulate with random delays, and report violations, received values and performance
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi sim buffer.prs --vcd buffer.vcd
  qdi sim adder.qdi --send A=1,2 --send B=3,4 --expect S=4,6
  qdi sim ring.prs --runs 1000 --shard 2/8 --format json > 2.json
  qdi sim race.prs --replay report.json --vcd race.fst")]
pub struct Args {
    /// A .prs, .qdi or .g file, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    setup: SetupArgs,
    #[command(flatten)]
    stimulus: StimulusArgs,
    /// Go on after a violation, with X where it did harm, and report each different one
    #[arg(long)]
    keep_going: bool,
    /// Also measure this inner channel over the whole run
    #[arg(long, value_name = "CHANNEL", value_delimiter = ',')]
    measure: Vec<String>,
    /// Fire the trace of a finding in this JSON report, or run its seed again with its options
    #[arg(long, value_name = "REPORT", conflicts_with = "shard")]
    replay: Option<PathBuf>,
    /// Which of the report's findings to replay
    #[arg(long, value_name = "N", default_value = "1", requires = "replay", value_parser = clap::value_parser!(u32).range(1..))]
    finding: u32,
    /// How many runs to make; run k uses the seed N+k
    #[arg(long, value_name = "N", default_value = "1", help_heading = "Sweep", value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    /// Make only this share of the runs, for `qdi report` to merge
    #[arg(long, value_name = "I/N", help_heading = "Sweep")]
    shard: Option<Shard>,
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N", help_heading = "Sweep", value_parser = clap::value_parser!(u16).range(1..=MOST_JOBS))]
    jobs: Option<u16>,
    #[command(flatten)]
    waveform: WaveformArgs,
}

/// `recorded`, but for each part that is `given`.
fn setup_over(given: Setup, recorded: Setup) -> Setup {
    fn or<T>(given: Vec<T>, recorded: Vec<T>) -> Vec<T> {
        if given.is_empty() { recorded } else { given }
    }
    Setup {
        resets: or(given.resets, recorded.resets),
        init: or(given.init, recorded.init),
        sources: or(given.sources, recorded.sources),
        sinks: or(given.sinks, recorded.sinks),
        inputs: given.inputs.or(recorded.inputs),
    }
}

impl Args {
    /// What the flags ask for. A report that is replayed fills in what they leave out.
    fn recipe(&self, replay: Option<&Replay>) -> Recipe {
        let recorded = replay.map(|replay| replay.recipe.clone()).unwrap_or_default();
        let mut options = self.stimulus.over(recorded.options);
        options.seed = replay.and_then(|replay| replay.seed).unwrap_or(options.seed);
        options.keep_going |= self.keep_going;
        options.measure.extend(self.measure.iter().cloned());
        Recipe {
            file: String::new(),
            top: self.design.top.clone().or(recorded.top),
            setup: setup_over(self.setup.setup(), recorded.setup),
            options,
        }
    }

    /// A warning about the flags that this replay cannot heed.
    fn unheeded(&self, replay: &Replay) -> Option<Diagnostic> {
        let shapes_a_run = self.stimulus.options() != Options::default() || self.keep_going || self.runs > 1;
        let message = match (replay.seed, self.stimulus.seed()) {
            (Some(own), Some(given)) if own != given => {
                format!("`--seed` has no effect: the finding is run again with its own, {own}")
            }
            (None, _) if shapes_a_run => {
                "the finding's trace is fired as it stands: flags for values, delays, bounds and runs have no effect".into()
            }
            _ => return None,
        };
        Some(Diagnostic::warning(Code::Replay, message))
    }

    /// What the report of a shard says of the whole job.
    fn stamp(&self, recipe: &Recipe, sources: &Sources) -> Option<Stamp> {
        let shard = self.shard?;
        let job = json!([env!("CARGO_PKG_VERSION"), self.runs, recipe.top, recipe.setup, recipe.options])
            .to_string();
        let input =
            shard::fingerprint(sources.0.iter().map(|source| source.text.as_str()).chain([job.as_str()]));
        Some(Stamp { shard, input, texts: Vec::new() })
    }
}

pub fn run(args: Args) -> Ending {
    let replay = args.replay.as_ref().map(|path| replay::read(path, &args.file, args.finding as usize));
    let replay = replay.transpose()?;
    console::diagnose(replay.as_ref().and_then(|replay| args.unheeded(replay)).as_slice());
    let mut recipe = args.recipe(replay.as_ref());
    let mut loader = args.design.clone();
    loader.top = recipe.top.clone();
    let design = loader.load(&args.file)?;
    recipe.file = design.sources.name().into();
    stimulus::open_channels(&recipe.options, &design.circuit, &mut recipe.setup);
    check_channel_names(&design.circuit, &recipe.options)?;
    let stamp = args.stamp(&recipe, &design.sources);
    let sources = design.sources.without_long_texts();
    let circuit = arguments::close(design.circuit, &recipe.setup, &sources)?;

    let path = args.waveform.vcd.as_deref();
    let wave = args.waveform.options();
    let job = Job { circuit: &circuit, sources: &sources, recipe: &recipe, path, wave };
    let (tally, outputs) = match (&replay, args.runs, args.shard) {
        (Some(Replay { finding, seed: None, .. }), ..) => job.replay(finding)?,
        (_, 1, None) => job.single(recipe.options.seed)?,
        (_, runs, shard) => job.sweep(runs, shard.unwrap_or(Shard::WHOLE), args.jobs)?,
    };
    outputs.into_iter().try_for_each(Output::commit)?;
    args.format.print(&[job.judgement(tally, stamp)])
}
