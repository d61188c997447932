//! The flags that say what a simulation is fed, and when it stops.

use crate::engines::sim::{self, Delay, Options, Values};
use crate::model::circuit::Circuit;
use crate::model::closing::{self, Setup};
use crate::model::source::Diagnostic;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Simulation")]
pub struct StimulusArgs {
    /// A channel's values in place of random ones; the run ends when they are consumed
    #[arg(long, value_name = "L=1,2,3")]
    send: Vec<Values>,
    /// Exactly these values must arrive
    #[arg(long, value_name = "R=4,6")]
    expect: Vec<Values>,
    /// The seed for delays and data [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// random: heavy-tailed; unit: as written in the rules; gates: 1 for each gate and 0 for the
    /// environment; LO..HI: uniform [default: random]
    #[arg(long, value_name = "MODEL")]
    delay: Option<Delay>,
    /// Stop after N transitions [default: 100000; 20000000 with --send; none with --until]
    #[arg(long, value_name = "N")]
    events: Option<u64>,
    /// Stop at this time
    #[arg(long, value_name = "T")]
    until: Option<u64>,
}

impl StimulusArgs {
    pub fn options(&self) -> Options {
        self.over(Options::default())
    }

    /// `base`, but for what these flags say.
    pub(super) fn over(&self, base: Options) -> Options {
        let or = |given: &Vec<Values>, base| if given.is_empty() { base } else { given.clone() };
        Options {
            seed: self.seed.unwrap_or(base.seed),
            delay: self.delay.unwrap_or(base.delay),
            events: self.events.or(base.events),
            until: self.until.or(base.until),
            sends: or(&self.send, base.sends),
            expects: or(&self.expect, base.expects),
            ..base
        }
    }

    /// The seed, if one is given.
    pub(super) fn seed(&self) -> Option<u64> {
        self.seed
    }

    /// Gives a source or a sink to each channel of a flat circuit that is named here and lacks one.
    pub fn open_channels(&self, circuit: &Circuit, setup: &mut Setup) {
        open_channels(&self.options(), circuit, setup);
    }
}

pub fn open_channels(options: &Options, circuit: &Circuit, setup: &mut Setup) {
    let undeclared = |list: &Values| {
        let declared = circuit.facts().channels.iter().any(|channel| channel.word.name == list.channel);
        closing::named_channel(circuit, &list.channel).filter(|_| !declared)
    };
    for channel in options.sends.iter().filter_map(undeclared) {
        let is_driven = channel.word.digits.iter().flatten().any(|&rail| circuit.is_driven(rail));
        if !is_driven && !setup.sources.contains(&channel.word.name) {
            setup.sources.push(channel.word.name);
        }
    }
    for channel in options.expects.iter().filter_map(undeclared) {
        if !circuit.is_driven(channel.ready.node()) && !setup.sinks.contains(&channel.word.name) {
            setup.sinks.push(channel.word.name);
        }
    }
}

/// A slip in a channel's name would otherwise show as a page of undriven nodes.
pub fn check_channel_names(circuit: &Circuit, options: &Options) -> Result<(), Diagnostic> {
    for (lists, flag) in [(&options.sends, "--send"), (&options.expects, "--expect")] {
        lists.iter().try_for_each(|list| sim::find_channel(circuit, &list.channel, flag).map(drop))?;
    }
    Ok(())
}
