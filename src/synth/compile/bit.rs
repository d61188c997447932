//! The handle of a Boolean function.

use std::ops::Not;

use crate::model::circuit::{Literal, NodeId};

/// A node of a [`Logic`](super::logic::Logic), or its negation. Operands order before the gates that read them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bit(u32);

impl Bit {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn of_node(number: usize) -> Self {
        Self((number as u32) << 1)
    }

    pub fn node(self) -> usize {
        self.0 as usize >> 1
    }

    pub fn constant(self) -> Option<bool> {
        (self.plain() == Self::FALSE).then_some(self.is_negated())
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// The node itself, without any negation.
    pub fn plain(self) -> Self {
        Self(self.0 & !1)
    }

    /// The bit that says that this one has `value`.
    pub fn is(self, value: bool) -> Self {
        if value { self } else { !self }
    }

    /// A stand-in, by which an `Expr` can range over bits.
    pub fn literal(self) -> Literal {
        NodeId(self.0 >> 1).at(!self.is_negated())
    }

    pub fn from_literal(literal: Literal) -> Self {
        Self(literal.node().0 << 1).is(literal.level())
    }
}

impl From<bool> for Bit {
    fn from(value: bool) -> Self {
        Self(value.into())
    }
}

impl Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}
