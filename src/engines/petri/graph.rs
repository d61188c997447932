//! State graphs: the levels of all signals in each state, and the firings between states.

use super::code::{SignalSet, bit, holds, set_of};
use crate::model::circuit::{Lists, Literal};

/// A firing, and the state at its other end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Move {
    pub firing: Literal,
    pub state: u32,
}

/// A deterministic graph whose states are numbered breadth first from the start, 0.
#[derive(Clone, Debug)]
pub struct StateGraph {
    /// The number of signals.
    pub width: usize,
    pub codes: Vec<SignalSet>,
    /// The signals that can fire in each state.
    pub excited: Vec<SignalSet>,
    pub moves: Lists<Move>,
}

impl StateGraph {
    pub fn new(width: usize) -> Self {
        Self { width, codes: Vec::new(), excited: Vec::new(), moves: Lists::default() }
    }

    pub fn push(&mut self, code: SignalSet, moves: &[Move]) {
        self.codes.push(code);
        self.excited.push(set_of(moves.iter().map(|step| step.firing.node())));
        self.moves.push(moves.iter().copied());
    }

    pub fn states(&self) -> std::ops::Range<usize> {
        0..self.codes.len()
    }

    /// About the memory that it takes, with room for its vectors to have doubled.
    pub fn bytes(&self) -> usize {
        2 * (2 * size_of_val(&self.codes[..]) + self.arcs().count() * size_of::<Move>())
    }

    pub fn signals(&self) -> SignalSet {
        SignalSet::MAX.unbounded_shr(SignalSet::BITS - self.width as u32)
    }

    /// Every move, with the state that it leaves.
    pub fn arcs(&self) -> impl Iterator<Item = (usize, Move)> {
        self.states().flat_map(|state| self.moves[state].iter().map(move |&step| (state, step)))
    }

    pub fn after(&self, state: usize, firing: Literal) -> Option<usize> {
        self.moves[state].iter().find(|step| step.firing == firing).map(|step| step.state as usize)
    }

    /// The moves into each state, each with the state that it leaves.
    pub fn predecessors(&self) -> Lists<Move> {
        let reversed =
            |(from, step): (usize, Move)| (step.state as usize, Move { state: from as u32, ..step });
        Lists::grouped(self.codes.len(), || self.arcs().map(reversed))
    }

    /// The signals that a move excites.
    pub fn triggered(&self, from: usize, step: Move) -> SignalSet {
        self.excited[step.state as usize] & (!self.excited[from] | bit(step.firing.node()))
    }

    /// The signals whose firings a move disables.
    pub fn disabled(&self, from: usize, step: Move) -> SignalSet {
        self.excited[from] & !self.excited[step.state as usize] & !bit(step.firing.node())
    }

    /// A shortest way from the start to `state`.
    pub fn trace(&self, mut state: usize) -> Vec<Literal> {
        let predecessors = self.predecessors();
        let mut trace = Vec::new();
        while state != 0 {
            let first = predecessors[state][0];
            trace.push(first.firing);
            state = first.state as usize;
        }
        trace.reverse();
        trace
    }

    /// Whether no state has both literals true.
    pub fn excludes(&self, one: Literal, other: Literal) -> bool {
        !self.codes.iter().any(|&code| holds(one, code) && holds(other, code))
    }
}
