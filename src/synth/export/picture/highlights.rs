//! Marks, carried from the nodes of the circuit to the parts of its modules.
//!
//! A module is drawn once, so its sheet shows what is marked in any of its uses. The box of an instance shows
//! what is marked anywhere within it. One pass over the uses, from the inside out, finds both.

use rustc_hash::{FxHashMap, FxHashSet};

use super::marks::{Emphasis, PictureMarks};
use crate::model::circuit::NodeId;
use crate::synth::export::hierarchy::{Definition, Hierarchy, ModuleUse};

/// What is marked in a module, in any of its uses.
#[derive(Clone, Default)]
pub struct Highlights {
    /// By the number of the part.
    pub parts: FxHashMap<usize, Emphasis>,
    /// The isochronic branches, each as a block of the sheet and the net into it.
    pub branches: FxHashSet<(usize, usize)>,
}

/// What the box of one use shows of the marks within it.
#[derive(Default)]
struct MarksWithin {
    strongest: Emphasis,
    /// The nodes that have an isochronic branch within it.
    forks: FxHashSet<NodeId>,
}

/// The highlights of each module.
pub fn highlights(hierarchy: &Hierarchy, marks: &PictureMarks) -> Vec<Highlights> {
    let mut modules = vec![Highlights::default(); hierarchy.modules.len()];
    let mut within_uses = Vec::new();
    for module_use in &hierarchy.uses {
        let within = modules[module_use.module].add_use(hierarchy, marks, module_use, &within_uses);
        within_uses.push(within);
    }
    let top = hierarchy.top_module();
    let top_use = hierarchy.top_use();
    for (port, (net, _)) in top.ports().enumerate() {
        if marks.is_isochronic_output(top_use.nodes[port]) {
            // Among the blocks of a sheet, the ports follow the parts.
            let block = top.parts.len() + port;
            modules[top_use.module].branches.insert((block, net.copy_of.unwrap_or(port)));
        }
    }
    modules
}

impl Highlights {
    /// Adds the marks of one use of this module, and returns what its box shows. `within_uses` has that for
    /// the earlier uses, among which are all within this one.
    fn add_use(
        &mut self,
        hierarchy: &Hierarchy,
        marks: &PictureMarks,
        module_use: &ModuleUse,
        within_uses: &[MarksWithin],
    ) -> MarksWithin {
        let within_parts: FxHashMap<_, _> =
            module_use.inner.iter().map(|inner| (inner.part, &within_uses[inner.index])).collect();
        let mut within = MarksWithin::default();
        for (number, part) in hierarchy.modules[module_use.module].parts.iter().enumerate() {
            let nodes: Vec<_> = part.nets.iter().map(|&net| module_use.nodes[net]).collect();
            let emphasis = match part.definition {
                Definition::Cell(cell) => marks.emphasis(&nodes[hierarchy.cells[cell].logic.inputs..]),
                Definition::Module(_) => within_parts[&number].strongest,
            };
            let is_isochronic = |node| match part.definition {
                Definition::Cell(cell) => {
                    marks.is_isochronic(node, &nodes[hierarchy.cells[cell].logic.inputs..])
                }
                Definition::Module(_) => within_parts[&number].forks.contains(&node),
            };
            let strongest = self.parts.entry(number).or_default();
            *strongest = emphasis.max(*strongest);
            within.strongest = emphasis.max(within.strongest);
            for (&net, &node) in part.nets.iter().zip(&nodes) {
                if is_isochronic(node) {
                    self.branches.insert((number, net));
                    within.forks.insert(node);
                }
            }
        }
        within
    }
}
