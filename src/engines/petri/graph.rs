//! State graphs: the levels of all signals in each state, and the firings between states.

use super::code::{SignalSet, StateCode, bit, firings, holds, set_of};
use crate::model::circuit::{Lists, Literal};
use crate::model::trace::path_to;

/// An arc of a state graph as one of its ends sees it: a firing, and the state at the other end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Move {
    pub firing: Literal,
    pub state: u32,
}

/// A deterministic graph without silent steps, whose states are numbered breadth first from the start, 0.
///
/// Several states may have the same code.
#[derive(Clone, Debug)]
pub struct StateGraph {
    /// The number of signals.
    pub width: usize,
    pub codes: Vec<StateCode>,
    /// The signals that can fire in each state.
    pub excited: Vec<SignalSet>,
    /// The moves that leave each state.
    pub moves: Lists<Move>,
}

impl StateGraph {
    pub fn new(width: usize) -> Self {
        Self { width, codes: Vec::new(), excited: Vec::new(), moves: Lists::default() }
    }

    /// Adds the next state.
    pub fn push(&mut self, code: StateCode, moves: &[Move]) {
        let excited = set_of(moves.iter().map(|step| step.firing.node()));
        debug_assert_eq!(excited.count_ones() as usize, moves.len(), "a state has one move for each signal");
        debug_assert!(moves.iter().all(|step| !holds(step.firing, code)), "a firing changes its signal");
        self.codes.push(code);
        self.excited.push(excited);
        self.moves.push(moves.iter().copied());
    }

    pub fn states(&self) -> std::ops::Range<usize> {
        0..self.codes.len()
    }

    /// An estimate of the memory that it takes, if its vectors are half full.
    pub fn bytes(&self) -> usize {
        2 * (2 * size_of_val(&self.codes[..]) + self.arcs().count() * size_of::<Move>())
    }

    /// The set of all its signals.
    pub fn signals(&self) -> SignalSet {
        SignalSet::MAX.unbounded_shr(SignalSet::BITS - self.width as u32)
    }

    /// Every move, with the state that it leaves.
    pub fn arcs(&self) -> impl Iterator<Item = (usize, Move)> {
        self.states().flat_map(|state| self.moves[state].iter().map(move |&step| (state, step)))
    }

    /// The state that `firing` leads to, if it can fire in `state`.
    pub fn after(&self, state: usize, firing: Literal) -> Option<usize> {
        self.moves[state].iter().find(|step| step.firing == firing).map(|step| step.state as usize)
    }

    /// The moves into each state, each with the state that it leaves, the lowest first.
    pub fn predecessors(&self) -> Lists<Move> {
        let reversed =
            |(from, step): (usize, Move)| (step.state as usize, Move { state: from as u32, ..step });
        Lists::grouped(self.codes.len(), || self.arcs().map(reversed))
    }

    /// The signals that become excited by a move. Its own signal is one if that can change back at once.
    pub fn triggered(&self, from: usize, step: Move) -> SignalSet {
        self.excited[step.state as usize] & (!self.excited[from] | bit(step.firing.node()))
    }

    /// The other signals that cease to be excited by a move.
    pub fn disabled(&self, from: usize, step: Move) -> SignalSet {
        self.excited[from] & !self.excited[step.state as usize] & !bit(step.firing.node())
    }

    /// The firings of signals `among` these that a move disables.
    pub fn disabled_firings(
        &self,
        from: usize,
        step: Move,
        among: SignalSet,
    ) -> impl Iterator<Item = Literal> {
        firings(self.disabled(from, step) & among, self.codes[from])
    }

    /// A shortest way from the start to `state`.
    pub fn trace(&self, state: usize) -> Vec<Literal> {
        let predecessors = self.predecessors();
        path_to(state, |state| {
            if state == 0 {
                return None;
            }
            let Move { firing, state: parent } = predecessors[state][0];
            assert!((parent as usize) < state, "states are numbered breadth first");
            Some((parent as usize, firing))
        })
    }

    /// Whether no state has both literals true.
    pub fn excludes(&self, one: Literal, other: Literal) -> bool {
        !self.codes.iter().any(|&code| holds(one, code) && holds(other, code))
    }
}
