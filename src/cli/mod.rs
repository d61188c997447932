//! The command line. Only this module prints, reads arguments or picks exit codes.

mod arguments;
mod cells;
mod check;
mod console;
mod eval;
mod files;
mod forks;
mod map;
mod progress;
mod proof;
mod prove;
mod prsim;
mod report;
mod run;
mod sim;
mod synth;
mod wp;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::budget;
use crate::report::Outcome;
use crate::source::{Diagnostics, Severity};

/// Proves, maps and simulates quasi-delay-insensitive asynchronous circuits.
#[derive(Parser)]
#[command(name = "qdi", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXIT_CODES: &str = "Exit codes: 0 it holds, 1 a violation, 2 bad input or usage, 3 inconclusive.";

#[derive(Subcommand)]
enum Command {
    Run(Box<run::Args>),
    Check(Box<check::Args>),
    Sim(Box<sim::Args>),
    Synth(Box<synth::Args>),
    Map(Box<map::Args>),
    Forks(Box<forks::Args>),
    Eval(Box<eval::Args>),
    Wp(Box<wp::Args>),
    Prove(Box<prove::Args>),
    Prsim(Box<prsim::Args>),
    Report(Box<report::Args>),
    Cells(Box<cells::Args>),
}

/// What a command returns: how it came out, or why its input is bad.
type Ending = Result<Outcome, Diagnostics>;

fn dispatch(command: Command) -> Ending {
    match command {
        Command::Run(args) => run::run(*args),
        Command::Check(args) => check::run(*args),
        Command::Sim(args) => sim::run(*args),
        Command::Synth(args) => synth::run(*args),
        Command::Map(args) => map::run(*args),
        Command::Forks(args) => forks::run(*args),
        Command::Eval(args) => eval::run(*args),
        Command::Wp(args) => wp::run(*args),
        Command::Prove(args) => prove::run(*args),
        Command::Prsim(args) => prsim::run(*args),
        Command::Report(args) => report::run(*args),
        Command::Cells(args) => cells::run(*args),
    }
}

/// Runs the `qdi` program.
pub fn main() -> ExitCode {
    // A pool that cannot be built now is built with the defaults on first use.
    let run = || {
        _ = rayon::ThreadPoolBuilder::new().stack_size(budget::STACK).build_global();
        match dispatch(Cli::parse().command) {
            Ok(Outcome::Holds) => 0,
            Ok(Outcome::Fails) => 1,
            Ok(Outcome::Bad) => 2,
            Ok(Outcome::Inconclusive) => 3,
            Err(errors) => {
                console::diagnose(&errors.0);
                if errors.0.iter().any(|error| error.severity == Severity::Refusal) { 1 } else { 2 }
            }
        }
    };
    ExitCode::from(budget::with_stack(run))
}
