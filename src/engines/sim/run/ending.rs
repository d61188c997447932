//! What is to be said of a run once it has stopped.

use super::history::HISTORY_LENGTH;
use super::runner::Runner;
use crate::engines::sim::critical_cycle::CriticalCycle;
use crate::engines::sim::livelock;
use crate::engines::sim::outcome::{LeftToken, SimRun, StopReason};
use crate::engines::sim::simulator::Simulator;
use crate::engines::sim::sources::SourceDriver;
use crate::model::channel_values::Number;
use crate::model::circuit::NodeId;
use crate::model::semantics::progress;
use crate::model::{closing, text, words};

fn untaken_note(source: &SourceDriver) -> String {
    let total = text::count(source.taken + source.remaining(), "value");
    format!("`{}` has taken only {} of its {total}", source.channel.word.name, source.taken)
}

impl Runner<'_, '_, '_> {
    /// Looks for the faults that show only at the end, and gathers the result.
    pub fn finish(mut self, stop: StopReason) -> SimRun {
        let was_still_running = matches!(stop, StopReason::Events | StopReason::Time | StopReason::Stalled);
        let mut notes = Vec::new();
        if was_still_running && self.findings.is_empty() {
            notes.extend(self.examine_silent_ports());
        }
        if stop != StopReason::Interrupted && self.findings.is_empty() {
            for mismatch in self.sim.channels.missing() {
                self.report_mismatch(mismatch);
            }
        }
        notes.extend(self.sim.sources.iter().filter(|source| source.remaining() > 0).map(untaken_note));
        let left_inside = if stop == StopReason::Drained { self.tokens_left_inside() } else { Vec::new() };
        let critical_cycle = if was_still_running { self.critical_cycle() } else { None };
        let Simulator { engine, coverage, channels, reset, .. } = self.sim;
        SimRun {
            findings: self.findings.list,
            transitions: self.transitions,
            time: self.history.time,
            stop,
            channels: channels.stats(),
            critical_cycle,
            left_inside,
            notes,
            never_fired: coverage.never_fired(&engine.logic, &reset.settled),
            tokens: channels.into_tokens(),
        }
    }

    fn critical_cycle(&self) -> Option<CriticalCycle> {
        let Simulator { circuit, options, engine, .. } = &self.sim;
        if !options.delay.is_fixed() {
            return None;
        }
        let last = self.history.trace().pop()?;
        CriticalCycle::find(circuit, options.delay, &engine.causes, last)
    }

    /// Looks into a run with no change at the ports in its second half. Reports a deadlock if that is
    /// certain, and otherwise may return a note.
    fn examine_silent_ports(&mut self) -> Option<String> {
        let Simulator { circuit, engine, .. } = &self.sim;
        let silent_changes = self.history.count - self.last_port_change;
        if silent_changes <= self.last_port_change || self.has_finished() {
            return None;
        }
        if self.has_drained() {
            return Some("the sent values were consumed, but some gates never fall quiet".into());
        }
        let has_ports = progress::has_environment(circuit);
        if has_ports && livelock::is_certain(engine.logic.clone()) {
            self.report_deadlock(true);
            return None;
        }
        // A short silence is no cause for a note.
        if silent_changes < HISTORY_LENGTH as u64 {
            return None;
        }
        let silence = text::count(silent_changes, "transition");
        if has_ports {
            Some(format!("no port moved in the last {silence}; `qdi check` tells whether one still can"))
        } else if !circuit.facts().settled_inputs.is_empty() {
            Some(format!("no input could change in the last {silence}: the circuit was never quiet"))
        } else {
            None
        }
    }

    /// The values on inner channels that their receivers have not taken.
    fn tokens_left_inside(&self) -> Vec<LeftToken> {
        let Simulator { circuit, engine, .. } = &self.sim;
        let undeclared = closing::named_channels(circuit);
        let is_high = |rail: &NodeId| engine.logic.holds(rail.high());
        let mut tokens = Vec::new();
        for channel in circuit.facts().channels.iter().chain(&undeclared) {
            let word = &channel.word;
            if channel.port.is_none()
                && engine.logic.holds(channel.ready)
                && word.digits.iter().all(|rails| rails.iter().any(is_high))
            {
                let value = Number(words::number(word, |rail| engine.value(rail)));
                tokens.push(LeftToken { channel: word.name.clone(), value });
            }
        }
        tokens
    }
}
