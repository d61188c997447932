//! The column of each block.
//!
//! A circuit is full of loops, so we first drop a few edges that break them all. They come from petgraph's
//! greedy heuristic, which is that of Eades, Lin and Smyth ("A Fast and Effective Heuristic for the Feedback
//! Arc Set Problem", 1993), and are later drawn from right to left. In what remains, a block's column is the
//! length of the longest path to it. The cost is linear in the edges.

use petgraph::Direction::{Incoming, Outgoing};
use petgraph::algo::{greedy_feedback_arc_set, toposort};
use petgraph::graph::NodeIndex;
use petgraph::stable_graph::StableDiGraph;
use petgraph::visit::EdgeRef;

use super::block::{ItemPin, LayoutBlock, NetPins, Side};

/// A vertex for each block, and an edge from driver to reader between the blocks in the middle, without
/// feedback.
fn forward_graph(blocks: &[LayoutBlock], nets: &[NetPins]) -> StableDiGraph<(), ()> {
    let mut graph = StableDiGraph::new();
    for _ in blocks {
        graph.add_node(());
    }
    let is_in_middle = |pin: &&ItemPin| blocks[pin.item].side == Side::Middle;
    for net in nets {
        for driver in net.drivers.iter().filter(is_in_middle) {
            for reader in net.readers.iter().filter(is_in_middle) {
                if reader.item != driver.item {
                    graph.add_edge(NodeIndex::new(driver.item), NodeIndex::new(reader.item), ());
                }
            }
        }
    }
    let feedback: Vec<_> = greedy_feedback_arc_set(&graph).map(|edge| edge.id()).collect();
    for edge in feedback {
        graph.remove_edge(edge);
    }
    graph
}

/// The column of each block. Column 0 holds the blocks on the left side, and no others.
pub fn assign_columns(blocks: &[LayoutBlock], nets: &[NetPins]) -> Vec<usize> {
    let graph = forward_graph(blocks, nets);
    let order = toposort(&graph, None).expect("a graph without its feedback arcs has no cycle");
    let mut columns = vec![1; blocks.len()];
    for &block in &order {
        let drivers = graph.neighbors_directed(block, Incoming).map(|driver| columns[driver.index()]);
        columns[block.index()] = drivers.max().unwrap_or(0) + 1;
    }
    // A block that no other drives moves right, to just before its first reader.
    for &block in &order {
        if graph.neighbors_directed(block, Incoming).next().is_none() {
            let readers = graph.neighbors_directed(block, Outgoing).map(|reader| columns[reader.index()]);
            columns[block.index()] = readers.min().map_or(1, |first| first - 1);
        }
    }
    let last = columns.iter().max().unwrap_or(&0) + 1;
    for (block, column) in blocks.iter().zip(&mut columns) {
        match block.side {
            Side::Left => *column = 0,
            Side::Middle => {}
            Side::Right => *column = last,
        }
        assert!(*column > 0 || block.inputs.is_empty(), "every input has a gap to its left to be wired in");
    }
    columns
}
