//! A library of cells, and matching a gate to one of them by Boolean function.

use rustc_hash::FxHashMap;

use super::cell::{Cell, Logic, Pulls};
use super::{boundary, logic};
use crate::circuit::{Circuit, Direction, Expr, Literal, NodeId};
use crate::environment;
use crate::random::Random;

/// The most levels of inner gates that are seen through.
const MOST_LEVELS: usize = 6;
const OPAQUE: &str = "its inner wires hold state that no output copies, or lie over six gates deep";

/// The search for a permutation gives up on a cell after this many tries, and the gate gets its own.
const MOST_TRIES: usize = 20_000;

struct Entry {
    cell: Cell,
    /// The functions of the cell as seen from outside, over its outputs and then its inputs.
    functions: Vec<Expr>,
}

/// Cells to map to. Where several match, the first wins.
#[derive(Default)]
pub struct Library {
    entries: Vec<Entry>,
}

impl Library {
    /// Adds the cell that is the top of `circuit`, or says why no gate could match it.
    pub fn add(&mut self, circuit: Circuit) -> Result<(), &'static str> {
        let circuit = environment::remove_staticizers(circuit).finish();
        let (logic, nodes) = extract(&circuit)?;
        let (outside, cores) = collapse(&logic).ok_or(OPAQUE)?;
        let ports: FxHashMap<_, _> = circuit.ports().map(|(port, node)| (node, port.name.as_str())).collect();
        let pins = nodes.iter().map(|node| ports.get(node).map_or(circuit.name(*node), |name| name).into());
        let name = circuit.facts().name.clone();
        let cell = Cell { name, pins: pins.collect(), logic, cores, generated: false };
        self.entries.push(Entry { cell, functions: functions(&outside) });
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(super) fn cell(&self, index: usize) -> &Cell {
        &self.entries[index].cell
    }

    pub(super) fn has_name(&self, name: &str) -> bool {
        self.entries.iter().any(|entry| entry.cell.name == name)
    }

    /// A cell with the function of `gate`, and the gate's node on each of its outputs and inputs.
    pub(super) fn find(&self, gate: &Logic) -> Option<(usize, Vec<usize>)> {
        let shape = |logic: &Logic| (logic.outputs, logic.inputs);
        let mut candidates = self
            .entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| shape(&entry.cell.logic) == shape(gate))
            .peekable();
        candidates.peek()?;
        let wanted = functions(gate);
        candidates.find_map(|(index, entry)| Some((index, Search::run(gate, &wanted, &entry.functions)?)))
    }
}

/// The gates that the outputs depend on.
fn extract(circuit: &Circuit) -> Result<(Logic, Vec<NodeId>), &'static str> {
    let ports =
        |direction| circuit.ports().filter(move |(port, _)| port.direction == direction).map(|(_, n)| n);
    let is_gate = |node| circuit.is_gate(node);
    let mut order: indexmap::IndexSet<_> = ports(Direction::Out).collect();
    let outputs = order.len();
    if outputs == 0 || outputs != ports(Direction::Out).count() || !order.iter().all(|&node| is_gate(node)) {
        return Err("it needs outputs, each with rules of its own");
    }
    let supplies = boundary::supplies(circuit);
    let mut driven = Vec::new();
    while let Some(&node) = order.get_index(driven.len()) {
        let pulls = Pulls::of(circuit, node).restricted(|read| supplies[read.index()]);
        pulls.for_each_literal(|read, _| order.extend(Some(read.node()).filter(|&node| is_gate(node))));
        driven.push((node, pulls));
    }
    let groups = circuit.facts().arbiters.iter().map(|group| group.members.clone());
    let arbiters: Vec<_> = groups.filter(|group| group.iter().all(|m| order.contains(&m.node()))).collect();
    if arbiters.iter().flatten().any(|member| order.get_index_of(&member.node()) >= Some(outputs)) {
        return Err("its arbiter is not on its outputs");
    }
    let arbitrated = |output: &NodeId| arbiters.iter().flatten().any(|member| member.node() == *output);
    if outputs > 1 && !order.iter().take(outputs).all(arbitrated) {
        return Err("it has several outputs, and only the nodes of an arbiter share a cell");
    }
    let inputs: Vec<_> = ports(Direction::In).filter(|node| supplies[node.index()].is_none()).collect();
    Ok(Logic::extract(&driven, outputs, &inputs, &arbiters))
}

/// The cell as one gate for each output: combinational inner gates are substituted, and an output
/// that copies a state-holding inner gate takes its guards. Also returns those inner gates.
fn collapse(logic: &Logic) -> Option<(Logic, Vec<Option<Literal>>)> {
    let inner = logic.outputs..logic.pulls.len();
    let holds = |literal: &Literal| {
        inner.contains(&literal.node().index()) && !logic.pulls[literal.node().index()].is_combinational()
    };
    let cores: Vec<_> =
        logic.pulls[..logic.outputs].iter().map(|pulls| pulls.copied().filter(holds)).collect();
    let mut expand = |literal: Literal| match cores
        .iter()
        .position(|core| core.map(Literal::node) == Some(literal.node()))
    {
        Some(output) => NodeId(output as u32).at(cores[output] == Some(literal)).into(),
        None if inner.contains(&literal.node().index()) && !holds(&literal) => {
            logic.pulls[literal.node().index()].effective(literal.level())
        }
        None => Expr::Literal(literal),
    };
    let mut driven = Vec::new();
    for (output, core) in (0..).map(NodeId).zip(&cores) {
        let core = core.unwrap_or(output.high());
        let pulls = logic.pulls[core.node().index()].clone();
        let pulls = if core.level() { pulls } else { pulls.inverted() };
        driven.push((
            output,
            (0..MOST_LEVELS).fold(pulls, |p, _| p.map(|guard, _| guard.substitute(&mut expand))),
        ));
    }
    let inputs: Vec<_> = (logic.pulls.len()..logic.node_count()).map(|input| NodeId(input as u32)).collect();
    let (outside, _) = Logic::extract(&driven, logic.outputs, &inputs, &logic.arbiters);
    (outside.inputs == logic.inputs).then_some((outside, cores))
}

/// All that tells one gate from another, the same number of functions for each output.
fn functions(logic: &Logic) -> Vec<Expr> {
    let mut functions = Vec::new();
    for (output, pulls) in (0..).map(NodeId).zip(&logic.pulls) {
        for level in [false, true] {
            let (unopposed, side) = (logic.unopposed(output.at(level)), usize::from(level));
            functions.extend([&pulls.strong, &pulls.weak].map(|pair| pair[side].clone() & unopposed.clone()));
            functions.push(unopposed);
        }
        functions.push(pulls.effective(true) & pulls.effective(false));
    }
    functions
}

/// Matching under pin permutation, by backtracking.
///
/// The cell's pins are given nodes of the gate one at a time. A pin and its node carry the same 64 random
/// values, and all that are not yet paired carry one further set. Any completion of the pairing leaves
/// those assignments as they are, so functions that differ on them rule out the whole branch. A complete
/// pairing is then proved by SAT. A match usually takes as many tries as the square of the pins.
struct Search<'a> {
    outputs: usize,
    gate: &'a [Expr],
    cell: &'a [Expr],
    gate_lanes: Vec<u64>,
    cell_lanes: Vec<u64>,
    /// The node of each pin so far.
    chosen: Vec<usize>,
    random: Random,
    tries: usize,
}

impl<'a> Search<'a> {
    const UNPAIRED: u64 = 0x5555_5555_5555_5555;

    fn run(logic: &Logic, gate: &'a [Expr], cell: &'a [Expr]) -> Option<Vec<usize>> {
        let lanes = vec![Self::UNPAIRED; logic.node_count()];
        let mut search = Self {
            outputs: logic.outputs,
            gate,
            cell,
            gate_lanes: lanes.clone(),
            cell_lanes: lanes,
            chosen: Vec::new(),
            random: Random::new(0),
            tries: 0,
        };
        search.extend().then_some(search.chosen)
    }

    /// The functions of each output that is paired: the cell's, and the gate's.
    fn pairs(&self) -> impl Iterator<Item = (&'a Expr, &'a Expr)> {
        let each = self.gate.len() / self.outputs;
        let (cell, gate) = (self.cell, self.gate);
        cell.chunks(each).zip(&self.chosen).flat_map(move |(own, &node)| own.iter().zip(&gate[node * each..]))
    }

    /// A third of the lanes are mostly high and a third mostly low, or wide gates would never switch.
    fn lanes(&mut self) -> u64 {
        const THIRD: u64 = (1 << 22) - 1;
        let rare = self.random.word() & self.random.word() & self.random.word();
        (rare & THIRD) | (!rare & THIRD << 22) | (self.random.word() << 44)
    }

    fn extend(&mut self) -> bool {
        let pin = self.chosen.len();
        if pin == self.cell_lanes.len() {
            let mut node = |pin: NodeId| NodeId(self.chosen[pin.index()] as u32);
            return self.pairs().all(|(cell, gate)| logic::equivalent(&logic::rename(cell, &mut node), gate));
        }
        let lanes = self.lanes();
        self.cell_lanes[pin] = lanes;
        for node in if pin < self.outputs { 0..self.outputs } else { self.outputs..self.gate_lanes.len() } {
            if self.chosen.contains(&node) || self.tries == MOST_TRIES {
                continue;
            }
            self.tries += 1;
            self.chosen.push(node);
            self.gate_lanes[node] = lanes;
            let agree =
                |(cell, gate)| logic::sample(cell, &self.cell_lanes) == logic::sample(gate, &self.gate_lanes);
            if self.pairs().all(agree) && self.extend() {
                return true;
            }
            self.gate_lanes[node] = Self::UNPAIRED;
            self.chosen.pop();
        }
        self.cell_lanes[pin] = Self::UNPAIRED;
        false
    }
}
