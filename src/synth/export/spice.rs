//! SPICE: a subcircuit for each cell and each module, and optionally a deck that runs the top.

use std::fmt::{self, Display, Formatter};
use std::io;

use rustc_hash::FxHashSet;

use super::hierarchy::{Hierarchy, Module, NetKind};
use super::names::{Dialect, quoted};
use super::naming::{Naming, Scope};
use crate::model::circuit::{Direction, Value};
use crate::model::source::{Code, Diagnostic};
use crate::synth::netlist::cell::Cell;
use crate::synth::netlist::transistors::{self, Point};

const SUPPLIES: [&str; 2] = ["vss", "vdd"];

/// Beside the supplies, these mean something to ngspice as nodes or in expressions.
const DIALECT: Dialect = Dialect {
    reserved: "vdd vss gnd time temper hertz all allv alli ally and or not eq ne gt lt ge le params",
    ignores_case: true,
    instance_prefix: "x",
    supplies: SUPPLIES,
};

/// Square-law transistors of about the speed of a 180 nm process.
const GENERIC_MODELS: &str = "\
.model qdi_n nmos level=1 vto=0.45 kp=200u gamma=0.4 lambda=0.08 tox=4n cgso=0.3n cgdo=0.3n cbd=0.4f cbs=0.4f
.model qdi_p pmos level=1 vto=-0.45 kp=80u gamma=0.4 lambda=0.08 tox=4n cgso=0.3n cgdo=0.3n cbd=0.4f cbs=0.4f";

/// How long a deck holds reset, and how long that takes to end, in nanoseconds.
const RESET_TIME: f64 = 2.0;
const RESET_SLOPE: f64 = 0.05;

/// The transistors to build from.
#[derive(Clone, Debug)]
pub struct Process {
    /// The names of the n- and the p-transistor; by default the generic ones.
    pub devices: Option<[String; 2]>,
    /// The file that defines them, and the section of it to read, if it is a library of corners.
    pub models: Option<(String, Option<String>)>,
    /// The devices are subcircuits, and not models.
    pub subcircuits: bool,
    /// The models set `scale` to a micrometre, so that sizes are written with no unit.
    pub scaled: bool,
    /// Of the smallest transistor, in micrometres.
    pub width: f64,
    pub length: f64,
}

/// A transient analysis of the top.
#[derive(Clone, Copy, Debug)]
pub struct Deck {
    pub volts: f64,
    pub nanoseconds: f64,
}

/// A netlist that displays as SPICE.
pub struct Spice<'a> {
    hierarchy: &'a Hierarchy<'a>,
    naming: Naming,
    process: &'a Process,
    deck: Option<Deck>,
}

impl<'a> Spice<'a> {
    pub fn new(
        hierarchy: &'a Hierarchy,
        process: &'a Process,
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
        Ok(Self { hierarchy, naming: Naming::new(hierarchy, &DIALECT), process, deck })
    }

    /// Writes a JSON object that gives the node of every name in the source.
    pub fn write_names(&self, out: &mut dyn io::Write) -> io::Result<()> {
        self.naming.write_map(self.hierarchy, out)
    }

    fn models(&self, out: &mut Formatter) -> fmt::Result {
        match &self.process.models {
            Some((file, Some(corner))) => writeln!(out, ".lib \"{file}\" {corner}"),
            Some((file, None)) => writeln!(out, ".include \"{file}\""),
            None if self.process.devices.is_none() => writeln!(out, "{GENERIC_MODELS}"),
            None => Ok(()),
        }
    }

    fn cell(&self, out: &mut Formatter, cell: &Cell, scope: &Scope) -> fmt::Result {
        let Process { devices, subcircuits, scaled, width, length, .. } = self.process;
        let pins = cell.logic.ports().map(|pin| scope.nets[pin].as_str());
        open(out, &cell.name, scope, cell.pins.iter().map(String::as_str), pins)?;
        // No identifier starts with a digit, so numbers are free for the nodes between transistors.
        let node = |point| match point {
            Point::Pin(pin) => scope.nets[pin].clone(),
            Point::Inner(number) => (number + 1).to_string(),
            Point::Supply(level) => SUPPLIES[usize::from(level)].into(),
        };
        let letter = if *subcircuits { 'x' } else { 'm' };
        let unit = if *scaled { "" } else { "u" };
        let size = |micrometres: f64| format!("{}{unit}", (micrometres * 1000.0).round() / 1000.0);
        for (number, transistor) in (1..).zip(transistors::network(&cell.logic)) {
            let side = usize::from(transistor.p);
            let [drain, gate, source] = [transistor.drain, transistor.gate, transistor.source].map(node);
            let device = devices.as_ref().map_or(["qdi_n", "qdi_p"][side], |devices| &devices[side]);
            let width = size(width * transistor.width);
            let length = size(length * transistor.length);
            writeln!(
                out,
                "{letter}{number} {drain} {gate} {source} {} {device} w={width} l={length}",
                SUPPLIES[side]
            )?;
        }
        writeln!(out, ".ends")
    }

    fn module(&self, out: &mut Formatter, module: &Module, scope: &Scope) -> fmt::Result {
        let names = module.nets.iter().map(|net| net.name.as_str());
        let ports = scope.nets[..module.ports().count()].iter().map(String::as_str);
        open(out, &module.name, scope, names, ports)?;
        let node = |net: usize| match module.nets[net].kind {
            NetKind::Tied(level) => SUPPLIES[usize::from(level)],
            _ => &scope.nets[net],
        };
        for (number, net) in module.nets.iter().enumerate() {
            if let Some(original) = net.copy_of {
                writeln!(out, "v{number} {} {} 0", node(number), node(original))?;
            }
        }
        for (part, name) in module.parts.iter().zip(&scope.parts) {
            let nodes = part.nets.iter().map(|&net| node(net));
            let definition = self.naming.of(part.definition).name.as_str();
            card(out, [name.as_str()].into_iter().chain(nodes).chain(["vdd", "vss", definition]))?;
        }
        writeln!(out, ".ends")
    }

    /// The level that each gate starts at.
    fn start_values(&self, out: &mut Formatter, ports: &[String], volts: f64) -> fmt::Result {
        let Hierarchy { closed, start, .. } = self.hierarchy;
        let paths = self.naming.paths(self.hierarchy);
        let ports = FxHashSet::from_iter(ports);
        for node in closed.nodes().filter(|&node| closed.is_gate(node)) {
            if let Some((path, high)) = paths[node.index()].as_ref().zip(start[node.index()].known()) {
                let within = if ports.contains(path) { "" } else { "xtop." };
                writeln!(out, ".ic v({within}{path})={}", if high { volts } else { 0.0 })?;
            }
        }
        Ok(())
    }

    /// Supplies, reset, the other inputs at their start values, and the analysis.
    fn deck(&self, out: &mut Formatter, Deck { volts, nanoseconds }: Deck) -> fmt::Result {
        let Hierarchy { closed, start, has_start_values, .. } = self.hierarchy;
        let (module, used) = self.hierarchy.top();
        let scope = self.naming.top();
        let level = |high: bool| if high { volts } else { 0.0 };
        writeln!(
            out,
            "\n* Reset ends at {RESET_TIME} ns. The other inputs stay at their start values.\nvdd vdd 0 {volts}"
        )?;
        for (((_, direction), node), name) in module.ports().zip(&used.nodes).zip(&scope.nets) {
            let high = start[node.index()] == Value::High;
            if closed.facts().resets.contains(&node.at(high)) && direction == Direction::In {
                let active = level(high);
                let idle = level(!high);
                let end = RESET_TIME + RESET_SLOPE;
                writeln!(out, "v_{name} {name} 0 pwl(0 {active} {RESET_TIME}n {active} {end}n {idle})")?;
            } else if direction == Direction::In {
                writeln!(out, "v_{name} {name} 0 {}", level(high))?;
            }
        }
        let ports = &scope.nets[..module.ports().count()];
        card(
            out,
            ["xtop"].into_iter().chain(ports.iter().map(String::as_str)).chain(["vdd", "0", &scope.name]),
        )?;
        if *has_start_values {
            self.start_values(out, ports, volts)?;
        }
        writeln!(out, ".tran 10p {nanoseconds}n")?;
        let probes: Vec<_> = ports.iter().map(|port| format!("v({port})")).collect();
        card(out, [".print tran"].into_iter().chain(probes.iter().map(String::as_str)))?;
        writeln!(out, ".end")
    }
}

impl Display for Spice<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(
            out,
            "* The transistor netlist of {}, written by qdi.",
            quoted(&self.hierarchy.top().0.name)
        )?;
        writeln!(out, "* A comment gives the source's name wherever a node's differs from it.")?;
        self.models(out)?;
        for (cell, scope) in self.hierarchy.cells.iter().zip(&self.naming.cells) {
            self.cell(out, cell, scope)?;
        }
        for (module, scope) in self.hierarchy.modules.iter().zip(&self.naming.modules) {
            self.module(out, module, scope)?;
        }
        self.deck.map_or(Ok(()), |deck| self.deck(out, deck))
    }
}

/// Starts a subcircuit, below the source's names for what was renamed in it.
fn open<'a>(
    out: &mut Formatter,
    name: &'a str,
    scope: &'a Scope,
    nets: impl Iterator<Item = &'a str>,
    pins: impl Iterator<Item = &'a str>,
) -> fmt::Result {
    writeln!(out)?;
    for (identifier, name) in [(&scope.name, name)].into_iter().chain(scope.nets.iter().zip(nets)) {
        if identifier != name {
            writeln!(out, "* {identifier} is {}", quoted(name))?;
        }
    }
    card(out, [".subckt", &scope.name].into_iter().chain(pins).chain(["vdd", "vss"]))
}

/// Writes words as one statement, on as many lines as it takes.
fn card<'a>(out: &mut Formatter, words: impl Iterator<Item = &'a str>) -> fmt::Result {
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
