//! A design on its way to a netlist or to flat rules.

use rustc_hash::{FxHashMap, FxHashSet};

use super::boundary;
use super::reset::{RESET, hold, invert, rewrite, without_start_values};
use crate::model::circuit::{Circuit, Direction, Origin};
use crate::model::closing::{self, Setup};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// A circuit with what the user says of its surroundings, and what has been done to it.
#[derive(Clone, Debug)]
pub struct Subject {
    /// It is not closed.
    pub circuit: Circuit,
    pub setup: Setup,
    pub notes: Vec<String>,
}

impl Subject {
    /// Moves the start values of `setup` into the circuit, where they follow their nodes through changes.
    pub fn new(circuit: Circuit, mut setup: Setup) -> Result<Self, Diagnostic> {
        let mut given = FxHashMap::default();
        for (name, level) in std::mem::take(&mut setup.init) {
            given.insert(closing::find_node(&circuit, &name, "--init")?, level);
        }
        let mut builder = circuit.edit();
        builder.facts.init.retain(|start| !given.contains_key(&start.node()));
        builder.facts.init.extend(given.into_iter().map(|(node, level)| node.at(level)));
        Ok(Self { circuit: builder.finish(), setup, notes: Vec::new() })
    }

    pub fn close(&self, circuit: Circuit) -> Result<Circuit, Diagnostic> {
        closing::close(circuit, &self.setup).map(|closed| closed.circuit)
    }

    pub fn closed(&self) -> Result<Circuit, Diagnostic> {
        self.close(self.circuit.clone())
    }

    /// Makes `Reset` the only reset but for declared ports: others become its aliases, or follow it through
    /// an inverter.
    pub fn unify_resets(&mut self) -> Result<(), Diagnostic> {
        let circuit = &self.circuit;
        let mut others = self.closed()?.facts().resets.clone();
        if circuit.find(RESET).is_some_and(|node| !others.contains(&node.high())) {
            let error = Diagnostic::error(
                Code::Reset,
                "the name `Reset` is needed for an undriven reset, active high",
            );
            return Err(error.hint("rename the node that has it"));
        }
        let ports: FxHashSet<_> = circuit.ports().map(|(_, node)| node).collect();
        others.retain(|other| !ports.contains(&other.node()) && circuit.find(RESET) != Some(other.node()));
        let inverted: Vec<_> = others.iter().copied().filter(|other| !other.level()).collect();
        let mut builder = rewrite(circuit, |_, pulls| inverted.iter().fold(pulls, |p, &late| hold(p, late)));
        let reset = builder.node(RESET);
        for other in others {
            let name = circuit.name(other.node());
            self.setup.resets.retain(|(given, _)| circuit.find(given) != Some(other.node()));
            if other.level() {
                builder.join(reset, other.node());
                self.notes.push(format!("`{name}` is now another name of `Reset`"));
            } else {
                invert(&mut builder, reset, other.node(), Origin::default());
                self.notes.push(format!("`{name}` is now driven as the inverse of `Reset`"));
            }
        }
        self.circuit = builder.finish();
        Ok(())
    }

    /// Rewrites the design so that holding `Reset` gives every node its start value, with no `init`, no
    /// constant and no supply.
    pub fn stand_alone(&mut self) -> Result<(), Diagnostic> {
        self.unify_resets()?;
        let closed = self.closed()?;
        let circuit = &self.circuit;
        let (mut builder, forced) = without_start_values(circuit, &closed, |node| circuit.is_gate(node));
        let reset = builder.node(RESET);
        let supplies = boundary::supplies(circuit);
        let ports =
            |way| circuit.ports().filter(move |(port, _)| port.direction == way).map(|(_, node)| node);
        // An output that only passes an input on stays undriven.
        let inputs: FxHashSet<_> = ports(Direction::In).collect();
        for node in ports(Direction::Out).filter(|node| !circuit.is_driven(*node) && !inputs.contains(node)) {
            let level = supplies[node.index()] == Some(true);
            builder.rule(&reset.high().into(), node.at(level), Origin::default());
        }
        if !forced.is_empty() {
            let names = text::names(forced.iter().map(|&node| circuit.name(node)));
            self.notes.push(format!("`Reset` now gives {names} the start value that `init` gave"));
        }
        self.circuit = builder.finish();
        Ok(())
    }
}
