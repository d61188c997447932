//! A state of a network, and the moves out of one.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use smallvec::{SmallVec, smallvec};

use super::flow::PointId;

/// Slots, each with its new value.
pub(super) type Writes = SmallVec<[(usize, i128); 2]>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct LinkState {
    /// The value of a sender that is waiting.
    pub offer: Option<u64>,
    /// How many of the supplied values have been offered.
    pub supplied: usize,
    pub received: Vec<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    /// Every element of every variable; see [`Machine::slots`](super::Machine::slots).
    pub values: Vec<i128>,
    pub(super) at: Vec<PointId>,
    pub(super) wires: Vec<bool>,
    pub(super) links: Vec<LinkState>,
    /// The bound of each running loop that has one, as its last round began.
    pub(super) bounds: BTreeMap<PointId, BigInt>,
}

impl State {
    /// What has left by an output port.
    pub fn received(&self, link: usize) -> &[u64] {
        &self.links[link].received
    }

    pub(super) fn store(&mut self, writes: Writes) {
        for (slot, value) in writes {
            self.values[slot] = value;
        }
    }

    /// About how many bytes it takes.
    pub(super) fn size(&self) -> usize {
        let records: usize =
            self.links.iter().map(|link| size_of_val(link) + size_of_val(&link.received[..])).sum();
        size_of::<Self>()
            + size_of_val(&self.values[..])
            + size_of_val(&self.at[..])
            + self.wires.len()
            + records
    }
}

/// A step of an actor: a thread, or after those the surroundings of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    pub(super) actor: usize,
    /// The alternative taken, one past the last to leave a loop; or the value received; or 0.
    pub(super) choice: u64,
}

/// The choices that an actor has. With none, it waits.
pub(super) enum Choices {
    Listed(SmallVec<[u64; 4]>),
    /// Every value from 0 to this one.
    UpTo(u64),
}

impl Choices {
    pub fn only_if(enabled: bool) -> Self {
        Self::Listed(if enabled { smallvec![0] } else { SmallVec::new() })
    }

    pub fn get(&self, number: u64) -> Option<u64> {
        match self {
            Self::Listed(choices) => choices.get(number as usize).copied(),
            Self::UpTo(last) => (number <= *last).then_some(number),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.get(0).is_none()
    }

    pub fn contains(&self, choice: u64) -> bool {
        match self {
            Self::Listed(choices) => choices.contains(&choice),
            Self::UpTo(last) => choice <= *last,
        }
    }
}
