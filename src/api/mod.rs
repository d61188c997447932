//! The public interface: a thin layer over [`crate::flow`], which is free to change beneath it.

mod design;
mod error;
mod options;
mod proof;
mod results;
mod simulation;

pub use design::Design;
pub use error::{Diagnostic, Error};
pub use options::{Cancel, Options};
pub use proof::{Obligation, Program, Proof};
pub use results::{Branch, Forks, Netlist, Rules};
pub use simulation::{Simulation, Stimulus};
