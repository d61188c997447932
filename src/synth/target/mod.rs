//! Fitting a design to real hardware: look-up tables, or a foundry's standard cells.
//!
//! One table or one cell is an atomic gate, and whatever is built of several may have hazards. So all rests on one
//! question, which [`chain`] answers for both kinds of [`parts`]: does this gate, with its feedback and its reset,
//! fit one part, or one with only a buffer or a reset behind it?
//!
//! ```text
//! compile ─ templates that fit ─┐
//! other rules ──────────────────┴─ mutex ─ Draft ─ split ─ install ─ Fitted ─ check
//!                                                    └───── counterexample ────┘
//! ```
//!
//! The compiler asks that question as it builds, so its gates fit by construction, at any size. Other gates are
//! [split](split), guided by sample runs. That proves nothing, so the result is checked, and a counterexample joins
//! the samples for another round. A check that runs out of time finds no fault, so the caller checks again.

mod chain;
mod draft;
mod install;
mod mutex;
mod netlist;
mod parts;
mod rounds;
mod split;
mod table;

pub use install::Fitted;
pub use parts::{Family, Part, Target};
pub use rounds::fit;
pub use table::Table;
