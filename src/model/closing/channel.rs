//! The most general source and sink of a channel.

use super::named;
use super::setup::Setup;
use crate::model::circuit::{Builder, Channel, Circuit, Direction, Expr, Group, Literal, NodeId, Role};
use crate::model::source::{Code, Diagnostic};

pub(super) const DIRECTIONS: &str = "`--source` feeds an input channel, and `--sink` drains an output";

/// The circuit's channels and those that the flags name, with the latter marked as played.
pub(super) fn played(circuit: &Circuit, setup: &Setup) -> Result<Vec<Channel>, Diagnostic> {
    let mut channels = circuit.facts().channels.clone();
    let sources = setup.sources.iter().map(|name| (name, Direction::In));
    for (name, direction) in sources.chain(setup.sinks.iter().map(|name| (name, Direction::Out))) {
        let position = channels.iter().position(|known| known.word.name == *name).unwrap_or(channels.len());
        if position == channels.len() {
            channels.push(named::find(circuit, name)?);
        }
        let channel = &mut channels[position];
        if channel.port.is_some_and(|port| port != direction) {
            let error = Diagnostic::error(Code::Channel, format!("`{name}` cannot be both fed and drained"));
            return Err(error.hint(DIRECTIONS));
        }
        channel.port = Some(direction);
        channel.played = true;
    }
    Ok(channels)
}

/// The wires that the channel's source or sink drives, at the levels that they start at.
pub(super) fn start_values(channel: &Channel) -> Vec<Literal> {
    match channel.port {
        Some(Direction::In) => channel.word.digits.iter().flatten().map(|rail| rail.low()).collect(),
        _ => vec![channel.ready],
    }
}

/// Adds the rules of the source or sink.
pub(super) fn attach(builder: &mut Builder, channel: &Channel) {
    let word = &channel.word;
    let ready = channel.ready;
    let origin = channel.origin;
    // With a reset term the rules also work in a simulator that knows no start values.
    let reset = Expr::any(builder.facts.resets.first().copied());
    for start in start_values(channel) {
        let (away, back) = match channel.port {
            Some(Direction::In) => (ready.into(), (!ready).into()),
            _ => (word.valid(), word.neutral()),
        };
        builder.node_mut(start.node()).role = Role::Environment;
        builder.rule(&(!reset.clone() & away), !start, origin);
        builder.rule(&(reset.clone() | back), start, origin);
    }
    if channel.port == Some(Direction::In) {
        let choices = word.digits.iter().filter(|rails| rails.len() > 1);
        let group =
            |rails: &Vec<NodeId>| Group { members: rails.iter().map(|rail| rail.high()).collect(), origin };
        builder.facts.arbiters.extend(choices.map(group));
    }
}
