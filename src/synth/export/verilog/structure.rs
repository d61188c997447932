//! Structural Verilog, with a model of every cell.
//!
//! The file has three layers. `qdi_drive`, in drive.v, is the only module with behaviour: it drives nodes
//! from their guards, with a delay in a simulator and as a latch or a plain gate elsewhere. A cell is
//! instances of it, with the cell's guards as expressions. A module of the design only wires cells and other
//! modules together.
//!
//! A netlist for a target has one module, of the target's own [parts](super::parts).
//!
//! A tool that restructures a gate may add a hazard, so cells are marked to be kept whole. The text is
//! written as it is made, in time linear in its length.

use std::fmt::{self, Display, Formatter};
use std::io;

use rustc_hash::FxHashSet;

use super::parts::write_table_model;
use super::syntax::{DIALECT, constant, direction, drive_instance, name_comment};
use crate::model::circuit::NodeId;
use crate::synth::export::escape::quoted;
use crate::synth::export::hierarchy::{Definition, Hierarchy, Module, ModulePart, NetKind};
use crate::synth::export::name_table::{LocalNames, NameTable};
use crate::synth::netlist::cell::CellType;

/// What Yosys, Vivado and Synplify each need to leave a cell whole.
pub(super) const KEEP_MODULE: &str =
    r#"(* keep_hierarchy = "yes", dont_touch = "true", syn_hier = "hard" *)"#;

/// Verilator's warnings about what every asynchronous circuit has, such as loops and latches.
const EXPECTED_LINTS: [&str; 7] =
    ["UNOPTFLAT", "LATCH", "DECLFILENAME", "SYMRSVDWORD", "UNUSED", "VARHIDDEN", "UNDRIVEN"];

/// A netlist that displays as Verilog.
pub struct Verilog<'a> {
    pub(super) hierarchy: &'a Hierarchy<'a>,
    pub(super) names: NameTable,
}

impl<'a> Verilog<'a> {
    pub fn new(hierarchy: &'a Hierarchy) -> Self {
        Self { hierarchy, names: NameTable::new(hierarchy, &DIALECT) }
    }

    /// Writes a JSON object that gives the identifier of every name in the source.
    pub fn write_names(&self, out: &mut dyn io::Write) -> io::Result<()> {
        self.names.write_map(self.hierarchy, out)
    }

    fn write_cell(
        &self,
        out: &mut Formatter,
        cell: &CellType,
        local: &LocalNames,
        may_be_instant: bool,
    ) -> fmt::Result {
        let logic = &cell.logic;
        let driven = logic.pulls.len();
        let port = |pin| format!("{} wire {}", direction(logic.direction(pin)), local.nets[pin]);
        let ports: Vec<_> = logic.ports().map(port).collect();
        writeln!(out, "\n{KEEP_MODULE}{}", name_comment(&local.name, &cell.name))?;
        let start = format!("parameter [{}:0] INIT = {driven}'bx", driven - 1);
        let (declared, passed) =
            if may_be_instant { (", parameter INSTANT = 0", ", .INSTANT(INSTANT)") } else { ("", "") };
        writeln!(out, "module {} #({start}{declared}) ({});", local.name, ports.join(", "))?;
        for inner in &local.nets[logic.outputs..driven] {
            writeln!(out, "  wire {inner};")?;
        }
        // Outputs that an arbiter keeps apart share a driver, which fires one node at a time. Each other node
        // has a driver of its own.
        let shared = if logic.arbiters.is_empty() { 1 } else { logic.outputs };
        let singles = (shared..driven).map(|node| node..node + 1);
        for nodes in std::iter::once(0..shared).chain(singles) {
            let start = format!(".INIT(INIT[{}:{}]){passed}", nodes.end - 1, nodes.start);
            let instance = &local.parts[nodes.start];
            let pin_name = |pin: NodeId| local.nets[pin.index()].clone();
            writeln!(out, "  {}", drive_instance(logic, nodes, &start, instance, &pin_name))?;
        }
        writeln!(out, "endmodule")
    }

    /// The cells that were generated for this design, or else those from the library.
    fn write_cells(&self, out: &mut Formatter, generated: bool) -> fmt::Result {
        let parts = self.hierarchy.modules.iter().flat_map(|module| &module.parts);
        let instant: FxHashSet<_> =
            parts.filter(|part| part.is_instant).map(|part| part.definition).collect();
        for (number, (cell, local)) in self.hierarchy.cells.iter().zip(&self.names.cells).enumerate() {
            if cell.generated == generated {
                self.write_cell(out, cell, local, instant.contains(&Definition::Cell(number)))?;
            }
        }
        Ok(())
    }

    fn write_models(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "\n{}", include_str!("drive.v"))?;
        writeln!(out, "\n// Define QDI_NO_LIBRARY to supply the library's cells yourself.")?;
        writeln!(out, "`ifndef QDI_NO_LIBRARY")?;
        self.write_cells(out, false)?;
        writeln!(out, "`endif")?;
        self.write_cells(out, true)
    }

    fn write_module(&self, out: &mut Formatter, module: &Module, local: &LocalNames) -> fmt::Result {
        if local.name == self.names.top().name {
            write!(out, "\n(* qdi_interface = \"{}\" *)", self.hierarchy.interface(&local.nets))?;
        }
        writeln!(out, "\nmodule {} ({}", local.name, name_comment(&local.name, &module.name))?;
        let ports = module.port_count();
        for (position, ((net, port), name)) in module.ports().zip(&local.nets).enumerate() {
            let comma = if position + 1 < ports { "," } else { "" };
            writeln!(out, "  {} wire {name}{comma}{}", direction(port), name_comment(name, &net.name))?;
        }
        writeln!(out, ");")?;
        for (net, name) in module.nets.iter().zip(&local.nets).skip(ports) {
            let tie = match net.kind {
                NetKind::Tied(level) => format!(" = {}", DIALECT.supplies[usize::from(level)]),
                _ => String::new(),
            };
            writeln!(out, "  wire {name}{tie};{}", name_comment(name, &net.name))?;
        }
        for (net, name) in module.nets.iter().zip(&local.nets) {
            if let Some(original) = net.copy_of {
                writeln!(out, "  assign {name} = {};", local.nets[original])?;
            }
        }
        if let Some(family) = self.hierarchy.family {
            self.write_parts(out, family)?;
        } else {
            for (part, name) in module.parts.iter().zip(&local.parts) {
                self.write_part(out, part, name, local)?;
            }
        }
        writeln!(out, "endmodule")
    }

    fn write_part(
        &self,
        out: &mut Formatter,
        part: &ModulePart,
        name: &str,
        local: &LocalNames,
    ) -> fmt::Result {
        let inner = self.names.of(part.definition);
        let keep = if matches!(part.definition, Definition::Cell(_)) { "(* keep *) " } else { "" };
        write!(out, "  {keep}{}", inner.name)?;
        let start = (!part.start.is_empty()).then(|| format!(".INIT({})", constant(&part.start)));
        let parameters: Vec<_> =
            start.into_iter().chain(part.is_instant.then(|| ".INSTANT(1)".into())).collect();
        if !parameters.is_empty() {
            write!(out, " #({})", parameters.join(", "))?;
        }
        write!(out, " {name} (")?;
        let mut separator = "";
        for (port, &net) in self.hierarchy.ports(part.definition).iter().zip(&part.nets) {
            write!(out, "{separator}.{}({})", inner.nets[port.index], local.nets[net])?;
            separator = ", ";
        }
        writeln!(out, ");")
    }
}

impl Display for Verilog<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let top = quoted(&self.hierarchy.top_module().name);
        writeln!(out, "// The gate netlist of {top}, written by qdi.")?;
        writeln!(out, "// A comment gives the source's name wherever an identifier differs from it.")?;
        if self.hierarchy.family.is_none() {
            writeln!(out, "`timescale 1ns / 1ps")?;
        }
        writeln!(out, "// verilator lint_save")?;
        for lint in EXPECTED_LINTS {
            writeln!(out, "// verilator lint_off {lint}")?;
        }
        match self.hierarchy.family {
            Some(family) => write_table_model(out, family)?,
            None => self.write_models(out)?,
        }
        for (module, local) in self.hierarchy.modules.iter().zip(&self.names.modules) {
            self.write_module(out, module, local)?;
        }
        writeln!(out, "// verilator lint_restore")
    }
}
