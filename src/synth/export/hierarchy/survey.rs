//! Which nodes cross the edge of which instance.
//!
//! Instances are numbered in preorder, so that each covers a range of numbers, and each node gets the range
//! of the instances that touch it. A node is a port of exactly those instances whose range does not hold
//! its own. That finds `Reset` and whatever synthesis added, as well as the declared ports, in time linear
//! in the output.

use crate::model::circuit::{Circuit, Direction, Lists, NodeId};
use crate::synth::netlist::boundary::Terminal;
use crate::synth::netlist::gates::Netlist;

/// The first and the last of some instances, in preorder.
type Range = (u32, u32);

pub struct Survey<'a> {
    netlist: &'a Netlist,
    closed: &'a Circuit,
    /// For each instance, those directly within it, and its own gates.
    pub children: Lists<u32>,
    pub gates: Lists<u32>,
    /// The instances within each instance, itself included.
    covers: Vec<Range>,
    /// The instances that touch each node.
    touched: Vec<Range>,
    /// The place in preorder of the instance that drives each node.
    drivers: Vec<Option<u32>>,
}

impl<'a> Survey<'a> {
    /// The top touches its `terminals`.
    pub fn new(netlist: &'a Netlist, closed: &'a Circuit, terminals: &[Terminal]) -> Self {
        let instances = &closed.facts().instances;
        let count = instances.len().max(1);
        let below = || (0..).zip(instances).skip(1).map(|(number, inner)| (inner.parent as usize, number));
        let gates = || (0..).zip(&netlist.gates).map(|(number, gate)| (gate.instance as usize, number));
        let mut survey = Self {
            netlist,
            closed,
            children: Lists::grouped(count, below),
            gates: Lists::grouped(count, gates),
            covers: vec![(0, 0); count],
            touched: vec![(u32::MAX, 0); closed.node_count()],
            drivers: vec![None; closed.node_count()],
        };
        survey.number(0, 0, 0);
        for terminal in terminals {
            survey.touch(terminal.node, 0);
        }
        survey
    }

    /// Which way a node that `instance` touches crosses its edge, if it does.
    pub fn crossing(&self, instance: usize, node: NodeId) -> Option<Direction> {
        let covers = self.covers[instance];
        let (first, last) = self.touched[node.index()];
        let within = |place| (covers.0..=covers.1).contains(&place);
        let way = if self.drivers[node.index()].is_some_and(within) { Direction::Out } else { Direction::In };
        (!within(first) || !within(last)).then_some(way)
    }

    pub fn declared_ports(&self, instance: usize) -> impl Iterator<Item = (&'a str, NodeId)> + use<'a> {
        let facts = self.closed.facts();
        facts.instances.get(instance).into_iter().flat_map(|instance| {
            let names = facts.cells[instance.cell as usize].ports.iter().map(|port| port.name.as_str());
            names.zip(instance.pins.iter().copied())
        })
    }

    fn touch(&mut self, node: NodeId, place: u32) {
        let (first, last) = &mut self.touched[node.index()];
        (*first, *last) = (place.min(*first), place.max(*last));
    }

    /// Numbers an instance and all within it from `place`, and returns the last number.
    fn number(&mut self, instance: usize, place: u32, parent_place: u32) -> u32 {
        for (_, node) in self.declared_ports(instance) {
            for place in [place, parent_place] {
                self.touch(node, place);
            }
        }
        for position in 0..self.gates[instance].len() {
            let gate = &self.netlist.gates[self.gates[instance][position] as usize];
            for &node in &gate.pins {
                self.touch(node, place);
            }
            let outputs = &gate.pins[..self.netlist.cells[gate.cell].logic.outputs];
            for node in outputs {
                self.drivers[node.index()] = Some(place);
            }
        }
        let mut last = place;
        for position in 0..self.children[instance].len() {
            last = self.number(self.children[instance][position] as usize, last + 1, place);
        }
        self.covers[instance] = (place, last);
        last
    }
}
