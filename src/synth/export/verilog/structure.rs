//! Structural Verilog, with a model of every cell.

use std::fmt::{self, Display, Formatter};
use std::io;

use super::syntax::{DIALECT, direction, drive, renamed, vector};
use crate::synth::export::hierarchy::{Definition, Hierarchy, Module, NetKind, Part};
use crate::synth::export::names::quoted;
use crate::synth::export::naming::{Naming, Scope};
use crate::synth::netlist::cell::Cell;

/// What Yosys, Vivado and Synplify each need to leave a cell whole.
const KEEP_MODULE: &str = r#"(* keep_hierarchy = "yes", dont_touch = "true", syn_hier = "hard" *)"#;

/// Verilator's warnings about what every asynchronous circuit has, such as loops and latches.
const EXPECTED_LINTS: [&str; 7] =
    ["UNOPTFLAT", "LATCH", "DECLFILENAME", "SYMRSVDWORD", "UNUSED", "VARHIDDEN", "UNDRIVEN"];

/// A netlist that displays as Verilog.
pub struct Verilog<'a> {
    pub(super) hierarchy: &'a Hierarchy<'a>,
    pub(super) naming: Naming,
}

impl<'a> Verilog<'a> {
    pub fn new(hierarchy: &'a Hierarchy) -> Self {
        Self { hierarchy, naming: Naming::new(hierarchy, &DIALECT) }
    }

    /// Writes a JSON object that gives the identifier of every name in the source.
    pub fn write_names(&self, out: &mut dyn io::Write) -> io::Result<()> {
        self.naming.write_map(self.hierarchy, out)
    }

    fn cell(&self, out: &mut Formatter, cell: &Cell, scope: &Scope) -> fmt::Result {
        let logic = &cell.logic;
        let driven = logic.pulls.len();
        let port = |pin| format!("{} wire {}", direction(logic.direction(pin)), scope.nets[pin]);
        let ports: Vec<_> = logic.ports().map(port).collect();
        writeln!(out, "\n{KEEP_MODULE}{}", renamed(&scope.name, &cell.name))?;
        let start = format!("parameter [{}:0] INIT = {driven}'bx", driven - 1);
        writeln!(out, "module {} #({start}) ({});", scope.name, ports.join(", "))?;
        for inner in &scope.nets[logic.outputs..driven] {
            writeln!(out, "  wire {inner};")?;
        }
        let arbitrated = if logic.arbiters.is_empty() { 1 } else { logic.outputs };
        for nodes in std::iter::once(0..arbitrated).chain((arbitrated..driven).map(|node| node..node + 1)) {
            let start = format!(".INIT(INIT[{}:{}])", nodes.end - 1, nodes.start);
            let name = &scope.parts[nodes.start];
            writeln!(out, "  {}", drive(logic, nodes, &start, name, &|pin| scope.nets[pin.index()].clone()))?;
        }
        writeln!(out, "endmodule")
    }

    fn module(&self, out: &mut Formatter, module: &Module, scope: &Scope) -> fmt::Result {
        writeln!(out, "\nmodule {} ({}", scope.name, renamed(&scope.name, &module.name))?;
        let ports = module.ports().count();
        for (position, ((net, way), name)) in module.ports().zip(&scope.nets).enumerate() {
            let comma = if position + 1 < ports { "," } else { "" };
            writeln!(out, "  {} wire {name}{comma}{}", direction(way), renamed(name, &net.name))?;
        }
        writeln!(out, ");")?;
        for (net, name) in module.nets.iter().zip(&scope.nets).skip(ports) {
            let tie = match net.kind {
                NetKind::Tied(level) => format!(" = {}", DIALECT.supplies[usize::from(level)]),
                _ => String::new(),
            };
            writeln!(out, "  wire {name}{tie};{}", renamed(name, &net.name))?;
        }
        for (net, name) in module.nets.iter().zip(&scope.nets) {
            if let Some(original) = net.copy_of {
                writeln!(out, "  assign {name} = {};", scope.nets[original])?;
            }
        }
        for (part, name) in module.parts.iter().zip(&scope.parts) {
            self.part(out, part, name, scope)?;
        }
        writeln!(out, "endmodule")
    }

    fn part(&self, out: &mut Formatter, part: &Part, name: &str, scope: &Scope) -> fmt::Result {
        let inner = self.naming.of(part.definition);
        let keep = if matches!(part.definition, Definition::Cell(_)) { "(* keep *) " } else { "" };
        write!(out, "  {keep}{}", inner.name)?;
        if !part.start.is_empty() {
            write!(out, " #(.INIT({}))", vector(&part.start))?;
        }
        write!(out, " {name} (")?;
        let mut separator = "";
        for (port, &net) in self.hierarchy.ports(part.definition).iter().zip(&part.nets) {
            write!(out, "{separator}.{}({})", inner.nets[port.index], scope.nets[net])?;
            separator = ", ";
        }
        writeln!(out, ");")
    }
}

impl Display for Verilog<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(out, "// The gate netlist of {}, written by qdi.", quoted(&self.hierarchy.top().0.name))?;
        writeln!(out, "// A comment gives the source's name wherever an identifier differs from it.")?;
        writeln!(out, "`timescale 1ns / 1ps\n// verilator lint_save")?;
        EXPECTED_LINTS.iter().try_for_each(|lint| writeln!(out, "// verilator lint_off {lint}"))?;
        write!(out, "\n{}", include_str!("drive.v"))?;
        let all = self.hierarchy.cells.iter().zip(&self.naming.cells);
        let cells = |generated| all.clone().filter(move |(cell, _)| cell.generated == generated);
        writeln!(
            out,
            "\n// Define QDI_NO_LIBRARY to supply the library's cells yourself.\n`ifndef QDI_NO_LIBRARY"
        )?;
        cells(false).try_for_each(|(cell, scope)| self.cell(out, cell, scope))?;
        writeln!(out, "`endif")?;
        cells(true).try_for_each(|(cell, scope)| self.cell(out, cell, scope))?;
        for (module, scope) in self.hierarchy.modules.iter().zip(&self.naming.modules) {
            self.module(out, module, scope)?;
        }
        writeln!(out, "// verilator lint_restore")
    }
}
