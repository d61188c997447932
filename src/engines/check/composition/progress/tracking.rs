//! Which digits of each cut to track.
//!
//! Neighbours may have to agree on data: a router's output waits for the rest of a packet exactly while its input has
//! not sent the tail. So a few digits that steer a receiver are tracked, with those that they are copied from. A digit
//! that is not tracked may take any value at any time, so the choice bears only on what can be proved.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::observed::{Digit, Observed};
use crate::engines::check::composition::cuts::Cut;
use crate::engines::check::composition::part::Part;
use crate::model::circuit::NodeId;

/// The most values that the tracked digits of a cut may have together.
const MOST_VALUES: usize = 16;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Tracked {
    pub digits: Vec<usize>,
    /// How many values the latest word can have.
    pub values: usize,
    /// The value that stands for it before any has passed.
    pub first: usize,
}

/// What stands for the latest word of a cut before any has passed.
#[derive(Clone, Copy)]
pub enum First {
    /// The highest value, which saves states where that ends a packet.
    Highest,
    /// A value of its own.
    Apart,
}

/// A part, the number of its content, and the twin of that.
pub type Seen<'a> = (&'a Part, usize, &'a Observed);

/// For each cut, the digits that steer its receiver if they are `most` at most, and those that flow into such digits.
pub fn digits(parts: &[Seen], cuts: usize, most: usize) -> Vec<BTreeSet<usize>> {
    let mut tracked = vec![BTreeSet::new(); cuts];
    let mut steering: FxHashMap<usize, Vec<Digit>> = FxHashMap::default();
    for &(part, content, observed) in parts {
        let find = || observed.digits_in(&observed.relevant(|state| observed.control(state)));
        for of_port in steering.entry(content).or_insert_with(find).chunk_by(|one, other| one.0 == other.0) {
            if of_port.len() <= most {
                tracked[part.cuts[of_port[0].0]].extend(of_port.iter().map(|&(_, digit)| digit));
            }
        }
    }
    let mut sources = FxHashMap::default();
    let mut is_growing = true;
    while std::mem::take(&mut is_growing) {
        for &(part, content, observed) in parts {
            for (port, &cut) in part.content.ports.iter().zip(&part.cuts).filter(|(port, _)| port.sends) {
                for digit in tracked[cut].clone() {
                    let rails = &port.cut.digits[digit];
                    let find = || origins(observed, rails, digit);
                    for &mut (port, digit) in sources.entry((content, rails[0])).or_insert_with(find) {
                        is_growing |= tracked[part.cuts[port]].insert(digit);
                    }
                }
            }
        }
    }
    tracked
}

/// The digits of the inputs that the output digit with these `rails` and this `place` is made from. Its rails also
/// depend on whatever decides that it is sent at all, so one in the same place is taken for its only origin.
fn origins(observed: &Observed, rails: &[NodeId], place: usize) -> Vec<Digit> {
    let all = observed.digits_in(&observed.relevant(|state| observed.levels(state, rails)));
    let is_origin = |&(port, digit): &Digit| digit == place || !all.contains(&(port, place));
    all.iter().copied().filter(is_origin).collect()
}

impl Tracked {
    /// Digits with too many values are not tracked after all.
    pub fn new(cut: &Cut, digits: &BTreeSet<usize>, first: First) -> Self {
        let values =
            digits.iter().fold(1, |values: usize, &digit| values.saturating_mul(cut.digits[digit].len()));
        if values == 1 || values > MOST_VALUES {
            return Self { digits: Vec::new(), values: 1, first: 0 };
        }
        let values = values + usize::from(matches!(first, First::Apart));
        Self { digits: digits.iter().copied().collect(), values, first: values - 1 }
    }
}
