//! Making gates: from programs and handshakes to rules, from rules to cells, and from cells to other tools' files.

pub mod cmos;
pub mod compile;
pub mod design;
pub mod export;
pub mod handshake;
pub mod import;
pub mod netlist;
pub mod target;
pub mod values;
