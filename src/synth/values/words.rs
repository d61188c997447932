//! Whether two words are equal, by the cheapest method that can tell.
//!
//! Sweeping decides where the two are computed in much the same way. Sums that are grouped differently have no equal
//! gates within, and are left to [polynomials](super::algebra) and decision diagrams. The SAT solver comes last.

use rustc_hash::FxHashSet;

use super::algebra;
use crate::engines::check;
use crate::model::budget::Budget;
use crate::model::logic::{Answer, Bit, GateGraph, Sweep};

/// The conflicts that one bit may take, once all else has failed.
const LAST_CONFLICTS: u64 = 200_000;

pub enum Comparison {
    Equal,
    /// They differ if just these inputs of the gates are true.
    DifferFor(FxHashSet<usize>),
    Unproved,
}

/// Compares two words wherever all that is `assumed` holds. Without `wants_data`, words that differ may be `Unproved`.
pub fn compare_words(
    gates: &GateGraph,
    assumed: &[Bit],
    [one, other]: [&[Bit]; 2],
    wants_data: bool,
    budget: &Budget,
) -> Comparison {
    assert_eq!(one.len(), other.len(), "the values of one channel are of one width");
    if one == other {
        return Comparison::Equal;
    }
    let mut sweep = Sweep::new(gates, assumed, &[one, other].concat(), budget);
    let images = [one, other].map(|word| Vec::from_iter(word.iter().map(|&bit| sweep.image(bit))));
    if sweep.is_impossible() || images[0] == images[1] {
        return Comparison::Equal;
    }
    let mut open: Vec<_> = (0..one.len()).filter(|&place| images[0][place] != images[1][place]).collect();
    if let Some(&place) = open.iter().find(|&&place| sweep.have_differed(one[place], other[place])) {
        if !wants_data {
            return Comparison::Unproved;
        }
        open = vec![place];
    } else if !sweep.gates.is_full()
        && (algebra::are_equal(&sweep.gates, &images, budget)
            || check::have_equal_diagrams(&sweep.gates, &images, budget))
    {
        return Comparison::Equal;
    }
    for place in open {
        match sweep.tell_apart(one[place], other[place], LAST_CONFLICTS) {
            Answer::Satisfiable(inputs) => return Comparison::DifferFor(inputs),
            Answer::Unsatisfiable => {}
            Answer::Unknown => return Comparison::Unproved,
        }
    }
    Comparison::Equal
}
