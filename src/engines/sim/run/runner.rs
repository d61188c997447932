//! The main loop of a run: the fast path for as long as it goes, then one step of the slow path, and again.
//!
//! The channel monitor and the waveform see every change, a stretch at a time, from the history. All else
//! looks only at the steps of the slow path, having asked for the firings that it needs to take that path.

use super::findings::RunFindings;
use super::history::{HISTORY_LENGTH, History};
use crate::engines::sim::channel_monitor::Mismatch;
use crate::engines::sim::delay::DelayGenerator;
use crate::engines::sim::engine::{EngineStep, Event};
use crate::engines::sim::outcome::StopReason;
use crate::engines::sim::replay;
use crate::engines::sim::simulator::Simulator;
use crate::engines::wave::{Change, Waveform};
use crate::model::budget::Budget;
use crate::model::circuit::{Direction, Role, Value};
use crate::model::semantics::{Violation, progress};

/// The budget is looked at, and a stall looked for, once in this many changes.
const POLL_INTERVAL: u64 = HISTORY_LENGTH as u64;
/// A run has stalled if this many changes, and as many more for each node, bring it no nearer its bound.
const STALL_CHANGES: u64 = 1_000_000;
const STALL_CHANGES_PER_NODE: u64 = 100;

/// Notices a run that would never reach its bound, as when a loop of gates fires with no delay.
struct StallDetector {
    most_idle_changes: u64,
    /// How far the run had come at the last look, in time or in transitions.
    progress: u64,
    /// The count of changes when that was first seen.
    changes_at_progress: u64,
}

impl StallDetector {
    fn new(node_count: usize) -> Self {
        let most_idle_changes = STALL_CHANGES + STALL_CHANGES_PER_NODE * node_count as u64;
        Self { most_idle_changes, progress: 0, changes_at_progress: 0 }
    }

    fn has_stalled(&mut self, progress: u64, changes: u64) -> bool {
        if progress != self.progress {
            self.progress = progress;
            self.changes_at_progress = changes;
        }
        changes - self.changes_at_progress > self.most_idle_changes
    }
}

/// A run in progress.
pub struct Runner<'a, 'r, 'w> {
    pub sim: Simulator<'a>,
    waveform: Option<&'r mut Waveform<'w>>,
    pub history: History,
    /// The changes so far, without the environment's inner steps.
    pub transitions: u64,
    /// The history's count of changes when the environment last fired.
    pub last_port_change: u64,
    pub findings: RunFindings<'a>,
}

impl<'a, 'r, 'w> Runner<'a, 'r, 'w> {
    pub fn new(mut sim: Simulator<'a>, seed: u64, waveform: Option<&'r mut Waveform<'w>>) -> Self {
        sim.seed(seed);
        let history = History::new(sim.engine.now);
        let findings = RunFindings::new(sim.circuit, seed);
        Self { sim, waveform, history, transitions: 0, last_port_change: 0, findings }
    }

    /// Schedules the first firings. Returns a reason to stop if reset itself is at fault.
    pub fn release_reset(&mut self) -> Option<StopReason> {
        if let Some(waveform) = &mut self.waveform {
            self.sim.reset.draw(self.sim.circuit, waveform);
        }
        self.sim.sources.start(&mut self.sim.engine);
        self.sim.engine.start();
        let violations = self.sim.reset.violation.take().into_iter().collect();
        self.report(violations)
    }

    pub fn run_until_stop(&mut self, budget: &Budget) -> StopReason {
        let bound = self.sim.options.event_bound();
        let until = self.sim.options.until.unwrap_or(u64::MAX);
        let mut stall = StallDetector::new(self.sim.circuit.node_count());
        let mut next_poll = 0;
        while self.transitions < bound {
            let changes = self.history.count;
            if changes >= next_poll {
                next_poll = changes + POLL_INTERVAL;
                if budget.spent() || self.waveform.as_ref().is_some_and(|waveform| waveform.has_failed()) {
                    return StopReason::Interrupted;
                }
                let progress = if bound == u64::MAX { self.history.time } else { self.transitions };
                if stall.has_stalled(progress, changes) {
                    return StopReason::Stalled;
                }
            }
            let engine = &mut self.sim.engine;
            let log = self.history.next_places(bound - self.transitions);
            let made = match engine.delays {
                DelayGenerator::Random(_) => engine.run_fast_path(log, until, DelayGenerator::as_random),
                DelayGenerator::Fixed(_) => engine.run_fast_path(log, until, DelayGenerator::as_fixed),
            };
            let has_stopped_short = made < log.len();
            // The environment's nodes are slow nodes, so each of these changes is a transition.
            self.transitions += made as u64;
            self.commit_changes(made);
            if has_stopped_short && let Some(stop) = self.slow_step(until) {
                return stop;
            }
        }
        StopReason::Events
    }

    /// Passes on the `count` changes that have just been written to the history.
    fn commit_changes(&mut self, count: usize) {
        if count == 0 {
            return;
        }
        let changes = self.history.commit(count);
        self.sim.channels.observe(changes);
        if let Some(waveform) = &mut self.waveform {
            waveform.record(changes);
        }
    }

    /// Takes one step of the slow path and checks it. Returns a reason to stop, if there is one.
    fn slow_step(&mut self, until: u64) -> Option<StopReason> {
        match self.sim.engine.next_time() {
            None => return self.when_quiet(),
            Some(time) if time > until => return Some(StopReason::Time),
            Some(_) => {}
        }
        let Some(EngineStep::Changed(Event { node, value, time, .. }, from)) = self.sim.engine.step() else {
            return None;
        };
        if value == from {
            return None;
        }
        let role = self.sim.circuit.node(node).role;
        self.history.next_places(1)[0] = Change { time, node, value };
        self.transitions += u64::from(role != Role::Hidden);
        self.commit_changes(1);
        if role != Role::Design {
            self.last_port_change = self.history.count;
        }
        let Simulator { engine, violations, coverage, sources, .. } = &mut self.sim;
        if let Some(level) = value.known() {
            coverage.observe(&mut engine.logic, node.at(level), from);
            sources.observe(engine, node.at(level));
        }
        let found = violations.violations(&engine.logic, node, from, &engine.warnings);
        engine.warnings.clear();
        self.report(found)
    }

    /// Nothing is pending: the run is over, or an input may change, or it is a deadlock.
    fn when_quiet(&mut self) -> Option<StopReason> {
        if self.has_drained() {
            return Some(StopReason::Drained);
        }
        if self.sim.inputs.change_one(&mut self.sim.engine) {
            return None;
        }
        if self.has_finished() {
            return Some(StopReason::Finished);
        }
        if self.lacks_values() {
            return Some(StopReason::Drained);
        }
        // After a violation, standing still is only its consequence.
        if self.findings.is_empty() {
            let value = |node| self.sim.engine.value(node);
            self.report_deadlock(&Violation::deadlock(
                self.sim.circuit,
                &self.history.trace(),
                &value,
                false,
            ));
        }
        Some(StopReason::Violation)
    }

    /// Whether a party or the whole circuit has reached its end.
    pub fn has_finished(&self) -> bool {
        progress::is_finished(self.sim.circuit, &|node| self.sim.engine.value(node)) == Value::High
    }

    /// Whether values are left on one channel, while another is ready for more than it was given.
    fn lacks_values(&self) -> bool {
        let Simulator { engine, sources, .. } = &self.sim;
        let mut exhausted =
            sources.iter().filter(|source| source.values.is_some() && source.remaining() == 0);
        sources.iter().any(|source| source.remaining() > 0)
            && exhausted.any(|source| engine.logic.holds(source.channel.ready))
    }

    /// Whether values were sent and all have been taken, and their channels and all outputs are neutral.
    pub fn has_drained(&self) -> bool {
        let Simulator { circuit, options, engine, sources, .. } = &self.sim;
        if options.sends.is_empty() || sources.iter().any(|source| source.remaining() > 0) {
            return false;
        }
        let sent = sources.iter().filter(|source| source.values.is_some()).map(|source| &source.channel);
        let outputs = circuit.facts().channels.iter().filter(|channel| channel.port == Some(Direction::Out));
        let mut rails = sent.chain(outputs).flat_map(|channel| channel.word.digits.iter().flatten());
        rails.all(|rail| engine.logic.holds(rail.low()))
    }

    /// Records these violations, the gravest first, and any wrong values that the channel monitor has met.
    /// Returns a reason to stop if they end the run.
    fn report(&mut self, mut violations: Vec<Violation>) -> Option<StopReason> {
        if violations.is_empty() && self.sim.channels.mismatches.is_empty() {
            return None;
        }
        let keep_going = self.sim.options.keep_going;
        if !keep_going {
            violations.truncate(1);
        }
        for violation in &violations {
            self.findings.add_fault(violation, &self.history, &self.sim);
        }
        for mismatch in std::mem::take(&mut self.sim.channels.mismatches) {
            if keep_going || self.findings.is_empty() {
                self.report_mismatch(mismatch);
            }
        }
        assert!(!self.findings.is_empty(), "a run that has met a fault is never reported as clean");
        if keep_going && !self.findings.is_full() {
            return None;
        }
        if let Some(waveform) = &mut self.waveform
            && let Some(violation) = violations.first()
        {
            replay::draw_violation(self.sim.circuit, violation, self.history.time, waveform);
        }
        Some(StopReason::Violation)
    }

    pub fn report_mismatch(&mut self, mismatch: Mismatch) {
        let channel = &self.sim.channels.logs[mismatch.channel].channel;
        self.findings.add_mismatch(channel, mismatch.message, &self.history);
    }

    pub fn report_deadlock(&mut self, deadlock: &Violation) {
        self.findings.add_violation(deadlock, &self.history);
        if let Some(waveform) = &mut self.waveform {
            waveform.blame(deadlock.node(self.sim.circuit));
        }
    }
}
