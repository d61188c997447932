//! Reduced ordered binary decision diagrams, with complement edges, the generalized cofactor and sifting.
//!
//! The diagrams are Bryant's ("Graph-based algorithms for Boolean function manipulation", 1986), and the
//! package follows Brace, Rudell and Bryant ("Efficient implementation of a BDD package", 1990). Equal
//! functions have equal handles, which every comparison of two [`Bdd`]s relies on. That takes four
//! invariants:
//!
//! - **ordered**: a node's variable lies above those of its children;
//! - **reduced**: its two children differ;
//! - **normal form**: its high edge is never complemented;
//! - **unique**: no two nodes have the same variable and children.
//!
//! Debug builds check the first three for each new node, and all four after garbage collection and sifting.
//! An operation takes at most the product of its operands' sizes, as long as the cache keeps its results.
//!
//! Unlike theirs, this package counts no references. Nodes are freed only by [`Manager::collect_garbage`],
//! to which the caller names all that it still holds. It also counts its work: once the meter is spent,
//! every operation returns at once with a meaningless result, so ask [`Manager::is_spent`] before believing
//! one.

mod apply;
mod inspect;
mod invariants;
mod sift;
#[cfg(test)]
mod tests;

use std::ops::Not;

pub use inspect::Point;

use crate::engines::check::meter::WorkMeter;

/// A function: a node's index, with the complement mark in the lowest bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bdd(u32);

impl Bdd {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    fn index(self) -> usize {
        self.0 as usize >> 1
    }

    pub fn is_complemented(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn is_constant(self) -> bool {
        self.0 < 2
    }

    /// This function, or its complement if `level` is low.
    pub fn is(self, level: bool) -> Self {
        Self(self.0 ^ u32::from(!level))
    }

    /// The one of this function and its complement that carries no mark.
    pub fn regular(self) -> Self {
        Self(self.0 & !1)
    }
}

impl Default for Bdd {
    fn default() -> Self {
        Self::FALSE
    }
}

impl From<bool> for Bdd {
    fn from(value: bool) -> Self {
        Self::TRUE.is(value)
    }
}

impl Not for Bdd {
    type Output = Self;

    fn not(self) -> Self {
        self.is(false)
    }
}

/// A variable keeps its number when the order changes. Number 0 belongs to the terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(u32);

impl Variable {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// `high` is never complemented. `next` chains a bucket or the free list, and 0 ends the chain.
#[derive(Clone, Copy)]
struct BddNode {
    variable: Variable,
    low: Bdd,
    high: Bdd,
    next: u32,
}

const _: () = assert!(size_of::<BddNode>() == 16);

/// The nodes of one variable, hashed by their children. A bucket holds the index of its first node.
#[derive(Clone)]
struct UniqueTable {
    buckets: Vec<u32>,
    count: usize,
}

impl UniqueTable {
    /// An empty table with buckets for `count` nodes.
    fn with_capacity(count: usize) -> Self {
        Self { buckets: vec![0; count.max(2).next_power_of_two()], count: 0 }
    }

    fn bucket(&self, low: Bdd, high: Bdd) -> usize {
        mix(low.0, high.0, 0) & (self.buckets.len() - 1)
    }
}

/// A multiplicative hash of three words.
fn mix(a: u32, b: u32, c: u32) -> usize {
    let pair = (u64::from(a) << 32 | u64::from(b)) ^ u64::from(c).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    let product = u128::from(pair) * 0x9E37_79B9_7F4A_7C15;
    ((product >> 64) ^ (product >> 32)) as usize
}

/// A node's memory, with its share of the tables, the cache and the marks, and of vectors that double.
const BYTES_PER_NODE: usize = 56;
/// Handles must leave their top bits free for the tags in the cache's keys.
const MAX_NODES: usize = 1 << 29;

/// The nodes in use at which garbage is first collected, and the live ones at which sifting first runs.
const FIRST_COLLECTION: usize = 20_000;
const FIRST_SIFTING: usize = 4_000;

/// The owner of all nodes, through which every operation goes.
pub struct Manager<'m> {
    pub meter: &'m mut WorkMeter,
    /// Node 0 is the terminal, which stands for true and lies below every variable.
    nodes: Vec<BddNode>,
    /// The first node of the free list, or 0.
    free: u32,
    /// The number of nodes that are not free, the terminal aside.
    used: usize,
    /// One for each variable.
    tables: Vec<UniqueTable>,
    /// Each variable's place in the order, from the top, and the reverse.
    levels: Vec<u32>,
    order: Vec<Variable>,
    /// Whether each variable stays directly below the one before it.
    is_second_of_pair: Vec<bool>,
    cache: apply::Cache,
    /// For walks: the nodes whose mark equals `walk` have been seen.
    marks: Vec<u32>,
    walk: u32,
    /// The values of `used` at which the next collection and the next sifting are due.
    collect_at: usize,
    sift_at: usize,
    /// Whether the nodes have outgrown the budget's memory.
    full: bool,
}

impl<'m> Manager<'m> {
    pub fn new(meter: &'m mut WorkMeter) -> Self {
        Self {
            meter,
            nodes: vec![BddNode { variable: Variable(0), low: Bdd::TRUE, high: Bdd::TRUE, next: 0 }],
            free: 0,
            used: 0,
            tables: vec![UniqueTable::with_capacity(0)],
            levels: vec![u32::MAX],
            order: Vec::new(),
            is_second_of_pair: vec![false],
            cache: apply::Cache::new(),
            marks: Vec::new(),
            walk: 0,
            collect_at: FIRST_COLLECTION,
            sift_at: FIRST_SIFTING,
            full: false,
        }
    }

    /// Whether time or memory has run out.
    pub fn is_spent(&self) -> bool {
        self.full || self.meter.is_spent()
    }

    /// Allows `work` more at most, until [`lift_cap`](Self::lift_cap) is given the meter that this returns.
    pub fn cap(&mut self, work: u64) -> WorkMeter {
        let capped = self.meter.capped(work);
        std::mem::replace(self.meter, capped)
    }

    /// Returns whether what was worked out under the cap may be believed.
    pub fn lift_cap(&mut self, uncapped: WorkMeter) -> bool {
        let is_valid = !self.is_spent();
        let capped = std::mem::replace(self.meter, uncapped);
        self.meter.spend(capped.work - self.meter.work);
        if !is_valid {
            // It has taken in the meaningless results.
            self.cache.clear();
        }
        is_valid
    }

    /// A new variable just below `above`, or at the top.
    pub fn new_variable(&mut self, above: Option<Variable>) -> Variable {
        let variable = Variable(self.levels.len() as u32);
        let mut level = above.map_or(0, |above| self.levels[above.index()] as usize + 1);
        // A pair is never split.
        level += self.order[level..].iter().take_while(|below| self.is_second_of_pair[below.index()]).count();
        self.order.insert(level, variable);
        self.levels.push(0);
        self.tables.push(UniqueTable::with_capacity(0));
        self.is_second_of_pair.push(false);
        for (level, moved) in (level as u32..).zip(&self.order[level..]) {
            self.levels[moved.index()] = level;
        }
        self.meter.spend((self.order.len() - level) as u64 / 4);
        variable
    }

    /// Two new variables that stay adjacent in the order, and have consecutive numbers.
    pub fn new_pair(&mut self, above: Option<Variable>) -> (Variable, Variable) {
        let first = self.new_variable(above);
        let second = self.new_variable(Some(first));
        self.is_second_of_pair[second.index()] = true;
        (first, second)
    }

    pub fn variable_count(&self) -> usize {
        self.levels.len()
    }

    pub fn level_of(&self, variable: Variable) -> u32 {
        self.levels[variable.index()]
    }

    /// The function that is true where `variable` is.
    pub fn function_of(&mut self, variable: Variable) -> Bdd {
        self.node(variable, Bdd::FALSE, Bdd::TRUE)
    }

    /// The variable of the root of `f`.
    #[inline]
    fn top(&self, f: Bdd) -> Variable {
        self.nodes[f.index()].variable
    }

    #[inline]
    fn level(&self, f: Bdd) -> u32 {
        self.levels[self.top(f).index()]
    }

    /// `f` with `variable` set low, and with it set high. The variable must be at or above the top of `f`.
    #[inline]
    fn cofactors(&self, f: Bdd, variable: Variable) -> (Bdd, Bdd) {
        let node = &self.nodes[f.index()];
        let sign = f.0 & 1;
        if node.variable == variable { (Bdd(node.low.0 ^ sign), Bdd(node.high.0 ^ sign)) } else { (f, f) }
    }

    /// The function that is `high` where `variable` is true and `low` elsewhere. This is the only way to a
    /// new node, and what keeps the diagrams reduced, in normal form and unique.
    #[inline]
    fn node(&mut self, variable: Variable, low: Bdd, high: Bdd) -> Bdd {
        if low == high {
            return low;
        }
        let sign = high.0 & 1;
        let node = BddNode { variable, low: Bdd(low.0 ^ sign), high: high.regular(), next: 0 };
        let index = match self.find(&node) {
            Some(index) => index,
            None => self.allocate(node),
        };
        Bdd(index << 1 | sign)
    }

    /// The index of the node in the tables that has the variable and the children of `wanted`.
    #[inline]
    fn find(&self, wanted: &BddNode) -> Option<u32> {
        let table = &self.tables[wanted.variable.index()];
        let mut index = table.buckets[table.bucket(wanted.low, wanted.high)];
        while index != 0 {
            let node = &self.nodes[index as usize];
            if node.low == wanted.low && node.high == wanted.high {
                return Some(index);
            }
            index = node.next;
        }
        None
    }

    fn allocate(&mut self, node: BddNode) -> u32 {
        if cfg!(debug_assertions) {
            self.assert_well_formed(&node);
        }
        let index = match self.free {
            0 => {
                self.full |= self.nodes.len() >= MAX_NODES.min(self.meter.budget.memory / BYTES_PER_NODE);
                self.nodes.push(node);
                self.nodes.len() as u32 - 1
            }
            free => {
                self.free = std::mem::replace(&mut self.nodes[free as usize], node).next;
                free
            }
        };
        self.used += 1;
        self.insert_in_table(index);
        index
    }

    /// Puts a node, which must be in no table, on the free list.
    fn release(&mut self, index: u32) {
        self.nodes[index as usize].next = std::mem::replace(&mut self.free, index);
        self.used -= 1;
    }

    /// Puts a node into its variable's table.
    fn insert_in_table(&mut self, index: u32) {
        let BddNode { variable, low, high, .. } = self.nodes[index as usize];
        let count = self.tables[variable.index()].count;
        if count >= self.tables[variable.index()].buckets.len() {
            for moved in self.take_nodes(variable, 4 * count) {
                self.insert_in_table(moved);
            }
        }
        let table = &mut self.tables[variable.index()];
        let bucket = table.bucket(low, high);
        self.nodes[index as usize].next = std::mem::replace(&mut table.buckets[bucket], index);
        table.count += 1;
    }

    /// Empties a variable's table and returns its nodes. The new table has buckets for `capacity` nodes.
    fn take_nodes(&mut self, variable: Variable, capacity: usize) -> Vec<u32> {
        let table =
            std::mem::replace(&mut self.tables[variable.index()], UniqueTable::with_capacity(capacity));
        let mut taken = Vec::with_capacity(table.count);
        for mut index in table.buckets {
            while index != 0 {
                taken.push(index);
                index = self.nodes[index as usize].next;
            }
        }
        taken
    }

    /// Whether enough has been built for [`collect_garbage`](Self::collect_garbage) to be worth its cost.
    pub fn should_collect(&self) -> bool {
        self.used >= self.collect_at
    }

    /// Frees all that `roots` do not reach, and looks for a better order if what is left has doubled.
    /// The roots keep their handles, and every other handle becomes invalid.
    pub fn collect_garbage(&mut self, roots: &[Bdd]) {
        self.mark_and_sweep(roots);
        if self.used >= self.sift_at {
            self.sift(roots);
            self.sift_at = (2 * self.used).max(FIRST_SIFTING);
        }
        if cfg!(debug_assertions) {
            self.assert_canonical(roots);
        }
        self.collect_at = 4 * self.used + FIRST_COLLECTION + 4 * roots.len();
        // Its entries may name nodes that have been freed.
        self.cache.clear();
    }

    /// Rebuilds the tables from the nodes that `roots` reach, and the free list from the others.
    fn mark_and_sweep(&mut self, roots: &[Bdd]) {
        let mut counts = vec![0; self.tables.len()];
        self.visit(roots, |node| {
            counts[node.variable.index()] += 1;
            true
        });
        self.tables = counts.into_iter().map(|count| UniqueTable::with_capacity(2 * count)).collect();
        self.free = 0;
        self.used = self.nodes.len() - 1;
        for index in (1..self.nodes.len() as u32).rev() {
            if self.marks[index as usize] == self.walk {
                self.insert_in_table(index)
            } else {
                self.release(index)
            }
        }
        self.meter.spend(self.nodes.len() as u64);
    }
}
