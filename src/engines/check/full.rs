//! The plain search: every interleaving, breadth first, on [`Semantics`] alone.
//!
//! It is the oracle for the other engines, and serves tiny circuits, where its traces are the
//! shortest. Its cost grows exponentially with the concurrency.

use indexmap::IndexSet;
use petgraph::algo::condensation;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::FxBuildHasher;

use super::discovery::{Discovery, Gravity};
use super::meter::Meter;
use crate::model::budget::Budget;
use crate::model::circuit::Literal;
use crate::model::semantics::{Semantics, State};

/// The moves from one state between two looks at the clock.
const MOVES_PER_LOOK: usize = 256;

/// Each state holds its number, and the state and firing that first led to it.
type Graph = DiGraph<(usize, Option<(usize, Literal)>), Literal>;

struct Search<'a> {
    semantics: &'a Semantics<'a>,
    states: IndexSet<State, FxBuildHasher>,
    graph: Graph,
    discovery: Discovery,
}

pub fn search(semantics: &Semantics, start: &[bool], meter: &mut Meter) -> Discovery {
    let discovery = Discovery { fired: vec![false; start.len()], ..Discovery::default() };
    let mut search = Search { semantics, states: IndexSet::default(), graph: DiGraph::new(), discovery };
    search.states.insert(start.to_vec());
    search.graph.add_node((0, None));
    let mut next = 0;
    while next < search.states.len()
        && meter.spend(10 * start.len() as u64)
        && search.expand(next, &meter.budget)
    {
        meter.note(&search.discovery);
        next += 1;
    }
    search.discovery.states = search.states.len() as u64;
    search.discovery.complete = next == search.states.len();
    if search.discovery.complete && search.discovery.fault.is_none() {
        search.judge_endings();
    }
    search.discovery
}

fn trace(graph: &Graph, mut state: usize) -> Vec<Literal> {
    let mut trace = Vec::new();
    while let (_, Some((parent, firing))) = graph[NodeIndex::new(state)] {
        trace.push(firing);
        state = parent;
    }
    trace.reverse();
    trace
}

impl Search<'_> {
    /// A generous estimate, with room for vectors that double and for the final pass.
    fn bytes(&self) -> usize {
        self.states.len() * (self.states[0].len() + 300) + self.graph.edge_count() * 80
    }

    /// Returns false if the budget ran out, which in a wide circuit one state's moves can do.
    fn expand(&mut self, number: usize, budget: &Budget) -> bool {
        let state = self.states[number].clone();
        let moves = self.semantics.moves(&state);
        if moves.is_empty() && !self.semantics.is_finished(&state) {
            self.discovery.record(Gravity::Deadlock, || trace(&self.graph, number));
        }
        for (made, firing) in (1..).zip(moves) {
            if self.bytes() >= budget.memory || (made % MOVES_PER_LOOK == 0 && budget.spent()) {
                return false;
            }
            let mut after = state.clone();
            self.discovery.fired[firing.node().index()] = true;
            if let Some(violation) = self.semantics.fire(firing, &mut after) {
                let gravity = Gravity::of(violation.kind(self.semantics.circuit));
                self.discovery.record(gravity, || [trace(&self.graph, number), vec![firing]].concat());
                continue;
            }
            let (target, new) = self.states.insert_full(after);
            if new {
                self.graph.add_node((target, Some((number, firing))));
            }
            self.graph.add_edge(NodeIndex::new(number), NodeIndex::new(target), firing);
        }
        true
    }

    fn judge_endings(&mut self) {
        let components = condensation(self.graph.clone(), false);
        for component in components.node_indices() {
            let edges = || components.edges(component);
            if edges().next().is_none() || edges().any(|edge| edge.target() != component) {
                continue;
            }
            let mut running = vec![false; self.discovery.fired.len()];
            for edge in edges() {
                running[edge.weight().node().index()] = true;
            }
            let first = components[component].iter().map(|&(number, _)| number).min().unwrap_or(0);
            let finished = self.semantics.is_finished(&self.states[first]);
            if self.discovery.judge_ending(self.semantics.circuit, &running, finished) {
                self.discovery.record(Gravity::Starvation, || trace(&self.graph, first));
            }
        }
    }
}
