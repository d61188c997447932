//! Which sets of sites make promising variables.
//!
//! A variable flips wherever a move leaves one of its sites, and has one level in each state only
//! if every cycle leaves its sites an even number of times. That is linear over GF(2): each site
//! gets a random 64-bit digest of the cycles that it is odd on, and the digests must cancel. The
//! variable's level is linear too, so a few word operations tell which of a sample of the
//! conflicts a set resolves, and some hundred thousand sets can be ranked in milliseconds.
//! Small sets are enumerated. The larger ones that wide choices need come from Gaussian elimination.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::sample::Sample;
use super::site::Site;
use crate::engines::petri::code::{Bits, SignalSet, has, holds, members};
use crate::engines::petri::graph::StateGraph;
use crate::model::circuit::TALLEST_STACK;
use crate::model::random::Random;
use crate::synth::handshake::logic::{Conflict, Style};

/// How many of the cheapest sites take part in sets of one, two, three and four.
const POOLS: [usize; 4] = [600, 600, 100, 36];

/// How many random families of disjoint sites are searched for larger sets.
const FAMILIES: usize = 96;

/// The literals that a loose site counts for, and each thing that keeps a gate from inverting.
const LOOSE_COST: f64 = 0.25;
const FAULT_COST: f64 = 4.0;

/// Proposals are pruned once there are this many times more than are wanted.
const SURPLUS: usize = 8;

pub struct Proposal {
    pub sites: SmallVec<[usize; 4]>,
    /// The variable's level at the start.
    pub start: bool,
    /// The literals that it is expected to cost, less the worth of the conflicts that it resolves.
    rank: f64,
    resolved: Sample,
}

/// What a site does to the sample. Those of disjoint sites add up by exclusive or.
#[derive(Clone, Copy, Default)]
struct Effect {
    cycles: u64,
    /// Where the variable differs from its start level: in the `on` states, and in the `off` states.
    flipped: [Sample; 2],
    /// Where it can be at either level while it matters.
    unsure: Sample,
}

impl Effect {
    fn plus(self, other: &Self) -> Self {
        Self {
            cycles: self.cycles ^ other.cycles,
            flipped: [0, 1].map(|side| self.flipped[side] ^ other.flipped[side]),
            unsure: self.unsure | other.unsure,
        }
    }
}

pub struct Proposer<'a> {
    sites: &'a [Site],
    inverting: bool,
    /// The literals that resolving one conflict of the sample is worth.
    worth: f64,
    /// The conflicts whose firing is a rise.
    rises: Sample,
    effects: Vec<Effect>,
    /// For each site, the states that it flips on a spanning tree, and one state of its own.
    flips: Vec<(Bits, usize)>,
    by_cycles: FxHashMap<u64, Vec<usize>>,
    wanted: usize,
    best: Vec<Proposal>,
    /// A proposal must rank below this to be kept.
    bar: f64,
}

/// Sorts the sites by cost, and keeps as many as can be combined.
pub fn shortlist(sites: &mut Vec<Site>) {
    sites.sort_by_key(|site| {
        site.entries.size().min(site.height + 1) + site.exits.size() + 2 * usize::from(site.loose)
    });
    sites.truncate(POOLS[0]);
}

impl<'a> Proposer<'a> {
    /// `worth` is the number of literals that resolving the whole sample is worth.
    pub fn new(graph: &StateGraph, style: Style, sites: &'a [Site], sample: &[Conflict], worth: f64) -> Self {
        let mut random = Random::new(0);
        let digests: Vec<_> = graph.arcs().map(|_| random.word()).collect();
        let mut proposer = Self {
            sites,
            inverting: style.inverting,
            worth: worth / sample.len().max(1) as f64,
            rises: select(sample, |conflict| conflict.firing.level()),
            effects: Vec::new(),
            flips: Vec::new(),
            by_cycles: FxHashMap::default(),
            wanted: 0,
            best: Vec::new(),
            bar: f64::INFINITY,
        };
        for (number, site) in sites.iter().enumerate() {
            let (flips, cycles) = flips(graph, site, &digests);
            proposer.effects.push(Effect { cycles, ..effect(graph, site, &flips, sample) });
            proposer.by_cycles.entry(cycles).or_default().push(number);
            proposer.flips.push((flips, site.states.iter().next().unwrap_or(0)));
        }
        proposer
    }

    /// The `wanted` most promising variables, the best first.
    pub fn propose(mut self, wanted: usize) -> Vec<Proposal> {
        self.wanted = wanted;
        for (size, pool) in (1..).zip(POOLS) {
            self.extend(&mut Vec::new(), Effect::default(), size, pool.min(self.sites.len()));
        }
        let mut random = Random::new(0);
        for _ in 0..FAMILIES {
            let family = self.disjoint_family(&mut random);
            self.eliminate(&family);
        }
        self.prune();
        self.best
    }

    /// As many disjoint sites as fit, in a random order that favours the cheap ones.
    fn disjoint_family(&self, random: &mut Random) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.sites.len()).collect();
        order.sort_by_cached_key(|&site| random.below(site + self.sites.len() / 4 + 1));
        let Some(mut taken) = order.first().map(|&first| self.sites[first].states.clone()) else {
            return order;
        };
        let others = order.split_off(1).into_iter().filter(|&site| {
            let is_free = !taken.meets(&self.sites[site].states);
            is_free.then(|| taken.add_all(&self.sites[site].states)).is_some()
        });
        order.extend(others.take(SignalSet::BITS as usize - 1));
        order
    }

    /// Considers, for each site of a family, the set of earlier ones that cancels its digest.
    fn eliminate(&mut self, family: &[usize]) {
        let mut basis: Vec<(u64, SignalSet)> = Vec::new();
        for (at, &site) in family.iter().enumerate() {
            let reduce = |row: (u64, SignalSet), &(cycles, set): &(u64, SignalSet)| {
                row.min((row.0 ^ cycles, row.1 ^ set))
            };
            match basis.iter().fold((self.effects[site].cycles, 1 << at), reduce) {
                (0, set) => {
                    let mut chosen: Vec<_> = members(set).map(|member| family[member.index()]).collect();
                    chosen.sort_unstable_by(|one, other| other.cmp(one));
                    if POOLS.get(chosen.len() - 1).is_none_or(|&pool| chosen[0] >= pool) {
                        let effect =
                            chosen.iter().fold(Effect::default(), |sum, &site| sum.plus(&self.effects[site]));
                        self.consider(&chosen, effect);
                    }
                }
                row => basis.push(row),
            }
        }
    }

    /// Tries all ways to add `missing` sites with numbers below `bound`.
    fn extend(&mut self, chosen: &mut Vec<usize>, effect: Effect, missing: usize, bound: usize) {
        let fits = |site: &usize| {
            chosen.iter().all(|&other| !self.sites[*site].states.meets(&self.sites[other].states))
        };
        let choices: Vec<_> = match missing {
            0 => return self.consider(chosen, effect),
            1 => {
                let closing = self.by_cycles.get(&effect.cycles).map_or(&[][..], Vec::as_slice);
                let promising =
                    |&site: &usize| self.may_pass(effect.plus(&self.effects[site]), chosen.len() + 1);
                closing
                    .iter()
                    .copied()
                    .take_while(|&site| site < bound)
                    .filter(promising)
                    .filter(fits)
                    .collect()
            }
            _ => (0..bound).filter(fits).collect(),
        };
        for site in choices {
            chosen.push(site);
            self.extend(chosen, effect.plus(&self.effects[site]), missing - 1, site);
            chosen.pop();
        }
    }

    fn may_pass(&self, effect: Effect, sites: usize) -> bool {
        let told_apart = (effect.flipped[0] ^ effect.flipped[1]) & !effect.unsure;
        2.0 * sites as f64 - self.worth * f64::from(told_apart.count_ones()) < self.bar
    }

    fn consider(&mut self, chosen: &[usize], effect: Effect) {
        let [on, off] = effect.flipped;
        for start in [false, true].into_iter().take(if self.inverting { 2 } else { 1 }) {
            // A pull-up needs the variable low where it is due, and a pull-down needs it high.
            let usable = if start { !on ^ self.rises } else { on ^ self.rises };
            let resolved = (on ^ off) & !effect.unsure & if self.inverting { usable } else { Sample::MAX };
            let cost: f64 = chosen.iter().map(|&site| self.cost(site, chosen, start)).sum();
            let rank = cost - self.worth * f64::from(resolved.count_ones());
            if rank < self.bar {
                self.best.push(Proposal { sites: chosen.into(), start, rank, resolved });
            }
        }
        if self.best.len() > SURPLUS * self.wanted {
            self.prune();
        }
    }

    fn cost(&self, number: usize, chosen: &[usize], start: bool) -> f64 {
        let site = &self.sites[number];
        let plain =
            (site.entries.size() + site.exits.size()) as f64 + if site.loose { LOOSE_COST } else { 0.0 };
        if !self.inverting {
            return plain;
        }
        let own_state = self.flips[number].1;
        let was_high =
            chosen.iter().fold(start, |level, &other| level ^ self.flips[other].0.contains(own_state));
        // An inverting gate cannot follow, or be followed by, a firing in its own direction.
        let alike =
            [site.entries, site.exits].map(|firings| if was_high { firings.low } else { firings.high });
        let faults =
            alike.iter().filter(|&&firings| firings != 0).count() + site.height.saturating_sub(TALLEST_STACK);
        plain + FAULT_COST * faults as f64
    }

    /// Keeps the best, but not too many that resolve just the same conflicts.
    fn prune(&mut self) {
        self.best
            .sort_by(|one, other| one.rank.total_cmp(&other.rank).then_with(|| one.sites.cmp(&other.sites)));
        self.best.dedup_by(|one, other| one.sites == other.sites && one.start == other.start);
        let mut alike: FxHashMap<Sample, usize> = FxHashMap::default();
        self.best.retain(|proposal| {
            let count = alike.entry(proposal.resolved).or_default();
            *count += 1;
            *count <= self.wanted.div_ceil(2)
        });
        self.best.truncate(self.wanted);
        if let Some(last) = self.best.get(self.wanted - 1) {
            self.bar = last.rank;
        }
    }
}

fn select(sample: &[Conflict], test: impl Fn(&Conflict) -> bool) -> Sample {
    sample.iter().rev().fold(0, |bits, conflict| bits << 1 | Sample::from(test(conflict)))
}

/// The states that a breadth-first tree reaches by an odd number of the site's exits, and the digest
/// of the other moves that disagree with that. The start counts as past the variable's change.
fn flips(graph: &StateGraph, site: &Site, digests: &[u64]) -> (Bits, u64) {
    let mut flips = Bits::new(graph.codes.len());
    flips.set(0, site.states.contains(0));
    let mut reached = 1;
    let mut cycles = 0;
    for ((state, step), digest) in graph.arcs().zip(digests) {
        let flipped = flips.contains(state) ^ site.is_exit(state, step.firing);
        if step.state == reached {
            flips.set(step.state as usize, flipped);
            reached += 1;
        } else if flips.contains(step.state as usize) != flipped {
            cycles ^= digest;
        }
    }
    (flips, cycles)
}

fn effect(graph: &StateGraph, site: &Site, flips: &Bits, sample: &[Conflict]) -> Effect {
    // A firing that the site delays is due only once the variable has changed. The variable then
    // inherits the conflict, unless the codes differ.
    let waits = |state: usize, conflict: &Conflict| {
        site.is_exit(state, conflict.firing)
            && has(graph.excited[state], conflict.firing.node())
            && graph.codes[conflict.on] != graph.codes[conflict.off]
            && (state == conflict.on || holds(conflict.firing, graph.codes[state]))
    };
    let flipped = |state: usize, conflict: &Conflict| flips.contains(state) ^ waits(state, conflict);
    let unsure = |state: usize, conflict: &Conflict| site.states.contains(state) && !waits(state, conflict);
    Effect {
        cycles: 0,
        flipped: [select(sample, |c| flipped(c.on, c)), select(sample, |c| flipped(c.off, c))],
        unsure: select(sample, |c| unsure(c.on, c) || unsure(c.off, c)),
    }
}
