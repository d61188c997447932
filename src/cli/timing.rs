//! `qdi timing`.

use std::path::PathBuf;

use super::Ending;
use super::arguments::{DesignArgs, SetupArgs};
use super::format::FormatArgs;
use crate::flow::{Context, timing};

/// Check that each fork of a placed netlist is faster than its rival paths
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi timing routed.json --sdf routed.sdf
  qdi timing chip.v --liberty cells.lib --sdf chip.sdf --margin 1.1")]
pub struct Args {
    /// The netlist, as structural Verilog or the JSON of nextpnr
    file: PathBuf,
    /// The delays of its wires and cells; it may be gzipped
    #[arg(long, value_name = "FILE")]
    sdf: PathBuf,
    /// The graph or expansion that the netlist was proved against, which plays its surroundings
    #[arg(long, value_name = "FILE", conflicts_with = "env")]
    spec: Option<PathBuf>,
    /// How many times as long as its branch each rival path must take
    #[arg(long, value_name = "RATIO", default_value = "1", value_parser = margin)]
    margin: f64,
    /// The least time in which the surroundings answer an output, in picoseconds
    #[arg(long, value_name = "PS", default_value = "0")]
    env_delay: u32,
    /// How many of the tightest branches to list
    #[arg(long, value_name = "N", default_value = "10")]
    tightest: usize,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    setup: SetupArgs,
}

fn margin(text: &str) -> Result<f64, &'static str> {
    let ratio = text.parse().ok().filter(|ratio: &f64| ratio.is_finite() && *ratio >= 1.0);
    ratio.ok_or("expected a ratio of at least 1, such as 1.1 for a tenth to spare")
}

pub fn run(args: Args, context: Context) -> Ending {
    let context = args.design.size.apply(context);
    let options = timing::Options {
        file: args.design.file(args.file),
        setup: args.setup.setup(),
        sdf: args.sdf,
        spec: args.spec,
        margin: args.margin,
        env_delay: args.env_delay,
        listed: args.tightest,
    };
    args.format.print(&timing::timing(&options, context)?)
}
