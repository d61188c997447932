//! The order of firings that the gates of an instance were built for.

use std::sync::Arc;

use super::{Literal, NodeId, Origin};
use crate::model::text;

/// An automaton that the ports of an instance must follow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contract {
    /// The path of the instance.
    pub instance: String,
    /// The name of its cell.
    pub cell: String,
    pub origin: Origin,
    /// For each port, the literal that is true while it is high.
    pub wires: Vec<Literal>,
    /// The first is the start. The instances of a cell share them.
    pub states: Arc<[ContractState]>,
    /// The circuit's claims say all of this, provided that reset leaves the wires in one of the first states.
    pub is_claimed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ContractState {
    /// The level of each wire.
    pub levels: Vec<bool>,
    /// The number of each wire that may change, and the state that follows.
    pub moves: Vec<(usize, usize)>,
}

impl Contract {
    /// The levels of its wires in a state of the circuit.
    pub fn levels(&self, state: &[bool]) -> Vec<bool> {
        self.wires.iter().map(|wire| state[wire.node().index()] == wire.level()).collect()
    }

    /// The state for wires that reset leaves at these `levels`. They may be a little ahead of the start, or
    /// behind it, as a neighbour's enable is if it rises only after reset.
    pub fn state_after_reset(&self, levels: &[bool]) -> Option<usize> {
        let is_before_start = |&state: &usize| {
            self.states[state].levels == levels && self.advance(state, &self.states[0].levels) == Some(0)
        };
        self.advance(0, levels).or_else(|| (0..self.states.len()).find(is_before_start))
    }

    /// The state that follows when the circuit makes `firing`, unless that breaks the contract.
    pub fn after(&self, state: usize, firing: Literal) -> Option<usize> {
        let mut levels = self.states[state].levels.clone();
        // Several ports may be tied to one node.
        for (level, wire) in levels.iter_mut().zip(&self.wires) {
            if wire.node() == firing.node() {
                *level = *wire == firing;
            }
        }
        self.advance(state, &levels)
    }

    /// The message for a firing that it does not allow.
    pub fn breach(&self, firing: &str) -> String {
        let Self { instance, cell, .. } = self;
        format!(
            "`{firing}` leaves the order that the instance `{instance}` was built for: \
             the `env` of `{cell}` does not give it after these firings"
        )
    }

    /// A wire to blame and the message, for a `start` of the circuit that has no state after reset.
    pub fn wrong_start(&self, start: &[bool], name: impl Fn(NodeId) -> String) -> (Literal, String) {
        let Self { instance, cell, wires, states, .. } = self;
        let levels = self.levels(start);
        let differs = |&wire: &usize| levels[wire] != states[0].levels[wire];
        let wrong: Vec<_> = (0..wires.len()).filter(differs).map(|wire| wires[wire].node()).collect();
        let level = |node: &NodeId| format!("`{}` at {}", name(*node), u8::from(start[node.index()]));
        let message = format!(
            "reset leaves {}, but the instance `{instance}` was built for the start that `{cell}` has by itself",
            text::list(wrong.iter().map(level)),
        );
        (wrong[0].at(start[wrong[0].index()]), message)
    }

    /// The state with these `levels` that `state` leads to, if each wire changes at most once.
    fn advance(&self, mut state: usize, levels: &[bool]) -> Option<usize> {
        while self.states[state].levels != levels {
            let here = &self.states[state];
            (_, state) = *here.moves.iter().find(|&&(wire, _)| here.levels[wire] != levels[wire])?;
        }
        Some(state)
    }

    /// Restates the contract for a circuit in which each literal has become `new(literal)`.
    pub fn restate(&mut self, new: &impl Fn(Literal) -> Literal) {
        for wire in &mut self.wires {
            *wire = new(*wire);
        }
    }
}
