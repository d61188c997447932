//! The column of each block. Feedback is set aside, and the rest goes by longest path.

use petgraph::Direction::{Incoming, Outgoing};
use petgraph::algo::{greedy_feedback_arc_set, toposort};
use petgraph::graph::NodeIndex;
use petgraph::stable_graph::StableDiGraph;
use petgraph::visit::EdgeRef;

use super::block::{Block, End, Pins, Side};

/// Each block goes as far left as its inputs allow, and then up to what it drives.
pub fn assign_columns(blocks: &[Block], pins: &[Pins]) -> Vec<usize> {
    let mut graph = StableDiGraph::<(), ()>::new();
    blocks.iter().for_each(|_| _ = graph.add_node(()));
    let inner = |end: &&End| blocks[end.0].side == Side::Middle;
    for [drivers, readers] in pins {
        for (driver, _) in drivers.iter().filter(inner) {
            for (reader, _) in readers.iter().filter(inner).filter(|(reader, _)| reader != driver) {
                graph.add_edge(NodeIndex::new(*driver), NodeIndex::new(*reader), ());
            }
        }
    }
    let feedback: Vec<_> = greedy_feedback_arc_set(&graph).map(|edge| edge.id()).collect();
    feedback.into_iter().for_each(|edge| _ = graph.remove_edge(edge));
    let order = toposort(&graph, None).expect("no cycle is left");
    let mut columns = vec![1; blocks.len()];
    for &block in &order {
        let before = graph.neighbors_directed(block, Incoming).map(|other| columns[other.index()]);
        columns[block.index()] = before.max().unwrap_or(0) + 1;
    }
    for &block in order.iter().filter(|&&block| graph.neighbors_directed(block, Incoming).next().is_none()) {
        let after = graph.neighbors_directed(block, Outgoing).map(|other| columns[other.index()]);
        columns[block.index()] = after.min().map_or(1, |first| first - 1);
    }
    let last = columns.iter().max().unwrap_or(&0) + 1;
    let column = |(block, column): (&Block, usize)| match block.side {
        Side::Left => 0,
        Side::Middle => column,
        Side::Right => last,
    };
    blocks.iter().zip(columns).map(column).collect()
}
