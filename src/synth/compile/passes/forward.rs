//! Merging steps, so that a value that is only passed on needs no register.
//!
//! The pass walks the flow backwards with the set of live registers. Parallel assignments become
//! one, a branch that only picks between values becomes a multiplexer, and an assignment merges
//! into the assignment or send after it. Nothing merges if that would cost more temporaries.

use crate::synth::compile::bit::Bit;
use crate::synth::compile::flow::{Flow, Kind, Writes, values};
use crate::synth::compile::logic::Node;
use crate::synth::compile::machine::{Machine, Purpose};
use crate::synth::compile::set::Set;

/// Nothing more merges into a statement of this many gates, which keeps the pass linear.
const LARGEST_STEP: usize = 400;

pub fn forward(flow: Flow, machine: &mut Machine) -> Flow {
    // When a process ends, its variables are all that it has to show.
    let is_variable =
        |&register: &usize| matches!(machine.registers[register].purpose, Purpose::Variable { .. });
    let live = (0..machine.registers.len()).filter(is_variable).collect();
    merge(flow, &live, machine)
}

/// `live` holds the registers that may be read after `flow`.
fn merge(Flow { kind, line, effects }: Flow, live: &Set, machine: &mut Machine) -> Flow {
    let kind = match kind {
        Kind::Sequence(parts) => Kind::Sequence(merge_sequence(parts, live.clone(), machine)),
        Kind::Loop(_) => {
            let live = if effects.ends { effects.exposed.with(live) } else { effects.exposed };
            kind.map(|body| merge(body, &live, machine))
        }
        _ => match kind.map(|child| merge(child, live, machine)) {
            Kind::Parallel(branches) => Kind::Parallel(merge_parallel(branches, line, machine)),
            Kind::If(test, arms) => {
                multiplexer(test, &arms, machine).map_or(Kind::If(test, arms), Kind::Assign)
            }
            other => other,
        },
    };
    Flow::new(kind, line, machine)
}

fn merge_sequence(parts: Vec<Flow>, mut live: Set, machine: &mut Machine) -> Vec<Flow> {
    // The parts so far, last first. `live` is as it is after the one on top.
    let mut merged: Vec<Flow> = Vec::new();
    for part in parts.into_iter().rev() {
        let before = match merged.last() {
            Some(next) => live.without(&next.effects.kills).with(&next.effects.exposed),
            None => live.clone(),
        };
        let part = merge(part, &before, machine);
        match merged.last_mut().and_then(|next| Some((pass_on(&part, next, &live, machine)?, next))) {
            Some((both, next)) => *next = Flow::new(both, next.line, machine),
            None => {
                merged.push(part);
                live = before;
            }
        }
    }
    merged.reverse();
    merged
}

/// Two statements as one; `live` is as it is after them.
fn pass_on(first: &Flow, next: &Flow, live: &Set, machine: &mut Machine) -> Option<Kind> {
    let Kind::Assign(earlier) = &first.kind else { return None };
    let is_needed = |&register: &usize| live.contains(register) || !next.effects.reads.contains(register);
    let is_small = |bits: &[Bit]| machine.logic.cone(bits).len() <= LARGEST_STEP;
    match &next.kind {
        Kind::Send(channel, bits) if is_small(bits) && !earlier.keys().any(is_needed) => {
            Some(Kind::Send(*channel, after(earlier, bits, machine)))
        }
        Kind::Assign(later) if is_small(&values(later)) => {
            let mut both = earlier.clone();
            both.retain(|register, _| is_needed(register));
            both.extend(later.iter().map(|(&register, bits)| (register, after(earlier, bits, machine))));
            let apart = overwritten_bits(earlier, machine) + overwritten_bits(later, machine);
            (overwritten_bits(&both, machine) <= apart).then_some(Kind::Assign(both))
        }
        _ => None,
    }
}

/// What `bits` would be after `writes`, in terms of the state before.
pub fn after(writes: &Writes, bits: &[Bit], machine: &mut Machine) -> Vec<Bit> {
    machine.logic.substitute(bits, |node| match node {
        Node::Stored(register, place) => Some(writes.get(&register)?[place]),
        _ => None,
    })
}

/// The size of the registers that `writes` both reads and writes.
fn overwritten_bits(writes: &Writes, machine: &Machine) -> usize {
    let reads = machine.logic.reads(&values(writes));
    writes.iter().filter(|&(&register, _)| reads.contains(register)).map(|(_, bits)| bits.len()).sum()
}

fn merge_parallel(branches: Vec<Flow>, line: u32, machine: &Machine) -> Vec<Flow> {
    let mut writes = Writes::new();
    let mut others = Vec::new();
    for branch in branches {
        match branch.kind {
            Kind::Assign(own) => writes.extend(own),
            _ => others.push(branch),
        }
    }
    others.push(Flow::new(Kind::Assign(writes), line, machine));
    others
}

/// One assignment for a branch whose arms copy to the same registers. Arms that compute are left
/// alone, as only one of them has to run.
fn multiplexer(test: Bit, arms: &[Flow; 2], machine: &mut Machine) -> Option<Writes> {
    let [Kind::Assign(then), Kind::Assign(otherwise)] = [&arms[0].kind, &arms[1].kind] else { return None };
    let computes = |writes: &Writes| writes.values().flatten().any(|&bit| machine.logic.is_gate(bit));
    if !then.keys().eq(otherwise.keys()) || computes(then) || computes(otherwise) {
        return None;
    }
    let choose = |(&register, bits): (&usize, &Vec<Bit>)| {
        let pairs = bits.iter().zip(&otherwise[&register]);
        (register, pairs.map(|(&one, &other)| machine.logic.choose(test, one, other)).collect())
    };
    Some(then.iter().map(choose).collect()).filter(|writes| overwritten_bits(writes, machine) == 0)
}
