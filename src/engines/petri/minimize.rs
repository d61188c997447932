//! Merging the states of a behaviour that have the same future, by partition refinement.
//!
//! States start in one class if they have the same code and duty. A class is split while its states have
//! moves to different classes. As in Hopcroft's method ("An n log n algorithm for minimizing states in a
//! finite automaton", 1971), the largest piece keeps the number of its class, so a state is renumbered at
//! most log n times. Unlike there, the work list holds states and not splitters: those with a move to a state
//! that was just renumbered. Looking at all states in each round would be quadratic in a long sequence.

use std::hash::Hash;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::behaviour::Behaviour;
use super::graph::{Move, StateGraph};

type StateSet = IndexSet<usize, FxBuildHasher>;

/// States of one class, grouped by their moves to classes.
type Pieces = IndexMap<Vec<Move>, Vec<usize>, FxBuildHasher>;

pub(super) fn minimize(behaviour: &Behaviour) -> Behaviour {
    let Behaviour { graph, duties } = behaviour;
    let by_code_and_duty = number_alike(graph.codes.iter().zip(duties));
    // Numbering the classes by their first states keeps the order breadth first.
    let classes = number_alike(refine(graph, by_code_and_duty));
    let mut merged = Behaviour::empty(graph.width);
    for state in graph.states() {
        let class = classes[state] as usize;
        if class == merged.duties.len() {
            merged.graph.push(graph.codes[state], &moves_to_classes(graph, state, &classes));
            merged.duties.push(duties[state]);
        } else {
            debug_assert!(
                merged.graph.moves[class] == moves_to_classes(graph, state, &classes)[..],
                "states that are merged have the same moves"
            );
        }
    }
    merged
}

/// Gives equal keys the same number, in the order of first appearance.
fn number_alike<Key: Hash + Eq>(keys: impl IntoIterator<Item = Key>) -> Vec<u32> {
    let mut numbers = FxHashMap::default();
    let number = |key| {
        let next = numbers.len() as u32;
        *numbers.entry(key).or_insert(next)
    };
    keys.into_iter().map(number).collect()
}

fn moves_to_classes(graph: &StateGraph, state: usize, classes: &[u32]) -> Vec<Move> {
    graph.moves[state].iter().map(|&step| Move { state: classes[step.state as usize], ..step }).collect()
}

/// Splits `classes` until the states of each have the same moves to the same classes.
fn refine(graph: &StateGraph, classes: Vec<u32>) -> Vec<u32> {
    let predecessors = graph.predecessors();
    let mut partition = Partition::new(classes);
    let mut pending: StateSet = graph.states().collect();
    while !pending.is_empty() {
        let mut pieces_by_class: IndexMap<u32, Pieces, FxBuildHasher> = IndexMap::default();
        for &state in &pending {
            let pieces = pieces_by_class.entry(partition.classes[state]).or_default();
            pieces.entry(moves_to_classes(graph, state, &partition.classes)).or_default().push(state);
        }
        let mut affected = StateSet::default();
        for (class, pieces) in pieces_by_class {
            for piece in partition.keep_largest(class, pieces, &pending) {
                for &state in &piece {
                    affected.extend(predecessors[state].iter().map(|step| step.state as usize));
                }
                partition.split_off(class, piece);
            }
        }
        pending = affected;
    }
    partition.classes
}

struct Partition {
    /// The class of each state.
    classes: Vec<u32>,
    /// The states of each class. A list may still hold states that have left the class.
    members: Vec<Vec<usize>>,
    /// The true number of states in each class.
    sizes: Vec<usize>,
}

impl Partition {
    fn new(classes: Vec<u32>) -> Self {
        let count = classes.iter().max().map_or(0, |&last| last as usize + 1);
        let mut members = vec![Vec::new(); count];
        for (state, &class) in classes.iter().enumerate() {
            members[class as usize].push(state);
        }
        let sizes = members.iter().map(Vec::len).collect();
        Self { classes, members, sizes }
    }

    /// Lets the largest piece of a class keep its number, and returns the others.
    ///
    /// `pieces` holds the `pending` states of the class. Its other states are one more piece, as none of them
    /// has a move to a new class.
    fn keep_largest(&mut self, class: u32, pieces: Pieces, pending: &StateSet) -> Vec<Vec<usize>> {
        let mut pieces = Vec::from_iter(pieces.into_values());
        pieces.sort_by_key(Vec::len);
        let not_pending = self.sizes[class as usize] - pieces.iter().map(Vec::len).sum::<usize>();
        if let Some(largest) = pieces.pop_if(|piece| piece.len() > not_pending) {
            let mut rest = std::mem::replace(&mut self.members[class as usize], largest);
            if not_pending > 0 {
                rest.retain(|state| self.classes[*state] == class && !pending.contains(state));
                pieces.push(rest);
            }
        }
        pieces
    }

    /// Moves some states of `class` to a new class.
    fn split_off(&mut self, class: u32, piece: Vec<usize>) {
        for &state in &piece {
            self.classes[state] = self.members.len() as u32;
        }
        self.sizes[class as usize] -= piece.len();
        self.sizes.push(piece.len());
        self.members.push(piece);
    }
}
