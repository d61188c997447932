//! A synthesizer, checker and simulator for quasi-delay-insensitive asynchronous circuits.
//!
//! A [`Design`] is read from production rules, cells, guarded commands or a signal transition
//! graph. It can be proved for all delays, and simulated with random ones:
//!
//! ```
//! use std::time::Duration;
//!
//! use qdi::{Design, Setup, Stimulus, Verdict};
//!
//! let rules = "
//!     ~Reset & L.t & R.e -> R.t+    Reset | ~L.t & ~R.e -> R.t-
//!     ~Reset & L.f & R.e -> R.f+    Reset | ~L.f & ~R.e -> R.f-
//!     R.t | R.f => L.e-";
//! let mut setup = Setup::default();
//! setup.sources.push("L".into());
//! setup.sinks.push("R".into());
//! let buffer = Design::parse("buffer.prs", rules, &setup)?;
//!
//! assert_eq!(buffer.check(Duration::from_secs(60)).verdict, Verdict::Proved);
//!
//! let run = buffer.simulate(&Stimulus::default().seed(7).send("L", [1, 0, 1]))?;
//! assert!(run.findings().is_empty());
//! assert_eq!(run.received("R"), [1, 0, 1]);
//! # Ok::<(), qdi::Error>(())
//! ```
#![warn(missing_docs)]

mod api;
mod cli;
mod engines;
mod flow;
mod lang;
mod model;
mod synth;
#[cfg(test)]
mod testing;

pub use api::{Design, Error, Simulation, Stimulus};
#[doc(hidden)]
pub use cli::main;
#[cfg(fuzzing)]
pub use cli::run_for_fuzzing;
pub use engines::check::{Engine, Report, Verdict};
pub use model::closing::{Inputs, Setup};
pub use model::semantics::{Finding, Kind};
