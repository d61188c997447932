//! Which nodes to fire next: rounds of firings that need no branching, and sets to branch on.
//!
//! A round fires every node that passes the stubborn-set test alone, but lets none rise twice. A
//! pipeline then passes one token from end to end, and a ring moves each token up to where the
//! next was, so both come back to a known state after few rounds, whatever the order within one.
//! Choices wait until nothing else can go, so tokens drain before new data enters. All of it
//! depends on the state alone, so a round can be run again to recover its firings.

use super::machine::{Breach, Machine};
use super::stubborn::{Reach, Scratch, Sufficiency};
use crate::engines::check::meter::Meter;
use crate::engines::check::model::{self, Model};
use crate::model::circuit::{Literal, NodeId};

/// The number of reaches that a test is tried with, each longer than the last.
const TIERS: usize = 4;

/// The deepest that a test recurses.
const DEEPEST: u32 = 50_000;

/// A set to branch on is grown from this many seeds at most, and pruned up to this size.
const SEEDS: usize = 4;
const PRUNED: usize = 12;

/// The work of a test and its firing, beside that of its steps.
const WORK_PER_TEST: u64 = 25;

/// Why a round ended early.
pub enum Halt {
    Breach(Breach),
    Spent,
}

pub struct Scheduler<'a> {
    pub machine: Machine<'a>,
    /// The firings of the last step.
    pub fired: Vec<Literal>,
    scratch: Scratch,
    reaches: [Reach; TIERS],
    /// The nodes to test at each reach, and last those that have failed.
    queues: [Vec<NodeId>; TIERS + 1],
    /// Which nodes have risen in this round.
    risen: Vec<bool>,
}

impl<'a> Scheduler<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        let whole = Reach { depth: model::deepest(DEEPEST), steps: 20_000 + 32 * model.size() as u64 };
        let near = |depth, steps| Reach { depth, steps };
        Self {
            machine: Machine::new(model),
            fired: Vec::new(),
            scratch: Scratch::new(model.node_count()),
            reaches: [near(8, 200), near(32, 2_000), near(256, 20_000), whole],
            queues: Default::default(),
            risen: vec![false; model.node_count()],
        }
    }

    /// Fires `first`, if given, and then a round.
    pub fn step(&mut self, first: Option<NodeId>, meter: &mut Meter) -> Result<(), Halt> {
        for firing in self.fired.drain(..) {
            self.risen[firing.node().index()] = false;
        }
        self.queues.iter_mut().for_each(Vec::clear);
        if let Some(first) = first {
            meter.spend(self.machine.model.burden(first));
            self.fire(first)?;
        }
        self.queues[0] = self.machine.enabled();
        let mut fired_before = self.fired.len();
        loop {
            let Some((tier, node)) = (0..TIERS).find_map(|tier| Some((tier, self.queues[tier].pop()?)))
            else {
                if std::mem::replace(&mut fired_before, self.fired.len()) == self.fired.len() {
                    return Ok(());
                }
                self.queues.swap(0, TIERS);
                continue;
            };
            if !self.machine.is_enabled(node) || (self.risen[node.index()] && self.machine.holds(node.low()))
            {
                continue;
            }
            let contested = self.machine.contenders(node).next().is_some();
            let answer = if contested { Sufficiency::NotEnough } else { self.test(&[node], tier, meter) };
            match answer {
                _ if !meter.spend(1 + self.machine.model.burden(node)) => return Err(Halt::Spent),
                Sufficiency::Enough => self.fire(node)?,
                // A fault that is one firing away need not wait for all else to settle.
                _ if tier == 0 && !contested && self.machine.would_breach(node) => self.fire(node)?,
                Sufficiency::Unsure => self.queues[tier + 1].push(node),
                Sufficiency::NotEnough => self.queues[TIERS].push(node),
            }
        }
    }

    fn fire(&mut self, node: NodeId) -> Result<(), Halt> {
        let firing = self.machine.change(node);
        self.fired.push(firing);
        self.risen[node.index()] |= firing.level();
        let breach = self.machine.fire(node);
        self.queues[0].extend(&self.machine.woken);
        breach.map_or(Ok(()), |breach| Err(Halt::Breach(breach)))
    }

    fn test(&mut self, held: &[NodeId], tier: usize, meter: &mut Meter) -> Sufficiency {
        // All that is enabled needs no test, which would walk the whole of a long loop with one token.
        if held.len() == self.machine.enabled_count() {
            meter.spend(WORK_PER_TEST);
            return Sufficiency::Enough;
        }
        let answer = self.scratch.test(&self.machine, held, self.reaches[tier]);
        meter.spend(4 * self.scratch.steps + WORK_PER_TEST);
        answer
    }

    fn is_enough(&mut self, held: &[NodeId], meter: &mut Meter) -> bool {
        let mut answers = [1, TIERS - 1].into_iter().map(|tier| self.test(held, tier, meter));
        answers.find(|&answer| answer != Sufficiency::Unsure) == Some(Sufficiency::Enough)
    }

    fn with_contenders(&self, node: NodeId) -> Vec<NodeId> {
        std::iter::once(node).chain(self.machine.contenders(node)).collect()
    }

    /// A small set of enabled nodes that stands for all, where no node does so alone.
    pub fn branches(&mut self, meter: &mut Meter) -> Vec<NodeId> {
        let mut best = self.machine.enabled();
        let seeds = best.clone();
        for &node in &seeds {
            let group = self.with_contenders(node);
            let leads = group.len() > 1 && group.iter().all(|&member| member >= node);
            if leads && (group.len() == best.len() || self.is_enough(&group, meter)) {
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
    pub fn branches_around(&mut self, seed: NodeId, fallback: Vec<NodeId>, meter: &mut Meter) -> Vec<NodeId> {
        let mut held = self.with_contenders(seed);
        loop {
            if held.len() >= fallback.len() || meter.is_spent() {
                return fallback;
            }
            if self.is_enough(&held, meter) {
                break;
            }
            let Some(obstacle) = self.scratch.obstacle else { return fallback };
            let joining = self.with_contenders(obstacle).into_iter().filter(|node| !held.contains(node));
            held.extend(joining.collect::<Vec<_>>());
        }
        for position in (1..if held.len() <= PRUNED { held.len() } else { 0 }).rev() {
            let dropped = held.remove(position);
            if !self.is_enough(&held, meter) {
                held.insert(position, dropped);
            }
        }
        held
    }
}
