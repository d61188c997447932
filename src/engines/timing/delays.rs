//! The delays of a placed netlist. Times are in femtoseconds, so that sums are exact.

use crate::model::circuit::{Literal, NodeId};

pub const PICOSECOND: u64 = 1000;

/// What a delay lies between.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    pub least: u64,
    pub most: u64,
}

impl Bounds {
    pub fn exactly(time: u64) -> Self {
        Self { least: time, most: time }
    }

    /// Either of the two.
    pub fn or(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    /// One after the other.
    fn then(self, other: Self) -> Self {
        Self { least: self.least.saturating_add(other.least), most: self.most.saturating_add(other.most) }
    }
}

/// The delay of a fall, and that of a rise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Delays(pub [Bounds; 2]);

impl Delays {
    pub fn to(self, level: bool) -> Bounds {
        self.0[usize::from(level)]
    }

    pub fn or(self, other: Self) -> Self {
        Self([false, true].map(|level| self.to(level).or(other.to(level))))
    }

    pub fn then(self, other: Self) -> Self {
        Self([false, true].map(|level| self.to(level).then(other.to(level))))
    }

    /// The same bounds for both changes, for where it is not known which one comes.
    pub(super) fn either_way(self) -> Self {
        Self([self.0[0].or(self.0[1]); 2])
    }

    pub(super) fn least(self) -> u64 {
        self.either_way().0[0].least
    }
}

/// The way from a node to one pin of a gate, or to a port.
#[derive(Clone, Copy, Debug)]
pub struct Wire {
    pub from: NodeId,
    /// The gate's output; nothing for a port.
    pub to: Option<NodeId>,
    /// Nothing within a cell, where there is no branch to check.
    pub delays: Option<Delays>,
    /// From that pin to the gate's output.
    pub through: Delays,
}

/// Two wires by which one change reaches a gate, which can glitch if they bring it in this order.
#[derive(Clone, Copy, Debug)]
pub struct Skew {
    pub change: Literal,
    pub early: Wire,
    pub late: Wire,
}

/// What placing and routing have made of a netlist.
pub struct Layout {
    pub wires: Vec<Wire>,
    pub skews: Vec<Skew>,
}
