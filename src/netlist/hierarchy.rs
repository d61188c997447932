//! A netlist as modules within modules: the shape that every export writes.
//!
//! Instances are numbered in preorder, so that each covers a range of numbers, and each node gets the range
//! of the instances that touch it. A node is a port of exactly those instances whose range does not hold
//! its own. That finds `Reset` and whatever synthesis added, as well as the declared ports, in time linear
//! in the output. Instances that come out alike share a module.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::cell::Cell;
use super::{Gate, Netlist, boundary};
use crate::circuit::{Circuit, Direction, Lists, NodeId, Value};
use crate::semantics;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum NetKind {
    Port(Direction),
    Wire,
    Tied(bool),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Net {
    pub name: String,
    pub kind: NetKind,
    /// For an output of the top: the net that it is only another name of.
    pub copy_of: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Definition {
    Cell(usize),
    Module(usize),
}

/// A gate or an instance within a module.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Part {
    pub name: String,
    pub definition: Definition,
    /// The net on each port.
    pub nets: Vec<usize>,
    /// For a gate of a design with start values: those of the nodes that it drives.
    pub start: Vec<Value>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Module {
    pub name: String,
    /// The ports come first.
    pub nets: Vec<Net>,
    pub parts: Vec<Part>,
}

impl Module {
    pub fn ports(&self) -> impl Iterator<Item = (&Net, Direction)> + Clone {
        self.nets.iter().map_while(|net| match net.kind {
            NetKind::Port(direction) => Some((net, direction)),
            _ => None,
        })
    }
}

/// One place where a module is used.
#[derive(Clone, Debug)]
pub(super) struct Use {
    pub module: usize,
    /// The node on each net.
    pub nodes: Vec<NodeId>,
    /// The uses within this one, each with the number of its part.
    pub inner: Vec<(usize, usize)>,
}

/// A netlist made ready to write.
pub struct Hierarchy<'a> {
    pub(super) cells: &'a [Cell],
    pub(super) closed: &'a Circuit,
    /// Each comes before those that use it, so the top is last.
    pub(super) modules: Vec<Module>,
    /// The top is last.
    pub(super) uses: Vec<Use>,
    /// Every node's value while reset is held.
    pub(super) start: Vec<Value>,
    /// Some gate starts from `init`, and not from reset.
    pub(super) has_start_values: bool,
}

impl<'a> Hierarchy<'a> {
    /// `closed` is the netlist, read back and closed.
    pub fn new(netlist: &'a Netlist, closed: &'a Circuit) -> Self {
        let has_start_values = closed.facts().init.iter().any(|start| closed.is_gate(start.node()));
        let start = semantics::settle(closed).values;
        let mut hierarchy = Self {
            cells: &netlist.cells,
            closed,
            modules: Vec::new(),
            uses: Vec::new(),
            start,
            has_start_values,
        };
        let mut assembler = Assembler::new(netlist, &hierarchy);
        assembler.assemble(0, &mut String::new());
        let (modules, uses) = (assembler.modules.into_iter().collect(), assembler.uses);
        (hierarchy.modules, hierarchy.uses) = (modules, uses);
        hierarchy
    }

    pub(super) fn top(&self) -> (&Module, &Use) {
        (&self.modules[self.modules.len() - 1], &self.uses[self.uses.len() - 1])
    }

    pub(super) fn name(&self, definition: Definition) -> &str {
        match definition {
            Definition::Cell(cell) => &self.cells[cell].name,
            Definition::Module(module) => &self.modules[module].name,
        }
    }

    /// The ports of a cell or a module, in the order of a part's nets.
    pub(super) fn ports(&self, definition: Definition) -> Vec<Port<'_>> {
        match definition {
            Definition::Module(module) => (self.modules[module].ports().enumerate())
                .map(|(index, (net, direction))| Port { index, name: &net.name, direction })
                .collect(),
            Definition::Cell(cell) => {
                let Cell { pins, logic, .. } = &self.cells[cell];
                let port =
                    |index: usize| Port { index, name: &pins[index], direction: logic.direction(index) };
                logic.ports().map(port).collect()
            }
        }
    }
}

pub(super) struct Port<'a> {
    /// Among the cell's pins, or the module's nets.
    pub index: usize,
    pub name: &'a str,
    pub direction: Direction,
}

/// The first and the last of some instances, in preorder.
type Range = (u32, u32);

struct Assembler<'a> {
    hierarchy: &'a Hierarchy<'a>,
    gates: &'a [Gate],
    children: Lists<u32>,
    gates_of: Lists<u32>,
    /// The instances within each instance, itself included.
    covers: Vec<Range>,
    /// The instances that touch each node.
    touched: Vec<Range>,
    /// The place in preorder of the instance that drives each node.
    drivers: Vec<Option<u32>>,
    terminals: Vec<boundary::Terminal>,
    supplies: Vec<Option<bool>>,
    modules: IndexSet<Module, FxBuildHasher>,
    uses: Vec<Use>,
}

impl<'a> Assembler<'a> {
    fn new(netlist: &'a Netlist, hierarchy: &'a Hierarchy) -> Self {
        let closed = hierarchy.closed;
        let instances = &closed.facts().instances;
        let count = instances.len().max(1);
        let below = || (0..).zip(instances).skip(1).map(|(number, inner)| (inner.parent as usize, number));
        let gates = || (0..).zip(&netlist.gates).map(|(number, gate)| (gate.instance as usize, number));
        let mut assembler = Self {
            hierarchy,
            gates: &netlist.gates,
            children: Lists::grouped(count, below),
            gates_of: Lists::grouped(count, gates),
            covers: vec![(0, 0); count],
            touched: vec![(u32::MAX, 0); closed.node_count()],
            drivers: vec![None; closed.node_count()],
            terminals: boundary::ports(closed),
            supplies: boundary::supplies(closed),
            modules: IndexSet::default(),
            uses: Vec::new(),
        };
        assembler.survey(0, 0, 0);
        assembler.terminals.iter().for_each(|terminal| assembler.touched[terminal.node.index()].0 = 0);
        assembler
    }

    fn touch(&mut self, node: NodeId, place: u32) {
        let (first, last) = &mut self.touched[node.index()];
        (*first, *last) = (place.min(*first), place.max(*last));
    }

    /// Numbers an instance and all within it from `place`, and returns the last number.
    fn survey(&mut self, instance: usize, place: u32, parent_place: u32) -> u32 {
        for (_, node) in self.declared_ports(instance) {
            [place, parent_place].into_iter().for_each(|place| self.touch(node, place));
        }
        for position in 0..self.gates_of[instance].len() {
            let gate = &self.gates[self.gates_of[instance][position] as usize];
            gate.pins.iter().for_each(|&node| self.touch(node, place));
            let outputs = &gate.pins[..self.hierarchy.cells[gate.cell].logic.outputs];
            outputs.iter().for_each(|node| self.drivers[node.index()] = Some(place));
        }
        let mut last = place;
        for position in 0..self.children[instance].len() {
            last = self.survey(self.children[instance][position] as usize, last + 1, place);
        }
        self.covers[instance] = (place, last);
        last
    }

    fn declared_ports(&self, instance: usize) -> impl Iterator<Item = (&'a str, NodeId)> + use<'a> {
        let facts = self.hierarchy.closed.facts();
        facts.instances.get(instance).into_iter().flat_map(|instance| {
            let names = facts.cells[instance.cell as usize].ports.iter().map(|port| port.name.as_str());
            names.zip(instance.pins.iter().copied())
        })
    }

    fn cell_name(&self, instance: usize) -> &'a str {
        let facts = self.hierarchy.closed.facts();
        facts
            .instances
            .get(instance)
            .map_or(&facts.name, |instance| &facts.cells[instance.cell as usize].name)
    }

    /// A gate's part, with the node on each port in place of its nets.
    fn gate(&self, gate: u32, name: impl FnOnce(NodeId) -> String) -> (Part, Vec<NodeId>) {
        let Gate { cell, pins, .. } = &self.gates[gate as usize];
        let logic = &self.hierarchy.cells[*cell].logic;
        let started = &pins[..if self.hierarchy.has_start_values { logic.pulls.len() } else { 0 }];
        let start = started.iter().map(|node| self.hierarchy.start[node.index()]).collect();
        let part = Part { name: name(pins[0]), definition: Definition::Cell(*cell), nets: Vec::new(), start };
        (part, logic.ports().map(|pin| pins[pin]).collect())
    }

    /// The one gate of an instance of a library cell, which needs no module around it.
    fn lone_gate(&self, instance: usize) -> Option<u32> {
        let (&[gate], []) = (&self.gates_of[instance], &self.children[instance]) else { return None };
        (self.hierarchy.cells[self.gates[gate as usize].cell].name == self.cell_name(instance))
            .then_some(gate)
    }

    /// Makes the module of the instance at `path`, and returns its use. One with no gates has none.
    fn assemble(&mut self, instance: usize, path: &mut String) -> Option<usize> {
        let closed = self.hierarchy.closed;
        let (mut parts, mut inner) = (Vec::new(), Vec::new());
        for position in 0..self.children[instance].len() {
            let child = self.children[instance][position] as usize;
            let name = closed.facts().instances[child].name.clone();
            if let Some(gate) = self.lone_gate(child) {
                parts.push(self.gate(gate, |_| name));
                continue;
            }
            let length = path.len();
            path.extend([&name, "."]);
            if let Some(used) = self.assemble(child, path) {
                let Use { module, nodes, .. } = &self.uses[used];
                let part = Part {
                    name,
                    definition: Definition::Module(*module),
                    nets: Vec::new(),
                    start: Vec::new(),
                };
                inner.push((used, parts.len()));
                parts.push((part, nodes[..self.modules[*module].ports().count()].to_vec()));
            }
            path.truncate(length);
        }
        let mut names: IndexMap<NodeId, &str, FxBuildHasher> = IndexMap::default();
        self.declared_ports(instance).for_each(|(name, node)| _ = names.entry(node).or_insert(name));
        let local = |node| closed.name(node).strip_prefix(path.as_str()).unwrap_or(closed.name(node));
        // In the order of the source, which unlike that of the nodes is the same in every instance.
        let mut gates = self.gates_of[instance].to_vec();
        let name = |node| names.get(&node).copied().unwrap_or(local(node));
        gates.sort_by_cached_key(|&gate| {
            let node = self.gates[gate as usize].pins[0];
            (closed.origin_of(node).line, name(node).len(), name(node))
        });
        parts.extend(gates.into_iter().map(|gate| self.gate(gate, |node| format!("g_{}", name(node)))));
        if parts.is_empty() && instance != 0 {
            return None;
        }
        let mut in_use = FxHashSet::default();
        for &node in parts.iter().flat_map(|(_, nodes)| nodes) {
            in_use.insert(node);
            names.entry(node).or_insert_with(|| local(node));
        }
        names.retain(|node, _| instance == 0 || in_use.contains(node));
        let (nets, nodes) = self.nets(instance, &names);
        let module = connect(self.cell_name(instance).into(), nets, &nodes, parts);
        self.uses.push(Use { module: self.modules.insert_full(module).0, nodes, inner });
        Some(self.uses.len() - 1)
    }

    /// The nets of an instance whose parts touch the nodes of `names`, ports first, and the node on each.
    fn nets(
        &self,
        instance: usize,
        names: &IndexMap<NodeId, &str, FxBuildHasher>,
    ) -> (Vec<Net>, Vec<NodeId>) {
        let covers = self.covers[instance];
        let within = |place| (covers.0..=covers.1).contains(&place);
        let kind = |node: NodeId| match (self.supplies[node.index()], self.touched[node.index()]) {
            (Some(level), _) => NetKind::Tied(level),
            (_, (first, last)) if within(first) && within(last) => NetKind::Wire,
            _ if self.drivers[node.index()].is_some_and(within) => NetKind::Port(Direction::Out),
            _ => NetKind::Port(Direction::In),
        };
        let net = |name: &str, kind| Net { name: name.into(), kind, copy_of: None };
        let terminals = if instance == 0 { &self.terminals[..] } else { &[] };
        let mut nets: Vec<_> =
            terminals.iter().map(|t| (net(&t.name, NetKind::Port(t.direction)), t.node)).collect();
        let taken: FxHashSet<_> = terminals.iter().map(|terminal| terminal.node).collect();
        for (&node, &name) in names {
            match kind(node) {
                tied @ NetKind::Tied(_) => nets.push((net(self.hierarchy.closed.name(node), tied), node)),
                _ if taken.contains(&node) => {}
                kind => nets.push((net(name, kind), node)),
            }
        }
        nets.sort_by_key(|(net, _)| !matches!(net.kind, NetKind::Port(_)));
        nets.into_iter().unzip()
    }
}

/// Wires the parts to the nets. Where outputs of the top share a node with another net, they copy it.
fn connect(name: String, mut nets: Vec<Net>, nodes: &[NodeId], parts: Vec<(Part, Vec<NodeId>)>) -> Module {
    let mut order: Vec<_> = (0..nets.len()).collect();
    order.sort_by_key(|&net| nets[net].kind == NetKind::Port(Direction::Out));
    let mut net_of: IndexMap<NodeId, usize, FxBuildHasher> = IndexMap::default();
    for net in order {
        let first = *net_of.entry(nodes[net]).or_insert(net);
        nets[net].copy_of =
            (first != net && nets[net].kind == NetKind::Port(Direction::Out)).then_some(first);
    }
    let wired = |(part, nodes): (Part, Vec<_>)| Part {
        nets: nodes.iter().map(|node| net_of[node]).collect(),
        ..part
    };
    Module { name, nets, parts: parts.into_iter().map(wired).collect() }
}
