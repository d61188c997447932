//! Bit-parallel random simulation of rounds, run before the proof to choose its cuts, its variable order
//! and the bits that it may forget.
//!
//! A node's value is a word, and each bit position is a *lane* with a run of its own, so 64 runs go at once.
//! Firings are made in the order in which they become enabled, with no test and no search for faults.
//! Nothing here bears on soundness, and each use gets work that is linear in the circuit.

use std::collections::VecDeque;

use super::quotas::{Quota, Quotas};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::formula::Formula;
use crate::engines::check::meter::WorkMeter;
use crate::model::circuit::{Literal, NodeId};
use crate::model::random::Random;

const ALL_LANES: u64 = u64::MAX;

/// The work of looking at one node.
const WORK_PER_VISIT: u64 = 8;

/// A node that rises more than `RUNAWAY` times in a round shows that a loop is running. The nodes that have
/// risen `LOOPING` times by then are taken to be in that loop.
const RUNAWAY: u32 = 6;
const LOOPING: u32 = 4;

/// A loop may start late, so the search for cuts gets more rounds and work than other simulations.
const CUTTING_ROUNDS: usize = 300;
const CUTTING_WORK: u64 = 200_000;

/// The work at which a simulation that starts now has gone on long enough.
pub fn enough_work(model: &CompiledModel, meter: &WorkMeter) -> u64 {
    meter.work + 100_000 + 300 * model.size() as u64
}

/// Whether the lanes of a round have winners of their own at the arbiters.
#[derive(Clone, Copy)]
pub enum Lanes {
    Independent,
    Identical,
}

pub struct RandomSimulation<'a> {
    model: &'a CompiledModel<'a>,
    /// For each node, the lanes in which it is high.
    pub lanes: Vec<u64>,
    /// For each firing, the lanes in which it is still permitted.
    permitted: Vec<u64>,
    /// The nodes that may be enabled.
    queue: VecDeque<NodeId>,
    queued: Vec<bool>,
    random: Random,
}

impl<'a> RandomSimulation<'a> {
    pub fn new(model: &'a CompiledModel<'a>) -> Self {
        let mut simulation = Self {
            model,
            lanes: model.start.iter().map(|&level| if level { ALL_LANES } else { 0 }).collect(),
            permitted: vec![ALL_LANES; 2 * model.node_count()],
            queue: VecDeque::new(),
            queued: vec![false; model.node_count()],
            random: Random::new(0),
        };
        for node in model.circuit.nodes() {
            simulation.wake(node);
        }
        simulation
    }

    /// A simulation that stands at these `lanes`.
    pub fn at(model: &'a CompiledModel<'a>, lanes: Vec<u64>) -> Self {
        Self { lanes, ..Self::new(model) }
    }

    fn wake(&mut self, node: NodeId) {
        if !std::mem::replace(&mut self.queued[node.index()], true) {
            self.queue.push_back(node);
        }
    }

    /// Renews the quotas, draws each arbiter's winner, and moves one settled input.
    pub fn begin_round(&mut self, quotas: &Quotas, lanes: Lanes) {
        for members in &quotas.groups {
            for member in members {
                self.permitted[member.index()] = 0;
            }
            match lanes {
                Lanes::Identical => self.permitted[self.random.pick(members).index()] = ALL_LANES,
                Lanes::Independent => {
                    for lane in 0..u64::BITS {
                        self.permitted[self.random.pick(members).index()] |= 1 << lane;
                    }
                }
            }
            for member in members {
                self.wake(member.node());
            }
        }
        for cut in &quotas.cuts {
            self.permitted[cut.index()] = ALL_LANES;
            self.wake(cut.node());
        }
        let inputs = &self.model.circuit.facts().settled_inputs;
        if !inputs.is_empty() {
            let input = *self.random.pick(inputs);
            self.flip(input, ALL_LANES);
        }
    }

    /// Whether the lanes differ at `node`, so that it depends on the data.
    pub fn varies(&self, node: NodeId) -> bool {
        !matches!(self.lanes[node.index()], 0 | ALL_LANES)
    }

    fn holds(&self, literal: Literal) -> u64 {
        let high = self.lanes[literal.node().index()];
        if literal.level() { high } else { !high }
    }

    fn evaluate(&self, formula: Formula) -> u64 {
        let literals = formula.literals.iter().map(|&literal| self.holds(literal));
        let operands = literals.chain(formula.children().map(|child| self.evaluate(child)));
        if formula.and {
            operands.fold(ALL_LANES, |all, one| all & one)
        } else {
            operands.fold(0, |any, one| any | one)
        }
    }

    /// The lanes in which a firing is enabled.
    pub fn enabled(&self, firing: Literal) -> u64 {
        match !self.holds(firing) {
            0 => 0,
            away => away & self.evaluate(self.model.guard(firing)),
        }
    }

    fn flip(&mut self, node: NodeId, lanes: u64) {
        self.lanes[node.index()] ^= lanes;
        for &reader in &self.model.readers[node.index()] {
            self.wake(reader);
        }
        self.wake(node);
    }

    /// Fires the node that has waited longest, in the lanes where it can. Returns nothing once the round is
    /// over or the meter is spent.
    pub fn fire(&mut self, quotas: &Quotas, meter: &mut WorkMeter) -> Option<NodeId> {
        while let Some(node) = self.queue.pop_front()
            && meter.spend(WORK_PER_VISIT)
        {
            self.queued[node.index()] = false;
            let mut changing = 0;
            for firing in [node.low(), node.high()] {
                let lanes = self.permitted[firing.index()] & self.enabled(firing);
                if quotas.of(firing) != Quota::Unlimited {
                    self.permitted[firing.index()] &= !lanes;
                }
                changing |= lanes;
            }
            if changing != 0 {
                meter.spend(self.model.extra_work(node));
                self.flip(node, changing);
                return Some(node);
            }
        }
        None
    }
}

/// The rises of one node in a round.
#[derive(Clone, Copy, Default)]
struct Rises {
    count: u32,
    /// The sum, over those rises, of the number of nodes that were away from their start values.
    total_distance: i64,
}

impl Rises {
    /// In sixteenths.
    fn mean_distance(self) -> i64 {
        16 * self.total_distance / i64::from(self.count)
    }
}

/// Cuts each loop that makes no choice, since a round would never end while it runs.
///
/// The cut is at the node whose rises are nearest to the start state. There the least is going on, so the
/// states that end rounds are the simplest.
pub fn cut_loops(model: &CompiledModel, quotas: &mut Quotas, meter: &mut WorkMeter) {
    let mut simulation = RandomSimulation::new(model);
    // The number of nodes away from their start values.
    let mut distance = 0_i64;
    let enough = enough_work(model, meter) + CUTTING_WORK;
    for _ in 0..CUTTING_ROUNDS.min(4 * model.node_count()) {
        simulation.begin_round(quotas, Lanes::Identical);
        let mut rises = vec![Rises::default(); model.node_count()];
        while let Some(node) = simulation.fire(quotas, meter) {
            let level = simulation.lanes[node.index()] != 0;
            distance += if level == model.start[node.index()] { -1 } else { 1 };
            if level {
                rises[node.index()].count += 1;
                rises[node.index()].total_distance += distance;
            }
            if rises[node.index()].count > RUNAWAY {
                let looping = model.circuit.nodes().filter(|other| rises[other.index()].count >= LOOPING);
                let nearest = looping.min_by_key(|other| rises[other.index()].mean_distance());
                quotas.cut(nearest.unwrap_or(node).high());
                rises.fill(Rises::default());
                meter.spend(rises.len() as u64);
            }
        }
        if meter.work > enough {
            break;
        }
    }
}
