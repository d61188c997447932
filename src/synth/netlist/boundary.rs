//! Where a design ends: its gates, its supplies and its ports.

use rustc_hash::FxHashSet;

use crate::model::circuit::{Circuit, Direction, NodeId};
use crate::model::closing;

/// For each node, the level that it is tied to.
pub fn supplies(circuit: &Circuit) -> Vec<Option<bool>> {
    let mut levels = vec![None; circuit.node_count()];
    for (name, node) in circuit.names().filter(|&(_, node)| !circuit.is_driven(node)) {
        levels[node.index()] = levels[node.index()].or(closing::supply_level(name));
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

/// The ports of a closed circuit's design: those that its top cell declares, then whatever else crosses.
///
/// A flat circuit declares none. Its outputs are the nodes that the environment reads, that no gate
/// reads, or that share a channel's name with an input, as `R.t` does with `R.e`.
pub fn terminals(closed: &Circuit) -> Vec<Terminal> {
    let gate = |node| closed.is_gate(node);
    // For each node, whether the environment reads it, and whether a gate does.
    let mut read = vec![[false; 2]; closed.node_count()];
    for rule in closed.rules() {
        let by_gate = usize::from(gate(rule.firing.node()));
        for node in closed.guard(rule).nodes() {
            read[node.index()][by_gate] = true;
        }
    }
    let mut terminals: Vec<_> = (closed.ports())
        .map(|(port, node)| Terminal { name: port.name.clone(), direction: port.direction, node })
        .collect();
    let flat = closed.facts().instances.is_empty();
    let declared: FxHashSet<_> = terminals.iter().map(|terminal| terminal.node).collect();
    let supplies = supplies(closed);
    let others = closed.nodes().filter(|node| !declared.contains(node) && supplies[node.index()].is_none());
    let inputs: Vec<_> = others.clone().filter(|&node| !gate(node) && read[node.index()][1]).collect();
    let channels: FxHashSet<_> = inputs.iter().filter_map(|&input| channel_of(closed.name(input))).collect();
    let is_output = |node: NodeId| {
        let [outside, inside] = read[node.index()];
        let in_channel = channel_of(closed.name(node)).is_some_and(|name| channels.contains(name));
        outside || flat && (in_channel || !inside && !closed.node(node).hazard)
    };
    let outputs: Vec<_> = others.clone().filter(|&node| gate(node) && is_output(node)).collect();
    for (nodes, direction) in [(inputs, Direction::In), (outputs, Direction::Out)] {
        terminals.extend(nodes.into_iter().map(|node| Terminal {
            name: closed.name(node).into(),
            direction,
            node,
        }));
    }
    terminals
}

/// The terminals; and where none is an output, the first gates as outputs, so that there is something to watch.
pub fn ports(closed: &Circuit) -> Vec<Terminal> {
    const MOST_PROBES: usize = 32;
    let mut ports = terminals(closed);
    if ports.iter().all(|port| port.direction == Direction::In) {
        let gates = closed.nodes().filter(|&node| closed.is_gate(node)).take(MOST_PROBES);
        ports.extend(gates.map(|node| Terminal {
            name: closed.name(node).into(),
            direction: Direction::Out,
            node,
        }));
    }
    ports
}

/// The channel that a wire belongs to by its name: `L` for `L.e` and for `L.d[0].t`.
pub fn channel_of(name: &str) -> Option<&str> {
    let is_rail = |part: &str| matches!(part.split('[').next(), Some("t" | "f" | "e" | "a" | "r" | "d"));
    let (stem, _) = name.rsplit_once('.').filter(|(_, last)| is_rail(last))?;
    let digit = stem.rsplit_once('.').filter(|(_, last)| last.starts_with("d[") || last.starts_with("b["));
    Some(digit.map_or(stem, |(channel, _)| channel))
}
