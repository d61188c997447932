//! Making a module of each instance, from the inside out. Instances that come out alike share one.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::instance_tree::{InstanceTree, TOP};
use super::module::{Definition, InnerUse, Module, ModuleNet, ModulePart, ModuleUse, NetKind};
use crate::model::circuit::{Circuit, Direction, NodeId, Value};
use crate::synth::netlist::boundary::{self, Terminal};
use crate::synth::netlist::gates::Netlist;

/// What nodes are called within one instance, in the order in which they become its nets.
type NodeNames<'a> = IndexMap<NodeId, &'a str, FxBuildHasher>;

/// A part before its module has nets.
struct UnwiredPart {
    name: String,
    definition: Definition,
    /// The node on each port.
    nodes: Vec<NodeId>,
    start: Vec<Value>,
    is_instant: bool,
}

struct Assembler<'a> {
    netlist: &'a Netlist,
    closed: &'a Circuit,
    /// The start value of each node, if gates are to have those.
    start: Option<&'a [Value]>,
    tree: InstanceTree<'a>,
    /// The ports of the top.
    terminals: Vec<Terminal>,
    /// By node: the level that it is tied to.
    supplies: Vec<Option<bool>>,
    modules: IndexSet<Module, FxBuildHasher>,
    uses: Vec<ModuleUse>,
}

/// The modules and their uses, each after those within it. Gates get their values from `start`, if that is
/// given.
pub fn modules(
    netlist: &Netlist,
    closed: &Circuit,
    start: Option<&[Value]>,
) -> (Vec<Module>, Vec<ModuleUse>) {
    let terminals = boundary::ports(closed);
    let mut assembler = Assembler {
        netlist,
        closed,
        start,
        tree: InstanceTree::new(netlist, closed, &terminals),
        terminals,
        supplies: boundary::supplies(closed),
        modules: IndexSet::default(),
        uses: Vec::new(),
    };
    assembler.assemble(TOP, &mut String::new());
    (assembler.modules.into_iter().collect(), assembler.uses)
}

impl<'a> Assembler<'a> {
    /// The source's name for the cell that `instance` is of.
    fn cell_name(&self, instance: usize) -> &'a str {
        let facts = self.closed.facts();
        match facts.instances.get(instance) {
            Some(instance) => &facts.cells[instance.cell as usize].name,
            None => &facts.name,
        }
    }

    /// The name of `node` as seen from within the instance at `path`.
    fn relative_name(&self, node: NodeId, path: &str) -> &'a str {
        let name = self.closed.name(node);
        name.strip_prefix(path).unwrap_or(name)
    }

    fn gate_part(&self, gate: u32, name: String) -> UnwiredPart {
        let gate = &self.netlist.gates[gate as usize];
        let logic = &self.netlist.cells[gate.cell].logic;
        let start = match self.start {
            Some(start) => gate.pins[..logic.pulls.len()].iter().map(|node| start[node.index()]).collect(),
            None => Vec::new(),
        };
        let nodes = logic.ports().map(|pin| gate.pins[pin]).collect();
        let is_instant = self.closed.is_instant(gate.pins[0]);
        UnwiredPart { name, definition: Definition::Cell(gate.cell), nodes, start, is_instant }
    }

    /// The one gate of an instance of a library cell, which needs no module around it.
    fn lone_gate(&self, instance: usize) -> Option<u32> {
        let &[gate] = &self.tree.gates[instance] else { return None };
        let cell = &self.netlist.cells[self.netlist.gates[gate as usize].cell];
        let is_whole_instance =
            self.tree.children[instance].is_empty() && cell.name == self.cell_name(instance);
        is_whole_instance.then_some(gate)
    }

    /// The parts for the instances directly within the one at `path`, and the uses of those that are modules.
    fn instance_parts(&mut self, instance: usize, path: &mut String) -> (Vec<UnwiredPart>, Vec<InnerUse>) {
        let mut parts = Vec::new();
        let mut inner = Vec::new();
        for position in 0..self.tree.children[instance].len() {
            let child = self.tree.children[instance][position] as usize;
            let name = self.closed.facts().instances[child].name.clone();
            if let Some(gate) = self.lone_gate(child) {
                parts.push(self.gate_part(gate, name));
                continue;
            }
            let own_length = path.len();
            path.extend([&name, "."]);
            if let Some(index) = self.assemble(child, path) {
                let ModuleUse { module, nodes, .. } = &self.uses[index];
                let nodes = nodes[..self.modules[*module].port_count()].to_vec();
                inner.push(InnerUse { index, part: parts.len() });
                parts.push(UnwiredPart {
                    name,
                    definition: Definition::Module(*module),
                    nodes,
                    start: Vec::new(),
                    is_instant: false,
                });
            }
            path.truncate(own_length);
        }
        (parts, inner)
    }

    /// The parts for the own gates of the instance at `path`, each named after its output. They are in the
    /// order of the source, which unlike that of the nodes is the same in every instance of a cell.
    fn gate_parts(&self, instance: usize, path: &str, port_names: &NodeNames) -> Vec<UnwiredPart> {
        let output = |gate: u32| self.netlist.gates[gate as usize].pins[0];
        let name = |node| port_names.get(&node).copied().unwrap_or_else(|| self.relative_name(node, path));
        let mut gates = self.tree.gates[instance].to_vec();
        gates.sort_by_cached_key(|&gate| {
            let node = output(gate);
            (self.closed.origin_of(node).line, name(node).len(), name(node))
        });
        gates.into_iter().map(|gate| self.gate_part(gate, format!("g_{}", name(output(gate))))).collect()
    }

    /// Makes the module of the instance at `path`, and returns the position of its use. An instance with no
    /// gates within it has none, unless it is the top. `path` ends in a dot, or is empty for the top.
    fn assemble(&mut self, instance: usize, path: &mut String) -> Option<usize> {
        let (mut parts, inner) = self.instance_parts(instance, path);
        let mut names = NodeNames::default();
        for (name, node) in self.tree.declared_ports(instance) {
            names.entry(node).or_insert(name);
        }
        parts.extend(self.gate_parts(instance, path, &names));
        if parts.is_empty() && instance != TOP {
            return None;
        }
        let mut connected = FxHashSet::default();
        for part in &parts {
            for &node in &part.nodes {
                connected.insert(node);
                names.entry(node).or_insert_with(|| self.relative_name(node, path));
            }
        }
        // Only the top keeps the declared ports that nothing within it is connected to.
        names.retain(|node, _| instance == TOP || connected.contains(node));
        let (nets, nodes) = self.nets(instance, &names);
        let module = connect(self.cell_name(instance).into(), nets, &nodes, parts);
        let (module, _) = self.modules.insert_full(module);
        self.uses.push(ModuleUse { module, nodes, inner });
        Some(self.uses.len() - 1)
    }

    /// The nets of an instance whose parts touch the nodes of `names`, ports first, and the node on each.
    fn nets(&self, instance: usize, names: &NodeNames) -> (Vec<ModuleNet>, Vec<NodeId>) {
        let mut nets = Vec::new();
        let mut add =
            |name: &str, kind, node| nets.push((ModuleNet { name: name.into(), kind, copy_of: None }, node));
        let terminals = if instance == TOP { &self.terminals[..] } else { &[] };
        for terminal in terminals {
            add(&terminal.name, NetKind::Port(terminal.direction), terminal.node);
        }
        let terminal_nodes: FxHashSet<_> = terminals.iter().map(|terminal| terminal.node).collect();
        for (&node, &name) in names {
            if let Some(level) = self.supplies[node.index()] {
                add(self.closed.name(node), NetKind::Tied(level), node);
            } else if !terminal_nodes.contains(&node) {
                add(name, self.tree.crossing(instance, node).map_or(NetKind::Wire, NetKind::Port), node);
            }
        }
        nets.sort_by_key(|(net, _)| !matches!(net.kind, NetKind::Port(_)));
        nets.into_iter().unzip()
    }
}

/// Wires the parts to the nets, given the node on each net.
///
/// In the top, aliases can put several ports on one node. The parts are then wired to the first net that is
/// no output, or else to the first output, and the other outputs become copies of that net.
fn connect(name: String, mut nets: Vec<ModuleNet>, nodes: &[NodeId], parts: Vec<UnwiredPart>) -> Module {
    let is_output = |net: &ModuleNet| net.kind == NetKind::Port(Direction::Out);
    let mut net_of = FxHashMap::default();
    for (number, _) in nets.iter().enumerate().filter(|(_, net)| !is_output(net)) {
        net_of.entry(nodes[number]).or_insert(number);
    }
    for (number, output) in nets.iter_mut().enumerate().filter(|(_, net)| is_output(net)) {
        let original = *net_of.entry(nodes[number]).or_insert(number);
        output.copy_of = (original != number).then_some(original);
    }
    let wire = |UnwiredPart { name, definition, nodes, start, is_instant }| {
        let nets = nodes.iter().map(|node| net_of[node]).collect();
        ModulePart { name, definition, nets, start, is_instant }
    };
    Module { name, nets, parts: parts.into_iter().map(wire).collect() }
}
