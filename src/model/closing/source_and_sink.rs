//! The most general source and sink of a four-phase channel.
//!
//! A source raises one rail of each digit once the receiver is ready, and lowers it once it is not. All rails
//! of a digit are enabled together and an arbiter lets one rise, so the source may send any data at any time.
//! A sink acknowledges a valid word, and is ready again after a neutral one. Where the circuit reads the
//! wire `.v` of a sink, that follows the word's validity, and the acknowledge follows it. A source never waits
//! for `.v`, as the circuit may be using the name for a gate of its own.

use super::channel_names;
use super::resets_and_supplies::{reset_level, supply_level};
use super::setup::Setup;
use crate::model::circuit::{
    Assumption, Builder, Channel, Circuit, Direction, Expr, Group, Literal, NodeId, Party, PartyKind, Role,
    Wait,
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

/// A source or a sink.
pub(super) struct FarEnd<'c> {
    pub channel: &'c Channel,
    /// The wire by which a sink says that the word is valid.
    pub validity: Option<NodeId>,
    /// With this, the first half of a handshake waits for it to be high, and the second for it to be low.
    pub turn: Option<NodeId>,
}

impl<'c> FarEnd<'c> {
    pub fn new(circuit: &Circuit, channel: &'c Channel) -> Self {
        let is_flat_sink = channel.port == Some(Direction::Out) && circuit.facts().instances.is_empty();
        let validity = if is_flat_sink { channel_names::validity_wire(circuit, channel) } else { None };
        let is_input = |&wire: &NodeId| {
            let name = circuit.name(wire);
            let is_tied = supply_level(name).or(reset_level(name)).is_some() || wire == channel.ready.node();
            let mut reads = circuit.rules().iter().flat_map(|rule| circuit.guard(rule).nodes());
            !is_tied && !circuit.is_driven(wire) && reads.any(|read| read == wire)
        };
        Self { channel, validity: validity.filter(is_input), turn: None }
    }

    fn is_source(&self) -> bool {
        self.channel.port == Some(Direction::In)
    }

    /// The wires that it drives, at the levels that they start at.
    pub fn driven_wires(&self) -> Vec<Literal> {
        if self.is_source() {
            self.channel.word.rails().map(NodeId::low).collect()
        } else {
            self.validity.map(NodeId::low).into_iter().chain([self.channel.ready]).collect()
        }
    }

    /// When the wire that starts as `start` leaves that level, and when it goes back.
    fn guards(&self, start: Literal) -> (Expr, Expr) {
        let Channel { ref word, ready, .. } = *self.channel;
        let turn = |level| Expr::all(self.turn.map(|turn| turn.at(level)));
        match self.validity {
            _ if self.is_source() => (turn(true) & ready, turn(false) & !ready),
            Some(validity) if start == ready => (validity.high().into(), validity.low().into()),
            _ => (turn(true) & word.valid(), turn(false) & word.neutral()),
        }
    }
}

/// Adds the rules of the source or sink. A source is a party, whereas a sink is owed nothing.
pub(super) fn add_rules(builder: &mut Builder, end: &FarEnd) {
    let channel = end.channel;
    let Channel { ref word, origin, .. } = *channel;
    // With a reset term the rules also work in a simulator that knows no start values.
    let reset = Expr::any(builder.facts.resets.first().copied());
    for start in end.driven_wires() {
        let (leave, go_back) = end.guards(start);
        builder.node_mut(start.node()).role = Role::Environment;
        builder.rule(&(!reset.clone() & leave), !start, origin);
        builder.rule(&(reset.clone() | go_back), start, origin);
    }
    if let Some(validity) = end.validity {
        let text = format!(
            "the sink of `{}` changes `{}` before its acknowledge",
            word.name,
            builder.name(validity)
        );
        builder.facts.assumptions.push(Assumption { text, stated: true });
    }
    if end.is_source() {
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
    let wait = |blocked, action| Wait {
        blocked,
        is_idle: false,
        is_undecided: false,
        action,
        wires: vec![ready.node()],
        origin,
    };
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
        silent_loops: Vec::new(),
    }
}
