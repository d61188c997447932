//! What a process shares with others: the ends of its channels, and the inputs that it watches.
//!
//! A receiver is normally ready whenever its last handshake is over, and the sender takes that as the end of its
//! own. Where the sender probes, the channel is *pulled*: the receiver is ready only within a receive, so the enable
//! is the probe. The sender then sees for itself that its rails are low again. That takes no further wire.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::digit::decode;
use super::driver::{Driver, Join};
use super::network::{Enable, GateNetwork, negated_unless};
use super::register::DualRail;
use crate::lang::elaborate::ElaboratedProcess;
use crate::lang::program::{self, ChannelId};
use crate::model::circuit::{Expr, Literal};
use crate::synth::compile::datapath::{Datapath, Input, InputSource};
use crate::synth::compile::flow::{Flow, FlowKind, atoms};
use crate::synth::compile::logic::InputId;

/// What a process has of a channel.
struct ChannelEnd {
    /// The rails of each digit, in the order of their values.
    digits: Vec<Vec<Literal>>,
    /// On while the receiver can take a value. Its going off acknowledges one.
    ready: Literal,
    /// For each send, what drives each of those rails, if the process has this end.
    sends: Option<Vec<Vec<Vec<Driver>>>>,
    /// If the process has this end, the acknowledgement of each receive; on a pulled channel, its call for a value.
    receives: Option<Vec<Literal>>,
    /// On while the other end is seen to wait. Every action on the channel acknowledges it.
    probe: Option<Literal>,
    is_pulled: bool,
    /// For the sender on a pulled channel: on once all digits are valid, and off once all rails are low.
    valid: Option<Literal>,
}

impl ChannelEnd {
    /// `index` is the place of the channel among the circuit's.
    fn new(used: &program::Channel, index: usize, is_pulled: bool, gates: &mut GateNetwork) -> Self {
        let channel = gates.builder.facts.channels[index].clone();
        let mut digits = Vec::new();
        for rails in &channel.word.digits {
            digits.push(rails.iter().map(|&rail| gates.wire_of(rail).high()).collect());
        }
        Self {
            digits,
            ready: gates.wire_of(channel.ready.node()).at(channel.ready.level()),
            sends: used.sends.then(Vec::new),
            receives: used.receives.then(Vec::new),
            probe: None,
            is_pulled,
            valid: None,
        }
    }

    /// The enable as a sender reads it. Mutexes may delay a probe, and a send must wait for them both ways.
    fn seen_ready(&self) -> Literal {
        self.probe.filter(|_| self.is_pulled).unwrap_or(self.ready)
    }

    /// On once a send is acknowledged, and off once its rails are low.
    fn acknowledged(&mut self, gates: &mut GateNetwork) -> Driver {
        let taken = !self.seen_ready();
        if !self.is_pulled {
            return taken.into();
        }
        let valid = *self.valid.get_or_insert_with(|| {
            let digits = self.digits.iter().map(|rails| validity("valid", rails, gates)).collect();
            let valid = gates.completion("valid", digits);
            gates.at_level(valid, taken.level())
        });
        Driver { set: Expr::all([taken, valid]), clear: (!valid).into(), level: taken.level() }
    }
}

/// On while one of the rails of a digit is.
fn validity(role: &'static str, rails: &[Literal], gates: &mut GateNetwork) -> Driver {
    gates.join(role, rails.chunks(gates.rails_per_driver()).map(Driver::valid).collect(), Join::Any)
}

/// An input that some statement reads.
struct WatchedInput {
    /// The literal that holds while the input is true, as the statements see it.
    truth: Literal,
    mutexes: Option<MutexChain>,
}

/// The mutexes that an input passes through. Each statement that samples it adds one, and all read the last.
struct MutexChain {
    /// The value at which the input makes a request.
    level: bool,
    /// The grant of the last mutex so far, or with none the request itself.
    last: Literal,
}

/// The channels and inputs of one process.
pub struct Ports {
    channels: Vec<ChannelEnd>,
    inputs: BTreeMap<InputId, WatchedInput>,
}

impl Ports {
    pub fn new(
        process: &ElaboratedProcess,
        datapath: &Datapath,
        flow: &Flow,
        pulled: &FxHashSet<usize>,
        gates: &mut GateNetwork,
    ) -> Self {
        let channels = process.program.channels.iter().zip(&process.channels);
        let channels = channels
            .map(|(used, &index)| ChannelEnd::new(used, index, pulled.contains(&index), gates))
            .collect();
        let mut ports = Self { channels, inputs: BTreeMap::new() };
        let watched = watched_inputs(flow, datapath);
        for &input in &watched {
            let signals = ports.watch(&datapath.inputs[input], process, gates);
            ports.inputs.insert(input, signals);
        }
        for pair in datapath.rivals.iter().filter(|pair| pair.iter().all(|input| watched.contains(input))) {
            let grants = gates.mutex(pair.map(|input| ports.truth(input)));
            for (&input, truth) in pair.iter().zip(grants) {
                ports.inputs.insert(input, WatchedInput { truth, mutexes: None });
            }
        }
        for (&input, signals) in &ports.inputs {
            if let InputSource::Probe(channel) = datapath.inputs[input].source {
                ports.channels[channel].probe = Some(signals.truth);
            }
        }
        ports
    }

    fn watch(&self, input: &Input, process: &ElaboratedProcess, gates: &mut GateNetwork) -> WatchedInput {
        let truth = match input.source {
            InputSource::Wire(wire) => gates.wire_of(process.wires[wire]).high(),
            InputSource::Peek(..) => unreachable!("a peeked bit is copied, and never watched"),
            InputSource::Probe(channel) if self.channels[channel].is_pulled => self.channels[channel].ready,
            InputSource::Probe(channel) => {
                let valid = validity("probe", &self.channels[channel].digits[0], gates);
                let waiting = gates.signal("probe", valid);
                gates.at_level(waiting, true)
            }
        };
        match input.request {
            None => WatchedInput { truth, mutexes: None },
            Some(level) => WatchedInput {
                truth: negated_unless(gates.declare("granted", true), level),
                mutexes: Some(MutexChain { level, last: negated_unless(truth, level) }),
            },
        }
    }

    /// The literal that holds while an input is true.
    pub fn truth(&self, input: InputId) -> Literal {
        self.inputs[&input].truth
    }

    /// The rails of an input's level on a request, if it is behind mutexes.
    ///
    /// The request races the input. If the input wins it keeps the mutex until it is served, so the
    /// request, which was never granted, can be withdrawn.
    pub fn arbitrate(
        &mut self,
        input: InputId,
        enable: &mut Enable,
        gates: &mut GateNetwork,
    ) -> Option<DualRail> {
        let input = self.inputs.get_mut(&input)?;
        let MutexChain { level, last } = input.mutexes.as_mut()?;
        let [passed, absent] = gates.mutex([*last, enable.request]);
        *last = passed;
        let present =
            gates.gate("present", Driver::precharged(enable.request, negated_unless(input.truth, *level)));
        let rails = if *level { [absent, present] } else { [present, absent] };
        Some(rails.map(Driver::from))
    }

    /// The rails of each digit of a channel while a receive is requested; `request` is on when high.
    /// They go off when the sender's do.
    pub fn offered(&self, channel: ChannelId, request: Literal) -> Vec<Vec<Driver>> {
        let rail =
            |&rail: &Literal| Driver { set: Expr::all([request, rail]), clear: (!rail).into(), level: true };
        self.channels[channel].digits.iter().map(|rails| rails.iter().map(rail).collect()).collect()
    }

    /// The rails of one bit of the digits on a channel, while `request` is high.
    pub fn peeked(
        &self,
        channel: ChannelId,
        place: usize,
        request: Literal,
        gates: &mut GateNetwork,
    ) -> DualRail {
        let digits = &self.channels[channel].digits;
        let width = digits[0].len().next_power_of_two().ilog2() as usize;
        [0, 1].map(|value| {
            let rails = digits[place / width].iter().enumerate();
            let rails = rails.filter(|(number, _)| number >> (place % width) & 1 == value);
            let seen = rails.map(|(_, &rail)| Driver::precharged(request, rail)).collect();
            gates.join("seen", seen, Join::Any)
        })
    }

    /// Acknowledges a receive once all of `taken` are on.
    pub fn receive(
        &mut self,
        channel: ChannelId,
        mut taken: Vec<Driver>,
        enable: &mut Enable,
        gates: &mut GateNetwork,
    ) -> Literal {
        let channel = &mut self.channels[channel];
        if let Some(probe) = channel.probe {
            taken.push(enable.share(probe, gates));
        }
        let mut done = gates.completion("received", taken);
        let mut signal = done;
        if channel.is_pulled {
            let request = enable.request;
            done = gates.at_level(done, !request.level());
            signal = gates.gate("pull", Driver::combinational(Expr::all([request, !done]), request.level()));
        }
        channel.receives.get_or_insert_default().push(signal);
        done
    }

    /// A request that waits for the receiver, which need not be ready during reset.
    pub fn when_ready(&self, channel: ChannelId, request: Literal, gates: &mut GateNetwork) -> Literal {
        let ready = self.channels[channel].seen_ready();
        let request = gates.at_level(request, ready.level());
        gates.gate("send", Driver::precharged(request, ready))
    }

    /// Puts the digits in `bits` on a channel. The result follows the receiver's acknowledgement.
    pub fn send(
        &mut self,
        channel: ChannelId,
        bits: Vec<DualRail>,
        request: Literal,
        gates: &mut GateNetwork,
    ) -> Literal {
        let channel = &mut self.channels[channel];
        let radix = channel.digits[0].len();
        let digits = match bits.len() / channel.digits.len() {
            // A digit without data has one rail, which follows the request.
            0 => vec![vec![request.into()]; channel.digits.len()],
            width => bits.chunks(width).map(|bits| decode(bits, radix, gates)).collect(),
        };
        channel.sends.get_or_insert_default().push(digits);
        let Driver { set, clear, level } = channel.acknowledged(gates);
        debug_assert_eq!(request.level(), level, "the inputs of an inverting gate are on at one level");
        let mut sent = Driver { set: Expr::from(request) & set, clear: Expr::from(!request) & clear, level };
        if let Some(valid) = channel.valid.filter(|_| !gates.fits(&sent)) {
            let taken = gates.gate("taken", Driver::precharged(request, !channel.seen_ready()));
            sent = Driver::c_element(gates.at_level(taken, level), valid);
        }
        gates.gate("sent", gates.resettable(sent))
    }

    /// Drives the channels, once all their statements are known.
    pub fn finish(self, gates: &mut GateNetwork) {
        for WatchedInput { truth, mutexes } in self.inputs.into_values() {
            if let Some(MutexChain { level, last }) = mutexes {
                gates.connect(negated_unless(truth, level), last);
            }
        }
        for ChannelEnd { digits, ready, sends, receives, is_pulled, .. } in self.channels {
            if let Some(sends) = sends {
                for (place, rails) in digits.into_iter().enumerate() {
                    let senders = |rail: usize| sends.iter().map(|send| send[place][rail].clone()).collect();
                    let merged: Vec<_> =
                        (0..rails.len()).map(|rail| gates.join("merge", senders(rail), Join::Any)).collect();
                    for (rail, driver) in rails.into_iter().zip(merged) {
                        gates.drive(rail, "merge", driver);
                    }
                }
            }
            if let Some(receives) = receives {
                let received =
                    gates.join("received", receives.into_iter().map(Driver::from).collect(), Join::Any);
                gates.drive(negated_unless(ready, is_pulled), "received", received);
            }
        }
    }
}

/// The inputs that the flow samples or waits for.
fn watched_inputs(flow: &Flow, datapath: &Datapath) -> BTreeSet<InputId> {
    let mut inputs = BTreeSet::new();
    let of_guard = |guard: &Expr| atoms(guard).into_iter().filter_map(|bit| datapath.logic.as_input(bit));
    flow.walk(&mut |kind| match kind {
        FlowKind::Sample(input, _) => _ = inputs.insert(*input),
        FlowKind::Wait(guard) => inputs.extend(of_guard(guard)),
        FlowKind::Select(arms) => inputs.extend(arms.iter().flat_map(|(guard, _)| of_guard(guard))),
        _ => {}
    });
    inputs
}
