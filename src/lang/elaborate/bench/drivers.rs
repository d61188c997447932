//! Each wire that a test bench drives must have no other driver.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lang::elaborate::{Checked, ElaboratedProcess};
use crate::lang::program::Program;
use crate::model::circuit::{Channel, Circuit, NodeId, Origin};
use crate::model::closing;
use crate::model::source::{Code, Diagnostic, Source, Span};

pub(super) struct Drivers<'c> {
    circuit: &'c Circuit,
    /// The wires that `env` blocks drive, each with a place that does so.
    places: FxHashMap<NodeId, (&'c Arc<Source>, Span)>,
    /// Those of the bench.
    added: FxHashSet<NodeId>,
}

/// The wires that a program drives, given the node of each of its wires and the wires of each of its channels.
fn driven_wires<'a>(
    program: &Program,
    wires: impl Iterator<Item = NodeId>,
    channels: impl Iterator<Item = &'a Channel>,
) -> Vec<(NodeId, Span)> {
    let wires = wires.zip(&program.wires).filter(|(_, wire)| wire.driven);
    let mut driven: Vec<_> = wires.map(|(node, wire)| (node, wire.span)).collect();
    for (channel, used) in channels.zip(&program.channels) {
        let rails = channel.word.rails().filter(|_| used.sends);
        let acknowledge = used.receives.then_some(channel.ready.node());
        driven.extend(rails.chain(acknowledge).map(|node| (node, used.span)));
    }
    driven
}

impl<'c> Drivers<'c> {
    /// Those of a circuit, and of its own `env`.
    pub fn new(circuit: &'c Circuit, env: &'c [ElaboratedProcess]) -> Self {
        let mut places = FxHashMap::default();
        for ElaboratedProcess { program, wires, channels, .. } in env {
            let channels = channels.iter().map(|&index| &circuit.facts().channels[index]);
            let driven = driven_wires(program, wires.iter().copied(), channels);
            places.extend(driven.into_iter().map(|(node, span)| (node, (&program.source, span))));
        }
        Self { circuit, places, added: FxHashSet::default() }
    }

    /// Adds a block of the bench, whose handles are nodes and indices into `channels`.
    pub fn add(&mut self, program: &'c Program, channels: &[Channel]) -> Checked<()> {
        let wires = program.wires.iter().map(|wire| NodeId(wire.handle));
        let driven =
            driven_wires(program, wires, program.channels.iter().map(|used| &channels[used.handle as usize]));
        if let Some(error) =
            driven.iter().find_map(|&(node, span)| Some(self.clash(node)?.at(&program.source, span)))
        {
            return Err(error);
        }
        for (node, span) in driven {
            self.places.insert(node, (&program.source, span));
            self.added.insert(node);
        }
        Ok(())
    }

    /// Why a further block cannot drive `node`, if it cannot.
    fn clash(&self, node: NodeId) -> Option<Diagnostic> {
        let circuit = self.circuit;
        let name = circuit.name(node);
        let error = |other: String| {
            Diagnostic::error(Code::SecondDriver, format!("`{name}` is driven here, and by {other}"))
        };
        if let Some((source, span)) = self.places.get(&node) {
            let error = error(format!("the `env` at {}:{}", source.name, source.line(*span)));
            Some(
                error.hint(
                    "a test bench runs beside the cell's own `env`, and no two blocks may drive one wire",
                ),
            )
        } else if circuit.is_driven(node) {
            let origin @ Origin { line, .. } = circuit.users_origin(circuit.origin_of(node));
            let error = error(format!("the design at {}:{}", circuit.file(origin), line.max(1)));
            Some(error.hint("a test bench drives only what the design leaves undriven"))
        } else {
            let message = format!("`{name}` is a supply, and is driven by an `env`");
            closing::supply_level(name).map(|_| Diagnostic::error(Code::DrivenInput, message))
        }
    }

    pub fn into_added(self) -> FxHashSet<NodeId> {
        self.added
    }
}
