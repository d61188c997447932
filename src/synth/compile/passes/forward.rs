//! Merging steps, so that a value that is only passed on needs no register.
//!
//! The pass walks the flow backwards with the set of live registers. Parallel assignments become
//! one, a branch that only picks between values becomes a multiplexer, and an assignment merges
//! into the assignment or send after it. Nothing merges if that would cost more temporaries.
//!
//! This is forward substitution, with the removal of the stores that it leaves dead.

use super::sabotage::Sabotage;
use crate::model::logic::Bit;
use crate::synth::compile::datapath::Datapath;
use crate::synth::compile::flow::{Flow, FlowKind, Position, Writes, written_bits};
use crate::synth::compile::logic::{LogicNode, RegisterId};
use crate::synth::compile::set::SparseBitSet;

/// Nothing more merges into a statement of this many gates, which keeps the pass linear.
const LARGEST_STEP: usize = 400;

pub fn forward(flow: Flow, datapath: &mut Datapath) -> Flow {
    // The variables stay live when a process ends, so that a waveform shows their last values.
    merge(flow, &datapath.variables(), datapath)
}

/// `live` holds the registers that may be read after `flow`.
fn merge(Flow { kind, position, effects }: Flow, live: &SparseBitSet, datapath: &mut Datapath) -> Flow {
    let kind = match kind {
        FlowKind::Sequence(parts) => FlowKind::Sequence(merge_sequence(parts, live.clone(), datapath)),
        FlowKind::Loop(_) => {
            // The body is followed by itself, and by what follows the loop if that can end.
            let live = if effects.ends { effects.exposed.union(live) } else { effects.exposed };
            kind.map_children(|body| merge(body, &live, datapath))
        }
        _ => match kind.map_children(|child| merge(child, live, datapath)) {
            FlowKind::Parallel(branches) => FlowKind::Parallel(merge_parallel(branches, position, datapath)),
            FlowKind::If(test, arms) => match multiplexer(test, &arms, datapath) {
                Some(writes) => FlowKind::Assign(writes),
                None => FlowKind::If(test, arms),
            },
            other => other,
        },
    };
    Flow::new(kind, position, datapath)
}

fn merge_sequence(parts: Vec<Flow>, mut live: SparseBitSet, datapath: &mut Datapath) -> Vec<Flow> {
    // The parts so far, last first. `live` is as it is after the one on top.
    let mut merged: Vec<Flow> = Vec::new();
    for part in parts.into_iter().rev() {
        let live_between = match merged.last() {
            Some(next) => live.difference(&next.effects.kills).union(&next.effects.exposed),
            None => live.clone(),
        };
        let part = merge(part, &live_between, datapath);
        if let Some(next) = merged.last_mut()
            && let Some(both) = merge_pair(&part, next, &live, datapath)
        {
            *next = Flow::new(both, next.position, datapath);
        } else {
            merged.push(part);
            live = live_between;
        }
    }
    merged.reverse();
    merged
}

/// Two statements in sequence as one, if the first is an assignment that can merge; `live` is as it is after them.
fn merge_pair(first: &Flow, next: &Flow, live: &SparseBitSet, datapath: &mut Datapath) -> Option<FlowKind> {
    let FlowKind::Assign(earlier) = &first.kind else { return None };
    // A write is dropped only if it is dead, and was made for `next`.
    let is_live = |register| live.contains(register) && !Sabotage::DroppedWrite.is_on();
    let is_needed = |&register: &RegisterId| is_live(register) || !next.effects.reads.contains(register);
    let is_small = |bits: &[Bit]| datapath.logic.cone(bits).len() <= LARGEST_STEP;
    match &next.kind {
        FlowKind::Send(channel, bits) if is_small(bits) && !earlier.keys().any(is_needed) => {
            Some(FlowKind::Send(*channel, value_after(earlier, bits, datapath)))
        }
        FlowKind::Assign(later) if is_small(&written_bits(later)) => {
            let mut both = earlier.clone();
            both.retain(|register, _| is_needed(register));
            let forwarded = if Sabotage::UnforwardedRead.is_on() { &Writes::new() } else { earlier };
            both.extend(
                later.iter().map(|(&register, bits)| (register, value_after(forwarded, bits, datapath))),
            );
            let apart = overwritten_bits(earlier, datapath) + overwritten_bits(later, datapath);
            (overwritten_bits(&both, datapath) <= apart).then_some(FlowKind::Assign(both))
        }
        _ => None,
    }
}

/// What `bits` would be after `writes`, in terms of the state before.
pub fn value_after(writes: &Writes, bits: &[Bit], datapath: &mut Datapath) -> Vec<Bit> {
    datapath.logic.substitute(bits, |node| match node {
        LogicNode::Stored(register, place) => Some(writes.get(&register)?[place]),
        _ => None,
    })
}

/// The size of the registers that `writes` both reads and writes, for which staging may need temporaries.
fn overwritten_bits(writes: &Writes, datapath: &Datapath) -> usize {
    let reads = datapath.logic.reads(&written_bits(writes));
    writes.iter().filter(|&(&register, _)| reads.contains(register)).map(|(_, bits)| bits.len()).sum()
}

/// The branches, with all those that are assignments as one.
fn merge_parallel(branches: Vec<Flow>, position: Position, datapath: &Datapath) -> Vec<Flow> {
    let mut writes = Writes::new();
    let mut others = Vec::new();
    for branch in branches {
        match branch.kind {
            FlowKind::Assign(own) => writes.extend(own),
            _ => others.push(branch),
        }
    }
    others.push(Flow::new(FlowKind::Assign(writes), position, datapath));
    others
}

/// One assignment for a branch whose arms copy to the same registers. Arms that compute are left
/// alone, as only one of them has to run.
fn multiplexer(test: Bit, arms: &[Flow; 2], datapath: &mut Datapath) -> Option<Writes> {
    let [FlowKind::Assign(then), FlowKind::Assign(otherwise)] = [&arms[0].kind, &arms[1].kind] else {
        return None;
    };
    let computes = |writes: &Writes| writes.values().flatten().any(|&bit| datapath.logic.is_gate(bit));
    if !then.keys().eq(otherwise.keys()) || computes(then) || computes(otherwise) {
        return None;
    }
    let test = test.negated_if(Sabotage::SwappedMultiplexer.is_on());
    let mut writes = Writes::new();
    for (&register, if_true) in then {
        let pairs = if_true.iter().zip(&otherwise[&register]);
        writes
            .insert(register, pairs.map(|(&one, &other)| datapath.logic.choose(test, one, other)).collect());
    }
    (overwritten_bits(&writes, datapath) == 0).then_some(writes)
}
