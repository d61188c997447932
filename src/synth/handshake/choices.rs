//! The choices of a graph that need an arbiter, written as the selections of an expansion.
//!
//! Dummies and outputs that take a token from the same place make a choice, and so does a single dummy that
//! only reads a place which an input can empty. Where the levels of signals tell which of them are enabled,
//! those levels become the guards of a selection, which [`mutex`](super::mutex) and
//! [`sampling`](super::sampling) know how to build. A choice that no signal has a say in is left alone: the
//! graph does not tell whose it is.
//!
//! Finding a guard takes a pass over the states for each literal that it could have.

use indexmap::IndexMap;

use super::cover::Cube;
use crate::engines::petri::code::{SignalSet, StateCode, has, holds};
use crate::engines::petri::net::{Action, Branch, Net, SignalKind, Transition};
use crate::engines::petri::reachability::ReachabilityGraph;
use crate::model::circuit::{Expr, UnionFind};

/// The net with a selection for each such choice, if it has any. Those among `grants` have their mutex already.
pub fn as_selections(plain: &Net, reach: &ReachabilityGraph, grants: SignalSet) -> Option<Net> {
    let mut net = plain.clone();
    net.fix_start_levels(reach.codes[0]);
    let can_be_disabled = reach.can_be_disabled(plain.transitions.len());
    for choice in competitors(plain) {
        let needs_arbiter = |&number: &usize| {
            let is_grant = plain.transitions[number].node().is_some_and(|signal| has(grants, signal));
            can_be_disabled[number] && !is_grant
        };
        if choice.iter().any(needs_arbiter)
            && choice.iter().all(|&number| is_the_circuits(plain, &plain.transitions[number]))
            && let Some(guards) = guards(plain, reach, &choice)
        {
            let branches =
                choice.into_iter().zip(guards).map(|(number, guard)| add_branch(&mut net, number, guard));
            let branches = branches.collect();
            net.selections.push(branches);
        }
    }
    (!net.selections.is_empty()).then_some(net)
}

/// The places that a transition takes a token from, and does not only read.
fn consumed(transition: &Transition) -> impl Iterator<Item = usize> {
    transition.inputs.iter().copied().filter(|place| !transition.outputs.contains(place))
}

/// The transitions in groups that are connected by the places that they consume.
fn competitors(net: &Net) -> Vec<Vec<usize>> {
    let mut sets = UnionFind::default();
    sets.add(net.transitions.len() as u32);
    let mut first_taker = vec![None; net.places.len()];
    for (number, transition) in (0..).zip(&net.transitions) {
        for place in consumed(transition) {
            sets.join(number, *first_taker[place].get_or_insert(number));
        }
    }
    let mut groups: IndexMap<u32, Vec<usize>> = IndexMap::new();
    for number in 0..net.transitions.len() {
        groups.entry(sets.root(number as u32)).or_default().push(number);
    }
    groups.into_values().collect()
}

/// Whether a transition is neither an input nor a dummy that an input follows.
fn is_the_circuits(net: &Net, transition: &Transition) -> bool {
    let is_input = |transition: &Transition| {
        transition.node().is_some_and(|signal| net.signals[signal.index()].kind == SignalKind::Input)
    };
    if transition.action != Action::Silent {
        return !is_input(transition);
    }
    let is_filled = |place| transition.outputs.contains(&place) && !transition.inputs.contains(&place);
    !net.transitions.iter().any(|next| is_input(next) && consumed(next).any(is_filled))
}

/// For each transition of a choice, when it can fire once the places that they all consume are marked.
fn guards(net: &Net, reach: &ReachabilityGraph, choice: &[usize]) -> Option<Vec<Expr>> {
    let is_shared = |&place: &usize| {
        choice.iter().all(|&other| consumed(&net.transitions[other]).any(|own| own == place))
    };
    let shared: Vec<_> = consumed(&net.transitions[choice[0]]).filter(is_shared).collect();
    if shared.is_empty() {
        return None;
    }
    let is_open = reach.all_marked(net, &shared);
    let guard = |&transition: &usize| {
        let is_enabled = reach.enables(transition);
        let is_near = reach.leads_silently_to(is_enabled.clone());
        let states = || 0..reach.codes.len();
        let on = states().filter(|&state| is_enabled[state]).map(|state| reach.codes[state]);
        let off = states().filter(|&state| is_open[state] && !is_near[state]).map(|state| reach.codes[state]);
        let signals = net.driven() | net.ports();
        short_product(on.map(|code| Cube::of(signals, code)).reduce(Cube::common)?, off.collect())
    };
    let guards = choice.iter().map(guard).collect::<Option<Vec<_>>>()?;
    guards.iter().any(|guard| *guard != Expr::Constant(true)).then_some(guards)
}

/// A product of few of the literals of `cube` that is false in all of `off`, if there is one.
fn short_product(cube: Cube, mut off: Vec<StateCode>) -> Option<Expr> {
    if off.iter().any(|&code| cube.holds(code)) {
        return None;
    }
    let mut literals = Vec::new();
    while !off.is_empty() {
        let best = cube
            .literals()
            .min_by_key(|&literal| off.iter().filter(|&&code| holds(literal, code)).count())?;
        off.retain(|&code| holds(best, code));
        literals.push(best);
    }
    Some(Expr::all(literals))
}

/// Puts an alternative of a selection before a transition. Its `guard` stands in for the places that were
/// only read.
fn add_branch(net: &mut Net, number: usize, guard: Expr) -> Branch {
    let original = net.transitions[number].clone();
    let chosen = net.add_place();
    let left = net.add_place();
    let mut add_dummy = |guard, inputs, outputs| {
        net.transitions.push(Transition { action: Action::Silent, guard, inputs, outputs, ..original });
        net.transitions.len() - 1
    };
    let enter = add_dummy(guard, consumed(&original).collect(), vec![chosen]);
    let leave = add_dummy(Expr::Constant(true), vec![chosen], vec![left]);
    let rest = &mut net.transitions[number];
    rest.inputs = vec![left];
    rest.outputs.retain(|place| !original.inputs.contains(place));
    Branch { enter, leave }
}
