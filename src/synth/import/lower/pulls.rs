//! What each gate of a flat netlist does, once pads are wires and constants are folded in.
//!
//! A cell whose output comes back to its own input is one gate that holds state: it rises on what its function is
//! while the output is low, and falls on the opposite of what that is while the output is high. This takes the feedback
//! wire to be fast, as a proof takes every fork to be, and `timing` checks both.

use std::sync::Arc;

use crate::model::circuit::{Expr, Lists, NodeId};
use crate::model::source::{Code, Diagnostic, Source};
use crate::synth::import::flat::{FlatNetlist, Gate, Net};
use crate::synth::import::primitives::Nature;
use crate::synth::import::scanner::Read;
use crate::synth::import::tree::PortKind;
use crate::synth::import::{supply_level, table};
use crate::synth::netlist::logic;

/// The guards of a fall and of a rise.
pub(super) type Pulls = [Expr; 2];

pub(super) struct Wiring {
    pub flat: FlatNetlist,
    /// By net: the gate that drives it.
    pub drivers: Vec<Option<usize>>,
    /// By net: where its signal comes from, through any pads and global buffers.
    pub roots: Vec<Net>,
    /// By root: its level, if it never changes.
    pub levels: Vec<Option<bool>>,
}

impl Wiring {
    pub fn new(source: &Arc<Source>, flat: FlatNetlist) -> Read<Self> {
        let count = flat.net_count;
        let mut wiring =
            Self { flat, drivers: vec![None; count], roots: Vec::new(), levels: vec![None; count] };
        wiring.find_drivers(source)?;
        wiring.find_roots(source)?;
        wiring.find_constants();
        Ok(wiring)
    }

    pub fn root(&self, net: Net) -> usize {
        self.roots[net as usize] as usize
    }

    pub fn is_wire(&self, gate: &Gate) -> bool {
        self.flat.cells[gate.cell].nature == Nature::Wire
    }

    /// The best name of a net, for a message.
    pub fn describe(&self, net: Net) -> String {
        let best = self.flat.names.iter().filter(|name| name.net == net).min_by_key(|name| name.rank);
        best.map_or_else(|| "a net".into(), |best| format!("`{}`", best.name))
    }

    fn find_drivers(&mut self, source: &Arc<Source>) -> Read<()> {
        let span = |gate: usize| self.flat.cells[self.flat.gates[gate].cell].span;
        for (number, gate) in self.flat.gates.iter().enumerate() {
            if let Some(other) = self.drivers[gate.output.net as usize].replace(number) {
                let net = self.describe(gate.output.net);
                let message = format!("{net} is driven here, and on line {}", source.line(span(other)));
                return Err(Diagnostic::error(Code::SecondDriver, message).at(source, span(number)));
            }
        }
        for port in self
            .flat
            .ports
            .iter()
            .filter(|port| port.kind == PortKind::Input && supply_level(&port.name).is_none())
        {
            if let Some(gate) = self.drivers[port.net as usize] {
                let message = format!("the input `{}` is driven here", port.name);
                return Err(Diagnostic::error(Code::DrivenInput, message).at(source, span(gate)));
            }
        }
        Ok(())
    }

    fn find_roots(&mut self, source: &Arc<Source>) -> Read<()> {
        let mut roots: Vec<_> = (0..self.flat.net_count as Net).collect();
        let wires: Vec<_> = self.flat.gates.iter().filter(|gate| self.is_wire(gate)).collect();
        for wire in &wires {
            roots[wire.output.net as usize] = wire.inputs[0].net;
        }
        // Each round doubles the length of the chains that are resolved.
        for _ in 0..=wires.len().max(1).ilog2() {
            for wire in &wires {
                let net = wire.output.net as usize;
                roots[net] = roots[roots[net] as usize];
            }
        }
        let is_unresolved =
            |net: Net| self.drivers[net as usize].is_some_and(|gate| self.is_wire(&self.flat.gates[gate]));
        if let Some(wire) = wires.iter().find(|wire| is_unresolved(roots[wire.output.net as usize])) {
            let error = Diagnostic::error(
                Code::Undriven,
                "this is fed by a loop of pads and buffers, which nothing drives",
            );
            return Err(error.at(source, self.flat.cells[wire.cell].span));
        }
        self.roots = roots;
        Ok(())
    }

    fn find_constants(&mut self) {
        for name in &self.flat.names {
            let root = self.root(name.net);
            if self.drivers[root].is_none() {
                self.levels[root] = self.levels[root].or(supply_level(&name.name));
            }
        }
        let readers = Lists::grouped(self.flat.net_count, || {
            let gates = self.flat.gates.iter().enumerate();
            gates
                .flat_map(|(number, gate)| gate.inputs.iter().map(move |pin| (pin.net, number)))
                .map(|(net, number)| (self.root(net), number))
        });
        let mut pending: Vec<_> = (0..self.flat.gates.len()).collect();
        while let Some(number) = pending.pop() {
            let gate = &self.flat.gates[number];
            let output = gate.output.net as usize;
            if self.is_wire(gate) || self.levels[output].is_some() {
                continue;
            }
            if let [Expr::Constant(falls), Expr::Constant(rises)] = self.pulls_by_pin(gate)
                && falls != rises
            {
                self.levels[output] = Some(rises);
                pending.extend(readers[output].iter().copied());
            }
        }
    }

    /// The guards over the gate's pins, without those that are constant or do not matter.
    pub fn pulls_by_pin(&self, gate: &Gate) -> Pulls {
        let level = |pin: NodeId| self.levels[self.root(gate.inputs[pin.index()].net)];
        let up = logic::restrict(&gate.up, &level);
        let down = gate.down.as_ref().map_or_else(|| !up.clone(), |down| logic::restrict(down, &level));
        let is_own_state = |pin: NodeId| {
            gate.inputs[pin.index()].is_inner && gate.inputs[pin.index()].net == gate.output.net
        };
        holding([down, up], &is_own_state)
    }

    /// The guards over the roots of its nets.
    pub fn pulls_by_net(&self, gate: &Gate) -> Pulls {
        let mut root = |pin: NodeId| NodeId(self.root(gate.inputs[pin.index()].net) as u32);
        holding(self.pulls_by_pin(gate).map(|guard| logic::rename(&guard, &mut root)), &|net| {
            net.0 == gate.output.net
        })
    }
}

/// The guards of a gate, without the nodes that are its own output. One that can oscillate must go on reading them.
fn holding(pulls: Pulls, is_output: &impl Fn(NodeId) -> bool) -> Pulls {
    let reads_output = pulls.iter().flat_map(logic::support).any(is_output);
    let before =
        |level: bool| logic::restrict(&pulls[usize::from(level)], &|node| is_output(node).then_some(!level));
    let held = [before(false), before(true)];
    let oscillates = reads_output && logic::satisfiable(&(held[0].clone() & held[1].clone()));
    if oscillates { pulls } else { held }.map(|guard| table::canonical(&guard))
}

/// The nodes that either guard reads, in order and each once.
pub(super) fn reads(pulls: &Pulls) -> Vec<NodeId> {
    logic::support(&Expr::Or(pulls.to_vec()))
}
