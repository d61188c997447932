//! A library of cells, and matching a gate to one of them by Boolean function.

use rustc_hash::FxHashMap;

use super::boundary;
use super::cell::{Cell, Logic, Pulls};
use super::matching::{functions, pairing};
use crate::model::circuit::{Circuit, Direction, Expr, Literal, NodeId};
use crate::model::closing;

/// The most levels of inner gates that are seen through.
const MOST_LEVELS: usize = 6;
const OPAQUE: &str = "its inner wires hold state that no output copies, or lie over six gates deep";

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
        let circuit = closing::remove_staticizers(circuit).finish();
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
        let entries = self.entries.iter().enumerate();
        let mut candidates = entries.filter(|(_, entry)| shape(&entry.cell.logic) == shape(gate)).peekable();
        candidates.peek()?;
        let wanted = functions(gate);
        candidates.find_map(|(index, entry)| Some((index, pairing(gate, &wanted, &entry.functions)?)))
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
    let copier = |node| cores.iter().position(|core| core.map(Literal::node) == Some(node));
    let mut expand = |literal: Literal| match copier(literal.node()) {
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
        let expanded = (0..MOST_LEVELS).fold(pulls, |p, _| p.map(|guard, _| guard.substitute(&mut expand)));
        driven.push((output, expanded));
    }
    let inputs: Vec<_> = (logic.pulls.len()..logic.node_count()).map(|input| NodeId(input as u32)).collect();
    let (outside, _) = Logic::extract(&driven, logic.outputs, &inputs, &logic.arbiters);
    (outside.inputs == logic.inputs).then_some((outside, cores))
}
