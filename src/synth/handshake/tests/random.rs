//! Seeded random handshake sequences.

use super::conformance::against;
use super::{cell, proved};
use crate::engines::check::Verdict;
use crate::model::random::Random;

/// A signal and the level that it goes to.
type Event = (String, bool);

/// Whole four-phase handshakes on some channels, shuffled. The even channels are passive.
fn reshuffling(random: &mut Random, channels: std::ops::Range<usize>, most_rounds: usize) -> Vec<Event> {
    let mut threads = Vec::new();
    for channel in channels {
        let [first, second] = if channel % 2 == 0 { ["i", "o"] } else { ["o", "i"] };
        let phases = [(second, false), (first, false), (second, true), (first, true)];
        let rounds = phases.repeat(1 + random.below(most_rounds));
        threads.push(
            rounds.into_iter().map(|(wire, level)| (format!("{wire}{channel}"), level)).collect::<Vec<_>>(),
        );
    }
    let mut events = Vec::new();
    while !threads.is_empty() {
        let thread = random.below(threads.len());
        for _ in 0..=random.below(4) {
            events.extend(threads[thread].pop());
        }
        threads.retain(|thread| !thread.is_empty());
    }
    events
}

fn statements(events: &[Event]) -> String {
    let statement = |(wire, level): &Event| match wire.starts_with('i') {
        true => format!("[{}{wire}]", if *level { "" } else { "~" }),
        false => format!("{wire}{}", if *level { '+' } else { '-' }),
    };
    events.iter().map(statement).collect::<Vec<_>>().join("; ")
}

fn expansion(channels: usize, process: &str) -> String {
    let wires =
        |stem: &str| (0..channels).map(|channel| format!("{stem}{channel}")).collect::<Vec<_>>().join(", ");
    let partner = |c: usize| match c % 2 {
        0 => format!("*[ i{c}+; [o{c}]; i{c}-; [~o{c}] ]"),
        _ => format!("*[ [o{c}]; i{c}+; [~o{c}]; i{c}- ]"),
    };
    cell(&wires("i"), &wires("o"), process, &(0..channels).map(partner).collect::<Vec<_>>().join(" || "))
}

/// A graph that is one cycle through the events.
pub(super) fn cycle(seed: u64) -> String {
    let mut random = Random::new(seed);
    let events = reshuffling(&mut random, 0..3, 1 + seed as usize % 2);
    let name = |at: usize| format!("{}{}/{at}", events[at].0, if events[at].1 { '+' } else { '-' });
    let arcs: String = (0..events.len())
        .map(|at| format!("p{at} {0} ; {0} p{1} ; ", name(at), (at + 1) % events.len()))
        .collect();
    format!(
        ".inputs i0 i1 i2 ; .outputs o0 o1 o2 ; .graph ; {arcs}.marking {{p{}}}",
        random.below(events.len())
    )
}

#[test]
fn sequences_synthesize_and_prove() {
    for seed in 0..24 {
        let mut random = Random::new(seed);
        let channels = 2 + seed as usize % 2;
        let events = reshuffling(&mut random, 0..channels, if seed % 3 == 0 { 2 } else { 1 });
        proved(&expansion(channels, &format!("*[ {} ]", statements(&events))), false);
    }
}

#[test]
fn sequences_synthesize_with_inverting_gates() {
    for seed in 100..108 {
        let events = reshuffling(&mut Random::new(seed), 0..2, 1);
        proved(&expansion(2, &format!("*[ {} ]", statements(&events))), true);
    }
}

#[test]
fn parallel_and_arbitrated_sequences_synthesize_and_prove() {
    for seed in 200..204 {
        let mut random = Random::new(seed);
        let mut part = |channels| statements(&reshuffling(&mut random, channels, 1));
        proved(&expansion(3, &format!("*[ ({} || {}); {} ]", part(0..1), part(1..3), part(1..2))), false);
        let process = format!("*[ [ i0 -> {} : i2 -> {} ] ]", part(0..2), part(1..3));
        proved(&expansion(3, &process), false);
    }
}

#[test]
fn a_variable_that_only_moves_a_conflict_is_a_step_forward() {
    proved(&cycle(401), false);
}

#[test]
fn graphs_synthesize_and_get_an_environment() {
    for seed in 300..316 {
        let text = cycle(seed);
        let design = proved(&text, false);
        assert!(design.warnings.is_empty(), "{text}");
        assert_eq!(against(design.circuit, &text).verdict, Verdict::Proved);
    }
}
