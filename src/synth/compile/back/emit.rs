//! Writing the network into a circuit, without the inverters that it can spare.
//!
//! A gate may have any delay, none included. So it is always safe to dissolve an inverter into its
//! readers, and without `--cmos` (the *plain form*) that is done wherever it can be. With it (the *inverting
//! form*) every gate must go on inverting, so inverters can be dropped only two in a row,
//! and only if nothing else reads the first: the first would keep its delay for
//! its other readers, and the readers of the second could then get ahead of them. Standard cells come in both
//! polarities, so there a gate also takes in an inverter that is its only reader.

use super::driver::Driver;
use super::network::{GateNetwork, negated_unless};
use crate::model::circuit::{Claim, Expr, Group, Literal, NodeId};

/// What has become of each wire.
struct WireMap {
    /// For a dissolved wire, the literal that equals its being high.
    aliases: Vec<Option<Literal>>,
    /// For a wire that stays, the literal of the circuit that equals its being high.
    nodes: Vec<Option<Literal>>,
    /// The wires that have taken in the inverter behind them, and so have its polarity.
    is_flipped: Vec<bool>,
}

impl WireMap {
    /// The equal literal on a wire that stays.
    fn resolve(&self, mut literal: Literal) -> Literal {
        while let Some(alias) = self.aliases[literal.node().index()] {
            literal = negated_unless(alias, literal.level());
        }
        literal
    }

    /// The equal literal of the circuit.
    fn literal(&self, literal: Literal) -> Literal {
        let literal = self.resolve(literal);
        let high = self.nodes[literal.node().index()].expect("every wire that stays has a node");
        negated_unless(high, literal.level())
    }

    fn is_dissolved(&self, wire: usize) -> bool {
        self.aliases[wire].is_some()
    }

    fn has_node(&self, wire: usize) -> bool {
        self.nodes[wire].is_some()
    }

    fn guard(&self, guard: &Expr) -> Expr {
        guard.substitute(&mut |literal| self.literal(literal).into())
    }
}

impl GateNetwork<'_> {
    /// Adds the gates, mutexes, claims and parties to the circuit. Returns `watched` in the circuit's nodes.
    pub fn emit(mut self, watched: &[Literal]) -> Vec<Literal> {
        let mut map = self.dissolve_inverters();
        self.name_wires(&mut map);
        for (index, wire) in self.wires.iter().enumerate() {
            let Some(Driver { set, clear, .. }) = &wire.driver else { continue };
            if map.is_dissolved(index) {
                continue;
            }
            let on = map.literal(NodeId(index as u32).at(wire.level));
            for (guard, firing) in [(set, on), (clear, !on)] {
                if *guard != Expr::Constant(false) {
                    self.builder.rule(&map.guard(guard), firing, wire.origin);
                }
            }
        }
        for grants in &self.mutexes {
            let members = grants.iter().map(|&grant| map.literal(grant)).collect();
            let origin = self.wires[grants[0].node().index()].origin;
            self.builder.facts.arbiters.push(Group { members, origin });
        }
        self.builder.facts.claims.extend(self.claims.into_iter().map(|claim| Claim {
            node: map.literal(claim.node.high()).node(),
            never: map.guard(&claim.never),
            firing: claim.firing.map(|firing| map.literal(firing)),
            ..claim
        }));
        for mut reading in self.readings {
            reading.restate(&|literal| map.literal(literal));
            self.builder.facts.readings.push(reading);
        }
        for mut party in self.parties {
            party.restate(&|literal| map.literal(literal));
            self.builder.facts.parties.push(party);
        }
        self.builder.facts.loops.extend(self.loops.iter().map(|&turn| map.literal(turn)));
        watched.iter().map(|&signal| map.literal(signal)).collect()
    }

    /// If `wire` is the output of an inverter, the literal that makes it high.
    fn inverter_input(&self, wire: NodeId) -> Option<Literal> {
        let wire = &self.wires[wire.index()];
        if wire.is_grant {
            return None;
        }
        let source = wire.driver.as_ref()?.as_signal()?;
        Some(negated_unless(source, wire.level))
    }

    /// How many gates read each wire.
    fn fanouts(&self) -> Vec<usize> {
        let mut fanouts = vec![0; self.wires.len()];
        let mut last_reader = vec![usize::MAX; self.wires.len()];
        for (reader, wire) in self.wires.iter().enumerate() {
            for guard in wire.driver.iter().flat_map(|driver| [&driver.set, &driver.clear]) {
                guard.for_each_literal(&mut |literal| {
                    let read = literal.node().index();
                    if last_reader[read] != reader {
                        last_reader[read] = reader;
                        fanouts[read] += 1;
                    }
                });
            }
        }
        fanouts
    }

    fn dissolve_inverters(&self) -> WireMap {
        let mut map = WireMap {
            aliases: vec![None; self.wires.len()],
            nodes: self.wires.iter().map(|wire| wire.circuit_node.map(NodeId::high)).collect(),
            is_flipped: vec![false; self.wires.len()],
        };
        let mut fanouts = self.fanouts();
        // Inner inverters go first, so that a port finds the gate behind them.
        let (ports, inner): (Vec<_>, Vec<_>) = (0..self.wires.len()).partition(|&wire| map.has_node(wire));
        for wire in inner.into_iter().chain(ports) {
            if !map.is_dissolved(wire) {
                self.try_to_dissolve(wire, &mut map, &mut fanouts);
            }
        }
        map
    }

    /// Dissolves `wire` if it is the output of an inverter that can go; in the inverting form, with the one before.
    fn try_to_dissolve(&self, wire: usize, map: &mut WireMap, fanouts: &mut [usize]) {
        let Some(input) = self.inverter_input(NodeId(wire as u32)) else { return };
        let input = map.resolve(input);
        let middle = input.node().index();
        // The literal that is to stand for the wire's being high.
        let is_taken_in = self.cmos
            && self.target.is_some()
            && fanouts[middle] == 1
            && !map.has_node(middle)
            && !self.wires[middle].is_grant
            && self.inverter_input(input.node()).is_none();
        let source = if !self.cmos || is_taken_in {
            input
        } else if let Some(earlier) = self.inverter_input(input.node())
            && fanouts[middle] == 1
            && !map.has_node(middle)
        {
            map.resolve(negated_unless(earlier, input.level()))
        } else {
            return;
        };
        // A ring of inverters must keep one, and two nodes of the circuit cannot become one.
        let kept = source.node().index();
        if kept == wire || (map.has_node(wire) && map.has_node(kept)) {
            return;
        }
        if let Some(node) = map.nodes[wire] {
            map.nodes[kept] = Some(negated_unless(node, source.level()));
        }
        if is_taken_in {
            map.is_flipped[kept] ^= true;
            fanouts[kept] = fanouts[wire];
        } else if self.cmos {
            map.aliases[middle] = Some(negated_unless(source, input.level()));
            fanouts[kept] = fanouts[kept] + fanouts[wire] - 1;
        }
        map.aliases[wire] = Some(source);
    }

    /// Makes a node for each wire that stays. In the plain form, all are on when high.
    fn name_wires(&mut self, map: &mut WireMap) {
        let mut counts = vec![0; self.scopes.len()];
        for (index, wire) in self.wires.iter().enumerate() {
            if !map.is_dissolved(index) && !map.has_node(index) {
                let is_flipped = map.is_flipped[index];
                let bar = if self.cmos && wire.level == is_flipped { "_" } else { "" };
                let role = if wire.role.is_empty() { "inverse" } else { wire.role };
                counts[wire.scope] += 1;
                let name = format!("{}process.{bar}{role}{}", self.scopes[wire.scope], counts[wire.scope]);
                map.nodes[index] =
                    Some(self.builder.fresh(&name).at(if self.cmos { !is_flipped } else { wire.level }));
            }
        }
    }
}
