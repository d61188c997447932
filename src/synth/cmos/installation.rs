//! Writing the rebuilt gates of a block into the circuit, with their helpers and their resets.
//!
//! Every node of the block keeps its name, its polarity and its order of firings, so all that the circuit says
//! of them stays true.

use rustc_hash::FxHashMap;

use super::conversion::Conversion;
use super::helpers::{Network, on_and_off};
use super::rewrite::complement_name;
use super::states::BlockStates;
use crate::engines::petri::code::{SignalSet, has, members, satisfies, set_of};
use crate::model::circuit::{Builder, Expr, Literal, NodeId, Origin, TALLEST_STACK};
use crate::synth::handshake::factor::factor;
use crate::synth::handshake::guards::{GateStyle, SignalGate};
use crate::synth::handshake::reset::choose;
use crate::synth::netlist::cell::Pulls;
use crate::synth::netlist::provenance::Provenance;
use crate::synth::netlist::{logic, reset};

/// The source of a conversion, in which one block after another is replaced.
pub struct Installer<'a> {
    conversion: &'a Conversion,
    pub builder: Builder,
    /// For each level, a reset that is active at it.
    resets: FxHashMap<bool, NodeId>,
    /// The gates that have been replaced or added.
    pub rebuilt: Vec<NodeId>,
    pub helpers: Vec<NodeId>,
}

impl<'a> Installer<'a> {
    pub fn new(conversion: &'a Conversion) -> Self {
        let first_at = |level| {
            let resets = conversion.resets.iter().filter(|&(_, &active)| active == level);
            Some((level, *resets.map(|(node, _)| node).min()?))
        };
        Self {
            conversion,
            builder: conversion.source.clone().edit(),
            resets: [false, true].into_iter().filter_map(first_at).collect(),
            rebuilt: Vec::new(),
            helpers: Vec::new(),
        }
    }

    /// Replaces the gates of a block by those of a `network` without flaws.
    pub fn install(&mut self, states: &BlockStates, network: &Network) {
        let source = &self.conversion.source;
        let graph = &network.graph;
        let style =
            GateStyle { external: states.roles.fixed, unreadable: 0, inverting: true, self_reading: false };
        let best = |derived| self.best_gate(derived, states, network);
        let mut gates: Vec<_> = style.gates(graph).into_iter().map(best).collect();
        let held = choose(&states.net, graph, style, &mut gates, true) | self.reset_signals(states);

        let mut nodes: Vec<_> = states.nodes.iter().copied().collect();
        let mut origins: Vec<_> =
            nodes.iter().map(|&node| source.rules_of(node).next().map(|rule| rule.origin)).collect();
        for helper in members(graph.signals()).skip(states.nodes.len()) {
            let (node, origin) = self.add_helper(helper, &gates, states);
            nodes.push(node);
            origins.push(Some(origin));
        }
        let replaced: Vec<_> = gates.iter().map(|gate| nodes[gate.signal.index()]).collect();
        self.builder.retain_rules(|rule, _| !replaced.contains(&rule.firing.node()));
        for (SignalGate { signal, guards, .. }, &node) in gates.iter().zip(&replaced) {
            let [down, up] =
                guards.each_ref().map(|guard| logic::rename(guard, &mut |read| nodes[read.index()]));
            let mut pulls = Pulls::new(true, up, down);
            if has(held, *signal) {
                pulls = self.held_at(node.at(has(graph.codes[0], *signal)), pulls);
            }
            if self.conversion.is_original(node) {
                Provenance::of(source, node).add_rules(&mut self.builder, &pulls, node.high());
                continue;
            }
            for (guard, level, _) in pulls.guards() {
                self.builder.rule(guard, node.at(level), origins[signal.index()].unwrap_or_default());
            }
        }
        self.rebuilt.extend(replaced);
    }

    /// The gate as it was written, if that will still do; or else the smaller of `derived` and the network's.
    fn best_gate(&self, derived: SignalGate, states: &BlockStates, network: &Network) -> SignalGate {
        let signal = derived.signal;
        let firings = [signal.low(), signal.high()];
        let fits = |gate: &SignalGate| {
            firings.iter().zip(&gate.guards).all(|(&firing, guard)| {
                let (on, off) = on_and_off(&network.graph, firing);
                guard.height() <= TALLEST_STACK
                    && on.iter().all(|&code| satisfies(guard, code))
                    && !off.iter().any(|&code| satisfies(guard, code))
            })
        };
        if let Some(written) = self.written_gate(signal, states).filter(fits) {
            return written;
        }
        let found = gate_of(signal, firings.map(|firing| factor(&network.guards[firing.index()])));
        debug_assert!(fits(&found), "a network without flaws has short guards that make its graph");
        if derived.literals() <= found.literals() && fits(&derived) { derived } else { found }
    }

    /// The source's gate for `signal` once reset is over, if it has one that inverts.
    fn written_gate(&self, signal: NodeId, states: &BlockStates) -> Option<SignalGate> {
        let node = *states.nodes.get_index(signal.index())?;
        let pulls =
            Pulls::of(&self.conversion.source, node).restricted(|read| self.conversion.constant_level(read));
        // A gate may read an instant one, which is no signal.
        let mut fits = pulls.is_inverting();
        pulls.for_each_literal(|read, _| fits &= states.nodes.contains(&read.node()));
        let mut as_signal = |read| NodeId(states.nodes.get_index_of(&read).expect("it is a signal") as u32);
        let guard = |level| logic::rename(pulls.toward(level), &mut as_signal);
        fits.then(|| gate_of(signal, [false, true].map(guard)))
    }

    /// The signals whose gates read a reset in the source.
    fn reset_signals(&self, states: &BlockStates) -> SignalSet {
        let source = &self.conversion.source;
        let reads_reset = |signal: &NodeId| {
            let rules = source.rules_of(states.nodes[signal.index()]);
            rules.flat_map(|rule| source.guard(rule).nodes()).any(|read| self.conversion.is_reset(read))
        };
        set_of(members(states.graph.signals()).filter(reads_reset))
    }

    /// A node for a helper, and a place. Both go with a gate of the source that reads it, or else with any.
    fn add_helper(&mut self, helper: NodeId, gates: &[SignalGate], states: &BlockStates) -> (NodeId, Origin) {
        let node_of = |signal: NodeId| states.nodes.get_index(signal.index()).copied();
        let reads_helper =
            |gate: &&SignalGate| gate.guards.iter().any(|guard| logic::support(guard).contains(&helper));
        let reader = gates.iter().filter(reads_helper).chain(gates).find_map(|gate| node_of(gate.signal));
        let reader = reader.expect("a block that is rebuilt has a gate");
        let (prefix, _) = self.conversion.local_name(reader);

        let mut inverters =
            gates.iter().filter_map(SignalGate::as_inverter).filter(|ends| ends.contains(&helper));
        let inverse = inverters.find_map(|ends| ends.into_iter().find_map(node_of));
        let inverse = inverse.map(|node| complement_name(self.conversion.local_name(node).1));
        let names = inverse.into_iter().chain((0..).map(|number| format!("h{number}")));
        let name = names.map(|name| prefix.clone() + &name).find(|name| self.builder.find(name).is_none());
        let node = self.builder.node(&name.expect("some numbered name is free"));
        self.helpers.push(node);
        (node, self.conversion.source.origin_of(reader))
    }

    /// `pulls` with a reset that holds the gate at `start`. A circuit without any gets a start value.
    fn held_at(&mut self, start: Literal, pulls: Pulls) -> Pulls {
        // The pull-up of an inverting gate can read only a reset that is active low.
        let active = !start.level();
        if !self.resets.contains_key(&active)
            && let Some(&other) = self.resets.get(&!active)
        {
            let name = complement_name(self.builder.name(other));
            let inverse = self.builder.fresh(&name);
            reset::add_inverter(&mut self.builder, other, inverse, Origin::default());
            self.resets.insert(active, inverse);
        }
        if let Some(reset) = self.resets.get(&active) {
            return reset::force(pulls, reset.at(active), start.level());
        }
        if !self.builder.facts.init.contains(&start) {
            self.builder.facts.init.push(start);
        }
        pulls
    }
}

fn gate_of(signal: NodeId, guards: [Expr; 2]) -> SignalGate {
    let combinational = logic::equivalent(&guards[0], &!guards[1].clone());
    SignalGate { signal, guards, combinational }
}
