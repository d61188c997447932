//! Channels at work: fed from files, compared with files, or written to files.
//!
//! All of them act on the edges of the enable while `Reset` is low. When `Reset` falls, the level of
//! each enable counts as an edge.

use super::channels::Channel;
use super::faults::Fault;
use super::reply::{Failure, Reply};
use super::session::{Session, say};
use super::tape::{Dump, Tape};
use crate::engines::wave::words;
use crate::flow::report::Outcome;
use crate::model::circuit::{NodeId, Value};

impl Session<'_> {
    /// Lets the channels answer a change of `node`, and says whether one has met a wrong value.
    pub fn serve_channels(&mut self, node: NodeId) -> Result<bool, Failure> {
        let Some(reset) = self.channels.reset.filter(|_| self.channels.by_trigger.contains_key(&node)) else {
            return Ok(false);
        };
        let mut channels = std::mem::take(&mut self.channels);
        let served = channels.by_trigger[&node].iter().try_fold(false, |mismatched, &at| {
            let channel = &mut channels.by_name[at];
            match (self.engine.value(reset), self.engine.value(channel.enable)) {
                (Value::High, _) if node == reset => self.withdraw(channel),
                (Value::Low, Value::High) => self.offer(channel),
                (Value::Low, Value::Low) => {
                    let fault = self.take(channel, node == reset);
                    self.withdraw(channel);
                    if let Some(fault) = fault? {
                        say!(self, "{fault}");
                        self.note_fault(Fault::Mismatch);
                        return Ok(true);
                    }
                }
                _ => {}
            }
            Ok(mismatched)
        });
        self.channels = channels;
        served
    }

    fn offer(&mut self, channel: &mut Channel) {
        let Some(tape) = &mut channel.inject else { return };
        let Some(value) = tape.next() else { return say!(self, "Out of values for {}.", tape.path) };
        self.finite_tokens += u64::from(!tape.loops);
        let rails = words::rails_for(&channel.word, &value).unwrap_or_default();
        for rail in rails {
            self.set(rail, Value::High);
        }
    }

    fn withdraw(&mut self, channel: &Channel) {
        if channel.inject.is_some() {
            for &rail in channel.word.digits.iter().flatten() {
                self.set(rail, Value::Low);
            }
        }
    }

    /// Dumps and compares the value that the receiver has taken, and says what is wrong with it.
    fn take(&mut self, channel: &mut Channel, at_release: bool) -> Result<Option<String>, Failure> {
        let Channel { word, expect, dump, .. } = channel;
        let high =
            |rails: &Vec<NodeId>| rails.iter().filter(|rail| self.engine.logic.holds(rail.high())).count();
        let (counts, name): (Vec<_>, _) = (word.digits.iter().map(high).collect(), &word.name);
        if expect.is_none() && dump.is_none() || at_release && counts.iter().all(|&count| count == 0) {
            return Ok(None);
        } else if counts.iter().any(|&count| count > 1) {
            return Ok(Some(format!("ERROR: Multiple rails high for channel {name}.")));
        } else if counts.contains(&0) {
            return Ok(Some(format!("ERROR: The enable of channel {name} fell before its data was valid.")));
        }
        let value = words::number(word, |rail| self.engine.value(rail));
        self.finite_tokens += u64::from(expect.as_ref().is_some_and(|tape| !tape.loops));
        let fault = expect.as_mut().and_then(|tape| tape.compare(name, &value));
        *dump = dump.take().map(|dump| dump.write(&value)).transpose()?;
        Ok(fault)
    }

    /// Reports the values that are left of a file that the channel `name` has done with.
    pub fn report_missing(&mut self, name: &str, expected: Option<Tape>) {
        if let Some(values) = expected.and_then(|tape| tape.unread()) {
            self.complain(&format!("ERROR: {values} never came on channel {name}."));
            self.note_fault(Fault::Mismatch);
        }
    }

    /// Ends the dumps. Unless the script was cut short, reports the values that never came or were
    /// never taken.
    pub fn close_channels(&mut self, is_whole: bool) -> Reply {
        // After another fault, standing still is only its consequence.
        let is_stuck =
            is_whole && self.engine.pending_events().is_empty() && self.faults.outcome() == Outcome::Holds;
        let mut closed = Ok(());
        for (name, channel) in std::mem::take(&mut self.channels).by_name {
            self.report_missing(&name, channel.expect.filter(|_| is_whole));
            if let Some(values) = channel.inject.filter(|_| is_stuck).and_then(|tape| tape.unread()) {
                self.complain(&format!(
                    "ERROR: deadlock: nothing can fire, and channel {name} has not taken {values}."
                ));
                self.note_fault(Fault::Violation);
            }
            closed = closed.and(channel.dump.map_or(Ok(()), Dump::close));
        }
        closed
    }
}
