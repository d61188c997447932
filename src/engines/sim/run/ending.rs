//! What is to be said of a run once it has stopped.

use num_bigint::BigInt;

use super::history::HISTORY;
use super::runner::Runner;
use crate::engines::sim::feed::Feed;
use crate::engines::sim::outcome::{Run, Stop};
use crate::engines::sim::simulator::Simulator;
use crate::engines::sim::{critical, starvation};
use crate::engines::wave::words;
use crate::model::circuit::{Channel, NodeId};
use crate::model::closing;
use crate::model::text;

fn untaken_note(feed: &Feed) -> String {
    let total = text::count(feed.taken + feed.remaining(), "value");
    format!("`{}` has taken only {} of its {total}", feed.channel.word.name, feed.taken)
}

impl Runner<'_, '_, '_> {
    pub fn conclude(mut self, stop: Stop) -> Run {
        let at_bound = matches!(stop, Stop::Events | Stop::Time | Stop::Stalled);
        let mut notes = Vec::new();
        if at_bound && self.findings.is_empty() {
            notes.extend(self.examine_silence());
        }
        if stop != Stop::Interrupted && self.findings.is_empty() {
            let missing: Vec<_> = self.sim.meter.missing().collect();
            for mismatch in missing {
                self.report_mismatch(mismatch);
            }
        }
        notes.extend(self.sim.feeds.iter().filter(|feed| feed.remaining() > 0).map(untaken_note));
        let left_inside = if stop == Stop::Drained { self.left_inside() } else { Vec::new() };
        let Simulator { circuit, options, engine, coverage, meter, reset, .. } = self.sim;
        let last = (at_bound && options.delay.is_fixed()).then(|| self.history.trace().pop()).flatten();
        Run {
            findings: self.findings.list,
            transitions: self.transitions,
            time: self.history.time,
            stop,
            channels: meter.figures(),
            critical_cycle: last
                .and_then(|last| critical::cycle(circuit, options.delay, &engine.causes, last)),
            left_inside,
            notes,
            never_fired: coverage.never_fired(&engine.logic, &reset.settled),
            tokens: meter.into_tokens(),
        }
    }

    /// Looks into a run with no change at the ports in its second half. Reports a deadlock if that is
    /// certain, and otherwise may return a note.
    fn examine_silence(&mut self) -> Option<String> {
        let Simulator { circuit, engine, .. } = &self.sim;
        let silent = self.history.count - self.last_port_change;
        if silent <= self.last_port_change || self.has_finished() {
            return None;
        }
        let is_long = silent >= HISTORY as u64;
        let silence = text::count(silent, "transition");
        if self.has_drained() {
            Some("the sent values were consumed, but some gates never fall quiet".into())
        } else if !starvation::has_ports(circuit) {
            (is_long && !circuit.facts().settled_inputs.is_empty())
                .then(|| format!("no input could change in the last {silence}: the circuit was never quiet"))
        } else if starvation::is_certain(engine.logic.clone()) {
            self.report_deadlock(true);
            None
        } else {
            is_long.then(|| {
                format!("no port moved in the last {silence}; `qdi check` tells whether one still can")
            })
        }
    }

    /// The inner channels that hold a value which their receiver has not taken.
    fn left_inside(&self) -> Vec<(String, BigInt)> {
        let Simulator { circuit, engine, .. } = &self.sim;
        let named = closing::named_channels(circuit);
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
}
