//! Finding the bits of data that a circuit stores, so that a proof may forget their values.
//!
//! Which values its registers can hold together is often the most intricate thing about a circuit,
//! and seldom matters to its hazards. Letting a bit take either value only adds states, so a proof
//! still stands; a fault may be an artefact, and is sought again with nothing forgotten.

use indexmap::IndexMap;

use super::permits::{Permit, Permits};
use super::rehearsal::{Rehearsal, enough_work};
use crate::engines::check::meter::Meter;
use crate::engines::check::model::Model;
use crate::model::circuit::NodeId;

const ROUNDS: usize = 8;

/// Groups of nodes that end every rehearsed round alike, up to complement, and that can be flipped
/// together without enabling or disabling anything but grants.
pub fn bits(model: &Model, permits: &Permits, meter: &mut Meter) -> Vec<Vec<NodeId>> {
    let mut rehearsal = Rehearsal::new(model);
    let enough = enough_work(model, meter);
    let mut endings = Vec::new();
    while endings.len() < ROUNDS && meter.work < enough && !meter.is_spent() {
        rehearsal.begin_round(permits, false);
        while meter.work < enough && rehearsal.fire(permits, meter).is_some() {}
        endings.push(rehearsal.lanes.clone());
    }
    let mut groups = IndexMap::<Vec<u64>, Vec<NodeId>>::new();
    for node in model.circuit.nodes() {
        let first = endings.first().map_or(0, |lanes| (lanes[node.index()] & 1).wrapping_neg());
        let history: Vec<_> = endings.iter().map(|lanes| lanes[node.index()] ^ first).collect();
        if history.iter().any(|&lanes| lanes != 0) {
            groups.entry(history).or_default().push(node);
        }
    }
    let mut bits: Vec<_> = groups.into_values().filter(|group| group.len() > 1).collect();
    bits.retain(|group| group.iter().all(|node| !model.is_grant(node.low()) && !model.is_grant(node.high())));
    for lanes in endings {
        rehearsal.lanes = lanes;
        bits.retain(|group| flips_quietly(&mut rehearsal, model, permits, group));
    }
    bits
}

fn flips_quietly(rehearsal: &mut Rehearsal, model: &Model, permits: &Permits, group: &[NodeId]) -> bool {
    let mut flipped = || {
        for node in group {
            rehearsal.lanes[node.index()] ^= !0;
        }
        let near = group.iter().flat_map(|node| &model.readers[node.index()]).chain(group);
        let firings = near.flat_map(|node| [node.low(), node.high()]);
        let others = firings.filter(|&firing| !matches!(permits.of(firing), Permit::Grant { .. }));
        others.map(|firing| rehearsal.enabled(firing)).collect::<Vec<_>>()
    };
    flipped() == flipped()
}
