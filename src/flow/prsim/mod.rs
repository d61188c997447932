//! The commands and the Scheme of ACT's prsim, on the engine of [`crate::engines::sim`].
//!
//! A [`Shell`] takes a script line by line. The interpreter in `scheme` evaluates each line, and hands whatever is
//! not Scheme to the table in `commands`. Each command works on the one `Session`, which holds the simulation and
//! all that the script has set up. The session reaches files and the terminal only through [`Outside`].
//!
//! Standard output is what prsim would print, to the letter, as scripts are compared with recorded output.
//! Everything that prsim leaves unsaid goes to standard error.

mod channels;
mod commands;
mod delays;
mod error;
mod event_loop;
mod faults;
mod handshakes;
mod host;
mod outside;
mod printing;
mod scheme;
mod session;
mod timing_forks;
mod value_files;
mod vectors;

pub use commands::{names as command_names, takes_file};
pub use host::{LoadedCircuit, ScriptEnd, ScriptTerminal};
pub use outside::{Outside, StagedFile};

use self::delays::DelaySettings;
use self::error::CommandError;
use self::scheme::{Halt, HaltReason, Interpreter};
use self::session::Session;
use crate::flow::report::Outcome;
use crate::model::circuit::Circuit;

/// By default, a run is taken for an oscillation after this many events without progress, and more for each node.
const IDLE_EVENTS: u64 = 10_000_000;
const IDLE_EVENTS_PER_NODE: u64 = 100;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// As if the script began with `random_seed`.
    pub seed: u32,
    /// How many events a command may run without progress, before the circuit is taken to oscillate. Progress is
    /// a value read from a channel's file that ends, or, for `step` and `advance`, the passing of time.
    pub patience: Option<u64>,
    /// `system` may run programs.
    pub allow_system: bool,
}

/// A simulation that is driven line by line.
pub struct Shell<'a> {
    interpreter: Interpreter<Session<'a>>,
}

impl<'a> Shell<'a> {
    /// The script's lists and procedures may take `memory` bytes.
    pub fn new(circuit: &'a Circuit, outside: &'a mut dyn Outside, options: Options, memory: usize) -> Self {
        let default_idle_events = IDLE_EVENTS + IDLE_EVENTS_PER_NODE * circuit.node_count() as u64;
        let most_idle_events = options.patience.unwrap_or(default_idle_events);
        let settings = DelaySettings { seed: options.seed, ..DelaySettings::default() };
        let session = Session::new(circuit, outside, settings, most_idle_events, options.allow_system);
        Self { interpreter: Interpreter::new(session, memory) }
    }

    /// Runs a line, and returns the exit code if it asks for the end.
    pub fn line(&mut self, line: &str) -> Option<u8> {
        self.interpreter.host.line += 1;
        let result = self.interpreter.line(line);
        let session = &mut self.interpreter.host;
        session.flush();
        match result {
            Ok(()) => None,
            Err(Halt { reason: HaltReason::Exit(code), .. }) => Some(code),
            Err(halt) => {
                report_halt(session, &halt);
                None
            }
        }
    }

    /// Completes the files that are open. Returns how the script came out, and a summary of its faults.
    /// `is_whole` says that nothing from outside has cut the script short.
    pub fn finish(mut self, is_whole: bool) -> (Outcome, Option<String>) {
        let session = &mut self.interpreter.host;
        for closed in [session.close_channels(is_whole), session.end_recording()] {
            if let Err(CommandError::Own(message)) = closed {
                session.fail_command(&message);
            }
        }
        (session.faults.outcome(), session.faults.summary())
    }
}

/// Says why a line has ended early, with a stack trace in prsim's form.
fn report_halt(session: &mut Session, halt: &Halt) {
    match &halt.reason {
        HaltReason::Error(message) => session.fail_command(message),
        // A script whose asserts may not have run must not pass.
        HaltReason::Aborted if halt.skips_lines && session.faults.outcome() == Outcome::Holds => {
            session.fail_command("ERROR: the rest of a sourced file is skipped.");
        }
        HaltReason::Aborted | HaltReason::Interrupted | HaltReason::Exit(_) => {}
    }
    let callers = halt.callers.iter().map(|caller| &**caller).chain(["-top-level-"]);
    let trace: String = callers.map(|caller| format!("\n\tcalled from: {caller}")).collect();
    let place = halt.place.clone().unwrap_or_else(|| format!("line {}", session.line));
    session.print_error(&format!("Execution aborted.\nStack trace:{trace}\n\tat {place}"));
    if halt.reason == HaltReason::Interrupted {
        session.print_error("[Evaluation Interrupted]");
    }
}
