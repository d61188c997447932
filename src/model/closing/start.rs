//! The start values of a closed circuit, and which of its nodes nothing drives yet.

use rustc_hash::FxHashMap;

use super::source_and_sink::DIRECTION_HINT;
use crate::model::circuit::{Circuit, Literal, NodeId, Origin};
use crate::model::source::{Code, Diagnostic};

pub(super) struct StartValues<'c> {
    circuit: &'c Circuit,
    levels: FxHashMap<NodeId, bool>,
    /// For each node, whether it is a reset or a supply, or whether rules, a source or a sink drive it.
    has_driver: Vec<bool>,
}

/// The error for a start value that `giver` gives to the supply `name`, against its level.
pub(super) fn against_supply(giver: &str, name: &str, supply: Literal) -> Diagnostic {
    let level = u8::from(supply.level());
    let message = format!("{giver} starts `{name}` at {}, but it is tied to {level}", 1 - level);
    Diagnostic::error(Code::Init, message)
        .hint("drop the start value of that supply, or of the wire that is tied to it")
}

impl<'c> StartValues<'c> {
    /// The circuit's values, which must agree with each other and with the supplies.
    pub fn new(circuit: &'c Circuit, resets: &[Literal], supplies: &[Literal]) -> Result<Self, Diagnostic> {
        let has_driver = circuit.nodes().map(|node| circuit.is_driven(node)).collect();
        let mut values = Self { circuit, levels: FxHashMap::default(), has_driver };
        values.add_file_values()?;
        for reset in resets {
            values.has_driver[reset.node().index()] = true;
        }
        values.add_supplies(supplies)?;
        values.remove_resets(resets)?;
        Ok(values)
    }

    /// Sets a start value, and tells whether the node had the opposite one.
    fn set_contradicts(&mut self, start: Literal) -> bool {
        self.levels.insert(start.node(), start.level()) == Some(!start.level())
    }

    /// Gives `node` a driver, and tells whether it had one already.
    fn add_driver(&mut self, node: NodeId) -> bool {
        std::mem::replace(&mut self.has_driver[node.index()], true)
    }

    fn add_file_values(&mut self) -> Result<(), Diagnostic> {
        let circuit = self.circuit;
        for &start in &circuit.facts().init {
            if self.set_contradicts(start) {
                let file = circuit.file(Origin::default());
                let message = format!("{file} starts `{}` both at 0 and at 1", circuit.name(start.node()));
                return Err(Diagnostic::error(Code::Init, message));
            }
        }
        Ok(())
    }

    fn add_supplies(&mut self, supplies: &[Literal]) -> Result<(), Diagnostic> {
        for &supply in supplies {
            // `--reset` may name a supply, which then is a reset only.
            let is_reset = self.add_driver(supply.node());
            if !is_reset && self.set_contradicts(supply) {
                let file = self.circuit.file(Origin::default());
                return Err(against_supply(file, self.circuit.name(supply.node()), supply));
            }
        }
        Ok(())
    }

    /// A reset has no start value of its own: it starts at its active level, and is then released.
    fn remove_resets(&mut self, resets: &[Literal]) -> Result<(), Diagnostic> {
        for reset in resets {
            if self.levels.remove(&reset.node()) == Some(!reset.level()) {
                let name = self.circuit.name(reset.node());
                let message = format!("`{name}` is a reset, so it starts at its active level");
                return Err(Diagnostic::error(Code::Init, message)
                    .hint("drop its start value, or set its level with `--reset`"));
            }
        }
        Ok(())
    }

    /// Hands wires to a source or a sink. Each starts as `starts` says, unless it has a value already.
    pub fn add_played_wires(&mut self, starts: &[Literal]) -> Result<(), Diagnostic> {
        for start in starts {
            if self.add_driver(start.node()) {
                let name = self.circuit.name(start.node());
                let message = format!("a source or sink would drive `{name}`, which is driven already");
                return Err(Diagnostic::error(Code::Channel, message).hint(DIRECTION_HINT));
            }
            self.levels.entry(start.node()).or_insert(start.level());
        }
        Ok(())
    }

    /// The nodes that have no driver.
    pub fn undriven(&self) -> Vec<NodeId> {
        self.circuit.nodes().filter(|node| !self.has_driver[node.index()]).collect()
    }

    pub fn has_driver(&self, node: NodeId) -> bool {
        self.has_driver[node.index()]
    }

    pub fn has_value(&self, node: NodeId) -> bool {
        self.levels.contains_key(&node)
    }

    /// All start values, in the order of their nodes. An undriven node that has none starts low.
    pub fn finish(mut self) -> Vec<Literal> {
        for node in self.undriven() {
            self.levels.entry(node).or_insert(false);
        }
        let mut values: Vec<_> = self.levels.into_iter().map(|(node, level)| node.at(level)).collect();
        values.sort_unstable();
        values
    }
}
