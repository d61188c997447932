//! Two-level minimization: the sum of products with the fewest literals that is true on one list
//! of codes and false on another. Codes in neither list are don't-cares.
//!
//! The products that hold a true code and no false one are the hitting sets of its differences
//! from the false codes. Branch and bound covers the first open code with each of those in turn.
//! The first descent is the greedy cover, and [`Effort`] bounds the rest, so small functions come
//! out minimal and large ones in time linear in the lists for each product.

use rustc_hash::FxHashMap;

use crate::engines::petri::code::{SignalSet, bit, members};
use crate::model::circuit::{Expr, Literal};

/// The literals that each one beyond the longest product counts for in addition.
const TALL_PENALTY: usize = 8;

/// A set of literals: a product, or those that a guard may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cube {
    pub high: SignalSet,
    pub low: SignalSet,
}

impl Cube {
    /// The literals of `signals` that are true in `code`.
    pub fn of(signals: SignalSet, code: SignalSet) -> Self {
        Self { high: signals & code, low: signals & !code }
    }

    pub fn single(literal: Literal) -> Self {
        Self::of(bit(literal.node()), if literal.level() { SignalSet::MAX } else { 0 })
    }

    /// The signals whose literal here is true in `code`.
    pub fn true_in(self, code: SignalSet) -> SignalSet {
        self.high & code | self.low & !code
    }

    pub fn holds(self, code: SignalSet) -> bool {
        self.high & !code | self.low & code == 0
    }

    pub fn size(self) -> usize {
        (self.high.count_ones() + self.low.count_ones()) as usize
    }

    pub fn negated(self) -> Self {
        Self { high: self.low, low: self.high }
    }

    pub fn common(self, other: Self) -> Self {
        Self { high: self.high & other.high, low: self.low & other.low }
    }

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

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The branches that each search may take once it has an answer.
    branches: u32,
    /// How many literals longer than the shortest a product may be.
    slack: u32,
}

impl Effort {
    /// Enough to compare one graph with another.
    pub const ESTIMATE: Self = Self { branches: 24, slack: 0 };
    pub const FULL: Self = Self { branches: 1500, slack: 2 };
}

/// A cover from the literals of `alphabet`, if there is one. Products longer than `longest` are avoided.
pub fn cover(
    on: &[SignalSet],
    off: &[SignalSet],
    alphabet: Cube,
    longest: usize,
    effort: Effort,
) -> Option<Vec<Cube>> {
    let (primes, chosen) = Default::default();
    let mut search =
        Covering { off, alphabet, longest, effort, primes, chosen, best: None, left: effort.branches };
    search.extend(on, 0)?;
    let (_, mut cubes) = search.best?;
    for at in (0..cubes.len()).rev() {
        let cube = cubes.remove(at);
        if on.iter().any(|&code| cube.holds(code) && !cubes.iter().any(|other| other.holds(code))) {
            cubes.insert(at, cube);
        }
    }
    Some(cubes)
}

struct Covering<'a> {
    off: &'a [SignalSet],
    alphabet: Cube,
    longest: usize,
    effort: Effort,
    primes: FxHashMap<SignalSet, Vec<Cube>>,
    chosen: Vec<Cube>,
    best: Option<(usize, Vec<Cube>)>,
    left: u32,
}

impl Covering<'_> {
    fn cost(&self, cube: Cube) -> usize {
        cube.size() + TALL_PENALTY * cube.size().saturating_sub(self.longest)
    }

    /// Fails where a code cannot be covered at all.
    fn extend(&mut self, open: &[SignalSet], cost: usize) -> Option<()> {
        let Some(&code) = open.first() else {
            self.best = Some((cost, self.chosen.clone()));
            return Some(());
        };
        if !self.primes.contains_key(&code) {
            self.primes.insert(code, primes(code, self.off, self.alphabet, self.effort)?);
        }
        let mut choices = self.primes[&code].clone();
        choices.sort_by_cached_key(|&cube| {
            let covered = open.iter().filter(|&&code| cube.holds(code)).count() as u64;
            (((self.cost(cube) as u64) << 32) / covered, cube)
        });
        for cube in choices {
            let cost = cost + self.cost(cube);
            if let Some((least, _)) = self.best {
                if cost >= least || self.left == 0 {
                    continue;
                }
                self.left -= 1;
            }
            self.chosen.push(cube);
            self.extend(&open.iter().copied().filter(|&code| !cube.holds(code)).collect::<Vec<_>>(), cost)?;
            self.chosen.pop();
        }
        Some(())
    }
}

/// The short products that hold `code` and nothing in `off`.
fn primes(code: SignalSet, off: &[SignalSet], alphabet: Cube, effort: Effort) -> Option<Vec<Cube>> {
    let usable = alphabet.true_in(code);
    let mut essential = 0;
    let mut differences = Vec::new();
    for difference in off.iter().map(|other| (code ^ other) & usable) {
        match difference {
            0 => return None,
            _ if difference & essential != 0 => {}
            _ if difference.is_power_of_two() => essential |= difference,
            _ => differences.push(difference),
        }
    }
    differences.retain(|difference| difference & essential == 0);
    let sets = minimal_sets(differences);
    let mut search =
        Hitting { sets, slack: effort.slack, found: Vec::new(), least: u32::MAX, left: effort.branches };
    search.extend(0, 0);
    let short = search.found.iter().filter(|set| set.count_ones() <= search.least + effort.slack);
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

struct Hitting {
    sets: Vec<SignalSet>,
    slack: u32,
    found: Vec<SignalSet>,
    least: u32,
    left: u32,
}

impl Hitting {
    fn extend(&mut self, chosen: SignalSet, mut tried: SignalSet) {
        let open = || self.sets.iter().filter(|&set| set & chosen == 0);
        let Some(&first) = open().next() else {
            let needed = |set: SignalSet, signal| self.sets.iter().any(|other| other & set == bit(signal));
            let set = members(chosen)
                .fold(chosen, |set, signal| if needed(set, signal) { set } else { set ^ bit(signal) });
            self.least = self.least.min(set.count_ones());
            return self.found.push(set);
        };
        if chosen.count_ones() >= self.least.saturating_add(self.slack) {
            return;
        }
        let mut choices: Vec<_> = members(first & !tried).map(bit).collect();
        choices.sort_by_cached_key(|choice| open().filter(|&set| set & choice == 0).count());
        for choice in choices {
            if !self.found.is_empty() {
                let Some(left) = self.left.checked_sub(1) else { return };
                self.left = left;
            }
            self.extend(chosen | choice, tried);
            tried |= choice;
        }
    }
}
