//! The reference meaning of guarded commands, as steps from state to state.
//!
//! An [`EvalState`] holds the values of all variables and where each thread stands. An *actor* is whatever can
//! take a step: a thread, or the surroundings at one channel. The [`Evaluator`] says which [`Move`]s each actor
//! has in a state, and what they do. A run is any interleaving of moves:
//!
//! - [`Evaluator::run`] makes one run, with random choices;
//! - [`Evaluator::follow`] makes the run that the prover describes;
//! - an [`Explorer`] searches all runs.
//!
//! Channels hold nothing, as in Hoare's "Communicating sequential processes" (1978): a send offers its value,
//! and does not finish until a receive has taken it. The compiler and the prover are both tested against this
//! module, so it is kept plain.

mod control;
mod deadlock;
mod endless;
mod evaluator;
mod explore;
mod findings;
mod follow;
mod log;
mod lone;
mod machine;
mod observed;
mod run;
mod scheduler;
mod starts;
mod state;
mod supply;
#[cfg(test)]
mod tests;
mod value;
mod wait_graph;
mod witness;

pub use deadlock::{Standstill, Waiter};
pub use evaluator::{Evaluator, NamedVariable};
pub use explore::{Exploration, Explorer};
pub use findings::TraceEvent;
pub use follow::{ChoiceScript, Parity, RecurrentSet};
pub use log::LogLine;
pub use lone::LoneProcess;
pub use machine::{Bits, Machine, MachineState, Preference, Trail};
pub use observed::{Judgement, Observed};
pub use run::{EvalRun, RunEnd, RunLimits};
pub use starts::{GivenValues, StartStates};
pub use state::{EvalState, Move};
pub use supply::Supply;
pub use witness::{EvalFailure, FailureKind, Flaw, Hang, Witness};
