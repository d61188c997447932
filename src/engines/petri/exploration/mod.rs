//! Every state that a safe net can reach, and the [faults] that show on the way.
//!
//! This is the plain construction of the reachability graph (Murata, "Petri nets: properties, analysis and
//! applications", 1989), with no reduction, as synthesis needs every state. A state is a marking together
//! with the levels of all signals. The search is breadth first, so the trace of a fault is as short as can
//! be.
//!
//! A `.g` file need not give start levels. So a state records which signals have changed, and the first edge
//! of a signal that is met settles the level that it started at.
//!
//! Each state tries only the transitions whose first input place is marked, and each step tests the guards of
//! the other enabled transitions. The states can be exponentially many, and are [bounded](super::limits).

mod faults;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::bit_set::BitSet;
use super::code::{MAX_SIGNALS, SignalSet, StateCode, bit, firings, has};
use super::net::{Action, Net, Transition};
use super::reachability::{NetStep, ReachabilityGraph};
use crate::model::circuit::{Expr, Lists, Literal, NodeId, Value};
use crate::model::source::Diagnostic;
use crate::model::trace::path_to;

#[derive(Clone, PartialEq, Eq, Hash)]
struct NetState {
    /// The signals that are not at their start levels.
    changed: SignalSet,
    /// The marked places, and after them the hidden nodes that are high.
    marking: BitSet,
}

/// How a state was first reached.
#[derive(Clone, Copy)]
struct Parent {
    state: usize,
    transition: usize,
}

struct Explorer<'a> {
    net: &'a Net,
    /// The start levels. A signal whose level is not settled counts as low.
    start: StateCode,
    /// The signals whose start level is settled.
    settled: SignalSet,
    /// The transitions by their first input place. One more list, the last, has those with no input place.
    by_first_input: Lists<u32>,
    states: IndexSet<NetState, FxBuildHasher>,
    /// One for each state but the first.
    parents: Vec<Parent>,
}

/// The reachability graph of a net, or its first fault.
pub fn explore(net: &Net) -> Result<ReachabilityGraph, Diagnostic> {
    net.check_signal_count()?;
    let mut explorer = Explorer::new(net);
    let mut steps = Lists::default();
    let mut first_deadlock = None;
    while let Some(state) = explorer.states.get_index(steps.count()).cloned() {
        net.check_state_count(explorer.states.len(), marking_bits(net))?;
        let from = steps.count();
        let enabled = explorer.enabled(&state);
        explorer.check_state(from, &enabled)?;
        if enabled.is_empty() && !explorer.has_ended(&state) {
            first_deadlock.get_or_insert(from);
        }
        let mut leaving = Vec::with_capacity(enabled.len());
        for &transition in &enabled {
            leaving.push(explorer.fire(from, transition, &enabled)?);
        }
        steps.push(leaving);
    }
    // Deadlock is reported last, as it often follows from another fault.
    if let Some(state) = first_deadlock {
        return Err(explorer.deadlock(state));
    }
    let codes = explorer.states.iter().map(|state| explorer.code(state)).collect();
    Ok(ReachabilityGraph { codes, steps })
}

/// The size of [`NetState::marking`].
fn marking_bits(net: &Net) -> usize {
    net.places.len() + net.hidden.len()
}

impl<'a> Explorer<'a> {
    fn new(net: &'a Net) -> Self {
        let mut start = 0;
        let mut settled = 0;
        for (number, signal) in net.signals.iter().enumerate() {
            if let Some(level) = signal.start {
                settled |= 1 << number;
                start |= StateCode::from(level) << number;
            }
        }
        let mut marking = BitSet::new(marking_bits(net));
        let marked = net.places.iter().map(|place| place.marked);
        for (index, is_set) in marked.chain(net.hidden.iter().copied()).enumerate() {
            marking.set(index, is_set);
        }
        let no_place = net.places.len();
        let first_input = |transition: &Transition| transition.inputs.first().copied().unwrap_or(no_place);
        let by_first_input =
            Lists::grouped(no_place + 1, || net.transitions.iter().map(first_input).zip(0..));
        let states = IndexSet::from_iter([NetState { changed: 0, marking }]);
        Self { net, start, settled, by_first_input, states, parents: Vec::new() }
    }

    fn code(&self, state: &NetState) -> StateCode {
        state.changed ^ self.start
    }

    /// Where a marking holds the level of a hidden node; nothing for a signal.
    fn hidden_bit(&self, node: NodeId) -> Option<usize> {
        let hidden = node.index().checked_sub(MAX_SIGNALS)?;
        Some(self.net.places.len() + hidden)
    }

    fn is_signal(&self, node: NodeId) -> bool {
        self.hidden_bit(node).is_none()
    }

    fn level(&self, node: NodeId, state: &NetState) -> bool {
        match self.hidden_bit(node) {
            Some(index) => state.marking.contains(index),
            None => has(self.code(state), node),
        }
    }

    fn holds(&self, guard: &Expr, state: &NetState) -> bool {
        guard.evaluate(&|node| self.level(node, state).into()) == Value::High
    }

    fn all_marked(places: &[usize], state: &NetState) -> bool {
        places.iter().all(|&place| state.marking.contains(place))
    }

    /// The transitions whose input places are all marked, whatever their guards say.
    fn with_tokens(&self, state: &NetState) -> impl Iterator<Item = usize> {
        let no_place = self.net.places.len();
        let marked = state.marking.iter().take_while(move |&place| place < no_place);
        marked
            .chain([no_place])
            .flat_map(|place| &self.by_first_input[place])
            .map(|&transition| transition as usize)
            .filter(|&transition| Self::all_marked(&self.net.transitions[transition].inputs, state))
    }

    fn enabled(&self, state: &NetState) -> Vec<usize> {
        let guard_holds = |&transition: &usize| self.holds(&self.net.transitions[transition].guard, state);
        self.with_tokens(state).filter(guard_holds).collect()
    }

    /// Whether all processes have ended, or the whole environment has.
    fn has_ended(&self, state: &NetState) -> bool {
        self.net.ends.iter().any(|ends| !ends.is_empty() && Self::all_marked(ends, state))
            || self.holds(&self.net.finished, state)
    }

    /// Fires one of the transitions that are `enabled` in the state `from`.
    fn fire(&mut self, from: usize, fired: usize, enabled: &[usize]) -> Result<NetStep, Diagnostic> {
        let transition = &self.net.transitions[fired];
        let mut next = self.states[from].clone();
        if let Action::Edge(edge) = transition.action {
            self.settle_start_level(edge, next.changed);
        }
        if let Some(firing) = self.firing_of(transition, from)? {
            match self.hidden_bit(firing.node()) {
                Some(index) => _ = next.marking.set(index, firing.level()),
                None => next.changed ^= bit(firing.node()),
            }
            debug_assert_eq!(self.level(firing.node(), &next), firing.level(), "a firing reaches its level");
            self.check_claims(from, firing, transition.span)?;
            let others = enabled.iter().copied().filter(|&other| other != fired);
            self.check_stability(from, firing, &next, others)?;
        }
        for &place in &transition.inputs {
            next.marking.remove(place);
        }
        for &place in &transition.outputs {
            if !next.marking.insert(place) {
                return Err(self.second_token(from, transition, place));
            }
        }
        let (target, is_new) = self.states.insert_full(next);
        if is_new {
            self.parents.push(Parent { state: from, transition: fired });
        }
        Ok(NetStep { transition: fired as u32, target: target as u32 })
    }

    /// Gives a signal whose start level is still open the one that lets `edge` fire after `changed` have
    /// changed.
    fn settle_start_level(&mut self, edge: Literal, changed: SignalSet) {
        let signal = edge.node();
        if !self.is_signal(signal) || has(self.settled, signal) {
            return;
        }
        self.settled |= bit(signal);
        let starts_high = has(changed, signal) == edge.level();
        if starts_high {
            self.start |= bit(signal);
        }
    }

    /// The change of level that a transition makes in the state `from`, if any.
    fn firing_of(&self, transition: &Transition, from: usize) -> Result<Option<Literal>, Diagnostic> {
        let level = |node| self.level(node, &self.states[from]);
        match transition.action {
            Action::Silent | Action::Abort => Ok(None),
            Action::Toggle(signal) => Ok(Some(signal.at(!level(signal)))),
            Action::Edge(firing) | Action::Drive(firing) if level(firing.node()) != firing.level() => {
                Ok(Some(firing))
            }
            Action::Drive(_) => Ok(None),
            Action::Edge(firing) => Err(self.inconsistent(from, transition, firing)),
        }
    }

    fn parent(&self, state: usize) -> Option<Parent> {
        Some(self.parents[state.checked_sub(1)?])
    }

    /// The firings of signals on a shortest way to `state`.
    fn trace(&self, state: usize) -> Vec<Literal> {
        let steps = path_to(state, |state| {
            let parent = self.parent(state)?.state;
            let before = self.code(&self.states[parent]);
            let after = self.code(&self.states[state]);
            Some((parent, firings(before ^ after, before).next()))
        });
        steps.into_iter().flatten().collect()
    }
}
