//! `prsim` as a command: a session on a file, with the real files and the real checker around it.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::{Options, Outside, Shell, StagedFile};
use crate::engines::check;
use crate::engines::wave::FinishedWaveform;
use crate::flow::output::{self, Output, waveform};
use crate::flow::report::Outcome;
use crate::flow::{Context, DesignFile, search};
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::closing::lower_instants;
use crate::model::source::{Code, Diagnostic, Diagnostics, STANDARD_INPUT, Source, inputs};
use crate::synth::design::Design;

/// Where a script comes from, and where its answers go.
pub trait ScriptTerminal {
    /// The next whole lines of the script, undecoded; nothing at its end. More than `most` bytes are refused.
    fn read(&self, most: usize) -> io::Result<Option<Vec<u8>>>;
    fn print(&self, text: &str) -> io::Result<()>;
    /// Whether findings may be coloured.
    fn color(&self) -> bool;
    /// Whether a person is typing. Ctrl-C then ends one command, and otherwise the script.
    fn is_interactive(&self) -> bool;
}

/// A circuit that is ready for a script.
pub struct LoadedCircuit(Design);

/// How a script went.
pub struct ScriptReport {
    pub end: ScriptEnd,
    pub outcome: Outcome,
    /// The faults that it met, in words.
    pub faults: Option<String>,
}

pub enum ScriptEnd {
    /// It ran out, or asked to end with this exit code.
    Whole(u8),
    Interrupted,
    /// Its answers could not be written.
    OutputLost(io::Error),
}

impl LoadedCircuit {
    pub fn load(file: &DesignFile, context: Context) -> Result<Self, Diagnostics> {
        let mut design = context.load_file(file)?;
        if let Cow::Owned(lowered) = lower_instants(&design.circuit) {
            design.circuit = lowered;
        }
        Ok(Self(design))
    }

    /// All the names of all the nodes.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.circuit.names().map(|(name, _)| name)
    }

    /// Runs a script.
    pub fn run(
        &self,
        options: Options,
        terminal: &dyn ScriptTerminal,
        context: Context,
    ) -> Result<ScriptReport, Diagnostic> {
        // The script may be redirected from a file, which no output may replace.
        inputs::add(Path::new("-"));
        let budget = context.endless_budget();
        let lost = OnceCell::new();
        let mut host = RealOutside {
            design: &self.0,
            terminal,
            context,
            budget: &budget,
            lost: &lost,
            created: Rc::default(),
        };
        let mut shell = Shell::new(&self.0.circuit, &mut host, options, budget.memory);
        let must_end = || {
            if terminal.is_interactive() {
                budget.interrupt.store(false, Relaxed);
            }
            budget.interrupted() || lost.get().is_some()
        };
        let exit_code = follow(&mut shell, terminal, context, must_end);
        let (outcome, faults) = shell.finish(matches!(exit_code, Ok(Some(_))));
        let end = match (exit_code?, lost.into_inner()) {
            // A reader that has gone does no harm once the script is through.
            (Some(code), Some(cause)) if cause.kind() == ErrorKind::BrokenPipe => ScriptEnd::Whole(code),
            (_, Some(cause)) => ScriptEnd::OutputLost(cause),
            (Some(code), None) => ScriptEnd::Whole(code),
            (None, None) => ScriptEnd::Interrupted,
        };
        let least = if matches!(end, ScriptEnd::Whole(_)) { Outcome::Holds } else { Outcome::Inconclusive };
        Ok(ScriptReport { end, outcome: outcome.max(least), faults })
    }
}

/// Runs the lines, and returns the script's exit code; nothing if `must_end` cut it short.
fn follow(
    shell: &mut Shell,
    terminal: &dyn ScriptTerminal,
    context: Context,
    must_end: impl Fn() -> bool,
) -> Result<Option<u8>, Diagnostic> {
    while let Some(piece) = next_piece(terminal, context.limits.file_bytes())? {
        for line in piece.text.lines() {
            if let Some(code) = shell.line(line) {
                return Ok(Some(code));
            }
            if must_end() {
                return Ok(None);
            }
        }
    }
    // Ctrl-C may have ended the program that was writing the script.
    Ok(if must_end() { None } else { Some(0) })
}

fn next_piece(terminal: &dyn ScriptTerminal, most: usize) -> Result<Option<Arc<Source>>, Diagnostic> {
    match terminal.read(most) {
        Ok(None) => Ok(None),
        Ok(Some(bytes)) if bytes.len() <= most => Source::from_bytes(STANDARD_INPUT.into(), bytes).map(Some),
        Ok(Some(_)) => {
            let message = format!("{STANDARD_INPUT} holds more than {most} bytes in one piece");
            Err(Diagnostic::error(Code::Limit, message).hint("raise the limit with `--max-input`"))
        }
        Err(cause) => {
            Err(Diagnostic::error(Code::Unreadable, format!("cannot read {STANDARD_INPUT}: {cause}")))
        }
    }
}

/// The terminal, the files and the checker, as a script sees them.
struct RealOutside<'a> {
    design: &'a Design,
    terminal: &'a dyn ScriptTerminal,
    context: Context<'a>,
    budget: &'a Budget,
    /// Why the terminal takes no more.
    lost: &'a OnceCell<io::Error>,
    /// The files that the script has written.
    created: Rc<RefCell<FxHashSet<PathBuf>>>,
}

impl Outside for RealOutside<'_> {
    fn print(&mut self, text: &str) {
        if let Err(cause) = self.terminal.print(text) {
            _ = self.lost.set(cause);
        }
    }

    fn print_error(&mut self, line: &str) {
        self.context.frontend.note(line);
    }

    fn interrupted(&self) -> bool {
        self.budget.interrupted() || self.lost.get().is_some()
    }

    fn read(&self, path: &Path) -> Result<Arc<Source>, Diagnostic> {
        self.context.read(path)
    }

    fn create(&mut self, path: &Path) -> Result<StagedFile, Diagnostic> {
        // The script may write a file of its own again, though it has read it since.
        if self.created.borrow().contains(path) {
            inputs::remove(path);
        }
        let mut output = Output::create(path)?;
        let file = output.file().try_clone().map_err(|cause| output::unwritable(path, &cause))?;
        let created = self.created.clone();
        let path = path.to_owned();
        let commit = move || output.commit().map(|()| _ = created.borrow_mut().insert(path));
        Ok(StagedFile { file, commit: Box::new(commit) })
    }

    fn run_in_shell(&mut self, line: &str) -> io::Result<process::Output> {
        process::Command::new("sh").args(["-c", line]).output()
    }

    fn write_save_file(&mut self, waveform: &FinishedWaveform, path: &Path) -> Result<(), Diagnostic> {
        waveform::save_file(waveform, path)?.map_or(Ok(()), Output::commit)
    }

    fn check(&mut self, circuit: &Circuit, state: &[bool], seconds: u32) -> (Outcome, String) {
        let options = check::Options::default();
        let budget = self.budget.within(Duration::from_secs(seconds.into()));
        let prove = || check::check_from(circuit, state, &options, &budget);
        let report = self.context.watch(|| search::status(&options.progress), prove);
        (report.verdict.into(), search::text("check", &report, &self.design.sources, self.terminal.color()))
    }
}
