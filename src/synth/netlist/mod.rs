//! Gate netlists: mapping a circuit to cells, and reading the result back as a circuit to be checked.
//!
//! ```text
//! OpenDesign ─ synth::cmos ─ mapping ─┬─ Netlist ─┬─ synth::export ─ Verilog, SPICE, Yosys JSON, pictures
//!     │                               │           ├─ transistors ─ size
//!   reset           library, matching ┘           └─ read back ─ engines::check
//! ```
//!
//! The step through [CMOS form](super::cmos) is optional. [`cell`] has the types for what a gate does,
//! [`logic`] answers questions about guards, and [`provenance`] keeps the places of rules whose guards are
//! changed.

pub mod boundary;
pub mod cell;
pub mod gates;
mod library;
pub mod logic;
pub mod mapping;
mod matching;
mod open_design;
pub mod provenance;
pub mod reset;
mod size;
#[cfg(test)]
mod tests;
pub mod transistors;

pub use gates::Netlist;
pub use library::CellLibrary;
pub use mapping::map;
pub use open_design::OpenDesign;
pub use reset::start_environment_from_reset;
pub use size::NetlistSize;
