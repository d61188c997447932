//! Closing a circuit: adding its surroundings, so that it runs by itself.
//!
//! The engines know nothing of ports or flags. Closing gives every undriven node one of these parts:
//!
//! - A reset or a supply is known by its name, or by `--reset`.
//! - A wire of a *played* channel is driven by the rules of the most general source or sink.
//!   Without `--inputs`, so is one that is plainly a channel's, but that is a guess.
//! - Any other is an input, which starts low and moves as `--inputs` says.
//!
//! It also adds the claims that hold each port to its protocol, and removes staticizers. Whatever a proof
//! then rests on is listed among the circuit's assumptions. The cost is a few passes over the circuit.

mod channel_names;
mod claims;
mod detached_inputs;
mod ending;
mod given_starts;
mod guessed_channels;
mod inner_channels;
mod inputs;
mod instant;
mod resets_and_supplies;
mod setup;
mod source_and_sink;
mod start;
mod staticizer;
#[cfg(test)]
mod tests;
mod unconnected_ports;
mod warning;

pub use channel_names::{channel_of_wire, named_channel, named_channels};
pub use detached_inputs::detach_inputs;
pub use ending::add_ending_party;
pub use given_starts::{apply_init, is_about_restart};
pub use inner_channels::{ChannelEnd, hold_channels_to_protocol};
pub use inputs::list_arbitrated_env;
pub use instant::{instants_in_order, lower_instants, with_instant_firings, without_shadows};
pub use resets_and_supplies::{reset_level, supplies, supply_level};
use rustc_hash::FxHashSet;
pub use setup::{Inputs, Setup};
pub use staticizer::remove_staticizers;
pub use warning::Warning;

use self::inputs::UndrivenNodes;
use self::source_and_sink::FarEnd;
use self::start::StartValues;
use crate::model::circuit::{Assumption, Channel, Circuit};
use crate::model::source::Diagnostic;
use crate::model::{semantics, text};

/// A circuit that the engines can run. Its nodes have the ids that they had before, and any new ones are
/// hidden and come last.
#[derive(Clone, Debug)]
pub struct Closed {
    pub circuit: Circuit,
    pub warnings: Vec<Warning>,
}

/// Adds the surroundings that `setup` describes, or says why they do not fit the circuit.
pub fn close(circuit: Circuit, setup: &Setup) -> Result<Closed, Diagnostic> {
    let (circuit, ref setup) = apply_init(circuit, setup)?;
    resets_and_supplies::check_supplies_are_apart(&circuit)?;
    let supplies = supplies(&circuit);
    let resets = resets_and_supplies::resets(&circuit, setup, &supplies)?;
    resets_and_supplies::check_environment_is_released(&circuit, &resets, &supplies)?;

    let mut channels = source_and_sink::all_channels(&circuit, setup)?;
    let mut start = StartValues::new(&circuit, &resets, &supplies)?;
    for end in far_ends(&circuit, &channels) {
        start.add_played_wires(&end.driven_wires())?;
    }
    let unconnected = unconnected_ports::hold_low(&circuit, &mut start)?;
    let mut guessed = Vec::new();
    if setup.inputs.is_none() {
        guessed = guessed_channels::play(&circuit, &mut channels, &mut start)?;
    }
    let UndrivenNodes { inputs, unread } = UndrivenNodes::classify(&circuit, &channels, start.undriven());

    let mut warnings = warning::one_way_nodes(&circuit);
    warnings.extend(warning::nodes_in_no_rule(&circuit, &unread, |node| start.has_value(node)));
    if setup.inputs.is_none() {
        warnings.extend(warning::guessed_channels(&circuit, &guessed));
        warnings.extend(warning::undriven_inputs(&circuit, &inputs));
    }
    let undeclared = &channels[circuit.facts().channels.len()..];
    let mut assumptions: Vec<_> =
        undeclared.iter().filter_map(|channel| channel_names::left_out_rails(&circuit, channel)).collect();
    assumptions.extend(unconnected);
    assumptions.extend(guessed_channels::assumption(&guessed));
    assumptions.extend(inputs::arbitrated_inputs(&circuit, &supplies));
    assumptions.extend(instant::assumption(&circuit));

    let init = start.finish();
    let mut ends = far_ends(&circuit, &channels);
    let mut builder = staticizer::remove_for_running(circuit, &channels);
    builder.facts.init = init;
    builder.facts.resets = resets;
    builder.facts.assumptions.extend(assumptions);
    if !inputs.is_empty() {
        guessed_channels::take_turns(&mut builder, &mut ends, &guessed);
    }
    for end in &ends {
        source_and_sink::add_rules(&mut builder, end);
    }
    for channel in channels.iter().filter(|channel| channel.port.is_some()) {
        claims::add_protocol(&mut builder, channel);
    }
    claims::add_repeated_members(&mut builder);
    inputs::drive(&mut builder, inputs, setup.inputs);
    builder.facts.settled_inputs.extend(ends.iter().filter_map(|end| end.turn));
    builder.facts.channels = channels;
    ending::add_to_flat_rules(&mut builder.facts);

    let circuit = guessed_channels::start_sinks_as_needed(builder.finish(), &guessed);
    Ok(Closed { circuit: list_restless_starts(circuit), warnings })
}

/// The source or sink of each channel that is played.
fn far_ends<'c>(circuit: &Circuit, channels: &'c [Channel]) -> Vec<FarEnd<'c>> {
    channels.iter().filter(|channel| channel.played).map(|channel| FarEnd::new(circuit, channel)).collect()
}

/// Lists the gates that only their start values keep still until the resets are released.
fn list_restless_starts(circuit: Circuit) -> Circuit {
    let Some((_, mut starts)) = semantics::restless_starts(&circuit) else { return circuit };
    // Where it is reset itself that pulls, the report of a check says so.
    if let Ok(state) = semantics::start(&circuit) {
        let overridden: FxHashSet<_> = semantics::overridden(&circuit, &state).into_iter().collect();
        starts.retain(|start| !overridden.contains(&start.node()));
    }
    if starts.is_empty() {
        return circuit;
    }
    let names = text::names(starts.iter().map(|start| circuit.name(start.node())));
    let text = format!("start values hold {names} until reset is over, though a rule pulls the other way");
    let mut builder = circuit.edit();
    builder.facts.assumptions.push(Assumption { text, stated: true });
    builder.finish()
}
