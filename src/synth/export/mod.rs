//! Writing a netlist for other tools, and drawing it.
//!
//! ```text
//! netlist ─ hierarchy ─ naming ─ verilog, spice, yosys, picture
//! ```

mod hierarchy;
mod json;
mod names;
mod naming;
pub mod picture;
pub mod spice;
pub mod verilog;
pub mod yosys;

pub use hierarchy::Hierarchy;
