//! Which gates need a reset.
//!
//! A gate that is excited at the start must be held, or it would fire during reset. Any other gets its start
//! level for free if its guards are decided by signals that have theirs, which three-valued simulation shows.
//! Finding the fewest gates to hold is a covering problem, and is done greedily: hold the gate that decides
//! most others until all are known, and then let go of those that have become needless.
//!
//! One such choice takes a number of simulations that is at most quadratic in the gates.

use super::guards::{GateStyle, SignalGate};
use crate::engines::petri::code::{SignalSet, StateCode, bit, has, members, set_of};
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::net::{Net, SignalKind};
use crate::model::circuit::Value;

/// A reset adds a literal to each of a gate's guards.
const LITERALS_PER_RESET: usize = 2;

pub fn literals_with_reset(gates: &[SignalGate], held: SignalSet) -> usize {
    gates.iter().map(SignalGate::literals).sum::<usize>() + LITERALS_PER_RESET * held.count_ones() as usize
}

/// Returns the gates that reset must hold. A gate is made combinational where the resets that this saves pay
/// for it.
pub fn choose(
    net: &Net,
    graph: &StateGraph,
    style: GateStyle,
    gates: &mut [SignalGate],
    inputs_known: bool,
) -> SignalSet {
    let mut held = gates_to_hold(net, graph, gates, inputs_known);
    for index in 0..gates.len() {
        let signal = gates[index].signal;
        if !has(held & !style.external, signal) || gates[index].combinational {
            continue;
        }
        let Some(combinational) = style.combinational_gate(graph, signal) else { continue };
        let literals_before = literals_with_reset(gates, held);
        let state_holding = std::mem::replace(&mut gates[index], combinational);
        let held_after = gates_to_hold(net, graph, gates, inputs_known);
        if literals_with_reset(gates, held_after) < literals_before {
            held = held_after;
        } else {
            gates[index] = state_holding;
        }
    }
    held
}

fn gates_to_hold(net: &Net, graph: &StateGraph, gates: &[SignalGate], inputs_known: bool) -> SignalSet {
    let driven = set_of(gates.iter().map(|gate| gate.signal));
    let inputs = if inputs_known { net.of_kind(SignalKind::Input) } else { 0 };
    // A mutex has no reset pin: it follows its requests, once the neighbours have settled them.
    let resettable = driven & !net.grant_signals();
    let unknown = |held: SignalSet| resettable & !settle(net, gates, graph.codes[0], inputs | held);
    let excited = graph.excited[0] & driven;

    let mut held = excited;
    let most_deciding =
        |held| members(unknown(held)).min_by_key(|&signal| unknown(held | bit(signal)).count_ones());
    while let Some(signal) = most_deciding(held) {
        held |= bit(signal);
    }
    for signal in members(held & !excited) {
        let fewer = held & !bit(signal);
        if unknown(fewer) == 0 {
            held = fewer;
        }
    }
    debug_assert_eq!(unknown(held), 0, "reset gives every gate its start level");
    held
}

/// The signals that reach their `start` levels in three-valued logic, once the `known` ones have.
fn settle(net: &Net, gates: &[SignalGate], start: StateCode, mut known: SignalSet) -> SignalSet {
    loop {
        let value = |signal| if has(known, signal) { has(start, signal).into() } else { Value::X };
        let mut decided = 0;
        for gate in gates.iter().filter(|gate| !has(known, gate.signal)) {
            let level = has(start, gate.signal);
            let toward = &gate.guards[usize::from(level)];
            let away = &gate.guards[usize::from(!level)];
            // An arbiter grants only once each rival is known not to hold.
            let firing = gate.signal.at(level);
            let mut rivals = net.arbiters.iter().filter(|group| group.contains(&firing)).flatten();
            let is_unopposed = rivals.all(|&rival| rival == firing || has(known, rival.node()));
            if toward.evaluate(&value) == Value::High && away.evaluate(&value) == Value::Low && is_unopposed {
                decided |= bit(gate.signal);
            }
        }
        if decided == 0 {
            return known;
        }
        known |= decided;
    }
}
