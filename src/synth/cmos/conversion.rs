//! What is to be converted to CMOS form, and what must stay as it is.

use rustc_hash::FxHashMap;

use crate::model::circuit::{Circuit, Direction, Expr, Literal, NodeId, Rule, TALLEST_STACK};
use crate::model::closing;
use crate::model::source::Diagnostic;
use crate::synth::netlist::cell::Pulls;
use crate::synth::netlist::{OpenDesign, boundary, mapping};

/// What becomes of an arbiter that does not invert.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArbiterForm {
    /// It stays, for a mutex cell that has its own latch and filter.
    Cells,
    /// It is written as a latch and a filter that both invert.
    Rules,
}

/// What all placements of one circuit share.
pub struct Conversion {
    /// The design, without its keepers.
    pub source: Circuit,
    /// The design in its surroundings.
    pub closed: Circuit,
    /// The nodes that are resets or their inverses, each with its active level.
    pub resets: FxHashMap<NodeId, bool>,
    /// For each node of the source, its level if it is a supply.
    supplies: Vec<Option<bool>>,
    /// For each node of the source, whether it is [converted](Self::converts).
    converted: Vec<bool>,
    /// For each node that is a port of the instance that drives it, the number of that port.
    driving_ports: FxHashMap<NodeId, usize>,
}

impl Conversion {
    /// The `rebuilt` gates are in CMOS form, and stay as they are.
    pub fn new(design: &OpenDesign, arbiters: ArbiterForm, rebuilt: &[NodeId]) -> Result<Self, Diagnostic> {
        let source = closing::remove_staticizers(design.circuit.clone()).finish();
        let closed = design.closed()?;
        let mut conversion = Self {
            resets: closed.facts().resets.iter().map(|reset| (reset.node(), reset.level())).collect(),
            supplies: boundary::supplies(&source),
            converted: source.nodes().map(|node| source.is_gate(node)).collect(),
            driving_ports: driving_ports(&source),
            source,
            closed,
        };
        for gate in rebuilt {
            conversion.converted[gate.index()] = false;
        }
        conversion.keep_reset_inverters();
        if arbiters == ArbiterForm::Cells {
            conversion.keep_plain_mutexes();
        }
        Ok(conversion)
    }

    /// An inverter on a reset stays as it is, and its output counts as a reset too.
    fn keep_reset_inverters(&mut self) {
        let mut inverses = Vec::new();
        for node in self.source.nodes().filter(|&node| self.source.is_gate(node)) {
            if let Some(input) = Pulls::of(&self.source, node).copied()
                && !input.level()
                && let Some(&active) = self.resets.get(&input.node())
            {
                self.converted[node.index()] = false;
                inverses.push((node, !active));
            }
        }
        self.resets.extend(inverses);
    }

    fn keep_plain_mutexes(&mut self) {
        let source = &self.source;
        for cluster in mapping::clusters(source, |node| source.is_gate(node)) {
            if is_plain_mutex(source, &cluster.arbiters.concat()) {
                for node in cluster.nodes {
                    self.converted[node.index()] = false;
                }
            }
        }
    }

    /// Whether a gate is put in CMOS form, as the parts of split stacks are too. Any other node keeps its
    /// rules, and sees every node in its own polarity.
    pub fn converts(&self, node: NodeId) -> bool {
        !self.is_original(node) || self.converted[node.index()]
    }

    /// Whether the source has this node.
    pub fn is_original(&self, node: NodeId) -> bool {
        node.index() < self.source.node_count()
    }

    pub fn is_reset(&self, node: NodeId) -> bool {
        self.resets.contains_key(&node)
    }

    /// The level of a supply, or of a reset once that is over.
    pub fn constant_level(&self, node: NodeId) -> Option<bool> {
        let supply = || self.supplies.get(node.index()).copied().flatten();
        self.resets.get(&node).map(|active| !active).or_else(supply)
    }

    /// The nodes that the rules of `node` read in the source or the closed `circuit`, but for resets and supplies.
    pub fn inputs_of(&self, circuit: &Circuit, node: NodeId) -> impl Iterator<Item = NodeId> {
        let reads = circuit.rules_of(node).flat_map(|rule| circuit.guard(rule).nodes());
        reads.filter(|&read| self.constant_level(read).is_none())
    }

    /// The instance that drives `node`.
    pub fn instance_of(&self, node: NodeId) -> u32 {
        driving_instance(&self.source, node)
    }

    /// The transistors in series in a guard. Those of reset do not count.
    pub fn height(&self, guard: &Expr) -> usize {
        guard.height_without(&|node| self.is_reset(node))
    }

    pub fn is_in_cmos_form(&self, pulls: &Pulls) -> bool {
        pulls.is_inverting() && pulls.guards().all(|(guard, ..)| self.height(guard) <= TALLEST_STACK)
    }

    /// The nodes that must exist in their own polarity, as outputs or as inputs of what is not converted.
    pub fn observed_nodes(&self) -> Vec<NodeId> {
        let closed = &self.closed;
        let terminals = boundary::terminals(closed).into_iter();
        let outputs = terminals.filter(|terminal| terminal.direction == Direction::Out);
        let mut nodes: Vec<_> = outputs.map(|output| output.node).collect();
        let is_kept = |rule: &&Rule| self.converted.get(rule.firing.node().index()) != Some(&true);
        for rule in closed.rules().iter().filter(is_kept) {
            nodes.extend(closed.guard(rule).nodes().filter(|&node| self.is_original(node)));
        }
        nodes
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
        let cell = &facts.cells[facts.instances[instance as usize].cell as usize];
        let local = match self.driving_ports.get(&node) {
            Some(&port) => cell.ports[port].name.as_str(),
            None => name.strip_prefix(&prefix).unwrap_or(name),
        };
        (prefix, local)
    }
}

fn driving_instance(circuit: &Circuit, node: NodeId) -> u32 {
    circuit.rules_of(node).next().map_or(0, |rule| rule.origin.instance)
}

fn driving_ports(circuit: &Circuit) -> FxHashMap<NodeId, usize> {
    let mut ports = FxHashMap::default();
    for (number, instance) in (0..).zip(&circuit.facts().instances).skip(1) {
        for (port, &pin) in instance.pins.iter().enumerate() {
            if driving_instance(circuit, pin) == number {
                ports.entry(pin).or_insert(port);
            }
        }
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

/// The guards of `member` without their tests of the other members of its `arbiter`.
pub fn without_rivals(pulls: &Pulls, member: Literal, arbiter: &[Literal]) -> Pulls {
    pulls.without_rivals(|| arbiter.iter().copied().filter(|&rival| rival != member))
}
