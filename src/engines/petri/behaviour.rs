//! What a net does as far as some of its signals show.
//!
//! Steps that change no visible signal are hidden by the subset construction (Rabin and Scott, "Finite
//! automata and their decision problems", 1959): a state of the behaviour is the set of the net's states that
//! one visible trace can lead to. Traces alone would forget that a hidden choice can take an output away, so
//! each subset also keeps its [`Duty`], the outputs that all of its members offer.
//!
//! States with the same future are then [merged](super::minimize), so that no state variable is spent on a
//! difference that only the way of writing made.
//!
//! The cost is that of visiting and sorting the members of all subsets. There can be exponentially many
//! subsets, so both numbers are [bounded](super::limits).

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::bit_set::BitSet;
use super::code::{SignalSet, StateCode, firings};
use super::graph::{Move, StateGraph};
use super::minimize::minimize;
use super::net::Net;
use super::reachability::ReachabilityGraph;
use crate::model::circuit::{Lists, Literal};
use crate::model::source::Diagnostic;

/// The firings that are due from the circuit in a state, whatever hidden choices were made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Duty {
    /// Each of these signals must be able to fire.
    pub each: SignalSet,
    /// At least one signal of the circuit must be able to fire, though which may depend on a hidden choice.
    pub some: bool,
}

/// The smallest state graph with a net's visible traces and duties.
pub struct Behaviour {
    pub graph: StateGraph,
    /// One for each state.
    pub duties: Vec<Duty>,
}

impl Behaviour {
    /// Hides all of `reach` but the `visible` signals. `net` gives the kinds of the signals, and the limits.
    pub fn new(net: &Net, reach: &ReachabilityGraph, visible: SignalSet) -> Result<Self, Diagnostic> {
        let projection = Projection { reach, visible };
        let offers = offers(reach, visible, net.driven());
        let mut scratch = BitSet::new(reach.codes.len());
        let start = projection.silent_closure(vec![0], &mut scratch);
        let mut subsets: IndexSet<_, FxBuildHasher> = IndexSet::from_iter([start]);
        let mut behaviour = Self::empty(net.signals.len());
        let mut members = 0;
        while let Some(subset) = subsets.get_index(behaviour.duties.len()).cloned() {
            members += subset.len();
            net.check_subset_members(members)?;
            net.check_state_count(subsets.len(), 0)?;

            let mut steps: Vec<_> =
                subset.iter().flat_map(|&state| projection.visible_steps(state)).collect();
            steps.sort_unstable();
            let mut moves = Vec::new();
            for same_firing in steps.chunk_by(|(one, _), (other, _)| one == other) {
                let (firing, _) = same_firing[0];
                let targets = same_firing.iter().map(|&(_, target)| target).collect();
                let (state, _) = subsets.insert_full(projection.silent_closure(targets, &mut scratch));
                moves.push(Move { firing, state: state as u32 });
            }

            let code = projection.code(subset[0]);
            debug_assert!(
                subset.iter().all(|&state| projection.code(state) == code),
                "the members of a subset look alike"
            );
            behaviour.graph.push(code, &moves);
            behaviour.duties.push(Duty::of(&subset, &offers));
        }
        Ok(minimize(&behaviour))
    }

    pub(super) fn empty(signals: usize) -> Self {
        Self { graph: StateGraph::new(signals), duties: Vec::new() }
    }
}

impl Duty {
    /// The duty of a subset of states, given the [`offers`] of all states.
    fn of(subset: &[u32], offers: &[SignalSet]) -> Self {
        let mut duty = Self { each: SignalSet::MAX, some: true };
        for &state in subset {
            duty.each &= offers[state as usize];
            duty.some &= offers[state as usize] != 0;
        }
        duty
    }
}

/// For each state, those of `driven` that can fire there, at once or after steps that change nothing
/// `visible`.
///
/// Offers are passed backwards along silent steps until nothing changes. That visits a state at most once for
/// each signal.
pub fn offers(reach: &ReachabilityGraph, visible: SignalSet, driven: SignalSet) -> Vec<SignalSet> {
    let projection = Projection { reach, visible };
    let states = 0..reach.codes.len() as u32;
    let mut offers: Vec<_> = states.clone().map(|state| projection.excited(state) & driven).collect();
    let silent_predecessors = Lists::grouped(offers.len(), || {
        let reversed = |from| projection.silent_steps(from).map(move |to| (to as usize, from as usize));
        states.clone().flat_map(reversed)
    });
    let mut pending: Vec<_> = (0..offers.len()).collect();
    while let Some(state) = pending.pop() {
        for &predecessor in &silent_predecessors[state] {
            if offers[state] & !offers[predecessor] != 0 {
                offers[predecessor] |= offers[state];
                pending.push(predecessor);
            }
        }
    }
    offers
}

/// A reachability graph as seen by someone who sees only the `visible` signals.
struct Projection<'a> {
    reach: &'a ReachabilityGraph,
    visible: SignalSet,
}

impl Projection<'_> {
    fn code(&self, state: u32) -> StateCode {
        self.reach.codes[state as usize] & self.visible
    }

    fn successors(&self, state: u32) -> impl Iterator<Item = u32> {
        self.reach.steps[state as usize].iter().map(|step| step.target)
    }

    /// The signals that one step can change.
    fn excited(&self, state: u32) -> SignalSet {
        self.successors(state).fold(0, |excited, target| excited | (self.code(state) ^ self.code(target)))
    }

    /// The states that one silent step leads to.
    fn silent_steps(&self, state: u32) -> impl Iterator<Item = u32> {
        self.successors(state).filter(move |&target| self.code(target) == self.code(state))
    }

    /// The visible firings, each with the state that it leads to.
    fn visible_steps(&self, state: u32) -> impl Iterator<Item = (Literal, u32)> {
        let code = self.code(state);
        self.successors(state).flat_map(move |target| {
            let changed = code ^ self.code(target);
            debug_assert!(changed.count_ones() <= 1, "a step changes at most one signal");
            firings(changed, code).map(move |firing| (firing, target))
        })
    }

    /// `states` and all that silent steps lead to, sorted. `scratch` is empty before and after.
    fn silent_closure(&self, mut states: Vec<u32>, scratch: &mut BitSet) -> Vec<u32> {
        states.retain(|&state| scratch.insert(state as usize));
        let mut next = 0;
        while let Some(&state) = states.get(next) {
            states.extend(self.silent_steps(state).filter(|&target| scratch.insert(target as usize)));
            next += 1;
        }
        for &state in &states {
            scratch.remove(state as usize);
        }
        states.sort_unstable();
        states
    }
}
