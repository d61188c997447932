//! Gate netlists: mapping a circuit to cells, reading the result back, and writing it for other tools.
//!
//! ```text
//! subject ─ cmos ─ mapping ─ gates ─ hierarchy ─ naming ─ verilog, spice, yosys, picture
//!                  library ┘
//! ```

mod boundary;
mod cell;
pub mod cmos;
mod gates;
mod hierarchy;
mod json;
mod library;
mod logic;
mod mapping;
mod matching;
mod names;
mod naming;
pub mod picture;
mod provenance;
mod reset;
mod size;
pub mod spice;
mod subject;
#[cfg(test)]
mod tests;
mod transistors;
pub mod verilog;
pub mod yosys;

pub use gates::Netlist;
pub use hierarchy::Hierarchy;
pub use library::Library;
pub use mapping::map;
pub use reset::stand_alone_closed;
pub use size::Size;
pub use subject::Subject;
