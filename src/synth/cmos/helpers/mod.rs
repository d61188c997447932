//! Adding *helper* gates to a state graph until all of its gates invert and no stack is too tall.
//!
//! Each firing has a guard from the reachable states ([`network`]), whose *flaws* are literals of the wrong
//! polarity and stacks that are too tall ([`products`]). A step picks a flawed product, draws helpers that could
//! take over a part of it ([`proposal`]), and adds each to the graph together with the firings that acknowledge
//! it ([`insertion`]). So every network on the way is free of hazards, and behaves as the first if its helpers
//! are hidden. The search only has to bring the flaws down to none.
//!
//! It is an iterated local search. A helper may just move a flaw, so steps come in short chains, each link of
//! which works on the flaws that the earlier ones made. Where no chain helps, some helpers are taken out again,
//! and where that does not help either, the search starts afresh.
//!
//! It has a fixed seed and counts its visits to states, so the answer is the same on every machine. It is not
//! exhaustive, and not every graph has an answer.

mod insertion;
mod network;
mod products;
mod proposal;

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};

use self::insertion::{Helper, Misfit, insert};
pub use self::network::{Network, on_and_off};
use self::network::{cost, derive};
use self::products::flaws;
pub use self::products::inverting_part;
use self::proposal::Proposer;
use crate::engines::petri::code::{MAX_SIGNALS, SignalSet, bit, members};
use crate::engines::petri::graph::StateGraph;
use crate::model::budget::Budget;
use crate::model::circuit::{Literal, NodeId};
use crate::model::random::Random;
use crate::synth::handshake::cover::Cube;

/// The work that goes into finding a smaller answer than the first: so much for each state, up to a bound.
const IMPROVING_WORK_PER_STATE: usize = 100_000;
const MAX_IMPROVING_WORK: usize = 20_000_000;

/// The passes over the states that an insertion or a removal counts for. A guard counts for one.
const PASSES_PER_CHANGE: usize = 3;

/// What a pass costs beside its states.
const WORK_PER_PASS: usize = 16;

/// One in this many helpers is judged although it does nothing for the product that it was drawn for.
const SIDESTEP_ODDS: usize = 8;

/// How often the guards of one draw are narrowed to get it acknowledged.
const NARROWINGS: usize = 2;

const LONGEST_CHAIN: usize = 4;

/// A chain is dropped once it has added this many flaws.
const MOST_ADDED_FLAWS: usize = 8;

/// A descent ends after this many chains in a row have failed, and one more for each flawed guard.
const FAILED_CHAINS: usize = 4;

/// The search starts afresh after this many descents without gain, each of which lacks some helpers at first.
const FRUITLESS_DESCENTS: usize = 6;
const MOST_TAKEN_OUT: usize = 4;

/// It also does so once a start has taken this much work for each state.
const START_WORK_PER_STATE: usize = 400_000;

/// The literals that a flaw counts for.
const FLAW_WEIGHT: usize = 6;

/// The search holds about this many graphs at once.
const GRAPHS_HELD: usize = 12;

/// How one fresh start goes about it.
#[derive(Clone, Copy)]
struct Tactic {
    /// A step draws at most this many helpers, and derives all the guards for this many of them.
    draws: usize,
    judged_draws: usize,
    /// The literals that doubling the states counts for, as concurrency makes all later steps dearer.
    doubling_weight: usize,
}

/// For the first start. On a small graph its weight is lowered, as steps are cheap there anyway.
const THOROUGH: Tactic = Tactic { draws: 160, judged_draws: 16, doubling_weight: 100 };

/// While there is no answer. Less greedy steps find one more often, though a larger one.
const QUICK: Tactic = Tactic { draws: 60, judged_draws: 4, doubling_weight: 100 };

/// Once there is an answer, and only literals matter.
const LEAN: Tactic = Tactic { doubling_weight: 5, ..THOROUGH };

/// What helpers may not do to the signals of a graph.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Roles {
    /// The signals that get no guards here, and that wait for no helper.
    pub fixed: SignalSet,
    /// The inputs that move only while no gate is enabled, and so acknowledge every helper.
    pub settled: SignalSet,
    /// The firings that may glitch, and so must not excite a helper.
    pub glitches: Cube,
}

/// The network with the fewest flaws, and then literals, that about `max_work` finds; and the work that it took.
pub fn add_helpers(start: &Network, roles: Roles, max_work: usize, budget: &Budget) -> (Network, usize) {
    let states = start.graph.codes.len();
    let mut search = HelperSearch {
        roles,
        budget,
        given: start.graph.signals(),
        random: Random::new(0),
        work: 0,
        max_work,
        improving_work: MAX_IMPROVING_WORK.min(IMPROVING_WORK_PER_STATE * states),
        tactic: Tactic { doubling_weight: THOROUGH.doubling_weight.min(states / 2), ..THOROUGH },
        best: start.clone(),
    };
    while start.flaws() > 0 && !search.is_spent() {
        search.start_afresh(start);
        search.tactic = if search.best.flaws() == 0 { LEAN } else { QUICK };
    }
    (search.best, search.work)
}

struct HelperSearch<'a> {
    roles: Roles,
    /// Only its memory and its interrupt count.
    budget: &'a Budget,
    /// The signals that are no helpers.
    given: SignalSet,
    random: Random,
    work: usize,
    max_work: usize,
    improving_work: usize,
    tactic: Tactic,
    best: Network,
}

impl HelperSearch<'_> {
    fn spend(&mut self, passes: usize, graph: &StateGraph) {
        self.work += passes * (graph.codes.len() + WORK_PER_PASS);
    }

    fn is_spent(&self) -> bool {
        self.work > self.max_work || self.budget.interrupted()
    }

    /// Lower is better. It is in 64ths of a literal, and uses no floats, whose logarithms differ by machine.
    fn score(&self, network: &Network) -> usize {
        let states = network.graph.codes.len();
        let doublings = 64 * states.ilog2() as usize + ((64 * states) >> states.ilog2());
        64 * (FLAW_WEIGHT * network.flaws() + network.literals()) + self.tactic.doubling_weight * doublings
    }

    fn start_afresh(&mut self, start: &Network) {
        let end = self.work + START_WORK_PER_STATE * start.graph.codes.len();
        let mut base = self.descend(start.clone());
        let mut fruitless = 0;
        while fruitless < FRUITLESS_DESCENTS && self.work < end && !self.is_spent() {
            let shaken = self.shaken(base.clone());
            let next = self.descend(shaken);
            fruitless += 1;
            if (next.flaws(), self.score(&next)) < (base.flaws(), self.score(&base)) {
                base = next;
                fruitless = 0;
            }
        }
    }

    /// Adds chains of helpers until no flaw is left, or none is found that helps.
    fn descend(&mut self, mut network: Network) -> Network {
        self.spend(1, &network.graph);
        let mut failures = 0;
        while network.flaws() > 0
            && failures < FAILED_CHAINS + network.flawed_firings().count()
            && !self.is_spent()
        {
            failures += 1;
            if let Some(next) = self.chain(&network) {
                let changed =
                    network.firings().filter(|at| network.guards[at.index()] != next.guards[at.index()]);
                let once_read = changed.fold(0, |read, firing| read | network.support(firing));
                network = self.pruned(next, once_read);
                failures = 0;
            }
        }
        let network = self.pruned(network, SignalSet::MAX);
        if (network.flaws(), network.literals()) < (self.best.flaws(), self.best.literals()) {
            self.best = network.clone();
        }
        if network.flaws() == 0 {
            self.max_work = self.max_work.min(self.work + self.improving_work);
        }
        network
    }

    /// Takes out those helpers `among` these that do no good.
    fn pruned(&mut self, mut network: Network, among: SignalSet) -> Network {
        let helpers: Vec<_> = members(among & network.graph.signals() & !self.given).collect();
        // Only the later signals change their numbers.
        for &helper in helpers.iter().rev() {
            if let Some(fewer) = self.without(&network, helper)
                && fewer.flaws() <= network.flaws()
                && self.score(&fewer) <= self.score(&network)
            {
                network = fewer;
            }
        }
        network
    }

    /// Takes out a few helpers, mostly those that have to do with a flaw.
    fn shaken(&mut self, mut network: Network) -> Network {
        for _ in 0..=self.random.below(MOST_TAKEN_OUT) {
            let involved = |firing: Literal| bit(firing.node()) | network.support(firing);
            let mut near = network.flawed_firings().fold(0, |near, firing| near | involved(firing));
            if near & !self.given == 0 || self.random.below(4) == 0 {
                near = network.graph.signals();
            }
            let helpers: Vec<_> = members(near & !self.given).collect();
            if !helpers.is_empty() {
                let helper = *self.random.pick(&helpers);
                network = self.without(&network, helper).unwrap_or(network);
            }
        }
        network
    }

    fn without(&mut self, network: &Network, helper: NodeId) -> Option<Network> {
        let readers = network.firings().filter(|&firing| network.support(firing) & bit(helper) != 0);
        self.spend(PASSES_PER_CHANGE + readers.count(), &network.graph);
        network.without(helper)
    }

    /// `start` with a few more helpers, and fewer flaws.
    fn chain(&mut self, start: &Network) -> Option<Network> {
        let mut last: Option<Network> = None;
        for _ in 0..LONGEST_CHAIN {
            let network = last.as_ref().unwrap_or(start);
            let is_old = |firing: Literal, cube: &Cube| {
                last.is_some() && start.guards.get(firing.index()).is_some_and(|old| old.contains(cube))
            };
            let products = network
                .firings()
                .flat_map(|firing| network.guards[firing.index()].iter().map(move |&cube| (firing, cube)));
            let flawed: Vec<_> = products
                .filter(|&(firing, cube)| flaws(cube, firing.level()) > 0 && !is_old(firing, &cube))
                .collect();
            if flawed.is_empty() || network.graph.width == MAX_SIGNALS {
                return None;
            }
            let (firing, product) = *self.random.pick(&flawed);
            let next = self.step(network, firing, product)?;
            if next.flaws() < start.flaws() {
                return Some(next);
            }
            if next.flaws() > start.flaws() + MOST_ADDED_FLAWS {
                return None;
            }
            last = Some(next);
        }
        None
    }

    /// The network with the best of some helpers that are drawn for one product of the guard of `firing`.
    fn step(&mut self, network: &Network, firing: Literal, product: Cube) -> Option<Network> {
        let proposer = Proposer::new(network, firing, product);
        let old_cost = cost(&network.guards[firing.index()], firing);
        let mut seen = FxHashSet::default();
        let mut best: Option<Network> = None;
        let mut judged = 0;
        for _ in 0..self.tactic.draws {
            if judged == self.tactic.judged_draws || self.is_spent() {
                break;
            }
            let Some((helper, graph, delayed)) = self.draw(&network.graph, &proposer) else { continue };
            if !seen.insert(FxBuildHasher.hash_one(&graph.codes)) {
                continue;
            }
            self.spend(1, &graph);
            let Some(new_cost) = derive(&graph, firing).map(|guard| cost(&guard, firing)) else { continue };
            if new_cost.0 >= old_cost.0 && new_cost.1 >= old_cost.1 && self.random.below(SIDESTEP_ODDS) != 0 {
                continue;
            }
            self.spend(PASSES_PER_CHANGE + delayed.size() + network.flawed_firings().count(), &graph);
            judged += 1;
            let child = network.with_helper(graph, helper, delayed);
            best = best.into_iter().chain(child).min_by_key(|network| self.score(network));
        }
        best
    }

    /// A helper that can be acknowledged, with the graph that has it and the firings that wait for it.
    fn draw(&mut self, graph: &StateGraph, proposer: &Proposer) -> Option<(Helper, StateGraph, Cube)> {
        self.spend(1, graph);
        let mut proposal = proposer.propose(&mut self.random)?;
        for _ in 0..=NARROWINGS {
            self.spend(PASSES_PER_CHANGE, graph);
            match insert(graph, self.roles, &proposal.helper) {
                Ok((extended, delayed)) => {
                    let fits = GRAPHS_HELD * extended.bytes() <= self.budget.memory;
                    return fits.then_some((proposal.helper, extended, delayed));
                }
                Err(Misfit::Unstable(state)) if proposal.avoid(graph.codes[state], &mut self.random) => {}
                Err(_) => break,
            }
        }
        None
    }
}
