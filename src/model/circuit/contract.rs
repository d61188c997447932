//! The order of firings that the gates of an instance were built for.

use std::sync::Arc;

use super::{Literal, Origin};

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
    /// The state for wires that reset leaves at these `levels`. They may be a little ahead of the start, or
    /// behind it, as a neighbour's enable is if it rises only after reset.
    pub fn state_after_reset(&self, levels: &[bool]) -> Option<usize> {
        let is_before_start = |&state: &usize| {
            self.states[state].levels == levels && self.advance(state, &self.states[0].levels) == Some(0)
        };
        self.advance(0, levels).or_else(|| (0..self.states.len()).find(is_before_start))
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
