//! A flat netlist as a circuit: a node for each net that matters, and two rules for each gate.

mod arbiters;
mod delayed;
mod delays;
mod ports;
mod pulls;
mod skews;

use std::sync::Arc;

use self::pulls::{Pulls, Wiring};
use super::flat::{FlatNetlist, Gate};
use super::primitives::Nature;
use super::scanner::Read;
use super::tree::PortKind;
use crate::model::circuit::{Assumption, Builder, Circuit, Expr, InstantGate, NodeId, Origin};
use crate::model::source::{Code, Diagnostic, Source};
use crate::model::{closing, text};
use crate::synth::netlist::logic;

/// A netlist's circuit, with what ties it to the cells and pins that an SDF file names.
pub struct Netlist {
    pub circuit: Circuit,
    pub warnings: Vec<Diagnostic>,
    placement: Placement,
}

struct Placement {
    source: Arc<Source>,
    wiring: Wiring,
    /// By root net.
    nodes: Vec<Option<NodeId>>,
    /// The numbers of the gates that are in the circuit.
    gates: Vec<usize>,
}

pub(super) fn lower(source: &Arc<Source>, flat: FlatNetlist, may_guess: bool) -> Read<Netlist> {
    let mut builder = Builder::new(&flat.name);
    builder.file(&source.name);
    let wiring = Wiring::new(source, flat)?;
    let (gates, pulls): (Vec<_>, Vec<_>) = needed_gates(&wiring).into_iter().unzip();
    if gates.is_empty() {
        let error =
            Diagnostic::error(Code::NoRules, format!("the module `{}` has no gates", wiring.flat.name));
        return Err(error.at(source, wiring.flat.span).hint("`--top` names another module"));
    }
    let nodes = vec![None; wiring.flat.net_count];
    let mut placement = Placement { source: source.clone(), wiring, nodes, gates };
    let interface = ports::Interface::parse(&placement)?;
    interface.add_nodes(&mut placement, &mut builder);
    placement.add_inner_nodes(&mut builder);
    placement.add_rules(&mut builder, pulls)?;
    interface.declare(&placement, &mut builder);
    placement.add_starts(&mut builder);
    placement.list_assignments(&mut builder);
    let circuit = arbiters::recognize(builder.finish(), &placement, may_guess);
    Ok(Netlist { circuit, warnings: Vec::new(), placement })
}

/// The gates that change, with their guards over nets. An optional one must be read.
fn needed_gates(wiring: &Wiring) -> Vec<(usize, Pulls)> {
    let gates = &wiring.flat.gates;
    let of_ports = wiring.flat.ports.iter().filter_map(|port| wiring.drivers[wiring.root(port.net)]);
    let mut pending: Vec<_> =
        (0..gates.len()).filter(|&gate| !gates[gate].is_optional).chain(of_ports).collect();
    let mut found = vec![None; gates.len()];
    while let Some(number) = pending.pop() {
        let gate = &gates[number];
        if found[number].is_none()
            && !wiring.is_wire(gate)
            && wiring.levels[gate.output.net as usize].is_none()
        {
            let pulls = wiring.pulls_by_net(gate);
            pending.extend(pulls::reads(&pulls).into_iter().filter_map(|net| wiring.drivers[net.index()]));
            found[number] = Some(pulls);
        }
    }
    found.into_iter().enumerate().filter_map(|(number, pulls)| Some((number, pulls?))).collect()
}

impl Placement {
    fn gates(&self) -> impl Iterator<Item = &Gate> {
        self.gates.iter().map(|&number| &self.wiring.flat.gates[number])
    }

    fn node(&self, net: u32) -> Option<NodeId> {
        self.nodes[self.wiring.root(net)]
    }

    fn output(&self, gate: &Gate) -> NodeId {
        self.node(gate.output.net).expect("each gate of the circuit has a node")
    }

    fn origin(&self, gate: &Gate) -> Origin {
        Origin::default().at(&self.source, self.wiring.flat.cells[gate.cell].span)
    }

    /// Makes the nodes of the gates that drive no port, and gives every node the other names of its net.
    fn add_inner_nodes(&mut self, builder: &mut Builder) {
        let flat = &self.wiring.flat;
        let mut names: Vec<_> = flat.names.iter().collect();
        names.sort_by_key(|name| name.rank);
        let mut best = vec![None; flat.net_count];
        for name in names.iter().rev() {
            best[self.wiring.root(name.net)] = Some(name.name.as_str());
        }
        for gate in self.gates.iter().map(|&number| &flat.gates[number]) {
            let net = gate.output.net as usize;
            let after_cell = || match flat.cells[gate.cell].path.as_str() {
                "" => format!("gate{net}"),
                path => format!("{path}.{}", gate.output.name).trim_end_matches('.').into(),
            };
            self.nodes[net]
                .get_or_insert_with(|| builder.fresh(&best[net].map_or_else(after_cell, String::from)));
        }
        for name in names {
            if let Some(node) = self.node(name.net) {
                add_name(builder, node, &name.name);
            }
        }
    }

    fn add_rules(&self, builder: &mut Builder, pulls: Vec<Pulls>) -> Read<()> {
        for (gate, pulls) in self.gates().zip(pulls) {
            if let Some(open) = pulls::reads(&pulls).into_iter().find(|net| self.nodes[net.index()].is_none())
            {
                return Err(self.open_input(gate, open));
            }
            let (node, origin) = (self.output(gate), self.origin(gate));
            for level in [true, false] {
                let mut node_of = |net: NodeId| self.nodes[net.index()].expect("no input is open");
                builder.rule(
                    &logic::rename(&pulls[usize::from(level)], &mut node_of),
                    node.at(level),
                    origin,
                );
            }
            if self.wiring.flat.cells[gate.cell].is_instant {
                builder.facts.instants.push(InstantGate { node, origin });
            }
        }
        let mut tied = rustc_hash::FxHashSet::default();
        for port in self.wiring.flat.ports.iter().filter(|port| port.kind == PortKind::Output) {
            if let (Some(tie), Some(node)) =
                (self.wiring.levels[self.wiring.root(port.net)], self.node(port.net))
                && tied.insert(node)
            {
                let origin = Origin::default().at(&self.source, port.span);
                builder.rule(&Expr::Constant(true), node.at(tie), origin);
                builder.rule(&Expr::Constant(false), node.at(!tie), origin);
            }
        }
        Ok(())
    }

    fn open_input(&self, gate: &Gate, net: NodeId) -> Diagnostic {
        let pin = gate.inputs.iter().find(|pin| self.wiring.root(pin.net) == net.index());
        let pin = pin.map_or("", |pin| pin.name.as_str());
        let message = match self.wiring.describe(net.0) {
            name if name.starts_with('`') => format!("this gate reads {name}, which nothing drives"),
            _ if pin.is_empty() => "this gate reads a net that nothing drives".into(),
            _ => format!("nothing drives the pin `{pin}` of this gate"),
        };
        let error =
            Diagnostic::error(Code::Undriven, message).hint("connect it to a gate, a constant or an input");
        error.at(&self.source, self.wiring.flat.cells[gate.cell].span)
    }

    fn add_starts(&self, builder: &mut Builder) {
        let mut held = Vec::new();
        for &(net, level) in &self.wiring.flat.starts {
            let Some(node) = self.node(net) else { continue };
            let is_gate = self.wiring.drivers[self.wiring.root(net)].is_some();
            // A reset starts at its active level, whatever state the netlist was saved in.
            if is_gate || closing::reset_level(builder.name(node)).is_none() {
                builder.facts.init.push(node.at(level));
            }
            held.extend(is_gate.then_some(node));
        }
        held.sort_unstable();
        held.dedup();
        if !held.is_empty() {
            let names = text::names(held.iter().map(|&node| builder.name(node)));
            let text = format!("the netlist's comments and attributes give the start values of {names}");
            builder.facts.assumptions.push(Assumption { text, stated: true });
        }
    }

    /// A synthesizer may split an `assign` that reads several nets, which the proof takes to be one gate.
    fn list_assignments(&self, builder: &mut Builder) {
        let is_assignment = |gate: &&Gate| {
            self.wiring.flat.cells[gate.cell].nature == Nature::Assignment && gate.inputs.len() > 1
        };
        let names =
            text::names(self.gates().filter(is_assignment).map(|gate| builder.name(self.output(gate))));
        if !names.is_empty() {
            let text = format!("each `assign` is built as one gate, with no hazard inside it: {names}");
            builder.facts.assumptions.push(Assumption { text, stated: true });
        }
    }
}

/// Gives a node one more name, unless that is taken. To alias a name that is would join two nets.
fn add_name(builder: &mut Builder, node: NodeId, name: &str) {
    if builder.find(name).is_none() {
        builder.alias(node, name);
    }
}
