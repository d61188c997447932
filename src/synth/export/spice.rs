//! SPICE: a subcircuit for each cell and each module, and optionally a deck that runs the top.
//!
//! A cell's transistors come from [`transistors::network`], and a module only instantiates other subcircuits.
//! Each subcircuit takes the two supplies as its last pins. The syntax is that of ngspice. The text is
//! written as it is made, in time linear in its length.

use std::fmt::{self, Display, Formatter};
use std::io;
use std::iter::once;

use rustc_hash::FxHashSet;

use super::escape::quoted;
use super::hierarchy::{Hierarchy, Module, NetKind};
use super::identifiers::Dialect;
use super::name_table::{LocalNames, NameTable};
use crate::model::circuit::{Direction, Value};
use crate::model::source::{Code, Diagnostic};
use crate::synth::netlist::cell::CellType;
use crate::synth::netlist::transistors::{self, TransistorNode};

/// The low and the high supply.
const SUPPLIES: [&str; 2] = ["vss", "vdd"];

const DIALECT: Dialect = Dialect {
    // Beside the supplies, these mean something to ngspice as nodes or in expressions.
    reserved: "vdd vss gnd time temper hertz all allv alli ally and or not eq ne gt lt ge le params",
    ignores_case: true,
    instance_prefix: "x",
    supplies: SUPPLIES,
};

/// Square-law transistors of about the speed of a 180 nm process.
const GENERIC_MODELS: &str = "\
.model qdi_n nmos level=1 vto=0.45 kp=200u gamma=0.4 lambda=0.08 tox=4n cgso=0.3n cgdo=0.3n cbd=0.4f cbs=0.4f
.model qdi_p pmos level=1 vto=-0.45 kp=80u gamma=0.4 lambda=0.08 tox=4n cgso=0.3n cgdo=0.3n cbd=0.4f cbs=0.4f";

/// The names of the n- and the p-transistor among those.
const GENERIC_DEVICES: [&str; 2] = ["qdi_n", "qdi_p"];

/// How long a deck holds reset, in nanoseconds.
const RESET_TIME: f64 = 2.0;
/// How long the edge that ends reset takes, in nanoseconds.
const RESET_SLOPE: f64 = 0.05;

/// The transistors to build from.
#[derive(Clone, Debug)]
pub struct Technology {
    /// The names of the n- and the p-transistor; by default the generic ones.
    pub devices: Option<[String; 2]>,
    /// The file that defines them, and the section of it to read, if it is a library of corners.
    pub models: Option<(String, Option<String>)>,
    /// The devices are subcircuits, and not models.
    pub subcircuits: bool,
    /// The models set `scale` to a micrometre, so that sizes are written with no unit.
    pub scaled: bool,
    /// The width of the smallest transistor, in micrometres.
    pub width: f64,
    /// Its length.
    pub length: f64,
}

/// A transient analysis of the top.
#[derive(Clone, Copy, Debug)]
pub struct Deck {
    /// The high supply.
    pub volts: f64,
    /// How long the analysis runs.
    pub nanoseconds: f64,
}

impl Deck {
    fn voltage(self, high: bool) -> f64 {
        if high { self.volts } else { 0.0 }
    }
}

/// A netlist that displays as SPICE.
pub struct Spice<'a> {
    hierarchy: &'a Hierarchy<'a>,
    names: NameTable,
    technology: &'a Technology,
    deck: Option<Deck>,
}

impl<'a> Spice<'a> {
    /// Refuses a cell that has no known form in transistors.
    pub fn new(
        hierarchy: &'a Hierarchy,
        technology: &'a Technology,
        deck: Option<Deck>,
    ) -> Result<Self, Diagnostic> {
        for cell in hierarchy.cells {
            let members: FxHashSet<_> = cell.logic.arbiters.iter().flatten().copied().collect();
            if members.iter().any(|&member| members.contains(&!member)) {
                let message =
                    format!("no mutex is known for `{}`, which arbitrates both edges of a node", cell.name);
                return Err(Diagnostic::refusal(Code::Spice, message)
                    .hint("keep `mk_exclhi` and `mk_excllo` on different nodes"));
            }
        }
        Ok(Self { hierarchy, names: NameTable::new(hierarchy, &DIALECT), technology, deck })
    }

    /// Writes a JSON object that gives the node of every name in the source.
    pub fn write_names(&self, out: &mut dyn io::Write) -> io::Result<()> {
        self.names.write_map(self.hierarchy, out)
    }

    /// The definitions of the transistors, or where to find them.
    fn write_models(&self, out: &mut Formatter) -> fmt::Result {
        match &self.technology.models {
            Some((file, Some(corner))) => writeln!(out, ".lib \"{file}\" {corner}"),
            Some((file, None)) => writeln!(out, ".include \"{file}\""),
            None if self.technology.devices.is_none() => writeln!(out, "{GENERIC_MODELS}"),
            None => Ok(()),
        }
    }

    fn write_cell(&self, out: &mut Formatter, cell: &CellType, local: &LocalNames) -> fmt::Result {
        let Technology { devices, subcircuits, scaled, width, length, .. } = self.technology;
        write_original_names(out, local, &cell.name, cell.pins.iter().map(String::as_str))?;
        write_subcircuit_header(out, local, cell.logic.ports().map(|pin| local.nets[pin].as_str()))?;
        // No identifier starts with a digit, so numbers are free for the nodes between transistors.
        let node = |point| match point {
            TransistorNode::Pin(pin) => local.nets[pin].clone(),
            TransistorNode::Inner(number) => (number + 1).to_string(),
            TransistorNode::Supply(level) => SUPPLIES[usize::from(level)].into(),
        };
        let letter = if *subcircuits { 'x' } else { 'm' };
        let unit = if *scaled { "" } else { "u" };
        let size = |micrometres: f64| format!("{}{unit}", (micrometres * 1000.0).round() / 1000.0);
        for (number, transistor) in (1..).zip(transistors::network(&cell.logic)) {
            let polarity = usize::from(transistor.p);
            let [drain, gate, source] = [transistor.drain, transistor.gate, transistor.source].map(node);
            let bulk = SUPPLIES[polarity];
            let device = devices.as_ref().map_or(GENERIC_DEVICES[polarity], |devices| &devices[polarity]);
            let width = size(width * transistor.width);
            let length = size(length * transistor.length);
            writeln!(out, "{letter}{number} {drain} {gate} {source} {bulk} {device} w={width} l={length}")?;
        }
        writeln!(out, ".ends")
    }

    fn write_module(&self, out: &mut Formatter, module: &Module, local: &LocalNames) -> fmt::Result {
        write_original_names(out, local, &module.name, module.nets.iter().map(|net| net.name.as_str()))?;
        write_subcircuit_header(out, local, local.nets[..module.port_count()].iter().map(String::as_str))?;
        let node = |net: usize| match module.nets[net].kind {
            NetKind::Tied(level) => SUPPLIES[usize::from(level)],
            _ => &local.nets[net],
        };
        for (number, net) in module.nets.iter().enumerate() {
            // SPICE has no aliases, so a source of zero volts joins the two.
            if let Some(original) = net.copy_of {
                writeln!(out, "v{number} {} {} 0", node(number), node(original))?;
            }
        }
        for (part, name) in module.parts.iter().zip(&local.parts) {
            let nodes = part.nets.iter().map(|&net| node(net));
            let definition = self.names.of(part.definition).name.as_str();
            write_statement(out, once(name.as_str()).chain(nodes).chain(["vdd", "vss", definition]))?;
        }
        writeln!(out, ".ends")
    }

    /// A voltage source for each input: a reset is released after a while, and the others stay as they start.
    fn write_inputs(&self, out: &mut Formatter, deck: Deck) -> fmt::Result {
        let Hierarchy { closed, start, .. } = self.hierarchy;
        for (port, (_, direction)) in self.hierarchy.top_module().ports().enumerate() {
            if direction != Direction::In {
                continue;
            }
            let name = &self.names.top().nets[port];
            let node = self.hierarchy.top_use().nodes[port];
            let high = start[node.index()] == Value::High;
            let first = deck.voltage(high);
            if closed.facts().resets.contains(&node.at(high)) {
                let released = deck.voltage(!high);
                let end = RESET_TIME + RESET_SLOPE;
                writeln!(out, "v_{name} {name} 0 pwl(0 {first} {RESET_TIME}n {first} {end}n {released})")?;
            } else {
                writeln!(out, "v_{name} {name} 0 {first}")?;
            }
        }
        Ok(())
    }

    /// The level that each gate starts at, as an initial condition.
    fn write_start_values(&self, out: &mut Formatter, ports: &[String], deck: Deck) -> fmt::Result {
        let Hierarchy { closed, start, .. } = self.hierarchy;
        let paths = self.names.paths(self.hierarchy);
        let ports = FxHashSet::from_iter(ports);
        for node in closed.nodes().filter(|&node| closed.is_gate(node)) {
            if let Some(path) = &paths[node.index()]
                && let Some(high) = start[node.index()].known()
            {
                let within = if ports.contains(path) { "" } else { "xtop." };
                writeln!(out, ".ic v({within}{path})={}", deck.voltage(high))?;
            }
        }
        Ok(())
    }

    /// The supply, the inputs, an instance of the top, and the analysis.
    fn write_deck(&self, out: &mut Formatter, deck: Deck) -> fmt::Result {
        writeln!(out, "\n* Reset ends at {RESET_TIME} ns. The other inputs stay at their start values.")?;
        writeln!(out, "vdd vdd 0 {}", deck.volts)?;
        self.write_inputs(out, deck)?;
        let top = self.names.top();
        let ports = &top.nets[..self.hierarchy.top_module().port_count()];
        let pins = ports.iter().map(String::as_str);
        write_statement(out, once("xtop").chain(pins).chain(["vdd", "0", &top.name]))?;
        if self.hierarchy.has_start_values {
            self.write_start_values(out, ports, deck)?;
        }
        writeln!(out, ".tran 10p {}n", deck.nanoseconds)?;
        let probes: Vec<_> = ports.iter().map(|port| format!("v({port})")).collect();
        write_statement(out, once(".print tran").chain(probes.iter().map(String::as_str)))?;
        writeln!(out, ".end")
    }
}

impl Display for Spice<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let top = quoted(&self.hierarchy.top_module().name);
        writeln!(out, "* The transistor netlist of {top}, written by qdi.")?;
        writeln!(out, "* A comment gives the source's name wherever a node's differs from it.")?;
        self.write_models(out)?;
        for (cell, local) in self.hierarchy.cells.iter().zip(&self.names.cells) {
            self.write_cell(out, cell, local)?;
        }
        for (module, local) in self.hierarchy.modules.iter().zip(&self.names.modules) {
            self.write_module(out, module, local)?;
        }
        if let Some(deck) = self.deck {
            self.write_deck(out, deck)?;
        }
        Ok(())
    }
}

/// A blank line, and then a comment for each identifier of a subcircuit that differs from the source's name.
fn write_original_names<'a>(
    out: &mut Formatter,
    local: &LocalNames,
    name: &'a str,
    net_names: impl Iterator<Item = &'a str>,
) -> fmt::Result {
    writeln!(out)?;
    for (identifier, name) in once((&local.name, name)).chain(local.nets.iter().zip(net_names)) {
        if identifier != name {
            writeln!(out, "* {identifier} is {}", quoted(name))?;
        }
    }
    Ok(())
}

fn write_subcircuit_header<'a>(
    out: &mut Formatter,
    local: &'a LocalNames,
    pins: impl Iterator<Item = &'a str>,
) -> fmt::Result {
    write_statement(out, [".subckt", &local.name].into_iter().chain(pins).chain(["vdd", "vss"]))
}

/// Writes words as one statement, on as many lines as it takes. A `+` continues a line.
fn write_statement<'a>(out: &mut Formatter, words: impl Iterator<Item = &'a str>) -> fmt::Result {
    const WIDTH: usize = 100;
    let mut column = 0;
    for word in words {
        if column > 0 && column + word.len() >= WIDTH {
            write!(out, "\n+")?;
            column = 1;
        }
        write!(out, "{}{word}", if column > 0 { " " } else { "" })?;
        column += 1 + word.len();
    }
    writeln!(out)
}
