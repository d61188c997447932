//! Where a design ends: its supplies and its ports.

use rustc_hash::FxHashSet;

use crate::model::circuit::{Circuit, Direction, NodeId};
use crate::model::closing::{self, channel_of_wire};

/// For each node, the level that it is tied to. These are the levels that a proof takes.
pub fn supplies(circuit: &Circuit) -> Vec<Option<bool>> {
    let mut levels = vec![None; circuit.node_count()];
    for supply in closing::supplies(circuit) {
        levels[supply.node().index()] = Some(supply.level());
    }
    levels
}

/// One wire between the design and its surroundings.
#[derive(Clone, Debug)]
pub struct Terminal {
    pub name: String,
    pub direction: Direction,
    pub node: NodeId,
}

impl Terminal {
    /// A terminal that no port declares, named after its node.
    fn undeclared(circuit: &Circuit, node: NodeId, direction: Direction) -> Self {
        Self { name: circuit.name(node).into(), direction, node }
    }
}

/// Whose rules read a node.
#[derive(Clone, Copy, Default)]
struct ReadBy {
    gate: bool,
    environment: bool,
}

fn read_by(closed: &Circuit) -> Vec<ReadBy> {
    let mut read_by = vec![ReadBy::default(); closed.node_count()];
    for rule in closed.rules() {
        let is_gate = closed.is_gate(rule.firing.node());
        for node in closed.guard(rule).nodes() {
            read_by[node.index()].gate |= is_gate;
            read_by[node.index()].environment |= !is_gate;
        }
    }
    read_by
}

/// The ports of a closed circuit's design: those that its top cell declares, then other inputs, then other
/// outputs.
///
/// An input is any node but a supply that a gate reads and no gate drives. An output is a gate that the
/// environment reads. A flat circuit declares no ports, so there a gate is also an output if no gate reads
/// it, or if it shares a channel's name with an input, as `R.t` does with `R.e`.
pub fn terminals(closed: &Circuit) -> Vec<Terminal> {
    let mut terminals = Vec::new();
    for (port, node) in closed.ports() {
        terminals.push(Terminal { name: port.name.clone(), direction: port.direction, node });
    }
    let declared: FxHashSet<_> = terminals.iter().map(|terminal| terminal.node).collect();
    let supplies = supplies(closed);
    let read_by = read_by(closed);
    let others = closed.nodes().filter(|node| !declared.contains(node) && supplies[node.index()].is_none());

    let mut input_channels = FxHashSet::default();
    for input in others.clone().filter(|&node| !closed.is_gate(node) && read_by[node.index()].gate) {
        input_channels.extend(channel_of_wire(closed.name(input)));
        terminals.push(Terminal::undeclared(closed, input, Direction::In));
    }

    let is_flat = closed.facts().instances.is_empty();
    let looks_like_output = |gate: NodeId| {
        let in_channel = channel_of_wire(closed.name(gate)).is_some_and(|name| input_channels.contains(name));
        // An unread gate that may be disabled, such as a staticizer's inverter, is not meant to be read.
        in_channel || (!read_by[gate.index()].gate && !closed.node(gate).hazard)
    };
    for gate in others.filter(|&node| closed.is_gate(node)) {
        if read_by[gate.index()].environment || (is_flat && looks_like_output(gate)) {
            terminals.push(Terminal::undeclared(closed, gate, Direction::Out));
        }
    }
    terminals
}

/// The terminals. Where none is an output, the first gates are added as outputs, so that there is something
/// to watch.
pub fn ports(closed: &Circuit) -> Vec<Terminal> {
    const MAX_PROBES: usize = 32;
    let mut ports = terminals(closed);
    if ports.iter().all(|port| port.direction == Direction::In) {
        let gates = closed.nodes().filter(|&node| closed.is_gate(node)).take(MAX_PROBES);
        ports.extend(gates.map(|gate| Terminal::undeclared(closed, gate, Direction::Out)));
    }
    ports
}

#[cfg(test)]
mod tests {
    use crate::testing;

    #[test]
    fn a_supply_pin_has_the_level_of_the_supply_that_it_is_tied_to() {
        let circuit = testing::parse("x.vdd | a => y- ; = x.vdd GND");
        assert_eq!(super::supplies(&circuit)[circuit.find("GND").unwrap().index()], Some(false));
    }
}
