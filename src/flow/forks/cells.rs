//! The branches of a design by cell. A branch belongs to the instance that holds the gate which it leads to, and one to the
//! environment to the top.

use std::fmt::Write;

use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::engines::forks::{Branch, Forks};
use crate::model::circuit::{Circuit, NodeId};
use crate::model::text::{self, printable};

/// A list of up to this many branches is shown in full.
const SHORT_LIST: usize = 12;

/// The branches that lead to the gates of one cell, in all its instances together.
#[derive(Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct CellSummary {
    /// The cell, with its parameters.
    pub cell: String,
    /// How many instances of it there are.
    pub instances: usize,
    /// How many branches lead to their own gates.
    pub branches: usize,
    /// How many of those must be isochronic.
    pub isochronic: usize,
    /// How many the budget left open.
    pub undecided: usize,
}

/// The number of the cell that `branch` belongs to. Flat rules have none.
fn cell_of(circuit: &Circuit, branch: Branch) -> Option<usize> {
    let instance = branch.reader.map_or(0, |reader| circuit.origin_of(reader).instance);
    circuit.facts().instances.get(instance as usize).map(|instance| instance.cell as usize)
}

/// The cells that have branches.
pub fn summarize(circuit: &Circuit, forks: &Forks) -> Vec<CellSummary> {
    let facts = circuit.facts();
    let mut cells: Vec<_> = facts
        .cells
        .iter()
        .map(|cell| CellSummary { cell: cell.name.clone(), ..CellSummary::default() })
        .collect();
    for instance in &facts.instances {
        cells[instance.cell as usize].instances += 1;
    }
    for cell in forks.branches.iter().filter_map(|&branch| cell_of(circuit, branch)) {
        cells[cell].branches += 1;
    }
    for cell in forks.isochronic.iter().filter_map(|failure| cell_of(circuit, failure.branches[0])) {
        cells[cell].isochronic += 1;
    }
    for cell in forks.undecided.iter().filter_map(|&branch| cell_of(circuit, branch)) {
        cells[cell].undecided += 1;
    }
    cells.retain(|cell| cell.branches > 0);
    cells
}

/// A line for each cell, unless that would only repeat the totals.
pub fn text(cells: &[CellSummary]) -> String {
    let mut out = String::new();
    if cells.iter().map(|cell| cell.instances).sum::<usize>() <= 1 {
        return out;
    }
    for CellSummary { cell, instances, branches, isochronic, undecided } in cells {
        let instances = text::count(*instances, "instance");
        _ = write!(out, "  in `{}` ({instances}): {isochronic} of {branches} isochronic", printable(cell));
        if *undecided > 0 {
            _ = write!(out, ", {undecided} undecided");
        }
        out += "\n";
    }
    out
}

/// Tells which branches are the same wire of a cell, in different instances.
pub struct Places<'a> {
    circuit: &'a Circuit,
    /// For each gate, how many rules its instance has before the gate's first.
    ranks: FxHashMap<NodeId, usize>,
}

impl<'a> Places<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let mut counts = FxHashMap::<u32, usize>::default();
        let mut ranks = FxHashMap::default();
        for rule in circuit.rules().iter().filter(|rule| circuit.is_gate(rule.firing.node())) {
            let count = counts.entry(rule.origin.instance).or_default();
            ranks.entry(rule.firing.node()).or_insert(*count);
            *count += 1;
        }
        Self { circuit, ranks }
    }

    /// The cell, the gate within it, the line that reads the node, and how many literals the gate has before that.
    fn place(&self, branch: Branch) -> Option<(usize, usize, u32, usize)> {
        let circuit = self.circuit;
        let reader = branch.reader?;
        let mut reads = circuit.rules_of(reader).flat_map(|rule| circuit.guard(rule).nodes());
        let input = reads.position(|read| read == branch.node)?;
        Some((cell_of(circuit, branch)?, self.ranks[&reader], branch.origin(circuit).line, input))
    }

    /// For the first of `branches` at each place, how many are there; for the others, 0. In a short list each stands
    /// for itself.
    pub fn count_copies(&self, branches: impl ExactSizeIterator<Item = Branch>) -> Vec<usize> {
        if branches.len() <= SHORT_LIST {
            return vec![1; branches.len()];
        }
        let mut firsts = FxHashMap::default();
        let mut copies = Vec::new();
        for (number, branch) in branches.enumerate() {
            copies.push(0);
            let first = self.place(branch).map_or(number, |place| *firsts.entry(place).or_insert(number));
            copies[first] += 1;
        }
        copies
    }
}
