//! SPICE: a subcircuit for each cell and each module, and optionally a deck that runs the top.
//!
//! A cell's transistors come from [`transistors::network`], and a module only instantiates other subcircuits.
//! Each subcircuit takes the two supplies as its last pins. The syntax is that of ngspice. The text is
//! written as it is made, in time linear in its length.
//!
//! What has more pins than ngspice takes is written out in place of each instance. Its nodes get the dotted names that
//! ngspice would have given them, so a path leads to the same node either way.

use std::fmt::{self, Display, Formatter};
use std::io;
use std::iter::once;

use rustc_hash::FxHashSet;

use super::escape::quoted;
use super::hierarchy::{Definition, Hierarchy, Module, NetKind};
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
    reserved: "vdd vss gnd time temper hertz all alle allv alli ally and or not eq ne gt lt ge le params",
    suits_top_port: |_, _| true,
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

/// The most pins that ngspice takes on a subcircuit.
const MAX_PINS: usize = 1004;
/// The length in micrometres up to which a process can be expected to have models. Those of sky130 end at 20.2.
const MAX_LENGTH: f64 = 20.0;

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

/// Whether ngspice reads the whole of this path, in a `.lib` if there is a corner and else in an `.include`.
pub fn can_name(path: &str, has_corner: bool) -> bool {
    let endings: &[&str] = if has_corner { &[" ", "'"] } else { &[";", "//", " $"] };
    !path.contains(|c: char| c == '"' || c.is_control())
        && !endings.iter().any(|ending| path.contains(ending))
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

/// Where the contents of a cell or a module are written: in a subcircuit of their own, or in place of an instance.
struct Scope<'a> {
    /// What the names of its nodes and devices start with.
    prefix: String,
    /// The node on each port.
    pins: Vec<String>,
    /// The low and the high supply.
    supplies: [&'a str; 2],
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

    fn fits_subcircuit(&self, definition: Definition) -> bool {
        let ports = match definition {
            Definition::Cell(cell) => self.hierarchy.cells[cell].logic.ports().count(),
            Definition::Module(module) => self.hierarchy.modules[module].port_count(),
        };
        ports + SUPPLIES.len() <= MAX_PINS
    }

    fn top(&self) -> Definition {
        Definition::Module(self.hierarchy.modules.len() - 1)
    }

    /// Says so if the top is a subcircuit that ngspice cannot use. Without a deck there is no other place for it.
    pub fn warning(&self) -> Option<Diagnostic> {
        let message = format!("the top has more than the {MAX_PINS} pins that ngspice takes on a subcircuit");
        let warning = Diagnostic::warning(Code::Spice, message).hint("with `--deck` it needs no subcircuit");
        (self.deck.is_none() && !self.fits_subcircuit(self.top())).then_some(warning)
    }

    /// The source's names, and the subcircuit unless its contents are written in place of its instances.
    fn write_definition(&self, out: &mut Formatter, definition: Definition) -> fmt::Result {
        let local = self.names.of(definition);
        let net_names: Vec<&str> = match definition {
            Definition::Cell(cell) => self.hierarchy.cells[cell].pins.iter().map(String::as_str).collect(),
            Definition::Module(module) => {
                self.hierarchy.modules[module].nets.iter().map(|net| &*net.name).collect()
            }
        };
        write_original_names(out, local, self.hierarchy.name(definition), net_names.into_iter())?;
        let has_no_instance = definition == self.top() && self.deck.is_none();
        if !self.fits_subcircuit(definition) && !has_no_instance {
            return Ok(());
        }
        let ports = self.hierarchy.ports(definition);
        let pins: Vec<_> = ports.iter().map(|port| local.nets[port.index].clone()).collect();
        let header = [".subckt", &local.name].into_iter().chain(pins.iter().map(String::as_str));
        write_statement(out, header.chain(["vdd", "vss"]))?;
        self.write_contents(out, definition, &Scope { prefix: String::new(), pins, supplies: SUPPLIES })?;
        writeln!(out, ".ends")
    }

    /// An instance named `name`, with `pins` on its ports.
    fn write_instance(
        &self,
        out: &mut Formatter,
        name: &str,
        definition: Definition,
        pins: Vec<String>,
        supplies: [&str; 2],
    ) -> fmt::Result {
        if !self.fits_subcircuit(definition) {
            return self.write_contents(
                out,
                definition,
                &Scope { prefix: format!("{name}."), pins, supplies },
            );
        }
        let [low, high] = supplies;
        let nodes = pins.iter().map(String::as_str).chain([high, low]);
        write_statement(out, once(name).chain(nodes).chain([self.names.of(definition).name.as_str()]))
    }

    fn write_contents(&self, out: &mut Formatter, definition: Definition, scope: &Scope) -> fmt::Result {
        let local = self.names.of(definition);
        let mut nodes: Vec<_> = local.nets.iter().map(|net| format!("{}{net}", scope.prefix)).collect();
        for (port, pin) in self.hierarchy.ports(definition).iter().zip(&scope.pins) {
            nodes[port.index].clone_from(pin);
        }
        match definition {
            Definition::Cell(cell) => self.write_transistors(out, &self.hierarchy.cells[cell], &nodes, scope),
            Definition::Module(module) => {
                self.write_parts(out, &self.hierarchy.modules[module], local, &nodes, scope)
            }
        }
    }

    /// `nodes` has the node of each of the cell's pins.
    fn write_transistors(
        &self,
        out: &mut Formatter,
        cell: &CellType,
        nodes: &[String],
        scope: &Scope,
    ) -> fmt::Result {
        let Technology { devices, subcircuits, scaled, width, length, .. } = self.technology;
        let Scope { prefix, supplies, .. } = scope;
        // No identifier starts with a digit, so numbers are free for the nodes between transistors.
        let node = |point| match point {
            TransistorNode::Pin(pin) => nodes[pin].clone(),
            TransistorNode::Inner(number) => format!("{prefix}{}", number + 1),
            TransistorNode::Supply(level) => supplies[usize::from(level)].into(),
        };
        let letter = if *subcircuits { 'x' } else { 'm' };
        let unit = if *scaled { "" } else { "u" };
        let size = |micrometres: f64| format!("{}{unit}", (micrometres * 1000.0).round() / 1000.0);
        for (number, transistor) in (1..).zip(transistors::network(&cell.logic)) {
            let polarity = usize::from(transistor.p);
            let [mut drain, gate, last_source] =
                [transistor.drain, transistor.gate, transistor.source].map(node);
            let bulk = supplies[polarity];
            let device = devices.as_ref().map_or(GENERIC_DEVICES[polarity], |devices| &devices[polarity]);
            // One that is too long becomes several in series, which conduct as little.
            let pieces = (length * transistor.length / MAX_LENGTH.max(*length)).ceil() as usize;
            let width = size(width * transistor.width);
            let length = size(length * transistor.length / pieces as f64);
            for piece in 1..=pieces {
                let name = if pieces == 1 {
                    format!("{prefix}{number}")
                } else {
                    format!("{prefix}{number}_{piece}")
                };
                let source = if piece == pieces { &last_source } else { &name };
                writeln!(out, "{letter}{name} {drain} {gate} {source} {bulk} {device} w={width} l={length}")?;
                drain = name;
            }
        }
        Ok(())
    }

    /// `nodes` has the node of each of the module's nets.
    fn write_parts(
        &self,
        out: &mut Formatter,
        module: &Module,
        local: &LocalNames,
        nodes: &[String],
        scope: &Scope,
    ) -> fmt::Result {
        let Scope { prefix, supplies, .. } = scope;
        let node = |net: usize| match module.nets[net].kind {
            NetKind::Tied(level) => supplies[usize::from(level)],
            _ => &nodes[net],
        };
        for (number, net) in module.nets.iter().enumerate() {
            // SPICE has no aliases, so a source of zero volts joins the two.
            if let Some(original) = net.copy_of {
                writeln!(out, "v{prefix}{number} {} {} 0", node(number), node(original))?;
            }
        }
        for (part, name) in module.parts.iter().zip(&local.parts) {
            let pins = part.nets.iter().map(|&net| node(net).into()).collect();
            self.write_instance(out, &format!("{prefix}{name}"), part.definition, pins, *supplies)?;
        }
        Ok(())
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
        self.write_instance(out, "xtop", self.top(), ports.to_vec(), ["0", "vdd"])?;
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
        let cells = (0..self.hierarchy.cells.len()).map(Definition::Cell);
        for definition in cells.chain((0..self.hierarchy.modules.len()).map(Definition::Module)) {
            self.write_definition(out, definition)?;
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
