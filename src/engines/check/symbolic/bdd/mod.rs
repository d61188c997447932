//! Binary decision diagrams with complement edges, the generalized cofactor and sifting.
//!
//! Nodes are freed only by [`Manager::tidy`], to which the caller names all that it still holds.
//! Once the meter is spent every operation returns at once with a meaningless result, so ask
//! [`Manager::is_spent`] before believing one.

mod apply;
mod inspect;
mod sift;
#[cfg(test)]
mod tests;

use std::ops::Not;

pub use inspect::Point;

use crate::engines::check::meter::Meter;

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
struct Node {
    variable: Variable,
    low: Bdd,
    high: Bdd,
    next: u32,
}

const _: () = assert!(size_of::<Node>() == 16);

/// The nodes of one variable.
#[derive(Clone)]
struct Table {
    buckets: Vec<u32>,
    count: usize,
}

impl Table {
    fn for_nodes(count: usize) -> Self {
        Self { buckets: vec![0; count.max(2).next_power_of_two()], count: 0 }
    }

    fn bucket(&self, low: Bdd, high: Bdd) -> usize {
        mix(low.0, high.0, 0) & (self.buckets.len() - 1)
    }
}

fn mix(a: u32, b: u32, c: u32) -> usize {
    let pair = (u64::from(a) << 32 | u64::from(b)) ^ u64::from(c).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    let product = u128::from(pair) * 0x9E37_79B9_7F4A_7C15;
    ((product >> 64) ^ (product >> 32)) as usize
}

/// With its share of the tables, the cache and the marks, and room for the vectors to double.
const BYTES_PER_NODE: usize = 56;
const MOST_NODES: usize = 1 << 29;

const FIRST_COLLECTION: usize = 20_000;
const FIRST_SIFTING: usize = 4_000;

pub struct Manager<'m> {
    pub meter: &'m mut Meter,
    nodes: Vec<Node>,
    free: u32,
    /// The nodes that are not free.
    used: usize,
    tables: Vec<Table>,
    /// Each variable's place in the order, from the top, and the reverse.
    levels: Vec<u32>,
    order: Vec<Variable>,
    /// Whether each variable stays directly below the one before it.
    glued: Vec<bool>,
    cache: apply::Cache,
    /// For walks: the nodes whose mark equals `walk` have been seen.
    marks: Vec<u32>,
    walk: u32,
    collect_at: usize,
    sift_at: usize,
    full: bool,
}

impl<'m> Manager<'m> {
    pub fn new(meter: &'m mut Meter) -> Self {
        Self {
            meter,
            nodes: vec![Node { variable: Variable(0), low: Bdd::TRUE, high: Bdd::TRUE, next: 0 }],
            free: 0,
            used: 0,
            tables: vec![Table::for_nodes(0)],
            levels: vec![u32::MAX],
            order: Vec::new(),
            glued: vec![false],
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

    /// A new variable just below `above`, or at the top.
    pub fn variable(&mut self, above: Option<Variable>) -> Variable {
        let variable = Variable(self.levels.len() as u32);
        let mut level = above.map_or(0, |above| self.levels[above.index()] as usize + 1);
        level += self.order[level..].iter().take_while(|below| self.glued[below.index()]).count();
        self.order.insert(level, variable);
        self.levels.push(0);
        self.tables.push(Table::for_nodes(0));
        self.glued.push(false);
        for (level, moved) in (level as u32..).zip(&self.order[level..]) {
            self.levels[moved.index()] = level;
        }
        self.meter.spend((self.order.len() - level) as u64 / 4);
        variable
    }

    /// Two new variables that stay adjacent.
    pub fn pair(&mut self, above: Option<Variable>) -> (Variable, Variable) {
        let first = self.variable(above);
        let second = self.variable(Some(first));
        self.glued[second.index()] = true;
        (first, second)
    }

    pub fn variable_count(&self) -> usize {
        self.levels.len()
    }

    pub fn level_of(&self, variable: Variable) -> u32 {
        self.levels[variable.index()]
    }

    /// The function that is true where `variable` is.
    pub fn of(&mut self, variable: Variable) -> Bdd {
        self.node(variable, Bdd::FALSE, Bdd::TRUE)
    }

    #[inline]
    fn top(&self, f: Bdd) -> Variable {
        self.nodes[f.index()].variable
    }

    #[inline]
    fn level(&self, f: Bdd) -> u32 {
        self.levels[self.top(f).index()]
    }

    /// `f` with `variable`, which is at or above its top, low and high.
    #[inline]
    fn cofactors(&self, f: Bdd, variable: Variable) -> (Bdd, Bdd) {
        let node = &self.nodes[f.index()];
        let sign = f.0 & 1;
        if node.variable == variable { (Bdd(node.low.0 ^ sign), Bdd(node.high.0 ^ sign)) } else { (f, f) }
    }

    #[inline]
    fn node(&mut self, variable: Variable, low: Bdd, high: Bdd) -> Bdd {
        if low == high {
            return low;
        }
        let sign = high.0 & 1;
        let low = Bdd(low.0 ^ sign);
        let high = high.regular();
        let table = &self.tables[variable.index()];
        let mut index = table.buckets[table.bucket(low, high)];
        while index != 0 {
            let node = &self.nodes[index as usize];
            if (node.low, node.high) == (low, high) {
                return Bdd(index << 1 | sign);
            }
            index = node.next;
        }
        Bdd(self.allocate(Node { variable, low, high, next: 0 }) << 1 | sign)
    }

    fn allocate(&mut self, node: Node) -> u32 {
        let index = match self.free {
            0 => {
                self.full |= self.nodes.len() >= MOST_NODES.min(self.meter.budget.memory / BYTES_PER_NODE);
                self.nodes.push(node);
                self.nodes.len() as u32 - 1
            }
            free => {
                self.free = std::mem::replace(&mut self.nodes[free as usize], node).next;
                free
            }
        };
        self.used += 1;
        self.enter(index);
        index
    }

    fn release(&mut self, index: u32) {
        self.nodes[index as usize].next = std::mem::replace(&mut self.free, index);
        self.used -= 1;
    }

    /// Puts a node into its variable's table.
    fn enter(&mut self, index: u32) {
        let Node { variable, low, high, .. } = self.nodes[index as usize];
        let count = self.tables[variable.index()].count;
        if count >= self.tables[variable.index()].buckets.len() {
            for moved in self.take_nodes(variable, 4 * count) {
                self.enter(moved);
            }
        }
        let table = &mut self.tables[variable.index()];
        let bucket = table.bucket(low, high);
        self.nodes[index as usize].next = std::mem::replace(&mut table.buckets[bucket], index);
        table.count += 1;
    }

    /// Empties a variable's table, leaving room for `room` nodes.
    fn take_nodes(&mut self, variable: Variable, room: usize) -> Vec<u32> {
        let table = std::mem::replace(&mut self.tables[variable.index()], Table::for_nodes(room));
        let mut taken = Vec::with_capacity(table.count);
        for mut index in table.buckets {
            while index != 0 {
                taken.push(index);
                index = self.nodes[index as usize].next;
            }
        }
        taken
    }

    /// Whether enough has been built for [`tidy`](Self::tidy) to be worth its cost.
    pub fn is_cluttered(&self) -> bool {
        self.used >= self.collect_at
    }

    /// Frees all that `roots` do not reach, and looks for a better order if what is left has doubled.
    pub fn tidy(&mut self, roots: &[Bdd]) {
        self.collect(roots);
        if self.used >= self.sift_at {
            self.sift(roots);
            self.sift_at = (2 * self.used).max(FIRST_SIFTING);
        }
        self.collect_at = 4 * self.used + FIRST_COLLECTION + 4 * roots.len();
        self.cache.clear();
    }

    fn collect(&mut self, roots: &[Bdd]) {
        let mut counts = vec![0; self.tables.len()];
        self.visit(roots, |node| {
            counts[node.variable.index()] += 1;
            true
        });
        self.tables = counts.into_iter().map(|count| Table::for_nodes(2 * count)).collect();
        self.free = 0;
        self.used = self.nodes.len() - 1;
        for index in (1..self.nodes.len() as u32).rev() {
            if self.marks[index as usize] == self.walk { self.enter(index) } else { self.release(index) }
        }
        self.meter.spend(self.nodes.len() as u64);
    }
}
