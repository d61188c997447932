//! What a net does as far as some of its signals show.
//!
//! Steps that change no visible signal are hidden by the subset construction: a state of the
//! behaviour is the set of the net's states that one visible trace can lead to. States with the
//! same future are then merged by partition refinement, so that no state variable is spent
//! on a difference that only the way of writing made.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::code::{Bits, SignalSet, firings};
use super::graph::{Move, StateGraph};
use super::limits::{check_members, check_states};
use super::net::Net;
use super::reach::Reach;
use crate::model::circuit::{Lists, Literal};
use crate::model::source::Diagnostic;

/// What the circuit owes in a state, whatever hidden choices were made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Duty {
    /// Each of these signals must be able to fire.
    pub each: SignalSet,
    /// Some signal of the circuit must.
    pub some: bool,
}

pub struct Behaviour {
    pub graph: StateGraph,
    pub duties: Vec<Duty>,
}

impl Behaviour {
    pub fn new(net: &Net, reach: &Reach, visible: SignalSet) -> Result<Self, Diagnostic> {
        let view = View { reach, visible };
        let offers = offers(reach, visible, net.driven());
        let mut seen = Bits::new(reach.codes.len());
        let mut subsets: IndexSet<_, FxBuildHasher> = IndexSet::from_iter([view.closure(vec![0], &mut seen)]);
        let mut behaviour = Self { graph: StateGraph::new(net.signals.len()), duties: Vec::new() };
        let mut members = 0;
        while let Some(subset) = subsets.get_index(behaviour.duties.len()).cloned() {
            members += subset.len();
            let sizes = check_members(net.limits, net.memory, members).and(check_states(
                net.limits,
                net.memory,
                subsets.len(),
                0,
            ));
            sizes.map_err(|error| net.locate(error))?;
            let mut steps: Vec<_> = subset.iter().flat_map(|&state| view.visible_steps(state)).collect();
            steps.sort_unstable();
            let moves = steps.chunk_by(|one, other| one.0 == other.0).map(|alike| {
                let target = view.closure(alike.iter().map(|&(_, target)| target).collect(), &mut seen);
                Move { firing: alike[0].0, state: subsets.insert_full(target).0 as u32 }
            });
            behaviour.graph.push(view.code(subset[0]), &moves.collect::<Vec<_>>());
            let offered = || subset.iter().map(|&state| offers[state as usize]);
            let each = offered().fold(SignalSet::MAX, |each, offer| each & offer);
            behaviour.duties.push(Duty { each, some: offered().all(|offer| offer != 0) });
        }
        Ok(behaviour.minimized())
    }

    /// Classes are numbered by their first states, which keeps the order breadth first.
    fn minimized(self) -> Self {
        let graph = &self.graph;
        let classes = classify(refine(graph, classify(graph.codes.iter().zip(&self.duties))).into_iter());
        let mut merged = Self { graph: StateGraph::new(graph.width), duties: Vec::new() };
        for state in graph.states() {
            if classes[state] as usize == merged.duties.len() {
                merged.graph.push(graph.codes[state], &moves_to_classes(graph, state, &classes));
                merged.duties.push(self.duties[state]);
            }
        }
        merged
    }
}

fn moves_to_classes(graph: &StateGraph, state: usize, classes: &[u32]) -> Vec<Move> {
    graph.moves[state].iter().map(|&step| Move { state: classes[step.state as usize], ..step }).collect()
}

/// Splits `classes` until the states of each have the same moves to the same classes.
///
/// As in Hopcroft's method, the largest piece of a class keeps its number, and only the states that lead
/// to another piece are looked at again. Looking at all in each round is quadratic in a long sequence.
fn refine(graph: &StateGraph, mut classes: Vec<u32>) -> Vec<u32> {
    let predecessors = graph.predecessors();
    // The members of a class may list states that have left it since.
    let mut members = vec![Vec::new(); classes.iter().max().map_or(0, |&last| last as usize + 1)];
    for state in graph.states() {
        members[classes[state] as usize].push(state);
    }
    let mut sizes: Vec<_> = members.iter().map(Vec::len).collect();
    let mut pending: IndexSet<_, FxBuildHasher> = graph.states().collect();
    while !pending.is_empty() {
        let mut splits: IndexMap<u32, IndexMap<_, Vec<_>, FxBuildHasher>, FxBuildHasher> =
            IndexMap::default();
        for &state in &pending {
            let moves = moves_to_classes(graph, state, &classes);
            splits.entry(classes[state]).or_default().entry(moves).or_default().push(state);
        }
        let mut affected = IndexSet::default();
        for (class, pieces) in splits {
            let number = class as usize;
            let mut pieces = Vec::from_iter(pieces.into_values());
            pieces.sort_by_key(Vec::len);
            // The states that were not looked at are one more piece, as none leads to a new class.
            let others = sizes[number] - pieces.iter().map(Vec::len).sum::<usize>();
            if let Some(largest) = pieces.pop_if(|piece| piece.len() > others) {
                let mut rest = std::mem::replace(&mut members[number], largest);
                rest.retain(|state| classes[*state] == class && !pending.contains(state));
                pieces.extend((others > 0).then_some(rest));
            }
            for piece in pieces {
                for &state in &piece {
                    classes[state] = members.len() as u32;
                    affected.extend(predecessors[state].iter().map(|step| step.state as usize));
                }
                sizes[number] -= piece.len();
                sizes.push(piece.len());
                members.push(piece);
            }
        }
        pending = affected;
    }
    classes
}

/// Numbers equal keys alike, in the order of first appearance.
fn classify<K: std::hash::Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<u32> {
    let mut numbers = FxHashMap::default();
    let number = |key| {
        let next = numbers.len() as u32;
        *numbers.entry(key).or_insert(next)
    };
    keys.map(number).collect()
}

/// For each state, those of `driven` that can fire after steps that change nothing `visible`.
pub fn offers(reach: &Reach, visible: SignalSet, driven: SignalSet) -> Vec<SignalSet> {
    let view = View { reach, visible };
    let states = 0..reach.codes.len() as u32;
    let changes = |state| view.targets(state).fold(0, |all, to| all | view.code(state) ^ view.code(to));
    let mut offers: Vec<_> = states.clone().map(|state| changes(state) & driven).collect();
    let sources = Lists::grouped(offers.len(), || {
        states.clone().flat_map(|from| view.silent_steps(from).map(move |to| (to as usize, from as usize)))
    });
    let mut pending: Vec<_> = (0..offers.len()).collect();
    while let Some(state) = pending.pop() {
        for &source in &sources[state] {
            if offers[state] & !offers[source] != 0 {
                offers[source] |= offers[state];
                pending.push(source);
            }
        }
    }
    offers
}

struct View<'a> {
    reach: &'a Reach,
    visible: SignalSet,
}

impl View<'_> {
    fn code(&self, state: u32) -> SignalSet {
        self.reach.codes[state as usize] & self.visible
    }

    fn targets(&self, state: u32) -> impl Iterator<Item = u32> {
        self.reach.steps[state as usize].iter().map(|step| step.target)
    }

    fn silent_steps(&self, state: u32) -> impl Iterator<Item = u32> {
        self.targets(state).filter(move |&target| self.code(target) == self.code(state))
    }

    fn visible_steps(&self, state: u32) -> impl Iterator<Item = (Literal, u32)> {
        let code = self.code(state);
        self.targets(state)
            .flat_map(move |to| firings(code ^ self.code(to), code).map(move |firing| (firing, to)))
    }

    /// `states` and all that silent steps lead to, sorted. `seen` is empty before and after.
    fn closure(&self, mut states: Vec<u32>, seen: &mut Bits) -> Vec<u32> {
        states.retain(|&state| seen.set(state as usize, true));
        let mut next = 0;
        while let Some(&state) = states.get(next) {
            states.extend(self.silent_steps(state).filter(|&target| seen.set(target as usize, true)));
            next += 1;
        }
        states.iter().for_each(|&state| _ = seen.set(state as usize, false));
        states.sort_unstable();
        states
    }
}
