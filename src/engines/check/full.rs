//! The full search: every interleaving, breadth first, on [`Semantics`] alone.
//!
//! It makes no reduction, so it is the oracle for the other engines. It also serves tiny circuits, where its
//! traces are the shortest. Progress is judged afterwards, in the terminal strongly connected components
//! of the state graph. The cost is linear in that graph, which grows exponentially with the concurrency.

use indexmap::IndexSet;
use petgraph::algo::condensation;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::FxBuildHasher;

use super::meter::WorkMeter;
use super::result::{FaultSeverity, SearchResult};
use crate::model::budget::Budget;
use crate::model::circuit::{Expr, Literal};
use crate::model::semantics::progress::{EndlessRun, ProgressRule};
use crate::model::semantics::{Semantics, State, satisfies};
use crate::model::trace::path_to;

/// The moves from one state between two looks at the clock.
const MOVES_PER_POLL: usize = 256;

/// The work of expanding a state, for each node of the circuit.
const WORK_PER_NODE: u64 = 10;

/// Generous estimates, which allow for vectors that double and for the search for components.
const BYTES_PER_STATE: usize = 300;
const BYTES_PER_EDGE: usize = 80;

#[derive(Clone, Copy)]
struct Vertex {
    /// The state's number, which a condensation of the graph would otherwise lose.
    number: usize,
    /// The state and the firing that first led here.
    parent: Option<(usize, Literal)>,
}

type Graph = DiGraph<Vertex, Literal>;

struct FullSearch<'a> {
    semantics: &'a Semantics<'a>,
    /// The states in the order of their discovery, which is also that of the graph's vertices.
    states: IndexSet<State, FxBuildHasher>,
    graph: Graph,
    rule: ProgressRule<'a>,
    result: SearchResult,
}

pub fn search(semantics: &Semantics, start: &[bool], meter: &mut WorkMeter) -> SearchResult {
    let result = SearchResult::new(start.len());
    let rule = ProgressRule::new(semantics.circuit);
    let mut search =
        FullSearch { semantics, rule, states: IndexSet::default(), graph: DiGraph::new(), result };
    search.states.insert(start.to_vec());
    search.graph.add_node(Vertex { number: 0, parent: None });
    let mut next = 0;
    while next < search.states.len() {
        if !meter.spend(WORK_PER_NODE * start.len() as u64) || !search.expand(next, &meter.budget) {
            break;
        }
        meter.wind_down_if_concluded(&search.result);
        next += 1;
    }
    search.result.states = search.states.len() as u64;
    search.result.complete = next == search.states.len();
    if search.result.complete && search.result.fault.is_none() {
        search.judge_terminal_components();
    }
    search.result.record_unserved(&search.rule);
    search.result
}

fn trace(graph: &Graph, state: usize) -> Vec<Literal> {
    path_to(state, |state| graph[NodeIndex::new(state)].parent)
}

impl FullSearch<'_> {
    fn bytes(&self) -> usize {
        self.states.len() * (self.states[0].len() + BYTES_PER_STATE)
            + self.graph.edge_count() * BYTES_PER_EDGE
    }

    /// Adds the successors of a state. Returns false if the budget ran out, which in a wide circuit one
    /// state's moves can do.
    fn expand(&mut self, number: usize, budget: &Budget) -> bool {
        let state = self.states[number].clone();
        let moves = self.semantics.moves(&state);
        if moves.is_empty() && self.semantics.is_finished(&state) {
            self.judge_parties(&[number], &vec![false; state.len()]);
        } else if moves.is_empty() {
            self.result.record(FaultSeverity::Deadlock, || trace(&self.graph, number));
        }
        for (made, firing) in (1..).zip(moves) {
            if self.bytes() >= budget.memory || (made % MOVES_PER_POLL == 0 && budget.spent()) {
                return false;
            }
            let mut after = state.clone();
            self.result.note_firing(firing);
            if let Some(violation) = self.semantics.fire(firing, &mut after) {
                let severity = FaultSeverity::of(violation.kind(self.semantics.circuit));
                self.result.record(severity, || [trace(&self.graph, number), vec![firing]].concat());
                continue;
            }
            let (target, is_new) = self.states.insert_full(after);
            if is_new {
                let vertex = self.graph.add_node(Vertex { number: target, parent: Some((number, firing)) });
                debug_assert_eq!(vertex.index(), target, "states and vertices are numbered alike");
            }
            self.graph.add_edge(NodeIndex::new(number), NodeIndex::new(target), firing);
        }
        true
    }

    /// Judges the parties in the terminal component of these `states`, where the nodes `running` fire.
    fn judge_parties(&mut self, states: &[usize], running: &[bool]) {
        let silent = self.rule.silent_parties(|node| running[node.index()]);
        if silent.is_empty() {
            return;
        }
        let rests = self.rule.at_rest_in(states.iter().map(|&state| &self.states[state][..]));
        for party in self.result.judge_parties(silent, &rests) {
            if self.result.wants_stuck(&self.rule, party) {
                self.result.record_stuck(&self.rule, party, trace(&self.graph, states[0]));
            }
        }
    }

    /// Judges each strongly connected component that has edges, and none that leaves it.
    fn judge_terminal_components(&mut self) {
        let components = condensation(self.graph.clone(), false);
        for component in components.node_indices() {
            let edges = || components.edges(component);
            if edges().next().is_none() || edges().any(|edge| edge.target() != component) {
                continue;
            }
            let mut running = vec![false; self.result.fired.len()];
            for edge in edges() {
                running[edge.weight().node().index()] = true;
            }
            let mut states: Vec<_> = components[component].iter().map(|vertex| vertex.number).collect();
            states.sort_unstable();
            let first = states[0];
            self.judge_parties(&states, &running);
            let holds = |expr: &Expr| states.iter().any(|&state| satisfies(expr, &self.states[state]));
            if self.result.judge_component(&self.rule, &running, holds) == EndlessRun::Livelock {
                self.result.record(FaultSeverity::Livelock, || trace(&self.graph, first));
            }
        }
    }
}
