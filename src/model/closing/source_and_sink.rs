//! The most general source and sink of a four-phase channel.
//!
//! A source raises one rail of each digit once the receiver is ready, and lowers it once it is not. All rails
//! of a digit are enabled together and an arbiter lets one rise, so the source may send any data at any time.
//! A sink acknowledges a valid word, and is ready again after a neutral one.

use super::channel_names;
use super::setup::Setup;
use crate::model::circuit::{
    Builder, Channel, Circuit, Direction, Expr, Group, Literal, NodeId, Party, PartyKind, Role, Wait,
};
use crate::model::source::{Code, Diagnostic};

pub(super) const DIRECTION_HINT: &str = "`--source` feeds an input channel, and `--sink` drains an output";

/// The circuit's channels, and after them any others that the flags name. Those that the flags name are
/// played.
pub(super) fn all_channels(circuit: &Circuit, setup: &Setup) -> Result<Vec<Channel>, Diagnostic> {
    let mut channels = circuit.facts().channels.clone();
    let sources = setup.sources.iter().map(|name| (name, Direction::In));
    let sinks = setup.sinks.iter().map(|name| (name, Direction::Out));
    for (name, direction) in sources.chain(sinks) {
        let index = match channels.iter().position(|known| known.word.name == *name) {
            Some(index) => index,
            None => {
                channels.push(channel_names::require_channel(circuit, name)?);
                channels.len() - 1
            }
        };
        let channel = &mut channels[index];
        if channel.port.is_some_and(|port| port != direction) {
            let error = Diagnostic::error(Code::Channel, format!("`{name}` cannot be both fed and drained"));
            return Err(error.hint(DIRECTION_HINT));
        }
        channel.port = Some(direction);
        channel.played = true;
    }
    Ok(channels)
}

/// The wires that the channel's source or sink drives, at the levels that they start at.
pub(super) fn driven_wires(channel: &Channel) -> Vec<Literal> {
    match channel.port {
        Some(Direction::In) => channel.word.rails().map(NodeId::low).collect(),
        _ => vec![channel.ready],
    }
}

/// Adds the rules of the source or sink. A source is a party, whereas a sink is owed nothing.
pub(super) fn add_rules(builder: &mut Builder, channel: &Channel) {
    let Channel { ref word, ready, origin, .. } = *channel;
    let is_source = channel.port == Some(Direction::In);
    // When a wire leaves its start level, and when it goes back.
    let (leave, go_back) =
        if is_source { (Expr::from(ready), Expr::from(!ready)) } else { (word.valid(), word.neutral()) };
    // With a reset term the rules also work in a simulator that knows no start values.
    let reset = Expr::any(builder.facts.resets.first().copied());
    let leave = !reset.clone() & leave;
    let go_back = reset | go_back;
    for start in driven_wires(channel) {
        builder.node_mut(start.node()).role = Role::Environment;
        builder.rule(&leave, !start, origin);
        builder.rule(&go_back, start, origin);
    }
    if is_source {
        for rails in word.digits.iter().filter(|rails| rails.len() > 1) {
            let members = rails.iter().map(|rail| rail.high()).collect();
            builder.facts.arbiters.push(Group { members, origin });
        }
        builder.facts.parties.push(source_party(channel));
    }
}

/// A source always has more to send, so it never ends and is never idle.
fn source_party(channel: &Channel) -> Party {
    let Channel { ref word, ready, origin, .. } = *channel;
    let name = &word.name;
    let wait = |blocked, action| Wait { blocked, is_idle: false, action, wires: vec![ready.node()], origin };
    Party {
        kind: PartyKind::Source,
        name: name.clone(),
        origin,
        // Every token raises a rail of each digit, so those of one digit suffice.
        steps: word.digits.first().cloned().unwrap_or_default(),
        outputs: word.rails().collect(),
        ended: Expr::Constant(false),
        waits: vec![
            wait(word.valid() & ready, format!("to send on `{name}`")),
            wait(word.neutral() & !ready, format!("to finish a send on `{name}`")),
        ],
    }
}
