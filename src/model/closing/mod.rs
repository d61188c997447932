//! Closing a circuit: adding its surroundings, so that it runs by itself.
//!
//! The engines know nothing of ports or flags. Closing gives every undriven node one of these parts:
//!
//! - A reset or a supply is known by its name, or by `--reset`.
//! - A wire of a *played* channel is driven by the rules of the most general source or sink.
//! - Any other is an input, which starts low and moves as `--inputs` says.
//!
//! It also adds the claims that hold each port to its protocol, and removes staticizers. Whatever a proof
//! then rests on is listed among the circuit's assumptions. The cost is a few passes over the circuit.

mod channel_names;
mod claims;
mod inputs;
mod resets_and_supplies;
mod setup;
mod source_and_sink;
mod start;
mod staticizer;
#[cfg(test)]
mod tests;
mod warning;

pub use channel_names::{channel_of_wire, named_channel, named_channels};
pub use resets_and_supplies::{reset_level, supplies, supply_level};
pub use setup::{Inputs, Setup, find_node};
pub use staticizer::remove_staticizers;
pub use warning::Warning;

use self::inputs::UndrivenNodes;
use self::start::StartValues;
use crate::model::circuit::Circuit;
use crate::model::source::Diagnostic;

/// A circuit that the engines can run. Its nodes have the ids that they had before.
#[derive(Clone, Debug)]
pub struct Closed {
    pub circuit: Circuit,
    pub warnings: Vec<Warning>,
}

/// Adds the surroundings that `setup` describes, or says why they do not fit the circuit.
pub fn close(circuit: Circuit, setup: &Setup) -> Result<Closed, Diagnostic> {
    resets_and_supplies::check_supplies_are_apart(&circuit)?;
    let supplies = supplies(&circuit);
    let resets = resets_and_supplies::resets(&circuit, setup, &supplies)?;
    resets_and_supplies::check_environment_is_released(&circuit, &resets, &supplies)?;

    let channels = source_and_sink::all_channels(&circuit, setup)?;
    let undeclared = &channels[circuit.facts().channels.len()..];
    let left_out: Vec<_> =
        undeclared.iter().filter_map(|channel| channel_names::left_out_rails(&circuit, channel)).collect();

    let mut start = StartValues::new(&circuit, setup, &resets, &supplies)?;
    for channel in channels.iter().filter(|channel| channel.played) {
        start.add_played_wires(&source_and_sink::driven_wires(channel))?;
    }
    let UndrivenNodes { inputs, unread } = UndrivenNodes::classify(&circuit, &channels, start.undriven());

    let mut warnings = warning::one_way_nodes(&circuit);
    warnings.extend(warning::nodes_in_no_rule(&circuit, &unread, |node| start.has_value(node)));
    if setup.inputs.is_none() {
        warnings.extend(warning::undriven_inputs(&circuit, &inputs));
    }

    let init = start.finish();
    let node_count = circuit.node_count();
    let mut builder = staticizer::remove_for_running(circuit, &channels);
    builder.facts.init = init;
    builder.facts.resets = resets;
    builder.facts.assumptions.extend(left_out);
    for channel in channels.iter().filter(|channel| channel.port.is_some()) {
        if channel.played {
            source_and_sink::add_rules(&mut builder, channel);
        }
        claims::add_protocol(&mut builder, channel);
    }
    builder.facts.channels = channels;
    claims::add_repeated_members(&mut builder);
    inputs::drive(&mut builder, inputs, setup.inputs);

    let circuit = builder.finish();
    assert_eq!(circuit.node_count(), node_count, "closing neither adds nor joins nodes");
    Ok(Closed { circuit, warnings })
}
