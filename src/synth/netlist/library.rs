//! A library of cells, and finding the one that has a gate's function.
//!
//! A cell may be built of several gates, such as a state-holding gate with an inverter behind it. It is
//! [matched](super::matching) by what it does as seen from outside, so its inner gates are first collapsed
//! into its outputs. That ignores their delays, which is why a netlist is read back and checked.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::boundary;
use super::cell::{CellLogic, CellType, Pulls};
use super::matching::{find_permutation, functions};
use super::open_design::port_nodes;
use crate::model::circuit::{Circuit, Direction, Expr, Literal, NodeId};
use crate::model::closing;

/// The most levels of inner gates that are collapsed.
const MAX_INNER_LEVELS: usize = 6;

struct LibraryEntry {
    cell: CellType,
    /// The functions of the cell as seen from outside, over its outputs and then its inputs.
    functions: Vec<Expr>,
}

/// Cells to map to. Where several match, the first wins.
#[derive(Default)]
pub struct CellLibrary {
    entries: Vec<LibraryEntry>,
}

/// A cell that implements a gate.
pub(super) struct CellMatch {
    /// An index into the cells that were searched.
    pub cell: usize,
    /// The gate's node on each output and input of the cell.
    pub pins: Vec<usize>,
}

impl CellLibrary {
    /// Adds the cell that is the top of `circuit`, or says why no gate could match it.
    pub fn add(&mut self, circuit: Circuit) -> Result<(), &'static str> {
        let circuit = closing::remove_staticizers(circuit).finish();
        let (logic, nodes) = logic_of(&circuit)?;
        let cores = state_holding_cores(&logic);
        let Some(outside) = collapse(&logic, &cores) else {
            return Err("its inner wires hold state that no output copies, or lie over six gates deep");
        };
        let ports: FxHashMap<_, _> = circuit.ports().map(|(port, node)| (node, port.name.as_str())).collect();
        let pin_name = |node: &NodeId| ports.get(node).copied().unwrap_or(circuit.name(*node)).to_owned();
        let pins = nodes.iter().map(pin_name).collect();
        let cell =
            CellType { name: circuit.facts().name.clone(), pins, logic, cores, generated: false, part: None };
        self.entries.push(LibraryEntry { cell, functions: functions(&outside) });
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(super) fn cell(&self, index: usize) -> &CellType {
        &self.entries[index].cell
    }

    pub(super) fn has_name(&self, name: &str) -> bool {
        self.entries.iter().any(|entry| entry.cell.name == name)
    }

    /// The first cell with the function of `gate`.
    pub(super) fn find(&self, gate: &CellLogic) -> Option<CellMatch> {
        let mut gate_functions = None;
        for (cell, entry) in self.entries.iter().enumerate() {
            let logic = &entry.cell.logic;
            if logic.outputs != gate.outputs || logic.inputs != gate.inputs {
                continue;
            }
            let gate_functions = gate_functions.get_or_insert_with(|| functions(gate));
            if let Some(pins) = find_permutation(gate, gate_functions, &entry.functions) {
                return Some(CellMatch { cell, pins });
            }
        }
        None
    }
}

/// The gates that the outputs of `circuit` depend on, and the circuit's node for each of theirs.
fn logic_of(circuit: &Circuit) -> Result<(CellLogic, Vec<NodeId>), &'static str> {
    let outputs: IndexSet<_> = port_nodes(circuit, Direction::Out).collect();
    let are_distinct = outputs.len() == port_nodes(circuit, Direction::Out).count();
    if outputs.is_empty() || !are_distinct || !outputs.iter().all(|&node| circuit.is_gate(node)) {
        return Err("it needs outputs, each with rules of its own");
    }

    let supplies = boundary::supplies(circuit);
    let mut gates = outputs.clone();
    let mut driven = Vec::new();
    while let Some(&node) = gates.get_index(driven.len()) {
        let pulls = Pulls::of(circuit, node).restricted(|read| supplies[read.index()]);
        pulls.for_each_literal(|read, _| {
            if circuit.is_gate(read.node()) {
                gates.insert(read.node());
            }
        });
        driven.push((node, pulls));
    }

    let mut arbiters: Vec<_> = circuit.facts().arbiters.iter().map(|group| group.members.clone()).collect();
    arbiters.retain(|members| members.iter().all(|member| gates.contains(&member.node())));
    let arbitrated: IndexSet<_> = arbiters.iter().flatten().map(|member| member.node()).collect();
    if !arbitrated.is_subset(&outputs) {
        return Err("its arbiter is not on its outputs");
    }
    if outputs.len() > 1 && !outputs.is_subset(&arbitrated) {
        return Err("it has several outputs, and only the nodes of an arbiter share a cell");
    }
    let inputs: Vec<_> =
        port_nodes(circuit, Direction::In).filter(|node| supplies[node.index()].is_none()).collect();
    Ok(CellLogic::extract(&driven, outputs.len(), &inputs, &arbiters))
}

fn is_inner_state(logic: &CellLogic, node: NodeId) -> bool {
    logic.inner_nodes().contains(&node.index()) && !logic.pulls[node.index()].is_combinational()
}

/// The [cores](CellType::cores) of a cell.
fn state_holding_cores(logic: &CellLogic) -> Vec<Option<Literal>> {
    let core = |output: &Pulls| output.copied().filter(|copied| is_inner_state(logic, copied.node()));
    logic.pulls[..logic.outputs].iter().map(core).collect()
}

/// The cell as one gate for each output, or nothing if some inner node cannot be done without.
///
/// Combinational inner gates are substituted. An output that copies one of the `cores` takes its guards and
/// its place.
fn collapse(logic: &CellLogic, cores: &[Option<Literal>]) -> Option<CellLogic> {
    let mut expand = |literal: Literal| {
        let node = literal.node();
        if let Some(output) = cores.iter().position(|core| core.map(Literal::node) == Some(node)) {
            NodeId(output as u32).at(cores[output] == Some(literal)).into()
        } else if logic.inner_nodes().contains(&node.index()) && !is_inner_state(logic, node) {
            logic.pulls[node.index()].effective(literal.level())
        } else {
            Expr::Literal(literal)
        }
    };
    let mut driven = Vec::new();
    for (output, core) in (0..).map(NodeId).zip(cores) {
        let core = core.unwrap_or(output.high());
        let mut pulls = logic.pulls[core.node().index()].clone();
        if !core.level() {
            pulls = pulls.inverted();
        }
        for _ in 0..MAX_INNER_LEVELS {
            pulls = pulls.map(|guard, _| guard.substitute(&mut expand));
        }
        driven.push((output, pulls));
    }
    let inputs: Vec<_> = logic.input_nodes().map(|input| NodeId(input as u32)).collect();
    let (outside, _) = CellLogic::extract(&driven, logic.outputs, &inputs, &logic.arbiters);
    // An inner node that is still read has become one more input.
    (outside.inputs == logic.inputs).then_some(outside)
}
