//! What a simulation is fed, and when it stops.

use crate::engines::sim::{self, Delay, Options};
use crate::flow::Context;
use crate::model::channel_values::ChannelValues;
use crate::model::circuit::Circuit;
use crate::model::closing::{self, Setup};
use crate::model::source::Diagnostic;
use crate::model::value_lists::{ValueList, ValueType};

/// The [`Options`] that the user has set. The others come from a replayed report, or from the defaults.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Overrides {
    pub sends: Vec<ValueList>,
    pub expects: Vec<ValueList>,
    pub seed: Option<u64>,
    pub delay: Option<Delay>,
    pub events: Option<u64>,
    pub until: Option<u64>,
}

fn given_or<T: Clone>(given: &[T], recorded: Vec<T>) -> Vec<T> {
    if given.is_empty() { recorded } else { given.to_vec() }
}

impl Overrides {
    /// `base`, but for what is set. The values are read as those of the circuit's channels.
    pub fn over(&self, base: Options, circuit: &Circuit, context: Context) -> Result<Options, Diagnostic> {
        Ok(Options {
            seed: self.seed.unwrap_or(base.seed),
            delay: self.delay.unwrap_or(base.delay),
            events: self.events.or(base.events),
            until: self.until.or(base.until),
            sends: given_or(&channel_values(&self.sends, "--send", circuit, context)?, base.sends),
            expects: given_or(&channel_values(&self.expects, "--expect", circuit, context)?, base.expects),
            ..base
        })
    }
}

/// The values that a flag gives to channels of the circuit.
pub fn channel_values(
    lists: &[ValueList],
    flag: &str,
    circuit: &Circuit,
    context: Context,
) -> Result<Vec<ChannelValues>, Diagnostic> {
    let read = |list: &ValueList| {
        let word = sim::find_channel(circuit, &list.name, flag)?.word;
        Ok(ChannelValues::new(&list.name, context.values(list, flag, &ValueType::of_word(&word))?))
    };
    lists.iter().map(read).collect()
}

/// `recorded`, but for each part that is `given`.
pub(super) fn setup_over(given: &Setup, recorded: Setup) -> Setup {
    Setup {
        liberty: given_or(&given.liberty, recorded.liberty),
        genlib: given_or(&given.genlib, recorded.genlib),
        resets: given_or(&given.resets, recorded.resets),
        init: given_or(&given.init, recorded.init),
        sources: given_or(&given.sources, recorded.sources),
        sinks: given_or(&given.sinks, recorded.sinks),
        sdf: given.sdf.clone().or(recorded.sdf),
        env: given.env.clone().or(recorded.env),
        inputs: given.inputs.or(recorded.inputs),
    }
}

/// Gives a source or a sink to each channel of a flat circuit that has values to send or expect, and lacks one.
///
/// An unknown channel is an error here, as it would otherwise show as a page of undriven nodes.
pub fn open_channels(options: &Options, circuit: &Circuit, setup: &mut Setup) -> Result<(), Diagnostic> {
    let undeclared = |list: &ChannelValues| {
        let is_declared = circuit.facts().channels.iter().any(|channel| channel.word.name == list.channel);
        if is_declared { None } else { closing::named_channel(circuit, &list.channel) }
    };
    for list in &options.sends {
        sim::find_channel(circuit, &list.channel, "--send")?;
        let Some(channel) = undeclared(list) else { continue };
        let is_driven = channel.word.digits.iter().flatten().any(|&rail| circuit.is_driven(rail));
        if !is_driven && !setup.sources.contains(&channel.word.name) {
            setup.sources.push(channel.word.name);
        }
    }
    for list in &options.expects {
        sim::find_channel(circuit, &list.channel, "--expect")?;
        let Some(channel) = undeclared(list) else { continue };
        if !circuit.is_driven(channel.ready.node()) && !setup.sinks.contains(&channel.word.name) {
            setup.sinks.push(channel.word.name);
        }
    }
    Ok(())
}
