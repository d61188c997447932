//! Adding a state variable to a state graph, and taking one out.
//!
//! Each is one breadth-first pass, which numbers the states of the new graph as it must be.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::region::ExcitationRegion;
use crate::engines::petri::code::{MAX_SIGNALS, StateCode, bit, has};
use crate::engines::petri::graph::{Move, StateGraph};
use crate::model::circuit::{Literal, NodeId};

/// A state of the graph with the new variable.
#[derive(Clone, Copy)]
struct ExtendedState {
    old: usize,
    /// The variable's level.
    level: bool,
    /// The variable has yet to change in the region that `old` is in.
    excited: bool,
}

/// Numbers extended states as they are met. A table by old state is faster than a hash map.
struct StateNumbers {
    numbers: Vec<[u32; 4]>,
    states: Vec<ExtendedState>,
}

impl StateNumbers {
    const UNSEEN: u32 = u32::MAX;

    fn new(old_states: usize) -> Self {
        Self { numbers: vec![[Self::UNSEEN; 4]; old_states], states: Vec::new() }
    }

    #[inline]
    fn number(&mut self, state: ExtendedState) -> u32 {
        let number = &mut self.numbers[state.old][usize::from(state.level) + 2 * usize::from(state.excited)];
        if *number == Self::UNSEEN {
            *number = self.states.len() as u32;
            self.states.push(state);
        }
        *number
    }
}

/// The graph with one more signal, which starts at `start_level` and changes once in each visit to one of
/// `regions`.
///
/// If the start lies in a region, the variable has changed there already.
pub fn insert(graph: &StateGraph, regions: &[&ExcitationRegion], start_level: bool) -> StateGraph {
    assert!(graph.width < MAX_SIGNALS, "a code has a bit for the new variable");
    debug_assert!(are_disjoint(regions), "a state is in at most one excitation region of a variable");
    let variable = NodeId(graph.width as u32);
    let region_of = |state: usize| regions.iter().find(|region| region.states.contains(state));
    let mut numbers = StateNumbers::new(graph.codes.len());
    numbers.number(ExtendedState { old: 0, level: start_level, excited: false });
    let mut result = StateGraph::new(graph.width + 1);
    let mut moves = Vec::new();
    while let Some(&ExtendedState { old, level, excited }) = numbers.states.get(result.codes.len()) {
        let region = region_of(old);
        for &Move { firing, state: target } in &graph.moves[old] {
            let target = target as usize;
            let stays_in_region = region.is_some_and(|region| !has(region.delayed, firing.node()));
            let next = if stays_in_region {
                ExtendedState { old: target, level, excited }
            } else if excited {
                // This firing waits for the variable.
                continue;
            } else {
                ExtendedState { old: target, level, excited: region_of(target).is_some() }
            };
            moves.push(Move { firing, state: numbers.number(next) });
        }
        if excited {
            debug_assert!(region.is_some(), "only delayed firings leave an excitation region");
            let changed = ExtendedState { old, level: !level, excited: false };
            moves.push(Move { firing: variable.at(!level), state: numbers.number(changed) });
        }
        result.push(graph.codes[old] | (StateCode::from(level) << variable.0), &moves);
        moves.clear();
    }
    result
}

fn are_disjoint(regions: &[&ExcitationRegion]) -> bool {
    (0..regions.len())
        .all(|one| regions[..one].iter().all(|other| other.states.is_disjoint(&regions[one].states)))
}

/// The graph without one of its state variables, as if that fired the moment it is excited.
///
/// The signals after it each move down by one.
pub fn remove(graph: &StateGraph, variable: NodeId) -> StateGraph {
    let after_variable = |state: usize| {
        let own_move = graph.moves[state].iter().find(|step| step.firing.node() == variable);
        own_move.map_or(state, |step| step.state as usize)
    };
    let renumbered = |firing: Literal| {
        if firing.node() > variable { NodeId(firing.node().0 - 1).at(firing.level()) } else { firing }
    };
    let earlier_signals = bit(variable) - 1;
    let mut states: IndexSet<_, FxBuildHasher> = IndexSet::from_iter([after_variable(0)]);
    let mut result = StateGraph::new(graph.width - 1);
    while let Some(&state) = states.get_index(result.codes.len()) {
        debug_assert!(!has(graph.excited[state], variable), "a variable does not change twice in a row");
        let mut moves = Vec::new();
        for step in &graph.moves[state] {
            let (target, _) = states.insert_full(after_variable(step.state as usize));
            moves.push(Move { firing: renumbered(step.firing), state: target as u32 });
        }
        let code = graph.codes[state];
        result.push((code & earlier_signals) | ((code >> 1) & !earlier_signals), &moves);
    }
    result
}
