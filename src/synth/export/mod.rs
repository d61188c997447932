//! Writing a netlist for other tools, and drawing it.
//!
//! ```text
//! netlist ─ hierarchy ─┬─ name_table ─ verilog, spice, yosys
//!                      └─ picture
//! ```
//!
//! [`hierarchy`] folds the flat netlist back into modules. [`name_table`] gives all that is in them an
//! identifier that the target language accepts. A picture shows the source's names as they are.

mod escape;
mod hierarchy;
mod identifiers;
mod json;
mod name_table;
pub mod picture;
pub mod spice;
pub mod verilog;
pub mod yosys;

pub use hierarchy::Hierarchy;
