//! Marks, carried from the nodes of the circuit to the parts of its modules.

use rustc_hash::{FxHashMap, FxHashSet};

use super::marks::{Emphasis, Marks};
use crate::model::circuit::NodeId;
use crate::synth::export::hierarchy::{Definition, Hierarchy};

/// What is marked in a module, in any of its uses.
#[derive(Clone, Default)]
pub struct Highlights {
    pub parts: FxHashMap<usize, Emphasis>,
    /// Blocks and the nets into them.
    pub branches: FxHashSet<(usize, usize)>,
}

/// What the box of one use shows of the marks within it.
#[derive(Default)]
struct Summary {
    strongest: Emphasis,
    /// The nodes that have an isochronic branch within it.
    forks: FxHashSet<NodeId>,
}

/// The highlights of each module.
pub fn highlights(hierarchy: &Hierarchy, marks: &Marks) -> Vec<Highlights> {
    let mut modules = vec![Highlights::default(); hierarchy.modules.len()];
    let mut summaries: Vec<Summary> = Vec::new();
    for used in &hierarchy.uses {
        let inner: FxHashMap<_, _> =
            used.inner.iter().map(|&(inner, part)| (part, &summaries[inner])).collect();
        let module = &mut modules[used.module];
        let mut summary = Summary::default();
        for (number, part) in hierarchy.modules[used.module].parts.iter().enumerate() {
            let nodes: Vec<_> = part.nets.iter().map(|&net| used.nodes[net]).collect();
            let outputs = match part.definition {
                Definition::Cell(cell) => &nodes[hierarchy.cells[cell].logic.inputs..],
                Definition::Module(_) => &[],
            };
            let within = inner.get(&number);
            let emphasis = within.map_or(marks.emphasis(outputs), |within| within.strongest);
            let known = module.parts.entry(number).or_default();
            (*known, summary.strongest) = (emphasis.max(*known), emphasis.max(summary.strongest));
            for (&net, node) in part.nets.iter().zip(&nodes) {
                if marks.is_isochronic(*node, outputs)
                    || within.is_some_and(|within| within.forks.contains(node))
                {
                    module.branches.insert((number, net));
                    summary.forks.insert(*node);
                }
            }
        }
        summaries.push(summary);
    }
    // On a sheet the ports follow the parts.
    let (top, used) = hierarchy.top();
    let ports = top.ports().enumerate().filter(|&(port, _)| marks.is_isochronic_output(used.nodes[port]));
    let branches = ports.map(|(port, (net, _))| (top.parts.len() + port, net.copy_of.unwrap_or(port)));
    modules[used.module].branches.extend(branches);
    modules
}
