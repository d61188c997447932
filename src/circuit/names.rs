//! The side table of names: all text in one buffer, and a hash index into it.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::NodeId;

#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    text: String,
    /// Where each name ends in `text`.
    ends: Vec<u32>,
    /// The node of each name.
    pub nodes: Vec<NodeId>,
    index: HashTable<u32>,
}

#[inline]
fn range(ends: &[u32], name: u32) -> Range<usize> {
    let start = name.checked_sub(1).map_or(0, |before| ends[before as usize]);
    start as usize..ends[name as usize] as usize
}

impl Names {
    pub fn text(&self, name: u32) -> &str {
        &self.text[range(&self.ends, name)]
    }

    pub fn find(&self, text: &str) -> Option<NodeId> {
        let found = self.index.find(FxBuildHasher.hash_one(text), |&name| {
            self.text.as_bytes()[range(&self.ends, name)] == *text.as_bytes()
        });
        found.map(|&name| self.nodes[name as usize])
    }

    /// Adds a name that is not there yet, and returns its number.
    pub fn add(&mut self, text: &str, node: NodeId) -> u32 {
        let name = self.ends.len() as u32;
        self.text.push_str(text);
        self.ends.push(self.text.len() as u32);
        self.nodes.push(node);
        self.index.insert_unique(FxBuildHasher.hash_one(text), name, |&other| {
            FxBuildHasher.hash_one(&self.text[range(&self.ends, other)])
        });
        name
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, NodeId)> {
        (0..).zip(&self.nodes).map(|(name, &node)| (self.text(name), node))
    }

    /// Of a node's names the least is shown: fewest dots, then shortest, then byte order.
    pub fn rank(&self, name: u32) -> (usize, usize, &str) {
        let text = self.text(name);
        (text.matches('.').count(), text.len(), text)
    }
}
