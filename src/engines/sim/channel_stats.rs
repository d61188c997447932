//! The tokens of one channel: their values, whether those are as expected, and how fast they come.
//!
//! Rates should leave out the start of a run, while pipelines fill, but a run's length is not known ahead. So
//! we keep the time of each token whose number is a power of two, and at the end measure from the last of
//! those that lies in the first half. That takes memory logarithmic in the number of tokens.

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use crate::model::circuit::{Channel, Direction, Word};
use crate::model::text;

/// How a channel performed in a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ChannelStats {
    /// `in` or `out` for a port of the design, and `inner` for any other channel.
    #[cfg_attr(test, schemars(extend("enum" = ["in", "out", "inner"])))]
    pub direction: String,
    /// How many tokens it carried. An inner channel that no flag names is followed only through the first
    /// 100,000 transitions.
    pub tokens: u64,
    /// The mean time from one token to the next, after a warm-up of up to half of them; null for fewer than
    /// two.
    pub cycle_time: Option<f64>,
    /// The mean time from the k-th token on the last of the inputs to the k-th token here, waiting included.
    /// It is null for an input, and where tokens do not pass one for one.
    pub latency: Option<f64>,
    /// The shortest of the times that `latency` is the mean of.
    pub least_latency: Option<u64>,
    /// The mean number of transitions in the whole design from one token here to the next, after the same
    /// warm-up as for `cycle_time`. Those of the environment do not count.
    pub transitions_per_token: Option<f64>,
}

/// When a token came.
#[derive(Clone, Copy)]
struct Arrival {
    /// The token's number, from 0.
    number: u64,
    time: u64,
    /// The transitions of the design until then.
    transitions: u64,
    /// The largest backlog until then.
    peak_backlog: u64,
}

#[derive(Clone, Copy, Default)]
struct Latencies {
    count: u64,
    sum: u128,
    least: Option<u64>,
    /// A token came ahead of the inputs' tokens of its number, so tokens do not pass one for one.
    unpaired: bool,
    /// The largest *backlog*: the tokens that all inputs had carried, and this channel had not.
    peak_backlog: u64,
}

/// What is kept of the tokens of one channel.
#[derive(Clone)]
pub struct TokenLog {
    pub channel: Channel,
    /// The values of the first tokens.
    pub values: Vec<BigInt>,
    /// How many tokens have arrived.
    pub count: u64,
    pub expected: Option<Vec<BigInt>>,
    /// The channel has not been neutral since the last token arrived.
    pub holds_token: bool,
    /// How many values to keep. Only those are compared with the expected ones.
    most_values: usize,
    /// Of the first token, of each whose number is a power of two, and of the last.
    arrivals: Vec<Arrival>,
    latencies: Latencies,
}

/// A mean, to two decimal places.
fn mean(sum: u128, count: u64) -> f64 {
    (sum as f64 / count as f64 * 100.0).round() / 100.0
}

impl TokenLog {
    pub fn new(channel: Channel, expected: Option<Vec<BigInt>>, most_values: usize) -> Self {
        debug_assert!(
            expected.as_ref().is_none_or(|expected| expected.len() < most_values),
            "every expected value is compared, and so is one too many"
        );
        Self {
            channel,
            values: Vec::new(),
            count: 0,
            expected,
            holds_token: false,
            most_values,
            arrivals: Vec::new(),
            latencies: Latencies::default(),
        }
    }

    pub fn is_input(&self) -> bool {
        self.channel.port == Some(Direction::In)
    }

    /// Counts a token. If it differs from the one expected, returns a message that says how.
    /// `value` is called only if the value is kept, as decoding it is slow.
    pub fn add_token(
        &mut self,
        value: impl FnOnce() -> BigInt,
        time: u64,
        transitions: u64,
    ) -> Option<String> {
        let number = self.count;
        self.count += 1;
        self.holds_token = true;
        self.arrivals.pop_if(|last| last.number != 0 && !last.number.is_power_of_two());
        self.arrivals.push(Arrival { number, time, transitions, peak_backlog: self.latencies.peak_backlog });
        if self.values.len() == self.most_values {
            return None;
        }
        let value = value();
        let mismatch = self.compare(number, &value);
        self.values.push(value);
        mismatch
    }

    fn compare(&self, number: u64, value: &BigInt) -> Option<String> {
        let expected = self.expected.as_ref()?;
        let Word { name, layout, .. } = &self.channel.word;
        match expected.get(number as usize) {
            Some(wanted) if wanted == value => None,
            Some(wanted) => Some(format!(
                "value {} on `{name}` is {}, not {}",
                number + 1,
                layout.show(value),
                layout.show(wanted)
            )),
            None => {
                Some(format!("`{name}` carries {} after the {} expected", layout.show(value), expected.len()))
            }
        }
    }

    /// Notes the latency of a token; none if the inputs' tokens of its number have not all come. The slowest
    /// input has carried `input_tokens`.
    pub fn add_latency(&mut self, latency: Option<u64>, input_tokens: u64) {
        let latencies = &mut self.latencies;
        latencies.peak_backlog = latencies.peak_backlog.max(input_tokens.saturating_sub(self.count));
        let Some(latency) = latency else {
            latencies.unpaired = true;
            return;
        };
        latencies.count += 1;
        latencies.sum += u128::from(latency);
        latencies.least = Some(latencies.least.map_or(latency, |least| least.min(latency)));
    }

    /// A message about the first expected value that has not arrived, if there is one.
    pub fn missing(&self) -> Option<String> {
        let expected = self.expected.as_ref()?;
        let count = self.count;
        let next = expected.get(count as usize)?;
        let name = &self.channel.word.name;
        let total = text::count(expected.len(), "value");
        Some(format!(
            "`{name}` carries only {count} of the {total} expected: {} never comes",
            self.channel.word.layout.show(next)
        ))
    }

    /// The last token of the warm-up.
    fn warmed_up(&self) -> Option<&Arrival> {
        self.arrivals.iter().rfind(|arrival| 2 * arrival.number < self.count)
    }

    /// Whether the tokens that the inputs are ahead by are only on their way. A pipeline fills and then holds no
    /// more, whereas the backlog of a channel that gets only some of the tokens keeps growing.
    fn keeps_up(&self, input_tokens: u64, room: u64) -> bool {
        let backlog = input_tokens.saturating_sub(self.count);
        let filled = self.warmed_up().map_or(0, |arrival| arrival.peak_backlog);
        4 * backlog <= input_tokens && backlog <= room.max(filled + filled / 2 + 1)
    }

    /// The mean growth of `quantity` from one token to the next, after the warm-up.
    fn per_token(&self, quantity: fn(&Arrival) -> u64) -> Option<f64> {
        let first = self.warmed_up()?;
        let last = self.arrivals.last()?;
        let tokens = last.number - first.number;
        (tokens > 0).then(|| mean((quantity(last) - quantity(first)).into(), tokens))
    }

    /// `input_tokens` is how many the slowest input carried while this channel was followed. The design is
    /// taken to have `room` for so many tokens, even if it has not held as many before.
    pub fn stats(&self, input_tokens: u64, room: u64) -> ChannelStats {
        let Latencies { count, sum, least, unpaired, .. } = self.latencies;
        let is_one_for_one = count > 0 && !unpaired && self.keeps_up(input_tokens, room);
        let direction = match self.channel.port {
            Some(Direction::In) => "in",
            Some(Direction::Out) => "out",
            None => "inner",
        };
        ChannelStats {
            direction: direction.into(),
            tokens: self.count,
            cycle_time: self.per_token(|arrival| arrival.time),
            latency: is_one_for_one.then(|| mean(sum, count)),
            least_latency: if is_one_for_one { least } else { None },
            transitions_per_token: self.per_token(|arrival| arrival.transitions),
        }
    }
}
