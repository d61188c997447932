//! A run in progress: the inner loop and the general step in turn, until something ends it.

use super::findings::Findings;
use super::history::{HISTORY, History};
use crate::engines::sim::delay::Timing;
use crate::engines::sim::engine::{Event, Step};
use crate::engines::sim::meter::Mismatch;
use crate::engines::sim::outcome::Stop;
use crate::engines::sim::replay;
use crate::engines::sim::simulator::Simulator;
use crate::engines::wave::{Change, Waveform};
use crate::model::budget::Budget;
use crate::model::circuit::{Direction, Role, Value};
use crate::model::semantics::Violation;

/// A run stops if this many changes, and as many more for each node, bring it no nearer its bound.
const STALL: u64 = 1_000_000;
const STALL_PER_NODE: u64 = 100;

pub struct Runner<'a, 'r, 'w> {
    pub sim: Simulator<'a>,
    waveform: Option<&'r mut Waveform<'w>>,
    pub history: History,
    /// The changes but for the environment's inner steps.
    pub transitions: u64,
    /// The count of changes when the environment last fired.
    pub last_port_change: u64,
    pub findings: Findings<'a>,
}

impl<'a, 'r, 'w> Runner<'a, 'r, 'w> {
    pub fn new(mut sim: Simulator<'a>, seed: u64, waveform: Option<&'r mut Waveform<'w>>) -> Self {
        sim.seed(seed);
        let history = History::new(sim.engine.now);
        let findings = Findings::new(sim.circuit, seed);
        Self { sim, waveform, history, transitions: 0, last_port_change: 0, findings }
    }

    /// Releases reset, and says whether that ends the run.
    pub fn begin(&mut self) -> Option<Stop> {
        if let Some(waveform) = &mut self.waveform {
            self.sim.reset.draw(self.sim.circuit, waveform);
        }
        self.sim.feeds.start(&mut self.sim.engine);
        self.sim.engine.start();
        let violations = self.sim.reset.violation.take().into_iter().collect();
        self.report(violations)
    }

    pub fn go(&mut self, budget: &Budget) -> Stop {
        let bound = self.sim.options.event_bound();
        let until = self.sim.options.until.unwrap_or(u64::MAX);
        let most_idle = STALL + STALL_PER_NODE * self.sim.circuit.node_count() as u64;
        let mut next_look = 0;
        let mut progress = 0;
        let mut progress_at = 0;
        while self.transitions < bound {
            let changes = self.history.count;
            if changes >= next_look {
                next_look = changes + HISTORY as u64;
                let reached = if bound == u64::MAX { self.history.time } else { self.transitions };
                if budget.spent() || self.waveform.as_ref().is_some_and(|waveform| waveform.has_failed()) {
                    return Stop::Interrupted;
                } else if std::mem::replace(&mut progress, reached) != reached {
                    progress_at = changes;
                } else if changes - progress_at > most_idle {
                    return Stop::Stalled;
                }
            }
            let engine = &mut self.sim.engine;
            let log = self.history.room(bound - self.transitions);
            let made = match engine.delays {
                Timing::Drawn(_) => engine.sprint(log, until, Timing::drawn),
                Timing::Fixed(_) => engine.sprint(log, until, Timing::fixed),
            };
            let has_stopped_short = made < log.len();
            self.transitions += made as u64;
            self.observe(made);
            if has_stopped_short && let Some(stop) = self.step(until) {
                return stop;
            }
        }
        Stop::Events
    }

    /// Passes on the changes that have just been written to the history.
    fn observe(&mut self, count: usize) {
        if count == 0 {
            return;
        }
        let changes = self.history.keep(count);
        self.sim.meter.observe(changes);
        if let Some(waveform) = &mut self.waveform {
            waveform.record(changes);
        }
    }

    fn step(&mut self, until: u64) -> Option<Stop> {
        match self.sim.engine.next_time() {
            None => return self.when_quiet(),
            Some(time) if time > until => return Some(Stop::Time),
            Some(_) => {}
        }
        let Some(Step::Changed(Event { node, value, time, .. }, from)) = self.sim.engine.step() else {
            return None;
        };
        if value == from {
            return None;
        }
        let role = self.sim.circuit.node(node).role;
        self.history.room(1)[0] = Change { time, node, value };
        self.transitions += u64::from(role != Role::Hidden);
        self.observe(1);
        if role != Role::Design {
            self.last_port_change = self.history.count;
        }
        let Simulator { engine, monitor, coverage, feeds, .. } = &mut self.sim;
        if let Some(firing) = value.known().map(|level| node.at(level)) {
            coverage.observe(&mut engine.logic, firing, from);
            feeds.observe(engine, firing);
        }
        let violations = monitor.violations(&engine.logic, node, from, &engine.warnings);
        engine.warnings.clear();
        self.report(violations)
    }

    /// Nothing is pending: the run is over, or an input may change, or it is a deadlock.
    fn when_quiet(&mut self) -> Option<Stop> {
        if self.has_drained() {
            return Some(Stop::Drained);
        } else if self.sim.inputs.change_one(&mut self.sim.engine) {
            return None;
        } else if self.has_finished() {
            return Some(Stop::Finished);
        }
        // After a violation, standing still is only its consequence.
        if self.findings.is_empty() {
            self.report_deadlock(false);
        }
        Some(Stop::Violation)
    }

    pub fn has_finished(&self) -> bool {
        let end = self.sim.circuit.facts().finished.as_ref();
        end.is_some_and(|end| end.evaluate(&|node| self.sim.engine.value(node)) == Value::High)
    }

    /// Whether values were sent and all have been taken, and those sources and all outputs are neutral.
    pub fn has_drained(&self) -> bool {
        let Simulator { circuit, options, engine, feeds, .. } = &self.sim;
        let sent = feeds.iter().filter(|feed| feed.values.is_some()).map(|feed| &feed.channel);
        let outputs = circuit.facts().channels.iter().filter(|channel| channel.port == Some(Direction::Out));
        let mut rails = sent.chain(outputs).flat_map(|channel| channel.word.digits.iter().flatten());
        !options.sends.is_empty()
            && feeds.iter().all(|feed| feed.remaining() == 0)
            && rails.all(|rail| engine.logic.holds(rail.low()))
    }

    /// Records these violations and the meter's, and says whether they end the run.
    fn report(&mut self, mut violations: Vec<Violation>) -> Option<Stop> {
        if violations.is_empty() && self.sim.meter.mismatches.is_empty() {
            return None;
        }
        let keep_going = self.sim.options.keep_going;
        if !keep_going {
            violations.truncate(1);
        }
        for violation in &violations {
            self.findings.add_violation(violation, &self.history);
        }
        for mismatch in std::mem::take(&mut self.sim.meter.mismatches) {
            if keep_going || self.findings.is_empty() {
                self.report_mismatch(mismatch);
            }
        }
        if keep_going && !self.findings.is_full() {
            return None;
        }
        if let (Some(waveform), Some(violation)) = (&mut self.waveform, violations.first()) {
            replay::draw_violation(self.sim.circuit, violation, self.history.time, waveform);
        }
        Some(Stop::Violation)
    }

    pub fn report_mismatch(&mut self, (at, message): Mismatch) {
        self.findings.add_mismatch(&self.sim.meter.traffic[at].channel, message, &self.history);
    }

    pub fn report_deadlock(&mut self, running: bool) {
        let circuit = self.sim.circuit;
        let trace = self.history.trace();
        let violation = Violation::deadlock(circuit, &trace, &|node| self.sim.engine.value(node), running);
        self.findings.add_violation(&violation, &self.history);
        if let Some(waveform) = &mut self.waveform {
            waveform.blame(violation.node(circuit));
        }
    }
}
