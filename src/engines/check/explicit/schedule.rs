//! Which nodes to fire next: rounds of firings that need no branching, and sets to branch on.
//!
//! A *round* fires every node that passes the [stubborn-set test](super::stubborn) alone, but lets none rise
//! twice. A pipeline then passes one token from end to end, and a ring moves each token up to where the
//! next was, so both come back to a known state after few rounds, whatever the order within one.
//! Choices wait until nothing else can go, so tokens drain before new data enters.
//!
//! The schedule bears only on the number of states. It is sound because each firing has passed the test in
//! the state where it is made, or else is itself a fault. All of it depends on the state alone, so a round
//! can be run again to recover its firings.
//!
//! A round makes at most three firings for each node: a fall, a rise and a fall.
//! Tests are tried in *tiers* of growing lookahead, and a
//! dearer tier is used only when no cheaper one has a node waiting, so most firings cost a local test.

use super::machine::{FiringFault, Machine};
use super::stubborn::{Lookahead, StubbornTest, Sufficiency};
use crate::engines::check::compiled::{self, CompiledModel};
use crate::engines::check::meter::WorkMeter;
use crate::model::circuit::{Literal, NodeId};

/// The number of lookaheads that a test is tried with, each longer than the last.
const TIERS: usize = 4;

/// The queue, after those of the tiers, of the nodes that have failed the test.
const FAILED: usize = TIERS;

/// The deepest that a test recurses.
const DEEPEST: u32 = 50_000;

/// A set to branch on is grown from this many seeds at most, and pruned up to this size.
const SEEDS: usize = 4;
const PRUNED: usize = 12;

/// The work of a test and its firing, and that of each step of the test.
const WORK_PER_TEST: u64 = 25;
const WORK_PER_TEST_STEP: u64 = 4;

/// Why a round ended early.
pub enum RoundStop {
    Fault(FiringFault),
    Spent,
}

pub struct Scheduler<'a> {
    pub machine: Machine<'a>,
    /// The firings of the last step.
    pub fired: Vec<Literal>,
    stubborn: StubbornTest,
    lookaheads: [Lookahead; TIERS],
    /// The nodes to test at each lookahead, and last those that have failed.
    queues: [Vec<NodeId>; TIERS + 1],
    /// Which nodes have risen in this round.
    risen: Vec<bool>,
}

impl<'a> Scheduler<'a> {
    pub fn new(model: &'a CompiledModel<'a>) -> Self {
        let whole =
            Lookahead { depth: compiled::depth_limit(DEEPEST), steps: 20_000 + 32 * model.size() as u64 };
        let near = |depth, steps| Lookahead { depth, steps };
        Self {
            machine: Machine::new(model),
            fired: Vec::new(),
            stubborn: StubbornTest::new(model.node_count()),
            lookaheads: [near(8, 200), near(32, 2_000), near(256, 20_000), whole],
            queues: Default::default(),
            risen: vec![false; model.node_count()],
        }
    }

    /// Fires `first`, if given, and then a round.
    pub fn step(&mut self, first: Option<NodeId>, meter: &mut WorkMeter) -> Result<(), RoundStop> {
        for firing in self.fired.drain(..) {
            self.risen[firing.node().index()] = false;
        }
        for queue in &mut self.queues {
            queue.clear();
        }
        if let Some(first) = first {
            meter.spend(self.machine.model.extra_work(first));
            self.fire(first)?;
        }
        self.queues[0] = self.machine.enabled();
        loop {
            let fired_before = self.fired.len();
            while let Some((tier, node)) = self.pop_cheapest() {
                self.try_to_fire(node, tier, meter)?;
            }
            if self.fired.len() == fired_before {
                return Ok(());
            }
            // The state has changed, so the nodes that failed may pass.
            self.queues.swap(0, FAILED);
        }
    }

    /// A waiting node of the lowest tier that has one, and that tier.
    fn pop_cheapest(&mut self) -> Option<(usize, NodeId)> {
        (0..TIERS).find_map(|tier| Some((tier, self.queues[tier].pop()?)))
    }

    /// Fires `node` if it passes the test at this tier, and else queues it for another try.
    #[inline]
    fn try_to_fire(&mut self, node: NodeId, tier: usize, meter: &mut WorkMeter) -> Result<(), RoundStop> {
        let would_rise_again = self.risen[node.index()] && self.machine.holds(node.low());
        if !self.machine.is_enabled(node) || would_rise_again {
            return Ok(());
        }
        let contested = self.machine.contenders(node).next().is_some();
        let answer = if contested { Sufficiency::NotEnough } else { self.test(&[node], tier, meter) };
        if !meter.spend(1 + self.machine.model.extra_work(node)) {
            return Err(RoundStop::Spent);
        }
        match answer {
            Sufficiency::Enough => self.fire(node)?,
            // A fault that is one firing away need not wait for all else to settle.
            _ if tier == 0 && !contested && self.machine.would_fail(node) => self.fire(node)?,
            // The queue after the last tier is `FAILED`, so what is still unsure there has failed.
            Sufficiency::Unsure => self.queues[tier + 1].push(node),
            Sufficiency::NotEnough => self.queues[FAILED].push(node),
        }
        Ok(())
    }

    fn fire(&mut self, node: NodeId) -> Result<(), RoundStop> {
        debug_assert!(
            self.machine.is_enabled(node)
                || self.machine.model.circuit.facts().settled_inputs.contains(&node),
            "only an enabled node or a settled input fires"
        );
        let firing = self.machine.change(node);
        self.fired.push(firing);
        self.risen[node.index()] |= firing.level();
        let fault = self.machine.fire(node);
        self.queues[0].extend(&self.machine.woken);
        fault.map_or(Ok(()), |fault| Err(RoundStop::Fault(fault)))
    }

    fn test(&mut self, held: &[NodeId], tier: usize, meter: &mut WorkMeter) -> Sufficiency {
        // All that is enabled needs no test, which would walk the whole of a long loop with one token.
        if held.len() == self.machine.enabled_count() {
            meter.spend(WORK_PER_TEST);
            return Sufficiency::Enough;
        }
        let answer = self.stubborn.test(&self.machine, held, self.lookaheads[tier]);
        meter.spend(WORK_PER_TEST_STEP * self.stubborn.steps + WORK_PER_TEST);
        answer
    }

    /// Whether `held` passes the test with a modest lookahead or, if that is unsure, with the longest.
    fn is_enough(&mut self, held: &[NodeId], meter: &mut WorkMeter) -> bool {
        let mut answer = self.test(held, 1, meter);
        if answer == Sufficiency::Unsure {
            answer = self.test(held, TIERS - 1, meter);
        }
        answer == Sufficiency::Enough
    }

    fn with_contenders(&self, node: NodeId) -> Vec<NodeId> {
        std::iter::once(node).chain(self.machine.contenders(node)).collect()
    }

    /// A small set of enabled nodes that stands for all, where no node does so alone.
    pub fn branches(&mut self, meter: &mut WorkMeter) -> Vec<NodeId> {
        let mut best = self.machine.enabled();
        let seeds = best.clone();
        // An arbiter's contenders are the likeliest set. Each such group is tried once, from its least node.
        for &node in &seeds {
            let group = self.with_contenders(node);
            let is_least = group.iter().all(|&member| member >= node);
            if group.len() > 1 && is_least && (group.len() == best.len() || self.is_enough(&group, meter)) {
                return group;
            }
        }
        for &seed in seeds.iter().rev().take(SEEDS) {
            if best.len() > 2 {
                best = self.branches_around(seed, best, meter);
            }
        }
        best
    }

    /// A set with `seed` in it that stands for all enabled nodes; `fallback` if it would be no
    /// smaller. It takes in whatever stands in its way, and then drops what can go.
    pub fn branches_around(
        &mut self,
        seed: NodeId,
        fallback: Vec<NodeId>,
        meter: &mut WorkMeter,
    ) -> Vec<NodeId> {
        let mut held = self.with_contenders(seed);
        loop {
            if held.len() >= fallback.len() || meter.is_spent() {
                return fallback;
            }
            if self.is_enough(&held, meter) {
                break;
            }
            let Some(obstacle) = self.stubborn.obstacle else { return fallback };
            let joining = self.with_contenders(obstacle).into_iter().filter(|node| !held.contains(node));
            held.extend(joining.collect::<Vec<_>>());
        }
        if held.len() > PRUNED {
            return held;
        }
        // The seed is first, and stays.
        for position in (1..held.len()).rev() {
            let dropped = held.remove(position);
            if !self.is_enough(&held, meter) {
                held.insert(position, dropped);
            }
        }
        held
    }
}
