//! Which sets of regions make promising variables.
//!
//! A variable toggles wherever a move leaves one of its regions. It has one level in each state only if every
//! cycle of the graph leaves its regions an even number of times. That condition is linear over GF(2). Take a
//! spanning tree: each other arc closes one cycle, and gets a random 64-bit word. A region's *digest* is the
//! exclusive or of the words of the cycles that leave it an odd number of times, and the digests of a
//! variable's regions must cancel.
//!
//! The variable's level in a state is linear in its regions too. So after one pass over the arcs for each
//! region, a few word operations tell which conflicts of the [sample](super::sample) a set resolves, and some
//! hundred thousand sets can be ranked in milliseconds. Small sets are enumerated. The larger ones that wide
//! choices need come from Gaussian elimination on the digests.
//!
//! Digests that cancel by chance cost only time: each proposal is inserted and judged before it is used.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::region::ExcitationRegion;
use super::sample::{ConflictSet, select};
use crate::engines::petri::bit_set::BitSet;
use crate::engines::petri::code::{has, holds, members};
use crate::engines::petri::graph::StateGraph;
use crate::model::circuit::TALLEST_STACK;
use crate::model::random::Random;
use crate::synth::handshake::csc::CscConflict;
use crate::synth::handshake::guards::GateStyle;

/// How many of the cheapest regions take part in the sets of one, two, three and four that are enumerated.
const POOL_SIZES: [usize; 4] = [600, 600, 100, 36];

/// How many random families of disjoint regions are searched for larger sets.
const FAMILIES: usize = 96;

/// A set of regions of one family, one bit for each.
type FamilySubset = u128;

/// The literals that a region counts for if it [starts early](ExcitationRegion::starts_early).
const EARLY_START_COST: f64 = 0.25;

/// The literals that each obstacle to an inverting gate counts for.
const OBSTACLE_COST: f64 = 4.0;

/// A region costs at least one literal for its entry and one for its exit.
const MIN_REGION_COST: f64 = 2.0;

/// Proposals are pruned once there are this many times more than are wanted.
const PRUNING_RATIO: usize = 8;

/// A state variable that may be worth inserting.
pub struct Proposal {
    /// The numbers of its excitation regions, in descending order.
    pub regions: SmallVec<[usize; 4]>,
    pub start_level: bool,
    /// The literals that it is expected to cost, less the worth of the conflicts that it resolves.
    net_cost: f64,
    resolved: ConflictSet,
}

/// What toggling in some regions does to the cycles and to the sample.
#[derive(Clone, Copy, Default)]
struct RegionEffect {
    digest: u64,
    /// The conflicts in whose `on` state the variable is not at its start level.
    toggled_on: ConflictSet,
    /// Those in whose `off` state it is not.
    toggled_off: ConflictSet,
    /// Those in one of whose states it is changing, and so can be at either level.
    changing: ConflictSet,
}

impl RegionEffect {
    fn of(
        graph: &StateGraph,
        region: &ExcitationRegion,
        parity: &ExitParity,
        sample: &[CscConflict],
    ) -> Self {
        // A firing that the region delays is due only once the variable has changed. The variable then
        // inherits the conflict, unless the codes differ.
        let waits = |state: usize, conflict: &CscConflict| {
            region.is_exit(state, conflict.firing)
                && has(graph.excited[state], conflict.firing.node())
                && graph.codes[conflict.on] != graph.codes[conflict.off]
                && (state == conflict.on || holds(conflict.firing, graph.codes[state]))
        };
        let is_toggled =
            |state: usize, conflict: &CscConflict| parity.odd.contains(state) ^ waits(state, conflict);
        let is_changing =
            |state: usize, conflict: &CscConflict| region.states.contains(state) && !waits(state, conflict);
        Self {
            digest: parity.digest,
            toggled_on: select(sample, |conflict| is_toggled(conflict.on, conflict)),
            toggled_off: select(sample, |conflict| is_toggled(conflict.off, conflict)),
            changing: select(sample, |conflict| {
                is_changing(conflict.on, conflict) || is_changing(conflict.off, conflict)
            }),
        }
    }

    /// The effect of two disjoint sets of regions together.
    fn plus(self, other: &Self) -> Self {
        Self {
            digest: self.digest ^ other.digest,
            toggled_on: self.toggled_on ^ other.toggled_on,
            toggled_off: self.toggled_off ^ other.toggled_off,
            changing: self.changing | other.changing,
        }
    }

    /// The conflicts in whose two states the variable is stable at different levels.
    fn told_apart(self) -> ConflictSet {
        (self.toggled_on ^ self.toggled_off) & !self.changing
    }
}

/// How often paths leave one region, modulo two.
struct ExitParity {
    /// The states that the breadth-first tree reaches by an odd number of exits. They are counted from just
    /// after the variable has changed, so a start in the region is odd.
    odd: BitSet,
    /// The exclusive or of the words of the other arcs that disagree with `odd`.
    digest: u64,
    /// Some state of the region.
    member: usize,
}

impl ExitParity {
    fn of(graph: &StateGraph, region: &ExcitationRegion, arc_words: &[u64]) -> Self {
        let mut odd = BitSet::new(graph.codes.len());
        odd.set(0, region.states.contains(0));
        let mut digest = 0;
        let mut next_new_state = 1;
        for ((state, step), word) in graph.arcs().zip(arc_words) {
            debug_assert!(step.state <= next_new_state, "states are numbered breadth first");
            let is_odd = odd.contains(state) ^ region.is_exit(state, step.firing);
            if step.state == next_new_state {
                odd.set(step.state as usize, is_odd);
                next_new_state += 1;
            } else if odd.contains(step.state as usize) != is_odd {
                digest ^= word;
            }
        }
        Self { odd, digest, member: region.states.iter().next().unwrap_or(0) }
    }
}

/// A row of the Gaussian elimination: some regions of a family, and the exclusive or of their digests.
#[derive(Clone, Copy)]
struct DigestRow {
    digest: u64,
    subset: FamilySubset,
}

/// Sorts the regions by cost, and keeps as many as can be combined.
pub fn keep_cheapest(regions: &mut Vec<ExcitationRegion>) {
    regions.sort_by_key(|region| {
        let own_guard = region.entries.size().min(region.height + 1);
        own_guard + region.exits.size() + 2 * usize::from(region.starts_early)
    });
    regions.truncate(POOL_SIZES[0]);
}

pub struct Proposer<'a> {
    /// The cheapest first.
    regions: &'a [ExcitationRegion],
    inverting: bool,
    /// The literals that resolving one conflict of the sample is worth.
    conflict_worth: f64,
    /// The conflicts whose firing is a rise.
    rises: ConflictSet,
    /// These two have an entry for each region.
    effects: Vec<RegionEffect>,
    parities: Vec<ExitParity>,
    /// The regions with each digest, in ascending order.
    by_digest: FxHashMap<u64, Vec<usize>>,
    wanted: usize,
    best: Vec<Proposal>,
    /// A proposal is kept only if its net cost is below this.
    cost_bound: f64,
}

impl<'a> Proposer<'a> {
    /// `sample_worth` is the number of literals that resolving the whole sample is worth.
    pub fn new(
        graph: &StateGraph,
        style: GateStyle,
        regions: &'a [ExcitationRegion],
        sample: &[CscConflict],
        sample_worth: f64,
    ) -> Self {
        let mut random = Random::new(0);
        let arc_words: Vec<_> = graph.arcs().map(|_| random.word()).collect();
        let mut proposer = Self {
            regions,
            inverting: style.inverting,
            conflict_worth: sample_worth / sample.len().max(1) as f64,
            rises: select(sample, |conflict| conflict.firing.level()),
            effects: Vec::new(),
            parities: Vec::new(),
            by_digest: FxHashMap::default(),
            wanted: 0,
            best: Vec::new(),
            cost_bound: f64::INFINITY,
        };
        for (number, region) in regions.iter().enumerate() {
            let parity = ExitParity::of(graph, region, &arc_words);
            proposer.effects.push(RegionEffect::of(graph, region, &parity, sample));
            proposer.by_digest.entry(parity.digest).or_default().push(number);
            proposer.parities.push(parity);
        }
        proposer
    }

    /// The `wanted` most promising variables, the best first.
    pub fn propose(mut self, wanted: usize) -> Vec<Proposal> {
        self.wanted = wanted;
        for (size, pool) in (1..).zip(POOL_SIZES) {
            self.enumerate(&mut Vec::new(), RegionEffect::default(), size, pool.min(self.regions.len()));
        }
        let mut random = Random::new(0);
        for _ in 0..FAMILIES {
            let family = self.disjoint_family(&mut random);
            self.eliminate(&family);
        }
        self.prune();
        self.best
    }

    /// Considers all ways to add `missing` regions with numbers below `bound` to the `chosen`, which have
    /// this `effect`.
    fn enumerate(&mut self, chosen: &mut Vec<usize>, effect: RegionEffect, missing: usize, bound: usize) {
        let is_disjoint = |&region: &usize| {
            chosen.iter().all(|&other| self.regions[region].states.is_disjoint(&self.regions[other].states))
        };
        let choices: Vec<_> = match missing {
            0 => return self.consider(chosen, effect),
            // The last region must cancel the digest of the others.
            1 => {
                let Some(cancelling) = self.by_digest.get(&effect.digest) else { return };
                let is_promising =
                    |&region: &usize| self.may_be_kept(effect.plus(&self.effects[region]), chosen.len() + 1);
                let in_pool = cancelling.iter().copied().take_while(|&region| region < bound);
                in_pool.filter(is_promising).filter(is_disjoint).collect()
            }
            _ => (0..bound).filter(is_disjoint).collect(),
        };
        for region in choices {
            chosen.push(region);
            self.enumerate(chosen, effect.plus(&self.effects[region]), missing - 1, region);
            chosen.pop();
        }
    }

    /// Whether a variable with this effect and this many regions would be kept if they all cost the least.
    fn may_be_kept(&self, effect: RegionEffect, regions: usize) -> bool {
        MIN_REGION_COST * regions as f64 - self.worth(effect.told_apart()) < self.cost_bound
    }

    fn worth(&self, resolved: ConflictSet) -> f64 {
        self.conflict_worth * f64::from(resolved.count_ones())
    }

    /// As many disjoint regions as fit, in a random order that favours the cheap ones.
    fn disjoint_family(&self, random: &mut Random) -> Vec<usize> {
        let count = self.regions.len();
        let mut order: Vec<_> = (0..count).collect();
        order.sort_by_cached_key(|&region| random.below(region + count / 4 + 1));
        let Some((&first, others)) = order.split_first() else { return Vec::new() };
        let mut family = vec![first];
        let mut covered = self.regions[first].states.clone();
        for &region in others {
            let states = &self.regions[region].states;
            if family.len() < FamilySubset::BITS as usize && covered.is_disjoint(states) {
                covered.union_with(states);
                family.push(region);
            }
        }
        family
    }

    /// Considers, for each region of a family, the set of earlier ones that cancels its digest, if there is
    /// one.
    fn eliminate(&mut self, family: &[usize]) {
        let mut basis: Vec<DigestRow> = Vec::new();
        for (position, &region) in family.iter().enumerate() {
            let mut row = DigestRow { digest: self.effects[region].digest, subset: 1 << position };
            for pivot in &basis {
                // The digest falls just if it has the pivot's highest bit.
                if (row.digest ^ pivot.digest) < row.digest {
                    row.digest ^= pivot.digest;
                    row.subset ^= pivot.subset;
                }
            }
            if row.digest == 0 {
                let chosen = members(row.subset).map(|position| family[position.index()]);
                self.consider_unless_enumerated(chosen.collect());
            } else {
                basis.push(row);
            }
        }
    }

    fn consider_unless_enumerated(&mut self, mut chosen: Vec<usize>) {
        chosen.sort_unstable_by(|one, other| other.cmp(one));
        let was_enumerated = POOL_SIZES.get(chosen.len() - 1).is_some_and(|&pool| chosen[0] < pool);
        if !was_enumerated {
            let effect =
                chosen.iter().fold(RegionEffect::default(), |sum, &region| sum.plus(&self.effects[region]));
            self.consider(&chosen, effect);
        }
    }

    /// Keeps the variable with these regions if it is good enough. Its start level matters only if gates must
    /// invert.
    fn consider(&mut self, chosen: &[usize], effect: RegionEffect) {
        debug_assert_eq!(effect.digest, 0, "every cycle toggles a variable an even number of times");
        let start_levels: &[bool] = if self.inverting { &[false, true] } else { &[false] };
        for &start_level in start_levels {
            let mut resolved = effect.told_apart();
            if self.inverting {
                // A pull-up needs the variable low where it is due, and a pull-down needs it high.
                let high_where_due = if start_level { !effect.toggled_on } else { effect.toggled_on };
                resolved &= high_where_due ^ self.rises;
            }
            let cost: f64 = chosen.iter().map(|&region| self.cost(region, chosen, start_level)).sum();
            let net_cost = cost - self.worth(resolved);
            if net_cost < self.cost_bound {
                self.best.push(Proposal { regions: chosen.into(), start_level, net_cost, resolved });
            }
        }
        if self.best.len() > PRUNING_RATIO * self.wanted {
            self.prune();
        }
    }

    /// The literals that the region of this `number` is expected to add, as one of the `chosen`.
    fn cost(&self, number: usize, chosen: &[usize], start_level: bool) -> f64 {
        let region = &self.regions[number];
        let mut cost = (region.entries.size() + region.exits.size()) as f64;
        if region.starts_early {
            cost += EARLY_START_COST;
        }
        if !self.inverting {
            return cost;
        }
        let state = self.parities[number].member;
        let falls =
            chosen.iter().fold(start_level, |level, &other| level ^ self.parities[other].odd.contains(state));
        let mut obstacles = region.height.saturating_sub(TALLEST_STACK);
        // An inverting gate cannot follow, or be followed by, a firing in its own direction.
        for firings in [region.entries, region.exits] {
            let same_direction = if falls { firings.low } else { firings.high };
            obstacles += usize::from(same_direction != 0);
        }
        cost + OBSTACLE_COST * obstacles as f64
    }

    /// Keeps the best, but lets at most half of them resolve just the same conflicts.
    fn prune(&mut self) {
        self.best.sort_by(|one, other| {
            one.net_cost.total_cmp(&other.net_cost).then_with(|| one.regions.cmp(&other.regions))
        });
        self.best.dedup_by(|one, other| one.regions == other.regions && one.start_level == other.start_level);
        let mut counts: FxHashMap<ConflictSet, usize> = FxHashMap::default();
        self.best.retain(|proposal| {
            let count = counts.entry(proposal.resolved).or_default();
            *count += 1;
            *count <= self.wanted.div_ceil(2)
        });
        self.best.truncate(self.wanted);
        if let Some(last) = self.best.get(self.wanted - 1) {
            self.cost_bound = last.net_cost;
        }
    }
}
