//! `qdi check`.

use std::path::PathBuf;
use std::time::Duration;

use super::Ending;
use super::arguments::{AllowArgs, DesignArgs, SearchArgs, SetupArgs};
use super::format::FormatArgs;
use super::values::seconds;
use crate::flow::check::{self, CheckReport, Counterexamples};
use crate::flow::{Context, Shard};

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
    /// Also prove that the rules do all that this graph, expansion or program specifies, and nothing else
    #[arg(long, value_name = "FILE")]
    spec: Option<PathBuf>,
    /// The cell of --spec, if it is not the one that --top names or the last
    #[arg(long, value_name = "CELL", requires = "spec")]
    spec_top: Option<String>,
    /// With --spec, let the circuit choose one order for concurrent outputs
    #[arg(long, requires = "spec")]
    conformance: bool,
    /// Write the counterexample as a waveform; as FST if the name ends in .fst
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    /// Write each file's counterexample as a waveform in this folder
    #[arg(long, value_name = "DIR", conflicts_with = "vcd")]
    artifacts: Option<PathBuf>,
    /// Check only this share of the files, for `qdi report` to merge
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Check the CMOS form, as `synth --cmos` makes it
    #[arg(long)]
    cmos: bool,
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

pub fn run(args: Args, context: Context) -> Ending {
    let context = args.design.size.apply(args.search.memory.apply(context));
    let options = check::Options {
        files: args.files,
        top: args.design.top,
        setup: args.setup.setup(),
        cmos: args.cmos,
        engine: args.search.engine(),
        timeout: args.timeout,
        allowances: args.allow.allowances(),
        expected: args.expected,
        spec: args.spec,
        spec_top: args.spec_top,
        conformance: args.conformance,
        counterexamples: match (args.vcd, args.artifacts) {
            (Some(file), _) => Counterexamples::File(file),
            (None, Some(folder)) => Counterexamples::Folder(folder),
            (None, None) => Counterexamples::Nowhere,
        },
        shard: args.shard,
    };
    match check::check(&options, context)? {
        CheckReport::One(report) => args.format.print(&*report),
        CheckReport::Many(list) => args.format.print_list(&list),
    }
}
