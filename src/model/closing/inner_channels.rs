//! The protocol of the channels that cells declare, at the ends that are no ports of the design: both ends of
//! an inner channel, and the far end of a port that an `env` plays.
//!
//! **Idea.** Each end gets the claims that a port would, on those of its wires that are connected. They are
//! added before the circuit is closed, so they follow their wires into a CMOS form and a netlist.
//!
//! **Sound ends.** A built-in cell, and the sends and receives of a program, keep the protocol for as long as
//! the other ends of all their channels do. So the first breach in any run is at some other end, and only
//! those need claims. That argument fails if a sound end faces a loose wire or is started in mid-handshake,
//! and then every end gets claims.
//!
//! **Cost.** A design of built-in cells and programs gets no claims. Otherwise they are linear in the rails.

use rustc_hash::FxHashSet;

use super::claims::OutOfTurn;
use super::resets_and_supplies::supply_level;
use crate::model::circuit::{Channel, Circuit, Claim, ClaimKind, Direction, Expr, Literal, NodeId, Value};
use crate::model::semantics;

const SIDES: [Direction; 2] = [Direction::Out, Direction::In];

/// One end of a declared channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChannelEnd {
    /// Its index among the circuit's channels.
    pub channel: usize,
    /// `Out` for the sender, and `In` for the receiver.
    pub side: Direction,
}

/// Adds the claims for all ends but the design's own ports and `sound_ends`. The circuit is not yet closed.
pub fn hold_channels_to_protocol(circuit: Circuit, sound_ends: &[ChannelEnd]) -> Circuit {
    let channels = &circuit.facts().channels;
    let wires = ChannelWires::new(&circuit);
    let mut is_exempt = vec![[false; 2]; channels.len()];
    if sound_ends.iter().all(|end| wires.is_whole(&channels[end.channel])) {
        for end in sound_ends {
            is_exempt[end.channel][end.side as usize] = true;
        }
    }
    let ends = (0..channels.len()).flat_map(|channel| SIDES.map(|side| ChannelEnd { channel, side }));
    let needs_claims = |&ChannelEnd { channel, side }: &ChannelEnd| {
        !is_exempt[channel][side as usize]
            && !channels[channel].played
            && channels[channel].port != Some(side)
    };
    if !ends.clone().any(|end| needs_claims(&end)) {
        return circuit;
    }
    let mut held = HeldDigits::default();
    for end in ends.clone().filter(|end| !needs_claims(end)) {
        held.add(&channels[end.channel], end.side);
    }
    let mut claims = Vec::new();
    for ChannelEnd { channel, side } in ends.filter(needs_claims) {
        let channel = &channels[channel];
        if side == Direction::Out {
            let digits = channel.word.digits.iter().filter(|rails| !held.one_hot.contains(&rails[..]));
            claims.extend(digits.flat_map(|rails| wires.one_rail_at_a_time(channel, rails)));
        }
        let digits = held.add(channel, side);
        claims.extend(wires.in_turn(channel, digits, side));
    }
    let mut builder = circuit.edit();
    builder.facts.claims.extend(claims);
    builder.finish()
}

/// Gives every end its claims if a gate of a channel is `given` a start value, which may be in mid-handshake.
pub(super) fn hold_started_channels(circuit: Circuit, given: &[Literal]) -> Circuit {
    let started: FxHashSet<_> =
        given.iter().map(|start| start.node()).filter(|&node| circuit.is_gate(node)).collect();
    let is_started = |channel: &Channel| channel.wires().any(|wire| started.contains(&wire));
    if !started.is_empty() && circuit.facts().channels.iter().any(is_started) {
        return hold_channels_to_protocol(circuit, &[]);
    }
    circuit
}

/// The digits that are held to the protocol already. A slice shares its digits with a wider channel.
#[derive(Default)]
struct HeldDigits<'c> {
    one_hot: FxHashSet<&'c [NodeId]>,
    /// Each with an acknowledge, and the side that keeps its turn.
    in_turn: FxHashSet<(&'c [NodeId], Literal, Direction)>,
}

impl<'c> HeldDigits<'c> {
    /// Takes in one end of a channel, and returns those of its digits that are new.
    fn add(&mut self, channel: &'c Channel, side: Direction) -> Vec<&'c [NodeId]> {
        let digits = channel.word.digits.iter().map(Vec::as_slice);
        if side == Direction::Out {
            self.one_hot.extend(digits.clone());
        }
        digits.filter(|&rails| self.in_turn.insert((rails, channel.ready, side))).collect()
    }
}

/// Tells how the wires of channels are connected.
struct ChannelWires<'c> {
    circuit: &'c Circuit,
    /// Those that a source or a sink will drive.
    played: FxHashSet<NodeId>,
    /// The gates that have a start value.
    started: FxHashSet<NodeId>,
    /// The global resets, at the levels that they are released to.
    released: Vec<Literal>,
}

impl<'c> ChannelWires<'c> {
    fn new(circuit: &'c Circuit) -> Self {
        let facts = circuit.facts();
        let mut played = FxHashSet::default();
        for channel in facts.channels.iter().filter(|channel| channel.played) {
            match channel.port {
                Some(Direction::In) => played.extend(channel.word.rails()),
                _ => played.extend([channel.ready.node()]),
            }
        }
        let started =
            facts.init.iter().map(|start| start.node()).filter(|&node| circuit.is_gate(node)).collect();
        let released =
            |(name, level)| Some(circuit.find(name).filter(|&node| !circuit.is_driven(node))?.at(level));
        let released = [("Reset", false), ("_Reset", true)].into_iter().filter_map(released).collect();
        Self { circuit, played, started, released }
    }

    fn moves(&self, wire: NodeId) -> bool {
        self.circuit.is_driven(wire) || self.played.contains(&wire)
    }

    /// Whether the digit can turn valid and neutral: some rail moves, and any other is tied low.
    fn is_connected(&self, rails: &[NodeId]) -> bool {
        let is_tied_low = |rail| supply_level(self.circuit.name(rail)) == Some(false);
        rails.iter().any(|&rail| self.moves(rail))
            && rails.iter().all(|&rail| self.moves(rail) || is_tied_low(rail))
    }

    /// Whether all its wires are connected, and start as reset leaves them.
    fn is_whole(&self, channel: &Channel) -> bool {
        self.moves(channel.ready.node())
            && channel.word.digits.iter().all(|rails| self.is_connected(rails))
            && channel.wires().all(|wire| !self.started.contains(&wire))
    }

    /// The claims that no two of the `rails` of a digit are high together.
    fn one_rail_at_a_time(&self, channel: &Channel, rails: &[NodeId]) -> Vec<Claim> {
        let Channel { ref word, origin, .. } = *channel;
        let moving: Vec<_> = rails.iter().copied().filter(|&rail| self.moves(rail)).collect();
        let claim = |(index, &node): (usize, &NodeId)| {
            let never = Expr::any(moving[..index].iter().map(|other| other.high())) & node.high();
            let rail = self.circuit.name(node);
            let message =
                format!("`{rail}` is high together with another rail of that digit of `{}`", word.name);
            Claim { kind: ClaimKind::Protocol, node, never, firing: None, message, origin }
        };
        moving.iter().enumerate().skip(1).map(claim).collect()
    }

    /// The claims that one side keeps the four-phase order on `digits`. A channel with no acknowledge is only
    /// a word.
    fn in_turn(&self, channel: &Channel, digits: Vec<&[NodeId]>, side: Direction) -> Vec<Claim> {
        let Channel { ref word, ready, origin, .. } = *channel;
        if !self.moves(ready.node()) {
            return Vec::new();
        }
        let name = &word.name;
        let rails = digits.concat().into_iter().filter(|&rail| self.moves(rail));
        let faults: Vec<_> = match side {
            Direction::Out => rails.flat_map(|rail| OutOfTurn::of_sender(name, rail, ready)).collect(),
            Direction::In => {
                let connected = digits.iter().filter(|rails| self.is_connected(rails));
                let valid = Expr::all(connected.map(|rails| Expr::any(rails.iter().map(|rail| rail.high()))));
                OutOfTurn::of_receiver(name, valid, Expr::all(rails.map(NodeId::low)), ready).into()
            }
        };
        let claim = |fault: OutOfTurn| {
            let wire = self.circuit.name(fault.firing.node());
            fault.claim(wire, origin)
        };
        faults.into_iter().filter(|fault| !self.is_ruled_out(fault)).map(claim).collect()
    }

    /// Whether the guards of the firing itself wait for its turn, as those of most rails do.
    fn is_ruled_out(&self, fault: &OutOfTurn) -> bool {
        let out_of_turn = match fault.never {
            Expr::Literal(literal) => literal,
            Expr::Constant(is_possible) => return !is_possible,
            _ => return false,
        };
        let value = |node| {
            let mut known = self.released.iter().chain([&out_of_turn]);
            known.find(|known| known.node() == node).map_or(Value::X, |known| known.level().into())
        };
        let is_off = |weak| semantics::pull(self.circuit, fault.firing, weak, &value) == Value::Low;
        self.circuit.is_driven(fault.firing.node()) && is_off(false) && is_off(true)
    }
}
