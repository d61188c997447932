//! `qdi synth`.

use std::path::PathBuf;

use super::arguments::{DesignArgs, RecheckArgs, SetupArgs, TableArgs};
use super::format::{Format, FormatArgs};
use super::{Ending, console};
use crate::flow::report::Report;
use crate::flow::synth::{self, RulesForm};
use crate::flow::{Code, Context, Diagnostic};

/// Write any design as flat rules that prsim loads, and that start from `Reset` alone
#[derive(clap::Args)]
#[command(after_help = "Example:\n  qdi synth gcd.qdi --cmos -o gcd.prs")]
pub struct Args {
    /// The design, in any of the languages
    file: PathBuf,
    /// The rules [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the environment too, so that the rules run by themselves
    #[arg(long)]
    closed: bool,
    /// Use only inverting gates, with stacks at most four high
    #[arg(long)]
    cmos: bool,
    #[command(flatten)]
    tables: TableArgs,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    recheck: RecheckArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    setup: SetupArgs,
}

pub fn run(args: Args, context: Context) -> Ending {
    if args.output.is_none() && args.format.format != Format::Text {
        let error =
            Diagnostic::error(Code::Usage, "the report and the rules cannot both go to standard output");
        return Err(error.hint("name a file for the rules with `-o`").into());
    }
    let context = args.design.size.apply(args.recheck.search.memory.apply(context));
    let options = synth::Options {
        file: args.design.file(args.file),
        setup: args.setup.setup(),
        output: args.output,
        form: RulesForm { closed: args.closed, cmos: args.cmos, tables: args.tables.family() },
        recheck: args.recheck.options(),
    };
    let report = synth::synth(&options, context)?;
    if options.output.is_some() {
        return args.format.print(&report);
    }
    if let Some(rules) = &report.unwritten {
        console::print(rules)?;
    }
    console::note(report.text(console::color()).trim_end());
    Ok(report.summary().outcome)
}
