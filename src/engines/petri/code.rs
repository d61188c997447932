//! Sets of signals, and sets of states, as bits.

use smallvec::{SmallVec, smallvec};

use crate::model::circuit::{Expr, Literal, NodeId, Value};

/// One bit for each signal: its level, or whether it is in a set. A signal is a [`NodeId`].
pub type SignalSet = u128;

/// The signals that one specification may have, state variables included.
pub const MOST_SIGNALS: usize = SignalSet::BITS as usize;

#[inline]
pub fn bit(signal: NodeId) -> SignalSet {
    1 << signal.0
}

#[inline]
pub fn has(code: SignalSet, signal: NodeId) -> bool {
    code & bit(signal) != 0
}

#[inline]
pub fn holds(literal: Literal, code: SignalSet) -> bool {
    has(code, literal.node()) == literal.level()
}

pub fn satisfies(expr: &Expr, code: SignalSet) -> bool {
    expr.evaluate(&|signal| has(code, signal).into()) == Value::High
}

pub fn set_of(signals: impl IntoIterator<Item = NodeId>) -> SignalSet {
    signals.into_iter().fold(0, |set, signal| set | bit(signal))
}

#[inline]
pub fn members(mut set: SignalSet) -> impl Iterator<Item = NodeId> + Clone {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| NodeId(set.trailing_zeros()))?;
        set &= set - 1;
        Some(first)
    })
}

/// The firings of `signals` in a state with this code.
pub fn firings(signals: SignalSet, code: SignalSet) -> impl Iterator<Item = Literal> + Clone {
    members(signals).map(move |signal| signal.at(!has(code, signal)))
}

/// A set of small numbers. Most are short enough to need no allocation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bits(SmallVec<[u64; 2]>);

impl Bits {
    /// An empty set, for numbers below `bound`.
    pub fn new(bound: usize) -> Self {
        Self(smallvec![0; bound.div_ceil(64)])
    }

    #[inline]
    pub fn contains(&self, number: usize) -> bool {
        self.0[number / 64] >> (number % 64) & 1 == 1
    }

    /// Returns whether that changed the set.
    #[inline]
    pub fn set(&mut self, number: usize, present: bool) -> bool {
        let changes = self.contains(number) != present;
        self.0[number / 64] ^= u64::from(changes) << (number % 64);
        changes
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(one, other)| one & other != 0)
    }

    pub fn add_all(&mut self, other: &Self) {
        for (one, other) in self.0.iter_mut().zip(&other.0) {
            *one |= other;
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        let words = self.0.iter().enumerate();
        words.flat_map(|(at, &word)| members(word.into()).map(move |bit| at * 64 + bit.index()))
    }
}
