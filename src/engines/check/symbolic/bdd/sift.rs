//! Sifting: move each variable through the order, and leave it where the nodes are fewest.
//!
//! This is Rudell's "Dynamic variable ordering for ordered binary decision diagrams", 1993. Two adjacent
//! levels are swapped by rewriting nodes in place, each to the same function, so every handle stays valid.
//!
//! It departs from that in three ways. What moves is a *block*: one variable, or a pair that must stay
//! adjacent. References are counted only while it runs. And it ends once several blocks in a row have gained
//! next to nothing, having taken the largest first. A block costs about one pass over all nodes.

use super::{Bdd, BddNode, Manager, Variable};

/// Sifting ends after this many blocks that have together saved under a hundredth.
const PATIENCE: usize = 8;

/// A block moves no further in one direction once the nodes are this many tenths of the fewest so far.
const MAX_GROWTH_TENTHS: usize = 11;

/// The work of a swap for each node of the upper variable, and for each that has to be rewritten.
const WORK_PER_NODE: u64 = 3;
const WORK_PER_REWRITE: u64 = 16;

struct Sifter<'s, 'm> {
    manager: &'s mut Manager<'m>,
    /// For each node, the number of edges and roots that point to it.
    parents: Vec<u32>,
}

impl Manager<'_> {
    /// Looks for an order with fewer nodes. There must be no garbage.
    pub(super) fn sift(&mut self, roots: &[Bdd]) {
        let mut parents = vec![0; self.nodes.len()];
        for root in roots {
            parents[root.index()] += 1;
        }
        self.visit(roots, |node| {
            for child in &[node.low, node.high] {
                parents[child.index()] += 1;
            }
            true
        });
        // A block is named by its first variable.
        let mut heads: Vec<_> =
            self.order.iter().copied().filter(|head| !self.is_second_of_pair[head.index()]).collect();
        let weight = |head: &Variable| {
            let levels = self.block_at(self.level_of(*head) as usize);
            levels.map(|level| self.tables[self.order[level].index()].count).sum::<usize>()
        };
        heads.sort_by_cached_key(|head| std::cmp::Reverse(weight(head)));
        let mut sifter = Sifter { manager: self, parents };
        for batch in heads.chunks(PATIENCE) {
            let before = sifter.manager.used;
            for &head in batch {
                sifter.place(head);
            }
            if sifter.manager.used * 100 > before * 99 {
                break;
            }
        }
    }

    /// The levels of the block that includes `level`.
    fn block_at(&self, level: usize) -> std::ops::Range<usize> {
        let is_second = |level: usize| {
            self.order.get(level).is_some_and(|variable| self.is_second_of_pair[variable.index()])
        };
        let start = if is_second(level) { level - 1 } else { level };
        let length = if is_second(start + 1) { 2 } else { 1 };
        start..start + length
    }
}

impl Sifter<'_, '_> {
    /// Moves a block towards the nearer end of the order, then towards the other, and then to its best level.
    fn place(&mut self, head: Variable) {
        let start = self.manager.level_of(head);
        let mut fewest = self.manager.used;
        let mut best_level = start;
        let nearer_bottom = 2 * start as usize > self.manager.order.len();
        for down in [nearer_bottom, !nearer_bottom] {
            loop {
                let level = self.manager.level_of(head);
                let is_returning = if down { level < start } else { level > start };
                let is_hopeful = self.manager.used * 10 < fewest * MAX_GROWTH_TENTHS;
                if !(is_returning || is_hopeful) || !self.step(head, down) {
                    break;
                }
                if self.manager.used < fewest {
                    fewest = self.manager.used;
                    best_level = self.manager.level_of(head);
                }
            }
        }
        loop {
            let level = self.manager.level_of(head);
            if level == best_level || !self.step(head, level < best_level) {
                break;
            }
        }
    }

    /// Moves a block past its neighbour. Returns false if it has none, or the manager is spent.
    fn step(&mut self, head: Variable, down: bool) -> bool {
        let manager = &self.manager;
        let block = manager.block_at(manager.level_of(head) as usize);
        let is_at_end = if down { block.end == manager.order.len() } else { block.start == 0 };
        if is_at_end || manager.is_spent() {
            return false;
        }
        let upper = if down { block } else { manager.block_at(block.start - 1) };
        let lower = manager.block_at(upper.end);
        // Each variable of the upper block, the last first, sinks through the lower block.
        for from in upper.rev() {
            for level in from..from + lower.len() {
                self.swap(level);
            }
        }
        true
    }

    /// Swaps the variable at `level` with the one below it. Only the upper variable's nodes that have a child
    /// of the lower one change: each becomes a node of the lower variable, over two of the upper.
    fn swap(&mut self, level: usize) {
        let manager = &mut *self.manager;
        let upper = manager.order[level];
        let lower = manager.order[level + 1];
        manager.order.swap(level, level + 1);
        manager.levels.swap(upper.index(), lower.index());
        let count = manager.tables[upper.index()].count;
        if count == 0 || manager.tables[lower.index()].count == 0 {
            return;
        }
        manager.meter.spend(WORK_PER_NODE * count as u64);
        let dependent = self
            .unlink(upper, |manager, node| manager.top(node.low) == lower || manager.top(node.high) == lower);
        self.manager.meter.spend(WORK_PER_REWRITE * dependent.len() as u64);
        for index in dependent {
            let BddNode { low, high, .. } = self.manager.nodes[index as usize];
            // The first digit is the level of `upper`, and the second that of `lower`.
            let (f00, f01) = self.manager.cofactors(low, lower);
            let (f10, f11) = self.manager.cofactors(high, lower);
            let node = BddNode {
                variable: lower,
                low: self.child(upper, f00, f10),
                high: self.child(upper, f01, f11),
                next: 0,
            };
            if cfg!(debug_assertions) {
                self.manager.assert_well_formed(&node);
                assert!(
                    self.manager.find(&node).is_none(),
                    "a rewritten node keeps its function, which is unique"
                );
            }
            self.manager.nodes[index as usize] = node;
            self.manager.insert_in_table(index);
            for old in [low, high] {
                self.drop_parent(old);
            }
        }
    }

    /// Takes the nodes that `wanted` picks out of a variable's table.
    fn unlink(&mut self, variable: Variable, wanted: impl Fn(&Manager, &BddNode) -> bool) -> Vec<u32> {
        let manager = &mut *self.manager;
        let mut taken = Vec::new();
        let count = manager.tables[variable.index()].count;
        for index in manager.take_nodes(variable, count) {
            if wanted(manager, &manager.nodes[index as usize]) {
                taken.push(index)
            } else {
                manager.insert_in_table(index)
            }
        }
        taken
    }

    /// The node with these parts, found or made, and counted as having one more parent.
    fn child(&mut self, variable: Variable, low: Bdd, high: Bdd) -> Bdd {
        let before = self.manager.used;
        let child = self.manager.node(variable, low, high);
        if self.manager.used > before {
            self.parents.resize(self.manager.nodes.len(), 0);
            for grandchild in &[low, high] {
                self.parents[grandchild.index()] += 1;
            }
        }
        self.parents[child.index()] += 1;
        child
    }

    /// Takes a parent from a node, and frees it if that was the last.
    fn drop_parent(&mut self, f: Bdd) {
        debug_assert!(self.parents[f.index()] > 0, "every edge has been counted");
        self.parents[f.index()] -= 1;
        if f.is_constant() || self.parents[f.index()] > 0 {
            return;
        }
        let manager = &mut *self.manager;
        let index = f.index() as u32;
        let node = manager.nodes[f.index()];
        let table = &mut manager.tables[node.variable.index()];
        let bucket = table.bucket(node.low, node.high);
        table.count -= 1;
        let mut link = &mut table.buckets[bucket];
        while *link != index {
            debug_assert!(*link != 0, "a live node is in its bucket");
            let next = *link as usize;
            link = &mut manager.nodes[next].next;
        }
        *link = node.next;
        manager.release(index);
        for child in [node.low, node.high] {
            self.drop_parent(child);
        }
    }
}
