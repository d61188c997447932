//! The states that a search has stored, whole, and the steps between them.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxBuildHasher;

use crate::model::circuit::NodeId;

/// From a stored state: fire `first`, if given, and then a round.
#[derive(Clone, Copy)]
pub struct Step {
    pub from: u32,
    pub first: Option<NodeId>,
}

/// How the search came to a state.
struct Arrival {
    /// The step that first led here.
    parent: Option<Step>,
    /// The state that the run of steps without a choice that first led here began in.
    run: u32,
}

pub struct Store {
    width: usize,
    words: Vec<u64>,
    index: HashTable<u32>,
    graph: DiGraph<Arrival, Option<NodeId>>,
}

impl Store {
    pub fn new(start: &[u64]) -> Self {
        let mut store =
            Self { width: start.len(), words: Vec::new(), index: HashTable::new(), graph: DiGraph::new() };
        store.insert(start, None);
        store
    }

    pub fn count(&self) -> u32 {
        self.graph.node_count() as u32
    }

    /// The memory in use, with room for the vectors to double and for the final pass.
    pub fn bytes(&self) -> usize {
        2 * (8 * self.words.len() + 80 * self.graph.node_count() + 24 * self.graph.edge_count())
    }

    pub fn bits(&self, state: u32) -> &[u64] {
        &self.words[state as usize * self.width..][..self.width]
    }

    fn insert(&mut self, bits: &[u64], parent: Option<Step>) -> u32 {
        let hash = FxBuildHasher.hash_one(bits);
        if let Some(&known) = self.index.find(hash, |&state| self.bits(state) == bits) {
            return known;
        }
        let state = self.count();
        let run = parent.filter(|step| step.first.is_none()).map_or(state, |step| self.run(step.from));
        self.graph.add_node(Arrival { parent, run });
        self.words.extend(bits);
        let words = &self.words;
        let width = self.width;
        self.index.insert_unique(hash, state, |&old| {
            FxBuildHasher.hash_one(&words[old as usize * width..][..width])
        });
        state
    }

    fn run(&self, state: u32) -> u32 {
        self.graph[NodeIndex::from(state)].run
    }

    /// Records that `step` leads to `bits`. Returns whether that closes a loop without a choice.
    pub fn link(&mut self, step: Step, bits: &[u64]) -> bool {
        let target = self.insert(bits, Some(step));
        self.graph.add_edge(step.from.into(), target.into(), step.first);
        step.first.is_none() && target <= step.from && self.run(target) == self.run(step.from)
    }

    pub fn steps_from(&self, from: u32) -> impl Iterator<Item = Step> {
        self.graph.edges(from.into()).map(move |edge| Step { from, first: *edge.weight() })
    }

    /// The steps from the start to `state`.
    pub fn path(&self, state: u32) -> Vec<Step> {
        let parent = |state: u32| self.graph[NodeIndex::from(state)].parent;
        let mut steps: Vec<_> = std::iter::successors(parent(state), |step| parent(step.from)).collect();
        steps.reverse();
        steps
    }

    /// The strongly connected components that have steps, and none that leaves. Each is sorted.
    pub fn endings(&self) -> Vec<Vec<u32>> {
        let sorted = |component: Vec<NodeIndex>| {
            let mut states: Vec<_> = component.iter().map(|state| state.index() as u32).collect();
            states.sort_unstable();
            states
        };
        let is_ending = |states: &Vec<u32>| {
            let mut targets = states.iter().flat_map(|&state| self.graph.neighbors(state.into())).peekable();
            targets.peek().is_some()
                && targets.all(|target| states.binary_search(&(target.index() as u32)).is_ok())
        };
        kosaraju_scc(&self.graph).into_iter().map(sorted).filter(is_ending).collect()
    }
}
