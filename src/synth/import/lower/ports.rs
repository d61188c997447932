//! The ports of a netlist, with the names, channels and resets that they had in its source.
//!
//! A netlist of ours says these in its attribute `qdi_interface`. Where a tool has dropped that, the identifiers of a
//! channel's wires still get their dotted names back, by which `--source`, `--sink` and `--env` find them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Placement, add_name};
use crate::model::circuit::{Builder, Cell, Channel, Direction, Instance, NodeId, Origin, Port, Word};
use crate::model::closing;
use crate::model::layout::Layout;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;
use crate::synth::import::attributes::{INTERFACE, decoded};
use crate::synth::import::scanner::Read;
use crate::synth::import::tree::PortKind;

/// The index of a port, and a level.
type PortLevel = (usize, bool);

#[derive(Default)]
pub(super) struct Interface {
    names: FxHashMap<usize, String>,
    resets: Vec<PortLevel>,
    starts: Vec<PortLevel>,
    channels: Vec<PortChannel>,
}

struct PortChannel {
    name: String,
    direction: Direction,
    signed: bool,
    ready: PortLevel,
    digits: Vec<Vec<usize>>,
}

impl Interface {
    pub fn parse(placement: &Placement) -> Read<Self> {
        let flat = &placement.wiring.flat;
        let ports = flat.ports.iter().enumerate().map(|(index, port)| (port.name.as_str(), index)).collect();
        let mut interface = Self::default();
        for item in flat.interface.split(';') {
            interface.add_item(&Vec::from_iter(item.split_whitespace()), &ports).ok_or_else(|| {
                let item = text::printable(&text::abridged(item.trim(), 60));
                let message =
                    format!("the attribute `{INTERFACE}` does not fit this module's ports: `{item}`");
                let error = Diagnostic::error(Code::Channel, message).at(&placement.source, flat.span);
                error.hint("remove the attribute, and name the channels with `--source` and `--sink`")
            })?;
        }
        Ok(interface)
    }

    fn add_item(&mut self, words: &[&str], ports: &FxHashMap<&str, usize>) -> Option<()> {
        let port = |name: &str| ports.get(decoded(name).as_str()).copied();
        let level = |word: &&str| {
            let (name, level) = word.split_once('=').filter(|(_, level)| ["0", "1"].contains(level))?;
            Some((port(name)?, level == "1"))
        };
        match words {
            [] => {}
            ["names", pairs @ ..] => {
                for pair in pairs {
                    let (identifier, name) = pair.split_once('=').filter(|(_, name)| !name.is_empty())?;
                    self.names.insert(port(identifier)?, decoded(name));
                }
            }
            ["resets", levels @ ..] => self.resets = levels.iter().map(level).collect::<Option<_>>()?,
            ["starts", levels @ ..] => self.starts = levels.iter().map(level).collect::<Option<_>>()?,
            [end @ ("source" | "sink"), name, sign, ready, digits @ ..] => {
                let digit = |rails: &&str| rails.split(',').map(port).collect();
                let digits: Vec<Vec<_>> = digits.iter().map(digit).collect::<Option<_>>()?;
                let radix = digits.first()?.len();
                digits.iter().all(|rails| rails.len() == radix).then_some(())?;
                let direction = if *end == "source" { Direction::In } else { Direction::Out };
                let signed = *sign == "signed";
                self.channels.push(PortChannel {
                    name: decoded(name),
                    direction,
                    signed,
                    ready: level(ready)?,
                    digits,
                });
            }
            _ => return None,
        }
        Some(())
    }

    /// Makes the ports' nodes, which have the first choice of names.
    pub fn add_nodes(&self, placement: &mut Placement, builder: &mut Builder) {
        let wiring = &placement.wiring;
        let mut ports: Vec<_> = wiring.flat.ports.iter().enumerate().collect();
        // A wire from an input to an output goes by the input's name.
        ports.sort_by_key(|(_, port)| port.kind != PortKind::Input);
        for (index, port) in ports {
            let root = wiring.root(port.net);
            if port.kind != PortKind::Output && wiring.levels[root].is_some() {
                continue;
            }
            let name = self.names.get(&index).unwrap_or(&port.name);
            let node = *placement.nodes[root].get_or_insert_with(|| builder.fresh(name));
            add_name(builder, node, name);
        }
    }

    /// Adds the ports to the circuit's facts, and the channels that they make.
    pub fn declare(&self, placement: &Placement, builder: &mut Builder) {
        let flat = &placement.wiring.flat;
        let node = |port: usize| placement.node(flat.ports[port].net);
        let literal = |&(port, level): &PortLevel| Some(node(port)?.at(level));
        for reset in self.resets.iter().filter_map(literal) {
            let name = builder.name(reset.node());
            if closing::reset_level(name).is_none() {
                let alias = format!("{name}.{}", if reset.level() { "Reset" } else { "_Reset" });
                add_name(builder, reset.node(), &alias);
            }
        }
        builder.facts.init.extend(self.starts.iter().filter_map(literal));
        let channel = |channel: &PortChannel| {
            let digit = |rails: &Vec<usize>| rails.iter().map(|&rail| node(rail)).collect();
            let digits = channel.digits.iter().map(digit).collect::<Option<_>>()?;
            let word =
                Word { name: channel.name.clone(), digits, signed: channel.signed, layout: Layout::Plain };
            let origin = Origin::default().at(&placement.source, flat.ports[channel.ready.0].span);
            Some(Channel {
                word,
                ready: literal(&channel.ready)?,
                port: Some(channel.direction),
                played: true,
                origin,
            })
        };
        builder.facts.channels.extend(self.channels.iter().filter_map(channel));
        let connected: Vec<_> =
            (0..flat.ports.len()).filter_map(|index| Some((index, node(index)?))).collect();
        add_dotted_names(
            builder,
            &Vec::from_iter(connected.iter().map(|&(index, node)| (flat.ports[index].name.as_str(), node))),
        );
        let port = |&(index, node): &(usize, NodeId)| {
            let port = &flat.ports[index];
            let is_driven = placement.wiring.drivers[placement.wiring.root(port.net)].is_some();
            let is_output = port.kind == PortKind::Output || is_driven;
            let name = self.names.get(&index).unwrap_or(&port.name).clone();
            (Port { name, direction: if is_output { Direction::Out } else { Direction::In } }, node)
        };
        let (ports, pins) = connected.iter().map(port).unzip();
        let name = flat.name.clone();
        builder.facts.cells.push(Cell { name: name.clone(), ports });
        builder.facts.instances.push(Instance { name, parent: 0, cell: 0, pins, origin: Origin::default() });
    }
}

/// Names `L_d_0_t` also `L.d[0].t`, where `L_e` or `L_a` is a port too, and `L_1_e` also `L_1.e` and `L[1].e`.
fn add_dotted_names(builder: &mut Builder, ports: &[(&str, NodeId)]) {
    let stems = ports.iter().filter_map(|(name, _)| name.strip_suffix("_e").or(name.strip_suffix("_a")));
    let channels: FxHashSet<_> = stems.collect();
    for &(name, node) in ports {
        let mut splits = name.rmatch_indices('_').map(|(at, _)| name.split_at(at));
        let Some((channel, wire)) = splits.find(|(channel, _)| channels.contains(channel)) else { continue };
        let is_field = |part: &str| ["d", "t", "f", "e", "a", "r"].contains(&part) || is_index(part);
        if wire[1..].split('_').all(is_field) {
            let wire = dotted(wire, ".");
            add_name(builder, node, &format!("{channel}{wire}"));
            add_name(builder, node, &format!("{}{wire}", dotted(channel, "_")));
        }
    }
}

fn is_index(part: &str) -> bool {
    !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit())
}

/// `name` with its numbers as indices, and with `separator` for its other underscores.
fn dotted(name: &str, separator: &str) -> String {
    let mut parts = name.split('_');
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |name, part| {
        if is_index(part) { format!("{name}[{part}]") } else { format!("{name}{separator}{part}") }
    })
}
