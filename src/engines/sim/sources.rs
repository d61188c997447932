//! The values that the environment sends on input channels.
//!
//! Closing a circuit gives each input channel the most general source, whose rules would raise any rail. To
//! make it send one value, we bar all rails but those of that value. Each acknowledge moves it on to the
//! next.

use super::channels;
use super::engine::{Delays, EventEngine};
use super::options::Options;
use crate::model::circuit::{Channel, Circuit, Direction, Literal, NodeId};
use crate::model::random::Random;
use crate::model::source::{Code, Diagnostic};
use crate::model::words;

/// Chooses the values of one input channel.
#[derive(Clone)]
pub struct SourceDriver {
    pub channel: Channel,
    /// For each value to send, the high rail of each digit; none for random values without end.
    pub values: Option<Vec<Vec<NodeId>>>,
    /// How many values have been acknowledged.
    pub taken: usize,
    random: Random,
}

impl SourceDriver {
    fn new(channel: &Channel, options: &Options) -> Result<Self, Diagnostic> {
        let word = &channel.word;
        let rails = |value| words::rails_for(word, &value).expect("`values_for` gives only values that fit");
        let given = channels::values_for(word, &options.sends)?;
        let values = given.map(|values| values.into_iter().map(rails).collect());
        Ok(Self { channel: channel.clone(), values, taken: 0, random: Random::new(0) })
    }

    /// The firing with which the circuit takes a value.
    pub fn acknowledge(&self) -> Literal {
        !self.channel.ready
    }

    /// How many of its given values have not been taken.
    pub fn remaining(&self) -> usize {
        self.values.as_ref().map_or(0, |values| values.len().saturating_sub(self.taken))
    }

    /// Bars all rails but those of the next value, and all of them once the values have run out.
    ///
    /// A bar does not touch a rise that is pending, so the receiver must not be ready, unless the engine has
    /// yet to start.
    fn prepare_next(&mut self, engine: &mut EventEngine<impl Delays>) {
        for (digit, rails) in self.channel.word.digits.iter().enumerate() {
            let chosen = match &self.values {
                Some(values) => values.get(self.taken).map(|high_rails| high_rails[digit]),
                None => Some(*self.random.pick(rails)),
            };
            for &rail in rails {
                engine.bar(rail, Some(rail) != chosen);
            }
        }
    }
}

/// The drivers of all input channels that have a source.
#[derive(Clone)]
pub struct SourceDrivers {
    drivers: Vec<SourceDriver>,
    /// The acknowledge and the position of each driver, sorted. Several channels may share an acknowledge.
    by_acknowledge: Vec<(Literal, usize)>,
}

fn has_source(channel: &Channel) -> bool {
    channel.played && channel.port == Some(Direction::In)
}

impl SourceDrivers {
    /// Fails if the options send values that do not fit, or on a channel that has no source.
    pub fn new(circuit: &Circuit, options: &Options) -> Result<Self, Diagnostic> {
        for send in &options.sends {
            if !has_source(&channels::find_channel(circuit, &send.channel, "--send")?) {
                let message =
                    format!("`--send` names `{}`, which the circuit or its `env` drives", send.channel);
                return Err(Diagnostic::error(Code::Channel, message)
                    .hint("`--send` feeds an input channel, and `--expect` checks any other"));
            }
        }
        let mut drivers = Vec::new();
        for channel in circuit.facts().channels.iter().filter(|channel| has_source(channel)) {
            drivers.push(SourceDriver::new(channel, options)?);
        }
        let mut by_acknowledge: Vec<_> = drivers.iter().map(SourceDriver::acknowledge).zip(0..).collect();
        by_acknowledge.sort_unstable();
        Ok(Self { drivers, by_acknowledge })
    }

    pub fn iter(&self) -> impl Iterator<Item = &SourceDriver> {
        self.drivers.iter()
    }

    /// Gives each driver a random stream of its own, so that its values do not depend on the order of
    /// firings.
    pub fn seed(&mut self, seeds: &mut Random) {
        for driver in &mut self.drivers {
            driver.random = Random::new(seeds.word());
        }
    }

    /// Prepares the first values.
    pub fn start(&mut self, engine: &mut EventEngine<impl Delays>) {
        for driver in &mut self.drivers {
            driver.prepare_next(engine);
        }
    }

    /// Moves the channels that `firing` acknowledges on to their next values.
    pub fn observe(&mut self, engine: &mut EventEngine<impl Delays>, firing: Literal) {
        let first = self.by_acknowledge.partition_point(|&(acknowledge, _)| acknowledge < firing);
        for &(acknowledge, position) in &self.by_acknowledge[first..] {
            if acknowledge != firing {
                break;
            }
            let driver = &mut self.drivers[position];
            driver.taken += 1;
            driver.prepare_next(engine);
        }
    }
}
