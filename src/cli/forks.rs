//! `qdi forks`.

use std::path::PathBuf;
use std::time::Duration;

use super::Ending;
use super::arguments::{DesignArgs, SearchArgs, SetupArgs};
use super::format::FormatArgs;
use super::values::seconds;
use crate::flow::{Context, forks};

/// List the branches of forks that must be isochronic
#[derive(clap::Args)]
#[command(after_help = "In a trace, `a@y` is the far end of the wire from `a` to the gate of `y`.

Example:
  qdi forks buffer.prs")]
pub struct Args {
    /// The circuit, or - for standard input
    file: PathBuf,
    /// The budget for all the proofs together
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    /// Let the circuit stop, with or without delays, and look only for other faults
    #[arg(long)]
    allow_deadlock: bool,
    /// Analyse the CMOS form, as `synth --cmos` makes it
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
}

pub fn run(args: Args, context: Context) -> Ending {
    let context = args.design.size.apply(args.search.memory.apply(context));
    let options = forks::Options {
        file: args.design.file(args.file),
        setup: args.setup.setup(),
        cmos: args.cmos,
        engine: args.search.engine(),
        timeout: args.timeout,
        allow_deadlock: args.allow_deadlock,
    };
    args.format.print(&forks::forks(&options, context)?)
}
