//! The tokens on channels: their values, whether those are as expected, and how fast they come.
//!
//! A token counts from the moment that its last digit is valid.

use indexmap::IndexMap;
use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use super::{Options, channels};
use crate::circuit::{Channel, Circuit, Direction, NodeId, Role, Value};
use crate::environment;
use crate::source::Diagnostic;
use crate::wave::Change;
use crate::wave::words::{self, Decoder, Phase};

/// A port's tokens are kept up to this number, beyond those that are sent or expected.
pub const MOST_TOKENS: usize = 1 << 16;
/// Inner channels that nobody named are measured only if they are this few,
const MOST_INNER_CHANNELS: usize = 100;
/// are looked for by the names of their wires only among this many nodes,
const MOST_NODES_SEARCHED: usize = 10_000;
/// and are followed only through this many transitions.
const INNER_TRANSITIONS: u64 = 100_000;

/// A value that has passed a channel.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Token {
    /// The number that it carried.
    pub value: BigInt,
    /// When it became valid.
    pub time: u64,
    /// The transitions of the design until then.
    pub transitions: u64,
}

/// The first tokens of a channel.
#[derive(Clone, Debug)]
pub struct Passed {
    pub tokens: Vec<Token>,
    /// They are results, as opposed to what was sent.
    pub received: bool,
}

/// How a channel performed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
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

/// A token's number, time and count of transitions.
#[derive(Clone, Copy)]
struct Mark(u64, u64, u64);

#[derive(Clone)]
pub struct Traffic {
    pub channel: Channel,
    pub tokens: Vec<Token>,
    pub count: u64,
    pub expected: Option<Vec<BigInt>>,
    /// How many tokens to keep.
    room: usize,
    valid: bool,
    /// The first token, each whose number is a power of two, and the last.
    marks: Vec<Mark>,
    latencies: Latencies,
}

#[derive(Clone, Copy, Default)]
struct Latencies {
    count: u64,
    sum: u128,
    least: Option<u64>,
    /// A token came ahead of the inputs of its number, so tokens do not pass one for one.
    unpaired: bool,
}

/// A token that differs from the one expected: the channel's place in the meter, and the fault.
pub type Mismatch = (usize, String);

#[derive(Clone)]
pub struct Meter<'a> {
    circuit: &'a Circuit,
    /// Those that are followed to the end come first.
    pub traffic: Vec<Traffic>,
    lasting: usize,
    inputs: Vec<usize>,
    decoder: Decoder,
    transitions: u64,
    /// How many tokens the slowest input had carried when the inner channels were dropped.
    inputs_when_narrowed: Option<u64>,
    pub mismatches: Vec<Mismatch>,
}

/// The channels to follow: those that last, and the inner ones.
fn chosen(circuit: &Circuit, options: &Options) -> Result<[Vec<Channel>; 2], Diagnostic> {
    let (mut lasting, mut inner): (Vec<_>, Vec<_>) =
        circuit.facts().channels.iter().partition(|channel| channel.port.is_some());
    let named = (circuit.node_count() <= MOST_NODES_SEARCHED).then(|| environment::named_channels(circuit));
    inner.extend(named.iter().flatten());
    let expected = options.expects.iter().map(|list| channels::find(circuit, &list.channel, "--expect"));
    let measured = options.measure.iter().map(|name| channels::find(circuit, name, "--measure"));
    let asked = expected.chain(measured).collect::<Result<Vec<_>, _>>()?;
    for channel in &asked {
        inner.retain(|other| other.word.name != channel.word.name);
        if lasting.iter().all(|other| other.word.name != channel.word.name) {
            lasting.push(channel);
        }
    }
    if inner.len() > MOST_INNER_CHANNELS {
        inner.clear();
    }
    Ok([lasting, inner].map(|channels| channels.into_iter().cloned().collect()))
}

impl Traffic {
    fn new(channel: Channel, options: &Options, lasts: bool) -> Result<Self, Diagnostic> {
        let number = |rails: Vec<NodeId>| words::number(&channel.word, |rail| rails.contains(&rail).into());
        let expected = channels::encode(&channel, &options.expects)?;
        let given: usize = options.sends.iter().chain(&options.expects).map(|list| list.values.len()).sum();
        Ok(Self {
            expected: expected.map(|values| values.into_iter().map(number).collect()),
            room: if lasts { MOST_TOKENS + given } else { 0 },
            channel,
            tokens: Vec::new(),
            count: 0,
            valid: false,
            marks: Vec::new(),
            latencies: Latencies::default(),
        })
    }

    /// Counts a token, and says how it differs from the one expected.
    fn arrive(&mut self, value: impl FnOnce() -> BigInt, time: u64, transitions: u64) -> Option<String> {
        let number = self.count;
        self.count += 1;
        self.marks.pop_if(|&mut Mark(last, ..)| last != 0 && !last.is_power_of_two());
        self.marks.push(Mark(number, time, transitions));
        if self.tokens.len() == self.room {
            return None;
        }
        let (value, name) = (value(), &self.channel.word.name);
        let fault = self.expected.as_ref().and_then(|expected| match expected.get(number as usize) {
            Some(wanted) if *wanted == value => None,
            Some(wanted) => Some(format!("value {} on `{name}` is {value}, not {wanted}", number + 1)),
            None => Some(format!("`{name}` carries {value} after the {} expected", expected.len())),
        });
        self.tokens.push(Token { value, time, transitions });
        fault
    }

    fn figures(&self, input_tokens: u64) -> Figures {
        let rounded = |sum: u128, count: u64| (sum as f64 / count as f64 * 100.0).round() / 100.0;
        // The first half of the tokens at most is taken for warming up.
        let warm = self.marks.iter().rfind(|mark| 2 * mark.0 < self.count);
        let span = warm.zip(self.marks.last()).filter(|(warm, last)| warm.0 < last.0);
        let rate = |of: fn(&Mark) -> u64| {
            span.map(|(warm, last)| rounded((of(last) - of(warm)).into(), last.0 - warm.0))
        };
        let Latencies { count, sum, least, unpaired } = self.latencies;
        let paired = count > 0 && !unpaired && 4 * self.count >= 3 * input_tokens;
        let direction = match self.channel.port {
            Some(Direction::In) => "in",
            Some(Direction::Out) => "out",
            None => "inner",
        };
        Figures {
            direction: direction.into(),
            tokens: self.count,
            cycle_time: rate(|mark| mark.1),
            latency: paired.then(|| rounded(sum, count)),
            least_latency: least.filter(|_| paired),
            transitions_per_token: rate(|mark| mark.2),
        }
    }
}

impl<'a> Meter<'a> {
    /// A meter for a circuit whose nodes have these values at the time `start`.
    pub fn new(
        circuit: &'a Circuit,
        options: &Options,
        values: &[Value],
        start: u64,
    ) -> Result<Self, Diagnostic> {
        let [lasting, inner] = chosen(circuit, options)?;
        let lasting_count = lasting.len();
        let channels = lasting.into_iter().chain(inner).enumerate();
        let traffic = channels.map(|(at, channel)| Traffic::new(channel, options, at < lasting_count));
        let traffic = traffic.collect::<Result<Vec<_>, _>>()?;
        let mut meter = Self {
            circuit,
            lasting: lasting_count,
            inputs: (0..traffic.len())
                .filter(|&at| traffic[at].channel.port == Some(Direction::In))
                .collect(),
            decoder: Decoder::new(
                traffic.iter().map(|traffic| traffic.channel.word.clone()).collect(),
                values,
            ),
            traffic,
            transitions: 0,
            inputs_when_narrowed: None,
            mismatches: Vec::new(),
        };
        (0..meter.traffic.len()).for_each(|at| meter.read(at, start));
        Ok(meter)
    }

    pub fn observe(&mut self, changes: &[Change]) {
        if self.decoder.is_idle() {
            return;
        }
        let mut touched = smallvec::SmallVec::<[usize; 4]>::new();
        for change in changes {
            self.transitions += u64::from(self.circuit.node(change.node).role == Role::Design);
            self.decoder.change(change.node, change.value, |_, at| touched.push(at));
            while let Some(at) = touched.pop() {
                self.read(at, change.time);
            }
            if self.transitions == INNER_TRANSITIONS && self.inputs_when_narrowed.is_none() {
                self.inputs_when_narrowed = Some(self.input_tokens());
                self.decoder.follow_first(self.lasting);
            }
        }
    }

    fn read(&mut self, at: usize, time: u64) {
        match self.decoder.phase(at) {
            Phase::Neutral => self.traffic[at].valid = false,
            Phase::Valid if !self.traffic[at].valid => {
                self.traffic[at].valid = true;
                self.pair(at, time);
                let fault = self.traffic[at].arrive(|| self.decoder.number(at), time, self.transitions);
                self.mismatches.extend(fault.map(|fault| (at, fault)));
            }
            _ => {}
        }
    }

    /// Measures the latency of the token that is arriving, from the inputs' tokens of its number.
    fn pair(&mut self, at: usize, time: u64) {
        let number = self.traffic[at].count as usize;
        if self.inputs.is_empty() || number >= MOST_TOKENS || self.inputs.contains(&at) {
            return;
        }
        let sent = |&input: &usize| self.traffic[input].tokens.get(number).map(|token| token.time);
        let last = self.inputs.iter().map(sent).try_fold(0, |last, time| Some(time?.max(last)));
        let latencies = &mut self.traffic[at].latencies;
        match last.map(|last| time - last) {
            None => latencies.unpaired = true,
            Some(latency) => {
                latencies.count += 1;
                latencies.sum += u128::from(latency);
                latencies.least = Some(latencies.least.map_or(latency, |least| least.min(latency)));
            }
        }
    }

    fn input_tokens(&self) -> u64 {
        self.inputs.iter().map(|&input| self.traffic[input].count).min().unwrap_or(0)
    }

    /// The expected values that have not arrived.
    pub fn missing(&self) -> impl Iterator<Item = Mismatch> {
        self.traffic.iter().enumerate().filter_map(|(at, traffic)| {
            let (expected, count) = (traffic.expected.as_ref()?, traffic.count);
            let next = expected.get(count as usize)?;
            let (name, total) = (&traffic.channel.word.name, crate::text::count(expected.len(), "value"));
            Some((at, format!("`{name}` carries only {count} of the {total} expected: {next} never comes")))
        })
    }

    /// The tokens of the ports and of the expected channels.
    pub fn into_tokens(self) -> IndexMap<String, Passed> {
        let kept = self
            .traffic
            .into_iter()
            .filter(|traffic| traffic.channel.port.is_some() || traffic.expected.is_some());
        let entry = |Traffic { channel, tokens, expected, .. }| {
            let received = channel.port == Some(Direction::Out) || expected.is_some();
            (channel.word.name, Passed { tokens, received })
        };
        kept.map(entry).collect()
    }

    pub fn figures(&self) -> impl Iterator<Item = (String, Figures)> {
        self.traffic.iter().enumerate().map(|(at, traffic)| {
            let narrowed = self.inputs_when_narrowed.filter(|_| at >= self.lasting);
            (
                traffic.channel.word.name.clone(),
                traffic.figures(narrowed.unwrap_or_else(|| self.input_tokens())),
            )
        })
    }
}
