//! The instances of a target's tables or standard cells, and their models.
//!
//! Each gate is an instance of the vendor's own primitive or cell, marked `keep`, so synthesis has nothing to do.
//! Attributes tell [our reader](crate::synth::import::attributes) what the wiring does not. A netlist of tables
//! carries their model. One of cells must hold nothing but instances, as timing and layout tools read no more, so
//! the models of cells go with the bench.

use std::fmt::{self, Formatter};

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::structure::{KEEP_MODULE, Verilog};
use super::syntax::{DIALECT, expression};
use crate::model::circuit::NodeId;
use crate::synth::export::hierarchy::{Definition, ModulePart};
use crate::synth::import::attributes::encoded;
use crate::synth::target::{Family, Part, Table};

/// The module of a table, and its parameter.
fn table_module(family: Family) -> (&'static str, &'static str) {
    match family {
        Family::Ice40 => ("SB_LUT4", "LUT_INIT"),
        Family::Lut6 => ("qdi_lut6", "INIT"),
        _ => ("qdi_lut4", "INIT"),
    }
}

/// A library's name for a cell or a pin, escaped unless it is a plain identifier.
fn verbatim(name: &str) -> String {
    let is_plain = name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|character| character.is_ascii_alphanumeric() || character == '_')
        && !DIALECT.reserved.split_whitespace().any(|word| word == name);
    if is_plain { name.into() } else { format!("\\{} ", name.replace(char::is_whitespace, "_")) }
}

/// The model of the family's table, if it has one. It selects by one input after another, so that unknown inputs
/// matter only if the value depends on them.
pub(super) fn write_table_model(out: &mut Formatter, family: Family) -> fmt::Result {
    let Some(inputs) = family.table_inputs() else { return Ok(()) };
    let (module, parameter) = table_module(family);
    let pins: Vec<_> = (0..inputs).map(|pin| format!("I{pin}")).collect();
    let head = format!(
        "module {module} #(parameter [{}:0] {parameter} = 0) (output wire O, input wire {});",
        (1 << inputs) - 1,
        pins.join(", ")
    );
    writeln!(out, "\n// Define QDI_NO_LIBRARY to supply {module} yourself.\n`ifndef QDI_NO_LIBRARY")?;
    if family == Family::Ice40 {
        writeln!(out, "`ifndef SYNTHESIS")?;
    } else {
        let row: Vec<_> = pins.iter().rev().map(String::as_str).collect();
        writeln!(out, "`ifdef SYNTHESIS\n{KEEP_MODULE}\n{head}")?;
        writeln!(out, "  assign O = {parameter}[{{{}}}];\nendmodule\n`else", row.join(", "))?;
    }
    writeln!(out, "{}{head}", include_str!("delay.v"))?;
    let mut rows = parameter.to_owned();
    for pin in (0..inputs).rev() {
        let half = 1 << pin;
        let (high, low) = (format!("{rows}[{}:{half}]", 2 * half - 1), format!("{rows}[{}:0]", half - 1));
        writeln!(out, "  wire [{}:0] rows{pin} = I{pin} ? {high} : {low};", half - 1)?;
        rows = format!("rows{pin}");
    }
    writeln!(out, "  qdi_delay delay (.a(rows0), .y(O));\nendmodule\n`endif\n`endif")
}

impl Verilog<'_> {
    /// Each gate of a netlist for a target, with its part and its identifier.
    pub(super) fn parts(&self) -> impl Iterator<Item = (&ModulePart, &Part, &str)> {
        let gates = self.hierarchy.top_module().parts.iter().zip(&self.names.top().parts);
        gates.filter_map(|(gate, name)| match gate.definition {
            Definition::Cell(cell) => {
                Some((gate, self.hierarchy.cells[cell].part.as_deref()?, name.as_str()))
            }
            Definition::Module(_) => None,
        })
    }

    pub(super) fn write_parts(&self, out: &mut Formatter, family: Family) -> fmt::Result {
        let closed = self.hierarchy.closed;
        let members = closed.facts().arbiters.iter().flat_map(|group| &group.members);
        let arbitrated: FxHashSet<_> = members.map(|member| member.node()).collect();
        let nets = &self.names.top().nets;
        for (gate, part, name) in self.parts() {
            let (&output, inputs) = gate.nets.split_last().expect("a gate has an output");
            let node = self.hierarchy.top_use().nodes[output];
            let arbiter = if arbitrated.contains(&node) { ", qdi_arbiter = \"1\"" } else { "" };
            let instant = if gate.is_instant { ", qdi_instant = \"1\"" } else { "" };
            write!(out, "  (* keep, qdi_name = \"{}\"{arbiter}{instant} *) ", encoded(closed.name(node)))?;
            let mut pins: Vec<_> = part
                .inputs
                .iter()
                .zip(inputs)
                .map(|(pin, &net)| (verbatim(pin), nets[net].as_str()))
                .collect();
            if let Some(width) = family.table_inputs() {
                let (module, parameter) = table_module(family);
                let rows = Table::of(width, |row| part.table.value(row % (1 << inputs.len()))).rows;
                let digits: usize = 1 << (width - 2);
                write!(out, "{module} #(.{parameter}({}'h{rows:0digits$X}))", 4 * digits)?;
                pins.extend((inputs.len()..width).map(|pin| (format!("I{pin}"), DIALECT.supplies[0])));
            } else {
                write!(out, "{}", verbatim(&part.name))?;
            }
            pins.push((verbatim(&part.output), &nets[output]));
            let pins: Vec<_> = pins.iter().map(|(pin, net)| format!(".{pin}({net})")).collect();
            writeln!(out, " {name} ({});", pins.join(", "))?;
        }
        Ok(())
    }

    /// What a bench needs that a netlist for a target does not have.
    pub(super) fn write_bench_models(&self, out: &mut Formatter) -> fmt::Result {
        let Some(family) = self.hierarchy.family else { return Ok(()) };
        writeln!(out, "`timescale 1ns / 1ps\n{}", include_str!("drive.v"))?;
        if family != Family::Cells {
            return Ok(());
        }
        writeln!(out, "// Define QDI_NO_LIBRARY to supply the library's cells yourself.")?;
        write!(out, "`ifndef QDI_NO_LIBRARY\n{}", include_str!("delay.v"))?;
        let mut cells: IndexMap<&str, Vec<&Part>> = IndexMap::new();
        for part in self.hierarchy.cells.iter().filter_map(|cell| cell.part.as_deref()) {
            cells.entry(&part.name).or_default().push(part);
        }
        for (name, outputs) in cells {
            write_cell_model(out, name, &outputs)?;
        }
        writeln!(out, "`endif")
    }
}

/// The model of a cell, with those of its `outputs` that are used.
fn write_cell_model(out: &mut Formatter, name: &str, outputs: &[&Part]) -> fmt::Result {
    let inputs = outputs[0].inputs.iter().map(|pin| format!("input wire {}", verbatim(pin)));
    let ports = outputs.iter().map(|part| format!("output wire {}", verbatim(&part.output))).chain(inputs);
    writeln!(out, "module {} ({});", verbatim(name), ports.collect::<Vec<_>>().join(", "))?;
    for (number, part) in outputs.iter().enumerate() {
        let pin = |pin: NodeId| verbatim(part.inputs.get(pin.index()).unwrap_or(&part.output));
        let function = expression(&part.table.guard(true), &pin);
        writeln!(out, "  qdi_delay delay${number} (.a({function}), .y({}));", verbatim(&part.output))?;
    }
    writeln!(out, "endmodule")
}
