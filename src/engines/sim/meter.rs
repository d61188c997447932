//! Follows the changes of a run, and hands each token to the traffic of its channel.
//!
//! A token counts from the moment that its last digit is valid.

use indexmap::IndexMap;
use num_bigint::BigInt;

use super::channels;
use super::options::Options;
use super::traffic::{Figures, Traffic};
use crate::engines::wave::Change;
use crate::engines::wave::words::{Decoder, Phase};
use crate::model::circuit::{Channel, Circuit, Direction, Role, Value};
use crate::model::closing;
use crate::model::source::Diagnostic;

/// A port's tokens are kept up to this number, beyond those that are sent or expected.
const MOST_TOKENS: usize = 1 << 16;
/// Inner channels that nobody named are measured only if they are this few,
const MOST_INNER_CHANNELS: usize = 100;
/// are looked for by the names of their wires only among this many nodes,
const MOST_NODES_SEARCHED: usize = 10_000;
/// and are followed only through this many transitions.
const INNER_TRANSITIONS: u64 = 100_000;

/// The first tokens of a channel.
#[derive(Clone, Debug)]
pub struct Passed {
    pub values: Vec<BigInt>,
    /// They are results, as opposed to what was sent.
    pub received: bool,
}

/// A token that differs from the one expected: the channel's place in the meter, and the fault.
pub type Mismatch = (usize, String);

#[derive(Clone)]
pub struct Meter<'a> {
    circuit: &'a Circuit,
    /// Those that are followed to the end come first.
    pub traffic: Vec<Traffic>,
    lasting: usize,
    /// How many of them are inputs.
    inputs: usize,
    /// For each k: how many inputs have carried their k-th token, and when the last of them did.
    rounds: Vec<(usize, u64)>,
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
    let named = (circuit.node_count() <= MOST_NODES_SEARCHED).then(|| closing::named_channels(circuit));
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

impl<'a> Meter<'a> {
    /// A meter for a circuit whose nodes have these values at the time `start`.
    pub fn new(
        circuit: &'a Circuit,
        options: &Options,
        values: &[Value],
        start: u64,
    ) -> Result<Self, Diagnostic> {
        let [lasting, inner] = chosen(circuit, options)?;
        let given: usize = options.sends.iter().chain(&options.expects).map(|list| list.values.len()).sum();
        let lasting_count = lasting.len();
        let follow = |(at, channel): (usize, Channel)| {
            let expected = channels::values_for(&channel.word, &options.expects)?;
            Ok(Traffic::new(channel, expected, if at < lasting_count { MOST_TOKENS + given } else { 0 }))
        };
        let traffic = lasting.into_iter().chain(inner).enumerate().map(follow);
        let traffic = traffic.collect::<Result<Vec<_>, Diagnostic>>()?;
        let words = traffic.iter().map(|traffic| traffic.channel.word.clone()).collect();
        let mut meter = Self {
            circuit,
            lasting: lasting_count,
            inputs: traffic.iter().filter(|traffic| traffic.is_input()).count(),
            rounds: Vec::new(),
            decoder: Decoder::new(words, values),
            traffic,
            transitions: 0,
            inputs_when_narrowed: None,
            mismatches: Vec::new(),
        };
        for at in 0..meter.traffic.len() {
            meter.read(at, start);
        }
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
                self.pair(at, time);
                let fault = self.traffic[at].arrive(|| self.decoder.number(at), time, self.transitions);
                self.mismatches.extend(fault.map(|fault| (at, fault)));
            }
            _ => {}
        }
    }

    /// Measures the latency of the token that is arriving, from the inputs' tokens of its number.
    fn pair(&mut self, at: usize, time: u64) {
        let traffic = &mut self.traffic[at];
        let number = traffic.count as usize;
        if self.inputs == 0 || number >= MOST_TOKENS {
            return;
        }
        if traffic.is_input() {
            self.rounds.resize(self.rounds.len().max(number + 1), (0, 0));
            self.rounds[number] = (self.rounds[number].0 + 1, time);
        } else {
            let round = self.rounds.get(number).filter(|&&(inputs, _)| inputs == self.inputs);
            traffic.pair(round.map(|&(_, last)| time - last));
        }
    }

    /// How many tokens the slowest input has carried.
    fn input_tokens(&self) -> u64 {
        self.traffic.iter().filter(|traffic| traffic.is_input()).map(|input| input.count).min().unwrap_or(0)
    }

    /// The expected values that have not arrived.
    pub fn missing(&self) -> impl Iterator<Item = Mismatch> {
        self.traffic.iter().enumerate().filter_map(|(at, traffic)| Some((at, traffic.missing()?)))
    }

    /// The tokens of the ports and of the expected channels.
    pub fn into_tokens(self) -> IndexMap<String, Passed> {
        let kept = self
            .traffic
            .into_iter()
            .filter(|traffic| traffic.channel.port.is_some() || traffic.expected.is_some());
        let entry = |Traffic { channel, values, expected, .. }| {
            let received = channel.port == Some(Direction::Out) || expected.is_some();
            (channel.word.name, Passed { values, received })
        };
        kept.map(entry).collect()
    }

    pub fn figures(&self) -> IndexMap<String, Figures> {
        let in_all = self.input_tokens();
        let entry = |(at, traffic): (usize, &Traffic)| {
            let narrowed = self.inputs_when_narrowed.filter(|_| at >= self.lasting);
            (traffic.channel.word.name.clone(), traffic.figures(narrowed.unwrap_or(in_all)))
        };
        self.traffic.iter().enumerate().map(entry).collect()
    }
}
