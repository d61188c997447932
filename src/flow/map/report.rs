//! The report of `map`.

use std::fmt::Write;

use serde::Serialize;

use crate::flow::recheck::Delivery;
use crate::flow::report::{Report, Summary};
use crate::model::text;
use crate::synth::netlist::NetlistSize;

/// The report of `map`.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct MapReport {
    /// The instances of cells in the netlist.
    gates: usize,
    transistors: usize,
    #[serde(flatten)]
    size: NetlistSize,
    #[serde(flatten)]
    delivery: Delivery,
    #[serde(skip)]
    name: String,
}

impl MapReport {
    pub(super) fn new(name: &str, size: NetlistSize, delivery: Delivery) -> Self {
        Self { gates: size.gates(), transistors: size.transistors(), size, delivery, name: name.into() }
    }
}

impl Report for MapReport {
    fn summary(&self) -> Summary<'_> {
        self.delivery.summary()
    }

    fn text(&self, color: bool) -> String {
        let mut out = format!("{}: {}\n", self.name, self.size);
        let width = self.size.cells.iter().map(|cell| cell.name.chars().count()).max().unwrap_or(0);
        for cell in &self.size.cells {
            let count = text::grouped(cell.count as u64);
            // `format!` panics on a width beyond 16 bits, which a name can have.
            let padding = " ".repeat(width - cell.name.chars().count());
            let each = match (self.size.family, cell.area) {
                (None, _) => format!("{padding}  {} each", text::count(cell.transistors, "transistor")),
                (_, Some(area)) => format!("{padding}  {area} each"),
                _ => String::new(),
            };
            let generated = if cell.generated { ", generated" } else { "" };
            _ = writeln!(out, "  {count:>7}  {}{each}{generated}", cell.name);
        }
        out + &self.delivery.text(color)
    }
}
