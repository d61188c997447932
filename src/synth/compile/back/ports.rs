//! What a process shares with others: the ends of its channels, and the inputs that it watches.

use std::collections::{BTreeMap, BTreeSet};

use super::digit::decode;
use super::driver::{Driver, Join};
use super::network::{Enable, GateNetwork, negated_unless};
use super::register::DualRail;
use crate::lang::elaborate::ElaboratedProcess;
use crate::lang::program::{self, ChannelId};
use crate::model::circuit::{Expr, Literal, TALLEST_STACK};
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
    /// The acknowledgement of each receive, if the process has this end.
    receives: Option<Vec<Literal>>,
    /// On while a sender is seen to wait. Every receive acknowledges it.
    probe: Option<Literal>,
}

impl ChannelEnd {
    /// `index` is the place of the channel among the circuit's.
    fn new(used: &program::Channel, index: usize, gates: &mut GateNetwork) -> Self {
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
        }
    }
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
        gates: &mut GateNetwork,
    ) -> Self {
        let channels = process.program.channels.iter().zip(&process.channels);
        let channels = channels.map(|(used, &index)| ChannelEnd::new(used, index, gates)).collect();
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
            InputSource::Probe(channel) => {
                let stacks = self.channels[channel].digits[0].chunks(TALLEST_STACK).map(Driver::valid);
                let valid = gates.join("probe", stacks.collect(), Join::Any);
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
        let done = gates.completion("received", taken);
        channel.receives.get_or_insert_default().push(done);
        done
    }

    /// A request that waits for the receiver, which need not be ready during reset.
    pub fn when_ready(&self, channel: ChannelId, request: Literal, gates: &mut GateNetwork) -> Literal {
        let ready = self.channels[channel].ready;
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
        gates.gate("sent", gates.resettable(Driver::c_element(request, !channel.ready)))
    }

    /// Drives the channels, once all their statements are known.
    pub fn finish(self, gates: &mut GateNetwork) {
        for WatchedInput { truth, mutexes } in self.inputs.into_values() {
            if let Some(MutexChain { level, last }) = mutexes {
                gates.connect(negated_unless(truth, level), last);
            }
        }
        for ChannelEnd { digits, ready, sends, receives, .. } in self.channels {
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
                gates.drive(!ready, "received", received);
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
