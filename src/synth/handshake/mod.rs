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

pub mod cell;
mod cover;
mod expansion;
mod explain;
mod factor;
mod listing;
mod logic;
mod mirror;
mod mutex;
mod reset;
mod rules;
mod soundness;
pub mod stg;
mod synthesis;
mod synthesize;
#[cfg(test)]
mod tests;
mod variables;

pub use synthesis::Synthesis;
pub use synthesize::{Options, synthesize};
