//! The start values of a closed circuit, and which of its nodes nothing drives yet.

use rustc_hash::FxHashMap;

use super::channel::DIRECTIONS;
use super::setup::{Setup, find_node};
use crate::model::circuit::{Circuit, Literal, NodeId, Origin};
use crate::model::source::{Code, Diagnostic};

pub(super) struct Start<'c> {
    circuit: &'c Circuit,
    levels: FxHashMap<NodeId, bool>,
    /// Rules, a reset, a supply, a source or a sink drive the node.
    taken: Vec<bool>,
}

impl<'c> Start<'c> {
    /// The file's values, which must agree with each other and with the supplies, and then the flags'.
    pub fn new(
        circuit: &'c Circuit,
        setup: &Setup,
        resets: &[Literal],
        supplies: &[Literal],
    ) -> Result<Self, Diagnostic> {
        let file = circuit.file(Origin::default());
        let mut taken: Vec<bool> = circuit.nodes().map(|node| circuit.is_driven(node)).collect();
        let mut levels = FxHashMap::default();
        for start in &circuit.facts().init {
            if levels.insert(start.node(), start.level()) == Some(!start.level()) {
                let name = circuit.name(start.node());
                return Err(Diagnostic::error(
                    Code::Init,
                    format!("{file} starts `{name}` both at 0 and at 1"),
                ));
            }
        }
        for reset in resets {
            taken[reset.node().index()] = true;
        }
        for supply in supplies {
            let is_reset = std::mem::replace(&mut taken[supply.node().index()], true);
            if !is_reset && levels.insert(supply.node(), supply.level()) == Some(!supply.level()) {
                let name = circuit.name(supply.node());
                let level = u8::from(supply.level());
                let message = format!("{file} starts `{name}` at {}, but it is tied to {level}", 1 - level);
                return Err(Diagnostic::error(Code::Init, message)
                    .hint("drop the start value of that supply, or of the wire that is tied to it"));
            }
        }
        for (name, level) in &setup.init {
            levels.insert(find_node(circuit, name, "--init")?, *level);
        }
        for reset in resets {
            if levels.remove(&reset.node()) == Some(!reset.level()) {
                let name = circuit.name(reset.node());
                let message = format!("`{name}` is a reset, so it starts at its active level");
                return Err(Diagnostic::error(Code::Init, message)
                    .hint("drop its start value, or set its level with `--reset`"));
            }
        }
        Ok(Self { circuit, levels, taken })
    }

    /// Hands wires to a source or a sink.
    pub fn play(&mut self, starts: &[Literal]) -> Result<(), Diagnostic> {
        for start in starts {
            if std::mem::replace(&mut self.taken[start.node().index()], true) {
                let name = self.circuit.name(start.node());
                let message = format!("a source or sink would drive `{name}`, which is driven already");
                return Err(Diagnostic::error(Code::Channel, message).hint(DIRECTIONS));
            }
            self.levels.entry(start.node()).or_insert(start.level());
        }
        Ok(())
    }

    /// The nodes that nothing has taken.
    pub fn loose(&self) -> Vec<NodeId> {
        self.circuit.nodes().filter(|node| !self.taken[node.index()]).collect()
    }

    pub fn has_value(&self, node: NodeId) -> bool {
        self.levels.contains_key(&node)
    }

    /// All start values, in order. The `loose` nodes that have none start low.
    pub fn values(mut self, loose: &[NodeId]) -> Vec<Literal> {
        loose.iter().for_each(|&node| _ = self.levels.entry(node).or_insert(false));
        let mut values: Vec<_> = self.levels.into_iter().map(|(node, level)| node.at(level)).collect();
        values.sort_unstable();
        values
    }
}
