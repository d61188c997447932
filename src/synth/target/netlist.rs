//! A fitted design as a netlist.

use std::sync::Arc;

use indexmap::IndexMap;

use super::install::Fitted;
use super::parts::{Family, Part};
use crate::model::circuit::NodeId;
use crate::synth::netlist::cell::{CellLogic, CellType, Pulls};
use crate::synth::netlist::gates::MappedGate;
use crate::synth::netlist::{Netlist, logic};

impl Fitted {
    /// The netlist is flat, as the tools for placing and timing want it.
    pub fn netlist(self, family: Family) -> Netlist {
        let mut cells = IndexMap::new();
        let mut gates = Vec::new();
        for placed in self.parts {
            let part = &placed.part;
            let entry = cells.entry((part.name.clone(), part.output.clone(), part.table));
            let cell = entry.index();
            entry.or_insert_with(|| cell_type(part));
            gates.push(MappedGate { cell, pins: [vec![placed.output], placed.inputs].concat(), instance: 0 });
        }
        Netlist { source: self.circuit, cells: cells.into_values().collect(), gates, family: Some(family) }
    }
}

fn cell_type(part: &Arc<Part>) -> CellType {
    let inputs = part.inputs.len();
    // The output comes after the inputs in a part's table, and before them in a cell.
    let mut pin = |input: NodeId| NodeId(((input.index() + 1) % (inputs + 1)) as u32);
    let [down, up] = [false, true].map(|level| logic::rename(&part.table.guard(level), &mut pin));
    let name = match part.area {
        Some(_) => part.name.clone(),
        None => format!("{}_{:X}", part.name, part.table.rows),
    };
    CellType {
        name,
        pins: std::iter::once(&part.output).chain(&part.inputs).cloned().collect(),
        logic: CellLogic {
            outputs: 1,
            inputs,
            pulls: vec![Pulls::new(true, up, down)],
            arbiters: Vec::new(),
        },
        cores: vec![None],
        generated: false,
        part: Some(part.clone()),
    }
}
