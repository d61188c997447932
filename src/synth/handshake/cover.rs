//! Two-level minimization: a sum of products with few literals that is true on one list of codes, the on-set,
//! and false on another, the off-set. Codes in neither list are don't-cares.
//!
//! This is the covering of minterms by prime implicants (McCluskey, "Minimization of Boolean functions",
//! 1956), by branch and bound. But nearly all codes are don't-cares here, so there is no table of all primes:
//! the search takes the first code that is not covered yet, and tries each of the [primes](super::primes)
//! that contain it.
//!
//! The first descent is the greedy cover, and [`CoverEffort`] bounds the branches after it. So small
//! functions come out minimal, and large ones cost a few passes over the two lists for each product.

use rustc_hash::FxHashMap;

use super::factor::factor;
use super::primes::short_primes;
use crate::engines::petri::code::{SignalSet, StateCode, bit, members};
use crate::model::circuit::{Expr, Literal};

/// The extra cost, in literals, of each literal by which a product is longer than is wanted.
const OVERLENGTH_PENALTY: usize = 8;

/// A product of literals. It also serves as a plain set of literals, which may hold both of one signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cube {
    /// The signals that appear plain.
    pub high: SignalSet,
    /// The signals that appear negated.
    pub low: SignalSet,
}

impl Cube {
    /// The literals of `signals` that are true in `code`.
    pub fn of(signals: SignalSet, code: StateCode) -> Self {
        Self { high: signals & code, low: signals & !code }
    }

    pub fn single(literal: Literal) -> Self {
        Self::of(bit(literal.node()), if literal.level() { StateCode::MAX } else { 0 })
    }

    /// The signals that appear.
    pub fn support(self) -> SignalSet {
        self.high | self.low
    }

    /// The signals whose literal here is true in `code`.
    pub fn true_in(self, code: StateCode) -> SignalSet {
        (self.high & code) | (self.low & !code)
    }

    /// Whether the product is true in `code`.
    pub fn holds(self, code: StateCode) -> bool {
        (self.high & !code) | (self.low & code) == 0
    }

    /// The number of literals.
    pub fn size(self) -> usize {
        (self.high.count_ones() + self.low.count_ones()) as usize
    }

    pub fn has_all(self, other: Self) -> bool {
        self.common(other) == other
    }

    /// Each literal negated.
    pub fn negated(self) -> Self {
        Self { high: self.low, low: self.high }
    }

    /// The literals that are in both.
    pub fn common(self, other: Self) -> Self {
        Self { high: self.high & other.high, low: self.low & other.low }
    }

    /// The literals that are in either.
    pub fn with(self, other: Self) -> Self {
        Self { high: self.high | other.high, low: self.low | other.low }
    }

    pub fn without(self, other: Self) -> Self {
        Self { high: self.high & !other.high, low: self.low & !other.low }
    }

    pub fn literals(self) -> impl Iterator<Item = Literal> {
        members(self.high).map(|signal| signal.high()).chain(members(self.low).map(|signal| signal.low()))
    }

    pub fn product(self) -> Expr {
        Expr::all(self.literals())
    }
}

/// How hard to look for a small cover.
#[derive(Clone, Copy, Debug)]
pub struct CoverEffort {
    /// The branches that each search may take once it has an answer.
    pub(super) branches: u32,
    /// How many literals longer than the shortest a prime may be.
    pub(super) slack: u32,
}

impl CoverEffort {
    /// Enough to compare one state graph with another.
    pub const ESTIMATE: Self = Self { branches: 24, slack: 0 };
    /// For the guards that are built.
    pub const FULL: Self = Self { branches: 1500, slack: 2 };
}

/// An irredundant cover from the `allowed` literals, if there is one. Products longer than `max_length` are
/// avoided.
pub fn cover(
    on: &[StateCode],
    off: &[StateCode],
    allowed: Cube,
    max_length: usize,
    effort: CoverEffort,
) -> Option<Vec<Cube>> {
    let mut search = CoverSearch {
        off,
        allowed,
        max_length,
        effort,
        primes: FxHashMap::default(),
        chosen: Vec::new(),
        best: Vec::new(),
        best_cost: None,
        branches_left: effort.branches,
    };
    search.extend(on, 0)?;
    let cubes = irredundant(search.best, on);
    debug_assert!(on.iter().all(|&code| covers(&cubes, code)), "a cover is true on its on-set");
    debug_assert!(off.iter().all(|&code| !covers(&cubes, code)), "a cover is false on its off-set");
    Some(cubes)
}

/// A good cover from any literals of the `readable` signals, which must tell the two lists apart.
pub fn quick_cover(on: &[StateCode], off: &[StateCode], readable: SignalSet) -> Vec<Cube> {
    let allowed = Cube { high: readable, low: readable };
    cover(on, off, allowed, usize::MAX, CoverEffort::ESTIMATE).expect("no code is both on and off")
}

/// The same, factored.
pub fn quick_guard(on: &[StateCode], off: &[StateCode], readable: SignalSet) -> Expr {
    factor(&quick_cover(on, off, readable))
}

pub fn covers(cubes: &[Cube], code: StateCode) -> bool {
    cubes.iter().any(|cube| cube.holds(code))
}

/// Drops each cube, from the last to the first, whose part of the on-set the others cover.
pub fn irredundant(mut cubes: Vec<Cube>, on: &[StateCode]) -> Vec<Cube> {
    for index in (0..cubes.len()).rev() {
        let cube = cubes.remove(index);
        if on.iter().any(|&code| cube.holds(code) && !covers(&cubes, code)) {
            cubes.insert(index, cube);
        }
    }
    cubes
}

struct CoverSearch<'a> {
    off: &'a [StateCode],
    allowed: Cube,
    max_length: usize,
    effort: CoverEffort,
    /// The primes of each code that has been branched on.
    primes: FxHashMap<StateCode, Vec<Cube>>,
    /// The cubes on the way to the present branch.
    chosen: Vec<Cube>,
    best: Vec<Cube>,
    /// Nothing until the first cover is found.
    best_cost: Option<usize>,
    branches_left: u32,
}

impl CoverSearch<'_> {
    fn cost(&self, cube: Cube) -> usize {
        cube.size() + OVERLENGTH_PENALTY * cube.size().saturating_sub(self.max_length)
    }

    /// Adds cubes for the `uncovered` codes to those chosen, which have this `cost`. Fails if a code has no
    /// prime.
    fn extend(&mut self, uncovered: &[StateCode], cost: usize) -> Option<()> {
        let Some(&code) = uncovered.first() else {
            self.best.clone_from(&self.chosen);
            self.best_cost = Some(cost);
            return Some(());
        };
        for cube in self.ranked_primes(code, uncovered)? {
            let cost = cost + self.cost(cube);
            if let Some(best_cost) = self.best_cost {
                if cost >= best_cost || self.branches_left == 0 {
                    continue;
                }
                self.branches_left -= 1;
            }
            let rest: Vec<_> = uncovered.iter().copied().filter(|&code| !cube.holds(code)).collect();
            self.chosen.push(cube);
            self.extend(&rest, cost)?;
            self.chosen.pop();
        }
        Some(())
    }

    /// The primes of `code`, by their cost for each of the `uncovered` codes that they cover.
    fn ranked_primes(&mut self, code: StateCode, uncovered: &[StateCode]) -> Option<Vec<Cube>> {
        if !self.primes.contains_key(&code) {
            self.primes.insert(code, short_primes(code, self.off, self.allowed, self.effort)?);
        }
        let mut primes = self.primes[&code].clone();
        primes.sort_by_cached_key(|&cube| {
            let covered = uncovered.iter().filter(|&&code| cube.holds(code)).count() as u64;
            // The ratio is in fixed point, with 32 bits after the point.
            let cost_per_code = ((self.cost(cube) as u64) << 32) / covered;
            (cost_per_code, cube)
        });
        Some(primes)
    }
}
