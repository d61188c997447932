//! The channels that a script has declared.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::tape::{Dump, Tape};
use crate::model::circuit::{NodeId, Word};

pub struct Channel {
    pub word: Word,
    pub enable: NodeId,
    pub inject: Option<Tape>,
    pub expect: Option<Tape>,
    pub dump: Option<Dump>,
}

#[derive(Default)]
pub struct Channels {
    pub by_name: IndexMap<String, Channel>,
    /// `Reset`, once there is a channel.
    pub reset: Option<NodeId>,
    /// The positions of the channels that answer each node: `Reset`, or an enable.
    pub by_trigger: FxHashMap<NodeId, Vec<usize>>,
}

impl Channels {
    pub fn add(&mut self, word: Word, enable: NodeId, reset: NodeId) {
        for trigger in [Some(reset), Some(enable).filter(|&enable| enable != reset)].into_iter().flatten() {
            self.by_trigger.entry(trigger).or_default().push(self.by_name.len());
        }
        self.by_name
            .insert(word.name.clone(), Channel { word, enable, inject: None, expect: None, dump: None });
        self.reset = Some(reset);
    }

    /// The names of the channels that are fed.
    pub fn injected(&self) -> Vec<String> {
        let fed = self.by_name.iter().filter(|(_, channel)| channel.inject.is_some());
        fed.map(|(name, _)| name.clone()).collect()
    }
}
