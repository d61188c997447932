//! The channels that a run names, and the sources that feed them.

use num_bigint::BigInt;

use super::engine::{Delays, Engine};
use super::{Options, Values};
use crate::circuit::{Channel, Circuit, Direction, Literal, NodeId, Origin};
use crate::environment;
use crate::random::Random;
use crate::source::Diagnostic;
use crate::wave::words;

/// The channel that a flag names: one that the circuit declares, or else one found by its wires.
pub fn find(circuit: &Circuit, name: &str, flag: &str) -> Result<Channel, Diagnostic> {
    if let Some(declared) = circuit.facts().channels.iter().find(|channel| channel.word.name == name) {
        return Ok(declared.clone());
    }
    if let Some(found) = environment::named_channel(circuit, name) {
        return Ok(found);
    }
    let known = environment::named_channels(circuit);
    let file = circuit.file(Origin::default());
    let names = || circuit.facts().channels.iter().chain(&known).map(|channel| channel.word.name.as_str());
    let error =
        Diagnostic::error("channel", format!("`{flag}` names `{name}`, but {file} has no such channel"));
    Err(match names().next() {
        Some(_) => {
            error.hint(format!("its channels are {}", crate::text::names(names()))).suggest(name, names())
        }
        None => error.hint("a channel's wires are named like `L.t`, `L.f` and `L.e`"),
    })
}

/// For each value that `lists` give the channel, the rails that carry it; none if they do not name it.
pub fn encode(channel: &Channel, lists: &[Values]) -> Result<Option<Vec<Vec<NodeId>>>, Diagnostic> {
    let word = &channel.word;
    let mut named = lists.iter().filter(|list| list.channel == word.name).peekable();
    if named.peek().is_none() {
        return Ok(None);
    }
    let too_wide = |value: &BigInt| {
        let capacity = words::capacity(word);
        let low = if word.signed { -&capacity / 2 } else { BigInt::ZERO };
        Diagnostic::error("channel", format!("{value} does not fit on `{}`", word.name))
            .hint(format!("it carries {low} to {}", &low + capacity - 1))
    };
    let values = named.flat_map(|list| &list.values);
    let rails = values.map(|value| words::rails_for(word, &value.0).ok_or_else(|| too_wide(&value.0)));
    rails.collect::<Result<_, _>>().map(Some)
}

/// A played source. Its rules would raise any rail, so all are barred but those of its next value.
#[derive(Clone)]
pub struct Feed {
    pub channel: Channel,
    /// The rails of each value to send; none for random values without end.
    pub values: Option<Vec<Vec<NodeId>>>,
    /// How many values have been acknowledged.
    pub taken: usize,
}

impl Feed {
    /// The feeds of all played sources.
    pub fn all(circuit: &Circuit, options: &Options) -> Result<Vec<Self>, Diagnostic> {
        let is_fed = |channel: &Channel| channel.played && channel.port == Some(Direction::In);
        for send in &options.sends {
            if !is_fed(&find(circuit, &send.channel, "--send")?) {
                let message =
                    format!("`--send` names `{}`, which the circuit or its `env` drives", send.channel);
                return Err(Diagnostic::error("channel", message)
                    .hint("`--send` feeds an input channel, and `--expect` checks any other"));
            }
        }
        let feed = |channel: &Channel| {
            Ok(Self { channel: channel.clone(), values: encode(channel, &options.sends)?, taken: 0 })
        };
        circuit.facts().channels.iter().filter(|channel| is_fed(channel)).map(feed).collect()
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
    pub fn load(&self, engine: &mut Engine<impl Delays>, data: &mut Random) {
        for (digit, rails) in self.channel.word.digits.iter().enumerate() {
            let chosen = match &self.values {
                Some(values) => values.get(self.taken).map(|rails| rails[digit]),
                None => Some(*data.pick(rails)),
            };
            rails.iter().for_each(|&rail| engine.bar(rail, Some(rail) != chosen));
        }
    }
}
