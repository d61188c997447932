//! The states that a search has stored, and the steps between them.
//!
//! States are kept whole, not as hashes, so a collision can never hide one. They are numbered in the order of
//! their discovery, and the start is 0.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxBuildHasher;

use crate::model::circuit::NodeId;
use crate::model::components::terminal_components;
use crate::model::trace::path_to;

/// From a stored state: fire `first`, if given, and then a round.
#[derive(Clone, Copy)]
pub struct SearchStep {
    pub from: u32,
    pub first: Option<NodeId>,
}

/// How the search came to a state.
struct Arrival {
    /// The step that first led here.
    parent: Option<SearchStep>,
    /// Where the last stretch of that path began, in which no step makes a choice.
    stretch_start: u32,
}

pub struct StateStore {
    /// The words of one state.
    width: usize,
    /// All states, end to end.
    words: Vec<u64>,
    /// The number of each state, under the hash of its words.
    index: HashTable<u32>,
    /// An edge holds the `first` of its step.
    graph: DiGraph<Arrival, Option<NodeId>>,
}

impl StateStore {
    pub fn new(start: &[u64]) -> Self {
        let mut store =
            Self { width: start.len(), words: Vec::new(), index: HashTable::new(), graph: DiGraph::new() };
        store.insert(start, None);
        store
    }

    pub fn count(&self) -> u32 {
        self.graph.node_count() as u32
    }

    /// The memory in use, with an allowance for vectors that double and for the search for components.
    pub fn bytes(&self) -> usize {
        2 * (8 * self.words.len() + 80 * self.graph.node_count() + 24 * self.graph.edge_count())
    }

    pub fn bits(&self, state: u32) -> &[u64] {
        &self.words[state as usize * self.width..][..self.width]
    }

    /// The number of the state `bits`, which is stored if it is new.
    fn insert(&mut self, bits: &[u64], parent: Option<SearchStep>) -> u32 {
        debug_assert_eq!(bits.len(), self.width, "all states have one width");
        let hash = FxBuildHasher.hash_one(bits);
        if let Some(&known) = self.index.find(hash, |&state| self.bits(state) == bits) {
            return known;
        }
        let state = self.count();
        let stretch_start = match parent {
            Some(SearchStep { from, first: None }) => self.stretch_start(from),
            _ => state,
        };
        self.graph.add_node(Arrival { parent, stretch_start });
        self.words.extend(bits);
        let words = &self.words;
        let width = self.width;
        self.index.insert_unique(hash, state, |&old| {
            FxBuildHasher.hash_one(&words[old as usize * width..][..width])
        });
        state
    }

    fn stretch_start(&self, state: u32) -> u32 {
        self.graph[NodeIndex::from(state)].stretch_start
    }

    /// Records that `step` leads to `bits`. Returns whether that closes a loop without a choice.
    pub fn link(&mut self, step: SearchStep, bits: &[u64]) -> bool {
        let target = self.insert(bits, Some(step));
        self.graph.add_edge(step.from.into(), target.into(), step.first);
        step.first.is_none()
            && target <= step.from
            && self.stretch_start(target) == self.stretch_start(step.from)
    }

    pub fn steps_from(&self, from: u32) -> impl Iterator<Item = SearchStep> {
        self.graph.edges(from.into()).map(move |edge| SearchStep { from, first: *edge.weight() })
    }

    /// The steps from the start to `state`.
    pub fn path(&self, state: u32) -> Vec<SearchStep> {
        path_to(state, |state| self.graph[NodeIndex::from(state)].parent.map(|step| (step.from, step)))
    }

    /// The strongly connected components that have steps, and none that leaves. Each is sorted.
    pub fn terminal_components(&self) -> Vec<Vec<u32>> {
        let has_steps = |states: &Vec<u32>| self.graph.neighbors(states[0].into()).next().is_some();
        terminal_components(&self.graph).filter(has_steps).collect()
    }
}
