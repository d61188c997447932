//! Disjoint sets of numbers, with path halving.
//!
//! The root of a set is its lowest member, not that of the larger tree, so that merged nodes keep their order
//! and their first name. An operation then costs O(log n) amortized (Tarjan and van Leeuwen, "Worst-case
//! analysis of set union algorithms", 1984).

#[derive(Default)]
pub struct UnionFind {
    /// No member's parent is higher than the member, and a root is its own parent.
    parents: Vec<u32>,
}

impl UnionFind {
    pub fn member_count(&self) -> u32 {
        self.parents.len() as u32
    }

    /// Adds members, each in a set of its own, and returns the first.
    pub fn add(&mut self, count: u32) -> u32 {
        let first = self.member_count();
        self.parents.extend(first..first + count);
        first
    }

    /// The lowest member of the set that holds `member`.
    pub fn root(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            let parent = self.parents[member as usize];
            let grandparent = self.parents[parent as usize];
            self.parents[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    pub fn join(&mut self, one: u32, other: u32) {
        let one = self.root(one);
        let other = self.root(other);
        self.parents[one.max(other) as usize] = one.min(other);
    }
}
