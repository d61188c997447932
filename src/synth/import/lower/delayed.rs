//! A netlist's circuit with its delays, for the simulator.
//!
//! Each wire that takes time is a buffer: `a@y` is the far end of the wire from `a` to the gate of `y`, and `y@y` that
//! of a feedback wire. The gate of an output `y` drives `y@cell`, and the port follows. A buffer swallows a pulse that is
//! shorter than its delay, so a long wire is a chain of them. Each product of a gate's guards is as slow as its slowest pin.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Netlist;
use super::delays::{self, Wires};
use crate::engines::timing::{Delays, PICOSECOND, Wire};
use crate::model::circuit::{Builder, Circuit, Drive, Expr, Literal, NodeId, Origin};
use crate::model::source::Source;
use crate::synth::import::scanner::Read;
use crate::synth::netlist::logic;

/// The most buffers in one wire.
const LONGEST_CHAIN: u32 = 256;

/// The slowest delay of a change to `level`, in picoseconds.
fn picoseconds(delays: Delays, level: bool) -> u32 {
    (delays.to(level).most.saturating_add(PICOSECOND / 2) / PICOSECOND).try_into().unwrap_or(u32::MAX)
}

fn longest(delays: Delays) -> u32 {
    picoseconds(delays, false).max(picoseconds(delays, true))
}

fn after(delay: u32) -> Drive {
    Drive { weak: false, after: Some(delay) }
}

/// A pin of a gate, with the wire to it in place.
struct DelayedPin {
    end: NodeId,
    through: Delays,
    is_feedback: bool,
}

struct Delayer<'a> {
    circuit: &'a Circuit,
    builder: Builder,
    /// The longest delay of one buffer. A pulse lasts for a gate and a wire at least, so this is the time of a typical pair.
    segment: u32,
    /// The new node behind each output that a wire leads to.
    behind_ports: FxHashMap<NodeId, NodeId>,
}

impl Netlist {
    /// The circuit with the delays of an SDF file, in picoseconds.
    pub fn delayed(self, sdf: &Arc<Source>) -> Read<Circuit> {
        let Self { circuit, placement, .. } = self;
        let Wires { to_gates, to_ports } = delays::annotate(&placement, sdf)?;
        let outputs: FxHashSet<_> = placement.gates().map(|gate| placement.output(gate)).collect();
        let mut builder = circuit.clone().edit();
        builder.retain_rules(|rule, _| !outputs.contains(&rule.firing.node()));
        builder.facts.instants.clear();
        let segment = typical_stage(to_gates.iter().flatten().map(|(_, wire)| wire)).max(1);
        let mut delayer = Delayer { circuit: &circuit, builder, segment, behind_ports: FxHashMap::default() };
        delayer.split_ports(&to_ports);
        let rivals = rivals(&circuit);
        for (gate, wires) in placement.gates().zip(to_gates) {
            let (output, origin) = (placement.output(gate), placement.origin(gate));
            let mut pins = FxHashMap::default();
            for (pin, wire) in wires {
                // A mutex is taken to work as a whole, so the wires across it take no time.
                let delays =
                    wire.delays.filter(|_| !rivals.contains(&(wire.from, output))).unwrap_or_default();
                let end = delayer.branch(wire.from, output, delays, origin);
                pins.insert(pin, DelayedPin { end, through: wire.through, is_feedback: wire.from == output });
            }
            for (level, guard) in [false, true].into_iter().zip(placement.wiring.pulls_by_pin(gate)) {
                delayer.add_rules(guard, &pins, output.at(level), origin);
            }
        }
        Ok(delayer.finish())
    }
}

/// The median time of a wire and the gate that it leads to.
fn typical_stage<'a>(wires: impl Iterator<Item = &'a Wire>) -> u32 {
    let mut times: Vec<_> =
        wires.map(|wire| longest(wire.delays.unwrap_or_default().then(wire.through))).collect();
    times.sort_unstable();
    times.get(times.len().saturating_sub(1) / 2).copied().unwrap_or(0)
}

/// The ordered pairs of nodes that share an arbiter.
fn rivals(circuit: &Circuit) -> FxHashSet<(NodeId, NodeId)> {
    let mut pairs = FxHashSet::default();
    for members in circuit.facts().arbiters.iter().map(|group| &group.members) {
        for one in members {
            pairs
                .extend(members.iter().filter(|&other| other != one).map(|other| (one.node(), other.node())));
        }
    }
    pairs
}

impl Delayer<'_> {
    fn at_gate(&self, node: NodeId) -> NodeId {
        self.behind_ports.get(&node).copied().unwrap_or(node)
    }

    fn add_wire(&mut self, mut from: NodeId, to: NodeId, delays: Delays, origin: Origin) {
        let count = longest(delays).div_ceil(self.segment).clamp(1, LONGEST_CHAIN);
        for number in 1..=count {
            let name = format!("{}@{number}", self.builder.name(to));
            let end = if number == count { to } else { self.builder.fresh(&name) };
            self.builder.node_mut(end).hazard = true;
            for level in [true, false] {
                let total = picoseconds(delays, level);
                let share = total / count + u32::from(number <= total % count);
                self.builder.rule_with(after(share), &from.at(level).into(), end.at(level), origin);
            }
            from = end;
        }
    }

    /// Puts a wire before each output. Where several ports are one node, it is the slowest of theirs.
    fn split_ports(&mut self, to_ports: &[Wire]) {
        let mut slowest = BTreeMap::<NodeId, Delays>::new();
        for wire in to_ports {
            let known = slowest.entry(wire.from).or_default();
            *known = known.or(wire.delays.unwrap_or_default());
        }
        for (port, delays) in slowest.into_iter().filter(|&(_, delays)| longest(delays) > 0) {
            let gate = self.builder.fresh(&format!("{}@cell", self.circuit.name(port)));
            self.add_wire(gate, port, delays, self.circuit.origin_of(port));
            self.behind_ports.insert(port, gate);
        }
    }

    /// The far end of a wire.
    fn branch(&mut self, from: NodeId, reader: NodeId, delays: Delays, origin: Origin) -> NodeId {
        if longest(delays) == 0 {
            return self.at_gate(from);
        }
        let end = self.builder.fresh(&format!("{}@{}", self.circuit.name(from), self.circuit.name(reader)));
        self.add_wire(self.at_gate(from), end, delays, origin);
        end
    }

    /// Adds a rule for each delay that the products of a guard have. Those that only hold the output go with the slowest.
    fn add_rules(
        &mut self,
        guard: Expr,
        pins: &FxHashMap<usize, DelayedPin>,
        firing: Literal,
        origin: Origin,
    ) {
        let mut by_delay = BTreeMap::<u32, Vec<Expr>>::new();
        let mut holding = Vec::new();
        for product in if let Expr::Or(products) = guard { products } else { vec![guard] } {
            let reads: Vec<_> = logic::support(&product).iter().map(|pin| &pins[&pin.index()]).collect();
            let delay = reads.iter().map(|pin| picoseconds(pin.through, firing.level())).fold(1, u32::max);
            let product = logic::rename(&product, &mut |pin| pins[&pin.index()].end);
            if reads.iter().any(|pin| pin.is_feedback) {
                holding.push((delay, product));
            } else {
                by_delay.entry(delay).or_default().push(product);
            }
        }
        for (delay, product) in holding {
            let slowest = by_delay.keys().next_back().copied().unwrap_or(delay);
            by_delay.entry(slowest).or_default().push(product);
        }
        let firing = firing.renumbered(|node| self.at_gate(node));
        for (delay, products) in by_delay {
            self.builder.rule_with(after(delay), &Expr::any(products), firing, origin);
        }
    }

    fn finish(mut self) -> Circuit {
        let facts = &mut self.builder.facts;
        for literal in facts.arbiters.iter_mut().flat_map(|group| &mut group.members).chain(&mut facts.init) {
            *literal = literal.renumbered(|node| self.behind_ports.get(&node).copied().unwrap_or(node));
        }
        self.builder.finish()
    }
}
