//! Watches the channels during a run: finds the tokens in the changes of their rails, and hands each to the
//! [`TokenLog`] of its channel.
//!
//! A token arrives at the moment that its last digit is valid, and the next can arrive only after the channel
//! has been neutral. The [`Decoder`] tells both at a constant cost for each change of a rail.
//!
//! *Main* channels are followed through the whole run: the ports, and those that the options name. The other
//! inner channels are followed only through its start, as their rails are a large share of all changes.

use indexmap::IndexMap;
use num_bigint::BigInt;
use smallvec::SmallVec;

use super::channel_stats::{ChannelStats, TokenLog};
use super::channels::{self, find_channel};
use super::options::Options;
use crate::engines::wave::Change;
use crate::engines::wave::decoder::{Decoder, WordState};
use crate::model::circuit::{Channel, Circuit, Direction, Role, Value};
use crate::model::closing;
use crate::model::source::Diagnostic;

/// A main channel keeps this many values, beyond as many as are sent or expected.
const MAX_TOKENS: usize = 1 << 16;
/// If there are more of the other channels than this, none of them is followed.
const MAX_OTHER_CHANNELS: usize = 100;
/// Undeclared channels are looked for, by the names of their wires, only in a circuit of up to this many
/// nodes.
const MAX_NODES_SEARCHED: usize = 10_000;
/// The other channels are followed through this many transitions of the design.
const OTHER_CHANNEL_TRANSITIONS: u64 = 100_000;

/// The values of the first tokens of a channel.
#[derive(Clone, Debug)]
pub struct TokenValues {
    pub values: Vec<BigInt>,
    /// The channel is an output or has expected values, so a report lists these as received.
    pub are_results: bool,
}

/// A token that differs from the one expected, or an expected one that never came.
#[derive(Clone)]
pub struct Mismatch {
    /// The position of the channel in [`ChannelMonitor::logs`].
    pub channel: usize,
    pub message: String,
}

/// The k-th tokens of all input channels, from which the latency of the k-th token elsewhere is measured.
#[derive(Clone, Copy, Default)]
struct InputRound {
    /// How many of them have arrived.
    arrived: usize,
    /// When the last of those did.
    time: u64,
}

#[derive(Clone)]
pub struct ChannelMonitor<'a> {
    circuit: &'a Circuit,
    /// The main channels come first. The decoder numbers its words in the same way.
    pub logs: Vec<TokenLog>,
    main_count: usize,
    /// How many inputs latency is measured from.
    input_count: usize,
    rounds: Vec<InputRound>,
    /// How many of the rounds have all their tokens.
    whole_rounds: u64,
    decoder: Decoder,
    /// The transitions of the design so far, without those of the environment.
    transitions: u64,
    /// How many tokens the slowest input had carried when the other channels were dropped.
    input_tokens_at_drop: Option<u64>,
    /// What has been met since the caller last emptied this.
    pub mismatches: Vec<Mismatch>,
}

/// The channels to follow: the main ones, and the others.
fn choose_channels(circuit: &Circuit, options: &Options) -> Result<(Vec<Channel>, Vec<Channel>), Diagnostic> {
    let declared = &circuit.facts().channels;
    let mut main: Vec<_> = declared.iter().filter(|channel| channel.port.is_some()).cloned().collect();
    let is_small = circuit.node_count() <= MAX_NODES_SEARCHED;
    let undeclared = if is_small { closing::named_channels(circuit) } else { Vec::new() };
    let mut others: Vec<_> =
        declared.iter().filter(|channel| channel.port.is_none()).chain(&undeclared).collect();

    let expected = options.expects.iter().map(|list| (&list.channel, "--expect"));
    let measured = options.measure.iter().map(|name| (name, "--measure"));
    for (name, flag) in expected.chain(measured) {
        let channel = find_channel(circuit, name, flag)?;
        others.retain(|other| other.word.name != channel.word.name);
        if main.iter().all(|other| other.word.name != channel.word.name) {
            main.push(channel);
        }
    }
    if others.len() > MAX_OTHER_CHANNELS {
        others.clear();
    }
    Ok((main, others.into_iter().cloned().collect()))
}

/// How many inputs there are, or 0 if their k-th tokens do not belong together. A design that arbitrates serves
/// its inputs apart, even where the counts happen to stay close.
fn paired_inputs(circuit: &Circuit, logs: &[TokenLog]) -> usize {
    let inputs = logs.iter().filter(|log| log.is_input()).count();
    let mut members = circuit.facts().arbiters.iter().flat_map(|arbiter| &arbiter.members);
    let arbitrates = members.any(|member| circuit.node(member.node()).role == Role::Design);
    if inputs > 1 && arbitrates { 0 } else { inputs }
}

impl<'a> ChannelMonitor<'a> {
    /// A monitor for a circuit whose nodes have these values at the time `start`.
    pub fn new(
        circuit: &'a Circuit,
        options: &Options,
        values: &[Value],
        start: u64,
    ) -> Result<Self, Diagnostic> {
        let (main, others) = choose_channels(circuit, options)?;
        let main_count = main.len();
        let given: usize = options.sends.iter().chain(&options.expects).map(|list| list.values.len()).sum();
        let mut logs = Vec::new();
        for channel in main.into_iter().chain(others) {
            let expected = channels::values_for(&channel.word, &options.expects)?;
            let most_values = if logs.len() < main_count { MAX_TOKENS + given } else { 0 };
            logs.push(TokenLog::new(channel, expected, most_values));
        }
        let words = logs.iter().map(|log| log.channel.word.clone()).collect();
        let mut monitor = Self {
            circuit,
            main_count,
            input_count: paired_inputs(circuit, &logs),
            rounds: Vec::new(),
            whole_rounds: 0,
            decoder: Decoder::new(words, values),
            logs,
            transitions: 0,
            input_tokens_at_drop: None,
            mismatches: Vec::new(),
        };
        // Reset may have put tokens on the channels.
        for channel in 0..monitor.logs.len() {
            monitor.read(channel, start);
        }
        Ok(monitor)
    }

    /// Takes in the next changes of the run. It must see all of them, in order.
    pub fn observe(&mut self, changes: &[Change]) {
        if self.decoder.follows_nothing() {
            return;
        }
        let mut touched = SmallVec::<[usize; 4]>::new();
        for change in changes {
            self.transitions += u64::from(self.circuit.node(change.node).role == Role::Design);
            self.decoder.change(change.node, change.value, |_, channel| touched.push(channel));
            while let Some(channel) = touched.pop() {
                self.read(channel, change.time);
            }
            if self.transitions == OTHER_CHANNEL_TRANSITIONS && self.input_tokens_at_drop.is_none() {
                self.input_tokens_at_drop = Some(self.input_tokens());
                self.decoder.follow_first(self.main_count);
            }
        }
    }

    /// Looks at a channel whose rails have changed.
    fn read(&mut self, channel: usize, time: u64) {
        match self.decoder.state(channel) {
            WordState::Neutral => self.logs[channel].holds_token = false,
            WordState::Valid if !self.logs[channel].holds_token => {
                self.measure_latency(channel, time);
                let value = || self.decoder.number(channel);
                if let Some(message) = self.logs[channel].add_token(value, time, self.transitions) {
                    self.mismatches.push(Mismatch { channel, message });
                }
            }
            _ => {}
        }
    }

    /// Notes the time of a token that is arriving on an input. For one on another channel, measures the time
    /// since the inputs' tokens of the same number.
    fn measure_latency(&mut self, channel: usize, time: u64) {
        let log = &mut self.logs[channel];
        let number = log.count as usize;
        if self.input_count == 0 || number >= MAX_TOKENS {
            return;
        }
        if log.is_input() {
            self.rounds.resize(self.rounds.len().max(number + 1), InputRound::default());
            let round = &mut self.rounds[number];
            round.arrived += 1;
            round.time = time;
            self.whole_rounds += u64::from(round.arrived == self.input_count);
        } else {
            let complete = self.rounds.get(number).filter(|round| round.arrived == self.input_count);
            log.add_latency(complete.map(|round| time - round.time), self.whole_rounds);
        }
    }

    /// How many tokens the slowest input has carried.
    fn input_tokens(&self) -> u64 {
        self.logs.iter().filter(|log| log.is_input()).map(|input| input.count).min().unwrap_or(0)
    }

    /// For each channel, the first expected value that has not arrived.
    pub fn missing(&self) -> Vec<Mismatch> {
        let mismatch =
            |(channel, log): (usize, &TokenLog)| Some(Mismatch { channel, message: log.missing()? });
        self.logs.iter().enumerate().filter_map(mismatch).collect()
    }

    /// The values that passed the ports and the channels with expected values.
    pub fn into_tokens(self) -> IndexMap<String, TokenValues> {
        let mut tokens = IndexMap::new();
        for TokenLog { channel, values, expected, .. } in self.logs {
            if channel.port.is_some() || expected.is_some() {
                let are_results = channel.port == Some(Direction::Out) || expected.is_some();
                tokens.insert(channel.word.name, TokenValues { values, are_results });
            }
        }
        tokens
    }

    pub fn stats(&self) -> IndexMap<String, ChannelStats> {
        let at_end = self.input_tokens();
        let at_drop = self.input_tokens_at_drop.unwrap_or(at_end);
        let room = self.circuit.facts().channels.len() as u64;
        let mut stats = IndexMap::new();
        for (position, log) in self.logs.iter().enumerate() {
            let input_tokens = if position < self.main_count { at_end } else { at_drop };
            stats.insert(log.channel.word.name.clone(), log.stats(input_tokens, room));
        }
        stats
    }
}
