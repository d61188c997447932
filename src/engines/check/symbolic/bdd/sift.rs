//! Sifting (Rudell): move each variable through the order, and leave it where the nodes are fewest.
//!
//! Two adjacent levels are swapped in place, so every function keeps its handle. A variable costs
//! about one pass over all nodes. The largest go first, and sifting ends when several in a row
//! have gained next to nothing.

use super::{Bdd, Manager, Node, Variable};

/// Sifting ends after this many variables that have together saved under a hundredth.
const PATIENCE: usize = 8;

struct Sifter<'s, 'm> {
    manager: &'s mut Manager<'m>,
    /// The parents of each node, roots included.
    parents: Vec<u32>,
}

impl Manager<'_> {
    /// There must be no garbage.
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
        let mut heads: Vec<_> = self.order.iter().copied().filter(|head| !self.glued[head.index()]).collect();
        let weight = |head: &Variable| {
            self.block_at(self.level_of(*head) as usize)
                .map(|l| self.tables[self.order[l].index()].count)
                .sum::<usize>()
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

    /// The levels of the glued variables that include `level`.
    fn block_at(&self, level: usize) -> std::ops::Range<usize> {
        let is_glued =
            |level: usize| self.order.get(level).is_some_and(|variable| self.glued[variable.index()]);
        let start = level - usize::from(is_glued(level));
        start..start + 1 + usize::from(is_glued(start + 1))
    }
}

impl Sifter<'_, '_> {
    fn place(&mut self, head: Variable) {
        let level = |sifter: &Self| sifter.manager.level_of(head);
        let mut best = (self.manager.used, level(self));
        let nearer_bottom = 2 * level(self) as usize > self.manager.order.len();
        let start = level(self);
        for down in [nearer_bottom, !nearer_bottom] {
            let returning = |sifter: &Self| if down { level(sifter) < start } else { level(sifter) > start };
            while (returning(self) || self.manager.used * 10 < best.0 * 11) && self.step(head, down) {
                if self.manager.used < best.0 {
                    best = (self.manager.used, level(self));
                }
            }
        }
        while level(self) != best.1 && self.step(head, level(self) < best.1) {}
    }

    /// Moves a block past its neighbour, if it has one.
    fn step(&mut self, head: Variable, down: bool) -> bool {
        let manager = &self.manager;
        let block = manager.block_at(manager.level_of(head) as usize);
        let (upper, lower) = match down {
            _ if manager.is_spent() => return false,
            true if block.end < manager.order.len() => (block.clone(), manager.block_at(block.end)),
            false if block.start > 0 => (manager.block_at(block.start - 1), block),
            _ => return false,
        };
        for level in upper.rev() {
            for level in level..level + lower.len() {
                self.swap(level);
            }
        }
        true
    }

    /// Swaps the variables at `level` and below it.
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
        manager.meter.spend(3 * count as u64);
        let tangled = self
            .unlink(upper, |manager, node| manager.top(node.low) == lower || manager.top(node.high) == lower);
        self.manager.meter.spend(16 * tangled.len() as u64);
        for index in tangled {
            let Node { low, high, .. } = self.manager.nodes[index as usize];
            let (f00, f01) = self.manager.cofactors(low, lower);
            let (f10, f11) = self.manager.cofactors(high, lower);
            let node = Node {
                variable: lower,
                low: self.child(upper, f00, f10),
                high: self.child(upper, f01, f11),
                next: 0,
            };
            self.manager.nodes[index as usize] = node;
            self.manager.enter(index);
            for old in [low, high] {
                self.forget(old);
            }
        }
    }

    /// Takes the nodes that `wanted` picks out of a variable's table.
    fn unlink(&mut self, variable: Variable, wanted: impl Fn(&Manager, &Node) -> bool) -> Vec<u32> {
        let manager = &mut *self.manager;
        let mut taken = Vec::new();
        let room = manager.tables[variable.index()].count;
        for index in manager.take_nodes(variable, room) {
            if wanted(manager, &manager.nodes[index as usize]) {
                taken.push(index)
            } else {
                manager.enter(index)
            }
        }
        taken
    }

    /// A node with one more parent.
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
    fn forget(&mut self, f: Bdd) {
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
            let next = *link as usize;
            link = &mut manager.nodes[next].next;
        }
        *link = node.next;
        manager.release(index);
        for child in [node.low, node.high] {
            self.forget(child);
        }
    }
}
