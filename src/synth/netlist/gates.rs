//! A design as instances of cells, and the circuit that those read back as.

use rustc_hash::FxHashMap;

use super::cell::CellType;
use super::provenance::Provenance;
use crate::model::circuit::{Builder, Circuit, Group, InstantGate, Literal, NodeId};
use crate::synth::target::Family;

/// One use of a cell.
#[derive(Clone, Debug)]
pub struct MappedGate {
    /// An index into [`Netlist::cells`].
    pub cell: usize,
    /// The circuit's node for each of the cell's. Inner ones exist only in the circuit that is read back.
    pub pins: Vec<NodeId>,
    /// The instance whose rules it implements.
    pub instance: u32,
}

impl MappedGate {
    /// A literal of the cell as one of the circuit.
    fn outside(&self, literal: Literal) -> Literal {
        self.pins[literal.node().index()].at(literal.level())
    }
}

/// A design as gates.
#[derive(Clone, Debug)]
pub struct Netlist {
    /// What was mapped: the names, the environment and the claims are still those of this circuit.
    pub source: Circuit,
    /// The cells in use.
    pub cells: Vec<CellType>,
    pub gates: Vec<MappedGate>,
    /// The kind of target, if the cells are its parts. The rules of `source` are then theirs already.
    pub family: Option<Family>,
}

impl Netlist {
    /// The circuit whose design is made of the cells' own rules. It is not closed, its nodes keep their
    /// ids, and its rules point to the places of those that they implement.
    pub fn read_back(&self) -> Circuit {
        let source = &self.source;
        if self.family.is_some() {
            return source.clone();
        }
        let mut builder = source.clone().edit();
        builder.retain_rules(|rule, _| !source.is_gate(rule.firing.node()));
        builder.facts.arbiters =
            source.facts().arbiters.iter().flat_map(|group| self.split_arbiter(group)).collect();
        let start_levels: FxHashMap<_, _> =
            source.facts().init.iter().map(|start| (start.node(), start.level())).collect();
        for gate in &self.gates {
            self.add_inner_nodes(gate, &mut builder);
            self.add_cell_rules(gate, &mut builder);
            // An output that only copies an inner node would lose its start value to that node's.
            for (output, &core) in gate.pins.iter().zip(&self.cells[gate.cell].cores) {
                if let Some(core) = core
                    && let Some(&level) = start_levels.get(output)
                {
                    builder.facts.init.push(gate.outside(if level { core } else { !core }));
                }
            }
        }
        builder.finish()
    }

    fn add_inner_nodes(&self, gate: &MappedGate, builder: &mut Builder) {
        let cell = &self.cells[gate.cell];
        let output = gate.pins[0];
        for pin in cell.logic.inner_nodes() {
            let inner = builder.fresh(&format!("{}_{}", self.source.name(output), cell.pins[pin]));
            assert_eq!(
                inner, gate.pins[pin],
                "inner nodes are added in the order in which mapping numbered them"
            );
            builder.node_mut(inner).hazard = self.source.node(output).hazard;
            let instant = self.source.instant_gate(output);
            builder.facts.instants.extend(instant.map(|gate| InstantGate { node: inner, ..gate }));
        }
    }

    fn add_cell_rules(&self, gate: &MappedGate, builder: &mut Builder) {
        let logic = &self.cells[gate.cell].logic;
        for (pin, pulls) in logic.pulls.iter().enumerate() {
            // The rules of an inner node point to those of the first output.
            let original = if pin < logic.outputs { gate.pins[pin] } else { gate.pins[0] };
            let pulls = pulls.map(|guard, _| guard.substitute(&mut |literal| gate.outside(literal).into()));
            Provenance::of(&self.source, original).add_rules(builder, &pulls, gate.pins[pin].high());
        }
    }

    /// An arbiter as one over its gates and one over its other members: a cell keeps only its own outputs
    /// apart.
    fn split_arbiter(&self, group: &Group) -> impl Iterator<Item = Group> {
        let is_gate = |member: &Literal| self.source.is_gate(member.node());
        let (gates, others): (Vec<_>, Vec<_>) = group.members.iter().copied().partition(is_gate);
        let sides = [gates, others].into_iter().filter(|members| members.len() > 1);
        sides.map(|members| Group { members, origin: group.origin })
    }

    /// Notes on what the source says of its gates that no netlist can.
    pub fn omissions(&self) -> Vec<String> {
        let source = &self.source;
        let facts = source.facts();
        let is_gate = |literal: &Literal| source.is_gate(literal.node());
        let mut notes = Vec::new();
        if facts.init.iter().any(is_gate) {
            notes.push("`init` values hold in simulation only; `qdi synth` makes them a reset".into());
        }
        let has_delays = source.rules().iter().any(|rule| rule.after().is_some() && is_gate(&rule.firing));
        if has_delays || !facts.timing_forks.is_empty() {
            notes.push("the netlist has no `after` delays and no `timing` forks".into());
        }
        if !facts.instants.is_empty() {
            let timing =
                if self.family.is_some() { "are ordinary parts" } else { "take no time in the Verilog only" };
            notes.push(format!("instant gates {timing}; a layout must make them fast enough"));
        }
        notes.extend(mixed_arbiter_note(source));
        notes
    }
}

/// A note if an arbiter has both gates and other nodes.
pub fn mixed_arbiter_note(source: &Circuit) -> Option<String> {
    let is_gate = |literal: &Literal| source.is_gate(literal.node());
    let is_mixed = |group: &Group| group.members.iter().any(is_gate) && !group.members.iter().all(is_gate);
    let note = "no cell keeps a gate apart from an input, as `mk_excl` asks here";
    source.facts().arbiters.iter().any(is_mixed).then(|| note.into())
}
