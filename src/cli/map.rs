//! `qdi map`.

use std::path::PathBuf;

use super::Ending;
use super::arguments::{DesignArgs, MappingArgs, RecheckArgs, SetupArgs};
use super::format::FormatArgs;
use super::spice::SpiceArgs;
use crate::flow::{Context, ValueList, map};

/// Map to gates, check the netlist, and write it as Verilog, SPICE, JSON or a picture
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi map buffer.qdi -o buffer.v --bench bench.v --send L=1,0,1
  qdi map buffer.qdi --target ice40 -o buffer.v
  qdi map buffer.qdi --liberty cells.lib -o buffer.v
  qdi map ring.prs -o ring.sp --deck
  qdi map buffer.qdi -o buffer.svg --forks")]
pub struct Args {
    /// The design, in any of the languages
    file: PathBuf,
    /// The netlist; the ending picks .v, .sp, .json, .dot or .svg [default: only report]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also write, as JSON, what each of the source's names is called in Verilog or SPICE
    #[arg(long, value_name = "FILE", requires = "output")]
    names: Option<PathBuf>,
    /// Also write a Verilog test bench that plays the environment
    #[arg(long, visible_alias = "testbench", value_name = "FILE", requires = "output")]
    bench: Option<PathBuf>,
    /// The values that the bench sends on a channel, in place of random ones; or CHANNEL=@FILE
    #[arg(long, value_name = "CHANNEL=1,2,3", requires = "bench")]
    send: Vec<ValueList>,
    /// In a picture, mark the branches that must be isochronic
    #[arg(long, requires = "output")]
    forks: bool,
    /// The most gates and instances on one sheet of a schematic
    #[arg(long, value_name = "N", default_value = "5000")]
    max_parts: usize,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    recheck: RecheckArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    mapping: MappingArgs,
    #[command(flatten)]
    spice: SpiceArgs,
    #[command(flatten)]
    setup: SetupArgs,
}

pub fn run(args: Args, context: Context) -> Ending {
    let context = args.design.size.apply(args.recheck.search.memory.apply(context));
    let options = map::Options {
        file: args.design.file(args.file),
        setup: args.setup.setup(),
        target: args.mapping.target(),
        recheck: args.recheck.options(),
        output: args.output,
        names: args.names,
        bench: args.bench,
        sends: args.send,
        mark_forks: args.forks,
        max_parts: args.max_parts,
        spice: args.spice.options(),
    };
    args.format.print(&map::map(&options, context)?)
}
