//! Verilog: the netlist, and a test bench for it.

mod bench;
mod claims;
mod constraints;
mod parts;
mod structure;
pub(super) mod syntax;

pub use bench::Bench;
pub use constraints::Constraints;
pub use structure::Verilog;
