//! What is to be said of a run once it has stopped.

use rustc_hash::FxHashSet;

use super::history::HISTORY_LENGTH;
use super::runner::Runner;
use crate::engines::sim::critical_cycle::CriticalCycle;
use crate::engines::sim::livelock;
use crate::engines::sim::outcome::{LeftToken, SimRun, StopReason};
use crate::engines::sim::simulator::Simulator;
use crate::engines::sim::sources::SourceDriver;
use crate::model::channel_values::Number;
use crate::model::circuit::NodeId;
use crate::model::semantics::Violation;
use crate::model::semantics::progress::{self, ProgressRule};
use crate::model::{closing, text, words};

fn untaken_note(source: &SourceDriver) -> String {
    let total = text::count(source.taken + source.remaining(), "value");
    format!("`{}` has taken only {} of its {total}", source.channel.word.name, source.taken)
}

impl Runner<'_, '_, '_> {
    /// Looks for the faults that show only at the end, and gathers the result.
    pub fn finish(mut self, mut stop: StopReason) -> SimRun {
        let was_still_running = matches!(stop, StopReason::Events | StopReason::Time | StopReason::Stalled);
        let mut notes = Vec::new();
        if stop != StopReason::Interrupted && self.findings.is_empty() {
            if let Some(deadlock) = self.certain_deadlock(was_still_running) {
                self.report_deadlock(&deadlock);
                stop = if was_still_running { stop } else { StopReason::Violation };
            } else if was_still_running {
                notes.extend(self.note_on_silent_ports());
            }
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

    /// The changes since the environment last fired, if they are more than half of the run.
    fn silent_changes(&self) -> Option<u64> {
        Some(self.history.count - self.last_port_change).filter(|&silent| silent > self.last_port_change)
    }

    /// The deadlock that the last state is certain to be in. A running circuit is examined only if its ports
    /// or one of its parties have been silent of late.
    fn certain_deadlock(&self, is_running: bool) -> Option<Violation> {
        let Simulator { circuit, engine, sources, .. } = &self.sim;
        if circuit.facts().parties.is_empty() && !progress::has_environment(circuit) {
            return None;
        }
        let rule = ProgressRule::new(circuit);
        let trace = self.history.trace();
        let recent: FxHashSet<_> = trace[trace.len() / 2..].iter().map(|firing| firing.node()).collect();
        let silent = rule.silent_parties(|node| is_running && recent.contains(&node));
        if silent.is_empty() && self.silent_changes().is_none() {
            return None;
        }
        // A source that was given values is meant to be used.
        let used = || sources.iter().filter(|source| source.taken + source.remaining() > 0);
        let is_owed =
            |party| rule.is_owed(party, |firing| used().any(|source| source.acknowledge() == firing));
        let prospect = livelock::prospect(engine.logic.clone(), is_running);
        Some(rule.violation(&rule.certain_stall(&prospect, is_owed)?, &prospect, &trace))
    }

    /// A note on a run with no change at the ports in its second half.
    fn note_on_silent_ports(&self) -> Option<String> {
        let circuit = self.sim.circuit;
        let silent_changes = self.silent_changes().filter(|_| !self.has_finished())?;
        if self.has_drained() {
            return Some("the sent values were consumed, but some gates never fall quiet".into());
        }
        // A short silence is no cause for a note.
        if silent_changes < HISTORY_LENGTH as u64 {
            return None;
        }
        let silence = text::count(silent_changes, "transition");
        if progress::has_environment(circuit) {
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
