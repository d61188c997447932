//! Writing a draft whose gates all fit as a circuit in which each gate is one part.
//!
//! The rules come from the truth tables of the parts and from how they are wired, and not from the gates that they
//! stand for. So it is the hardware that gets checked.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::chain::Tap;
use super::draft::{Draft, Gate};
use super::parts::{Part, Target};
use super::table::Table;
use crate::model::circuit::{Builder, Circuit, Expr, InstantGate, NodeId};
use crate::synth::netlist::cell::Pulls;
use crate::synth::netlist::logic;
use crate::synth::netlist::provenance::Provenance;

/// A part in a circuit.
pub struct PlacedPart {
    pub part: Arc<Part>,
    pub output: NodeId,
    /// The node on each input pin.
    pub inputs: Vec<NodeId>,
}

/// A design that fits a target. The nodes of its source keep their numbers.
pub struct Fitted {
    pub circuit: Circuit,
    pub(super) parts: Vec<PlacedPart>,
}

struct Installer<'a> {
    draft: &'a Draft<'a>,
    target: &'a Target,
    builder: Builder,
    parts: Vec<PlacedPart>,
    /// For a reset, the output of an inverter on it.
    inverses: FxHashMap<NodeId, NodeId>,
    /// The guards of each function so far, given which of its inputs is its own output.
    guards: FxHashMap<(Table, Option<usize>), Pulls>,
}

/// The circuit's builder and its parts; or else a gate that does not fit.
pub fn install(draft: &Draft, target: &Target) -> Result<(Builder, Vec<PlacedPart>), NodeId> {
    let source = draft.source;
    let mut builder = source.clone().edit();
    builder.retain_rules(|rule, _| !source.is_gate(rule.firing.node()));
    let mut counts: FxHashMap<NodeId, usize> = FxHashMap::default();
    for helper in &draft.helpers {
        let count = counts.entry(helper.owner).or_default();
        *count += 1;
        builder.fresh(&format!("{}_h{count}", source.name(helper.owner)));
    }
    let mut inverses = FxHashMap::default();
    for node in draft.nodes() {
        if let Gate { guards: [Expr::Literal(down), Expr::Literal(up)], held: None, .. } = *draft.gate(node)
            && down == !up
            && down.level()
        {
            inverses.entry(down.node()).or_insert(node);
        }
    }
    let mut installer =
        Installer { draft, target, builder, parts: Vec::new(), inverses, guards: FxHashMap::default() };
    for node in draft.nodes() {
        installer.add_gate(node, draft.gate(node), draft.owner(node)).ok_or(node)?;
    }
    Ok((installer.builder, installer.parts))
}

impl Installer<'_> {
    /// Adds the chain of a gate, whose rules point to the place of those of `owner`.
    fn add_gate(&mut self, node: NodeId, gate: &Gate, owner: NodeId) -> Option<()> {
        let (chain, inputs) = self.target.chain(node, gate)?;
        let mut outputs: Vec<_> = (1..chain.len()).map(|number| self.add_inner_node(node, number)).collect();
        outputs.push(node);
        for (link, &output) in chain.iter().zip(&outputs) {
            let mut pins = Vec::new();
            for &tap in &link.taps {
                pins.push(match tap {
                    Tap::Input(input) => inputs[input],
                    Tap::Link(link) => outputs[link],
                    Tap::Reset { is_inverted: false } => gate.held?.reset.node(),
                    Tap::Reset { is_inverted: true } => self.inverse(gate.held?.reset.node(), owner)?,
                });
            }
            let pulls = self.pulls(link.part.table, &pins, output);
            Provenance::of(self.draft.source, owner).add_rules(&mut self.builder, &pulls, output.high());
            pins.truncate(link.part.inputs.len());
            self.parts.push(PlacedPart { part: link.part.clone(), output, inputs: pins });
        }
        Some(())
    }

    /// A node within the chain of `gate`. It may glitch, or takes no time, if the gate does.
    fn add_inner_node(&mut self, gate: NodeId, number: usize) -> NodeId {
        let inner = self.builder.fresh(&format!("{}_s{number}", self.builder.name(gate)));
        self.builder.node_mut(inner).hazard = self.builder.node_mut(gate).hazard;
        let instant = self.draft.source.instant_gate(gate);
        self.builder.facts.instants.extend(instant.map(|gate| InstantGate { node: inner, ..gate }));
        inner
    }

    fn inverse(&mut self, reset: NodeId, owner: NodeId) -> Option<NodeId> {
        if let Some(&known) = self.inverses.get(&reset) {
            return Some(known);
        }
        let inverse = self.builder.fresh(&format!("{}_inverse", self.builder.name(reset)));
        self.inverses.insert(reset, inverse);
        self.add_gate(inverse, &Gate::combinational(true, reset.low().into()), owner)?;
        Some(inverse)
    }

    /// The rules of a part with this `table`, whose inputs are wired to `pins`.
    fn pulls(&mut self, table: Table, pins: &[NodeId], output: NodeId) -> Pulls {
        let mut nodes = IndexSet::new();
        let wiring: Vec<_> = pins.iter().map(|&pin| nodes.insert_full(pin).0).collect();
        let table = table.wired(&wiring, nodes.len());
        // A gate whose feedback only holds its level is a state-holding gate, whose rules need not read it.
        let own = nodes.get_index_of(&output).filter(|&own| table.sense(own) == Some(true));
        let guard = |level: bool| own.map_or(table, |own| table.with(own, !level)).guard(level);
        let pulls =
            self.guards.entry((table, own)).or_insert_with(|| Pulls::new(true, guard(true), guard(false)));
        pulls.map(|guard, _| logic::rename(guard, &mut |input| nodes[input.index()]))
    }
}
