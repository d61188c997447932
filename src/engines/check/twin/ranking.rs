//! Showing by SAT that a loop of a twin ends, however wide its data.
//!
//! **Idea.** Some states of the loop are *heads*, such that each cycle has one, and each path from a head to the next
//! is a *turn*. A *measure* is a number made of registers. If no turn can raise a measure, then no turn on a cycle can
//! lower it either, since a cycle brings it back. So each turn gets the condition that it keeps the measure, and those
//! that cannot are dropped. Another measure may then do the same for the rest, which covers every lexicographic order
//! (Alias, Darte, Feautrier and Gonnord, "Multi-dimensional rankings, program termination, and complexity bounds of
//! flowchart programs", 2010).
//!
//! A guard or a new value is often worked out a turn before it is used, and waits in registers. So each turn is taken
//! with its *past*, the turn before it.
//!
//! **Soundness.** A run that never leaves the loop has a cycle of points, and no turn of that is ever dropped. The
//! rule holds for any measure, so their choice bears only on what can be shown.
//!
//! **Cost.** A measure takes a question for each turn. Turns can be exponential in the branches, and are limited.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use super::Twin;
use super::machine::{Edge, Machine};
use super::unrolling::{Unrolling, WORK_PER_CONFLICT};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::condition::Condition;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::symbolic::words;
use crate::model::circuit::NodeId;
use crate::model::logic::{Answer, Bit, GateGraph};

const MAX_TURNS: usize = 256;
const MAX_TURNS_WITH_PASTS: usize = 100;

/// So many constants are tried as the bound of a counter.
const MAX_BOUNDS: usize = 4;

/// A word may be halfway to its next value at a head, so this many sets of heads are tried.
const MAX_HEAD_SETS: usize = 8;

/// Functions of the registers, read as a binary number with the least significant first.
pub type Measure = Vec<Bit>;

/// The stored words.
pub fn measures(twin: &Twin, model: &CompiledModel) -> Vec<Measure> {
    let registers: FxHashMap<_, _> =
        twin.registers.iter().filter_map(|&(bit, node)| Some((node?, bit))).collect();
    let digit = |rails: &Vec<NodeId>| -> Vec<Bit> {
        let register = |rail| registers.get(rail).copied();
        match &rails[..] {
            [low, high] => register(high).or(register(low).map(|bit| !bit)).into_iter().collect(),
            _ => rails.iter().skip(1).filter_map(register).collect(),
        }
    };
    let declared = &model.circuit.facts().words;
    let mut measures = Vec::new();
    for (number, digits) in words::digits(model).iter().enumerate() {
        let mut bits: Measure = digits.iter().flat_map(digit).collect();
        let Some(top) = bits.last_mut() else { continue };
        *top = top.negated_if(declared.get(number).is_some_and(|word| word.signed));
        measures.push(bits);
    }
    measures
}

/// The `edges` that lie on cycles, by their strongly connected components and in their order. `ends` gives the
/// vertices of each.
pub fn loops<T>(edges: Vec<T>, ends: impl Fn(&T) -> (usize, usize)) -> Vec<Vec<T>> {
    let graph: DiGraphMap<usize, ()> = edges.iter().map(&ends).collect();
    let components = kosaraju_scc(&graph).into_iter().enumerate();
    let component: FxHashMap<_, _> =
        components.flat_map(|(number, vertices)| vertices.into_iter().map(move |it| (it, number))).collect();
    let mut loops = BTreeMap::<_, Vec<_>>::new();
    for edge in edges {
        let (from, to) = ends(&edge);
        if component[&from] == component[&to] {
            loops.entry(component[&from]).or_default().push(edge);
        }
    }
    loops.into_values().collect()
}

/// Whether no run takes only `edges` for ever, while the registers are in the `sets` of its states.
pub fn ends(
    machine: &Machine,
    edges: &[Edge],
    sets: &FxHashMap<usize, Bit>,
    measures: &[Measure],
    effort: u64,
    meter: &mut WorkMeter,
) -> bool {
    let mut exits = BTreeMap::<_, Vec<_>>::new();
    for &edge in edges {
        exits.entry(edge.0).or_default().push(edge);
    }
    let cycle = Loop { machine, exits, sets };
    let roots = cycle.exits.keys().take(4 * MAX_HEAD_SETS);
    let mut head_sets: Vec<_> = roots.map(|&root| cycle.heads(root)).collect();
    head_sets.sort_by_key(BTreeSet::len);
    meter.spend(20 * (edges.len() * head_sets.len()) as u64);
    let conflicts = 1 + effort / WORK_PER_CONFLICT;
    head_sets.truncate(MAX_HEAD_SETS);
    head_sets.iter().any(|heads| {
        let Some(paths) = cycle.paths(heads, meter) else { return false };
        // The turns with their pasts can show all that the plain ones can, but are many more.
        let turns = cycle.turns_with_pasts(&paths, meter).or_else(|| cycle.plain_turns(&paths, meter));
        turns.is_some_and(|turns| drops_all(turns, measures, conflicts, meter))
    })
}

struct Loop<'a> {
    machine: &'a Machine<'a>,
    /// For each state, its steps within the loop.
    exits: BTreeMap<usize, Vec<Edge>>,
    sets: &'a FxHashMap<usize, Bit>,
}

/// An edge of a graph that has a cycle for each cycle of points.
struct Turn<'a> {
    from: usize,
    to: usize,
    /// It begins in the frame `first` of this, after its past.
    path: Unrolling<'a>,
    first: usize,
}

impl<'a> Loop<'a> {
    /// The states that a depth-first search from `root` comes back to.
    fn heads(&self, root: usize) -> BTreeSet<usize> {
        let mut heads = BTreeSet::new();
        let mut is_open = FxHashMap::from_iter([(root, true)]);
        let mut stack = vec![(root, self.exits[&root].iter())];
        while let Some((state, exits)) = stack.last_mut() {
            let Some(&edge) = exits.next() else {
                is_open.insert(*state, false);
                stack.pop();
                continue;
            };
            let to = self.machine.step(edge).to;
            match is_open.get(&to) {
                Some(true) => _ = heads.insert(to),
                Some(false) => {}
                None => {
                    is_open.insert(to, true);
                    stack.push((to, self.exits[&to].iter()));
                }
            }
        }
        heads
    }

    /// All paths from a head to the next; nothing if they are too many.
    fn paths(&self, heads: &BTreeSet<usize>, meter: &mut WorkMeter) -> Option<Vec<Vec<Edge>>> {
        let mut paths = Vec::new();
        let mut pending: Vec<_> =
            heads.iter().flat_map(|head| &self.exits[head]).map(|&it| vec![it]).collect();
        while let Some(path) = pending.pop() {
            if paths.len() == MAX_TURNS || !meter.spend(20 + path.len() as u64) {
                return None;
            }
            let end = self.end(&path);
            if heads.contains(&end) {
                paths.push(path);
            } else {
                pending.extend(self.exits[&end].iter().map(|&edge| [&path[..], &[edge]].concat()));
            }
        }
        Some(paths)
    }

    fn end(&self, path: &[Edge]) -> usize {
        self.machine.step(path[path.len() - 1]).to
    }

    /// A turn for each path, from head to head.
    fn plain_turns(&self, paths: &[Vec<Edge>], meter: &mut WorkMeter) -> Option<Vec<Turn<'a>>> {
        paths.iter().map(|path| self.turn([path[0].0, self.end(path)], &[], path, meter)).collect()
    }

    /// A turn for each path and each that can come before it, from the number of that to its own; nothing if they are
    /// too many.
    fn turns_with_pasts(&self, paths: &[Vec<Edge>], meter: &mut WorkMeter) -> Option<Vec<Turn<'a>>> {
        let pairs = (0..paths.len()).flat_map(|past| (0..paths.len()).map(move |path| [past, path]));
        let pairs: Vec<_> =
            pairs.filter(|&[past, path]| self.end(&paths[past]) == paths[path][0].0).collect();
        if pairs.len() > MAX_TURNS_WITH_PASTS {
            return None;
        }
        pairs
            .into_iter()
            .map(|[past, path]| self.turn([past, path], &paths[past], &paths[path], meter))
            .collect()
    }

    fn turn(
        &self,
        [from, to]: [usize; 2],
        past: &[Edge],
        edges: &[Edge],
        meter: &mut WorkMeter,
    ) -> Option<Turn<'a>> {
        let mut path = Unrolling::new(self.machine, None);
        for &edge in past.iter().chain(edges) {
            path.require(self.sets[&edge.0]);
            path.take(edge);
        }
        path.require(self.sets[&self.end(edges)]);
        path.charge(meter).then_some(Turn { from, to, path, first: past.len() })
    }
}

/// One word less another. The distance to a bound falls as a counter nears it, even if that wraps round on the way.
#[derive(Clone, PartialEq, Eq)]
struct Rank {
    word: Measure,
    minus: Measure,
}

/// Whether the measures leave no cycle of `turns`.
fn drops_all(turns: Vec<Turn>, measures: &[Measure], conflicts: u64, meter: &mut WorkMeter) -> bool {
    let mut pending = vec![(turns, Vec::new())];
    while let Some((mut turns, used)) = pending.pop() {
        turns.retain_mut(|turn| !turn.path.ask(Bit::TRUE, conflicts, meter).is_unsatisfiable());
        log::trace!(
            "twin: {} turns are left after {} ranks, at {} work",
            turns.len(),
            used.len(),
            meter.work
        );
        for mut turns in loops(turns, |turn| (turn.from, turn.to)) {
            let Some(rank) = find_rank(&mut turns, measures, &used, conflicts, meter) else { return false };
            for turn in &mut turns {
                let changes = [false, true].map(|upwards| turn.moves(&rank, upwards));
                turn.path.conditions.extend(changes.map(|change| !change));
            }
            pending.push((turns, [&used[..], &[rank]].concat()));
        }
    }
    true
}

/// A rank that moves one way only, and is not `used`. The words that `turns` write go first, and then their distances
/// from the other words that are read, and from the values at which a guard fails.
fn find_rank(
    turns: &mut [Turn],
    measures: &[Measure],
    used: &[Rank],
    conflicts: u64,
    meter: &mut WorkMeter,
) -> Option<Rank> {
    let any_bit = |word: &Measure, test: &dyn Fn(&Unrolling, Bit) -> bool| {
        turns.iter().any(|turn| word.iter().any(|&bit| test(&turn.path, bit)))
    };
    let (written, mut steady): (Vec<_>, Vec<_>) =
        measures.iter().partition(|word| any_bit(word, &|path, bit| path.writes(bit)));
    steady.retain(|word| any_bit(word, &|path, bit| path.reads(bit)));
    let counters: Vec<_> =
        written.iter().filter(|word| any_bit(word, &|path, bit| path.reads(bit))).collect();
    let works = |turns: &mut [Turn], rank: &Rank, meter: &mut WorkMeter| {
        !used.contains(rank) && is_monotone(turns, rank, conflicts, meter)
    };
    let plain = |&word: &&Measure| Rank { word: word.clone(), minus: vec![Bit::FALSE; word.len()] };
    written.iter().map(plain).find(|rank| works(turns, rank, meter)).or_else(|| {
        counters.into_iter().find_map(|&word| {
            let words = steady.iter().filter(|bound| bound.len() == word.len()).map(|&bound| bound.clone());
            let bounds: Vec<_> = words.chain(turns[0].stopping_values(word, conflicts, meter)).collect();
            let pairs =
                bounds.into_iter().flat_map(|bound| [[bound.clone(), word.clone()], [word.clone(), bound]]);
            pairs.map(|[word, minus]| Rank { word, minus }).find(|rank| works(turns, rank, meter))
        })
    })
}

/// Whether no turn can raise `rank`, or none can lower it.
fn is_monotone(turns: &mut [Turn], rank: &Rank, conflicts: u64, meter: &mut WorkMeter) -> bool {
    Condition::RankIsMonotone.is_dropped()
        || [true, false].into_iter().any(|upwards| {
            turns.iter_mut().all(|turn| {
                !meter.is_spent() && {
                    let moves = turn.moves(rank, upwards);
                    turn.path.ask(moves, conflicts, meter).is_unsatisfiable()
                }
            })
        })
}

impl Turn<'_> {
    /// The condition that the turn raises `rank`, or else that it lowers it.
    fn moves(&mut self, rank: &Rank, upwards: bool) -> Bit {
        let [before, after] = [self.first, self.path.last_frame()].map(|frame| self.value(rank, frame));
        let (low, high) = if upwards { (before, after) } else { (after, before) };
        let gates = &mut self.path.gates;
        low.into_iter()
            .zip(high)
            .fold(Bit::FALSE, |is_less, (low, high)| gates.majority([!low, high, is_less]))
    }

    fn value(&mut self, rank: &Rank, frame: usize) -> Vec<Bit> {
        let [word, minus] = [&rank.word, &rank.minus].map(|word| self.copy(word, frame));
        difference(&mut self.path.gates, &word, &minus)
    }

    fn copy(&mut self, word: &Measure, frame: usize) -> Vec<Bit> {
        word.iter().map(|&bit| self.path.copy(frame, bit)).collect()
    }

    /// For the first few conditions of the turn, a value of `word` with which it fails.
    fn stopping_values(&mut self, word: &Measure, conflicts: u64, meter: &mut WorkMeter) -> Vec<Measure> {
        let bits = self.copy(word, 0);
        let conditions = std::mem::take(&mut self.path.conditions);
        let mut values = Vec::new();
        for &condition in conditions.iter().filter(|it| it.constant().is_none()).take(MAX_BOUNDS) {
            if let Answer::Satisfiable(high) = self.path.ask(!condition, conflicts, meter) {
                let value = bits
                    .iter()
                    .map(|bit| Bit::from(high.contains(&bit.node()) != bit.is_negated()))
                    .collect();
                if !values.contains(&value) {
                    values.push(value);
                }
            }
        }
        self.path.conditions = conditions;
        values
    }
}

fn difference(gates: &mut GateGraph, word: &[Bit], minus: &[Bit]) -> Vec<Bit> {
    let mut borrow = Bit::FALSE;
    let subtract = |(&one, &other): (&Bit, &Bit)| {
        let differs = gates.xor(one, other);
        let bit = gates.xor(differs, borrow);
        borrow = gates.majority([!one, other, borrow]);
        bit
    };
    word.iter().zip(minus).map(subtract).collect()
}
