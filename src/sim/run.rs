//! One run: the engine, with the sources that feed it and all that watches it.

use num_bigint::BigInt;

use super::channels::Feed;
use super::coverage::Coverage;
use super::delay::Timing;
use super::engine::{Arbitration, Delays, Engine, Event, Logic, Step};
use super::meter::{Meter, Mismatch};
use super::monitor::Monitor;
use super::reset::Reset;
use super::{Options, Run, Stop, critical, replay, starvation};
use crate::budget::Budget;
use crate::circuit::{Channel, Circuit, Direction, Literal, NodeId, Role, Value};
use crate::random::Random;
use crate::semantics::{Finding, Kind, Violation};
use crate::source::Diagnostic;
use crate::wave::{Change, Waveform, words};
use crate::{environment, text};

/// How many changes are remembered, for the trace of a finding.
pub const HISTORY: usize = 4096;
/// A run stops if this many changes, and as many more for each node, bring it no nearer its bound.
const STALL: u64 = 1_000_000;
const STALL_PER_NODE: u64 = 100;
/// A run that goes on after violations stops at this many different ones.
pub const MOST_FINDINGS: usize = 100;

/// A circuit that has been compiled and reset. Each run consumes one copy.
#[derive(Clone)]
pub struct Simulator<'a> {
    circuit: &'a Circuit,
    options: &'a Options,
    reset: Reset,
    engine: Engine<'a, Timing>,
    monitor: Monitor,
    coverage: Coverage,
    meter: Meter<'a>,
    feeds: Vec<Feed>,
}

/// The nodes whose firings can be cancelled, or that the run must see.
fn fussy_nodes(circuit: &Circuit, timing: &Timing) -> Vec<bool> {
    let is_special = |node| circuit.node(node).role != Role::Design || circuit.node(node).hazard;
    let mut fussy: Vec<_> = circuit.nodes().map(|node| is_special(node) || timing.is_mixed(node)).collect();
    let weak = circuit.rules().iter().filter(|rule| rule.weak).map(|rule| &rule.firing);
    let arbitrated = circuit.facts().arbiters.iter().flat_map(|group| &group.members);
    weak.chain(arbitrated).for_each(|firing| fussy[firing.node().index()] = true);
    fussy
}

impl<'a> Simulator<'a> {
    pub fn new(circuit: &'a Circuit, options: &'a Options) -> Result<Self, Diagnostic> {
        let feeds = Feed::all(circuit, options)?;
        let mut reset = Reset::new(circuit);
        let values = reset.released(circuit);
        let meter = Meter::new(circuit, options, &values, reset.release_time)?;
        let timing = Timing::new(circuit, options.delay);
        let fussy = fussy_nodes(circuit, &timing);
        let mut logic = Logic::new(circuit, &values, |node| fussy[node.index()]);
        reset.inspect(&logic);
        let monitor = Monitor::new(&mut logic);
        feeds.iter().for_each(|feed| logic.take_care(feed.acknowledge()));
        for traffic in meter.traffic.iter().filter(|traffic| traffic.expected.is_some()) {
            traffic.channel.word.digits.iter().flatten().for_each(|rail| logic.take_care(rail.high()));
        }
        let coverage = Coverage::new(&mut logic, &reset.settled);
        let mut engine = Engine::new(logic, timing, Arbitration::Race, Random::new(0));
        engine.now = reset.release_time;
        Ok(Self { circuit, options, reset, engine, monitor, coverage, meter, feeds })
    }

    /// Leaves every firing to the general step, to compare the inner loop with it.
    #[cfg(test)]
    pub fn without_sprints(mut self) -> Self {
        self.circuit.nodes().for_each(|node| self.engine.logic.take_care_of(node));
        self
    }

    pub fn run(mut self, seed: u64, waveform: Option<&mut Waveform>, budget: &Budget) -> Run {
        // Data has a stream of its own, so that it does not depend on the delays or on the gates.
        let mut seeds = Random::new(seed);
        self.engine.delays.seed(Random::new(seeds.word()));
        self.engine.random = Random::new(seeds.word());
        let data = self.feeds.iter().map(|_| Random::new(seeds.word())).collect();
        let time = self.engine.now;
        let history = vec![Change { time, node: NodeId(0), value: Value::X }; HISTORY];
        let mut runner = Runner {
            sim: self,
            seed,
            waveform,
            data,
            history,
            changes: 0,
            transitions: 0,
            time,
            last_port_change: 0,
            findings: Vec::new(),
            notes: Vec::new(),
        };
        let stop = runner.begin().unwrap_or_else(|| runner.go(budget));
        runner.conclude(stop)
    }
}

struct Runner<'a, 'r, 'w> {
    sim: Simulator<'a>,
    seed: u64,
    waveform: Option<&'r mut Waveform<'w>>,
    /// The random values of each feed.
    data: Vec<Random>,
    /// The last changes, in a ring that the engine writes to.
    history: Vec<Change>,
    changes: u64,
    transitions: u64,
    time: u64,
    /// The count of changes when the environment last fired.
    last_port_change: u64,
    findings: Vec<Finding>,
    notes: Vec<String>,
}

impl Runner<'_, '_, '_> {
    fn begin(&mut self) -> Option<Stop> {
        if let Some(waveform) = &mut self.waveform {
            self.sim.reset.draw(self.sim.circuit, waveform);
        }
        for (feed, data) in self.sim.feeds.iter().zip(&mut self.data) {
            feed.load(&mut self.sim.engine, data);
        }
        self.sim.engine.start();
        let violations = self.sim.reset.violation.take().into_iter().collect();
        self.report(violations)
    }

    /// Alternates between the inner loop and the general step until something ends the run.
    fn go(&mut self, budget: &Budget) -> Stop {
        let (bound, until) = (self.sim.options.event_bound(), self.sim.options.until.unwrap_or(u64::MAX));
        let most_idle = STALL + STALL_PER_NODE * self.sim.circuit.node_count() as u64;
        let (mut next_look, mut progress, mut progress_at) = (0, 0, 0);
        while self.transitions < bound {
            if self.changes >= next_look {
                next_look = self.changes + HISTORY as u64;
                let reached = if bound == u64::MAX { self.time } else { self.transitions };
                if budget.spent() || self.waveform.as_ref().is_some_and(|waveform| waveform.has_failed()) {
                    return Stop::Interrupted;
                } else if std::mem::replace(&mut progress, reached) != reached {
                    progress_at = self.changes;
                } else if self.changes - progress_at > most_idle {
                    return Stop::Stalled;
                }
            }
            let start = self.changes as usize % HISTORY;
            let room = (bound - self.transitions).min((HISTORY - start) as u64) as usize;
            let (engine, log) = (&mut self.sim.engine, &mut self.history[start..start + room]);
            let made = match engine.delays {
                Timing::Drawn(_) => engine.sprint(log, until, Timing::drawn),
                Timing::Fixed(_) => engine.sprint(log, until, Timing::fixed),
            };
            self.transitions += made as u64;
            self.observe(made);
            if made < room
                && let Some(stop) = self.step(until)
            {
                return stop;
            }
        }
        Stop::Events
    }

    /// Passes on the changes that have just been added to the history.
    fn observe(&mut self, count: usize) {
        let changes = &self.history[self.changes as usize % HISTORY..][..count];
        let Some(last) = changes.last() else { return };
        self.time = last.time;
        self.changes += count as u64;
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
        self.history[self.changes as usize % HISTORY] = Change { time, node, value };
        self.transitions += u64::from(role != Role::Hidden);
        self.observe(1);
        if role != Role::Design {
            self.last_port_change = self.changes;
        }
        let Simulator { engine, monitor, coverage, feeds, .. } = &mut self.sim;
        if let Some(firing) = value.known().map(|level| node.at(level)) {
            coverage.observe(&mut engine.logic, firing, from);
            for (feed, data) in
                feeds.iter_mut().zip(&mut self.data).filter(|(feed, _)| feed.acknowledge() == firing)
            {
                feed.taken += 1;
                feed.load(engine, data);
            }
        }
        let violations = monitor.violations(&engine.logic, node, from, &engine.warnings);
        engine.warnings.clear();
        self.report(violations)
    }

    /// Nothing is pending: the run is over, or an input may change, or it is a deadlock.
    fn when_quiet(&mut self) -> Option<Stop> {
        let Simulator { circuit, engine, .. } = &self.sim;
        let is_free = |firing: &Literal| !engine.rivals(*firing).any(|rival| engine.logic.holds(rival));
        let changes =
            circuit.facts().settled_inputs.iter().map(|&input| input.at(!engine.logic.holds(input.high())));
        let changes: Vec<_> = changes.filter(is_free).collect();
        if !self.sim.options.sends.is_empty() && self.has_drained() {
            return Some(Stop::Drained);
        } else if !changes.is_empty() {
            let engine = &mut self.sim.engine;
            let change = *engine.random.pick(&changes);
            let delay = engine.delays.delay(change.node(), change.level().into(), &engine.logic);
            engine.force(change.node(), change.level().into(), delay);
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

    fn has_finished(&self) -> bool {
        let end = self.sim.circuit.facts().finished.as_ref();
        end.is_some_and(|end| end.evaluate(&|node| self.sim.engine.value(node)) == Value::High)
    }

    /// Whether every sent value has been taken, and those sources and all outputs are neutral.
    fn has_drained(&self) -> bool {
        let Simulator { circuit, engine, feeds, .. } = &self.sim;
        let sent = feeds.iter().filter(|feed| feed.values.is_some()).map(|feed| &feed.channel);
        let outputs = circuit.facts().channels.iter().filter(|channel| channel.port == Some(Direction::Out));
        let mut rails = sent.chain(outputs).flat_map(|channel| channel.word.digits.iter().flatten());
        feeds.iter().all(|feed| feed.remaining() == 0) && rails.all(|rail| engine.logic.holds(rail.low()))
    }

    /// The firings that the history still holds.
    fn trace(&self) -> Vec<Literal> {
        let kept = self.changes.saturating_sub(HISTORY as u64)..self.changes;
        let changes = kept.map(|number| self.history[number as usize % HISTORY]);
        changes.filter_map(|change| Some(change.node.at(change.value.known()?))).collect()
    }

    fn is_new(&self, kind: Kind, node: &str) -> bool {
        !self.findings.iter().any(|known| known.kind == kind && known.node == node)
    }

    fn add(&mut self, finding: Finding) {
        self.findings.push(Finding { seed: Some(self.seed), time: Some(self.time), ..finding });
    }

    /// Records these violations and the meter's, and says whether they end the run.
    fn report(&mut self, mut violations: Vec<Violation>) -> Option<Stop> {
        if violations.is_empty() && self.sim.meter.mismatches.is_empty() {
            return None;
        }
        let (circuit, keep_going) = (self.sim.circuit, self.sim.options.keep_going);
        if !keep_going {
            violations.truncate(1);
        }
        for violation in &violations {
            if self.is_new(violation.kind(circuit), circuit.name(violation.node(circuit))) {
                self.add(Finding::new(circuit, violation, &self.trace()));
            }
        }
        for mismatch in std::mem::take(&mut self.sim.meter.mismatches) {
            if keep_going || self.findings.is_empty() {
                self.add_mismatch(mismatch);
            }
        }
        if keep_going && self.findings.len() < MOST_FINDINGS {
            return None;
        }
        if let (Some(waveform), Some(violation)) = (&mut self.waveform, violations.first()) {
            replay::draw_violation(circuit, violation, self.time, waveform);
        }
        Some(Stop::Violation)
    }

    fn add_mismatch(&mut self, (at, message): Mismatch) {
        let (circuit, Channel { word, ready, origin, .. }) =
            (self.sim.circuit, &self.sim.meter.traffic[at].channel);
        if self.is_new(Kind::Mismatch, &word.name) {
            let rail = word.digits.iter().flatten().next().map_or(ready.node(), |&rail| rail);
            let origin = if origin.line == 0 { circuit.origin_of(rail) } else { *origin };
            let visible =
                self.trace().into_iter().filter(|firing| circuit.node(firing.node()).role != Role::Hidden);
            let trace = visible.map(|firing| circuit.firing_name(firing)).collect();
            let (file, line) = (circuit.file(origin).into(), origin.line.max(1));
            self.add(Finding {
                trace,
                ..Finding::plain(Kind::Mismatch, word.name.clone(), message, file, line)
            });
        }
    }

    fn report_deadlock(&mut self, running: bool) {
        let (circuit, trace) = (self.sim.circuit, self.trace());
        let violation = Violation::deadlock(circuit, &trace, &|node| self.sim.engine.value(node), running);
        self.add(Finding::new(circuit, &violation, &trace));
        if let Some(waveform) = &mut self.waveform {
            waveform.blame(violation.node(circuit));
        }
    }

    /// Looks into a run that reached its bound with no change at the ports in its second half.
    fn check_ports(&mut self) {
        let Simulator { circuit, engine, options, .. } = &self.sim;
        let silent = self.changes - self.last_port_change;
        if silent <= self.last_port_change || self.has_finished() {
            return;
        }
        let silence = text::count(silent, "transition");
        if !options.sends.is_empty() && self.has_drained() {
            self.notes.push("the sent values were consumed, but some gates never fall quiet".into());
        } else if !starvation::has_ports(circuit) {
            let waiting = !circuit.facts().settled_inputs.is_empty() && silent >= HISTORY as u64;
            self.notes.extend(waiting.then(|| {
                format!("no input could change in the last {silence}: the circuit was never quiet")
            }));
        } else if starvation::is_certain(engine.logic.clone()) {
            self.report_deadlock(true);
        } else if silent >= HISTORY as u64 {
            self.notes.push(format!(
                "no port moved in the last {silence}; `qdi check` tells whether one still can"
            ));
        }
    }

    /// The inner channels that hold a value which their receiver has not taken.
    fn left_inside(&self) -> Vec<(String, BigInt)> {
        let Simulator { circuit, engine, .. } = &self.sim;
        let named = environment::named_channels(circuit);
        let inner = circuit.facts().channels.iter().chain(&named).filter(|channel| channel.port.is_none());
        let is_high = |rail: &NodeId| engine.logic.holds(rail.high());
        let is_full = |channel: &&Channel| {
            engine.logic.holds(channel.ready)
                && channel.word.digits.iter().all(|rails| rails.iter().any(is_high))
        };
        let token = |Channel { word, .. }: &Channel| {
            (word.name.clone(), words::number(word, |rail| engine.value(rail)))
        };
        inner.filter(is_full).map(token).collect()
    }

    fn conclude(mut self, stop: Stop) -> Run {
        let at_bound = matches!(stop, Stop::Events | Stop::Time | Stop::Stalled);
        if at_bound && self.findings.is_empty() {
            self.check_ports();
        }
        if stop != Stop::Interrupted && self.findings.is_empty() {
            let missing: Vec<_> = self.sim.meter.missing().collect();
            missing.into_iter().for_each(|mismatch| self.add_mismatch(mismatch));
        }
        for feed in self.sim.feeds.iter().filter(|feed| feed.remaining() > 0) {
            let (name, total) =
                (&feed.channel.word.name, text::count(feed.taken + feed.remaining(), "value"));
            self.notes.push(format!("`{name}` has taken only {} of its {total}", feed.taken));
        }
        let left_inside = if stop == Stop::Drained { self.left_inside() } else { Vec::new() };
        let last = self.trace().pop().filter(|_| at_bound && self.sim.options.delay.is_fixed());
        let Simulator { circuit, options, engine, coverage, meter, reset, .. } = self.sim;
        let channels = meter.figures().collect();
        Run {
            findings: self.findings,
            transitions: self.transitions,
            time: self.time,
            stop,
            channels,
            critical_cycle: last
                .and_then(|last| critical::cycle(circuit, options.delay, &engine.causes, last)),
            left_inside,
            notes: self.notes,
            never_fired: coverage.never_fired(&engine.logic, &reset.settled),
            tokens: meter.into_tokens(),
        }
    }
}
