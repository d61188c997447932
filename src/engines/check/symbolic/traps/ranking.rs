//! Clearing the suspects of a loop all at once, however often it turns.
//!
//! A *measure* is a list of nodes, read as a binary number: a stored word, or a single node. Every edge of a
//! terminal component lies on a cycle in it, along which each measure comes back to its value. So a state is
//! in no terminal component among the suspects if it has an edge that
//!
//! - lowers a measure that no suspect can raise, or the reverse;
//! - does so among the suspects that agree with it on the *steady* nodes, which no suspect can change;
//! - or moves a counter, whose changing bits only ever step by one in one direction, while those suspects lack some value
//!   of it. A cycle would have to take the counter through them all.
//!
//! Clearing the states that lower one word may leave the next one monotone. So every lexicographic order of
//! the words is covered, with either direction for each, and none has to be guessed. This is the elimination
//! of Alias, Darte, Feautrier and Gonnord ("Multi-dimensional rankings, program termination, and complexity
//! bounds of flowchart programs", 2010), with words in place of affine functions.
//!
//! The rules hold for any list of nodes, and are checked on the gates' own rounds. So the choice of words
//! bears only on what can be shown. A word costs one comparator on the functions of each round.

use indexmap::IndexMap;

use super::graph::{Edges, RoundGraph};
use crate::engines::check::symbolic::bdd::{Bdd, Manager};
use crate::engines::check::symbolic::variables::Variables;
use crate::model::circuit::{Circuit, NodeId};

/// A comparison of words whose bits lie far apart in the order grows exponentially. A word is passed over once
/// its comparator has this many nodes, beside a multiple of those of the bit that it has come to.
const MAX_COMPARATOR: usize = 30_000;
const MAX_COMPARATOR_PER_NODE: usize = 16;

pub struct Measure {
    /// Its nodes' places in a packed vector, least significant first.
    places: Vec<usize>,
    is_signed: bool,
}

/// The stored words. Flat rules declare none, so there the nodes whose names differ in their last index
/// are taken for one.
pub fn words(circuit: &Circuit, variables: &Variables) -> Vec<Measure> {
    let measure = |nodes: Vec<NodeId>, is_signed| Measure {
        places: nodes.into_iter().filter_map(|node| variables.place_of(node)).collect(),
        is_signed,
    };
    let declared = &circuit.facts().words;
    if declared.is_empty() {
        return indexed_nodes(circuit, variables).map(|nodes| measure(nodes, false)).collect();
    }
    let nonzero_rails =
        |digits: &[Vec<NodeId>]| digits.iter().flat_map(|rails| &rails[1..]).copied().collect();
    declared.iter().map(|word| measure(nonzero_rails(&word.digits), word.signed)).collect()
}

/// The state nodes in groups such as `x[0].t`, `x[1].t` and so on.
fn indexed_nodes(circuit: &Circuit, variables: &Variables) -> impl Iterator<Item = Vec<NodeId>> {
    let mut groups = IndexMap::<_, Vec<(u32, NodeId)>>::new();
    for node in variables.state_nodes() {
        if let Some((before, rest)) = circuit.name(node).rsplit_once('[')
            && let Some((index, after)) = rest.split_once(']')
            && let Ok(index) = index.parse()
        {
            groups.entry((before, after)).or_default().push((index, node));
        }
    }
    groups.into_values().map(|mut group| {
        group.sort_unstable();
        group.into_iter().map(|(_, node)| node).collect()
    })
}

impl Measure {
    /// The data for which the measure is less in the packed vector `left` than in `right`; nothing if that is
    /// too large a diagram.
    fn less(&self, manager: &mut Manager, left: &[Bdd], right: &[Bdd]) -> Option<Bdd> {
        let mut less = Bdd::FALSE;
        for place in &self.places {
            let is_sign = self.is_signed && Some(place) == self.places.last();
            let is_tied = manager.equal(left[*place], right[*place]);
            less = manager.if_then_else(is_tied, less, right[*place].is(!is_sign));
            let operands = manager.size(left[*place], usize::MAX) + manager.size(right[*place], usize::MAX);
            let most = MAX_COMPARATOR + MAX_COMPARATOR_PER_NODE * operands;
            if manager.size(less, most) > most {
                return None;
            }
        }
        Some(less)
    }

    /// The data for which the measure in `right` is one more than in `left`, or wraps round to zero.
    fn increments(&self, manager: &mut Manager, left: &[Bdd], right: &[Bdd]) -> Bdd {
        let mut increments = Bdd::TRUE;
        let mut carry = Bdd::TRUE;
        for &place in &self.places {
            let sum = manager.equal(left[place], !carry);
            let agrees = manager.equal(sum, right[place]);
            increments = manager.and(increments, agrees);
            carry = manager.and(carry, left[place]);
        }
        increments
    }
}

/// The suspects that have an edge which raises a measure, and those that have one which lowers it.
#[derive(Clone, Copy)]
struct Moves {
    raising: Bdd,
    lowering: Bdd,
}

/// One pass of the rules. It collects no garbage.
pub struct Ranking<'r, 'g, 'm> {
    graph: &'r mut RoundGraph<'g, 'm>,
    words: &'r [Measure],
    /// The rounds that the suspects had edges in when the pass began.
    rounds: Vec<(&'g Edges, Bdd)>,
    pub suspects: Bdd,
}

impl<'r, 'g, 'm> Ranking<'r, 'g, 'm> {
    pub fn new(graph: &'r mut RoundGraph<'g, 'm>, words: &'r [Measure], suspects: Bdd) -> Self {
        Self { rounds: graph.rounds_from(suspects), graph, words, suspects }
    }

    /// Applies the first rule to the words, until none is left that moves one way only.
    pub fn clear_by_words(&mut self) {
        let all_moves: Vec<_> = self.words.iter().filter_map(|word| self.moves(word)).collect();
        let mut before = Bdd::FALSE;
        while self.suspects != before {
            before = self.suspects;
            for &moves in &all_moves {
                self.clear_one_way(moves);
            }
        }
    }

    /// Applies the first rule to each node, which tells apart the loops that follow one another, and then
    /// the other two rules to the words.
    pub fn clear_by_control(&mut self) {
        let mut changing = Vec::new();
        for place in 0..self.graph.variables.state_nodes().len() {
            let moves = self.moves(&Measure { places: vec![place], is_signed: false });
            if !moves.is_some_and(|moves| self.clear_one_way(moves)) {
                changing.push(place);
            }
        }
        for word in self.words {
            if let Some(moves) = self.moves(word)
                && !self.clear_one_way(moves)
            {
                self.clear_where_one_way(moves, &changing);
                self.clear_counter(word, moves, &changing);
            }
        }
    }

    fn clear(&mut self, states: Bdd) {
        self.suspects = self.graph.manager.and(self.suspects, !states);
    }

    /// The suspects that have an edge within the `data` of its round.
    fn having_edge(&mut self, mut data: impl FnMut(&mut Manager, &Edges) -> Option<Bdd>) -> Option<Bdd> {
        let mut states = Bdd::FALSE;
        for &(round, part) in &self.rounds {
            let data = data(self.graph.manager, round)?;
            let able = self.graph.able(part, data);
            states = self.graph.manager.or(states, able);
        }
        Some(self.graph.manager.and(states, self.suspects))
    }

    fn moves(&mut self, measure: &Measure) -> Option<Moves> {
        Some(Moves {
            raising: self.having_edge(|manager, round| measure.less(manager, &round.first, &round.last))?,
            lowering: self.having_edge(|manager, round| measure.less(manager, &round.last, &round.first))?,
        })
    }

    /// The first rule. Returns whether no suspect is left that moves the measure.
    fn clear_one_way(&mut self, moves: Moves) -> bool {
        for (forth, back) in [(moves.lowering, moves.raising), (moves.raising, moves.lowering)] {
            if self.graph.manager.and(self.suspects, back) == Bdd::FALSE {
                self.clear(forth);
                return true;
            }
        }
        false
    }

    /// The second rule. All nodes are steady but those at the places `changing`.
    fn clear_where_one_way(&mut self, moves: Moves, changing: &[usize]) {
        let changing = self.graph.variables.cube_at(self.graph.manager, changing.iter().copied());
        for (forth, back) in [(moves.lowering, moves.raising), (moves.raising, moves.lowering)] {
            let may_go_back = self.graph.manager.and_exists(self.suspects, back, changing);
            let for_good = self.graph.manager.and(forth, !may_go_back);
            self.clear(for_good);
        }
    }

    /// The third rule. Steady bits are no part of the counter, so a word may also step by a power of two.
    fn clear_counter(&mut self, word: &Measure, moves: Moves, changing: &[usize]) {
        let places = word.places.iter().copied().filter(|place| changing.contains(place)).collect();
        let word = &Measure { places, is_signed: false };
        if !self.is_counter(word, true) && !self.is_counter(word, false) {
            return;
        }
        let RoundGraph { manager, variables, .. } = &mut *self.graph;
        let moving = manager.or(moves.raising, moves.lowering);
        let moving = manager.and(moving, self.suspects);
        let others = changing.iter().copied().filter(|place| !word.places.contains(place));
        let others = variables.cube_at(manager, others);
        let values = manager.exists(moving, others);
        let counter = variables.cube_at(manager, word.places.iter().copied());
        let lacks_a_value = manager.exists(!values, counter);
        let cleared = manager.and(moving, lacks_a_value);
        self.clear(cleared);
    }

    /// Whether each edge from a suspect keeps `word` or steps it by one, upwards or else downwards.
    fn is_counter(&mut self, word: &Measure, upwards: bool) -> bool {
        let jumping = self.having_edge(|manager, Edges { first, last, .. }| {
            let (low, high) = if upwards { (first, last) } else { (last, first) };
            let rises = word.less(manager, low, high)?;
            let falls = word.less(manager, high, low)?;
            let moves = manager.or(rises, falls);
            let steps = word.increments(manager, low, high);
            Some(manager.and(moves, !steps))
        });
        jumping == Some(Bdd::FALSE)
    }
}
