//! Channels that the user has not named, but whose far ends are plainly open.
//!
//! Their undriven wires are not free to move as they like, so a source or a sink plays them. A fault that is
//! found is then one that the protocol can give. Names can mislead, so a proof stays inconclusive.
//!
//! A channel is plainly open if one end is undriven, and the gates of the other end depend on it. Telling that
//! takes a walk from the one to the other, which mostly ends after a few gates.

use std::cmp::Reverse;
use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::channel_names;
use super::source_and_sink::FarEnd;
use super::start::StartValues;
use crate::model::circuit::{Assumption, Builder, Channel, Circuit, Direction, Lists, NodeId, Role};
use crate::model::semantics::{self, Violation};
use crate::model::source::Diagnostic;
use crate::model::text;

/// Hands the open end of each such channel to a source or a sink, and returns those channels. Each is marked as
/// played in `channels`, or added to them.
pub(super) fn play(
    circuit: &Circuit,
    channels: &mut Vec<Channel>,
    start: &mut StartValues,
) -> Result<Vec<Channel>, Diagnostic> {
    let mut guessed = Vec::new();
    for channel in open_channels(circuit, start) {
        let wires = FarEnd::new(circuit, &channel).driven_wires();
        if wires.iter().any(|wire| start.has_driver(wire.node())) {
            continue;
        }
        match channels.iter_mut().find(|known| known.word.name == channel.word.name) {
            Some(known) if known.port.is_some() => continue,
            Some(known) => known.clone_from(&channel),
            None => channels.push(channel.clone()),
        }
        start.add_played_wires(&wires)?;
        guessed.push(channel);
    }
    Ok(guessed)
}

/// The channels with an open end, as ports. Of those that share wires, the likeliest comes first.
fn open_channels(circuit: &Circuit, start: &StartValues) -> Vec<Channel> {
    // Most large circuits have no open wire, and are spared the search through their names.
    if start.undriven().is_empty() {
        return Vec::new();
    }
    let readers = circuit.readers();
    let mut named = channel_names::named_channels(circuit);
    named.retain(|channel| !channel_names::has_doubtful_rail(circuit, channel));
    let inner = circuit.facts().channels.iter().filter(|channel| channel.port.is_none()).cloned();
    let as_port = |channel: Channel| {
        let port = Some(open_direction(circuit, &channel, start, &readers)?);
        Some(Channel { port, played: true, ..channel })
    };
    let mut open: Vec<_> = inner.chain(named).filter_map(as_port).collect();
    // A slice has fewer rails than its channel, and an acknowledge that further gates read.
    let is_read = |channel: &Channel| !readers[channel.ready.node().index()].is_empty();
    open.sort_by_key(|channel| (Reverse(channel.word.rails().count()), is_read(channel)));
    without_partial_sinks(open)
}

/// Which way the channel points as a port, if one of its ends is plainly open.
fn open_direction(
    circuit: &Circuit,
    channel: &Channel,
    start: &StartValues,
    readers: &Lists<NodeId>,
) -> Option<Direction> {
    let rails: Vec<_> = channel.word.rails().collect();
    let acknowledge = channel.ready.node();
    let distinct: FxHashSet<_> = channel.wires().collect();
    if circuit.is_gate(acknowledge) {
        let is_open = distinct.len() > rails.len() && rails.iter().all(|&rail| !start.has_driver(rail));
        return (is_open && reaches(readers, &rails, &[acknowledge])).then_some(Direction::In);
    }
    let is_sent = |digit: &Vec<NodeId>| digit.iter().any(|&rail| circuit.is_gate(rail));
    let is_open = !start.has_driver(acknowledge) && channel.word.digits.iter().all(is_sent);
    (is_open && reaches(readers, &[acknowledge], &rails)).then_some(Direction::Out)
}

/// Whether any of `targets` depends on any of `sources`.
fn reaches(readers: &Lists<NodeId>, sources: &[NodeId], targets: &[NodeId]) -> bool {
    let targets: FxHashSet<_> = targets.iter().collect();
    let mut seen = FxHashSet::default();
    let mut pending: VecDeque<_> = sources.iter().copied().collect();
    while let Some(node) = pending.pop_front() {
        if targets.contains(&node) {
            return true;
        }
        pending.extend(readers[node.index()].iter().filter(|&&reader| seen.insert(reader)));
    }
    false
}

/// Drops each sink whose acknowledge also answers rails beyond its own, as it would not wait for those.
fn without_partial_sinks(mut open: Vec<Channel>) -> Vec<Channel> {
    let mut answered: FxHashMap<NodeId, FxHashSet<NodeId>> = FxHashMap::default();
    for channel in &open {
        answered.entry(channel.ready.node()).or_default().extend(channel.word.rails());
    }
    open.retain(|channel| {
        let own: FxHashSet<_> = channel.word.rails().collect();
        channel.port == Some(Direction::In) || own == answered[&channel.ready.node()]
    });
    open
}

/// The flag by which the user states a guessed channel.
pub(super) fn flag(channel: &Channel) -> String {
    let flag = if channel.port == Some(Direction::In) { "--source" } else { "--sink" };
    format!("{flag} {}", channel.word.name)
}

pub(super) fn assumption(guessed: &[Channel]) -> Option<Assumption> {
    if guessed.is_empty() {
        return None;
    }
    let flags = text::list(guessed.iter().map(|channel| format!("`{}`", flag(channel))));
    let text = format!("nothing drives some wires that are named as a channel's: tried as with {flags}");
    Some(Assumption { text, stated: false })
}

/// Gives each guessed source or sink a hidden turn, which is to be a settled input. One that never paused would
/// keep the circuit from being quiet, and so the other inputs from being tried.
pub(super) fn take_turns(builder: &mut Builder, ends: &mut [FarEnd], guessed: &[Channel]) {
    for end in ends.iter_mut().filter(|end| guessed.contains(end.channel)) {
        let turn = builder.fresh(&format!("{}.turn", end.channel.word.name));
        builder.node_mut(turn).role = Role::Hidden;
        builder.facts.init.push(turn.low());
        end.turn = Some(turn);
    }
}

/// Starts guessed sinks as not ready where reset needs that, since nobody has said how they start.
pub(super) fn start_sinks_as_needed(circuit: Circuit, guessed: &[Channel]) -> Circuit {
    if guessed.iter().all(|channel| channel.port == Some(Direction::In)) {
        return circuit;
    }
    let Err(Violation::Uninitialized(unknown)) = semantics::start(&circuit) else { return circuit };
    let mut needed = semantics::resolving_sink_starts(&circuit, unknown[0]);
    needed.retain(|&start| guessed.iter().any(|channel| channel.ready == !start));
    let mut builder = circuit.edit();
    for start in builder.facts.init.iter_mut().filter(|start| needed.contains(&!**start)) {
        *start = !*start;
    }
    builder.finish()
}
