//! Gate netlists: mapping a circuit to cells, reading the result back, and writing it for other tools.
//!
//! ```text
//! subject ─ cmos ─ mapping ─ gates ─ hierarchy ─ naming ─ verilog, spice, yosys, picture
//!                  library ┘
//! ```

pub mod boundary;
pub mod cell;
pub mod gates;
mod library;
pub mod logic;
pub mod mapping;
mod matching;
pub mod provenance;
pub mod reset;
mod size;
pub mod subject;
#[cfg(test)]
mod tests;
pub mod transistors;

pub use gates::Netlist;
pub use library::Library;
pub use mapping::map;
pub use reset::stand_alone_closed;
pub use size::Size;
pub use subject::Subject;
