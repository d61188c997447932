//! Union-find in which the lowest member of a class stands for it, so that order and names are kept.

#[derive(Default)]
pub struct Classes {
    parents: Vec<u32>,
}

impl Classes {
    pub fn member_count(&self) -> u32 {
        self.parents.len() as u32
    }

    /// Adds members, each in a class of its own, and returns the first.
    pub fn add(&mut self, count: u32) -> u32 {
        let first = self.member_count();
        self.parents.extend(first..first + count);
        first
    }

    pub fn root(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            self.parents[member as usize] = self.parents[self.parents[member as usize] as usize];
            member = self.parents[member as usize];
        }
        member
    }

    pub fn join(&mut self, one: u32, other: u32) {
        let one = self.root(one);
        let other = self.root(other);
        self.parents[one.max(other) as usize] = one.min(other);
    }
}
