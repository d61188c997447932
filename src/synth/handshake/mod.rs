//! Gates from handshakes: signal transition graphs, and handshaking expansions with their environments.
//!
//! ```text
//! .g file ─── stg ──────────────┐
//! process ─── cell, expansion ──┴─ Net ─ engines::petri ─ Specification ───────────────┐
//!   ┌────────────────────────────────────────────────────────┘                         │
//!   └─ mutex ─ implementability, csc ─ variables ─ guards ─ reset ─ rules ─ engines::conformance
//!        └─ choices, sampling                        └─ cover, primes, factor
//! ```
//!
//! [`synthesize`] takes the steps of the lower line, and returns an [`Implementation`]. For that, [`mirror`]
//! or [`player`] makes an environment, [`contract`] and [`party`] say what a check of the whole design must
//! show, and [`notes`] and [`listing`] tell the user what was added.
//!
//! The steps are Martin's ("Compiling communicating processes into delay-insensitive VLSI circuits", 1986):
//! add state variables, then find guards that fire in the right order. They are done on the state graph, as
//! in Cortadella, Kishinevsky, Kondratyev, Lavagno and Yakovlev, "Logic Synthesis for Asynchronous
//! Controllers and Interfaces", 2002, whose words are used here. Nothing in them is trusted:
//! [conformance](crate::engines::conformance) runs the finished rules on the plain semantics against the
//! specification as it was written.

pub mod cell;
mod choices;
mod contract;
pub(super) mod cover;
mod csc;
mod expansion;
pub(super) mod factor;
pub(super) mod guards;
mod implementability;
mod implementation;
mod listing;
mod mirror;
mod mutex;
mod notes;
mod party;
mod player;
mod primes;
pub(super) mod reset;
mod rules;
mod sampling;
pub mod stg;
mod synthesize;
#[cfg(test)]
mod tests;
pub(super) mod variables;

pub use contract::InputOrder;
pub use implementation::Implementation;
pub use synthesize::{Options, synthesize};
