//! Whether the forks of a placed netlist are isochronic enough.
//!
//! A proof takes every wire to be instant. That is safe if each branch is faster than every *rival path*: one that leaves
//! the fork by another branch, passes at least one gate, and reaches an input of the same reader (Keller, Katelman and
//! Martin, "A necessary and sufficient timing assumption for speed-independent circuits", 2009). The reader then sees
//! each change before any that it has caused. A gate's feedback wire is a branch too.
//!
//! A branch is taken at its slowest and a path at its fastest, and every path counts, whether or not a change can take it.
//! So no state space is needed, and the answer errs only towards a violation. The one exception is a path that passes a
//! [wait](waits) of the surroundings.
//!
//! Each branch costs a search for shortest paths (Dijkstra), which stops at the first rival, or once the paths are too
//! long to be reported.

mod delays;
mod graph;
#[cfg(test)]
mod tests;
mod waits;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub use delays::{Bounds, Delays, Layout, PICOSECOND, Skew, Wire};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use self::graph::{Edge, Graph};
use crate::model::circuit::{Circuit, NodeId};

pub struct Options {
    /// How many times as long as its branch each rival path must take.
    pub margin: f64,
    /// The least time in which the surroundings answer an output.
    pub response: u64,
    /// How many of the tightest races to keep, if fewer than that fail.
    pub listed: usize,
    /// Each port on which a specification makes an input follow, with that input.
    pub causes: Vec<(NodeId, NodeId)>,
}

/// A branch, and the fastest of its rival paths.
#[derive(Clone, Debug)]
pub struct Race {
    pub node: NodeId,
    /// Nothing for the surroundings.
    pub reader: Option<NodeId>,
    pub branch: u64,
    pub rival: u64,
    /// The nodes that the rival path passes between the fork and the reader.
    pub path: Vec<NodeId>,
    /// The rival is a second way of the same branch, and its path has only the node at the gate's pin.
    pub is_skew: bool,
}

impl Race {
    pub fn margin(&self) -> f64 {
        // Two times that are both zero tie as well.
        if self.rival == self.branch { 1.0 } else { self.rival as f64 / self.branch as f64 }
    }

    pub fn holds(&self, margin: f64) -> bool {
        self.rival > self.branch && self.margin() >= margin
    }
}

pub struct Timing {
    pub branches: usize,
    /// No wire takes any time.
    pub has_ideal_wires: bool,
    /// The inputs of which nobody has said how they move.
    pub unknown_inputs: Vec<NodeId>,
    /// Some step of the surroundings is taken to wait for the circuit.
    pub has_waits: bool,
    /// All that fail, and the tightest of the others, from the tightest. None has an infinite margin.
    pub races: Vec<Race>,
}

/// Checks the wires of the gates of a closed circuit.
pub fn analyse(circuit: &Circuit, layout: &Layout, options: &Options) -> Timing {
    let Layout { wires, skews } = layout;
    let graph = Graph::new(circuit, wires, options);
    let listed = options.listed.max(1);
    let skews = skew_races(circuit, &graph, skews);
    let mut branches = skews.len();
    let (mut holding, mut failing): (Vec<_>, Vec<_>) =
        skews.into_iter().partition(|race| race.holds(options.margin));
    holding.sort_by(|one, other| one.margin().total_cmp(&other.margin()));
    for (node, edges) in circuit.nodes().zip(&graph.edges) {
        let is_symmetric = edges.iter().all(|edge| edge.bounds(false) == edge.bounds(true));
        let levels = if is_symmetric { &[true][..] } else { &[true, false] };
        for branch in edges.iter().filter(|edge| edge.is_branch) {
            branches += 1;
            let widest = holding.get(listed - 1).map_or(f64::MAX, Race::margin);
            let races = levels.iter().filter_map(|&level| race(&graph, node, branch, level, widest));
            match races.min_by(|one, other| one.margin().total_cmp(&other.margin())) {
                Some(race) if race.holds(options.margin) => {
                    holding.insert(holding.partition_point(|known| known.margin() <= race.margin()), race);
                    holding.truncate(listed);
                }
                race => failing.extend(race),
            }
        }
    }
    failing.sort_by(|one, other| one.margin().total_cmp(&other.margin()));
    holding.truncate(listed.saturating_sub(failing.len()));
    failing.extend(holding);
    let has_ideal_wires = wires.iter().all(|wire| wire.delays.unwrap_or_default() == Delays::default());
    let Graph { unknown_inputs, has_waits, .. } = graph;
    Timing { branches, has_ideal_wires, unknown_inputs, has_waits, races: failing }
}

/// For each node and gate, the tightest race between two ways that must bring a change in a certain order.
fn skew_races(circuit: &Circuit, graph: &Graph, skews: &[Skew]) -> Vec<Race> {
    let mut races = IndexMap::<_, Race>::new();
    // No gate need be right while reset takes hold.
    for &Skew { change, early, late } in
        skews.iter().filter(|skew| !circuit.facts().resets.contains(&skew.change))
    {
        let node = change.node();
        let arrival = |wire: &Wire| {
            let start = graph.instants.starts(wire).into_iter().find(|(from, _)| *from == node);
            start.and_then(|(_, delays)| delays).unwrap_or_default().to(change.level())
        };
        let (branch, rival) = (arrival(&late).most, arrival(&early).least);
        let race = Race { node, reader: late.to, branch, rival, path: vec![early.from], is_skew: true };
        if branch > 0 && races.get(&(node, late.to)).is_none_or(|known| race.margin() < known.margin()) {
            races.insert((node, late.to), race);
        }
    }
    races.into_values().collect()
}

/// The race that a change of `node` to `level` starts, unless its margin is more than `widest`.
fn race(graph: &Graph, node: NodeId, branch: &Edge, level: bool, widest: f64) -> Option<Race> {
    let reader = branch.to;
    let time = branch.bounds(level).most;
    let horizon = (time as f64 * widest).ceil() as u64;
    // Each entry has a time, the vertex that changes or is reached then, and the vertex before it.
    let mut queue = BinaryHeap::new();
    let step = |edge: &Edge, arrival: u64, from: usize| {
        let through = if edge.to == reader { 0 } else { edge.through };
        Reverse((arrival.saturating_add(through), edge.to, from))
    };
    // However fast the surroundings are, they answer after a change, and so after a wire that takes no time.
    let edges = |vertex: usize| graph.edges[vertex].iter().filter(|edge| time > 0 || !edge.is_outside);
    let other_branches = edges(node.index()).filter(|edge| edge.to != reader);
    queue.extend(other_branches.map(|edge| step(edge, edge.bounds(level).least, node.index())));
    let mut before = FxHashMap::default();
    while let Some(Reverse((now, vertex, from))) = queue.pop().filter(|Reverse((now, ..))| *now <= horizon) {
        if vertex == reader {
            let backwards = std::iter::successors(Some(from), |vertex| before.get(vertex).copied());
            let nodes = backwards.filter(|&vertex| vertex != node.index() && vertex < graph.observer);
            let mut path: Vec<_> = nodes.map(|vertex| NodeId(vertex as u32)).collect();
            path.reverse();
            let reader = (reader != graph.observer).then_some(NodeId(reader as u32));
            return Some(Race { node, reader, branch: time, rival: now, path, is_skew: false });
        }
        if vertex != node.index() && !before.contains_key(&vertex) {
            before.insert(vertex, from);
            queue.extend(edges(vertex).map(|edge| step(edge, now.saturating_add(edge.wire.least()), vertex)));
        }
    }
    None
}
