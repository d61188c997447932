//! `qdi cells`.

use super::{Ending, console};
use crate::flow::cells;
use crate::flow::report::{Outcome, json};

/// List the built-in cells, or print the source of one
///
/// Any .qdi file can use these cells without `use`, and may define its own of the same name.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  qdi cells\n  qdi cells wchb > stage.qdi && qdi check stage.qdi")]
pub struct Args {
    /// The cells to print, each with its environment
    #[arg(value_name = "CELL")]
    names: Vec<String>,
    /// Print each cell's name, head, summary, file and source as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Ending {
    let report = cells::cells(&args.names)?;
    console::print(&if args.json { json::write(&report) } else { report.text() })?;
    Ok(Outcome::Holds)
}
