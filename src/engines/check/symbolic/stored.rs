//! Finding the bits of data that a circuit stores, so that a proof may forget their values.
//!
//! Which values its registers can hold together is often the most intricate thing about a circuit, and seldom
//! matters to its hazards. Letting a bit take either value between rounds is an abstraction that only adds
//! states, so a proof still stands. A fault may be spurious, and is sought again with nothing forgotten.
//!
//! The bits are guessed from a few rounds of random simulation. A wrong guess costs only that second run.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::quotas::{Quota, Quotas};
use super::simulation::{Lanes, RandomSimulation, enough_work};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;
use crate::model::circuit::{NodeId, Word};

const ROUNDS: usize = 8;

/// The nodes of one stored bit.
pub type Bit = Vec<NodeId>;

pub struct StoredBits {
    /// The bits that changed in the simulation.
    lively: Vec<Bit>,
    /// For each word that has such bits, its others. They are forgotten once one of them changes, or else a
    /// counter would take a round for each value of its high bits.
    dormant: Vec<Vec<Bit>>,
}

impl StoredBits {
    pub fn is_empty(&self) -> bool {
        self.lively.is_empty()
    }

    /// The bits to forget at the end of a round.
    pub fn due(&self, has_changed: impl Fn(NodeId) -> bool) -> Vec<&Bit> {
        let woken = self.dormant.iter().filter(|word| word.iter().any(|bit| has_changed(bit[0])));
        self.lively.iter().chain(woken.flatten()).collect()
    }
}

/// A bit's nodes end every simulated round alike, up to complement, and can be flipped together without
/// enabling or disabling anything but grants.
pub fn bits(model: &CompiledModel, quotas: &Quotas, meter: &mut WorkMeter) -> StoredBits {
    let mut simulation = RandomSimulation::new(model);
    let enough = enough_work(model, meter);
    let mut round_ends = Vec::new();
    while round_ends.len() < ROUNDS && meter.work < enough && !meter.is_spent() {
        simulation.begin_round(quotas, Lanes::Independent);
        while meter.work < enough && simulation.fire(quotas, meter).is_some() {}
        round_ends.push(simulation.lanes.clone());
    }
    let mut by_history = IndexMap::<Vec<u64>, Vec<NodeId>>::new();
    for node in model.circuit.nodes() {
        // A history is complemented if it starts high, so that a node and its inverse have the same one.
        let starts_high = round_ends.first().is_some_and(|lanes| lanes[node.index()] & 1 == 1);
        let mask = if starts_high { u64::MAX } else { 0 };
        let history: Vec<_> = round_ends.iter().map(|lanes| lanes[node.index()] ^ mask).collect();
        if history.iter().any(|&lanes| lanes != 0) {
            by_history.entry(history).or_default().push(node);
        }
    }
    let mut bits: Vec<_> = by_history.into_values().filter(|bit| bit.len() > 1).collect();
    bits.retain(|bit| bit.iter().all(|node| !model.is_grant(node.low()) && !model.is_grant(node.high())));
    let mut keep_quiet = |bits: &mut Vec<Bit>| {
        for lanes in &mut round_ends {
            std::mem::swap(&mut simulation.lanes, lanes);
            bits.retain(|bit| flips_quietly(&mut simulation, model, quotas, bit));
            std::mem::swap(&mut simulation.lanes, lanes);
        }
    };
    keep_quiet(&mut bits);
    let mut dormant = dormant_bits(model, &bits);
    dormant.iter_mut().for_each(keep_quiet);
    StoredBits { lively: bits, dormant }
}

/// For each word with some `lively` bits, the rest.
fn dormant_bits(model: &CompiledModel, lively: &[Bit]) -> Vec<Vec<Bit>> {
    let lively: FxHashSet<_> = lively.iter().flatten().collect();
    let is_lively = |rails: &Vec<NodeId>| rails.iter().any(|rail| lively.contains(rail));
    let words = model.circuit.facts().words.iter().filter(|word| word.digits.iter().any(is_lively));
    let rest = |word: &Word| {
        word.digits
            .iter()
            .filter(|rails| !is_lively(rails))
            .map(|rails| with_followers(model, rails))
            .collect()
    };
    words.map(rest).collect()
}

/// `rails`, and the gates that read nothing else, such as their inverters.
fn with_followers(model: &CompiledModel, rails: &[NodeId]) -> Bit {
    let mut bit = rails.to_vec();
    let mut next = 0;
    while let Some(&node) = bit.get(next) {
        for &reader in &model.readers[node.index()] {
            let mut follows = !bit.contains(&reader);
            for firing in [reader.low(), reader.high()] {
                model.guard(firing).for_each_literal(&mut |read| follows &= read.node() == node);
            }
            bit.extend(follows.then_some(reader));
        }
        next += 1;
    }
    bit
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
