//! A variable order for loops over stored words, in which bits of equal significance lie together.
//!
//! A loop adds, compares and copies words that the [simulation](super::order) may never see meet: a counter is
//! the same in all its lanes, and a second loop starts only when the first is over. The diagrams of those
//! operations are linear if the words are interleaved, and exponential if they lie one after another.
//!
//! High bits go above low ones, which keeps the sets of a ranking small. Narrow words go above the wide ones, as
//! they tend to choose among them. Parts of the circuit that share no
//! gate are kept apart. Any order is sound, and the work is that of sorting the bits.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::order::{Place, VariableOrder};
use super::quotas::Quotas;
use super::words::StoredWord;
use crate::engines::check::compiled::CompiledModel;
use crate::model::circuit::{NodeId, UnionFind};

/// The most bits of a narrow word. Adding it to a wide one takes a node for each of its values.
const NARROW_BITS: usize = 6;

/// Where a bit belongs. The least goes to the bottom.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    part: u32,
    is_narrow: bool,
    significance: usize,
}

/// Sorts the arbiters of `order` by significance, and anchors each bit of `words` among them.
pub fn apply(order: &mut VariableOrder, model: &CompiledModel, quotas: &Quotas, words: &[StoredWord]) {
    let mut parts = parts(model);
    let mut rank = |node: NodeId, significance: usize, width| Rank {
        part: parts.root(node.0),
        is_narrow: width <= NARROW_BITS,
        significance,
    };
    let mut of_rails = FxHashMap::default();
    for channel in &model.circuit.facts().channels {
        let bits = |rails: &Vec<NodeId>| rails.len().next_power_of_two().ilog2() as usize;
        let width = channel.word.digits.iter().map(bits).sum();
        let mut significance = 0;
        for rails in &channel.word.digits {
            of_rails.extend(rails.iter().map(|&rail| (rail, rank(rail, significance, width))));
            significance += bits(rails);
        }
    }
    let mut places = BTreeMap::<Rank, Vec<Place>>::new();
    for group in order.groups() {
        let member = quotas.groups[group][0].node();
        let rank = of_rails.get(&member).copied().unwrap_or_else(|| rank(member, NARROW_BITS, 0));
        places.entry(rank).or_default().push(Place::Arbiter(group));
    }
    // A gate that reads stored bits may hold its result between rounds. It goes with the most significant.
    let mut of_nodes = BTreeMap::<NodeId, Rank>::new();
    for word in words {
        for (significance, bit) in word.iter().enumerate() {
            let rank = rank(bit[0], significance, word.len());
            for &node in bit.iter().flat_map(|node| &model.readers[node.index()]).chain(bit) {
                of_nodes.entry(node).and_modify(|other| *other = rank.max(*other)).or_insert(rank);
            }
        }
    }
    for (node, rank) in of_nodes {
        let mark = Place::Mark(places.len());
        order.anchors[node.index()] = Some(places.entry(rank).or_insert_with(|| vec![mark])[0]);
    }
    order.places = places.into_values().flatten().collect();
}

/// The nodes in sets that no guard joins. A node that reads no other, such as an inverted reset, joins nothing.
fn parts(model: &CompiledModel) -> UnionFind {
    let mut parts = UnionFind::default();
    parts.add(model.node_count() as u32);
    for node in model.circuit.nodes() {
        let mut reads = false;
        for firing in [node.low(), node.high()] {
            model.guard(firing).for_each_literal(&mut |_| reads = true);
        }
        for reader in model.readers[node.index()].iter().filter(|_| reads) {
            parts.join(node.0, reader.0);
        }
    }
    parts
}
