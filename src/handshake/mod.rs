//! Gates from handshakes: signal transition graphs, and handshaking expansions with their environments.
//!
//! ```text
//! .g file ───┐                                  ┌─ variables ─ logic ─ reset ─ rules ─┐
//!            ├─ net ─ game ── behaviour ─ soundness                                   ├─ conformance
//! expansion ─┘                    └───────────────────────────────────────────────────┘
//! ```
//!
//! The method is Martin's, done on the state graph. Nothing in it is trusted: [`conformance`] runs
//! the finished rules on the plain semantics against the specification as it was written.

mod behaviour;
pub mod cell;
mod code;
mod conformance;
mod cover;
mod expansion;
mod explain;
mod factor;
mod game;
mod graph;
mod limits;
mod listing;
mod logic;
mod mirror;
mod mutex;
mod net;
mod reach;
mod reset;
mod rules;
mod soundness;
mod specification;
mod synthesis;
mod synthesize;
#[cfg(test)]
mod tests;
mod variables;

pub use conformance::conform;
pub use limits::Limits;
pub use net::{Net, Signal, SignalKind};
pub use specification::Specification;
pub use synthesis::Synthesis;
pub use synthesize::{Options, synthesize};
