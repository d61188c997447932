//! The data of played sources. A source's rules would raise any rail, so all rails are barred but
//! those of its next value.

use super::channels;
use super::engine::{Delays, Engine};
use super::options::Options;
use crate::engines::wave::words;
use crate::model::circuit::{Channel, Circuit, Direction, Literal, NodeId};
use crate::model::random::Random;
use crate::model::source::{Code, Diagnostic};

#[derive(Clone)]
pub struct Feed {
    pub channel: Channel,
    /// The rails of each value to send; none for random values without end.
    pub values: Option<Vec<Vec<NodeId>>>,
    /// How many values have been acknowledged.
    pub taken: usize,
    random: Random,
}

impl Feed {
    fn new(channel: &Channel, options: &Options) -> Result<Self, Diagnostic> {
        let values = channels::values_for(&channel.word, &options.sends)?
            .map(|values| values.iter().flat_map(|value| words::rails_for(&channel.word, value)).collect());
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

    /// Prepares the next value. The receiver must not be ready, unless the engine has yet to start.
    fn load(&mut self, engine: &mut Engine<impl Delays>) {
        for (digit, rails) in self.channel.word.digits.iter().enumerate() {
            let chosen = match &self.values {
                Some(values) => values.get(self.taken).map(|rails| rails[digit]),
                None => Some(*self.random.pick(rails)),
            };
            for &rail in rails {
                engine.bar(rail, Some(rail) != chosen);
            }
        }
    }
}

/// The feeds of all played sources.
#[derive(Clone)]
pub struct Feeds {
    feeds: Vec<Feed>,
    /// The acknowledge and the position of each, sorted.
    by_acknowledge: Vec<(Literal, usize)>,
}

impl Feeds {
    pub fn new(circuit: &Circuit, options: &Options) -> Result<Self, Diagnostic> {
        let is_fed = |channel: &Channel| channel.played && channel.port == Some(Direction::In);
        for send in &options.sends {
            if !is_fed(&channels::find(circuit, &send.channel, "--send")?) {
                let message =
                    format!("`--send` names `{}`, which the circuit or its `env` drives", send.channel);
                return Err(Diagnostic::error(Code::Channel, message)
                    .hint("`--send` feeds an input channel, and `--expect` checks any other"));
            }
        }
        let fed = circuit.facts().channels.iter().filter(|channel| is_fed(channel));
        let feeds = fed.map(|channel| Feed::new(channel, options)).collect::<Result<Vec<_>, _>>()?;
        let mut by_acknowledge: Vec<_> = feeds.iter().map(Feed::acknowledge).zip(0..).collect();
        by_acknowledge.sort_unstable();
        Ok(Self { feeds, by_acknowledge })
    }

    pub fn iter(&self) -> impl Iterator<Item = &Feed> {
        self.feeds.iter()
    }

    /// Gives each feed a stream of its own.
    pub fn seed(&mut self, seeds: &mut Random) {
        for feed in &mut self.feeds {
            feed.random = Random::new(seeds.word());
        }
    }

    /// Prepares the first values.
    pub fn start(&mut self, engine: &mut Engine<impl Delays>) {
        for feed in &mut self.feeds {
            feed.load(engine);
        }
    }

    /// Moves on the feeds that `firing` acknowledges.
    pub fn observe(&mut self, engine: &mut Engine<impl Delays>, firing: Literal) {
        let first = self.by_acknowledge.partition_point(|&(acknowledge, _)| acknowledge < firing);
        for &(_, at) in self.by_acknowledge[first..].iter().take_while(|entry| entry.0 == firing) {
            self.feeds[at].taken += 1;
            self.feeds[at].load(engine);
        }
    }
}
