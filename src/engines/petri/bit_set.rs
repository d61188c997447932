//! Sets of places, or of states, as bits.

use smallvec::{SmallVec, smallvec};

use super::code::members;

/// A set of numbers below a fixed bound. Up to a bound of 128 it needs no allocation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BitSet(SmallVec<[u64; 2]>);

impl BitSet {
    /// An empty set, for numbers below `bound`.
    pub fn new(bound: usize) -> Self {
        Self(smallvec![0; bound.div_ceil(64)])
    }

    #[inline]
    pub fn contains(&self, number: usize) -> bool {
        self.0[number / 64] >> (number % 64) & 1 == 1
    }

    /// Inserts or removes a number, and returns whether that changed the set.
    #[inline]
    pub fn set(&mut self, number: usize, present: bool) -> bool {
        let changes = self.contains(number) != present;
        self.0[number / 64] ^= u64::from(changes) << (number % 64);
        changes
    }

    /// Returns whether the number is new.
    #[inline]
    pub fn insert(&mut self, number: usize) -> bool {
        self.set(number, true)
    }

    /// Returns whether the number was there.
    #[inline]
    pub fn remove(&mut self, number: usize) -> bool {
        self.set(number, false)
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(one, other)| one & other == 0)
    }

    pub fn union_with(&mut self, other: &Self) {
        for (one, other) in self.0.iter_mut().zip(&other.0) {
            *one |= other;
        }
    }

    /// The numbers, in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        let words = self.0.iter().enumerate();
        words.flat_map(|(at, &word)| members(word.into()).map(move |bit| at * 64 + bit.index()))
    }
}
