//! The variables of an assertion, so that a finding can tell their values.

use super::{Claim, Expr, Literal, NodeId, Origin};
use crate::model::layout::Layout;

/// The value that a variable has at an assertion, in terms of the state in which its claim fails.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reading {
    pub name: String,
    /// Least significant first.
    pub bits: Vec<Expr>,
    pub signed: bool,
    pub layout: Layout,
    /// The node that shows that control has come to the claim. An assertion has a claim for each way to it.
    pub control: NodeId,
    /// That of the claim.
    pub origin: Origin,
}

impl Reading {
    pub fn belongs_to(&self, claim: &Claim) -> bool {
        if self.origin != claim.origin {
            return false;
        }
        let mut is_mentioned = claim.firing.is_some_and(|firing| firing.node() == self.control);
        claim.never.for_each_literal(&mut |read| is_mentioned |= read.node() == self.control);
        is_mentioned
    }

    /// Restates the reading for a circuit in which each literal has become `new(literal)`.
    pub fn restate(&mut self, new: &impl Fn(Literal) -> Literal) {
        self.control = new(self.control.high()).node();
        for bit in &mut self.bits {
            *bit = bit.substitute(&mut |literal| new(literal).into());
        }
    }
}
