//! Letting time pass, until a goal is reached or something stops the run.

use super::reply::{Failure, Reply, letter};
use super::scheme::Reason;
use super::session::{Past, Session, Upset, say};
use crate::engines::sim::engine::{Event, Step};
use crate::engines::wave::Change;
use crate::model::circuit::{Literal, NodeId, Value};
use crate::model::closing;
use crate::model::semantics::{Finding, Violation};
use crate::model::text;

/// The exit code of `exit-on-warn`.
const WARNED: u8 = 2;
/// The outside is asked for an interrupt after this many events.
const POLL: u64 = 1024;

/// How far a command runs.
#[derive(Clone, Copy)]
pub enum Goal {
    /// Until nothing is pending, or through a change of this node.
    Quiet(Option<NodeId>),
    /// Until time has moved this many more times.
    Steps(u64),
    /// Through all that comes before this time.
    Before(u64),
}

impl Goal {
    fn command(self) -> &'static str {
        match self {
            Self::Quiet(_) => "cycle",
            Self::Steps(_) => "step",
            Self::Before(_) => "advance",
        }
    }
}

impl Session<'_> {
    pub fn run(&mut self, mut goal: Goal) -> Reply {
        let mut events = 0_u64;
        let mut idle = 0;
        while let Some(time) = self.engine.next_time() {
            let moves_on = time > self.engine.now;
            match &mut goal {
                Goal::Steps(0) => return Ok(()),
                Goal::Steps(left) => *left -= u64::from(moves_on),
                Goal::Before(end) if time >= *end => return Ok(()),
                _ => {}
            }
            let tokens = self.finite_tokens;
            let changed = self.take_step(goal)?;
            if matches!(goal, Goal::Quiet(wanted @ Some(_)) if wanted == changed) {
                return Ok(());
            }
            let progresses = moves_on && !matches!(goal, Goal::Quiet(_)) || tokens != self.finite_tokens;
            events += 1;
            idle = if progresses { 0 } else { idle + 1 };
            if idle > self.patience {
                return Err(self.oscillation(goal, changed));
            } else if events.is_multiple_of(POLL) && self.outside.interrupted() {
                return Err(self.interruption(goal));
            }
        }
        if events > 0 {
            self.note_deadlock();
        }
        Ok(())
    }

    fn oscillation(&self, goal: Goal, changed: Option<NodeId>) -> Failure {
        let command = goal.command();
        let events = text::count(self.patience, "event");
        let node =
            changed.map_or(String::new(), |node| format!(", with `{}' still changing", self.name(node)));
        Failure::Refused(format!(
            "{command}: the circuit oscillates: stopped after {events}{node}; use `advance', or raise --patience"
        ))
    }

    fn interruption(&mut self, goal: Goal) -> Failure {
        say!(self, "\t*** interrupted {}", goal.command());
        Failure::Halted(Reason::Interrupted)
    }

    /// Remarks on a circuit that stands still although it is out of reset and waits for no input.
    fn note_deadlock(&mut self) {
        let circuit = self.circuit;
        let is_released = |node: NodeId| {
            closing::reset_level(circuit.name(node))
                .is_some_and(|active| self.engine.logic.holds(node.at(!active)))
        };
        let is_supply = |node: NodeId| closing::supply_level(circuit.name(node)).is_some();
        if self.inputs.iter().all(|&node| is_released(node) || is_supply(node)) {
            let firings = self.last_firings();
            let violation = Violation::deadlock(circuit, &firings, &|node| self.engine.value(node), false);
            // Only the last firing is in the message.
            let message = Finding::new(circuit, &violation, firings.last().copied().as_slice()).message;
            self.complain(&format!("note: deadlock at time {}: {message}", self.engine.now));
        }
    }

    /// The last firing of each node, in the order of time.
    fn last_firings(&self) -> Vec<Literal> {
        let fired = self.circuit.nodes().filter(|node| self.pasts[node.index()].time.is_some());
        let mut firings: Vec<_> =
            fired.filter_map(|node| Some(node.at(self.engine.value(node).known()?))).collect();
        firings.sort_by_key(|firing| self.pasts[firing.node().index()].time);
        firings
    }

    /// Takes one entry of the queue, and returns the node that changed.
    fn take_step(&mut self, goal: Goal) -> Result<Option<NodeId>, Failure> {
        let step = match self.engine.step() {
            Some(Step::Alarm(number)) => self.ring(number),
            step => step,
        };
        let Some(Step::Changed(event, from)) = step else { return Ok(None) };
        let tainted = !self.upset_effects.is_empty() && self.upset_effects.remove(&event.node);
        let warned = self.show_warnings(event, from);
        let recorded = if event.value == from { Ok(()) } else { self.count(event) };
        self.show_change(event, tainted);
        let mismatched = event.value != from && self.serve_channels(event.node)?;
        recorded?;
        if warned && self.modes.exit_on_warning {
            return Err(self.exit_on_warning());
        } else if self.marks[event.node.index()].breakpoint {
            let left = match goal {
                Goal::Quiet(_) => String::new(),
                Goal::Steps(left) => format!(", {left} steps left"),
                Goal::Before(end) => format!(", {} steps left", end - event.time),
            };
            let name = self.name(event.node);
            let cause = self.cause_text(event.cause, tainted);
            say!(self, "\t*** break{left}: `{name}' became {}{cause}", letter(event.value));
            return Err(Failure::Halted(Reason::Aborted));
        } else if mismatched {
            return Err(self.interruption(goal));
        } else if warned && self.modes.break_on_warning {
            return Err(Failure::Halted(Reason::Aborted));
        }
        Ok(Some(event.node))
    }

    pub fn exit_on_warning(&mut self) -> Failure {
        say!(self, "*** Exiting on warning.");
        Failure::Halted(Reason::Exit(WARNED))
    }

    /// Starts or ends an upset.
    fn ring(&mut self, alarm: u32) -> Option<Step> {
        let Upset { node, value, duration, .. } = self.upsets[alarm as usize / 2];
        if alarm % 2 == 1 {
            self.upsets[alarm as usize / 2].over = true;
            self.engine.release(node);
            let value = self.engine.value(node);
            self.show_change(Event { node, value, time: self.engine.now, cause: None, forced: true }, false);
            return None;
        }
        self.engine.set_alarm(duration, alarm + 1);
        let step = self.engine.hold(node, value);
        let caused = |event: &Event| event.cause == Some(node.at(value == Value::High));
        self.upset_effects
            .extend(self.engine.pending_events().into_iter().filter(caused).map(|event| event.node));
        Some(step)
    }

    fn count(&mut self, Event { node, value, time, cause, .. }: Event) -> Reply {
        let past = &mut self.pasts[node.index()];
        *past = Past { count: past.count.saturating_add(1), time: Some(time), cause };
        if let (Some(pairs), Some(cause), Some(level)) = (&mut self.pairs, cause, value.known()) {
            *pairs.entry((node.at(level), cause.node())).or_default() += 1;
        }
        self.record(&[Change { time, node, value }])
    }
}
