//! The JSON netlist that Yosys writes and reads. Cells are black boxes, with their rules as attributes.

use serde_json::{Map, Value, json};

use super::cell::Cell;
use super::hierarchy::{Definition, Hierarchy, Module, NetKind};
use super::names::{Naming, Scope};
use super::verilog::DIALECT;
use crate::circuit::{Direction, print};

/// A true attribute, which Yosys spells in binary.
const SET: &str = "00000000000000000000000000000001";

/// The numbers 0 and 1 would be taken for the constants.
const FIRST_BIT: usize = 2;

/// The identifiers are those of the Verilog netlist. The source's names are in `qdi_name` attributes.
pub fn write(hierarchy: &Hierarchy) -> String {
    let naming = Naming::new(hierarchy, &DIALECT);
    let mut modules = Map::new();
    for (cell, scope) in hierarchy.cells.iter().zip(&naming.cells) {
        modules.insert(scope.name.clone(), black_box(cell, scope));
    }
    for (module, scope) in hierarchy.modules.iter().zip(&naming.modules) {
        modules.insert(scope.name.clone(), structure(hierarchy, &naming, module, scope));
    }
    modules[&naming.top().name]["attributes"]["top"] = SET.into();
    format!("{:#}\n", json!({ "creator": "qdi", "modules": modules }))
}

fn direction(direction: Direction) -> &'static str {
    if direction == Direction::In { "input" } else { "output" }
}

/// A string attribute. Yosys reads one made only of bits as a number, unless a space follows.
fn text(text: &str) -> String {
    let text = super::names::visible(text);
    if text.trim_end_matches(' ').chars().all(|c| "01xz".contains(c)) { text + " " } else { text }
}

fn black_box(cell: &Cell, scope: &Scope) -> Value {
    let logic = &cell.logic;
    let ports = logic.ports().map(|pin| {
        let way = if pin < logic.outputs { Direction::Out } else { Direction::In };
        (scope.nets[pin].clone(), json!({ "direction": direction(way), "bits": [FIRST_BIT + pin] }))
    });
    let mut rules = Vec::new();
    for (pulls, node) in logic.pulls.iter().zip(&scope.nets) {
        for (guard, level, weak) in pulls.guards() {
            let guard = print::expression(guard, &|pin| scope.nets[pin.index()].clone());
            rules.push(format!(
                "{}{guard} -> {node}{}",
                if weak { "weak " } else { "" },
                if level { '+' } else { '-' }
            ));
        }
    }
    for group in &logic.arbiters {
        let members: Vec<_> = group.iter().map(|member| scope.nets[member.node().index()].as_str()).collect();
        rules.push(format!("mk_excl{}({})", if group[0].level() { "hi" } else { "lo" }, members.join(", ")));
    }
    json!({
        "attributes": { "blackbox": SET, "qdi_name": text(&cell.name), "qdi_rules": text(&rules.join("; ")) },
        "ports": ports.collect::<Map<_, _>>(),
        "cells": {},
        "netnames": {},
    })
}

fn structure(hierarchy: &Hierarchy, naming: &Naming, module: &Module, scope: &Scope) -> Value {
    let bits = |net: usize| {
        let net = module.nets[net].copy_of.unwrap_or(net);
        match module.nets[net].kind {
            NetKind::Tied(level) => json!([u8::from(level).to_string()]),
            _ => json!([FIRST_BIT + net]),
        }
    };
    let ports = module.ports().enumerate().map(|(net, (_, way))| {
        (scope.nets[net].clone(), json!({ "direction": direction(way), "bits": bits(net) }))
    });
    let nets = module.nets.iter().enumerate().map(|(number, net)| {
        let attributes = json!({ "qdi_name": text(&net.name) });
        (
            scope.nets[number].clone(),
            json!({ "hide_name": 0, "bits": bits(number), "attributes": attributes }),
        )
    });
    let cells = module.parts.iter().zip(&scope.parts).map(|(part, name)| {
        let (inner, ports) = (naming.of(part.definition), hierarchy.ports(part.definition));
        let names = || ports.iter().map(|port| inner.nets[port.index].clone());
        let mut attributes = Map::new();
        if let Definition::Cell(_) = part.definition {
            attributes.insert("keep".into(), SET.into());
        }
        if !part.start.is_empty() {
            attributes.insert("qdi_init".into(), super::verilog::bits(&part.start).into());
        }
        let directions = ports.iter().map(|port| Value::from(direction(port.direction)));
        let cell = json!({
            "hide_name": 0,
            "type": inner.name,
            "parameters": {},
            "attributes": attributes,
            "port_directions": names().zip(directions).collect::<Map<_, _>>(),
            "connections": names().zip(part.nets.iter().map(|&net| bits(net))).collect::<Map<_, _>>(),
        });
        (name.clone(), cell)
    });
    json!({
        "attributes": { "qdi_name": text(&module.name) },
        "ports": ports.collect::<Map<_, _>>(),
        "cells": cells.collect::<Map<_, _>>(),
        "netnames": nets.collect::<Map<_, _>>(),
    })
}
