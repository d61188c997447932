//! The invariants that make equal functions have equal handles, as debug builds check them.
//!
//! Nothing here spends work, so a search goes the same way with and without the checks.

use super::{Bdd, BddNode, Manager};

impl Manager<'_> {
    /// Asserts what can be seen from one node and its children.
    pub(super) fn assert_well_formed(&self, node: &BddNode) {
        let level = self.level_of(node.variable);
        assert!(
            level < self.level(node.low) && level < self.level(node.high),
            "a node lies above its children"
        );
        assert!(node.low != node.high, "a node's children differ");
        assert!(!node.high.is_complemented(), "a high edge is never complemented");
    }

    /// Asserts every invariant of the whole manager, in time linear in its nodes.
    pub(super) fn assert_canonical(&self, roots: &[Bdd]) {
        self.assert_order_is_consistent();
        let mut is_live = vec![false; self.nodes.len()];
        is_live[0] = true;
        for (variable, table) in self.tables.iter().enumerate() {
            let mut count = 0;
            for &first in &table.buckets {
                let mut index = first;
                while index != 0 {
                    let node = &self.nodes[index as usize];
                    assert_eq!(node.variable.index(), variable, "a node is in its variable's table");
                    assert_eq!(
                        self.find(node),
                        Some(index),
                        "no two nodes have the same variable and children"
                    );
                    self.assert_well_formed(node);
                    is_live[index as usize] = true;
                    count += 1;
                    index = node.next;
                }
            }
            assert_eq!(count, table.count, "a table counts its nodes");
        }
        let live = || self.nodes.iter().zip(&is_live).skip(1).filter(|(_, is_live)| **is_live);
        assert_eq!(live().count(), self.used, "each node in use is in a table");
        let children = live().flat_map(|(node, _)| [node.low, node.high]);
        for held in children.chain(roots.iter().copied()) {
            assert!(is_live[held.index()], "no root or child has been freed");
        }
    }

    fn assert_order_is_consistent(&self) {
        for (level, &variable) in self.order.iter().enumerate() {
            assert_eq!(self.level_of(variable) as usize, level, "`levels` is the inverse of `order`");
            if self.is_second_of_pair[variable.index()] {
                assert_eq!(self.levels[variable.index() - 1] as usize + 1, level, "a pair stays adjacent");
            }
        }
    }
}
