//! The handle of a Boolean function.

use std::ops::Not;

use crate::model::circuit::{Literal, NodeId};

/// A node of a [`LogicGraph`](super::LogicGraph), or its negation.
///
/// It is twice the number of the node, plus one if negated. So bits order as their nodes do, which puts the
/// inputs of a gate before the gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bit(u32);

impl Bit {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    /// How many nodes a bit can tell apart.
    pub(super) const MAX_NODES: usize = 1 << 31;

    pub fn of_node(number: usize) -> Self {
        debug_assert!(number < Self::MAX_NODES, "a node's number fits in 31 bits");
        Self((number as u32) << 1)
    }

    /// The number of its node.
    pub fn node(self) -> usize {
        self.0 as usize >> 1
    }

    /// Its value, if it is [`FALSE`](Self::FALSE) or [`TRUE`](Self::TRUE).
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

    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }

    /// The bit that is true where this one has `value`.
    pub fn is(self, value: bool) -> Self {
        self.negated_if(!value)
    }

    /// This bit in the type of a circuit's literals, so that an `Expr` can be a formula over bits.
    pub fn literal(self) -> Literal {
        NodeId(self.0 >> 1).at(!self.is_negated())
    }

    /// The inverse of [`literal`](Self::literal).
    pub fn from_literal(literal: Literal) -> Self {
        Self::of_node(literal.node().index()).is(literal.level())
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
        self.negated_if(true)
    }
}
