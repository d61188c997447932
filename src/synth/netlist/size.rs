//! Counting a netlist's cells and transistors.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use super::cell::CellType;
use super::gates::Netlist;
use super::transistors;
use crate::model::text;

/// How often one cell is used.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct CellCount {
    pub name: String,
    pub count: usize,
    /// In one of them, with its keeper and any inverters that it needs inside.
    pub transistors: usize,
    /// It is not from the library.
    pub generated: bool,
}

/// The cells of a netlist, library cells first and the commonest first. It displays as one line.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct NetlistSize {
    /// Each kind of cell that is used.
    pub cells: Vec<CellCount>,
}

impl Netlist {
    pub fn size(&self) -> NetlistSize {
        let mut counts = vec![0; self.cells.len()];
        for gate in &self.gates {
            counts[gate.cell] += 1;
        }
        let row = |(cell, count): (&CellType, usize)| CellCount {
            name: cell.name.clone(),
            count,
            transistors: transistors::network(&cell.logic).len(),
            generated: cell.generated,
        };
        let mut cells: Vec<_> = self.cells.iter().zip(counts).map(row).collect();
        cells.sort_by_key(|cell| (cell.generated, std::cmp::Reverse(cell.count)));
        NetlistSize { cells }
    }
}

impl NetlistSize {
    pub fn gates(&self) -> usize {
        self.cells.iter().map(|cell| cell.count).sum()
    }

    pub fn transistors(&self) -> usize {
        self.cells.iter().map(|cell| cell.count * cell.transistors).sum()
    }
}

impl Display for NetlistSize {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let gates = text::count(self.gates(), "gate");
        let kinds = text::count(self.cells.len(), "kind");
        write!(out, "{gates} of {kinds}, {}", text::count(self.transistors(), "transistor"))
    }
}
