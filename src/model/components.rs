//! The terminal components of a graph of states: the sets that a run can stay in, and cannot leave.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// The strongly connected components that no edge leaves, each sorted. A state with no edges is one by itself.
pub fn terminal_components<N, E>(graph: &DiGraph<N, E>) -> impl Iterator<Item = Vec<u32>> {
    let sorted = |component: Vec<NodeIndex>| {
        let mut states: Vec<_> = component.iter().map(|state| state.index() as u32).collect();
        states.sort_unstable();
        states
    };
    kosaraju_scc(graph).into_iter().map(sorted).filter(|states| {
        let mut targets = states.iter().flat_map(|&state| graph.neighbors(state.into()));
        targets.all(|target| states.binary_search(&(target.index() as u32)).is_ok())
    })
}
