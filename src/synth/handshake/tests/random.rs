//! Seeded random handshake sequences.

use super::conformance::conformance_report;
use super::{cell, proved};
use crate::model::random::Random;
use crate::model::semantics::Verdict;

/// A wire going to a level. The names of inputs start with `i`, and those of outputs with `o`.
struct WireEvent {
    wire: String,
    level: bool,
}

impl WireEvent {
    /// `o0+`.
    fn firing(&self) -> String {
        format!("{}{}", self.wire, if self.level { '+' } else { '-' })
    }

    /// A wait for an input, or the firing of an output.
    fn statement(&self) -> String {
        if self.wire.starts_with('i') {
            format!("[{}{}]", if self.level { "" } else { "~" }, self.wire)
        } else {
            self.firing()
        }
    }
}

/// The events of some four-phase handshakes on a channel, the last first. The even channels are passive.
fn handshakes_backwards(channel: usize, rounds: usize) -> Vec<WireEvent> {
    let [request, acknowledge] = if channel.is_multiple_of(2) { ["i", "o"] } else { ["o", "i"] };
    let phases = [(acknowledge, false), (request, false), (acknowledge, true), (request, true)];
    let event = |(wire, level)| WireEvent { wire: format!("{wire}{channel}"), level };
    phases.repeat(rounds).into_iter().map(event).collect()
}

/// Whole handshakes on some channels, interleaved at random.
fn reshuffling(random: &mut Random, channels: std::ops::Range<usize>, max_rounds: usize) -> Vec<WireEvent> {
    let mut remaining: Vec<_> =
        channels.map(|channel| handshakes_backwards(channel, 1 + random.below(max_rounds))).collect();
    let mut events = Vec::new();
    while !remaining.is_empty() {
        let channel = random.below(remaining.len());
        for _ in 0..=random.below(4) {
            events.extend(remaining[channel].pop());
        }
        remaining.retain(|events| !events.is_empty());
    }
    events
}

fn statements(events: &[WireEvent]) -> String {
    events.iter().map(WireEvent::statement).collect::<Vec<_>>().join("; ")
}

/// A cell with this process, and a partner on each channel that does one handshake after another.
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
    let mut arcs = String::new();
    for (place, event) in events.iter().enumerate() {
        let transition = format!("{}/{place}", event.firing());
        let next = (place + 1) % events.len();
        arcs += &format!("p{place} {transition} ; {transition} p{next} ; ");
    }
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
        assert_eq!(conformance_report(design.circuit, &text).verdict, Verdict::Proved);
    }
}
