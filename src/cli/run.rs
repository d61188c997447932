//! `qdi run`.

use std::path::PathBuf;
use std::time::Duration;

use super::Ending;
use super::arguments::{AllowArgs, DesignArgs, MappingArgs, SearchArgs, SetupArgs, StimulusArgs};
use super::format::FormatArgs;
use super::values::seconds;
use crate::flow::{Context, run};

/// The whole flow: check, map, check the netlist, simulate it, and write Verilog and a waveform
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi run buffer.prs
  qdi run gcd.qdi --send A=48 --send B=36 -o out")]
pub struct Args {
    /// A .prs, .qdi or .g file, or - for standard input
    file: PathBuf,
    /// The folder for NAME.v and NAME.vcd
    #[arg(short, long, value_name = "DIR", default_value = "qdi-out")]
    output: PathBuf,
    /// The budget for each of the two proofs
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    setup: SetupArgs,
    #[command(flatten)]
    mapping: MappingArgs,
    #[command(flatten)]
    stimulus: StimulusArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    allow: AllowArgs,
}

pub fn run(args: Args, context: Context) -> Ending {
    let context = args.design.size.apply(args.search.memory.apply(context));
    let options = run::Options {
        file: args.design.file(args.file),
        setup: args.setup.setup(),
        target: args.mapping.target(),
        stimulus: args.stimulus.overrides(),
        engine: args.search.engine(),
        timeout: args.timeout,
        allowances: args.allow.allowances(),
        output: args.output,
    };
    args.format.print(&run::run(&options, context)?)
}
