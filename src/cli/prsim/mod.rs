//! `qdi prsim`.

mod prompt;

use std::io::{BufRead, IsTerminal, Read, Write, stdin, stdout};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::arguments::DesignArgs;
use super::output::{self, Output};
use super::sim::waveform;
use super::{Ending, console, progress, proof};
use crate::budget::Budget;
use crate::check::{self, Verdict};
use crate::circuit::Circuit;
use crate::limits;
use crate::prsim::{self, Draft, Outside, Shell};
use crate::report::{self, Outcome};
use crate::source::{Diagnostic, STANDARD_INPUT, Source, Sources};
use crate::wave::Finished;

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
    #[command(flatten)]
    design: DesignArgs,
}

struct Console<'a> {
    sources: &'a Sources,
    budget: Budget,
}

impl Outside for Console<'_> {
    fn print(&mut self, text: &str) {
        if stdout().write_all(text.as_bytes()).and_then(|()| stdout().flush()).is_err() {
            self.budget.interrupt.store(true, Relaxed);
        }
    }

    fn complain(&mut self, line: &str) {
        console::note(line);
    }

    fn interrupted(&self) -> bool {
        self.budget.interrupted()
    }

    fn create(&mut self, path: &Path) -> Result<Draft, Diagnostic> {
        let mut output = Output::create(path)?;
        let file = output.file().try_clone().map_err(|cause| output::unwritable(path, &cause))?;
        Ok(Draft { file, commit: Box::new(|| output.commit()) })
    }

    fn lay_out(&mut self, waveform: &Finished, path: &Path) -> Result<(), Diagnostic> {
        waveform::save_file(waveform, path)?.map_or(Ok(()), Output::commit)
    }

    fn check(&mut self, circuit: &Circuit, state: &[bool], seconds: u32) -> (Outcome, String) {
        let (options, budget) =
            (check::Options::default(), self.budget.within(Duration::from_secs(seconds.into())));
        let search = || check::check_from(circuit, state, &options, &budget);
        let report = progress::showing(|| progress::of_check(&options.progress), search);
        let outcome = match report.verdict {
            Verdict::Proved => Outcome::Holds,
            Verdict::Violated => Outcome::Fails,
            Verdict::Inconclusive => Outcome::Inconclusive,
        };
        let findings = report::text::findings(&report.findings, self.sources, console::color());
        (outcome, format!("{findings}check: {}\n{}", proof::headline(&report), proof::grounds(&report)))
    }
}

/// The next piece of standard input: a line, so that a program at the other end of a pipe gets its
/// answers, or all of it if it is in UTF-16.
fn next_piece() -> Result<Option<String>, Diagnostic> {
    let unreadable =
        |cause| Diagnostic::error("unreadable", format!("cannot read {STANDARD_INPUT}: {cause}"));
    let (mut input, mut bytes) = (stdin().lock().take(limits::input() as u64), Vec::new());
    let is_wide = input.fill_buf().map_err(unreadable)?.contains(&0);
    match if is_wide { input.read_to_end(&mut bytes) } else { input.read_until(b'\n', &mut bytes) } {
        Ok(0) => Ok(None),
        Ok(_) => Ok(Some(Source::from_bytes(STANDARD_INPUT.into(), bytes)?.text.clone())),
        Err(cause) => Err(unreadable(cause)),
    }
}

/// The script in pieces of whole lines: typed with editing, typed without, or read.
fn script(
    circuit: &Circuit,
    typed: bool,
    edited: bool,
) -> Result<Box<dyn Iterator<Item = Result<String, Diagnostic>> + '_>, Diagnostic> {
    if edited {
        return Ok(Box::new(prompt::entries(circuit)?.map(Ok)));
    }
    Ok(Box::new(std::iter::from_fn(move || {
        if typed {
            _ = console::print(prompt::PROMPT);
        }
        next_piece().transpose()
    })))
}

pub fn run(args: Args) -> Ending {
    if args.names.is_some() {
        let error =
            Diagnostic::error("unsupported", "`-n` and the binary rules of prspack are not supported");
        return Err(error.hint("give the rules as text, as aflat writes them").into());
    }
    let path = args.file.as_deref().unwrap_or(Path::new("-"));
    let design = args.design.load(path)?;
    let typed = stdin().is_terminal() || path == Path::new("-");
    let script = script(&design.circuit, typed, typed && (!args.raw || path == Path::new("-")))?;
    let budget = console::budget(None);
    let mut outside = Console { sources: &design.sources, budget: budget.clone() };
    let mut shell = Shell::new(
        &design.circuit,
        &mut outside,
        prsim::Options { seed: args.seed, patience: args.patience },
    );
    let mut code = None;
    'script: for piece in script {
        for line in piece?.lines() {
            code = shell.line(line);
            // Ctrl-C takes a user back to the prompt, and ends a script.
            budget.interrupt.fetch_and(!typed, Relaxed);
            if code.is_some() || budget.interrupted() {
                break 'script;
            }
        }
    }
    let (outcome, met) = shell.finish();
    match (code, met) {
        (Some(code @ 1..), _) => std::process::exit(code.into()),
        _ if args.exit_zero || typed => return Ok(Outcome::Holds),
        (_, Some(met)) => console::note(&format!("qdi prsim: the script met {met}")),
        _ => {}
    }
    Ok(if budget.interrupted() { outcome.max(Outcome::Inconclusive) } else { outcome })
}
