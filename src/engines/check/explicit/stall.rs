//! Random simulation in which some gates stall: a hunt for faults that makes no stubborn-set test.
//!
//! A few nodes, drawn anew now and then, fire only when nothing else can, one at a time. That fills
//! pipelines and lets single bits lag, which is what most faults need. Every run is one that the circuit
//! can make, so a fault is real, but finding none proves nothing. A firing costs only its fan-out, so on a
//! wide circuit this covers hundreds of tokens in the time that the reduced search takes for one.

use std::collections::VecDeque;

use super::machine::{Machine, pack};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::{Counterexample, FaultSeverity, SearchResult};
use crate::model::circuit::{Literal, NodeId};
use crate::model::random::Random;
use crate::model::semantics::Semantics;
use crate::model::semantics::progress::{ProgressRule, Prospect};

/// In turn, one node in this many stalls.
const RARITIES: [usize; 4] = [32, 128, 8, 512];

/// The work of a firing whose readers are small gates.
const WORK_PER_FIRING: u64 = 8;

/// The firings for each node between two draws of the stalling nodes, and the draws in a run.
const FIRINGS_PER_DRAW: usize = 2;
const DRAWS: usize = 8;

/// Makes runs from the start, each with its own seed, until the meter is spent.
pub fn hunt(semantics: &Semantics, model: &CompiledModel, meter: &mut WorkMeter) -> SearchResult {
    let mut machine = Machine::new(model);
    let mut result = SearchResult::default();
    for (seed, &rarity) in (0..).zip(RARITIES.iter().cycle()) {
        machine.load(&pack(model.start));
        let mut run = StallingRun { machine: &mut machine, random: Random::new(seed), rarity, firings: 0 };
        result.adopt(run.until_fault(semantics, meter));
        meter.wind_down_if_concluded(&result);
        result.states += run.firings;
        if !meter.spend(model.size() as u64) {
            break;
        }
    }
    result
}

struct StallingRun<'r, 'a> {
    machine: &'r mut Machine<'a>,
    random: Random,
    /// One node in this many stalls.
    rarity: usize,
    firings: u64,
}

impl StallingRun<'_, '_> {
    fn until_fault(&mut self, semantics: &Semantics, meter: &mut WorkMeter) -> Option<Counterexample> {
        let nodes = self.machine.model.node_count();
        let mut trace = Vec::new();
        for _ in 0..DRAWS {
            let stalls: Vec<_> = (0..nodes).map(|_| self.random.below(self.rarity) == 0).collect();
            let mut ready = VecDeque::from(self.machine.enabled());
            let mut stalled = Vec::new();
            for _ in 0..FIRINGS_PER_DRAW * nodes {
                let Some(node) = self.next(&mut ready, &mut stalled, &stalls) else {
                    if semantics.is_deadlocked(&self.machine.levels()) {
                        return Some(Counterexample::new(FaultSeverity::Deadlock, trace));
                    }
                    return self.stuck_party(semantics, trace);
                };
                trace.push(self.machine.change(node));
                self.firings += 1;
                if let Some(fault) = self.machine.fire(node) {
                    trace.extend(fault.final_firing);
                    return Some(Counterexample::new(fault.severity, trace));
                }
                ready.extend(&self.machine.woken);
                if !meter.spend(WORK_PER_FIRING + self.machine.model.extra_work(node)) {
                    return None;
                }
            }
        }
        self.stuck_party(semantics, trace)
    }

    /// The fault of a party that is certain to be stuck at the end of the run, which `trace` led to.
    fn stuck_party(&self, semantics: &Semantics, trace: Vec<Literal>) -> Option<Counterexample> {
        let rule = ProgressRule::new(semantics.circuit);
        if rule.parties().is_empty() {
            return None;
        }
        let prospect = Prospect::new(semantics, &self.machine.levels());
        let stall =
            rule.certain_stall(&prospect, |party| rule.is_owed(party, |made| trace.contains(&made)))?;
        Some(Counterexample::stuck(*stall.parties.first()?, trace))
    }

    /// The enabled node that has waited longest, or else a stalled one; or one of its contenders.
    fn next(
        &mut self,
        ready: &mut VecDeque<NodeId>,
        stalled: &mut Vec<NodeId>,
        stalls: &[bool],
    ) -> Option<NodeId> {
        let node = loop {
            let node = match ready.pop_front() {
                Some(node) if stalls[node.index()] => {
                    stalled.push(node);
                    continue;
                }
                Some(node) => node,
                None if stalled.is_empty() => return None,
                None => stalled.swap_remove(self.random.below(stalled.len())),
            };
            if self.machine.is_enabled(node) {
                break node;
            }
        };
        // Reservoir sampling gives the node and each of its contenders the same chance.
        let mut chosen = node;
        for (seen, contender) in (2..).zip(self.machine.contenders(node)) {
            if self.random.below(seen) == 0 {
                chosen = contender;
            }
        }
        Some(chosen)
    }
}
