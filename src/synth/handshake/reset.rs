//! Which gates need a reset.
//!
//! A gate that is about to fire at the start must be held. Of the others, one gets its level for
//! free if its guards are decided by signals that have theirs. Gates are held greedily, the one
//! that decides most first, until all are known; then those that turn out needless are let go.

use super::logic::{Gate, Style};
use crate::engines::petri::code::{SignalSet, bit, has, members, set_of};
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::net::{Net, SignalKind};
use crate::model::circuit::Value;

/// The literals of `gates`, with the two that each reset adds.
pub fn literals(gates: &[Gate], held: SignalSet) -> usize {
    gates.iter().map(Gate::literals).sum::<usize>() + 2 * members(held).count()
}

/// Returns the gates to hold. A gate is made combinational where the resets that it saves pay for that.
pub fn add(net: &Net, graph: &StateGraph, style: Style, gates: &mut [Gate], inputs_known: bool) -> SignalSet {
    let mut held = gates_to_hold(net, graph, gates, inputs_known);
    for at in 0..gates.len() {
        let may_gain = has(held, gates[at].signal) && !gates[at].combinational;
        let Some(other) = may_gain.then(|| style.combinational_gate(graph, gates[at].signal)).flatten()
        else {
            continue;
        };
        let before = literals(gates, held);
        let holding = std::mem::replace(&mut gates[at], other);
        match gates_to_hold(net, graph, gates, inputs_known) {
            fewer if literals(gates, fewer) < before => held = fewer,
            _ => gates[at] = holding,
        }
    }
    held
}

fn gates_to_hold(net: &Net, graph: &StateGraph, gates: &[Gate], inputs_known: bool) -> SignalSet {
    let driven = set_of(gates.iter().map(|gate| gate.signal));
    let inputs = if inputs_known { net.of_kind(SignalKind::Input) } else { 0 };
    // A mutex has no reset pin: it follows its requests, once the neighbours have settled them.
    let wanted = driven & !set_of(net.grants.iter().map(|side| side.grant.node()));
    let unknown = |held: SignalSet| wanted & !settle(gates, graph.codes[0], inputs | held);
    let excited = graph.excited[0] & driven;
    let mut held = excited;
    while let Some(signal) =
        members(unknown(held)).min_by_key(|&signal| unknown(held | bit(signal)).count_ones())
    {
        held |= bit(signal);
    }
    members(held & !excited).fold(held, |held, signal| {
        let fewer = held & !bit(signal);
        if unknown(fewer) == 0 { fewer } else { held }
    })
}

/// The signals that reach their `start` levels in three-valued logic, once the `known` ones have.
fn settle(gates: &[Gate], start: SignalSet, mut known: SignalSet) -> SignalSet {
    loop {
        let value = |signal| if has(known, signal) { has(start, signal).into() } else { Value::X };
        let is_decided = |gate: &&Gate| {
            let level = usize::from(has(start, gate.signal));
            gate.guards[level].evaluate(&value) == Value::High
                && gate.guards[1 - level].evaluate(&value) == Value::Low
        };
        let decided = set_of(
            gates.iter().filter(|gate| !has(known, gate.signal)).filter(is_decided).map(|gate| gate.signal),
        );
        if decided == 0 {
            return known;
        }
        known |= decided;
    }
}
