//! The tokens of one channel: their values, whether those are as expected, and how fast they come.

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use crate::model::circuit::{Channel, Direction};
use crate::model::text;

/// How a channel performed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Figures {
    /// `in`, `out` or `inner`.
    pub direction: String,
    /// How many tokens it carried while it was followed.
    pub tokens: u64,
    /// The mean time from one token to the next, once the circuit has warmed up.
    pub cycle_time: Option<f64>,
    /// The mean time from the k-th token on the last of the inputs to the k-th token here.
    pub latency: Option<f64>,
    /// The shortest such time.
    pub least_latency: Option<u64>,
    /// The transitions of the whole design for each token here.
    pub transitions_per_token: Option<f64>,
}

/// When a token came.
#[derive(Clone, Copy)]
struct Mark {
    number: u64,
    time: u64,
    /// The transitions of the design until then.
    transitions: u64,
}

#[derive(Clone, Copy, Default)]
struct Latencies {
    count: u64,
    sum: u128,
    least: Option<u64>,
    /// A token came ahead of the inputs of its number, so tokens do not pass one for one.
    unpaired: bool,
}

#[derive(Clone)]
pub struct Traffic {
    pub channel: Channel,
    /// The values of the first tokens.
    pub values: Vec<BigInt>,
    pub count: u64,
    pub expected: Option<Vec<BigInt>>,
    /// The last token has not been withdrawn.
    pub valid: bool,
    /// How many values to keep.
    room: usize,
    /// The first token, each whose number is a power of two, and the last.
    marks: Vec<Mark>,
    latencies: Latencies,
}

/// A mean, to two decimal places.
fn mean(sum: u128, count: u64) -> f64 {
    (sum as f64 / count as f64 * 100.0).round() / 100.0
}

impl Traffic {
    pub fn new(channel: Channel, expected: Option<Vec<BigInt>>, room: usize) -> Self {
        let (values, marks, latencies) = Default::default();
        Self { channel, values, count: 0, expected, valid: false, room, marks, latencies }
    }

    pub fn is_input(&self) -> bool {
        self.channel.port == Some(Direction::In)
    }

    /// Counts a token, and says how it differs from the one expected.
    pub fn arrive(&mut self, value: impl FnOnce() -> BigInt, time: u64, transitions: u64) -> Option<String> {
        let number = self.count;
        self.count += 1;
        self.valid = true;
        self.marks.pop_if(|last| last.number != 0 && !last.number.is_power_of_two());
        self.marks.push(Mark { number, time, transitions });
        if self.values.len() == self.room {
            return None;
        }
        let value = value();
        let name = &self.channel.word.name;
        let fault = self.expected.as_ref().and_then(|expected| match expected.get(number as usize) {
            Some(wanted) if *wanted == value => None,
            Some(wanted) => Some(format!("value {} on `{name}` is {value}, not {wanted}", number + 1)),
            None => Some(format!("`{name}` carries {value} after the {} expected", expected.len())),
        });
        self.values.push(value);
        fault
    }

    /// Notes the latency of a token; none if the inputs of its number have not all come.
    pub fn pair(&mut self, latency: Option<u64>) {
        let latencies = &mut self.latencies;
        let Some(latency) = latency else { return latencies.unpaired = true };
        latencies.count += 1;
        latencies.sum += u128::from(latency);
        latencies.least = Some(latencies.least.map_or(latency, |least| least.min(latency)));
    }

    /// Says which expected value has not arrived, if any.
    pub fn missing(&self) -> Option<String> {
        let expected = self.expected.as_ref()?;
        let count = self.count;
        let next = expected.get(count as usize)?;
        let name = &self.channel.word.name;
        let total = text::count(expected.len(), "value");
        Some(format!("`{name}` carries only {count} of the {total} expected: {next} never comes"))
    }

    /// `input_tokens` is how many the slowest input carried while this channel was followed.
    pub fn figures(&self, input_tokens: u64) -> Figures {
        // The first half of the tokens at most is taken for warming up.
        let warm = self.marks.iter().rfind(|mark| 2 * mark.number < self.count);
        let span = warm.zip(self.marks.last()).filter(|(warm, last)| warm.number < last.number);
        let rate = |of: fn(&Mark) -> u64| {
            span.map(|(warm, last)| mean((of(last) - of(warm)).into(), last.number - warm.number))
        };
        let Latencies { count, sum, least, unpaired } = self.latencies;
        // A quarter of the inputs' tokens may still be on their way.
        let paired = count > 0 && !unpaired && 4 * self.count >= 3 * input_tokens;
        let direction = match self.channel.port {
            Some(Direction::In) => "in",
            Some(Direction::Out) => "out",
            None => "inner",
        };
        Figures {
            direction: direction.into(),
            tokens: self.count,
            cycle_time: rate(|mark| mark.time),
            latency: paired.then(|| mean(sum, count)),
            least_latency: least.filter(|_| paired),
            transitions_per_token: rate(|mark| mark.transitions),
        }
    }
}
