//! The commands and the Scheme of ACT's prsim, on the engine of [`crate::sim`].
//!
//! Standard output is what prsim would print. All that prsim leaves unsaid goes to standard error.

mod channels;
mod checkpoint;
mod commands;
mod explain;
mod forks;
mod nodes;
mod running;
mod scheme;
mod session;
mod settings;
mod timing;
mod vectors;

pub use session::{Draft, Outside};

use self::scheme::{Halt, Interpreter, Reason};
use self::session::{Failure, Fault, Session};
use self::timing::Settings;
use crate::circuit::Circuit;
use crate::report::Outcome;
use crate::text;

/// A run is taken for an oscillation after this many events, and as many more for each node.
const PATIENCE: u64 = 10_000_000;
const PATIENCE_PER_NODE: u64 = 100;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// As if the script began with `random_seed`.
    pub seed: u32,
    /// How many events a command may run while neither its clock nor a channel's file moves on.
    pub patience: Option<u64>,
}

pub fn command_names() -> impl Iterator<Item = &'static str> {
    commands::all().map(commands::Command::name)
}

/// A simulation that is driven line by line.
pub struct Shell<'a>(Interpreter<Session<'a>>);

impl<'a> Shell<'a> {
    pub fn new(circuit: &'a Circuit, outside: &'a mut dyn Outside, options: Options) -> Self {
        let patience = options.patience.unwrap_or(PATIENCE + PATIENCE_PER_NODE * circuit.node_count() as u64);
        let settings = Settings { seed: options.seed, ..Settings::default() };
        Self(Interpreter::new(Session::new(circuit, outside, settings, patience)))
    }

    /// Runs a line, and returns the exit code if it asks for the end.
    pub fn line(&mut self, line: &str) -> Option<u8> {
        self.0.host.line += 1;
        let result = self.0.line(line);
        let session = &mut self.0.host;
        session.flush();
        let Halt { reason, callers } = result.err()?;
        match &reason {
            Reason::Exit(code) => return Some(*code),
            Reason::Error(message) => {
                session.complain(message);
                session.note_fault(Fault::FailedCommand);
            }
            Reason::Aborted | Reason::Interrupted => {}
        }
        let callers = callers.iter().map(|caller| &**caller).chain(["-top-level-"]);
        let trace: String = callers.map(|caller| format!("\n\tcalled from: {caller}")).collect();
        session.complain(&format!("Execution aborted.\nStack trace:{trace}"));
        if reason == Reason::Interrupted {
            session.complain("[Evaluation Interrupted]");
        }
        None
    }

    /// Completes the files that are open. Returns how the script came out, and what it met.
    pub fn finish(mut self) -> (Outcome, Option<String>) {
        let session = &mut self.0.host;
        for closed in [session.close_channels(), session.end_recording()] {
            if let Err(Failure::Refused(message)) = closed {
                session.complain(&message);
                session.note_fault(Fault::FailedCommand);
            }
        }
        let told = |(fault, &(count, line)): (&Fault, &(u64, u64))| {
            let noun = match fault {
                Fault::Violation => "violation",
                Fault::WrongAssert => "wrong assert",
                Fault::Mismatch => "channel error",
                Fault::FailedCommand => "failed command",
                Fault::OpenProof => "inconclusive check",
            };
            format!("{} ({} line {line})", text::count(count, noun), if count == 1 { "on" } else { "from" })
        };
        let outcome =
            |fault: &Fault| if *fault == Fault::OpenProof { Outcome::Inconclusive } else { Outcome::Fails };
        let worst = session.faults.keys().map(outcome).max();
        (worst.unwrap_or(Outcome::Holds), worst.map(|_| text::list(session.faults.iter().map(told))))
    }
}
