//! The reduced search: breadth first over the states where rounds end and choices are made.

use std::sync::atomic::Ordering::Relaxed;

use super::machine::{Breach, pack};
use super::sampler::Sampler;
use super::schedule::{Halt, Scheduler};
use super::store::{Step, Store};
use crate::engines::check::condition::Condition;
use crate::engines::check::discovery::{Discovery, Gravity};
use crate::engines::check::meter::Meter;
use crate::model::circuit::{Literal, NodeId};
use crate::model::semantics::Semantics;

const NEVER: u32 = u32::MAX;

pub struct Search<'s, 'a> {
    semantics: &'s Semantics<'a>,
    scheduler: &'s mut Scheduler<'a>,
    meter: &'s mut Meter,
    /// With a sampler, only some branches are followed.
    sampler: Option<&'s mut Sampler>,
    store: Store,
    /// For each node, the last state from which a step fired it.
    last_fired: Vec<u32>,
    discovery: Discovery,
}

impl<'s, 'a> Search<'s, 'a> {
    pub fn new(
        semantics: &'s Semantics<'a>,
        scheduler: &'s mut Scheduler<'a>,
        meter: &'s mut Meter,
        sampler: Option<&'s mut Sampler>,
        start: &[bool],
    ) -> Self {
        let store = Store::new(&pack(start));
        let last_fired = vec![NEVER; start.len()];
        Self {
            semantics,
            scheduler,
            meter,
            sampler,
            store,
            last_fired,
            discovery: Discovery { states: 1, ..Discovery::default() },
        }
    }

    /// Under a sampler, `complete` speaks of the sampled branches only.
    pub fn run(mut self) -> Discovery {
        self.load(0);
        self.discovery.fault = self.scheduler.machine.inspect();
        if self.discovery.fault.is_some() {
            return self.discovery;
        }
        let mut next = 0;
        while !self.meter.is_spent() && self.store.bytes() < self.meter.budget.memory {
            if next < self.store.count() {
                self.expand(next);
                next += 1;
            } else if !self.discovery.wants(Gravity::Hazard) || !self.reopen_endings() {
                self.discovery.complete = !self.meter.is_spent();
                break;
            }
        }
        self.discovery
    }

    fn load(&mut self, state: u32) {
        let changed = self.scheduler.machine.load(self.store.bits(state));
        self.meter.spend(20 * changed as u64 + self.store.bits(state).len() as u64 + 100);
    }

    fn expand(&mut self, state: u32) {
        if self.take(Step { from: state, first: None }) {
            return;
        }
        let machine = &self.scheduler.machine;
        if !machine.enabled().is_empty() {
            let branches = self.scheduler.branches(self.meter);
            return self.branch(state, branches);
        }
        let levels = machine.levels();
        let inputs = self.semantics.moves(&levels);
        if inputs.is_empty() && !self.semantics.is_finished(&levels) {
            self.record(Gravity::Deadlock, state, Vec::new());
        }
        // A claim about an input's firing is in no forbidden formula, as inputs have no guards.
        for &input in &inputs {
            if self.semantics.claim_against(input, &levels).is_some() {
                self.record(Gravity::Protocol, state, vec![input]);
            }
        }
        self.branch(state, inputs.iter().map(|input| input.node()).collect());
    }

    /// Fires each of `branches` from `state`, which the machine must be in.
    fn branch(&mut self, state: u32, mut branches: Vec<NodeId>) {
        if let Some(sampler) = &mut self.sampler {
            sampler.thin(&self.scheduler.machine, &mut branches);
        }
        for first in branches {
            if !self.meter.is_spent() {
                self.take(Step { from: state, first: Some(first) });
            }
        }
    }

    /// Makes a step and stores where it leads. Returns false if nothing could fire.
    fn take(&mut self, step: Step) -> bool {
        self.load(step.from);
        let enabled = self.scheduler.machine.enabled();
        let ended = self.scheduler.step(step.first, self.meter);
        let fired = &self.scheduler.fired;
        for firing in fired {
            self.last_fired[firing.node().index()] = step.from;
        }
        self.discovery.states += fired.len() as u64;
        self.meter.progress.states.fetch_add(fired.len() as u64, Relaxed);
        match ended {
            Ok(()) if fired.is_empty() => return false,
            Ok(()) if self.store.link(step, self.scheduler.machine.bits()) => {
                // A loop that ignores a node is reopened at once, which saves a pass over the graph.
                let ignored = enabled.into_iter().find(|node| self.last_fired[node.index()] != step.from);
                if let Some(node) = ignored.filter(|_| !Condition::NoIgnoring.is_dropped()) {
                    self.reopen(step.from, node);
                }
            }
            Ok(()) | Err(Halt::Spent) => {}
            Err(Halt::Breach(Breach { gravity, then })) => {
                self.record(gravity, step.from, fired.iter().copied().chain(then).collect());
            }
        }
        true
    }

    fn reopen(&mut self, state: u32, node: NodeId) {
        self.load(state);
        let branches = self.scheduler.branches_around(node, self.scheduler.machine.enabled(), self.meter);
        self.branch(state, branches);
    }

    fn record(&mut self, gravity: Gravity, state: u32, last: Vec<Literal>) {
        if !self.discovery.wants(gravity) {
            return;
        }
        // The steps were affordable once, and a fault is worth showing after the budget has run out.
        let mut unlimited = self.meter.unlimited();
        let mut trace = Vec::new();
        for step in self.store.path(state) {
            self.scheduler.machine.load(self.store.bits(step.from));
            _ = self.scheduler.step(step.first, &mut unlimited);
            trace.extend(&self.scheduler.fired);
        }
        self.scheduler.machine.load(self.store.bits(state));
        self.discovery.record(gravity, || [trace, last].concat());
        self.meter.note(&self.discovery);
    }

    /// Which nodes fire in a terminal component. Its steps are run again only if the last firing
    /// of some node lay outside it.
    fn running_in(&mut self, ending: &[u32]) -> Vec<bool> {
        let mut running: Vec<_> =
            self.last_fired.iter().map(|state| ending.binary_search(state).is_ok()).collect();
        let mut missing =
            self.last_fired.iter().zip(&running).filter(|&(&last, &runs)| last != NEVER && !runs).count();
        for &state in ending {
            for step in self.store.steps_from(state).collect::<Vec<_>>() {
                if missing == 0 || self.meter.is_spent() {
                    return running;
                }
                self.load(state);
                _ = self.scheduler.step(step.first, self.meter);
                for firing in &self.scheduler.fired {
                    missing -= usize::from(!std::mem::replace(&mut running[firing.node().index()], true));
                }
            }
        }
        running
    }

    /// Reopens each terminal component that never fires a node enabled in it, and returns whether
    /// there was one. If not, the components are the circuit's true endings, and are judged.
    fn reopen_endings(&mut self) -> bool {
        self.meter.spend(50 * u64::from(self.store.count()));
        self.discovery.fired = self.last_fired.iter().map(|&state| state != NEVER).collect();
        let mut judged = Discovery { fault: None, ..self.discovery.clone() };
        let mut ignored = Vec::new();
        let mut starved = None;
        for ending in self.store.endings() {
            let running = self.running_in(&ending);
            self.load(ending[0]);
            let machine = &self.scheduler.machine;
            let runs = |node: NodeId| running[node.index()];
            // A sample leaves out a node only for a contender.
            let sampled_out = |node| self.sampler.is_some() && machine.contenders(node).any(runs);
            ignored.extend(
                machine.enabled().into_iter().find(|&n| !runs(n) && !sampled_out(n)).map(|n| (ending[0], n)),
            );
            if judged.judge_ending(
                self.semantics.circuit,
                &running,
                self.semantics.is_finished(&machine.levels()),
            ) {
                starved.get_or_insert(ending[0]);
            }
        }
        if self.meter.is_spent() {
            return false;
        }
        if !ignored.is_empty() && !Condition::NoIgnoring.is_dropped() {
            for (state, node) in ignored {
                self.reopen(state, node);
            }
            return true;
        }
        if self.sampler.as_ref().is_none_or(|sampler| !sampler.has_skipped()) {
            self.discovery.stopped = judged.stopped;
            self.discovery.never_quiet = judged.never_quiet;
            if let Some(state) = starved {
                self.record(Gravity::Starvation, state, Vec::new());
            }
        }
        false
    }
}
