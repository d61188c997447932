//! A state of a network, and the moves out of one.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};
use smallvec::{SmallVec, smallvec};

use super::control::PointId;

/// The number of an actor. The threads come first, by their own numbers, and then the surroundings of each link.
pub(super) type ActorId = usize;

/// Slots of [`EvalState::values`], each with its new value.
pub(super) type Writes = SmallVec<[(usize, BigInt); 2]>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct LinkState {
    /// The value of a sender that is waiting.
    pub offer: Option<BigInt>,
    /// A receiver is waiting. That is noted only where the sender probes.
    pub is_requested: bool,
    /// At an input port, how many of the supplied values have been offered.
    pub supplied: usize,
    /// At an output port, the values that have left by it.
    pub received: Vec<BigInt>,
}

/// All that the future of a run depends on, and what has left by its output ports.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct EvalState {
    /// One *slot* for each element of each variable; see [`Evaluator::slots`](super::Evaluator::slots).
    pub values: Vec<BigInt>,
    /// Where each thread stands.
    pub(super) points: Vec<PointId>,
    /// The level of each net.
    pub(super) wires: Vec<bool>,
    pub(super) links: Vec<LinkState>,
    /// For the head of each running loop that has a bound, the bound's value when the last round began.
    pub(super) bounds: BTreeMap<PointId, BigInt>,
}

impl EvalState {
    /// The values that have left by an output port.
    pub fn received(&self, link: usize) -> &[BigInt] {
        &self.links[link].received
    }

    pub(super) fn store(&mut self, writes: Writes) {
        for (slot, value) in writes {
            self.values[slot] = value;
        }
    }

    /// About how many bytes it takes.
    pub(super) fn bytes(&self) -> usize {
        let link_bytes = |link: &LinkState| size_of_val(link) + stored_bytes(&link.received);
        size_of::<Self>()
            + stored_bytes(&self.values)
            + size_of_val(&self.points[..])
            + self.wires.len()
            + self.links.iter().map(link_bytes).sum::<usize>()
    }
}

/// About how many bytes these values take. One of up to 64 bits has nothing on the heap.
fn stored_bytes(values: &[BigInt]) -> usize {
    let wide = values.iter().map(BigInt::bits).filter(|&bits| bits > u64::BITS.into());
    size_of_val(values) + wide.map(|bits| bits as usize / 8).sum::<usize>()
}

/// One step of one actor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Move {
    pub(super) actor: ActorId,
    /// At a selection or a loop, the number of the alternative taken; one past the last leaves a loop. At a
    /// receive, or where `any` value is taken, the value. Anywhere else, 0.
    pub(super) choice: BigInt,
}

impl Move {
    /// The choice as the number of an alternative. A value that is received may be none.
    pub(super) fn alternative(&self) -> usize {
        self.choice.to_usize().unwrap_or(usize::MAX)
    }
}

/// The values that [`Move::choice`] can have for an actor. With none, the actor waits.
pub(super) enum Choices {
    Listed(SmallVec<[BigInt; 2]>),
    /// Every unsigned value below this.
    Below(BigInt),
}

impl Choices {
    /// The choices of a step that chooses nothing: it is possible or not.
    pub fn single_if(is_enabled: bool) -> Self {
        Self::Listed(if is_enabled { smallvec![BigInt::ZERO] } else { SmallVec::new() })
    }

    pub fn get(&self, number: u64) -> Option<BigInt> {
        match self {
            Self::Listed(choices) => choices.get(number as usize).cloned(),
            Self::Below(_) => Some(number.into()).filter(|choice| self.contains(choice)),
        }
    }

    /// No search lasts long enough to come to the end of 2^64 choices.
    pub fn iter(&self) -> impl Iterator<Item = BigInt> {
        (0..=u64::MAX).map_while(|number| self.get(number))
    }

    pub fn is_empty(&self) -> bool {
        self.get(0).is_none()
    }

    pub fn contains(&self, choice: &BigInt) -> bool {
        match self {
            Self::Listed(choices) => choices.contains(choice),
            Self::Below(bound) => !choice.is_negative() && choice < bound,
        }
    }
}
