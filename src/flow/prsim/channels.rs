//! The channels that a script has declared. What they do in a run is in `handshakes`.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::value_files::{DumpFile, ValueFile};
use crate::model::circuit::{NodeId, Word};

/// A four-phase channel, with the files that are attached to it.
pub struct ScriptChannel {
    /// Its name and its data rails.
    pub word: Word,
    /// The receiver raises this to ask for a value, and lowers it when it has taken one.
    pub enable: NodeId,
    /// The enable has been low outside reset.
    pub enable_has_fallen: bool,
    /// The values to send on it.
    pub inject: Option<ValueFile>,
    /// The values that it must carry.
    pub expect: Option<ValueFile>,
    /// Where to write the values that it carries.
    pub dump: Option<DumpFile>,
}

#[derive(Default)]
pub struct ScriptChannels {
    pub by_name: IndexMap<String, ScriptChannel>,
    /// The node `Reset`, once there is a channel.
    pub reset: Option<NodeId>,
    /// For `Reset` and for each enable, the indices in `by_name` of the channels that react to its changes.
    pub by_trigger: FxHashMap<NodeId, Vec<usize>>,
}

impl ScriptChannels {
    /// Adds a channel whose name is new.
    pub fn add(&mut self, word: Word, enable: NodeId, reset: NodeId) {
        let index = self.by_name.len();
        self.by_trigger.entry(reset).or_default().push(index);
        if enable != reset {
            self.by_trigger.entry(enable).or_default().push(index);
        }
        let channel =
            ScriptChannel { word, enable, enable_has_fallen: false, inject: None, expect: None, dump: None };
        let replaced = self.by_name.insert(channel.word.name.clone(), channel);
        assert!(replaced.is_none(), "a channel is declared once, so that its index is the last");
        self.reset = Some(reset);
    }

    pub fn dumps(&mut self) -> impl Iterator<Item = &mut DumpFile> {
        self.by_name.values_mut().filter_map(|channel| channel.dump.as_mut())
    }

    /// The names of the channels that the script sends on.
    pub fn injected(&self) -> Vec<String> {
        let injected = self.by_name.iter().filter(|(_, channel)| channel.inject.is_some());
        injected.map(|(name, _)| name.clone()).collect()
    }
}
