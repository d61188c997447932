//! `qdi prsim`.

mod outside;
mod prompt;
mod script;

use std::cell::OnceCell;
use std::io::{ErrorKind, IsTerminal, stdin};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use self::outside::Console;
use self::script::{Input, Pieces};
use super::arguments::{DesignArgs, bytes};
use super::{Ending, console};
use crate::flow::prsim::{self, Shell};
use crate::flow::report::Outcome;
use crate::model::budget::Budget;
use crate::model::caps;
use crate::model::source::{Code, Diagnostic};

/// Run prsim's prompt and scripts
#[derive(clap::Args)]
#[command(
    after_help = "Commands come from standard input; `help` lists them. A script that meets a violation,
a wrong assert, a mismatch or a failed command ends with exit code 1.

Examples:
  qdi prsim buffer.prs
  aflat design.act > design.prs && qdi prsim design.prs < test.cmd"
)]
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
    /// The seed to start with, as by `random_seed`
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u32,
    /// Stop a `cycle` as an oscillation after N events [default: 10000000, and 100 for each node]
    #[arg(long, value_name = "N")]
    patience: Option<u64>,
    /// The memory that a `check` may hold, and likewise the script's own values
    #[arg(long, value_name = "BYTES", default_value = "2G", value_parser = bytes)]
    memory: usize,
    #[command(flatten)]
    design: DesignArgs,
}

/// Why a script has ended.
enum End {
    /// It ran out, or asked to end with this code.
    Whole(u8),
    /// Ctrl-C, or the loss of standard output.
    CutShort,
    Unreadable(Diagnostic),
}

/// Runs the lines. `must_end` is asked after each.
fn follow(shell: &mut Shell, script: Pieces, must_end: impl Fn() -> bool) -> End {
    for piece in script {
        let piece = match piece {
            Ok(piece) => piece,
            Err(error) => return End::Unreadable(error),
        };
        for line in piece.text.lines() {
            match shell.line(line) {
                Some(code) => return End::Whole(code),
                None if must_end() => return End::CutShort,
                None => {}
            }
        }
    }
    // Ctrl-C may have ended the program that was writing the script.
    if must_end() { End::CutShort } else { End::Whole(0) }
}

pub fn run(args: Args) -> Ending {
    if args.names.is_some() {
        let error =
            Diagnostic::error(Code::Unsupported, "`-n` and the binary rules of prspack are not supported");
        return Err(error.hint("give the rules as text, as aflat writes them").into());
    }
    let path = args.file.as_deref().unwrap_or(Path::new("-"));
    let design = args.design.load(path)?;
    let input = match (path == Path::new("-"), stdin().is_terminal(), args.raw) {
        (false, false, _) => Input::Batch,
        (false, true, true) => Input::Raw,
        _ => Input::Edited,
    };
    let script = script::pieces(&design.circuit, input)?;
    let budget = Budget { memory: caps::memory(args.memory), ..console::budget(None) };
    let lost = OnceCell::new();
    let mut outside = Console { sources: &design.sources, budget: &budget, lost: &lost };
    let options = prsim::Options { seed: args.seed, patience: args.patience, memory: budget.memory };
    let mut shell = Shell::new(&design.circuit, &mut outside, options);
    let end = follow(&mut shell, script, || {
        // Ctrl-C takes a user back to the prompt, and ends a script.
        budget.interrupt.fetch_and(input == Input::Batch, Relaxed);
        budget.interrupted() || lost.get().is_some()
    });
    let (mut outcome, met) = shell.finish(matches!(end, End::Whole(_)));
    match (end, lost.get()) {
        (End::Unreadable(error), _) => return Err(error.into()),
        (_, Some(cause)) if cause.kind() != ErrorKind::BrokenPipe => {
            return Err(console::unwritable(cause).into());
        }
        (End::Whole(0), _) => {}
        (End::Whole(code), _) => std::process::exit(code.into()),
        (End::CutShort, lost) => {
            let why = if lost.is_some() { "standard output was closed" } else { "it was interrupted" };
            console::note(&format!("qdi prsim: the script did not run to its end: {why}"));
            outcome = outcome.max(Outcome::Inconclusive);
        }
    }
    if args.exit_zero || input != Input::Batch {
        return Ok(Outcome::Holds);
    }
    if let Some(met) = &met {
        console::note(&format!("qdi prsim: the script met {met}"));
    }
    Ok(outcome)
}
