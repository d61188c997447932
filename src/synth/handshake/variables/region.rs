//! The sets of states that could be excitation regions of a new variable.
//!
//! On entering a region the variable is excited. Other firings go on meanwhile and stay inside the region,
//! except those of the *delayed* signals, which wait for the variable and leave the region. No delayed firing
//! may have been enabled before the region was entered. So the new variable is persistent, every other signal
//! stays so, and with the variable hidden the behaviour is unchanged.
//!
//! Such sets are far too many to list. Those tried here are where a short condition holds around the states
//! that excite or follow one firing, as the variable is then likely to have a short guard. Each takes one
//! flood fill.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use crate::engines::petri::bit_set::BitSet;
use crate::engines::petri::code::{SignalSet, bit, has, holds, members, satisfies, set_of};
use crate::engines::petri::graph::{Move, StateGraph};
use crate::model::circuit::{Expr, Lists, Literal, TALLEST_STACK};
use crate::synth::handshake::cover::Cube;
use crate::synth::handshake::factor::factor;
use crate::synth::handshake::guards::GateStyle;

/// If a firing triggers at most this many signals, each pair of them is tried as the delayed ones.
const MAX_SIGNALS_FOR_PAIRS: u32 = 4;

/// States in which a new variable would be about to change.
#[derive(Clone, Debug)]
pub struct ExcitationRegion {
    pub states: BitSet,
    /// The signals that wait for the variable here.
    pub delayed: SignalSet,
    /// The firings that enter it, and so trigger the variable.
    pub entries: Cube,
    /// The firings that leave it, which the variable triggers.
    pub exits: Cube,
    /// The transistors in series that the variable's guard is likely to need.
    pub height: usize,
    /// It has states that excite no delayed signal, so the variable runs beside the firings that lead up to
    /// those.
    pub starts_early: bool,
}

impl ExcitationRegion {
    /// Whether `firing` leaves the region from `state`.
    pub fn is_exit(&self, state: usize, firing: Literal) -> bool {
        has(self.delayed, firing.node()) && self.states.contains(state)
    }
}

/// The regions worth trying: those before each firing, and those after it.
pub fn candidates(graph: &StateGraph, style: GateStyle) -> Vec<ExcitationRegion> {
    let mut finder = RegionFinder { graph, predecessors: graph.predecessors(), found: IndexMap::default() };
    let mut exciting_states = vec![Vec::new(); 2 * graph.width];
    for (state, step) in graph.arcs() {
        exciting_states[step.firing.index()].push(state);
    }
    for (firing, states) in (0..).map(Literal).zip(&exciting_states) {
        if states.is_empty() {
            continue;
        }
        let occurrences = finder.occurrences(firing, states);
        if !has(style.external, firing.node()) {
            let any_polarity = GateStyle { inverting: false, ..style };
            let guard = factor(&any_polarity.function(graph, firing).quick_cover());
            let mut parts = IndexSet::new();
            collect_parts(&guard, &mut parts);
            for occurrence in &occurrences {
                finder.add_before(firing, occurrence, &guard, &parts);
            }
        }
        for occurrence in &occurrences {
            finder.add_after(firing, occurrence, style.external);
        }
    }
    finder.found.into_values().collect()
}

/// The parts of a guard that could be gates of their own: its sums and products, and runs of factors of one
/// polarity.
fn collect_parts(guard: &Expr, parts: &mut IndexSet<Expr>) {
    let (Expr::And(operands) | Expr::Or(operands)) = guard else { return };
    parts.insert(guard.clone());
    for operand in operands {
        collect_parts(operand, parts);
    }
    if matches!(guard, Expr::Or(_)) {
        return;
    }
    for level in [false, true] {
        let factors: Vec<_> =
            operands.iter().filter(|operand| has_only_level(operand, level)).cloned().collect();
        for length in (2..=TALLEST_STACK).chain([factors.len().max(2)]) {
            parts.extend(factors.windows(length).map(|run| Expr::all(run.iter().cloned())));
        }
    }
}

fn has_only_level(expr: &Expr, level: bool) -> bool {
    let mut all = true;
    expr.for_each_literal(&mut |literal| all &= literal.level() == level);
    all
}

struct RegionFinder<'a> {
    graph: &'a StateGraph,
    predecessors: Lists<Move>,
    /// By their states and their delayed signals.
    found: IndexMap<(BitSet, SignalSet), ExcitationRegion, FxBuildHasher>,
}

impl RegionFinder<'_> {
    /// The states `within` a condition that are joined to `seeds`, in either direction, by firings not
    /// `delayed`.
    fn flood(&self, seeds: &[usize], delayed: SignalSet, within: &impl Fn(usize) -> bool) -> BitSet {
        let mut states = BitSet::new(self.graph.codes.len());
        let mut stack: Vec<_> =
            seeds.iter().copied().filter(|&seed| within(seed) && states.insert(seed)).collect();
        while let Some(state) = stack.pop() {
            for step in self.graph.moves[state].iter().chain(&self.predecessors[state]) {
                let neighbour = step.state as usize;
                if !has(delayed, step.firing.node()) && !states.contains(neighbour) && within(neighbour) {
                    states.insert(neighbour);
                    stack.push(neighbour);
                }
            }
        }
        states
    }

    /// All the `states` that excite `firing`; then, if they are not connected, each connected part of them.
    fn occurrences(&self, firing: Literal, states: &[usize]) -> Vec<Vec<usize>> {
        let excites = |state: usize| has(self.graph.excited[state], firing.node());
        let mut seen = BitSet::new(self.graph.codes.len());
        let mut occurrences = vec![states.to_vec()];
        for &seed in states {
            if !seen.contains(seed) {
                let part = self.flood(&[seed], bit(firing.node()), &excites);
                seen.union_with(&part);
                occurrences.push(part.iter().collect());
            }
        }
        occurrences.dedup();
        occurrences
    }

    /// Adds regions that delay one occurrence of `firing`. They begin where it is excited, or already where a
    /// literal or one of the `parts` of its `guard` becomes true.
    fn add_before(&mut self, firing: Literal, occurrence: &[usize], guard: &Expr, parts: &IndexSet<Expr>) {
        let graph = self.graph;
        let delayed = bit(firing.node());
        self.add(occurrence, delayed, guard.height(), |state| graph.excited[state] & delayed != 0);

        let minterms =
            occurrence.iter().map(|&state| Cube::of(graph.signals() & !delayed, graph.codes[state]));
        let true_throughout = minterms.reduce(Cube::common).unwrap_or_default();
        for literal in true_throughout.literals() {
            self.add(occurrence, delayed, 1, |state| holds(literal, graph.codes[state]));
        }
        for part in parts {
            let is_true = |state: usize| satisfies(part, graph.codes[state]);
            if occurrence.iter().copied().all(is_true) {
                self.add(occurrence, delayed, part.height(), is_true);
            }
        }
    }

    /// Adds regions that begin with one occurrence of `firing`, and delay several of the signals that it
    /// triggers.
    fn add_after(&mut self, firing: Literal, occurrence: &[usize], external: SignalSet) {
        let graph = self.graph;
        // The states that the firing leads to, each with the signals that it has triggered there.
        let mut targets = Vec::new();
        let mut triggered_firings = Cube::default();
        for &state in occurrence {
            let Some(target) = graph.after(state, firing) else { continue };
            let triggered = graph.triggered(state, Move { firing, state: target as u32 }) & !external;
            triggered_firings = triggered_firings.with(Cube::of(triggered, !graph.codes[target]));
            targets.push((target, triggered));
        }
        for delayed in groups_to_delay(triggered_firings) {
            let triggering = targets.iter().filter(|&&(_, triggered)| triggered & delayed != 0);
            let seeds: Vec<_> = triggering.map(|&(target, _)| target).collect();
            self.add(&seeds, delayed, 1, |state| holds(firing, graph.codes[state]));
            self.add(&seeds, delayed, 2, |state| graph.excited[state] & delayed != 0);
        }
    }

    /// Adds the largest region around `seeds` that stays `within` a condition, if there is one.
    fn add(&mut self, seeds: &[usize], delayed: SignalSet, height: usize, within: impl Fn(usize) -> bool) {
        let mut states = self.flood(seeds, delayed, &within);
        self.remove_leaks(&mut states, delayed);
        if let Some(region) = self.region(states, delayed, height) {
            let known = self.found.entry((region.states.clone(), region.delayed)).or_insert(region);
            known.height = known.height.min(height);
        }
    }

    /// Removes the states from which firings that are not `delayed` can leave the set: they would disable the
    /// variable.
    fn remove_leaks(&self, states: &mut BitSet, delayed: SignalSet) {
        let is_undelayed = |step: &&Move| !has(delayed, step.firing.node());
        let leaks = |&state: &usize| {
            self.graph.moves[state]
                .iter()
                .filter(is_undelayed)
                .any(|step| !states.contains(step.state as usize))
        };
        let mut leaking: Vec<_> = states.iter().filter(leaks).collect();
        while let Some(state) = leaking.pop() {
            if states.remove(state) {
                leaking.extend(
                    self.predecessors[state].iter().filter(is_undelayed).map(|step| step.state as usize),
                );
            }
        }
    }

    /// The region of these states. Nothing if no firing leaves them, or if entering them would disable a
    /// delayed one.
    fn region(&self, states: BitSet, delayed: SignalSet, height: usize) -> Option<ExcitationRegion> {
        let graph = self.graph;
        let mut entries = Cube::default();
        let mut exits = Cube::default();
        let mut starts_early = false;
        for state in states.iter() {
            let waiting = graph.excited[state] & delayed;
            exits = exits.with(Cube::of(waiting, !graph.codes[state]));
            starts_early |= waiting == 0;
            for &Move { firing, state: from } in &self.predecessors[state] {
                let enters = has(delayed, firing.node()) || !states.contains(from as usize);
                if !enters {
                    continue;
                }
                let were_excited = graph.excited[from as usize] & waiting & !bit(firing.node());
                if were_excited != 0 {
                    return None;
                }
                entries = entries.with(Cube::single(firing));
            }
        }
        if exits.size() == 0 {
            return None;
        }
        Some(ExcitationRegion { states, delayed: exits.support(), entries, exits, height, starts_early })
    }
}

/// Groups of two or more of the `triggered` signals: all, those that rise, those that fall, and pairs.
fn groups_to_delay(triggered: Cube) -> impl Iterator<Item = SignalSet> {
    let all = triggered.support();
    let mut groups: IndexSet<_> = [all, triggered.high, triggered.low].into();
    if all.count_ones() <= MAX_SIGNALS_FOR_PAIRS {
        for one in members(all) {
            groups.extend(members(all).map(|other| set_of([one, other])));
        }
    }
    groups.into_iter().filter(|group| group.count_ones() > 1)
}
