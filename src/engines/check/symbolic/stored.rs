//! Finding the bits of data that a circuit stores, so that a proof may forget their values.
//!
//! Which values its registers can hold together is often the most intricate thing about a circuit, and seldom
//! matters to its hazards. Letting a bit take either value between rounds is an abstraction that only adds
//! states, so a proof still stands. A fault may be spurious, and is sought again with nothing forgotten.
//!
//! The bits are those of the [words](super::words), and others that a few rounds of random simulation suggest.
//! A wrong guess costs only that second run.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::plan::ProofPlan;
use super::quotas::{Quota, Quotas};
use super::simulation::{Lanes, RandomSimulation, enough_work};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;
use crate::model::circuit::NodeId;

const ROUNDS: usize = 8;

/// The nodes of one stored bit.
pub type Bit = Vec<NodeId>;

pub struct StoredBits {
    pub words: Vec<WordBits>,
    /// The bits that are in no word, or that can be flipped only with other nodes.
    pub others: Vec<Bit>,
}

impl StoredBits {
    pub fn is_empty(&self) -> bool {
        self.words.is_empty() && self.others.is_empty()
    }
}

/// The bits of a word. The *lively* ones, which changed in the simulation, come first.
pub struct WordBits {
    bits: Vec<Bit>,
    lively: usize,
}

impl WordBits {
    /// The bits to forget at the end of a round. Those that are not lively may never change. They all go once
    /// one does, or else a counter would take a round for each value of its high bits.
    pub fn due(&self, has_changed: impl Fn(NodeId) -> bool) -> &[Bit] {
        let (lively, dormant) = self.bits.split_at(self.lively);
        if dormant.iter().any(|bit| has_changed(bit[0])) { &self.bits } else { lively }
    }
}

/// The bits of the words, and any other nodes that end every simulated round alike, up to complement, and can be
/// flipped together without enabling or disabling anything but grants.
pub fn bits(ProofPlan { model, quotas, words, .. }: &ProofPlan, meter: &mut WorkMeter) -> StoredBits {
    let mut simulation = RandomSimulation::new(model);
    let enough = enough_work(model, meter);
    let mut round_ends = Vec::new();
    while round_ends.len() < ROUNDS && meter.work < enough && !meter.is_spent() {
        simulation.begin_round(quotas, Lanes::Independent);
        while meter.work < enough && simulation.fire(quotas, meter).is_some() {}
        // In the middle of a round, few bits can be flipped.
        if meter.work < enough || round_ends.is_empty() {
            round_ends.push(simulation.lanes.clone());
        }
    }
    let mut ends: Vec<_> =
        round_ends.iter().map(|lanes| RandomSimulation::at(model, lanes.clone())).collect();
    let mut is_quiet = |bit: &Bit| ends.iter_mut().all(|end| flips_quietly(end, model, quotas, bit));
    let is_lively = |bit: &Bit| history(&round_ends, bit[0]).iter().any(|&lanes| lanes != 0);
    let lively_first = |word: &Vec<Bit>| {
        let (lively, dormant): (Vec<_>, _) = word.iter().cloned().partition(is_lively);
        WordBits { lively: lively.len(), bits: [lively, dormant].concat() }
    };
    let in_words: FxHashSet<_> = words.iter().flatten().filter(|bit| is_quiet(bit)).flatten().collect();
    let mut by_history = IndexMap::<Vec<u64>, Bit>::new();
    for node in model.circuit.nodes().filter(|node| !in_words.contains(node)) {
        by_history.entry(history(&round_ends, node)).or_default().push(node);
    }
    let has_grant =
        |bit: &Bit| bit.iter().any(|node| model.is_grant(node.low()) || model.is_grant(node.high()));
    let others = by_history.into_values().filter(|bit| bit.len() > 1 && is_lively(bit) && !has_grant(bit));
    StoredBits { words: words.iter().map(lively_first).collect(), others: others.filter(is_quiet).collect() }
}

/// The lanes of `node` at the end of each round. They are complemented if it starts high, so that a node and its
/// inverse have the same history.
fn history(round_ends: &[Vec<u64>], node: NodeId) -> Vec<u64> {
    let starts_high = round_ends.first().is_some_and(|lanes| lanes[node.index()] & 1 == 1);
    let mask = if starts_high { u64::MAX } else { 0 };
    round_ends.iter().map(|lanes| lanes[node.index()] ^ mask).collect()
}

/// Whether flipping the nodes of `bit` leaves the same firings enabled, grants aside.
fn flips_quietly(
    simulation: &mut RandomSimulation,
    model: &CompiledModel,
    quotas: &Quotas,
    bit: &[NodeId],
) -> bool {
    let mut flip_and_list_enabled = || {
        for node in bit {
            simulation.lanes[node.index()] ^= u64::MAX;
        }
        let near = bit.iter().flat_map(|node| &model.readers[node.index()]).chain(bit);
        let firings = near.flat_map(|node| [node.low(), node.high()]);
        let others = firings.filter(|&firing| !matches!(quotas.of(firing), Quota::Grant { .. }));
        others.map(|firing| simulation.enabled(firing)).collect::<Vec<_>>()
    };
    let flipped = flip_and_list_enabled();
    let restored = flip_and_list_enabled();
    flipped == restored
}
