//! `qdi eval`.

use std::path::PathBuf;
use std::time::Duration;

use super::arguments::{DesignArgs, MemoryArgs};
use super::format::{Format, FormatArgs};
use super::values::seconds;
use super::{Ending, console};
use crate::flow::eval::{self, Assignments};
use crate::flow::{Context, ValueList};

/// Execute guarded commands: a bare program, or a network of processes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi eval swap.qdi --set x=0,y=1 --trace
  qdi eval choice.qdi --set 'a=[3,1,2]' --all
  qdi eval gcd.qdi --send A=48 --send B=36 --expect R=12")]
pub struct Args {
    /// A .qdi file, or - for standard input
    file: PathBuf,
    /// Start values, such as x=3,a[0]=1, a=[1,2,3] or a=@FILE
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<Assignments>,
    /// List every outcome, and tell whether a run may abort or never end
    #[arg(long)]
    all: bool,
    /// Show each step; with --all, each step of the runs that go wrong
    #[arg(long)]
    trace: bool,
    /// The seed for choices and for random values
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,
    /// An input channel's values, in place of random ones; or L=@FILE
    #[arg(long, value_name = "L=1,2,3")]
    send: Vec<ValueList>,
    /// Exactly these values must arrive; or R=@FILE
    #[arg(long, value_name = "R=4,6")]
    expect: Vec<ValueList>,
    /// Stop after N steps, or with --all after N states
    #[arg(long, value_name = "N", default_value_t = eval::default_steps())]
    steps: u64,
    /// Stop once an output has carried N values [default: 1000, and 1000 for each that is sent]
    #[arg(long, value_name = "N")]
    values: Option<usize>,
    /// Stop after this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    memory: MemoryArgs,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    format: FormatArgs,
}

pub fn run(args: Args, context: Context) -> Ending {
    let context = args.design.size.apply(args.memory.apply(context));
    let options = eval::Options {
        file: args.design.file(args.file),
        start_values: args.set,
        all: args.all,
        trace: args.trace,
        seed: args.seed,
        sends: args.send,
        expects: args.expect,
        steps: args.steps,
        values: args.values,
        timeout: args.timeout,
    };
    // Steps must not spoil a report that a program will read.
    let show_step = |step: String| match args.format.format {
        Format::Text => _ = console::print(&format!("{step}\n")),
        _ => console::note(&step),
    };
    args.format.print(&eval::eval(&options, context, show_step)?)
}
