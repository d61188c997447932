//! The JSON netlist that Yosys writes and reads. Cells are black boxes, with their rules as attributes.
//!
//! The format is that of Yosys's `write_json`. Within a module each net is a numbered bit, and ports and
//! connections are lists of bits, which here always have one. The structs below mirror its objects, and their
//! field names are its keys. Each object is made only while it is written, so memory does not grow with the
//! file.

use std::io;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::escape::visible;
use super::hierarchy::{Definition, Hierarchy, Module, ModulePart, NetKind};
use super::json::{self, LazyObject};
use super::name_table::{LocalNames, NameTable};
use super::verilog::syntax::{self as verilog, DIALECT};
use crate::synth::netlist::cell::{CellType, rule_text};

/// A true attribute, which Yosys spells in binary.
const TRUE: &str = "00000000000000000000000000000001";

/// Nets are numbered from here, as 0 and 1 would be taken for the constants.
const FIRST_BIT: usize = 2;

#[derive(Serialize)]
struct YosysFile<'a> {
    creator: &'static str,
    modules: YosysModules<'a>,
}

/// All cells and modules, by their identifiers.
struct YosysModules<'a> {
    hierarchy: &'a Hierarchy<'a>,
    names: NameTable,
}

#[derive(Serialize)]
struct YosysModule<P, C, N> {
    attributes: YosysAttributes,
    ports: P,
    cells: C,
    netnames: N,
}

#[derive(Default, Serialize)]
struct YosysAttributes {
    /// The source's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    qdi_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    top: Option<&'static str>,
    /// Yosys must not optimise this gate away.
    #[serde(skip_serializing_if = "Option::is_none")]
    keep: Option<&'static str>,
    /// The start values of the nodes that a gate drives.
    #[serde(skip_serializing_if = "Option::is_none")]
    qdi_init: Option<String>,
    /// The top's channels and resets.
    #[serde(skip_serializing_if = "Option::is_none")]
    qdi_interface: Option<String>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum YosysBit {
    Net(usize),
    Constant(char),
}

#[derive(Serialize)]
struct YosysPort {
    direction: &'static str,
    bits: [YosysBit; 1],
}

#[derive(Serialize)]
struct YosysNet {
    hide_name: u8,
    bits: [YosysBit; 1],
    attributes: YosysAttributes,
}

#[derive(Serialize)]
struct YosysInstance<'a, D, C> {
    hide_name: u8,
    r#type: &'a str,
    parameters: Map<String, Value>,
    attributes: YosysAttributes,
    port_directions: D,
    connections: C,
}

/// Writes the netlist. The identifiers are those of the Verilog netlist. The source's names are in `qdi_name`
/// attributes.
pub fn write(hierarchy: &Hierarchy, out: &mut dyn io::Write) -> io::Result<()> {
    let modules = YosysModules { hierarchy, names: NameTable::new(hierarchy, &DIALECT) };
    json::write(out, &YosysFile { creator: "qdi", modules })
}

impl Serialize for YosysModules<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (cell, local) in self.hierarchy.cells.iter().zip(&self.names.cells) {
            map.serialize_entry(&local.name, &black_box(cell, local))?;
        }
        for (module, local) in self.hierarchy.modules.iter().zip(&self.names.modules) {
            map.serialize_entry(&local.name, &self.module(module, local))?;
        }
        map.end()
    }
}

impl YosysModules<'_> {
    fn module(&self, module: &Module, local: &LocalNames) -> impl Serialize {
        let port = |(net, (_, direction))| YosysPort {
            direction: verilog::direction(direction),
            bits: bits(module, net),
        };
        let net = |net: usize| YosysNet {
            hide_name: 0,
            bits: bits(module, net),
            attributes: with_source_name(&module.nets[net].name),
        };
        let instance = |part| self.instance(module, part);
        let top = (local.name == self.names.top().name).then_some(TRUE);
        let qdi_interface = top.map(|_| self.hierarchy.interface(&local.nets));
        YosysModule {
            attributes: YosysAttributes { top, qdi_interface, ..with_source_name(&module.name) },
            ports: LazyObject(move || local.nets.iter().zip(module.ports().enumerate().map(port))),
            cells: LazyObject(move || local.parts.iter().zip(module.parts.iter().map(instance))),
            netnames: LazyObject(move || local.nets.iter().zip((0..).map(net))),
        }
    }

    fn instance(&self, module: &Module, part: &ModulePart) -> impl Serialize {
        let inner = self.names.of(part.definition);
        let ports = || self.hierarchy.ports(part.definition).into_iter();
        let port_names = move || ports().map(|port| &inner.nets[port.index]);
        let attributes = YosysAttributes {
            keep: matches!(part.definition, Definition::Cell(_)).then_some(TRUE),
            qdi_init: (!part.start.is_empty()).then(|| verilog::bits(&part.start)),
            ..YosysAttributes::default()
        };
        YosysInstance {
            hide_name: 0,
            r#type: &inner.name,
            parameters: Map::new(),
            attributes,
            port_directions: LazyObject(move || {
                port_names().zip(ports().map(|port| verilog::direction(port.direction)))
            }),
            connections: LazyObject(move || port_names().zip(part.nets.iter().map(|&net| bits(module, net)))),
        }
    }
}

/// The bit of a net. A copy has the same bit as its original.
fn bits(module: &Module, net: usize) -> [YosysBit; 1] {
    let net = module.nets[net].copy_of.unwrap_or(net);
    match module.nets[net].kind {
        NetKind::Tied(level) => [YosysBit::Constant(if level { '1' } else { '0' })],
        _ => [YosysBit::Net(FIRST_BIT + net)],
    }
}

fn with_source_name(name: &str) -> YosysAttributes {
    YosysAttributes { qdi_name: Some(string_attribute(name)), ..YosysAttributes::default() }
}

/// A string attribute. Yosys reads one made only of bits as a number, unless a space follows.
fn string_attribute(text: &str) -> String {
    let text = visible(text);
    if text.trim_end_matches(' ').chars().all(|c| "01xz".contains(c)) { text + " " } else { text }
}

/// What a cell does, as production rules on one line.
fn rules_text(cell: &CellType, local: &LocalNames) -> String {
    let mut rules = Vec::new();
    for (node, pulls) in cell.logic.pulls.iter().enumerate() {
        rules.extend(pulls.guards().map(|guard| rule_text(guard, node, &local.nets)));
    }
    for group in &cell.logic.arbiters {
        let directive = if group[0].level() { "mk_exclhi" } else { "mk_excllo" };
        let members: Vec<_> = group.iter().map(|member| local.nets[member.node().index()].as_str()).collect();
        rules.push(format!("{directive}({})", members.join(", ")));
    }
    rules.join("; ")
}

/// A cell, as a module with ports and nothing inside.
fn black_box(cell: &CellType, local: &LocalNames) -> impl Serialize {
    let logic = &cell.logic;
    let port = |pin: usize| {
        let direction = verilog::direction(logic.direction(pin));
        (&local.nets[pin], YosysPort { direction, bits: [YosysBit::Net(FIRST_BIT + pin)] })
    };
    json!({
        "attributes": {
            "blackbox": TRUE,
            "qdi_name": string_attribute(&cell.name),
            "qdi_rules": string_attribute(&rules_text(cell, local)),
        },
        "ports": LazyObject(|| logic.ports().map(port)),
        "cells": {},
        "netnames": {},
    })
}
