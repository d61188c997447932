//! Technology mapping: each node's guards become one gate.
//!
//! A mapper for clocked logic decomposes the logic and covers it with cells (Keutzer, "DAGON: technology
//! binding and local optimization by DAG matching", 1987). Here a gate is never split, merged or given an
//! inverter, as each of those changes which delays the circuit tolerates. So all that is left is
//! [Boolean matching](super::matching), and a gate that no cell of the library matches gets a cell of its
//! own. Only the nodes of an arbiter share a cell.
//!
//! Gates that differ only in the names of their nodes are matched once, so the cost is linear in the rules.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::cell::{CellLogic, CellType, Pulls};
use super::gates::{MappedGate, Netlist};
use super::library::{CellLibrary, CellMatch};
use super::{boundary, logic};
use crate::model::circuit::{Circuit, Literal, NodeId};
use crate::model::closing;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// Inputs that make no difference are looked for in gates with at most this many.
const MAX_INPUTS_TO_PRUNE: usize = 12;

/// An arbiter takes a mutex for each pair of its members, so a wider one must fit in the size that the user
/// allows.
const ALWAYS_ALLOWED_ARBITER_WIDTH: u64 = 512;

/// What each ordered pair of members counts for against that size.
const SIZE_PER_PAIR: u64 = 128;

/// Maps the design's nodes of a circuit that is not closed yet.
pub fn map(circuit: Circuit, library: &CellLibrary, limits: Limits) -> Result<Netlist, Diagnostic> {
    // A state-holding cell brings its own keeper.
    let source = closing::remove_staticizers(circuit).finish();
    let supplies = boundary::supplies(&source);
    let mut mapper = Mapper {
        library,
        prefix: source.facts().name.split('<').next().unwrap_or_default(),
        cells: Vec::new(),
        library_cells: FxHashMap::default(),
        matches: FxHashMap::default(),
    };
    let mut gates = Vec::new();
    let mut new_nodes = (source.node_count() as u32..).map(NodeId);
    for cluster in clusters(&source, |node| source.is_gate(node)) {
        check_arbiter_width(&source, &cluster, limits)?;
        let pulls = |node| Pulls::of(&source, node).restricted(|read| supplies[read.index()]);
        let driven: Vec<_> = cluster.nodes.iter().map(|&node| (node, pulls(node))).collect();
        let outputs = driven.len();
        let (logic, nodes) = CellLogic::extract(&driven, outputs, &[], &cluster.arbiters);
        let matched = mapper.cell_for(logic);
        let cell = matched.cell;
        let mut pins: Vec<_> = matched.pins.iter().map(|&node| nodes[node]).collect();
        // The cell's inner nodes stand between its outputs and its inputs.
        let cell_logic = &mapper.cells[cell].logic;
        pins.splice(outputs..outputs, new_nodes.by_ref().take(cell_logic.inner_nodes().len()));
        assert_eq!(pins.len(), cell_logic.node_count(), "every pin of a cell is connected");
        gates.push(MappedGate { cell, pins, instance: source.origin_of(cluster.nodes[0]).instance });
    }
    let cells = mapper.cells;
    Ok(Netlist { source, cells, gates, family: None })
}

/// Nodes that must share a cell, and the arbiters that tie them together.
#[derive(Default)]
pub struct Cluster {
    pub nodes: Vec<NodeId>,
    pub arbiters: Vec<Vec<Literal>>,
}

/// The `chosen` nodes in order: each alone, but for those that arbiters connect, which come with the first of
/// them.
pub fn clusters(circuit: &Circuit, chosen: impl Fn(NodeId) -> bool) -> impl Iterator<Item = Cluster> {
    let mut connected = UnionFind::<u32>::new(circuit.node_count());
    let mut arbiters = Vec::new();
    for group in &circuit.facts().arbiters {
        let mut members: Vec<_> =
            group.members.iter().copied().filter(|member| chosen(member.node())).collect();
        members.sort_unstable();
        members.dedup();
        for pair in members.windows(2) {
            connected.union(pair[0].node().0, pair[1].node().0);
        }
        if members.len() > 1 {
            arbiters.push(members);
        }
    }
    let mut by_representative: FxHashMap<u32, Cluster> = FxHashMap::default();
    for members in arbiters {
        let cluster = by_representative.entry(connected.find(members[0].node().0)).or_default();
        cluster.nodes.extend(members.iter().map(|member| member.node()));
        cluster.arbiters.push(members);
    }
    circuit.nodes().filter(move |&node| chosen(node)).filter_map(move |node| {
        let Some(shared) = by_representative.get_mut(&connected.find(node.0)) else {
            return Some(Cluster { nodes: vec![node], arbiters: Vec::new() });
        };
        // The first node takes the cluster, and leaves an empty one for the others.
        let mut cluster = std::mem::take(shared);
        cluster.nodes.sort_unstable();
        cluster.nodes.dedup();
        (!cluster.nodes.is_empty()).then_some(cluster)
    })
}

fn check_arbiter_width(source: &Circuit, cluster: &Cluster, limits: Limits) -> Result<(), Diagnostic> {
    let width = cluster.nodes.len() as u64;
    let size = (width * width).saturating_mul(SIZE_PER_PAIR);
    if width <= ALWAYS_ALLOWED_ARBITER_WIDTH || size <= limits.size {
        return Ok(());
    }
    let name = source.name(cluster.nodes[0]);
    let others = text::count(width - 1, "other node");
    let error = Diagnostic::error(Code::TooLarge, format!("`{name}` shares an arbiter with {others}"));
    Err(error.hint(format!("use a tree of arbiters, or allow a cell this wide with `--max-size {size}`")))
}

struct Mapper<'a> {
    library: &'a CellLibrary,
    /// What the names of generated cells start with.
    prefix: &'a str,
    /// The cells in use.
    cells: Vec<CellType>,
    /// Where each library cell in use stands in `cells`.
    library_cells: FxHashMap<usize, usize>,
    /// The match among `cells` of each gate that was met.
    matches: FxHashMap<CellLogic, CellMatch>,
}

impl Mapper<'_> {
    fn cell_for(&mut self, gate: CellLogic) -> &CellMatch {
        if !self.matches.contains_key(&gate) {
            let matched = match find_in_library(self.library, &gate) {
                Some(found) => CellMatch { cell: self.use_library_cell(found.cell), pins: found.pins },
                None => self.generate_cell(&gate),
            };
            self.matches.insert(gate.clone(), matched);
        }
        &self.matches[&gate]
    }

    /// Returns where the library's cell of this `index` stands among the cells in use.
    fn use_library_cell(&mut self, index: usize) -> usize {
        *self.library_cells.entry(index).or_insert_with(|| {
            self.cells.push(self.library.cell(index).clone());
            self.cells.len() - 1
        })
    }

    fn generate_cell(&mut self, gate: &CellLogic) -> CellMatch {
        let generated = self.cells.len() - self.library_cells.len();
        let mut name = format!("{}_gate{}", self.prefix, generated + 1);
        while self.library.has_name(&name) {
            name.push('_');
        }
        self.cells.push(CellType::generated(name, gate.clone()));
        CellMatch { cell: self.cells.len() - 1, pins: (0..gate.node_count()).collect() }
    }
}

/// A cell for the gate as it is written, or else for the gate without its redundant inputs.
fn find_in_library(library: &CellLibrary, gate: &CellLogic) -> Option<CellMatch> {
    if let Some(found) = library.find(gate) {
        return Some(found);
    }
    let (pruned, nodes) = without_redundant_inputs(gate)?;
    let CellMatch { cell, pins } = library.find(&pruned)?;
    Some(CellMatch { cell, pins: pins.into_iter().map(|pin| nodes[pin].index()).collect() })
}

/// The gate without the inputs that none of its guards depends on, if there are any, and the old number of
/// each node.
fn without_redundant_inputs(gate: &CellLogic) -> Option<(CellLogic, Vec<NodeId>)> {
    if gate.inputs > MAX_INPUTS_TO_PRUNE || gate.outputs > 1 {
        return None;
    }
    let mut pulls = gate.pulls[0].clone();
    for input in gate.input_nodes() {
        let tied_low = |guard: &_| logic::restrict(guard, &|node| (node.index() == input).then_some(false));
        if pulls.guards().all(|(guard, ..)| logic::equivalent(guard, &tied_low(guard))) {
            pulls = pulls.map(|guard, _| tied_low(guard));
        }
    }
    let (pruned, nodes) = CellLogic::extract(&[(NodeId(0), pulls)], 1, &[], &[]);
    (pruned.inputs < gate.inputs).then_some((pruned, nodes))
}
