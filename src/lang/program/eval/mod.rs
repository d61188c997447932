//! The reference meaning of guarded commands, as steps from state to state.
//!
//! Channels hold nothing: a send and its receive are one step. Synthesis and the prover are both tested
//! against this module, so it is kept plain.

mod agenda;
mod deadlock;
mod explore;
mod failure;
mod flow;
mod machine;
mod narrate;
mod run;
mod starts;
mod state;
mod supply;
#[cfg(test)]
mod tests;
mod value;
mod witness;

pub use deadlock::{Standstill, Waiter};
pub use explore::{Exploration, Explorer};
pub use failure::{Failure, Fault};
pub use machine::{Machine, Named};
pub use narrate::Event;
pub use run::{End, Limits, Run, Script, Trap};
pub use starts::{Given, Starts};
pub use state::{Move, State};
pub use supply::Supply;
pub use witness::{Flaw, Witness};
