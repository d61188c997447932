//! A first variable order, from how data meets in a random simulation, whatever the order of the file.
//!
//! Diagrams are small when variables that are combined lie close. Each arbiter starts as a chain of its own.
//! A node that comes to differ between the simulation's lanes takes the nearest arbiter upstream as its
//! *anchor*, and joins the chains of its inputs end to end, turned so that their anchors come close. An
//! adder's operands thus come out interleaved, bit by bit.
//!
//! Any order is sound, and sifting improves this one later. The work is linear in the circuit.

use super::quotas::Quotas;
use super::simulation::{Lanes, RandomSimulation, enough_work};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;

const ROUNDS: usize = 12;

/// A place in the order, by which variables are put.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    /// The parameters of the arbiter with this number.
    Arbiter(usize),
    /// A place for stored bits that no arbiter is near. The number tells it from the others.
    Mark(usize),
}

pub struct VariableOrder {
    /// From the bottom of the order to the top. Each arbiter has one.
    pub places: Vec<Place>,
    /// For each node, the place below which its variables belong; nothing for the top.
    pub anchors: Vec<Option<Place>>,
}

impl VariableOrder {
    /// The arbiters, from the bottom of the order to the top.
    pub fn groups(&self) -> impl Iterator<Item = usize> {
        self.places.iter().filter_map(|place| match place {
            Place::Arbiter(group) => Some(*group),
            Place::Mark(_) => None,
        })
    }
}

/// The nearest arbiter upstream of a node. Nearer ones sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Anchor {
    /// The gates between the two.
    distance: u32,
    group: usize,
}

/// A partition of the arbiters into sequences. A chain is kept under the number of one of its members.
struct Chains {
    chain_of: Vec<usize>,
    members: Vec<Vec<usize>>,
}

impl Chains {
    /// Makes one chain of those of two arbiters, each turned so that these two come close.
    fn join(&mut self, mut in_long: usize, mut in_short: usize) {
        if self.chain_of[in_long] == self.chain_of[in_short] {
            return;
        }
        if self.members[self.chain_of[in_long]].len() < self.members[self.chain_of[in_short]].len() {
            std::mem::swap(&mut in_long, &mut in_short);
        }
        let kept = self.chain_of[in_long];
        let mut long = std::mem::take(&mut self.members[kept]);
        let mut short = std::mem::take(&mut self.members[self.chain_of[in_short]]);
        if side_of_middle(&long, in_long).is_lt() {
            long.reverse();
        }
        if side_of_middle(&short, in_short).is_gt() {
            short.reverse();
        }
        for &member in &short {
            self.chain_of[member] = kept;
        }
        long.extend(short);
        self.members[kept] = long;
    }
}

/// Whether `member` lies before the middle of `chain`, on it, or after it.
fn side_of_middle(chain: &[usize], member: usize) -> std::cmp::Ordering {
    let position = chain.iter().position(|&other| other == member).unwrap_or(0);
    (2 * position + 1).cmp(&chain.len())
}

pub fn find(model: &CompiledModel, quotas: &Quotas, meter: &mut WorkMeter) -> VariableOrder {
    let count = quotas.groups.len();
    let mut chains =
        Chains { chain_of: (0..count).collect(), members: (0..count).map(|group| vec![group]).collect() };
    let mut anchors: Vec<Option<Anchor>> = vec![None; model.node_count()];
    for (group, members) in quotas.groups.iter().enumerate() {
        for member in members {
            anchors[member.node().index()] = Some(Anchor { distance: 0, group });
        }
    }
    let mut simulation = RandomSimulation::new(model);
    let enough = enough_work(model, meter);
    let mut inputs = Vec::new();
    for _ in 0..ROUNDS {
        simulation.begin_round(quotas, Lanes::Independent);
        while let Some(node) = simulation.fire(quotas, meter)
            && meter.work < enough
        {
            if !simulation.varies(node) {
                continue;
            }
            inputs.clear();
            for firing in [node.low(), node.high()] {
                model.guard(firing).for_each_literal(&mut |literal| {
                    if simulation.varies(literal.node()) {
                        inputs.extend(anchors[literal.node().index()]);
                    }
                });
            }
            inputs.sort_unstable();
            let Some(&nearest) = inputs.first() else { continue };
            let anchor =
                *anchors[node.index()].get_or_insert(Anchor { distance: nearest.distance + 1, ..nearest });
            for input in &inputs {
                chains.join(anchor.group, input.group);
            }
        }
    }
    let groups = chains.members.concat();
    assert_eq!(groups.len(), count, "each arbiter has one place in the order");
    VariableOrder {
        places: groups.into_iter().map(Place::Arbiter).collect(),
        anchors: anchors.iter().map(|anchor| anchor.map(|anchor| Place::Arbiter(anchor.group))).collect(),
    }
}
