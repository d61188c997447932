//! `qdi prove`.

use std::path::PathBuf;
use std::time::Duration;

use super::arguments::{DesignArgs, MemoryArgs};
use super::format::FormatArgs;
use super::values::seconds;
use super::{Ending, console};
use crate::flow::Context;
use crate::flow::prove::{self, Smtlib};
use crate::flow::report::Report;

/// Prove the assertions of a program or of a cell's processes, with termination
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi prove max.qdi
  qdi prove division.qdi --smtlib division.smt2 && z3 division.smt2")]
pub struct Args {
    /// A .qdi file, or - for standard input
    file: PathBuf,
    /// The budget for the proof
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    memory: MemoryArgs,
    /// Write the obligations in SMT-LIB 2; without F, to standard output in place of the report
    #[arg(long, value_name = "F", num_args = 0..=1, default_missing_value = "-")]
    smtlib: Option<PathBuf>,
    /// Show every step of a counterexample, and not only its choices
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    format: FormatArgs,
}

pub fn run(args: Args, context: Context) -> Ending {
    let context = args.design.size.apply(args.memory.apply(context));
    let options = prove::Options {
        file: args.design.file(args.file),
        timeout: args.timeout,
        smtlib: match args.smtlib {
            None => Smtlib::Nowhere,
            Some(path) if path.as_os_str() == "-" => Smtlib::Report,
            Some(path) => Smtlib::File(path),
        },
        trace: args.trace,
    };
    let report = prove::prove(&options, context)?;
    let Some(script) = &report.smtlib else { return args.format.print(&report) };
    console::print(script)?;
    Ok(report.summary().outcome)
}
