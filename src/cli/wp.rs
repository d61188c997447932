//! `qdi wp`.

use std::path::PathBuf;
use std::time::Duration;

use super::Ending;
use super::arguments::{MemoryArgs, SizeArgs};
use super::format::FormatArgs;
use super::values::seconds;
use crate::flow::{Context, wp};

/// Print the weakest precondition of a bare program
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi wp max.qdi
  qdi wp swap.qdi --post 'x < y' --steps")]
pub struct Args {
    /// A .qdi file that is one program, or - for standard input
    file: PathBuf,
    /// The postcondition [default: the assertion that the program ends with, or true]
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    post: Option<String>,
    /// Show the derivation, from the last statement to the first
    #[arg(long)]
    steps: bool,
    /// Write operators in ASCII
    #[arg(long)]
    ascii: bool,
    /// Give up on a loop that has not converged at H(K)
    #[arg(long, value_name = "K", default_value = "1024")]
    rounds: usize,
    /// Stop loops and simplifying after this long, and all else a second later
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    memory: MemoryArgs,
    #[command(flatten)]
    size: SizeArgs,
    #[command(flatten)]
    format: FormatArgs,
}

pub fn run(args: Args, context: Context) -> Ending {
    let context = args.size.apply(args.memory.apply(context));
    let options = wp::Options {
        file: args.file,
        postcondition: args.post,
        steps: args.steps,
        ascii: args.ascii,
        rounds: args.rounds,
        timeout: args.timeout,
    };
    args.format.print(&wp::wp(&options, context)?)
}
