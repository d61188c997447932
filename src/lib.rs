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
//!
//! [`Options`] picks the top cell and lets another thread [`Cancel`] the work. A design can also be made into
//! [`Rules`] or a [`Netlist`] and have its [`Forks`] listed, and a [`Program`] can have its assertions proved:
//!
//! ```
//! use std::time::Duration;
//!
//! use qdi::{Code, Design, Options, Program, Verdict};
//!
//! let minute = Duration::from_secs(60);
//! let text = "cell copy<W>(in L: chan<W>; out R: chan<W>) { var x: u<W>  process { *[ L?x; R!x ] } }";
//! let netlist = Design::parse_with("copy.qdi", text, &Options::default().top("copy<2>"))?.map(minute)?;
//! assert_eq!(netlist.check.unwrap().verdict, Verdict::Proved);
//! assert!(netlist.verilog.contains("module"));
//!
//! let error = Design::parse_with("copy.qdi", text, &Options::default().top("cpoy<2>")).unwrap_err();
//! assert_eq!(error.diagnostics()[0].code(), Code::UnknownName);
//!
//! let swap = "var x, y: u8  { x < y } x, y := y, x { y < x }";
//! assert_eq!(Program::new("swap.qdi", swap, &Options::default()).prove(minute)?.verdict, Verdict::Proved);
//! # Ok::<(), qdi::Error>(())
//! ```
//!
//! The default feature `cli` adds the `qdi` program. Turn it off to leave out its dependencies.
#![warn(missing_docs)]
// Without the command line, most commands and formats have no caller.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod api;
#[cfg(feature = "cli")]
mod cli;
mod engines;
mod flow;
mod lang;
mod model;
mod synth;
#[cfg(test)]
mod testing;

pub use api::{
    Branch, Cancel, Design, Diagnostic, Error, Forks, Netlist, Obligation, Options, Program, Proof, Rules,
    Simulation, Stimulus,
};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main;
#[cfg(all(fuzzing, feature = "cli"))]
pub use cli::run_for_fuzzing;
pub use engines::check::{Engine, Report};
pub use model::closing::{Inputs, Setup};
pub use model::semantics::{Finding, Kind, Properties, Status, Verdict};
pub use model::source::Code;
