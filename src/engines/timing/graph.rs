//! A closed circuit as the ways that a change can take: its placed wires, and the paths through its surroundings.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::delays::{Bounds, Delays, Wire};
use super::{Options, waits};
use crate::model::circuit::{Circuit, Literal, NodeId, Role, Value};
use crate::model::closing;

/// A way from one vertex to an input of another. A vertex is a node, or one of the two after the last node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub to: usize,
    pub wire: Delays,
    /// The least time from that input to the vertex's own change.
    pub through: u64,
    /// The proof has taken it to be as fast as need be.
    pub is_branch: bool,
    /// It leads into the surroundings.
    pub is_outside: bool,
}

impl Edge {
    pub fn bounds(&self, level: bool) -> Bounds {
        self.wire.to(level)
    }
}

pub(super) struct Graph {
    /// By the vertex that they leave.
    pub edges: Vec<Vec<Edge>>,
    /// The surroundings as one reader, of the outputs whose order they may depend on.
    pub observer: usize,
    pub instants: InstantDelays,
    /// The inputs of which nobody has said how they move.
    pub unknown_inputs: Vec<NodeId>,
    /// Some step of the surroundings is taken to wait for the circuit, and so to cut a path.
    pub has_waits: bool,
}

impl Graph {
    pub fn new(circuit: &Circuit, wires: &[Wire], options: &Options) -> Self {
        let observer = circuit.node_count();
        let instants = InstantDelays::new(circuit, wires);
        let wires = without_instants(circuit, wires, &instants);
        let edges = vec![Vec::new(); observer + 2];
        let mut graph =
            Self { edges, observer, instants, unknown_inputs: unknown_inputs(circuit), has_waits: false };
        let held = held_by_reset(circuit);
        let mut to_ports = IndexMap::<NodeId, Delays>::new();
        for ((from, to), (delays, through)) in wires {
            let wire = delays.unwrap_or_default();
            match to {
                Some(to) => {
                    let is_branch = delays.is_some() && !held.contains(&(from, to));
                    graph.edges[from.index()].push(Edge {
                        to: to.index(),
                        wire,
                        through: through.least(),
                        is_branch,
                        is_outside: false,
                    });
                }
                None => _ = to_ports.insert(from, wire),
            }
        }
        graph.add_surroundings(circuit, &to_ports, options);
        graph
    }

    fn add_surroundings(
        &mut self,
        circuit: &Circuit,
        to_ports: &IndexMap<NodeId, Delays>,
        options: &Options,
    ) {
        let response = options.response;
        let facts = circuit.facts();
        let is_outside = |node: &NodeId| circuit.node(*node).role != Role::Design;
        let path = |to, wire, through| Edge { to, wire, through, is_branch: false, is_outside: true };
        let readers = circuit.readers();
        let never_last = waits::never_last(circuit);
        self.has_waits = !never_last.is_empty();
        let read_outside = circuit.nodes().flat_map(|node| {
            let outside = readers[node.index()].iter().copied().filter(is_outside);
            outside.map(move |reader| (node, reader))
        });
        let causes =
            read_outside.filter(|cause| !never_last.contains(cause)).chain(options.causes.iter().copied());
        for (node, reader) in causes.filter(|(node, reader)| node != reader) {
            // An `env` may read an inner node, to which no wire leads.
            let wire = to_ports.get(&node).copied().unwrap_or_default();
            let through = if circuit.is_gate(node) { response } else { 0 };
            self.edges[node.index()].push(path(reader.index(), wire, through));
        }
        // An input of which nothing is known may answer any output.
        let unknown: Vec<_> =
            self.unknown_inputs.iter().map(|input| path(input.index(), Delays::default(), 0)).collect();
        let anyone = self.observer + 1;
        // A channel's other end takes its wires in any order.
        let in_channels: FxHashSet<_> = facts.channels.iter().flat_map(|channel| channel.wires()).collect();
        for (&output, &wire) in to_ports {
            let edges = &mut self.edges[output.index()];
            if !unknown.is_empty() {
                edges.push(path(anyone, wire, response));
            }
            if !unknown.is_empty() || readers[output.index()].iter().any(is_outside) {
                edges
                    .push(Edge { is_branch: !in_channels.contains(&output), ..path(self.observer, wire, 0) });
            }
        }
        self.edges[anyone] = unknown;
    }
}

fn unknown_inputs(circuit: &Circuit) -> Vec<NodeId> {
    let facts = circuit.facts();
    let is_guessed = facts.assumptions.iter().any(|it| !it.stated && !it.is_guessed_mutex());
    let is_unknown = |input: &NodeId| is_guessed && circuit.node(*input).role == Role::Environment;
    facts.settled_inputs.iter().copied().filter(is_unknown).collect()
}

/// For each instant gate, the delays to its output from the timed nodes before it.
#[derive(Default)]
pub(super) struct InstantDelays(FxHashMap<NodeId, IndexMap<NodeId, Delays>>);

impl InstantDelays {
    fn new(circuit: &Circuit, wires: &[Wire]) -> Self {
        let mut into = FxHashMap::<NodeId, Vec<&Wire>>::default();
        for wire in wires {
            if let Some(gate) = wire.to.filter(|&gate| circuit.is_instant(gate)) {
                into.entry(gate).or_default().push(wire);
            }
        }
        let mut instants = Self::default();
        for gate in closing::instants_in_order(circuit) {
            let mut sources = IndexMap::<NodeId, Delays>::new();
            for wire in into.get(&gate).into_iter().flatten() {
                for (from, delays) in instants.starts(wire) {
                    let delays = delays.unwrap_or_default().then(wire.through.either_way());
                    sources.entry(from).and_modify(|known| *known = known.or(delays)).or_insert(delays);
                }
            }
            instants.0.insert(gate, sources);
        }
        instants
    }

    /// The timed nodes whose changes a wire carries, each with its delays up to the wire's end.
    pub fn starts(&self, wire: &Wire) -> Vec<(NodeId, Option<Delays>)> {
        let Some(earlier) = self.0.get(&wire.from) else { return vec![(wire.from, wire.delays)] };
        let rest = wire.delays.unwrap_or_default().either_way();
        earlier.iter().map(|(&from, delays)| (from, Some(delays.then(rest)))).collect()
    }
}

/// By node and reader: the delays of the wires between them, and of the reader from those.
type Branches = IndexMap<(NodeId, Option<NodeId>), (Option<Delays>, Delays)>;

/// Makes one branch of all wires between two nodes. An instant gate is a part of the wires that it lies on.
fn without_instants(circuit: &Circuit, wires: &[Wire], instants: &InstantDelays) -> Branches {
    let mut branches = Branches::new();
    for wire in wires.iter().filter(|wire| wire.to.is_none_or(|gate| !circuit.is_instant(gate))) {
        for (from, delays) in instants.starts(wire) {
            let known = branches.entry((from, wire.to)).or_insert((delays, wire.through));
            *known = (known.0.into_iter().chain(delays).reduce(Delays::or), known.1.or(wire.through));
        }
    }
    branches
}

/// The branches by which a reset, or a copy of one, holds a gate at its start value. A late release only makes that
/// gate slow, which the proof allows.
fn held_by_reset(circuit: &Circuit) -> FxHashSet<(NodeId, NodeId)> {
    let readers = circuit.readers();
    let mut held = FxHashSet::default();
    let mut pending: Vec<Literal> = circuit.facts().resets.clone();
    let mut through_instants = Vec::new();
    while let Some(reset) = pending.pop() {
        let value = |node: NodeId| if node == reset.node() { reset.level().into() } else { Value::X };
        for &gate in readers[reset.node().index()].iter().filter(|&&reader| circuit.is_gate(reader)) {
            let level =
                match [gate.low(), gate.high()].map(|firing| circuit.pull(firing, false).evaluate(&value)) {
                    [Value::High, Value::Low] => false,
                    [Value::Low, Value::High] => true,
                    _ => continue,
                };
            let mut reads = circuit.rules_of(gate).flat_map(|rule| circuit.guard(rule).nodes());
            if held.insert((reset.node(), gate)) && reads.all(|read| read == reset.node()) {
                pending.push(gate.at(level));
                through_instants.extend(circuit.is_instant(gate).then_some((reset.node(), gate)));
            }
        }
    }
    for (reset, copy) in through_instants.into_iter().rev() {
        let gates: Vec<_> =
            held.iter().filter(|(from, _)| *from == copy).map(|&(_, gate)| (reset, gate)).collect();
        held.extend(gates);
    }
    held
}
