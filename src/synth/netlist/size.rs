//! Counting a netlist's cells and transistors.

use std::fmt::{self, Display, Formatter};

use indexmap::IndexMap;
use serde::Serialize;

use super::cell::CellType;
use super::gates::Netlist;
use super::transistors;
use crate::model::text;
use crate::synth::target::Family;

/// How often one cell is used.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct CellCount {
    pub name: String,
    pub count: usize,
    /// In one of them, with its keeper and any inverters that it needs inside. Those of a table or of
    /// a standard cell are not known, and count as 0.
    pub transistors: usize,
    /// It is not from the library.
    pub generated: bool,
    /// Of one of them, in the unit of the library of standard cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<f64>,
}

/// The cells of a netlist, library cells first and the commonest first. It displays as one line.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct NetlistSize {
    /// Each kind of cell that is used.
    pub cells: Vec<CellCount>,
    /// Of all standard cells together.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<f64>,
    #[serde(skip)]
    pub family: Option<Family>,
}

impl Netlist {
    pub fn size(&self) -> NetlistSize {
        let mut counts = vec![0; self.cells.len()];
        for gate in &self.gates {
            counts[gate.cell] += 1;
        }
        let row = |(cell, count): (&CellType, usize)| CellCount {
            name: cell.part.as_ref().map_or(&cell.name, |part| &part.name).clone(),
            count,
            transistors: if cell.part.is_some() { 0 } else { transistors::network(&cell.logic).len() },
            generated: cell.generated,
            area: cell.part.as_ref().and_then(|part| part.area),
        };
        let mut cells: Vec<_> = self.cells.iter().zip(counts).map(row).collect();
        if self.family.is_some() {
            cells = by_name(cells);
        }
        cells.sort_by_key(|cell| (cell.generated, std::cmp::Reverse(cell.count)));
        let area: f64 = cells.iter().filter_map(|cell| Some(cell.area? * cell.count as f64)).sum();
        let area = (self.family == Some(Family::Cells)).then(|| (area * 1e4).round().abs() / 1e4);
        NetlistSize { cells, area, family: self.family }
    }
}

/// One row for all tables of one size, whatever they hold, and for all outputs of one cell.
fn by_name(cells: Vec<CellCount>) -> Vec<CellCount> {
    let mut rows: IndexMap<String, CellCount> = IndexMap::new();
    for cell in cells {
        rows.entry(cell.name.clone()).and_modify(|row| row.count += cell.count).or_insert(cell);
    }
    rows.into_values().collect()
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
        match (self.family.and_then(Family::table_inputs), self.area) {
            (Some(inputs), _) => write!(out, "{gates}, each a table of at most {inputs} inputs"),
            (_, Some(area)) => write!(out, "{gates} of {kinds}, with an area of {area}"),
            _ => write!(out, "{gates} of {kinds}, {}", text::count(self.transistors(), "transistor")),
        }
    }
}
