//! A hunt without any test: random runs in which some gates stall.
//!
//! A few nodes, drawn anew now and then, fire only when nothing else can, one at a time. That fills
//! pipelines and lets single bits lag, which is what most faults need. It proves nothing, but on a
//! wide circuit it covers hundreds of tokens in the time that the reduced search takes for one.

use std::collections::VecDeque;

use super::machine::{Machine, pack};
use crate::engines::check::discovery::{Discovery, Fault, Gravity};
use crate::engines::check::meter::Meter;
use crate::engines::check::model::Model;
use crate::model::circuit::NodeId;
use crate::model::random::Random;
use crate::model::semantics::Semantics;

/// In turn, one node in this many stalls.
const RARITIES: [usize; 4] = [32, 128, 8, 512];

/// The firings for each node between two draws, and the draws in a run.
const FIRINGS_PER_DRAW: usize = 2;
const DRAWS: usize = 8;

pub fn hunt(semantics: &Semantics, model: &Model, meter: &mut Meter) -> Discovery {
    let mut machine = Machine::new(model);
    let mut discovery = Discovery::default();
    for (seed, &rarity) in (0..).zip(RARITIES.iter().cycle()) {
        machine.load(&pack(model.start));
        let mut run = Run { machine: &mut machine, random: Random::new(seed), rarity, firings: 0 };
        discovery.adopt(run.until_fault(semantics, meter));
        meter.note(&discovery);
        discovery.states += run.firings;
        if !meter.spend(model.size() as u64) {
            break;
        }
    }
    discovery
}

struct Run<'r, 'a> {
    machine: &'r mut Machine<'a>,
    random: Random,
    rarity: usize,
    firings: u64,
}

impl Run<'_, '_> {
    fn until_fault(&mut self, semantics: &Semantics, meter: &mut Meter) -> Option<Fault> {
        let nodes = self.machine.model.node_count();
        let mut trace = Vec::new();
        for _ in 0..DRAWS {
            let stalls: Vec<_> = (0..nodes).map(|_| self.random.below(self.rarity) == 0).collect();
            let mut ready = VecDeque::from(self.machine.enabled());
            let mut stalled = Vec::new();
            for _ in 0..FIRINGS_PER_DRAW * nodes {
                let Some(node) = self.next(&mut ready, &mut stalled, &stalls) else {
                    let is_stuck = semantics.is_deadlocked(&self.machine.levels());
                    return is_stuck.then_some(Fault { gravity: Gravity::Deadlock, trace });
                };
                trace.push(self.machine.change(node));
                self.firings += 1;
                if let Some(breach) = self.machine.fire(node) {
                    trace.extend(breach.then);
                    return Some(Fault { gravity: breach.gravity, trace });
                }
                ready.extend(&self.machine.woken);
                meter.spend(8 + self.machine.model.burden(node)).then_some(())?;
            }
        }
        None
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
        let contenders = self.machine.contenders(node).zip(2..);
        Some(contenders.fold(
            node,
            |chosen, (contender, seen)| if self.random.below(seen) == 0 { contender } else { chosen },
        ))
    }
}
