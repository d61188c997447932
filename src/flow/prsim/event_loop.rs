//! Letting time pass, event by event, until a command has run far enough or something stops it.

use super::error::{CommandError, CommandResult, letter};
use super::scheme::HaltReason;
use super::session::{NodeHistory, Session, Upset, print_line};
use crate::engines::sim::engine::{EngineStep, Event};
use crate::engines::wave::Change;
use crate::model::circuit::{Literal, NodeId, Value};
use crate::model::closing;
use crate::model::semantics::{Finding, Violation};
use crate::model::text;

/// The exit code of `exit-on-warn`.
const EXIT_CODE_ON_WARNING: u8 = 2;
const EVENTS_PER_INTERRUPT_CHECK: u64 = 1024;

/// How far a command runs. Each also ends when no event is pending.
#[derive(Clone, Copy)]
pub enum RunUntil {
    /// `cycle`: with a node, up to and including its next change.
    Quiet { or_change_of: Option<NodeId> },
    /// `step`: until time has moved this many more times.
    TimeSteps { left: u64 },
    /// `advance`: through all events before this time.
    Time { end: u64 },
}

impl RunUntil {
    fn command(self) -> &'static str {
        match self {
            Self::Quiet { .. } => "cycle",
            Self::TimeSteps { .. } => "step",
            Self::Time { .. } => "advance",
        }
    }
}

impl Session<'_> {
    pub fn run(&mut self, mut until: RunUntil) -> CommandResult {
        let mut events = 0_u64;
        let mut idle_events = 0;
        while let Some(time) = self.engine.next_time() {
            let time_moves = time > self.engine.now;
            match &mut until {
                RunUntil::TimeSteps { left: 0 } => return Ok(()),
                RunUntil::TimeSteps { left } => *left -= u64::from(time_moves),
                RunUntil::Time { end } if time >= *end => return Ok(()),
                _ => {}
            }
            let values_read_before = self.finite_values_read;
            let changed = self.run_event(until)?;
            if matches!(until, RunUntil::Quiet { or_change_of: Some(node) } if changed == Some(node)) {
                return Ok(());
            }
            // Time brings `step` and `advance` nearer to their end, but not `cycle`.
            let is_nearer_end = time_moves && !matches!(until, RunUntil::Quiet { .. });
            let has_read_value = self.finite_values_read != values_read_before;
            idle_events = if is_nearer_end || has_read_value { 0 } else { idle_events + 1 };
            if idle_events > self.most_idle_events {
                return Err(self.oscillation_error(until, changed));
            }
            events += 1;
            if events.is_multiple_of(EVENTS_PER_INTERRUPT_CHECK) && self.outside.interrupted() {
                return Err(self.interrupt(until));
            }
        }
        if events > 0 {
            self.remark_on_deadlock();
        }
        Ok(())
    }

    /// Runs the next entry of the engine's queue with all that follows from it, and returns the node that it set.
    /// An error says that the run must stop.
    fn run_event(&mut self, until: RunUntil) -> Result<Option<NodeId>, CommandError> {
        let step = match self.engine.step() {
            Some(EngineStep::Alarm(alarm)) => self.start_or_end_upset(alarm),
            step => step,
        };
        let Some(EngineStep::Changed(event, old_value)) = step else { return Ok(None) };
        let has_changed = event.value != old_value;
        let is_from_upset = !self.upset_effects.is_empty() && self.upset_effects.remove(&event.node);
        let has_warned = self.print_warnings(event, old_value);
        let recorded = if has_changed { self.record_change(event) } else { Ok(()) };
        self.print_if_watched(event, is_from_upset);
        let has_channel_error = has_changed && self.update_channels(event.node)?;
        // A waveform that cannot be written stops the run only here, so that the event has had all its effects.
        recorded?;
        if has_warned && self.modes.exit_on_warning {
            Err(self.exit_on_warning())
        } else if self.watches[event.node.index()].breakpoint {
            Err(self.stop_at_breakpoint(event, is_from_upset, until))
        } else if has_channel_error {
            Err(self.interrupt(until))
        } else if has_warned && self.modes.break_on_warning {
            Err(CommandError::Halted(HaltReason::Aborted))
        } else {
            Ok(Some(event.node))
        }
    }

    /// Adds a change to the node's history, to the counts of `pairtc`, and to the waveform.
    fn record_change(&mut self, Event { node, value, time, cause, .. }: Event) -> CommandResult {
        let history = &mut self.histories[node.index()];
        *history = NodeHistory { count: history.count.saturating_add(1), time: Some(time), cause };
        if let Some(counts) = &mut self.counts_by_cause
            && let Some(cause) = cause
            && let Some(level) = value.known()
        {
            *counts.entry((node.at(level), cause.node())).or_default() += 1;
        }
        self.record(&[Change { time, node, value }])
    }

    /// Schedules an upset to start after `delay`. The start of upset k is the engine's alarm 2k, and its end 2k + 1.
    pub fn schedule_upset(&mut self, upset: Upset, delay: u32) {
        self.engine.set_alarm(delay, 2 * self.upsets.len() as u32);
        self.upsets.push(upset);
    }

    /// Handles an alarm of [`schedule_upset`](Self::schedule_upset). A start returns the change that it makes.
    fn start_or_end_upset(&mut self, alarm: u32) -> Option<EngineStep> {
        let upset = &mut self.upsets[alarm as usize / 2];
        let Upset { node, value, duration, .. } = *upset;
        let is_end = alarm % 2 == 1;
        if is_end {
            upset.is_over = true;
            self.engine.release(node);
            let value = self.engine.value(node);
            self.print_if_watched(
                Event { node, value, time: self.engine.now, cause: None, forced: true },
                false,
            );
            return None;
        }
        self.engine.set_alarm(duration, alarm + 1);
        let step = self.engine.hold(node, value);
        for event in self.engine.pending_events() {
            if event.cause == Some(node.at(value == Value::High)) {
                self.upset_effects.insert(event.node);
            }
        }
        Some(step)
    }

    fn stop_at_breakpoint(&mut self, event: Event, is_from_upset: bool, until: RunUntil) -> CommandError {
        let left = match until {
            RunUntil::Quiet { .. } => String::new(),
            RunUntil::TimeSteps { left } => format!(", {left} steps left"),
            RunUntil::Time { end } => format!(", {} steps left", end - event.time),
        };
        let name = self.name(event.node);
        let cause = self.cause_text(event.cause, is_from_upset);
        print_line!(self, "\t*** break{left}: `{name}' became {}{cause}", letter(event.value));
        CommandError::Halted(HaltReason::Aborted)
    }

    pub fn exit_on_warning(&mut self) -> CommandError {
        print_line!(self, "*** Exiting on warning.");
        CommandError::Halted(HaltReason::Exit(EXIT_CODE_ON_WARNING))
    }

    fn interrupt(&mut self, until: RunUntil) -> CommandError {
        print_line!(self, "\t*** interrupted {}", until.command());
        CommandError::Halted(HaltReason::Interrupted)
    }

    fn oscillation_error(&self, until: RunUntil, last_changed: Option<NodeId>) -> CommandError {
        let mut stop = format!("stopped after {}", text::count(self.most_idle_events, "event"));
        if let Some(node) = last_changed {
            stop += &format!(", with `{}' still changing", self.name(node));
        }
        let advice = "use `advance', or raise --patience";
        CommandError::Own(format!("{}: the circuit oscillates: {stop}; {advice}", until.command()))
    }

    /// Remarks on a circuit that stands still although it is out of reset and has no other inputs to wait for.
    fn remark_on_deadlock(&mut self) {
        let circuit = self.circuit;
        let is_released_reset = |node: NodeId| {
            closing::reset_level(circuit.name(node))
                .is_some_and(|active| self.engine.logic.holds(node.at(!active)))
        };
        let is_supply = |node: NodeId| closing::supply_level(circuit.name(node)).is_some();
        if !self.inputs.iter().all(|&node| is_released_reset(node) || is_supply(node)) {
            return;
        }
        let firings = self.last_firings();
        let violation = Violation::deadlock(circuit, &firings, &|node| self.engine.value(node), false);
        // Only the last firing is in the message.
        let message = Finding::new(circuit, &violation, firings.last().copied().as_slice()).message;
        self.print_error(&format!("note: deadlock at time {}: {message}", self.engine.now));
    }

    /// The last firing of each node, in the order of time.
    fn last_firings(&self) -> Vec<Literal> {
        let changed = self.circuit.nodes().filter(|node| self.histories[node.index()].time.is_some());
        let mut firings: Vec<_> =
            changed.filter_map(|node| Some(node.at(self.engine.value(node).known()?))).collect();
        firings.sort_by_key(|firing| self.histories[firing.node().index()].time);
        firings
    }
}
