//! Technology mapping: each node's guards become one gate.
//!
//! A gate is never split, merged or given an inverter, as each of those changes which delays the circuit
//! tolerates. Only the nodes of an arbiter share a cell. Gates of one shape are matched once, so the cost
//! is linear in the rules.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::cell::{Cell, Logic, Pulls};
use super::gates::{Gate, Netlist};
use super::library::Library;
use super::{boundary, logic};
use crate::model::circuit::{Circuit, Literal, NodeId};
use crate::model::closing;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// Inputs that make no difference are looked for in gates with at most this many.
const MOST_PRUNED_INPUTS: usize = 12;

/// An arbiter takes a mutex for each pair of its members, so a wider one is refused unless the user asks.
const WIDEST_ARBITER: u64 = 512;

/// What each ordered pair of members counts for against the size that the user allows.
const SIZE_OF_A_PAIR: u64 = 128;

/// Nodes that must share a cell, and the arbiters that tie them together.
#[derive(Default)]
pub struct Cluster {
    pub nodes: Vec<NodeId>,
    pub arbiters: Vec<Vec<Literal>>,
}

/// The chosen nodes in order: each alone, but for those that arbiters connect.
pub fn clusters(circuit: &Circuit, chosen: impl Fn(NodeId) -> bool) -> impl Iterator<Item = Cluster> {
    let mut connected = UnionFind::<u32>::new(circuit.node_count());
    let mut arbiters = Vec::new();
    for group in &circuit.facts().arbiters {
        let mut members: Vec<_> = group.members.iter().copied().filter(|m| chosen(m.node())).collect();
        members.sort_unstable();
        members.dedup();
        members.windows(2).for_each(|pair| _ = connected.union(pair[0].node().0, pair[1].node().0));
        arbiters.extend((members.len() > 1).then_some(members));
    }
    let mut shared: FxHashMap<u32, Cluster> = FxHashMap::default();
    for members in arbiters {
        let cluster = shared.entry(connected.find(members[0].node().0)).or_default();
        cluster.nodes.extend(members.iter().map(|member| member.node()));
        cluster.arbiters.push(members);
    }
    circuit.nodes().filter(move |&node| chosen(node)).filter_map(move |node| {
        let Some(cluster) = shared.get_mut(&connected.find(node.0)) else {
            return Some(Cluster { nodes: vec![node], arbiters: Vec::new() });
        };
        let mut cluster = std::mem::take(cluster);
        cluster.nodes.sort_unstable();
        cluster.nodes.dedup();
        (!cluster.nodes.is_empty()).then_some(cluster)
    })
}

struct Mapper<'a> {
    library: &'a Library,
    /// What the names of generated cells start with.
    prefix: &'a str,
    cells: Vec<Cell>,
    /// Where each library cell in use stands in `cells`.
    used: FxHashMap<usize, usize>,
    /// For each shape met, its cell and the shape's node on each output and input.
    known: FxHashMap<Logic, (usize, Vec<usize>)>,
}

impl Mapper<'_> {
    fn choose(&mut self, shape: Logic) -> &(usize, Vec<usize>) {
        if !self.known.contains_key(&shape) {
            let choice = self.search_library(&shape).unwrap_or_else(|| self.generate(&shape));
            self.known.insert(shape.clone(), choice);
        }
        &self.known[&shape]
    }

    fn search_library(&mut self, shape: &Logic) -> Option<(usize, Vec<usize>)> {
        let (index, pins) = self.library.find(shape).or_else(|| {
            let (pruned, nodes) = without_idle_inputs(shape)?;
            let (index, pins) = self.library.find(&pruned)?;
            Some((index, pins.into_iter().map(|pin| nodes[pin].index()).collect()))
        })?;
        let cell = *self.used.entry(index).or_insert_with(|| {
            self.cells.push(self.library.cell(index).clone());
            self.cells.len() - 1
        });
        Some((cell, pins))
    }

    fn generate(&mut self, shape: &Logic) -> (usize, Vec<usize>) {
        let mut name = format!("{}_gate{}", self.prefix, self.cells.len() - self.used.len() + 1);
        while self.library.has_name(&name) {
            name.push('_');
        }
        self.cells.push(Cell::generated(name, shape.clone()));
        (self.cells.len() - 1, (0..shape.node_count()).collect())
    }
}

/// The gate without the inputs that none of its guards depends on, if there are any.
fn without_idle_inputs(shape: &Logic) -> Option<(Logic, Vec<NodeId>)> {
    if shape.inputs > MOST_PRUNED_INPUTS || shape.outputs > 1 {
        return None;
    }
    let mut pulls = shape.pulls[0].clone();
    for input in (1..=shape.inputs as u32).map(NodeId) {
        let tied = |guard: &_| logic::restrict(guard, &|node| (node == input).then_some(false));
        if pulls.guards().all(|(guard, ..)| logic::equivalent(guard, &tied(guard))) {
            pulls = pulls.map(|guard, _| tied(guard));
        }
    }
    Some(Logic::extract(&[(NodeId(0), pulls)], 1, &[], &[])).filter(|(logic, _)| logic.inputs < shape.inputs)
}

fn check_width(source: &Circuit, cluster: &Cluster, limits: Limits) -> Result<(), Diagnostic> {
    let width = cluster.nodes.len() as u64;
    let size = (width * width).saturating_mul(SIZE_OF_A_PAIR);
    if width <= WIDEST_ARBITER || size <= limits.size {
        return Ok(());
    }
    let name = source.name(cluster.nodes[0]);
    let others = text::count(width - 1, "other node");
    let error = Diagnostic::error(Code::TooLarge, format!("`{name}` shares an arbiter with {others}"));
    Err(error.hint(format!("use a tree of arbiters, or allow a cell this wide with `--max-size {size}`")))
}

/// Maps the design's nodes of a circuit that is not closed yet.
pub fn map(circuit: Circuit, library: &Library, limits: Limits) -> Result<Netlist, Diagnostic> {
    // A state-holding cell brings its own keeper.
    let source = closing::remove_staticizers(circuit).finish();
    let supplies = boundary::supplies(&source);
    let mut mapper = Mapper {
        library,
        prefix: source.facts().name.split('<').next().unwrap_or_default(),
        cells: Vec::new(),
        used: FxHashMap::default(),
        known: FxHashMap::default(),
    };
    let mut gates = Vec::new();
    let mut inner_nodes = (source.node_count() as u32..).map(NodeId);
    for cluster in clusters(&source, |node| source.is_gate(node)) {
        check_width(&source, &cluster, limits)?;
        let pulls = |node| Pulls::of(&source, node).restricted(|read| supplies[read.index()]);
        let driven: Vec<_> = cluster.nodes.iter().map(|&node| (node, pulls(node))).collect();
        let (shape, nodes) = Logic::extract(&driven, driven.len(), &[], &cluster.arbiters);
        let &(cell, ref order) = mapper.choose(shape);
        let mut pins: Vec<_> = order.iter().map(|&node| nodes[node]).collect();
        let inner = mapper.cells[cell].logic.pulls.len() - driven.len();
        pins.splice(driven.len()..driven.len(), inner_nodes.by_ref().take(inner));
        gates.push(Gate { cell, pins, instance: source.origin_of(cluster.nodes[0]).instance });
    }
    let cells = mapper.cells;
    Ok(Netlist { source, cells, gates })
}
