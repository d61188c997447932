//! What is to be converted, and what must stay as it is.

use rustc_hash::FxHashMap;

use crate::model::circuit::{Circuit, Expr, Literal, NodeId, TALLEST_STACK};
use crate::model::closing;
use crate::model::source::Diagnostic;
use crate::synth::netlist::cell::Pulls;
use crate::synth::netlist::mapping;
use crate::synth::netlist::subject::Subject;

/// What becomes of an arbiter that does not invert.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arbiters {
    /// It stays, for a mutex cell that has its own latch and filter.
    Cells,
    /// It is written as a latch and a filter that both invert.
    Rules,
}

/// The nodes that are resets or their inverses, each with its active level.
pub type Resets = FxHashMap<NodeId, bool>;

/// A new gate that could be a hazard.
#[derive(Clone, Copy, Debug)]
pub struct Suspect {
    pub node: NodeId,
    /// The node whose fork or whose stack it is on.
    pub owner: NodeId,
    pub is_stack: bool,
}

/// What all placements of one circuit share.
pub struct Problem {
    pub source: Circuit,
    pub closed: Circuit,
    pub resets: Resets,
    /// The gates to convert. The others stay as they are, and see every node in its own polarity.
    pub convertible: Vec<bool>,
    /// For each node that is a port of the instance that drives it, the number of that port.
    driving_ports: FxHashMap<NodeId, usize>,
}

pub fn inverts(pulls: &Pulls) -> bool {
    let mut all = true;
    pulls.for_each_literal(|read, level| all &= read.level() != level);
    all
}

pub fn conforms(pulls: &Pulls, resets: &Resets) -> bool {
    let is_low = |guard: &Expr| guard.height_without(&|node| resets.contains_key(&node)) <= TALLEST_STACK;
    inverts(pulls) && pulls.guards().all(|(guard, ..)| is_low(guard))
}

impl Problem {
    pub fn new(subject: &Subject, arbiters: Arbiters) -> Result<Self, Diagnostic> {
        let source = closing::remove_staticizers(subject.circuit.clone()).finish();
        let closed = subject.closed()?;
        let mut resets: Resets =
            closed.facts().resets.iter().map(|reset| (reset.node(), reset.level())).collect();
        let mut convertible: Vec<_> = source.nodes().map(|node| source.is_gate(node)).collect();
        let inverse = |node| {
            let input = Pulls::of(&source, node).copied().filter(|input| !input.level())?;
            Some((node, !*resets.get(&input.node())?))
        };
        let inverses: Vec<_> =
            source.nodes().filter(|node| convertible[node.index()]).filter_map(inverse).collect();
        for (node, _) in &inverses {
            convertible[node.index()] = false;
        }
        resets.extend(inverses);
        if arbiters == Arbiters::Cells {
            let clusters = mapping::clusters(&source, |node| source.is_gate(node));
            for mutex in clusters.filter(|cluster| is_plain_mutex(&source, &cluster.arbiters.concat())) {
                for node in &mutex.nodes {
                    convertible[node.index()] = false;
                }
            }
        }
        let driving_ports = driving_ports(&source);
        Ok(Self { source, closed, resets, convertible, driving_ports })
    }

    /// What the names of the instance that drives `node` start with, and the node's name within that.
    pub fn local_name(&self, node: NodeId) -> (String, &str) {
        let facts = self.source.facts();
        let name = self.source.name(node);
        let instance = driving_instance(&self.source, node);
        if instance == 0 {
            return (String::new(), name);
        }
        let prefix = self.source.instance_path(instance) + ".";
        let ports = &facts.cells[facts.instances[instance as usize].cell as usize].ports;
        let port = self.driving_ports.get(&node).map(|&port| ports[port].name.as_str());
        let local = port.or(name.strip_prefix(&prefix)).unwrap_or(name);
        (prefix, local)
    }
}

fn driving_instance(circuit: &Circuit, node: NodeId) -> u32 {
    circuit.rules_of(node).next().map_or(0, |rule| rule.origin.instance)
}

fn driving_ports(circuit: &Circuit) -> FxHashMap<NodeId, usize> {
    let mut ports = FxHashMap::default();
    for (number, instance) in (0..).zip(&circuit.facts().instances).skip(1) {
        let driven =
            instance.pins.iter().enumerate().filter(|(_, pin)| driving_instance(circuit, **pin) == number);
        driven.for_each(|(port, &pin)| _ = ports.entry(pin).or_insert(port));
    }
    ports
}

/// Whether these are grants that are active high, and that each follow a request that is.
fn is_plain_mutex(circuit: &Circuit, members: &[Literal]) -> bool {
    let is_plain = |&member: &Literal| {
        let request = without_rivals(&Pulls::of(circuit, member.node()), member, members).copied();
        member.level() && request.is_some_and(Literal::level)
    };
    !members.is_empty() && members.iter().all(is_plain)
}

/// The guards of an arbiter's member without their tests of its rivals, which the arbiter makes anyway.
pub fn without_rivals(pulls: &Pulls, member: Literal, group: &[Literal]) -> Pulls {
    let idle =
        |node| group.iter().find(|rival| rival.node() == node && **rival != member).map(|r| !r.level());
    pulls.restricted(idle)
}
