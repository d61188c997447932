//! The last changes of a run, in a ring buffer that the engine writes to directly.

use crate::engines::wave::Change;
use crate::model::circuit::{Literal, NodeId, Value};

/// How many changes are remembered, for the trace of a finding.
pub const HISTORY_LENGTH: usize = 4096;

pub struct History {
    /// Change number n lies at n modulo [`HISTORY_LENGTH`].
    ring: Vec<Change>,
    /// How many changes there have been, the environment's inner steps included.
    pub count: u64,
    /// The time of the last.
    pub time: u64,
}

impl History {
    pub fn new(time: u64) -> Self {
        let filler = Change { time, node: NodeId(0), value: Value::X };
        Self { ring: vec![filler; HISTORY_LENGTH], count: 0, time }
    }

    /// The places to write the next changes to, up to the end of the ring: at least one, and at most `most`.
    pub fn next_places(&mut self, most: u64) -> &mut [Change] {
        debug_assert!(most > 0, "a run with no place to write to would never advance");
        let start = self.count as usize % HISTORY_LENGTH;
        let length = most.min((HISTORY_LENGTH - start) as u64) as usize;
        &mut self.ring[start..][..length]
    }

    /// Counts the `written` changes that have been put in [`next_places`](Self::next_places), and returns
    /// them.
    pub fn commit(&mut self, written: usize) -> &[Change] {
        let changes = &self.ring[self.count as usize % HISTORY_LENGTH..][..written];
        debug_assert!(changes.first().is_none_or(|first| first.time >= self.time), "time never goes back");
        self.count += written as u64;
        self.time = changes.last().map_or(self.time, |last| last.time);
        changes
    }

    /// The firings that the ring still holds, the oldest first. Changes to X are left out.
    pub fn trace(&self) -> Vec<Literal> {
        let kept = self.count.saturating_sub(HISTORY_LENGTH as u64)..self.count;
        let changes = kept.map(|number| self.ring[number as usize % HISTORY_LENGTH]);
        changes.filter_map(|change| Some(change.node.at(change.value.known()?))).collect()
    }
}
