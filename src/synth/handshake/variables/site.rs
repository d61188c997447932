//! Sites: the sets of states in which a new variable may be about to change.
//!
//! On entering a site the variable is excited. Other firings go on meanwhile and stay inside the
//! site, except those of the *delayed* signals, which wait for the variable and leave the site.
//! No delayed firing may have been enabled before the site was entered. So the new variable is
//! stable, every other signal stays so, and with the variable hidden the behaviour is unchanged.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use crate::engines::petri::code::{Bits, SignalSet, bit, firings, has, holds, members, satisfies, set_of};
use crate::engines::petri::graph::{Move, StateGraph};
use crate::model::circuit::TALLEST_STACK;
use crate::model::circuit::{Expr, Lists, Literal, NodeId};
use crate::synth::handshake::cover::Cube;
use crate::synth::handshake::factor::factor;
use crate::synth::handshake::logic::Style;

#[derive(Clone, Debug)]
pub struct Site {
    pub states: Bits,
    pub delayed: SignalSet,
    /// The firings that enter it, and so trigger the variable.
    pub entries: Cube,
    /// The firings that leave it, which the variable triggers.
    pub exits: Cube,
    /// The transistors in series that the variable's guard is likely to need.
    pub height: usize,
    /// The variable runs beside firings that lead up to the delayed ones.
    pub loose: bool,
}

impl Site {
    pub fn is_exit(&self, state: usize, firing: Literal) -> bool {
        has(self.delayed, firing.node()) && self.states.contains(state)
    }
}

/// The graph with one more signal, which starts at `start` and changes in each of the disjoint `sites`.
pub fn insert(graph: &StateGraph, sites: &[&Site], start: bool) -> StateGraph {
    let variable = NodeId(graph.width as u32);
    let site_of = |state: usize| sites.iter().find(|site| site.states.contains(state));
    // A new state is an old one, the variable's level, and whether it has yet to change.
    let mut queue = vec![(0, start, false)];
    let mut numbers = vec![[u32::MAX; 4]; graph.codes.len()];
    numbers[0][usize::from(start)] = 0;
    let mut result = StateGraph::new(graph.width + 1);
    let mut moves = Vec::new();
    while let Some(&(state, level, pending)) = queue.get(result.codes.len()) {
        let mut add = |firing: Literal, target: usize, level: bool, pending: bool| {
            let number = &mut numbers[target][usize::from(level) + 2 * usize::from(pending)];
            if *number == u32::MAX {
                *number = queue.len() as u32;
                queue.push((target, level, pending));
            }
            moves.push(Move { firing, state: *number });
        };
        let site = site_of(state);
        for &Move { firing, state: target } in &graph.moves[state] {
            let target = target as usize;
            match site {
                Some(site) if !has(site.delayed, firing.node()) => add(firing, target, level, pending),
                _ if !pending => add(firing, target, level, site_of(target).is_some()),
                _ => {}
            }
        }
        if pending {
            add(variable.at(!level), state, !level, false);
        }
        result.push(graph.codes[state] | SignalSet::from(level) << variable.0, &moves);
        moves.clear();
    }
    result
}

/// The graph without one of its state variables, as if that fired the moment it is excited.
pub fn remove(graph: &StateGraph, variable: NodeId) -> StateGraph {
    let settled = |state: usize| {
        let own = graph.moves[state].iter().find(|step| step.firing.node() == variable);
        own.map_or(state, |step| step.state as usize)
    };
    let below = bit(variable) - 1;
    let renumbered = |firing: Literal| if firing.node() > variable { Literal(firing.0 - 2) } else { firing };
    let mut states: IndexSet<_, FxBuildHasher> = IndexSet::from_iter([settled(0)]);
    let mut result = StateGraph::new(graph.width - 1);
    while let Some(&state) = states.get_index(result.codes.len()) {
        let kept = |step: &Move| {
            let (target, _) = states.insert_full(settled(step.state as usize));
            Move { firing: renumbered(step.firing), state: target as u32 }
        };
        let moves: Vec<_> = graph.moves[state].iter().map(kept).collect();
        result.push(graph.codes[state] & below | graph.codes[state] >> 1 & !below, &moves);
    }
    result
}

/// The sites worth trying: before each firing, from the moment that it is enabled or that a part
/// of its guard holds; and after each firing, before several of those that it triggers.
pub fn sites(graph: &StateGraph, style: Style) -> Vec<Site> {
    let mut finder = Finder { graph, predecessors: graph.predecessors(), found: IndexMap::default() };
    let mut regions = vec![Vec::new(); 2 * graph.width];
    for (state, step) in graph.arcs() {
        regions[step.firing.index()].push(state);
    }
    for (firing, region) in (0..).map(Literal).zip(&regions).filter(|(_, region)| !region.is_empty()) {
        let instances = finder.instances(firing, region);
        if !has(style.given, firing.node()) {
            let guard = factor(&Style { inverting: false, ..style }.function(graph, firing).estimate());
            let mut parts = IndexSet::new();
            collect_parts(&guard, &mut parts);
            for instance in &instances {
                finder.before(firing, instance, &guard, &parts);
            }
        }
        for instance in &instances {
            finder.after(firing, instance, style.given);
        }
    }
    finder.found.into_values().collect()
}

/// The parts of a guard that could be gates of their own: its operands, and runs of factors of one polarity.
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
        let is_alike = |operand: &&Expr| {
            let mut alike = true;
            operand.for_each_literal(&mut |literal| alike &= literal.level() == level);
            alike
        };
        let alike: Vec<_> = operands.iter().filter(is_alike).cloned().collect();
        for length in (2..=TALLEST_STACK).chain([alike.len().max(2)]) {
            parts.extend(alike.windows(length).map(|run| Expr::all(run.iter().cloned())));
        }
    }
}

struct Finder<'a> {
    graph: &'a StateGraph,
    predecessors: Lists<Move>,
    found: IndexMap<(Bits, SignalSet), Site, FxBuildHasher>,
}

impl Finder<'_> {
    /// The states that `within` accepts and that are joined to `seeds` by moves of other signals than `delayed`.
    fn flood(&self, seeds: &[usize], delayed: SignalSet, within: &impl Fn(usize) -> bool) -> Bits {
        let mut states = Bits::new(self.graph.codes.len());
        let mut stack: Vec<_> =
            seeds.iter().copied().filter(|&seed| within(seed) && states.set(seed, true)).collect();
        while let Some(state) = stack.pop() {
            for step in self.graph.moves[state].iter().chain(&self.predecessors[state]) {
                let other = step.state as usize;
                if !has(delayed, step.firing.node()) && !states.contains(other) && within(other) {
                    states.set(other, true);
                    stack.push(other);
                }
            }
        }
        states
    }

    /// All the states in which `firing` is enabled; then, if they fall into parts, each part.
    fn instances(&self, firing: Literal, region: &[usize]) -> Vec<Vec<usize>> {
        let enables = |state: usize| has(self.graph.excited[state], firing.node());
        let mut seen = Bits::new(self.graph.codes.len());
        let mut instances = vec![region.to_vec()];
        for &seed in region {
            if !seen.contains(seed) {
                let part: Vec<_> = self.flood(&[seed], bit(firing.node()), &enables).iter().collect();
                part.iter().for_each(|&state| _ = seen.set(state, true));
                instances.push(part);
            }
        }
        instances.dedup();
        instances
    }

    fn before(&mut self, firing: Literal, instance: &[usize], guard: &Expr, parts: &IndexSet<Expr>) {
        let graph = self.graph;
        let delayed = bit(firing.node());
        self.add(instance, delayed, guard.height(), |state| graph.excited[state] & delayed != 0);
        let levels = instance.iter().map(|&state| Cube::of(graph.signals() & !delayed, graph.codes[state]));
        for literal in levels.reduce(Cube::common).unwrap_or_default().literals() {
            self.add(instance, delayed, 1, |state| holds(literal, graph.codes[state]));
        }
        for part in
            parts.iter().filter(|part| instance.iter().all(|&state| satisfies(part, graph.codes[state])))
        {
            self.add(instance, delayed, part.height(), |state| satisfies(part, graph.codes[state]));
        }
    }

    fn after(&mut self, firing: Literal, instance: &[usize], given: SignalSet) {
        const MOST_FOR_PAIRS: u32 = 4;
        let graph = self.graph;
        let mut triggered = Cube::default();
        let mut seeds = Vec::new();
        for (state, target) in instance.iter().filter_map(|&state| Some((state, graph.after(state, firing)?)))
        {
            let signals = graph.triggered(state, Move { firing, state: target as u32 }) & !given;
            triggered = triggered.with(Cube::of(signals, !graph.codes[target]));
            seeds.push((target, signals));
        }
        let all = triggered.high | triggered.low;
        let mut groups: IndexSet<_> = [all, triggered.high, triggered.low].into();
        if all.count_ones() <= MOST_FOR_PAIRS {
            groups.extend(members(all).flat_map(|one| members(all).map(move |other| set_of([one, other]))));
        }
        for delayed in groups.into_iter().filter(|group| group.count_ones() > 1) {
            let seeds: Vec<_> =
                seeds.iter().filter(|seed| seed.1 & delayed != 0).map(|seed| seed.0).collect();
            self.add(&seeds, delayed, 1, |state| holds(firing, graph.codes[state]));
            self.add(&seeds, delayed, 2, |state| graph.excited[state] & delayed != 0);
        }
    }

    /// Adds the largest site around `seeds` that stays `within` a condition, if there is one.
    fn add(&mut self, seeds: &[usize], delayed: SignalSet, height: usize, within: impl Fn(usize) -> bool) {
        let mut states = self.flood(seeds, delayed, &within);
        let stays = |step: &&Move| !has(delayed, step.firing.node());
        let leaks = |&state: &usize| {
            self.graph.moves[state].iter().filter(stays).any(|step| !states.contains(step.state as usize))
        };
        let mut leaking: Vec<_> = states.iter().filter(leaks).collect();
        while let Some(state) = leaking.pop() {
            if states.set(state, false) {
                leaking.extend(self.predecessors[state].iter().filter(stays).map(|step| step.state as usize));
            }
        }
        if let Some(site) = self.describe(states, delayed, height) {
            let known = self.found.entry((site.states.clone(), site.delayed)).or_insert(site);
            known.height = known.height.min(height);
        }
    }

    /// Nothing if no firing leaves the states, or if entering them would disable a delayed one.
    fn describe(&self, states: Bits, delayed: SignalSet, height: usize) -> Option<Site> {
        let graph = self.graph;
        let mut entries = Cube::default();
        let mut exits = Cube::default();
        let mut loose = false;
        for state in states.iter() {
            let waiting = graph.excited[state] & delayed;
            exits = firings(waiting, graph.codes[state]).map(Cube::single).fold(exits, Cube::with);
            loose |= waiting == 0;
            for &Move { firing, state: from } in &self.predecessors[state] {
                if has(delayed, firing.node()) || !states.contains(from as usize) {
                    if graph.excited[from as usize] & waiting & !bit(firing.node()) != 0 {
                        return None;
                    }
                    entries = entries.with(Cube::single(firing));
                }
            }
        }
        (exits.size() > 0).then_some(Site {
            states,
            delayed: exits.high | exits.low,
            entries,
            exits,
            height,
            loose,
        })
    }
}
