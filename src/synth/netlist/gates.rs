//! A design as gates, and the circuit that those read back as.

use rustc_hash::FxHashMap;

use super::cell::Cell;
use super::provenance::Provenance;
use crate::model::circuit::{Circuit, Group, Literal, NodeId};

/// A use of a cell.
#[derive(Clone, Debug)]
pub struct Gate {
    pub cell: usize,
    /// The circuit's node for each of the cell's. Inner ones exist only in the circuit that is read back.
    pub pins: Vec<NodeId>,
    /// The instance whose rules it implements.
    pub instance: u32,
}

/// A design as gates.
#[derive(Clone, Debug)]
pub struct Netlist {
    /// What was mapped: the names, the environment and the claims are still those of this circuit.
    pub source: Circuit,
    /// The cells in use.
    pub cells: Vec<Cell>,
    pub gates: Vec<Gate>,
}

impl Netlist {
    /// The circuit whose design is made of the cells' own rules. It is not closed, its nodes keep their
    /// ids, and its rules point to the lines of those that they implement.
    pub fn read_back(&self) -> Circuit {
        let source = &self.source;
        let mut builder = source.clone().edit();
        builder.retain_rules(|rule, _| !source.is_gate(rule.firing.node()));
        builder.facts.arbiters = source.facts().arbiters.iter().flat_map(|group| self.sides(group)).collect();
        let starts: FxHashMap<_, _> =
            source.facts().init.iter().map(|start| (start.node(), *start)).collect();
        for gate in &self.gates {
            let cell = &self.cells[gate.cell];
            for pin in &cell.pins[cell.logic.outputs..cell.logic.pulls.len()] {
                let inner = builder.fresh(&format!("{}_{pin}", source.name(gate.pins[0])));
                builder.node_mut(inner).hazard = source.node(gate.pins[0]).hazard;
            }
            let outer = |literal: Literal| gate.pins[literal.node().index()].at(literal.level());
            for (number, pulls) in cell.logic.pulls.iter().enumerate() {
                let model = gate.pins[if number < cell.logic.outputs { number } else { 0 }];
                let pulls = pulls.map(|guard, _| guard.substitute(&mut |literal| outer(literal).into()));
                Provenance::of(source, model).add_rules(&mut builder, &pulls, gate.pins[number].high());
            }
            for (output, core) in gate.pins.iter().zip(&cell.cores) {
                if let Some((start, core)) = starts.get(output).zip(*core) {
                    builder.facts.init.push(outer(if start.level() { core } else { !core }));
                }
            }
        }
        builder.finish()
    }

    /// The gates of an arbiter, and its other members: a cell keeps only its own outputs apart.
    fn sides(&self, group: &Group) -> impl Iterator<Item = Group> {
        let is_gate = |member: &Literal| self.source.is_gate(member.node());
        let sides: (Vec<_>, Vec<_>) = group.members.iter().copied().partition(is_gate);
        let sides = <[_; 2]>::from(sides).into_iter().filter(|members| members.len() > 1);
        sides.map(|members| Group { members, origin: group.origin })
    }

    /// What the source says of its gates that no netlist can.
    pub fn omissions(&self) -> Vec<String> {
        let source = &self.source;
        let facts = self.source.facts();
        let is_gate = |literal: &Literal| source.is_gate(literal.node());
        let timed = source.rules().iter().any(|rule| rule.after().is_some() && is_gate(&rule.firing));
        let straddles =
            |group: &Group| group.members.iter().any(is_gate) && !group.members.iter().all(is_gate);
        let omissions = [
            (
                facts.init.iter().any(is_gate),
                "`init` values hold in simulation only; `qdi synth` makes them a reset",
            ),
            (
                timed || !facts.timing_forks.is_empty(),
                "the netlist has no `after` delays and no `timing` forks",
            ),
            (
                facts.arbiters.iter().any(straddles),
                "no cell keeps a gate apart from an input, as `mk_excl` asks here",
            ),
        ];
        omissions.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.into()).collect()
    }
}
