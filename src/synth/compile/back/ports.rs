//! What a process shares with others: the ends of its channels, and the inputs that it watches.

use std::collections::{BTreeMap, BTreeSet};

use super::gates::{Feet, Gates, Join, Term};
use super::register::{DualRail, merge};
use crate::lang::elaborate::Process;
use crate::lang::program::{self, ChannelId};
use crate::model::circuit::{Expr, Literal, NodeId};
use crate::synth::compile::flow::{Flow, Kind, atoms};
use crate::synth::compile::logic::{InputId, Node};
use crate::synth::compile::machine::{Machine, Source};

struct Channel {
    /// The rails of each bit, false first; or the one rail of a `chan<0>`.
    digits: Vec<Vec<Literal>>,
    ready: Literal,
    /// The rails of each send, if the process has this end.
    sends: Option<Vec<Vec<DualRail>>>,
    /// The acknowledgement of each receive, if the process has this end.
    receives: Option<Vec<Literal>>,
    /// On while a sender is seen to wait. Every receive acknowledges it.
    probe: Option<Literal>,
}

struct Watch {
    /// The literal that holds while the input is true.
    truth: Literal,
    /// For an input behind mutexes: the level of a request, and the last grant so far. Each
    /// statement that samples it adds a mutex to the chain, and all read the end of the chain.
    chain: Option<(bool, Literal)>,
}

pub struct Ports {
    channels: Vec<Channel>,
    watches: BTreeMap<InputId, Watch>,
}

fn with_level(truth: Literal, value: bool) -> Literal {
    if value { truth } else { !truth }
}

impl Ports {
    pub fn new(process: &Process, machine: &Machine, flow: &Flow, gates: &mut Gates) -> Self {
        let channel = |(used, &index): (&program::Channel, &usize)| {
            let outer = gates.builder.facts.channels[index].clone();
            let mut digit =
                |rails: &Vec<NodeId>| rails.iter().map(|&rail| gates.outer(rail).high()).collect();
            Channel {
                digits: outer.word.digits.iter().map(&mut digit).collect(),
                ready: gates.outer(outer.ready.node()).at(outer.ready.level()),
                sends: used.sends.then(Vec::new),
                receives: used.receives.then(Vec::new),
                probe: None,
            }
        };
        let channels = process.program.channels.iter().zip(&process.channels).map(channel).collect();
        let mut ports = Self { channels, watches: BTreeMap::new() };
        let watched = watched_inputs(flow, machine);
        for &input in &watched {
            let watch = ports.watch(input, process, machine, gates);
            ports.watches.insert(input, watch);
        }
        for pair in machine.rivals.iter().filter(|pair| pair.iter().all(|input| watched.contains(input))) {
            let grants = gates.mutex(pair.map(|input| ports.truth(input)));
            for (&input, truth) in pair.iter().zip(grants) {
                ports.watches.insert(input, Watch { truth, chain: None });
            }
        }
        for (&input, watch) in &ports.watches {
            if let Source::Probe(channel) = machine.inputs[input].source {
                ports.channels[channel].probe = Some(watch.truth);
            }
        }
        ports
    }

    fn watch(&self, input: InputId, process: &Process, machine: &Machine, gates: &mut Gates) -> Watch {
        let truth = match machine.inputs[input].source {
            Source::Wire(wire) => gates.outer(process.wires[wire]).high(),
            Source::Probe(channel) => {
                let waiting = gates.signal("probe", Term::valid(&self.channels[channel].digits[0]));
                gates.align(waiting, true)
            }
        };
        match machine.inputs[input].request {
            None => Watch { truth, chain: None },
            Some(level) => Watch {
                truth: with_level(gates.declare("granted", true), level),
                chain: Some((level, with_level(truth, level))),
            },
        }
    }

    /// The literal that holds while an input is true.
    pub fn truth(&self, input: InputId) -> Literal {
        self.watches[&input].truth
    }

    /// The rails of an input's level on a request, if it is behind mutexes.
    ///
    /// The request races the input. If the input wins it keeps the mutex until it is served, so the
    /// request, which was never granted, can be withdrawn.
    pub fn arbitrate(&mut self, input: InputId, feet: &mut Feet, gates: &mut Gates) -> Option<DualRail> {
        let watch = self.watches.get_mut(&input)?;
        let (level, last) = watch.chain.as_mut()?;
        let [passed, absent] = gates.mutex([*last, feet.request]);
        *last = passed;
        let present = gates.gate("present", Term::footed(feet.request, with_level(watch.truth, *level)));
        Some(if *level { [absent, present] } else { [present, absent] }.map(Term::from))
    }

    /// The rails of each bit of a channel while a receive is requested; `request` is on when high.
    /// They go off when the sender's do.
    pub fn offered(&self, channel: ChannelId, request: Literal) -> Vec<Vec<Term>> {
        let rail =
            |&rail: &Literal| Term { set: Expr::all([request, rail]), clear: (!rail).into(), level: true };
        self.channels[channel].digits.iter().map(|rails| rails.iter().map(rail).collect()).collect()
    }

    /// Acknowledges a receive once all of `taken` are on.
    pub fn receive(
        &mut self,
        channel: ChannelId,
        mut taken: Vec<Term>,
        feet: &mut Feet,
        gates: &mut Gates,
    ) -> Literal {
        let channel = &mut self.channels[channel];
        taken.extend(channel.probe.map(|probe| feet.share(probe, gates)));
        let done = gates.complete("received", taken);
        channel.receives.get_or_insert_default().push(done);
        done
    }

    /// A request that waits for the receiver, which need not be ready during reset.
    pub fn when_ready(&self, channel: ChannelId, request: Literal, gates: &mut Gates) -> Literal {
        let ready = self.channels[channel].ready;
        let request = gates.align(request, ready.level());
        gates.gate("send", Term::footed(request, ready))
    }

    /// Puts `bits` on a channel. The result follows the receiver's acknowledgement.
    pub fn send(
        &mut self,
        channel: ChannelId,
        bits: Vec<DualRail>,
        request: Literal,
        gates: &mut Gates,
    ) -> Literal {
        let channel = &mut self.channels[channel];
        let bits = if bits.is_empty() { vec![[request.into(), Term::never(true)]] } else { bits };
        channel.sends.get_or_insert_default().push(bits);
        gates.gate("sent", gates.resettable(Term::both(request, !channel.ready)))
    }

    /// Drives the channels, once all their statements are known.
    pub fn finish(self, gates: &mut Gates) {
        for Watch { truth, chain } in self.watches.into_values() {
            if let Some((level, last)) = chain {
                gates.connect(with_level(truth, level), last);
            }
        }
        for Channel { digits, ready, sends, receives, .. } in self.channels {
            if let Some(sends) = sends {
                for (place, rails) in digits.into_iter().enumerate() {
                    let merged = merge(&sends, place, gates);
                    for (rail, term) in rails.into_iter().zip(merged) {
                        gates.drive(rail, "merge", term);
                    }
                }
            }
            if let Some(receives) = receives {
                let received =
                    gates.join("received", receives.into_iter().map(Term::from).collect(), Join::Any);
                gates.drive(!ready, "received", received);
            }
        }
    }
}

fn watched_inputs(flow: &Flow, machine: &Machine) -> BTreeSet<InputId> {
    let mut inputs = BTreeSet::new();
    let of_guard = |guard: &Expr| {
        let nodes = atoms(guard).into_iter().map(|bit| machine.logic.node(bit));
        nodes.filter_map(|node| if let Node::Input(input) = node { Some(input) } else { None })
    };
    flow.walk(&mut |kind| match kind {
        Kind::Sample(input, _) => _ = inputs.insert(*input),
        Kind::Wait(guard) => inputs.extend(of_guard(guard)),
        Kind::Select(arms) => inputs.extend(arms.iter().flat_map(|(guard, _)| of_guard(guard))),
        _ => {}
    });
    inputs
}
