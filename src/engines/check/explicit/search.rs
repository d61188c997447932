//! The reduced search: breadth first over the states where rounds end and choices are made.
//!
//! From a stored state the search runs a [round](super::schedule) and stores where it ends. If no node may
//! go first alone, it branches on a stubborn set, and if nothing is enabled, on the settled inputs.
//!
//! Stubborn sets keep every fault only if no enabled node is put off for ever, which is known as the
//! ignoring problem (Valmari, "Stubborn sets for reduced state space generation", 1991). As there, it is
//! solved on terminal strongly connected components: one that never fires a node enabled in it is
//! *reopened*, by branching on a stubborn set that holds the node. Unlike there, the components are found in
//! a pass of their own whenever the queue runs empty. Those that are left are judged for progress.
//!
//! That is exact. Take a path from a state of such a component. Either the component's next step is among the
//! path's firings and can be moved to the front, or it commutes with all of them; and the path's first firing
//! is not put off for ever. So the component makes every firing of the path, and the path can be led back
//! into it. It thus lies in a terminal component of the whole graph, with the same nodes firing. By the same
//! exchange the search gets into each of those, as no firing leads out of one.
//!
//! A stored state takes one bit for each node, and some hundred bytes for its entry and its edges.
//! Time goes mostly to the stubborn-set tests.

use std::sync::atomic::Ordering::Relaxed;

use super::machine::{FiringFault, pack};
use super::rest::Component;
use super::sampler::Sampler;
use super::schedule::{RoundStop, Scheduler};
use super::store::{SearchStep, StateStore};
use crate::engines::check::condition::Condition;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::{FaultSeverity, SearchResult};
use crate::model::circuit::{Expr, Literal, NodeId};
use crate::model::semantics::Semantics;
use crate::model::semantics::progress::{EndlessRun, ProgressRule, Prospect};

/// In `last_fired`, a node that has not fired.
const NEVER: u32 = u32::MAX;

/// The work of loading a state: a fixed part, and a part for each node that changes.
const WORK_PER_LOAD: u64 = 100;
const WORK_PER_CHANGED_NODE: u64 = 20;

/// The work of finding the terminal components, for each stored state.
const COMPONENT_WORK_PER_STATE: u64 = 50;

/// The work of an outlook, for each node and literal.
const OUTLOOK_WORK_PER_SIZE: u64 = 10;

pub struct ReducedSearch<'s, 'a> {
    semantics: &'s Semantics<'a>,
    scheduler: &'s mut Scheduler<'a>,
    meter: &'s mut WorkMeter,
    /// With a sampler, only some branches are followed.
    sampler: Option<&'s mut Sampler>,
    store: StateStore,
    /// For each node, the last state from which a step fired it.
    last_fired: Vec<u32>,
    rule: ProgressRule<'a>,
    /// The budget did not reach to judge some terminal component.
    has_unjudged: bool,
    result: SearchResult,
}

impl<'s, 'a> ReducedSearch<'s, 'a> {
    pub fn new(
        semantics: &'s Semantics<'a>,
        scheduler: &'s mut Scheduler<'a>,
        meter: &'s mut WorkMeter,
        sampler: Option<&'s mut Sampler>,
        start: &[bool],
    ) -> Self {
        let store = StateStore::new(&pack(start));
        let last_fired = vec![NEVER; start.len()];
        Self {
            semantics,
            scheduler,
            meter,
            sampler,
            store,
            last_fired,
            rule: ProgressRule::new(semantics.circuit),
            has_unjudged: false,
            result: SearchResult { states: 1, ..SearchResult::new(start.len()) },
        }
    }

    /// Under a sampler, `complete` speaks of the sampled branches only.
    pub fn run(mut self) -> SearchResult {
        self.load(0);
        self.result.fault = self.scheduler.machine.inspect();
        if self.result.fault.is_some() {
            return self.result;
        }
        let mut next = 0;
        while !self.meter.is_spent() && self.store.bytes() < self.meter.budget.memory {
            if next < self.store.count() {
                self.expand(next);
                next += 1;
                continue;
            }
            // After a hazard the graph lacks the steps that failed, so its components mean nothing.
            let has_hazard = !self.result.wants(FaultSeverity::Hazard);
            if has_hazard || !self.reopen_or_judge_components() {
                self.result.complete = !self.meter.is_spent() && !self.has_unjudged;
                break;
            }
        }
        self.result.record_unserved(&self.rule);
        self.result
    }

    /// Puts the machine in a stored state.
    fn load(&mut self, state: u32) {
        let bits = self.store.bits(state);
        let changed = self.scheduler.machine.load(bits);
        self.meter.spend(WORK_PER_CHANGED_NODE * changed as u64 + bits.len() as u64 + WORK_PER_LOAD);
    }

    /// Stores the successors of `state`: by a round if one fires anything, and else by branching.
    fn expand(&mut self, state: u32) {
        if self.take(SearchStep { from: state, first: None }) {
            return;
        }
        let machine = &self.scheduler.machine;
        if !machine.enabled().is_empty() {
            let branches = self.scheduler.branches(self.meter);
            return self.branch(state, branches);
        }
        let levels = machine.levels();
        let inputs = self.semantics.moves(&levels);
        if inputs.is_empty() && self.semantics.is_finished(&levels) {
            self.judge_parties(state, &levels, &vec![false; levels.len()]);
        } else if inputs.is_empty() {
            self.record(FaultSeverity::Deadlock, state, Vec::new());
        }
        // A claim about an input's firing is in no forbidden formula, as inputs have no guards.
        for &input in &inputs {
            if self.semantics.claim_against(input, &levels).is_some() {
                self.record(FaultSeverity::Protocol, state, vec![input]);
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
                self.take(SearchStep { from: state, first: Some(first) });
            }
        }
    }

    /// Makes a step and stores where it leads. Returns false if nothing could fire.
    fn take(&mut self, step: SearchStep) -> bool {
        self.load(step.from);
        let enabled = self.scheduler.machine.enabled();
        let outcome = self.scheduler.step(step.first, self.meter);
        let fired = &self.scheduler.fired;
        for firing in fired {
            self.last_fired[firing.node().index()] = step.from;
            self.result.note_firing(*firing);
        }
        self.result.states += fired.len() as u64;
        self.meter.progress.states.fetch_add(fired.len() as u64, Relaxed);
        match outcome {
            Ok(()) if fired.is_empty() => return false,
            Ok(()) => {
                let closes_loop = self.store.link(step, self.scheduler.machine.bits());
                // A loop that ignores a node is reopened at once, which saves a pass over the graph.
                if closes_loop
                    && !Condition::NoIgnoring.is_dropped()
                    && let Some(&ignored) =
                        enabled.iter().find(|node| self.last_fired[node.index()] != step.from)
                {
                    self.reopen(step.from, ignored);
                }
            }
            Err(RoundStop::Spent) => {}
            Err(RoundStop::Fault(FiringFault { severity, final_firing })) => {
                self.record(severity, step.from, fired.iter().copied().chain(final_firing).collect());
            }
        }
        true
    }

    /// Branches from `state` on a stubborn set that holds `node`, which has been ignored there.
    fn reopen(&mut self, state: u32, node: NodeId) {
        self.load(state);
        let branches = self.scheduler.branches_around(node, self.scheduler.machine.enabled(), self.meter);
        self.branch(state, branches);
    }

    /// Records a fault that the firings `last` lead to from `state`.
    fn record(&mut self, severity: FaultSeverity, state: u32, last: Vec<Literal>) {
        if !self.result.wants(severity) {
            return;
        }
        let trace = self.trace_to(state);
        self.result.record(severity, || [trace, last].concat());
        self.meter.wind_down_if_concluded(&self.result);
    }

    /// Records that `parties` are stuck from `state` on.
    fn record_stuck(&mut self, parties: Vec<usize>, state: u32) {
        for party in parties {
            if self.result.wants_stuck(&self.rule, party) {
                let trace = self.trace_to(state);
                self.result.record_stuck(&self.rule, party, trace);
                self.meter.wind_down_if_concluded(&self.result);
            }
        }
    }

    /// The firings up to `state`, where the machine is left. They are recovered by running the steps again.
    fn trace_to(&mut self, state: u32) -> Vec<Literal> {
        // The steps were affordable once, and a fault is worth showing after the budget has run out.
        let mut unlimited = self.meter.unlimited();
        let mut trace = Vec::new();
        for step in self.store.path(state) {
            self.scheduler.machine.load(self.store.bits(step.from));
            _ = self.scheduler.step(step.first, &mut unlimited);
            trace.extend(&self.scheduler.fired);
        }
        debug_assert!(
            state == 0 || self.scheduler.machine.bits() == self.store.bits(state),
            "a step depends on its state alone, so running it again ends where it did"
        );
        self.scheduler.machine.load(self.store.bits(state));
        trace
    }

    /// Judges the parties in the terminal component of `state`, where the nodes `running` fire.
    fn judge_parties(&mut self, state: u32, levels: &[bool], running: &[bool]) {
        let silent = self.rule.silent_parties(|node| running[node.index()]);
        if silent.is_empty() || !self.result.wants(FaultSeverity::Livelock) {
            return;
        }
        let stuck = if self.has_skipped() && running.contains(&true) {
            // The component need not be a terminal one of the circuit, so only what is certain counts.
            self.meter.spend(OUTLOOK_WORK_PER_SIZE * self.scheduler.machine.model.size() as u64);
            let stall = self.rule.certain_stall(&Prospect::new(self.semantics, levels), |_| true);
            stall.unwrap_or_default().parties
        } else {
            let rests = Component { semantics: self.semantics, levels, running }
                .rests(&self.rule, &silent, self.meter);
            self.has_unjudged |= rests.is_none();
            rests.map_or_else(Vec::new, |rests| self.result.judge_parties(silent, &rests))
        };
        self.record_stuck(stuck, state);
    }

    fn has_skipped(&self) -> bool {
        self.sampler.as_ref().is_some_and(|sampler| sampler.has_skipped())
    }

    /// Which nodes fire in a terminal component. Its steps are run again only if the last firing
    /// of some node lay outside it.
    fn running_in(&mut self, component: &[u32]) -> Vec<bool> {
        let mut running: Vec<_> =
            self.last_fired.iter().map(|state| component.binary_search(state).is_ok()).collect();
        // The nodes that fire somewhere, and are not yet known to fire here.
        let mut missing =
            self.last_fired.iter().zip(&running).filter(|&(&last, &runs)| last != NEVER && !runs).count();
        for &state in component {
            for step in self.store.steps_from(state).collect::<Vec<_>>() {
                if missing == 0 || self.meter.is_spent() {
                    return running;
                }
                self.load(state);
                _ = self.scheduler.step(step.first, self.meter);
                for firing in &self.scheduler.fired {
                    if !running[firing.node().index()] {
                        running[firing.node().index()] = true;
                        missing -= 1;
                    }
                }
            }
        }
        running
    }

    /// A node that is enabled in the machine's state, but is not among those `running` in its component.
    fn ignored_node(&self, running: &[bool]) -> Option<NodeId> {
        let machine = &self.scheduler.machine;
        let runs = |node: NodeId| running[node.index()];
        // A sample may leave a node out on purpose, but only in favour of a contender.
        let is_sampled_out = |node| self.sampler.is_some() && machine.contenders(node).any(runs);
        machine.enabled().into_iter().find(|&node| !runs(node) && !is_sampled_out(node))
    }

    /// Reopens each terminal component that never fires a node enabled in it, and returns whether there was
    /// one. If not, the components stand for those of the whole state graph, and are judged for progress.
    fn reopen_or_judge_components(&mut self) -> bool {
        self.meter.spend(COMPONENT_WORK_PER_STATE * u64::from(self.store.count()));
        // The judgement is kept apart until it is known to count.
        let mut judged = SearchResult { fault: None, ..self.result.clone() };
        let mut ignored = Vec::new();
        let mut livelock = None;
        for component in self.store.terminal_components() {
            let running = self.running_in(&component);
            let first = component[0];
            self.load(first);
            let levels = self.scheduler.machine.levels();
            if self.meter.is_spent() {
                return false;
            }
            if let Some(node) = self.ignored_node(&running) {
                ignored.push((first, node));
                continue;
            }
            self.judge_parties(first, &levels, &running);
            // A branch that a sample has skipped might be the way out of the component.
            if self.has_skipped() {
                continue;
            }
            let whole = Component { semantics: self.semantics, levels: &levels, running: &running };
            let holds = |expr: &Expr| {
                let answer = whole.holds(expr, self.meter);
                self.has_unjudged |= answer.is_none();
                answer != Some(false)
            };
            if judged.judge_component(&self.rule, &running, holds) == EndlessRun::Livelock {
                livelock.get_or_insert(first);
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
        self.result.stopped = judged.stopped;
        self.result.never_quiet = judged.never_quiet;
        if let Some(state) = livelock {
            self.record(FaultSeverity::Livelock, state, Vec::new());
        }
        false
    }
}
