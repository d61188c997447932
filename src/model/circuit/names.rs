//! The side table of names: all text in one buffer, and a hash index into it.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::node::NodeId;

/// A list of numbers that takes no memory while it reads 0, 1, 2, …, as the maps between names and
/// nodes do in a circuit without aliases.
#[derive(Clone, Debug, Default)]
pub(super) struct IndexList {
    /// The list starts with the numbers below this, in order.
    counted: u32,
    rest: Vec<u32>,
}

impl IndexList {
    pub fn push(&mut self, number: u32) {
        if self.rest.is_empty() && number == self.counted {
            self.counted += 1
        } else {
            self.rest.push(number)
        }
    }

    #[inline]
    pub fn get(&self, position: u32) -> u32 {
        position.checked_sub(self.counted).map_or(position, |beyond| self.rest[beyond as usize])
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> {
        (0..self.counted).chain(self.rest.iter().copied())
    }
}

impl FromIterator<u32> for IndexList {
    fn from_iter<Numbers: IntoIterator<Item = u32>>(numbers: Numbers) -> Self {
        Self { counted: 0, rest: numbers.into_iter().collect() }
    }
}

/// Every name of every node. Names are numbered in the order in which they were added.
#[derive(Clone, Debug, Default)]
pub(super) struct NameTable {
    text: String,
    /// Where each name ends in `text`.
    ends: Vec<u32>,
    /// The node of each name.
    nodes: IndexList,
    /// The numbers of the names, hashed by their text.
    index: HashTable<u32>,
}

/// Where a name lies in the text.
#[inline]
fn range(ends: &[u32], name: u32) -> Range<usize> {
    let start = name.checked_sub(1).map_or(0, |before| ends[before as usize]);
    start as usize..ends[name as usize] as usize
}

impl NameTable {
    pub fn text(&self, name: u32) -> &str {
        &self.text[range(&self.ends, name)]
    }

    pub fn find(&self, text: &str) -> Option<NodeId> {
        let found = self.index.find(FxBuildHasher.hash_one(text), |&name| {
            self.text.as_bytes()[range(&self.ends, name)] == *text.as_bytes()
        });
        found.map(|&name| NodeId(self.nodes.get(name)))
    }

    /// Adds a name that is not there yet, and returns its number.
    pub fn add(&mut self, text: &str, node: NodeId) -> u32 {
        debug_assert!(self.find(text).is_none(), "a name stands for one node");
        let name = self.ends.len() as u32;
        self.text.push_str(text);
        self.ends.push(self.text.len() as u32);
        self.nodes.push(node.0);
        self.index.insert_unique(FxBuildHasher.hash_one(text), name, |&other| {
            FxBuildHasher.hash_one(&self.text[range(&self.ends, other)])
        });
        name
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, NodeId)> {
        (0..).zip(self.nodes.iter()).map(|(name, node)| (self.text(name), NodeId(node)))
    }

    /// Gives each name the node that `new` gives for its present one.
    pub fn renumber(&mut self, new: impl Fn(NodeId) -> NodeId) {
        self.nodes = self.nodes.iter().map(|node| new(NodeId(node)).0).collect();
    }

    /// Of the names of joined nodes, that of least rank is shown: fewest dots, then shortest, then byte
    /// order.
    pub fn rank(&self, name: u32) -> (usize, usize, &str) {
        let text = self.text(name);
        (text.matches('.').count(), text.len(), text)
    }
}
