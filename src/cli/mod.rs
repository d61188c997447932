//! The command line. It parses arguments, calls a command of [`crate::flow`], prints the report and picks the
//! exit code. No other folder does any of these.

mod arguments;
mod cells;
mod check;
mod console;
mod eval;
mod forks;
mod format;
mod map;
mod progress;
mod prove;
mod prsim;
mod report;
mod run;
mod sim;
mod spice;
mod starting;
mod synth;
mod timing;
mod values;
mod verbose;
mod wp;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use self::console::Console;
use self::format::{Format, FormatArgs, RadixArg};
use crate::flow::check::FileReport;
use crate::flow::report::Outcome;
use crate::flow::{self, Context, Diagnostics, Limits, Radix};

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
    #[arg(long, global = true, help_heading = "Limits", value_name = "BYTES", default_value = "1G", value_parser = values::bytes)]
    max_input: usize,
    /// The base in which text shows values
    #[arg(long, global = true, value_enum, value_name = "BASE", default_value = "dec", display_order = 899)]
    radix: RadixArg,
    /// Log each phase with its time and size; twice, also the forms that it makes
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 900)]
    verbose: u8,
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
    Timing(Box<timing::Args>),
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

fn dispatch(command: Command, limits: Limits) -> Ending {
    let context = Context::new(limits, &Console);
    match command {
        Command::Run(args) => run::run(*args, context),
        Command::Check(args) => check::run(*args, context),
        Command::Sim(args) => sim::run(*args, context),
        Command::Synth(args) => synth::run(*args, context),
        Command::Map(args) => map::run(*args, context),
        Command::Forks(args) => forks::run(*args, context),
        Command::Timing(args) => timing::run(*args, context),
        Command::Eval(args) => eval::run(*args, context),
        Command::Wp(args) => wp::run(*args, context),
        Command::Prove(args) => prove::run(*args, context),
        Command::Prsim(args) => prsim::run(*args, context),
        Command::Report(args) => report::run(*args, context),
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
    let matches =
        Cli::command().try_get_matches_from(arguments()).unwrap_or_else(|error| console::exit_with(&error));
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| console::exit_with(&error));
    verbose::enable(cli.verbose);
    Radix::from(cli.radix).choose();
    let limits = Limits { depth: cli.max_depth as usize, input: cli.max_input, ..Limits::DEFAULT };
    let ending = match flow::thread_pool(limits, None) {
        Ok(pool) => {
            pool.install(|| dispatch(cli.command, limits).or_else(|errors| report_errors(errors, &matches)))
        }
        Err(error) => Err(error.into()),
    };

    ExitCode::from(exit_code(ending))
}

/// Runs one command line, in a process that goes on to run others. Returns whether the line was valid.
#[cfg(fuzzing)]
pub fn run_for_fuzzing<'a>(arguments: impl Iterator<Item = &'a str>) -> bool {
    // New threads for each input would take most of the fuzzer's time.
    static POOL: std::sync::LazyLock<rayon::ThreadPool> =
        std::sync::LazyLock::new(|| flow::thread_pool(Limits::DEFAULT, Some(1)).expect("a thread"));
    let Ok(cli) = Cli::try_parse_from(arguments) else { return false };
    POOL.install(|| exit_code(dispatch(cli.command, Limits::DEFAULT)));
    true
}

/// A program that asked for a report gets one for a refusal too, whichever command met it. A CI system also gets
/// one for bad input, as it cannot read an empty file.
fn report_errors(errors: Diagnostics, matches: &ArgMatches) -> Ending {
    let Some((format, file)) = format_and_file(matches) else { return Err(errors) };
    let file = file.display().to_string();
    let report = match (format, FileReport::unbuilt(&file, errors.clone())) {
        (Format::Text, _) | (Format::Json, Err(_)) => return Err(errors),
        (_, Ok(report)) => report,
        (_, Err(_)) => FileReport::bad_input(&file, &errors),
    };
    console::diagnose(&errors.0);
    FormatArgs { format }.print(&report)
}

/// The `--format` of a command that has one, and its first file.
fn format_and_file(matches: &ArgMatches) -> Option<(Format, &PathBuf)> {
    let (_, flags) = matches.subcommand()?;
    let format = flags.try_get_one("format").ok()??;
    let file = ["file", "files", "reports"].into_iter().find_map(|name| flags.try_get_one(name).ok()?)?;
    Some((*format, file))
}

fn exit_code(ending: Ending) -> u8 {
    let outcome = ending.unwrap_or_else(|errors| {
        console::diagnose(&errors.0);
        Outcome::of_errors(&errors)
    });
    match outcome {
        Outcome::Holds => 0,
        Outcome::Fails => 1,
        Outcome::Bad => 2,
        Outcome::Inconclusive => 3,
    }
}
