//! Making a module of each instance. Instances that come out alike share one.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::module::{Definition, Module, Net, NetKind, Part, Use};
use super::survey::Survey;
use crate::model::circuit::{Circuit, Direction, NodeId, Value};
use crate::synth::netlist::boundary::{self, Terminal};
use crate::synth::netlist::gates::{Gate, Netlist};

/// What nodes are called within one instance.
type Names<'a> = IndexMap<NodeId, &'a str, FxBuildHasher>;

/// A part, with the node on each port in place of its nets.
type Unwired = (Part, Vec<NodeId>);

struct Assembler<'a> {
    netlist: &'a Netlist,
    closed: &'a Circuit,
    start: Option<&'a [Value]>,
    survey: Survey<'a>,
    terminals: Vec<Terminal>,
    supplies: Vec<Option<bool>>,
    modules: IndexSet<Module, FxBuildHasher>,
    uses: Vec<Use>,
}

/// The modules and their uses, each after those within it. Gates get their part of `start`, if that is given.
pub fn modules(netlist: &Netlist, closed: &Circuit, start: Option<&[Value]>) -> (Vec<Module>, Vec<Use>) {
    let terminals = boundary::ports(closed);
    let supplies = boundary::supplies(closed);
    let survey = Survey::new(netlist, closed, &terminals);
    let (modules, uses) = Default::default();
    let mut assembler = Assembler { netlist, closed, start, survey, terminals, supplies, modules, uses };
    assembler.assemble(0, &mut String::new());
    (assembler.modules.into_iter().collect(), assembler.uses)
}

impl<'a> Assembler<'a> {
    fn cell_name(&self, instance: usize) -> &'a str {
        let facts = self.closed.facts();
        facts
            .instances
            .get(instance)
            .map_or(&facts.name, |instance| &facts.cells[instance.cell as usize].name)
    }

    fn gate(&self, gate: u32, name: impl FnOnce(NodeId) -> String) -> Unwired {
        let Gate { cell, pins, .. } = &self.netlist.gates[gate as usize];
        let logic = &self.netlist.cells[*cell].logic;
        let driven = &pins[..logic.pulls.len()];
        let start =
            self.start.into_iter().flat_map(|start| driven.iter().map(|node| start[node.index()])).collect();
        let part = Part { name: name(pins[0]), definition: Definition::Cell(*cell), nets: Vec::new(), start };
        (part, logic.ports().map(|pin| pins[pin]).collect())
    }

    /// The one gate of an instance of a library cell, which needs no module around it.
    fn lone_gate(&self, instance: usize) -> Option<u32> {
        let (&[gate], []) = (&self.survey.gates[instance], &self.survey.children[instance]) else {
            return None;
        };
        (self.netlist.cells[self.netlist.gates[gate as usize].cell].name == self.cell_name(instance))
            .then_some(gate)
    }

    /// The parts for the instances directly within one, and for each that is a module, its use and its number.
    fn inner_parts(&mut self, instance: usize, path: &mut String) -> (Vec<Unwired>, Vec<(usize, usize)>) {
        let mut parts = Vec::new();
        let mut inner = Vec::new();
        for position in 0..self.survey.children[instance].len() {
            let child = self.survey.children[instance][position] as usize;
            let name = self.closed.facts().instances[child].name.clone();
            if let Some(gate) = self.lone_gate(child) {
                parts.push(self.gate(gate, |_| name));
                continue;
            }
            let length = path.len();
            path.extend([&name, "."]);
            if let Some(used) = self.assemble(child, path) {
                let Use { module, nodes, .. } = &self.uses[used];
                let definition = Definition::Module(*module);
                let part = Part { name, definition, nets: Vec::new(), start: Vec::new() };
                inner.push((used, parts.len()));
                parts.push((part, nodes[..self.modules[*module].ports().count()].to_vec()));
            }
            path.truncate(length);
        }
        (parts, inner)
    }

    /// Makes the module of the instance at `path`, and returns its use. One with no gates has none.
    fn assemble(&mut self, instance: usize, path: &mut String) -> Option<usize> {
        let closed = self.closed;
        let (mut parts, inner) = self.inner_parts(instance, path);
        let mut names = Names::default();
        self.survey.declared_ports(instance).for_each(|(name, node)| _ = names.entry(node).or_insert(name));
        let local = |node| closed.name(node).strip_prefix(path.as_str()).unwrap_or(closed.name(node));
        // In the order of the source, which unlike that of the nodes is the same in every instance.
        let mut gates = self.survey.gates[instance].to_vec();
        let name = |node| names.get(&node).copied().unwrap_or(local(node));
        gates.sort_by_cached_key(|&gate| {
            let node = self.netlist.gates[gate as usize].pins[0];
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
    fn nets(&self, instance: usize, names: &Names) -> (Vec<Net>, Vec<NodeId>) {
        let kind = |node: NodeId| match self.supplies[node.index()] {
            Some(level) => NetKind::Tied(level),
            None => self.survey.crossing(instance, node).map_or(NetKind::Wire, NetKind::Port),
        };
        let net = |name: &str, kind| Net { name: name.into(), kind, copy_of: None };
        let terminals = if instance == 0 { &self.terminals[..] } else { &[] };
        let mut nets: Vec<_> =
            terminals.iter().map(|t| (net(&t.name, NetKind::Port(t.direction)), t.node)).collect();
        let taken: FxHashSet<_> = terminals.iter().map(|terminal| terminal.node).collect();
        for (&node, &name) in names {
            match kind(node) {
                tied @ NetKind::Tied(_) => nets.push((net(self.closed.name(node), tied), node)),
                _ if taken.contains(&node) => {}
                kind => nets.push((net(name, kind), node)),
            }
        }
        nets.sort_by_key(|(net, _)| !matches!(net.kind, NetKind::Port(_)));
        nets.into_iter().unzip()
    }
}

/// Wires the parts to the nets. Where outputs of the top share a node with another net, they copy it.
fn connect(name: String, mut nets: Vec<Net>, nodes: &[NodeId], parts: Vec<Unwired>) -> Module {
    let mut order: Vec<_> = (0..nets.len()).collect();
    order.sort_by_key(|&net| nets[net].kind == NetKind::Port(Direction::Out));
    let mut net_of: IndexMap<NodeId, usize, FxBuildHasher> = IndexMap::default();
    for net in order {
        let first = *net_of.entry(nodes[net]).or_insert(net);
        nets[net].copy_of =
            (first != net && nets[net].kind == NetKind::Port(Direction::Out)).then_some(first);
    }
    let wired =
        |(part, nodes): Unwired| Part { nets: nodes.iter().map(|node| net_of[node]).collect(), ..part };
    Module { name, nets, parts: parts.into_iter().map(wired).collect() }
}
