//! `qdi sim`.

mod recording;
pub mod waveform;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use serde_json::json;
pub use waveform::write_counterexample;

use self::recording::Recording;
use self::waveform::WaveformArgs;
use super::arguments::{self, DesignArgs, FormatArgs, SetupArgs};
use super::output::Output;
use super::{Ending, console, progress};
use crate::circuit::Circuit;
use crate::environment::{self, Setup};
use crate::report::Judgement;
use crate::report::shard::{self, Shard, Stamp};
use crate::semantics::Kind;
use crate::sim::{self, Delay, Options, Recipe, Report, Tally, Values};
use crate::source::{Diagnostic, Diagnostics, STANDARD_INPUT, Sources};
use crate::{check, text, threads, wave};

/// How long a replay may search to confirm that the ports are stuck while gates run on.
const STARVATION_TIMEOUT: Duration = Duration::from_secs(60);
const MOST_JOBS: i64 = 4096;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Simulation")]
pub struct StimulusArgs {
    /// A channel's values in place of random ones; the run ends when they are consumed
    #[arg(long, value_name = "L=1,2,3")]
    send: Vec<Values>,
    /// Exactly these values must arrive
    #[arg(long, value_name = "R=4,6")]
    expect: Vec<Values>,
    /// The seed for delays and data [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// random: heavy-tailed; unit: as written in the rules; gates: 1 for each gate and 0 for the
    /// environment; LO..HI: uniform [default: random]
    #[arg(long, value_name = "MODEL")]
    delay: Option<Delay>,
    /// Stop after N transitions [default: 100000; 20000000 with --send; none with --until]
    #[arg(long, value_name = "N")]
    events: Option<u64>,
    /// Stop at this time
    #[arg(long, value_name = "T")]
    until: Option<u64>,
}

impl StimulusArgs {
    pub fn options(&self) -> Options {
        self.over(Options::default())
    }

    /// `base`, but for what these flags say.
    fn over(&self, base: Options) -> Options {
        let or = |given: &Vec<Values>, base| if given.is_empty() { base } else { given.clone() };
        Options {
            seed: self.seed.unwrap_or(base.seed),
            delay: self.delay.unwrap_or(base.delay),
            events: self.events.or(base.events),
            until: self.until.or(base.until),
            sends: or(&self.send, base.sends),
            expects: or(&self.expect, base.expects),
            ..base
        }
    }

    /// Gives a source or a sink to each channel of a flat circuit that is named here and lacks one.
    pub fn open_channels(&self, circuit: &Circuit, setup: &mut Setup) {
        open_channels(&self.options(), circuit, setup);
    }
}

fn open_channels(options: &Options, circuit: &Circuit, setup: &mut Setup) {
    let undeclared = |list: &Values| {
        let declared = circuit.facts().channels.iter().any(|channel| channel.word.name == list.channel);
        environment::named_channel(circuit, &list.channel).filter(|_| !declared)
    };
    for channel in options.sends.iter().filter_map(undeclared) {
        let is_driven = channel.word.digits.iter().flatten().any(|&rail| circuit.is_driven(rail));
        if !is_driven && !setup.sources.contains(&channel.word.name) {
            setup.sources.push(channel.word.name);
        }
    }
    for channel in options.expects.iter().filter_map(undeclared) {
        if !circuit.is_driven(channel.ready.node()) && !setup.sinks.contains(&channel.word.name) {
            setup.sinks.push(channel.word.name);
        }
    }
}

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

/// A closed circuit, and how it is to be run.
struct Job<'a> {
    circuit: &'a Circuit,
    sources: &'a Sources,
    recipe: &'a Recipe,
    path: Option<&'a Path>,
    wave: wave::Options,
}

impl Job<'_> {
    fn single(&self, seed: u64) -> Result<(Tally, Vec<Output>), Diagnostic> {
        let (options, budget) = (Options { seed, ..self.recipe.options.clone() }, console::budget(None));
        waveform::staged(self.circuit, self.path, &self.wave, |waveform| {
            let run = progress::showing(
                || "simulating".into(),
                || sim::run(self.circuit, &options, waveform, &budget),
            );
            Ok(Tally::of(run?, seed))
        })
    }

    /// Makes the runs, and then the first that failed, or else the first, again for the waveform.
    fn sweep(&self, runs: u64, shard: Shard, jobs: Option<u16>) -> Result<(Tally, Vec<Output>), Diagnostic> {
        let (budget, done, options) = (console::budget(None), AtomicU64::new(0), &self.recipe.options);
        // A bad pattern or path should not cost the sweep.
        waveform::staged(
            self.circuit,
            self.path.filter(|path| path.is_file() || !path.exists()),
            &self.wave,
            |_| Ok(()),
        )?;
        let pool = threads::pool(jobs.map(usize::from))
            .map_err(|cause| Diagnostic::error("threads", format!("cannot start threads: {cause}")))?;
        let status = || {
            format!(
                "simulating: {} of {} done",
                text::grouped(done.load(Relaxed)),
                text::count(shard.share(runs), "run")
            )
        };
        let sweep =
            || sim::sweep(self.circuit, options, (runs, shard), &budget, || _ = done.fetch_add(1, Relaxed));
        let tally = progress::showing(status, || pool.install(sweep))?;
        let seed = tally.findings.first().map_or(tally.first.seed, |finding| finding.seed);
        let outputs = match seed.filter(|_| self.path.is_some()) {
            Some(seed) => {
                // Even after Ctrl-C, a run that is known to end is drawn to its end.
                budget.interrupt.fetch_and(tally.findings.is_empty(), Relaxed);
                self.single(seed)?.1
            }
            None => Vec::new(),
        };
        Ok((tally, outputs))
    }

    fn replay(&self, Recording { finding, .. }: &Recording) -> Result<(Tally, Vec<Output>), Diagnostic> {
        let trace = sim::trace_of(self.circuit, finding)?;
        let starves = |state: &[bool]| {
            let budget = console::budget(Some(STARVATION_TIMEOUT));
            let search =
                || check::check_from(self.circuit, state, &check::Options::default(), &budget).findings;
            finding.kind == Kind::Deadlock && search().iter().any(|found| found.kind == Kind::Deadlock)
        };
        waveform::staged(self.circuit, self.path, &self.wave, |waveform| {
            let mut tally = Tally::of(sim::replay(self.circuit, &trace, starves, waveform)?, 0);
            tally.first.seed = None;
            Ok(tally)
        })
    }

    fn judgement(&self, tally: Tally, stamp: Option<Stamp>) -> Judgement {
        let report = Report::new(self.circuit, tally, self.recipe.clone(), stamp.is_some());
        let sources =
            if report.tally.findings.is_empty() { Sources::default() } else { self.sources.with_texts() };
        let mut judgement = report.judgement(&sources, console::color());
        if let Some(stamp) = stamp {
            judgement.json["shard"] = json!(stamp);
        }
        judgement
    }
}

/// A slip in a channel's name would otherwise show as a page of undriven nodes.
pub fn check_channel_names(circuit: &Circuit, options: &Options) -> Result<(), Diagnostic> {
    for (lists, flag) in [(&options.sends, "--send"), (&options.expects, "--expect")] {
        lists.iter().try_for_each(|list| sim::find_channel(circuit, &list.channel, flag).map(drop))?;
    }
    Ok(())
}

/// Simulates a closed circuit once, as a step of a flow. Returns the waveform's files, ready to commit.
pub fn judge(
    circuit: &Circuit,
    sources: &Sources,
    options: &Options,
    vcd: Option<&Path>,
) -> Result<(Judgement, Vec<Output>), Diagnostics> {
    let file = sources.0.first().map(|source| source.name.clone()).unwrap_or_default();
    let recipe = Recipe { file, options: options.clone(), ..Recipe::default() };
    let job = Job { circuit, sources, recipe: &recipe, path: vcd, wave: wave::Options::default() };
    let (tally, outputs) = job.single(options.seed)?;
    Ok((job.judgement(tally, None), outputs))
}

impl Args {
    /// What the flags ask for. A report that is replayed fills in what they leave out.
    fn recipe(&self, recording: Option<&Recording>) -> Recipe {
        let recorded = recording.map(|recording| recording.recipe.clone()).unwrap_or_default();
        let mut options = self.stimulus.over(recorded.options);
        options.seed = recording.and_then(|recording| recording.seed).unwrap_or(options.seed);
        options.keep_going |= self.keep_going;
        options.measure.extend(self.measure.iter().cloned());
        let setup = Some(self.setup.setup()).filter(|setup| *setup != Setup::default());
        Recipe {
            file: self.file.display().to_string(),
            top: self.design.top.clone().or(recorded.top),
            setup: setup.unwrap_or(recorded.setup),
            options,
        }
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
    let recording = args.replay.as_ref().map(|path| recording::read(path, &args.file, args.finding as usize));
    let recording = recording.transpose()?;
    let mut recipe = args.recipe(recording.as_ref());
    let mut loader = args.design.clone();
    loader.top = recipe.top.clone();
    let design = loader.load(&args.file)?;
    if args.file == Path::new("-") {
        recipe.file = STANDARD_INPUT.into();
    }
    open_channels(&recipe.options, &design.circuit, &mut recipe.setup);
    check_channel_names(&design.circuit, &recipe.options)?;
    let stamp = args.stamp(&recipe, &design.sources);
    let sources = design.sources.without_long_texts();
    let circuit = arguments::close(design.circuit, &recipe.setup, &sources)?;

    let (path, wave) = (args.waveform.vcd.as_deref(), args.waveform.options());
    let job = Job { circuit: &circuit, sources: &sources, recipe: &recipe, path, wave };
    let (tally, outputs) = match (&recording, args.runs, args.shard) {
        (Some(recording @ Recording { seed: None, .. }), ..) => job.replay(recording)?,
        (_, 1, None) => job.single(recipe.options.seed)?,
        (_, runs, shard) => job.sweep(runs, shard.unwrap_or(Shard::WHOLE), args.jobs)?,
    };
    outputs.into_iter().try_for_each(Output::commit)?;
    args.format.print(&[job.judgement(tally, stamp)])
}
