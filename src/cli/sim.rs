//! `qdi sim`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::Ending;
use super::arguments::{DesignArgs, SetupArgs, StimulusArgs};
use super::format::FormatArgs;
use super::values::window;
use crate::flow::{Context, Setup, Shard, WaveformOptions, sim};

const MAX_JOBS: i64 = 4096;

/// Simulate with random delays, and report violations, received values and performance
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi sim buffer.prs --vcd buffer.vcd
  qdi sim adder.qdi --send A=1,2 --send B=3,4 --expect S=4,6
  qdi sim ring.prs --runs 1000 --shard 2/8 --format json > 2.json
  qdi sim race.prs --replay report.json --vcd race.fst")]
pub struct Args {
    /// A .prs, .qdi or .g file, a netlist, or - for standard input
    file: PathBuf,
    /// Simulate the CMOS form, as `synth --cmos` makes it
    #[arg(long)]
    cmos: bool,
    /// Give a netlist's wires and cells the delays of this file; times are then in picoseconds
    #[arg(long, value_name = "FILE", conflicts_with_all = ["cmos", "delay"])]
    sdf: Option<String>,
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
    /// Exit 0 if a deadlock is the only fault
    #[arg(long)]
    allow_deadlock: bool,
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
    #[arg(long, value_name = "N", help_heading = "Sweep", value_parser = clap::value_parser!(u16).range(1..=MAX_JOBS))]
    jobs: Option<u16>,
    #[command(flatten)]
    waveform: WaveformArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Waveform")]
struct WaveformArgs {
    /// Write the waveform, as FST if the name ends in .fst, and a GTKWave save file beside it
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    /// Only the signals that fit, and all within them: 'L', 's[*].e'
    #[arg(long, value_name = "PATTERN", value_delimiter = ',', requires = "vcd")]
    signals: Vec<String>,
    /// Only this span of time; either end may be left out
    #[arg(long, value_name = "FROM..TO", value_parser = window, requires = "vcd")]
    window: Option<RangeInclusive<u64>>,
    /// Only the last N changes, which are those that lead to a violation
    #[arg(long, value_name = "N", requires = "vcd", value_parser = clap::value_parser!(u32).range(1..))]
    last: Option<u32>,
}

pub fn run(args: Args, context: Context) -> Ending {
    let context = args.design.size.apply(context);
    let WaveformArgs { vcd, signals, window, last } = args.waveform;
    let options = sim::Options {
        file: args.design.file(args.file),
        setup: Setup { sdf: args.sdf, ..args.setup.setup() },
        cmos: args.cmos,
        stimulus: args.stimulus.overrides(),
        keep_going: args.keep_going,
        allow_deadlock: args.allow_deadlock,
        measure: args.measure,
        replay: args.replay.map(|report| (report, args.finding as usize)),
        runs: args.runs,
        shard: args.shard,
        jobs: args.jobs.map(usize::from),
        waveform: vcd,
        waveform_options: WaveformOptions {
            signals,
            window,
            last: last.map(|last| last as usize),
            ..WaveformOptions::default()
        },
    };
    args.format.print(&sim::sim(&options, context)?)
}
