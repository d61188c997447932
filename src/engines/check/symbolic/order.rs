//! A first variable order, from how data meets in a rehearsal, whatever the order of the file.
//!
//! Each arbiter starts as a chain of its own. A node that comes to differ between lanes takes the
//! nearest arbiter upstream as its anchor, and joins the chains of its inputs end to end, turned so
//! that their anchors come close. An adder's operands thus come out interleaved, bit by bit.

use super::permits::Permits;
use super::rehearsal::{Rehearsal, enough_work};
use crate::engines::check::meter::Meter;
use crate::engines::check::model::Model;
use crate::model::circuit::NodeId;

const ROUNDS: usize = 12;

pub struct Order {
    /// The arbiters, from the bottom of the order to the top.
    pub groups: Vec<usize>,
    /// For each node, the arbiter beside which its variables belong.
    pub anchors: Vec<Option<usize>>,
}

struct Chains {
    /// Each arbiter's chain; a chain is kept under the number of one of its members.
    of: Vec<usize>,
    members: Vec<Vec<usize>>,
}

impl Chains {
    fn join(&mut self, one: usize, other: usize) {
        if self.of[one] == self.of[other] {
            return;
        }
        let mut ends = [one, other];
        ends.sort_by_key(|&end| std::cmp::Reverse(self.members[self.of[end]].len()));
        let [(kept, mut long), (_, mut short)] =
            ends.map(|end| (self.of[end], std::mem::take(&mut self.members[self.of[end]])));
        let place =
            |chain: &[usize], end| 2 * chain.iter().position(|&member| member == end).unwrap_or(0) + 1;
        if place(&long, ends[0]) < long.len() {
            long.reverse();
        }
        if place(&short, ends[1]) > short.len() {
            short.reverse();
        }
        for &member in &short {
            self.of[member] = kept;
        }
        long.extend(short);
        self.members[kept] = long;
    }
}

pub fn find(model: &Model, permits: &Permits, meter: &mut Meter) -> Order {
    let count = permits.groups.len();
    let mut chains =
        Chains { of: (0..count).collect(), members: (0..count).map(|group| vec![group]).collect() };
    // The distance to the anchor, and the anchor.
    let mut anchors: Vec<Option<(u32, usize)>> = vec![None; model.node_count()];
    for (group, members) in permits.groups.iter().enumerate() {
        for member in members {
            anchors[member.node().index()] = Some((0, group));
        }
    }
    let mut rehearsal = Rehearsal::new(model);
    let enough = enough_work(model, meter);
    let mut inputs = Vec::new();
    for _ in 0..ROUNDS {
        rehearsal.begin_round(permits, false);
        while let Some(node) = rehearsal.fire(permits, meter).filter(|_| meter.work < enough) {
            let varies = |node: NodeId| !matches!(rehearsal.lanes[node.index()], 0 | u64::MAX);
            if !varies(node) {
                continue;
            }
            inputs.clear();
            for firing in [node.low(), node.high()] {
                model.guard(firing).for_each_literal(&mut |l| {
                    inputs.extend(anchors[l.node().index()].filter(|_| varies(l.node())))
                });
            }
            inputs.sort_unstable();
            let Some(&(distance, nearest)) = inputs.first() else { continue };
            let (_, anchor) = *anchors[node.index()].get_or_insert((distance + 1, nearest));
            for &(_, other) in &inputs {
                chains.join(anchor, other);
            }
        }
    }
    Order {
        groups: chains.members.concat(),
        anchors: anchors.iter().map(|anchor| anchor.map(|(_, group)| group)).collect(),
    }
}
