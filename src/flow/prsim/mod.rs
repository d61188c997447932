//! The commands and the Scheme of ACT's prsim, on the engine of [`crate::engines::sim`].
//!
//! Standard output is what prsim would print. All that prsim leaves unsaid goes to standard error.

mod channels;
mod commands;
mod faults;
mod forks;
mod outside;
mod reply;
mod running;
mod scheme;
mod serving;
mod session;
mod showing;
mod tape;
mod timing;
mod vectors;

pub use commands::{names as command_names, takes_file};
pub use outside::{Draft, Outside};

use self::faults::Fault;
use self::reply::Failure;
use self::scheme::{Halt, Interpreter, Reason};
use self::session::Session;
use self::timing::Settings;
use crate::flow::report::Outcome;
use crate::model::circuit::Circuit;

/// A run is taken for an oscillation after this many events, and as many more for each node.
const PATIENCE: u64 = 10_000_000;
const PATIENCE_PER_NODE: u64 = 100;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// As if the script began with `random_seed`.
    pub seed: u32,
    /// How many events a command may run while neither its clock nor a channel's file moves on.
    pub patience: Option<u64>,
    /// The bytes that the script's lists and procedures may take.
    pub memory: usize,
}

/// A simulation that is driven line by line.
pub struct Shell<'a>(Interpreter<Session<'a>>);

impl<'a> Shell<'a> {
    pub fn new(circuit: &'a Circuit, outside: &'a mut dyn Outside, options: Options) -> Self {
        let patience = options.patience.unwrap_or(PATIENCE + PATIENCE_PER_NODE * circuit.node_count() as u64);
        let settings = Settings { seed: options.seed, ..Settings::default() };
        Self(Interpreter::new(Session::new(circuit, outside, settings, patience), options.memory))
    }

    /// Runs a line, and returns the exit code if it asks for the end.
    pub fn line(&mut self, line: &str) -> Option<u8> {
        self.0.host.line += 1;
        let result = self.0.line(line);
        let session = &mut self.0.host;
        session.flush();
        let Halt { reason, callers, place, skips_lines } = result.err()?;
        match &reason {
            Reason::Exit(code) => return Some(*code),
            Reason::Error(message) => {
                session.complain(message);
                session.note_fault(Fault::FailedCommand);
            }
            // A script whose asserts may not have run must not pass.
            Reason::Aborted if skips_lines && session.faults.outcome() == Outcome::Holds => {
                session.complain("ERROR: the rest of a sourced file is skipped.");
                session.note_fault(Fault::FailedCommand);
            }
            Reason::Aborted | Reason::Interrupted => {}
        }
        let callers = callers.iter().map(|caller| &**caller).chain(["-top-level-"]);
        let trace: String = callers.map(|caller| format!("\n\tcalled from: {caller}")).collect();
        let place = place.unwrap_or_else(|| format!("line {}", session.line));
        session.complain(&format!("Execution aborted.\nStack trace:{trace}\n\tat {place}"));
        if reason == Reason::Interrupted {
            session.complain("[Evaluation Interrupted]");
        }
        None
    }

    /// Completes the files that are open. Returns how the script came out, and what it met.
    /// `is_whole` says that nothing from outside has cut it short.
    pub fn finish(mut self, is_whole: bool) -> (Outcome, Option<String>) {
        let session = &mut self.0.host;
        for closed in [session.close_channels(is_whole), session.end_recording()] {
            if let Err(Failure::Refused(message)) = closed {
                session.complain(&message);
                session.note_fault(Fault::FailedCommand);
            }
        }
        (session.faults.outcome(), session.faults.summary())
    }
}
