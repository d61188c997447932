//! The last changes of a run, in a ring that the engine writes to.

use crate::engines::wave::Change;
use crate::model::circuit::{Literal, NodeId, Value};

/// How many changes are remembered, for the trace of a finding.
pub const HISTORY: usize = 4096;

pub struct History {
    ring: Vec<Change>,
    /// How many changes there have been.
    pub count: u64,
    /// The time of the last.
    pub time: u64,
}

impl History {
    pub fn new(time: u64) -> Self {
        Self { ring: vec![Change { time, node: NodeId(0), value: Value::X }; HISTORY], count: 0, time }
    }

    /// Room for the next changes: at least one, and at most `most`.
    pub fn room(&mut self, most: u64) -> &mut [Change] {
        let start = self.count as usize % HISTORY;
        &mut self.ring[start..][..most.min((HISTORY - start) as u64) as usize]
    }

    /// Takes in the first `made` changes of the room, and returns them.
    pub fn keep(&mut self, made: usize) -> &[Change] {
        let changes = &self.ring[self.count as usize % HISTORY..][..made];
        self.count += made as u64;
        self.time = changes.last().map_or(self.time, |last| last.time);
        changes
    }

    /// The firings that the ring still holds.
    pub fn trace(&self) -> Vec<Literal> {
        let kept = self.count.saturating_sub(HISTORY as u64)..self.count;
        let changes = kept.map(|number| self.ring[number as usize % HISTORY]);
        changes.filter_map(|change| Some(change.node.at(change.value.known()?))).collect()
    }
}
