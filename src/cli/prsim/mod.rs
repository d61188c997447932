//! `qdi prsim`.

mod prompt;
mod terminal;

use std::io::{ErrorKind, IsTerminal, stdin};
use std::path::PathBuf;

use self::prompt::Prompt;
use self::terminal::Input;
use super::arguments::{DesignArgs, MemoryArgs};
use super::{Ending, console};
use crate::flow::prsim::{LoadedCircuit, Options, ScriptEnd, ScriptTerminal};
use crate::flow::report::Outcome;
use crate::flow::{Code, Context, Diagnostic};

/// Run prsim's prompt and scripts
#[derive(clap::Args)]
#[command(
    after_help = "Commands come from standard input; `help` lists them. A script that meets a violation,
a wrong assert, a mismatch or a failed command ends with exit code 1.

Examples:
  qdi prsim buffer.prs
  aflat design.act > design.prs && qdi prsim design.prs < test.cmd"
)]
#[command(mut_arg("memory", |flag| flag.help("The memory that a `check` may hold, and likewise the script's own values")))]
pub struct Args {
    /// The rules; without it they come from standard input, and the commands from the terminal
    file: Option<PathBuf>,
    /// No line editing
    #[arg(short = 'r')]
    raw: bool,
    /// Accepted, with no effect
    #[arg(short = 'p')]
    _profile: bool,
    /// Not supported: rules packed by prspack
    #[arg(short = 'n', value_name = "NAMES")]
    names: Option<PathBuf>,
    /// Exit 0 whatever the script has met, as prsim does
    #[arg(long)]
    exit_zero: bool,
    /// Let `system` run any line in sh, and not only print a plain echo
    #[arg(long)]
    allow_system: bool,
    /// The seed to start with, as by `random_seed`
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u32,
    /// Stop a `cycle` as an oscillation after N events [default: 10000000, and 100 for each node]
    #[arg(long, value_name = "N")]
    patience: Option<u64>,
    #[command(flatten)]
    memory: MemoryArgs,
    #[command(flatten)]
    design: DesignArgs,
}

pub fn run(args: Args, context: Context) -> Ending {
    if args.names.is_some() {
        let error =
            Diagnostic::error(Code::Unsupported, "`-n` and the binary rules of prspack are not supported");
        return Err(error.hint("give the rules as text, as aflat writes them").into());
    }
    let context = args.design.size.apply(args.memory.apply(context));
    let file = args.design.file(args.file.unwrap_or_else(|| "-".into()));
    let simulator = LoadedCircuit::load(&file, context)?;
    let rules_took_stdin = file.path.as_os_str() == "-";
    let input = match (rules_took_stdin, stdin().is_terminal(), args.raw) {
        (false, false, _) => Input::Batch,
        (false, true, true) => Input::Raw,
        _ => Input::Edited(Box::new(Prompt::new(simulator.names().collect())?)),
    };
    let options = Options { seed: args.seed, patience: args.patience, allow_system: args.allow_system };
    let report = simulator.run(options, &input, context)?;
    let cut_short = |why| console::note(&format!("qdi prsim: the script did not run to its end: {why}"));
    match report.end {
        ScriptEnd::Whole(0) => {}
        ScriptEnd::Whole(code) => std::process::exit(code.into()),
        ScriptEnd::Interrupted => cut_short("it was interrupted"),
        ScriptEnd::OutputLost(cause) if cause.kind() == ErrorKind::BrokenPipe => {
            cut_short("standard output was closed")
        }
        ScriptEnd::OutputLost(cause) => return Err(console::unwritable(&cause).into()),
    }
    if args.exit_zero || input.is_interactive() {
        return Ok(Outcome::Holds);
    }
    if let Some(faults) = report.faults {
        console::note(&format!("qdi prsim: the script met {faults}"));
    }
    Ok(report.outcome)
}
