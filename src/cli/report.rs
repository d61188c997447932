//! `qdi report`.

use std::path::PathBuf;

use super::Ending;
use super::format::FormatArgs;
use crate::flow::Context;
use crate::flow::merge::{self, Merged};

/// Merge the JSON reports of shards into the report of the whole job
#[derive(clap::Args)]
#[command(after_help = "Example:
  parallel 'qdi sim ring.prs --runs 1000 --shard {}/4 --format json > {}.json' ::: 1 2 3 4
  qdi report 1.json 2.json 3.json 4.json")]
pub struct Args {
    /// What `qdi sim` or `qdi check` wrote with --shard I/N --format json, in any order
    #[arg(required = true, value_name = "REPORT")]
    reports: Vec<PathBuf>,
    #[command(flatten)]
    format: FormatArgs,
}

pub fn run(args: Args, context: Context) -> Ending {
    match merge::merge(&args.reports, context)? {
        Merged::Check(list) => args.format.print_list(&list),
        Merged::Sim(report) => args.format.print(&*report),
    }
}
