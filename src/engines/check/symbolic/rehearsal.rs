//! Rounds played on concrete data before the proof, to choose cut nodes and a variable order.
//!
//! A node's value is a word, so 64 runs go at once. Nothing here bears on soundness.

use std::collections::VecDeque;

use super::permits::{Permit, Permits};
use crate::engines::check::formula::Formula;
use crate::engines::check::meter::Meter;
use crate::engines::check::model::Model;
use crate::model::circuit::{Literal, NodeId};
use crate::model::random::Random;

/// A node that rises more often than this in a round is in a loop; one that rose `LOOPING` may be.
const RUNAWAY: u32 = 6;
const LOOPING: u32 = 4;

/// A loop may start late, so the search for cuts gets more rounds and work than other rehearsals.
const CUTTING_ROUNDS: usize = 300;
const CUTTING_WORK: u64 = 200_000;

/// The work at which a rehearsal that starts now has gone on long enough.
pub fn enough_work(model: &Model, meter: &Meter) -> u64 {
    meter.work + 100_000 + 300 * model.size() as u64
}

pub struct Rehearsal<'a> {
    model: &'a Model<'a>,
    pub lanes: Vec<u64>,
    /// For each firing, the lanes in which it is still permitted.
    permitted: Vec<u64>,
    queue: VecDeque<NodeId>,
    queued: Vec<bool>,
    random: Random,
}

impl<'a> Rehearsal<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        let mut rehearsal = Self {
            model,
            lanes: model.start.iter().map(|&level| if level { !0 } else { 0 }).collect(),
            permitted: vec![!0; 2 * model.node_count()],
            queue: VecDeque::new(),
            queued: vec![false; model.node_count()],
            random: Random::new(0),
        };
        for node in model.circuit.nodes() {
            rehearsal.wake(node);
        }
        rehearsal
    }

    fn wake(&mut self, node: NodeId) {
        if !std::mem::replace(&mut self.queued[node.index()], true) {
            self.queue.push_back(node);
        }
    }

    /// Renews the permits, with one winner for all lanes if they are to run `alike`.
    pub fn begin_round(&mut self, permits: &Permits, alike: bool) {
        for members in &permits.groups {
            for member in members {
                self.permitted[member.index()] = 0;
            }
            for lane in 0..if alike { 1 } else { 64 } {
                self.permitted[self.random.pick(members).index()] |= if alike { !0 } else { 1 << lane };
            }
            for member in members {
                self.wake(member.node());
            }
        }
        for &node in &permits.cuts {
            self.permitted[node.high().index()] = !0;
            self.wake(node);
        }
        if let inputs @ [_, ..] = &self.model.circuit.facts().settled_inputs[..] {
            let input = *self.random.pick(inputs);
            self.flip(input, !0);
        }
    }

    fn holds(&self, literal: Literal) -> u64 {
        let high = self.lanes[literal.node().index()];
        if literal.level() { high } else { !high }
    }

    fn evaluate(&self, formula: Formula) -> u64 {
        let operands = formula
            .literals
            .iter()
            .map(|&l| self.holds(l))
            .chain(formula.children().map(|c| self.evaluate(c)));
        if formula.and {
            operands.fold(!0, |all, one| all & one)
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

    /// Fires the node that has waited longest, in the lanes where it can. Nothing ends the round.
    pub fn fire(&mut self, permits: &Permits, meter: &mut Meter) -> Option<NodeId> {
        while let Some(node) = self.queue.pop_front().filter(|_| meter.spend(8)) {
            self.queued[node.index()] = false;
            let mut changing = 0;
            for firing in [node.low(), node.high()] {
                let lanes = self.permitted[firing.index()] & self.enabled(firing);
                if permits.of(firing) != Permit::Unlimited {
                    self.permitted[firing.index()] &= !lanes;
                }
                changing |= lanes;
            }
            if changing != 0 {
                meter.spend(self.model.burden(node));
                self.flip(node, changing);
                return Some(node);
            }
        }
        None
    }
}

/// Cuts each loop that makes no choice, at the node whose rises are nearest to the start state:
/// there the least is going on, so the states that end rounds are the simplest.
pub fn cut_loops(model: &Model, permits: &mut Permits, meter: &mut Meter) {
    let mut rehearsal = Rehearsal::new(model);
    // The number of nodes away from their start values.
    let mut distance = 0_i64;
    let enough = enough_work(model, meter) + CUTTING_WORK;
    for _ in 0..CUTTING_ROUNDS.min(4 * model.node_count()) {
        rehearsal.begin_round(permits, true);
        let mut rises = vec![(0_u32, 0_i64); model.node_count()];
        while let Some(node) = rehearsal.fire(permits, meter) {
            let level = rehearsal.lanes[node.index()] != 0;
            distance += if level == model.start[node.index()] { -1 } else { 1 };
            let (count, distances) = &mut rises[node.index()];
            (*count, *distances) = (*count + u32::from(level), *distances + i64::from(level) * distance);
            if *count > RUNAWAY {
                let looping = model.circuit.nodes().zip(&rises).filter(|(_, rises)| rises.0 >= LOOPING);
                let nearest =
                    looping.min_by_key(|&(_, &(count, distances))| 16 * distances / i64::from(count));
                permits.cut(nearest.map_or(node, |(nearest, _)| nearest));
                rises.fill((0, 0));
                meter.spend(rises.len() as u64);
            }
        }
        if meter.work > enough {
            break;
        }
    }
}
