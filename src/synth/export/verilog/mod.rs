//! Verilog: the netlist, and a test bench for it.

mod bench;
mod claims;
mod structure;
pub(super) mod syntax;

pub use bench::Bench;
pub use structure::Verilog;
