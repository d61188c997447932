//! Channel ports that the design neither reads nor drives.
//!
//! The wires that it should drive are held low, as in a netlist. Were they tried as inputs, a port that is
//! merely unused would leave the proof open.

use super::start::StartValues;
use crate::model::circuit::{Assumption, Circuit, Direction, NodeId};
use crate::model::source::Diagnostic;
use crate::model::text;

/// Ties those wires off, once sources and sinks have theirs. Returns the assumption that lists the ports.
pub(super) fn hold_low(circuit: &Circuit, start: &mut StartValues) -> Result<Option<Assumption>, Diagnostic> {
    let mut open = Vec::new();
    for channel in circuit.facts().channels.iter().filter(|channel| channel.played) {
        let own: Vec<NodeId> = match channel.port {
            Some(Direction::In) => vec![channel.ready.node()],
            _ => channel.word.rails().collect(),
        };
        if own.iter().all(|&wire| !start.has_driver(wire)) {
            open.push((channel, own));
        }
    }
    if open.is_empty() {
        return Ok(None);
    }
    let readers = circuit.readers();
    open.retain(|(channel, _)| channel.wires().all(|wire| readers[wire.index()].is_empty()));
    for &wire in open.iter().flat_map(|(_, own)| own) {
        // Two ports may share a wire.
        if !start.has_driver(wire) {
            start.add_played_wires(&[wire.low()])?;
        }
    }
    let names = text::names(open.iter().map(|(channel, _)| channel.word.name.as_str()));
    let text = format!("nothing is connected to {names}, whose outputs are taken to stand still");
    Ok((!open.is_empty()).then_some(Assumption { text, stated: true }))
}
