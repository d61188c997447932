//! A design on its way to a netlist or to flat rules.

use rustc_hash::{FxHashMap, FxHashSet};

use super::boundary;
use super::reset::{self, RESET};
use crate::model::circuit::{Builder, Circuit, Direction, NodeId, Origin};
use crate::model::closing::{self, Setup};
use crate::model::source::{Code, Diagnostic};
use crate::model::{semantics, text};

/// A circuit that is not closed, with what it takes to close it after each change.
#[derive(Clone, Debug)]
pub struct OpenDesign {
    pub circuit: Circuit,
    /// What the user says of its surroundings.
    pub setup: Setup,
    /// What has been done to it, for the user.
    pub notes: Vec<String>,
}

impl OpenDesign {
    /// Moves the start values of `setup` into the circuit, where they follow their nodes through changes.
    pub fn new(circuit: Circuit, setup: Setup) -> Result<Self, Diagnostic> {
        let (circuit, setup) = closing::apply_init(circuit, &setup)?;
        Ok(Self { circuit, setup, notes: Vec::new() })
    }

    /// Another circuit, such as this one's netlist, in the same surroundings.
    pub fn close(&self, circuit: Circuit) -> Result<Circuit, Diagnostic> {
        Ok(closing::close(circuit, &self.setup)?.circuit)
    }

    pub fn closed(&self) -> Result<Circuit, Diagnostic> {
        self.close(self.circuit.clone())
    }

    /// Makes `Reset` the only reset but for declared ports: others become its aliases, or follow it through
    /// an inverter.
    pub fn unify_resets(&mut self) -> Result<(), Diagnostic> {
        let circuit = &self.circuit;
        let mut others = self.closed()?.facts().resets.clone();
        let named_reset = circuit.find(RESET);
        if named_reset.is_some_and(|node| !others.contains(&node.high())) {
            let message = "the name `Reset` is needed for an undriven reset, active high";
            return Err(Diagnostic::error(Code::Reset, message).hint("rename the node that has it"));
        }
        let ports: FxHashSet<_> = circuit.ports().map(|(_, node)| node).collect();
        others.retain(|other| !ports.contains(&other.node()) && named_reset != Some(other.node()));

        // Those that are active low will come through an inverter, and so may end late.
        let active_low: Vec<_> = others.iter().copied().filter(|other| !other.level()).collect();
        let mut builder = reset::rewrite_guards(circuit, |_, pulls| {
            active_low.iter().copied().fold(pulls, reset::tolerate_late)
        });
        let reset = builder.node(RESET);
        for other in others {
            let name = circuit.name(other.node());
            self.setup.resets.retain(|(given, _)| circuit.find(given) != Some(other.node()));
            if other.level() {
                builder.join(reset, other.node());
                self.notes.push(format!("`{name}` is now another name of `Reset`"));
            } else {
                reset::add_inverter(&mut builder, reset, other.node(), Origin::default());
                self.notes.push(format!("`{name}` is now driven as the inverse of `Reset`"));
            }
        }
        self.circuit = builder.finish();
        Ok(())
    }

    /// Lets a reset hold each gate that would otherwise leave its start value before the release.
    pub fn hold_restless_gates(&mut self) -> Result<(), Diagnostic> {
        let circuit = &self.circuit;
        if !circuit.facts().init.iter().any(|start| circuit.is_gate(start.node())) {
            return Ok(());
        }
        let closed = self.closed()?;
        let Some((held, starts)) = semantics::restless_starts(&closed) else { return Ok(()) };
        let others = reset::other_resets(&closed, held);
        let levels: FxHashMap<_, _> = starts.iter().map(|start| (start.node(), start.level())).collect();
        let builder = reset::rewrite_guards(circuit, |node, pulls| match levels.get(&node) {
            Some(&level) => reset::force(reset::ignore_toward(pulls, &others, !level), held, level),
            None => pulls,
        });
        let names = text::names(starts.iter().map(|start| circuit.name(start.node())));
        let reset = circuit.name(held.node());
        self.notes.push(format!("`{reset}` holds {names} at the start value, which a rule pulls against"));
        self.circuit = builder.finish();
        Ok(())
    }

    /// Rewrites the design so that holding `Reset` gives every node its start value, with no `init`, no
    /// constant and no supply.
    pub fn start_from_reset(&mut self) -> Result<(), Diagnostic> {
        self.unify_resets()?;
        self.replace_start_values(drive_constant_outputs)
    }

    /// Lets `Reset` give the gates their start values, as hardware has no other way. Other resets stay as they
    /// are, unless `Reset` is needed or the design is of cells, where `_Reset` is nobody's port.
    pub fn start_as_hardware(&mut self) -> Result<(), Diagnostic> {
        let facts = self.circuit.facts();
        let has_start_values = facts.init.iter().any(|start| self.circuit.is_gate(start.node()));
        if has_start_values || !facts.instances.is_empty() || self.closed()?.facts().resets.is_empty() {
            self.unify_resets()?;
        }
        if has_start_values { self.replace_start_values(|_, _| {}) } else { Ok(()) }
    }

    /// Makes start values terms in `Reset`, and then lets `finish` add to the circuit.
    fn replace_start_values(&mut self, finish: impl Fn(&Circuit, &mut Builder)) -> Result<(), Diagnostic> {
        let closed = self.closed()?;
        let circuit = &self.circuit;
        let (mut builder, forced) =
            reset::replace_start_values(circuit, &closed, |node| circuit.is_gate(node));
        finish(circuit, &mut builder);
        if !forced.is_empty() {
            let names = text::names(forced.iter().map(|&node| circuit.name(node)));
            self.notes.push(format!("`Reset` now gives {names} the start value that `init` gave"));
        }
        self.circuit = builder.finish();
        Ok(())
    }
}

/// Lets `Reset` set each output that no rule drives: high if it is that supply, and otherwise low.
fn drive_constant_outputs(circuit: &Circuit, builder: &mut Builder) {
    let reset = builder.node(RESET);
    let supplies = boundary::supplies(circuit);
    // An output that only passes an input on stays undriven.
    let inputs: FxHashSet<_> = port_nodes(circuit, Direction::In).collect();
    for output in port_nodes(circuit, Direction::Out) {
        if !circuit.is_driven(output) && !inputs.contains(&output) {
            let level = supplies[output.index()] == Some(true);
            builder.rule(&reset.high().into(), output.at(level), Origin::default());
        }
    }
}

/// The nodes of the ports that point one way.
pub(super) fn port_nodes(circuit: &Circuit, direction: Direction) -> impl Iterator<Item = NodeId> {
    circuit.ports().filter(move |(port, _)| port.direction == direction).map(|(_, node)| node)
}
