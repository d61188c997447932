//! The command line. Only this module prints, reads arguments or picks exit codes.

mod arguments;
mod cells;
mod check;
mod console;
mod eval;
mod folders;
mod forks;
mod map;
mod mapping;
mod output;
mod programs;
mod progress;
mod proof;
mod prove;
mod prsim;
mod recheck;
mod report;
mod run;
mod sim;
mod staging;
mod starting;
mod synth;
mod wp;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use self::arguments::{Format, FormatArgs};
use crate::flow::report::{Judgement, Outcome};
use crate::model::limits::Limits;
use crate::model::source::Diagnostics;
use crate::model::threads;

/// Proves, maps and simulates quasi-delay-insensitive asynchronous circuits.
#[derive(Parser)]
#[command(name = "qdi", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How deeply guards, expressions and statements may nest
    #[arg(long, global = true, help_heading = "Limits", value_name = "N", default_value_t = Limits::DEFAULT.depth as u32,
          value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    max_depth: u32,
    /// The largest file to read, up to 2G
    #[arg(long, global = true, help_heading = "Limits", value_name = "BYTES", default_value = "1G", value_parser = arguments::bytes)]
    max_input: usize,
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
    New(starting::NewArgs),
    Completions(starting::CompletionsArgs),
    Manual(starting::ManualArgs),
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
        Command::New(args) => starting::new(args),
        Command::Completions(args) => starting::completions(args, Cli::command()),
        Command::Manual(args) => starting::manual(args, Cli::command()),
    }
}

/// The program's arguments. Under the name `prsim` it is that command.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    if arguments.first().is_some_and(|name| Path::new(name).file_stem().is_some_and(|stem| stem == "prsim")) {
        arguments.splice(..1, ["qdi".into(), "prsim".into()]);
    }
    arguments
}

/// Runs the `qdi` program.
pub fn main() -> ExitCode {
    let matches = Cli::command().get_matches_from(arguments());
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    _ = LIMITS.set(Limits { depth: cli.max_depth as usize, input: cli.max_input, ..Limits::DEFAULT });
    ExitCode::from(exit_code(in_pool(cli.command).or_else(|errors| report_refusal(errors, &matches))))
}

static LIMITS: std::sync::OnceLock<Limits> = std::sync::OnceLock::new();

fn limits() -> Limits {
    LIMITS.get().copied().unwrap_or_default()
}

fn in_pool(command: Command) -> Ending {
    let pool = threads::pool(limits(), None)?;
    pool.install(|| dispatch(command))
}

/// Runs one command line, in a process that goes on to run others. Returns whether the line was valid.
#[cfg(fuzzing)]
pub fn run_for_fuzzing<'a>(arguments: impl Iterator<Item = &'a str>) -> bool {
    static POOL: std::sync::LazyLock<rayon::ThreadPool> =
        std::sync::LazyLock::new(|| threads::pool(limits(), Some(1)).expect("a thread"));
    Cli::try_parse_from(arguments).map(|cli| POOL.install(|| exit_code(dispatch(cli.command)))).is_ok()
}

/// A program that asked for a report gets one for a refusal too, whichever command met it.
fn report_refusal(errors: Diagnostics, matches: &ArgMatches) -> Ending {
    let flags = matches.subcommand().map(|(_, flags)| flags);
    let asked = flags.and_then(|flags| {
        Some((*flags.try_get_one::<Format>("format").ok()??, flags.try_get_one::<PathBuf>("file").ok()??))
    });
    let Some((format, file)) = asked.filter(|&(format, _)| format != Format::Text) else {
        return Err(errors);
    };
    let judgement = Judgement::unbuilt(&file.display().to_string(), errors.clone(), false)?;
    console::diagnose(&errors.0);
    FormatArgs { format }.print(&[judgement])
}

fn exit_code(ending: Ending) -> u8 {
    let outcome = ending.unwrap_or_else(|errors| {
        console::diagnose(&errors.0);
        Outcome::of(&errors)
    });
    match outcome {
        Outcome::Holds => 0,
        Outcome::Fails => 1,
        Outcome::Bad => 2,
        Outcome::Inconclusive => 3,
    }
}
