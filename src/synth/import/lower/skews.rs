//! The gates that can glitch because one node reaches them at several pins, directly or through instant gates.
//!
//! **Idea.** A proof changes all those pins in one step. On a chip they change one after another, and a gate may be
//! pulled in between as it is neither before nor after. A multiplexer is, if both ways of its select are off at once.
//!
//! **Soundness.** Each pair of pins is tried in both orders, with any levels of the other nodes and any order of the
//! other pins. So no glitch is missed, though one may need levels that never come together.
//!
//! **Cost.** Four small SAT problems for each ordered pair of such pins, which few gates have.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::Netlist;
use crate::engines::timing::{Skew, Wire};
use crate::model::circuit::{Expr, Literal, NodeId};
use crate::model::closing;
use crate::synth::netlist::logic;

/// The moments at which a gate is looked at, while a change arrives at its pins.
#[derive(Clone, Copy)]
enum Moment {
    Before,
    Between,
    After,
}

struct PinnedGate {
    output: NodeId,
    /// The guards of a fall and of a rise, over its pins.
    pulls: [Expr; 2],
    /// When each pin is high, over the nodes that take time.
    pins: FxHashMap<usize, Expr>,
    /// Nodes from this one on stand for the choices of when a pin changes.
    first_choice: usize,
}

/// `to_gates` has the wires to each gate's pins.
pub(super) fn find(netlist: &Netlist, to_gates: &[Vec<(usize, Wire)>]) -> Vec<Skew> {
    let Netlist { circuit, placement, .. } = netlist;
    let lowered = closing::lower_instants(circuit);
    let is_high = |node: NodeId| {
        if circuit.is_instant(node) { lowered.pull(node.high(), false) } else { node.high().into() }
    };
    let mut skews = Vec::new();
    for (gate, wires) in placement.gates().zip(to_gates) {
        let pins: FxHashMap<_, _> = wires.iter().map(|(pin, wire)| (*pin, is_high(wire.from))).collect();
        let mut ways = IndexMap::<NodeId, Vec<(usize, Wire)>>::new();
        for &(pin, wire) in wires {
            for node in logic::support(&pins[&pin]) {
                ways.entry(node).or_default().push((pin, wire));
            }
        }
        ways.retain(|_, ways| ways.len() > 1);
        if !ways.is_empty() {
            let pulls = placement.wiring.pulls_by_pin(gate);
            let gate = PinnedGate {
                output: placement.output(gate),
                pulls,
                pins,
                first_choice: circuit.node_count(),
            };
            for (node, ways) in ways {
                skews.extend(
                    [node.low(), node.high()].into_iter().flat_map(|change| gate.skews(change, &ways)),
                );
            }
        }
    }
    skews
}

impl PinnedGate {
    fn skews(&self, change: Literal, ways: &[(usize, Wire)]) -> Vec<Skew> {
        let mut skews = Vec::new();
        for &(early_pin, early) in ways {
            for &(late_pin, late) in ways.iter().filter(|(pin, _)| *pin != early_pin) {
                if [false, true].into_iter().any(|level| self.glitches(level, change, [early_pin, late_pin]))
                {
                    skews.push(Skew { change, early, late });
                }
            }
        }
        skews
    }

    /// Whether the gate can be pulled to `level` just while a change has reached the first of two pins.
    fn glitches(&self, level: bool, change: Literal, order: [usize; 2]) -> bool {
        let pull = |moment| {
            self.pulls[usize::from(level)].substitute(&mut |read| {
                let is_high = self.pin(read.node().index(), change, order, moment);
                if read.level() { is_high } else { !is_high }
            })
        };
        let can_fire = if change.node() == self.output {
            Expr::Constant(change.level() != level)
        } else {
            self.output.at(!level).into()
        };
        logic::satisfiable(&Expr::all([
            can_fire,
            !pull(Moment::Before),
            pull(Moment::Between),
            !pull(Moment::After),
        ]))
    }

    /// When a pin is high at some moment.
    fn pin(&self, pin: usize, change: Literal, [early, late]: [usize; 2], moment: Moment) -> Expr {
        let [one, other] = [0, 1].map(|number| NodeId((self.first_choice + 2 * pin + number) as u32).high());
        let has_changed = match moment {
            Moment::Before if pin == early || pin == late => Expr::Constant(false),
            Moment::Between if pin == early || pin == late => Expr::Constant(pin == early),
            Moment::After if pin == early || pin == late => Expr::Constant(true),
            Moment::Before => Expr::all([one, other]),
            Moment::Between => one.into(),
            Moment::After => Expr::any([one, other]),
        };
        let with =
            |level: bool| logic::restrict(&self.pins[&pin], &|node| (node == change.node()).then_some(level));
        (has_changed.clone() & with(change.level())) | (!has_changed & with(!change.level()))
    }
}
