//! Closing a circuit: resets, supplies, sources, sinks and loose inputs, so that it runs by itself.

mod channel;
mod claims;
mod inputs;
mod named;
mod setup;
mod special;
mod start;
mod staticizer;
#[cfg(test)]
mod tests;
mod warning;

pub use named::{named_channel, named_channels};
pub use setup::{Inputs, Setup, find_node};
pub use special::{reset_level, supply_level};
pub use staticizer::remove_staticizers;
pub use warning::Warning;

use self::start::Start;
use crate::model::circuit::Circuit;
use crate::model::source::Diagnostic;

/// A circuit that the engines can run. Its nodes have the ids that they had before.
#[derive(Clone, Debug)]
pub struct Closed {
    pub circuit: Circuit,
    pub warnings: Vec<Warning>,
}

pub fn close(circuit: Circuit, setup: &Setup) -> Result<Closed, Diagnostic> {
    let supplies = special::supplies(&circuit)?;
    let resets = special::resets(&circuit, setup, &supplies)?;
    special::releases_environment(&circuit, &resets, &supplies)?;
    let channels = channel::played(&circuit, setup)?;
    let by_name = &channels[circuit.facts().channels.len()..];
    let gaps: Vec<_> = by_name.iter().filter_map(|channel| named::left_out(&circuit, channel)).collect();
    let mut start = Start::new(&circuit, setup, &resets, &supplies)?;
    for channel in channels.iter().filter(|channel| channel.played) {
        start.play(&channel::start_values(channel))?;
    }
    let loose = start.loose();
    let (inputs, unused) = inputs::split(&circuit, &channels, &loose);

    let mut warnings = warning::one_way_nodes(&circuit);
    warnings.extend(warning::stray(&circuit, &unused, |node| start.has_value(node)));
    if setup.inputs.is_none() {
        warnings.extend(warning::undriven(&circuit, &inputs));
    }

    let init = start.values(&loose);
    let mut builder = staticizer::remove(circuit, &channels);
    builder.facts.init = init;
    builder.facts.resets = resets;
    builder.facts.assumptions.extend(gaps);
    for channel in channels.iter().filter(|channel| channel.port.is_some()) {
        if channel.played {
            channel::attach(&mut builder, channel);
        }
        claims::protocol(&mut builder, channel);
    }
    builder.facts.channels = channels;
    claims::repeated_members(&mut builder);
    inputs::drive(&mut builder, inputs, setup.inputs);
    Ok(Closed { circuit: builder.finish(), warnings })
}
