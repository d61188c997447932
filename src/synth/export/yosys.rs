//! The JSON netlist that Yosys writes and reads. Cells are black boxes, with their rules as attributes.

use std::io;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::hierarchy::{Definition, Hierarchy, Module, NetKind, Part};
use super::json::{self, Object};
use super::names::visible;
use super::naming::{Naming, Scope};
use super::verilog::syntax::{self as verilog, DIALECT};
use crate::synth::netlist::cell::{Cell, rule_text};

/// A true attribute, which Yosys spells in binary.
const SET: &str = "00000000000000000000000000000001";

/// The numbers 0 and 1 would be taken for the constants.
const FIRST_BIT: usize = 2;

#[derive(Serialize)]
struct File<'a> {
    creator: &'static str,
    modules: Modules<'a>,
}

struct Modules<'a> {
    hierarchy: &'a Hierarchy<'a>,
    naming: Naming,
}

#[derive(Serialize)]
struct Structure<P, C, N> {
    attributes: Attributes,
    ports: P,
    cells: C,
    netnames: N,
}

#[derive(Default, Serialize)]
struct Attributes {
    #[serde(skip_serializing_if = "Option::is_none")]
    qdi_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    top: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    keep: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    qdi_init: Option<String>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Bit {
    Net(usize),
    Constant(char),
}

#[derive(Serialize)]
struct Port {
    direction: &'static str,
    bits: [Bit; 1],
}

#[derive(Serialize)]
struct NetName {
    hide_name: u8,
    bits: [Bit; 1],
    attributes: Attributes,
}

#[derive(Serialize)]
struct Instance<'a, D, C> {
    hide_name: u8,
    r#type: &'a str,
    parameters: Map<String, Value>,
    attributes: Attributes,
    port_directions: D,
    connections: C,
}

/// The identifiers are those of the Verilog netlist. The source's names are in `qdi_name` attributes.
pub fn write(hierarchy: &Hierarchy, out: &mut dyn io::Write) -> io::Result<()> {
    let modules = Modules { hierarchy, naming: Naming::new(hierarchy, &DIALECT) };
    json::write(out, &File { creator: "qdi", modules })
}

impl Serialize for Modules<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (cell, scope) in self.hierarchy.cells.iter().zip(&self.naming.cells) {
            map.serialize_entry(&scope.name, &black_box(cell, scope))?;
        }
        for (module, scope) in self.hierarchy.modules.iter().zip(&self.naming.modules) {
            map.serialize_entry(&scope.name, &self.structure(module, scope))?;
        }
        map.end()
    }
}

impl Modules<'_> {
    fn structure(&self, module: &Module, scope: &Scope) -> impl Serialize {
        let port = |(net, (_, way))| Port { direction: verilog::direction(way), bits: bits(module, net) };
        let net = |net: usize| NetName {
            hide_name: 0,
            bits: bits(module, net),
            attributes: named(&module.nets[net].name),
        };
        let instance = |part| self.instance(module, part);
        let top = (scope.name == self.naming.top().name).then_some(SET);
        Structure {
            attributes: Attributes { top, ..named(&module.name) },
            ports: Object(move || scope.nets.iter().zip(module.ports().enumerate().map(port))),
            cells: Object(move || scope.parts.iter().zip(module.parts.iter().map(instance))),
            netnames: Object(move || scope.nets.iter().zip((0..).map(net))),
        }
    }

    fn instance(&self, module: &Module, part: &Part) -> impl Serialize {
        let inner = self.naming.of(part.definition);
        let ports = || self.hierarchy.ports(part.definition).into_iter();
        let names = move || ports().map(|port| &inner.nets[port.index]);
        let attributes = Attributes {
            keep: matches!(part.definition, Definition::Cell(_)).then_some(SET),
            qdi_init: (!part.start.is_empty()).then(|| verilog::bits(&part.start)),
            ..Attributes::default()
        };
        Instance {
            hide_name: 0,
            r#type: &inner.name,
            parameters: Map::new(),
            attributes,
            port_directions: Object(move || {
                names().zip(ports().map(|port| verilog::direction(port.direction)))
            }),
            connections: Object(move || names().zip(part.nets.iter().map(|&net| bits(module, net)))),
        }
    }
}

fn bits(module: &Module, net: usize) -> [Bit; 1] {
    let net = module.nets[net].copy_of.unwrap_or(net);
    match module.nets[net].kind {
        NetKind::Tied(level) => [Bit::Constant(if level { '1' } else { '0' })],
        _ => [Bit::Net(FIRST_BIT + net)],
    }
}

fn named(name: &str) -> Attributes {
    Attributes { qdi_name: Some(text(name)), ..Attributes::default() }
}

/// A string attribute. Yosys reads one made only of bits as a number, unless a space follows.
fn text(text: &str) -> String {
    let text = visible(text);
    if text.trim_end_matches(' ').chars().all(|c| "01xz".contains(c)) { text + " " } else { text }
}

fn black_box(cell: &Cell, scope: &Scope) -> impl Serialize {
    let logic = &cell.logic;
    let mut rules = Vec::new();
    for (node, pulls) in logic.pulls.iter().enumerate() {
        rules.extend(pulls.guards().map(|guard| rule_text(guard, node, &scope.nets)));
    }
    for group in &logic.arbiters {
        let members: Vec<_> = group.iter().map(|member| scope.nets[member.node().index()].as_str()).collect();
        rules.push(format!("mk_excl{}({})", if group[0].level() { "hi" } else { "lo" }, members.join(", ")));
    }
    let port = |pin: usize| {
        let direction = verilog::direction(logic.direction(pin));
        (&scope.nets[pin], Port { direction, bits: [Bit::Net(FIRST_BIT + pin)] })
    };
    json!({
        "attributes": { "blackbox": SET, "qdi_name": text(&cell.name), "qdi_rules": text(&rules.join("; ")) },
        "ports": Object(|| logic.ports().map(port)),
        "cells": {},
        "netnames": {},
    })
}
