//! The script's side of each channel's handshake: it sends from a file, compares with a file, or writes to a file.
//!
//! While `Reset` is low, a channel reacts to the edges of its enable. When the enable rises, the script offers its
//! next value. When it falls, the receiver has taken a value, so the script dumps and compares that value and
//! lowers the rails that it drives. When `Reset` falls, the level of each enable counts as an edge.

use super::channels::{ScriptChannel, ScriptChannels};
use super::error::{CommandError, CommandResult};
use super::faults::ScriptFault;
use super::session::{Session, print_line};
use super::value_files::ValueFile;
use crate::flow::report::Outcome;
use crate::model::circuit::{NodeId, Value};
use crate::model::words;

impl Session<'_> {
    /// Lets the channels react to a change of `node`, and says whether one of them has met a wrong value.
    pub fn update_channels(&mut self, node: NodeId) -> Result<bool, CommandError> {
        let Some(reset) = self.channels.reset else { return Ok(false) };
        if !self.channels.by_trigger.contains_key(&node) {
            return Ok(false);
        }
        // The channels are taken out for the while, as their reactions need the rest of the session.
        let mut channels = std::mem::take(&mut self.channels);
        let result = self.update_triggered_channels(&mut channels, node, reset);
        self.channels = channels;
        result
    }

    fn update_triggered_channels(
        &mut self,
        channels: &mut ScriptChannels,
        node: NodeId,
        reset: NodeId,
    ) -> Result<bool, CommandError> {
        let mut has_error = false;
        for &index in &channels.by_trigger[&node] {
            let channel = &mut channels.by_name[index];
            match (self.engine.value(reset), self.engine.value(channel.enable)) {
                (Value::High, _) if node == reset => self.lower_rails(channel),
                (Value::Low, Value::High) => self.send_next_value(channel),
                (Value::Low, Value::Low) => {
                    let checked = self.dump_and_compare(channel, node == reset);
                    self.lower_rails(channel);
                    if let Some(message) = checked? {
                        print_line!(self, "{message}");
                        self.note_fault(ScriptFault::ChannelError);
                        has_error = true;
                    }
                }
                _ => {}
            }
        }
        Ok(has_error)
    }

    fn send_next_value(&mut self, channel: &mut ScriptChannel) {
        let Some(file) = &mut channel.inject else { return };
        let Some(value) = file.next_value() else {
            print_line!(self, "Out of values for {}.", file.path);
            return;
        };
        self.finite_values_read += u64::from(!file.loops);
        let high_rails = words::rails_for(&channel.word, &value).expect("a file holds only values that fit");
        for &rail in &high_rails {
            self.set(rail, Value::High);
        }
        // A file that was attached after the rise of `Reset` has not lowered its rails yet.
        for (rails, high_rail) in channel.word.digits.iter().zip(high_rails) {
            for &rail in rails {
                if rail != high_rail && self.engine.value(rail) == Value::X {
                    self.set(rail, Value::Low);
                }
            }
        }
    }

    /// Returns the data to neutral, if the script is the sender.
    fn lower_rails(&mut self, channel: &ScriptChannel) {
        if channel.inject.is_some() {
            for &rail in channel.word.digits.iter().flatten() {
                self.set(rail, Value::Low);
            }
        }
    }

    /// Dumps and compares the value that the receiver has taken. Returns the message if something is wrong with it.
    fn dump_and_compare(
        &mut self,
        channel: &mut ScriptChannel,
        at_end_of_reset: bool,
    ) -> Result<Option<String>, CommandError> {
        let is_first_fall = !std::mem::replace(&mut channel.enable_has_fallen, true);
        if channel.expect.is_none() && channel.dump.is_none() {
            return Ok(None);
        }
        let name = &channel.word.name;
        let count_high =
            |rails: &Vec<NodeId>| rails.iter().filter(|rail| self.engine.logic.holds(rail.high())).count();
        let high_per_digit: Vec<_> = channel.word.digits.iter().map(count_high).collect();
        // A channel may come out of reset empty, with its enable low or about to fall.
        if (at_end_of_reset || is_first_fall) && high_per_digit.iter().all(|&count| count == 0) {
            return Ok(None);
        }
        if high_per_digit.iter().any(|&count| count > 1) {
            return Ok(Some(format!("ERROR: Multiple rails high for channel {name}.")));
        }
        if high_per_digit.contains(&0) {
            return Ok(Some(format!("ERROR: The enable of channel {name} fell before its data was valid.")));
        }
        let value = words::number(&channel.word, |rail| self.engine.value(rail));
        let mut mismatch = None;
        if let Some(expected) = &mut channel.expect {
            self.finite_values_read += u64::from(!expected.loops);
            mismatch = expected.compare_next(&channel.word, &value);
        }
        if let Some(dump) = channel.dump.take() {
            channel.dump = Some(dump.write(&channel.word, &value)?);
        }
        Ok(mismatch)
    }

    /// Reports the values that are left in a file of expected values, when the channel `name` is done with it.
    pub fn report_missing_values(&mut self, name: &str, expected: &ValueFile) {
        if let Some(values) = expected.describe_unread() {
            self.print_error(&format!("ERROR: {values} never came on channel {name}."));
            self.note_fault(ScriptFault::ChannelError);
        }
    }

    /// Ends the dumps. If the script `is_whole`, reports the values that never came or were never taken.
    pub fn close_channels(&mut self, is_whole: bool) -> CommandResult {
        // After another fault, a circuit that stands still is only its consequence.
        let is_stuck =
            is_whole && self.engine.pending_events().is_empty() && self.faults.outcome() == Outcome::Holds;
        let mut result = Ok(());
        for (name, channel) in std::mem::take(&mut self.channels).by_name {
            if is_whole && let Some(expected) = &channel.expect {
                self.report_missing_values(&name, expected);
            }
            if is_stuck && let Some(values) = channel.inject.as_ref().and_then(ValueFile::describe_unread) {
                let problem = format!("nothing can fire, and channel {name} has not taken {values}");
                self.print_error(&format!("ERROR: deadlock: {problem}."));
                self.note_fault(ScriptFault::Violation);
            }
            // Every dump is closed, and the first error is kept.
            if let Some(dump) = channel.dump {
                result = result.and(dump.close());
            }
        }
        result
    }
}
