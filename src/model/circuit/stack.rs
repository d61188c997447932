//! The size of a guard as a network of transistors.

use super::{Expr, NodeId};

/// The most transistors in series that a CMOS gate may have, not counting those of reset.
pub const TALLEST_STACK: usize = 4;

impl Expr {
    /// The number of transistors: one for each literal.
    pub fn literal_count(&self) -> usize {
        let mut count = 0;
        self.for_each_literal(&mut |_| count += 1);
        count
    }

    /// The most transistors in series.
    pub fn height(&self) -> usize {
        self.height_without(&|_| false)
    }

    /// The most transistors in series, where those of `free` nodes do not count.
    pub fn height_without(&self, free: &impl Fn(NodeId) -> bool) -> usize {
        self.height_negated_if(false, free)
    }

    fn height_negated_if(&self, negated: bool, free: &impl Fn(NodeId) -> bool) -> usize {
        match self {
            Self::Constant(_) => 0,
            Self::Literal(literal) => usize::from(!free(literal.node())),
            Self::Not(inner) => inner.height_negated_if(!negated, free),
            Self::And(operands) | Self::Or(operands) => {
                let heights = operands.iter().map(|operand| operand.height_negated_if(negated, free));
                let in_series = matches!(self, Self::And(_)) != negated;
                if in_series { heights.sum() } else { heights.max().unwrap_or(0) }
            }
        }
    }
}
