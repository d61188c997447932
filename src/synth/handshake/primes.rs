//! The short prime implicants that contain one code.
//!
//! A product of literals that are true in the code is false in another code just if it has a signal on which
//! the two differ. So the primes are the minimal *hitting sets* of the code's differences from the off-set.
//! Those are the rows of the blocking matrix in Espresso's expansion (Brayton, Hachtel, McMullen and
//! Sangiovanni-Vincentelli, "Logic Minimization Algorithms for VLSI Synthesis", 1984), which finds one prime
//! where this keeps several.
//!
//! It takes one pass over the off-set, and then a branch and bound that [`CoverEffort`] cuts short.

use super::cover::{CoverEffort, Cube};
use crate::engines::petri::code::{SignalSet, StateCode, bit, members};

/// The short products of `allowed` literals that are true in `code` and in none of `off`. Nothing if there is
/// none.
pub fn short_primes(
    code: StateCode,
    off: &[StateCode],
    allowed: Cube,
    effort: CoverEffort,
) -> Option<Vec<Cube>> {
    let usable = allowed.true_in(code);
    // A signal that is the only difference from some code is in every prime.
    let mut essential = 0;
    let mut differences = Vec::new();
    for other in off {
        let difference = (code ^ other) & usable;
        if difference == 0 {
            return None;
        }
        if difference & essential != 0 {
            continue;
        }
        if difference.is_power_of_two() {
            essential |= difference;
        } else {
            differences.push(difference);
        }
    }
    differences.retain(|difference| difference & essential == 0);

    let mut search = HittingSetSearch {
        sets: minimal_sets(differences),
        slack: effort.slack,
        found: Vec::new(),
        smallest: u32::MAX,
        branches_left: effort.branches,
    };
    search.extend(0, 0);
    assert!(!search.found.is_empty(), "sets that are not empty have a hitting set");
    let short = search.found.iter().filter(|set| set.count_ones() <= search.smallest + effort.slack);
    let mut primes: Vec<_> = short.map(|set| Cube::of(set | essential, code)).collect();
    primes.sort_unstable();
    primes.dedup();
    Some(primes)
}

/// The sets that contain no other, smallest first.
pub fn minimal_sets(mut sets: Vec<SignalSet>) -> Vec<SignalSet> {
    sets.sort_unstable_by_key(|&set| (set.count_ones(), set));
    let mut minimal: Vec<SignalSet> = Vec::new();
    for set in sets {
        if !minimal.iter().any(|smaller| smaller & !set == 0) {
            minimal.push(set);
        }
    }
    minimal
}

/// A search for small sets of signals that have a member of each of `sets`.
struct HittingSetSearch {
    sets: Vec<SignalSet>,
    slack: u32,
    found: Vec<SignalSet>,
    /// The size of the smallest that is found.
    smallest: u32,
    branches_left: u32,
}

impl HittingSetSearch {
    /// Finds hitting sets that contain `chosen`. Those with a signal of `excluded` belong to earlier
    /// branches.
    fn extend(&mut self, chosen: SignalSet, mut excluded: SignalSet) {
        let Some(first) = self.missed_by(chosen).next() else {
            let minimal = self.without_needless(chosen);
            self.smallest = self.smallest.min(minimal.count_ones());
            self.found.push(minimal);
            return;
        };
        if chosen.count_ones() >= self.smallest.saturating_add(self.slack) {
            return;
        }
        let mut choices: Vec<_> = members(first & !excluded).map(bit).collect();
        choices.sort_by_cached_key(|choice| self.missed_by(chosen | choice).count());
        for choice in choices {
            if !self.found.is_empty() {
                if self.branches_left == 0 {
                    return;
                }
                self.branches_left -= 1;
            }
            self.extend(chosen | choice, excluded);
            excluded |= choice;
        }
    }

    fn missed_by(&self, chosen: SignalSet) -> impl Iterator<Item = SignalSet> {
        self.sets.iter().copied().filter(move |set| set & chosen == 0)
    }

    /// Drops in turn each signal that is not the only one to hit some set.
    fn without_needless(&self, mut hitting: SignalSet) -> SignalSet {
        for signal in members(hitting) {
            if !self.sets.iter().any(|set| set & hitting == bit(signal)) {
                hitting ^= bit(signal);
            }
        }
        hitting
    }
}
