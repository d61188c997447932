//! The tree of instances, and which nodes cross the boundary of which.
//!
//! Instances are numbered in preorder, so that each one and all within it have an interval of numbers. An
//! instance *touches* the nodes of its own gates, of its declared ports, and of the declared ports of its
//! children. Each node gets the least interval that holds all instances that touch it. A node of an instance
//! is then a port of it exactly if the node's interval does not lie within the instance's.
//!
//! That finds `Reset` and whatever synthesis has added, as well as the declared ports. It takes one pass over
//! all pins, and constant time for each question.

use crate::model::circuit::{Circuit, Direction, Lists, NodeId};
use crate::synth::netlist::boundary::Terminal;
use crate::synth::netlist::gates::Netlist;

/// The number of the top, both among the circuit's instances and in preorder.
pub const TOP: usize = 0;

/// The preorder numbers from `first` to `last`, both included.
#[derive(Clone, Copy)]
struct Interval {
    first: u32,
    last: u32,
}

impl Interval {
    const EMPTY: Self = Self { first: u32::MAX, last: 0 };

    fn contains(self, number: u32) -> bool {
        (self.first..=self.last).contains(&number)
    }

    fn widen_to(&mut self, number: u32) {
        self.first = self.first.min(number);
        self.last = self.last.max(number);
    }
}

pub struct InstanceTree<'a> {
    netlist: &'a Netlist,
    closed: &'a Circuit,
    /// By instance: those directly within it.
    pub children: Lists<u32>,
    /// By instance: its own gates.
    pub gates: Lists<u32>,
    /// By instance: itself and all within it.
    subtrees: Vec<Interval>,
    /// By node: the instances that touch it.
    touched_by: Vec<Interval>,
    /// By node: the preorder number of the instance that drives it.
    drivers: Vec<Option<u32>>,
}

impl<'a> InstanceTree<'a> {
    /// `terminals` are the ports of the top, which touches them. A flat circuit counts as one instance.
    pub fn new(netlist: &'a Netlist, closed: &'a Circuit, terminals: &[Terminal]) -> Self {
        let instances = &closed.facts().instances;
        let count = instances.len().max(1);
        // The top is its own parent, but not its own child.
        let by_parent =
            || (0..).zip(instances).skip(1).map(|(number, inner)| (inner.parent as usize, number));
        let by_instance = || (0..).zip(&netlist.gates).map(|(number, gate)| (gate.instance as usize, number));
        let mut tree = Self {
            netlist,
            closed,
            children: Lists::grouped(count, by_parent),
            gates: Lists::grouped(count, by_instance),
            subtrees: vec![Interval::EMPTY; count],
            touched_by: vec![Interval::EMPTY; closed.node_count()],
            drivers: vec![None; closed.node_count()],
        };
        let last = tree.visit(TOP, 0, 0);
        assert_eq!(last as usize + 1, count, "every instance lies within the top, so no gate is left out");
        for terminal in terminals {
            tree.touched_by[terminal.node.index()].widen_to(0);
        }
        tree
    }

    /// Which way a node within `instance` crosses its boundary, if it does.
    pub fn crossing(&self, instance: usize, node: NodeId) -> Option<Direction> {
        let subtree = self.subtrees[instance];
        let touched_by = self.touched_by[node.index()];
        if subtree.contains(touched_by.first) && subtree.contains(touched_by.last) {
            None
        } else if self.drivers[node.index()].is_some_and(|driver| subtree.contains(driver)) {
            Some(Direction::Out)
        } else {
            Some(Direction::In)
        }
    }

    /// The name and the node of each port that the source declares for `instance`.
    pub fn declared_ports(&self, instance: usize) -> impl Iterator<Item = (&'a str, NodeId)> + use<'a> {
        let facts = self.closed.facts();
        facts.instances.get(instance).into_iter().flat_map(|instance| {
            let names = facts.cells[instance.cell as usize].ports.iter().map(|port| port.name.as_str());
            names.zip(instance.pins.iter().copied())
        })
    }

    /// Gives an instance the preorder number `number`, and those within it the next ones. Notes the nodes
    /// that they touch and drive, and returns the last number given.
    fn visit(&mut self, instance: usize, number: u32, parent_number: u32) -> u32 {
        for (_, node) in self.declared_ports(instance) {
            self.touched_by[node.index()].widen_to(number);
            self.touched_by[node.index()].widen_to(parent_number);
        }
        for &gate in &self.gates[instance] {
            let gate = &self.netlist.gates[gate as usize];
            for node in &gate.pins {
                self.touched_by[node.index()].widen_to(number);
            }
            for output in &gate.pins[..self.netlist.cells[gate.cell].logic.outputs] {
                self.drivers[output.index()] = Some(number);
            }
        }
        let mut last = number;
        for position in 0..self.children[instance].len() {
            let child = self.children[instance][position] as usize;
            last = self.visit(child, last + 1, number);
        }
        self.subtrees[instance] = Interval { first: number, last };
        last
    }
}
