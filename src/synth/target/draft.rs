//! The gates of a design while they are being fitted, each with its reset set apart from its guards.
//!
//! A gate that reads a reset is taken as one that has the same guards once the reset is over, and that the reset
//! holds at its start level until then. It starts alike and runs alike. A late release only delays it, so it may
//! have the reset through an inverter.

use rustc_hash::FxHashSet;

use crate::model::circuit::{Circuit, Expr, Literal, NodeId, Value};
use crate::synth::netlist::cell::Pulls;
use crate::synth::netlist::{boundary, logic};

/// The most buffers and inverters behind a reset whose outputs count as resets too.
const RESET_COPIES: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum GateStyle {
    #[default]
    Chain,
    /// A side of an arbiter, which must see its rival's output at once.
    OnePart,
    /// The NOR behind a mutex's latch. Its first input is the latch.
    Filter,
}

/// While `reset` is true, a gate is at `level`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Held {
    pub reset: Literal,
    pub level: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gate {
    /// The pull-down and the pull-up, in negation normal form.
    pub guards: [Expr; 2],
    pub held: Option<Held>,
    pub style: GateStyle,
}

impl Gate {
    /// A gate that goes to `level` on `toward`, and back on `away`.
    pub fn new(level: bool, toward: Expr, away: Expr) -> Self {
        let guards = if level { [away, toward] } else { [toward, away] };
        Self { guards, held: None, style: GateStyle::Chain }
    }

    pub fn combinational(level: bool, guard: Expr) -> Self {
        Self::new(level, guard.clone(), !guard)
    }

    pub fn toward(&self, level: bool) -> &Expr {
        &self.guards[usize::from(level)]
    }

    /// The same gate with other guards, which `guard` gives for each level.
    pub fn with(&self, guard: impl FnMut(bool) -> Expr) -> Self {
        Self { guards: [false, true].map(guard), held: self.held, style: self.style }
    }

    /// One literal for each node that it reads, in the order written. It is true on the way to a rise.
    pub fn inputs(&self) -> Vec<Literal> {
        let mut seen = FxHashSet::default();
        let mut inputs = Vec::new();
        for level in [true, false] {
            self.toward(level).for_each_literal(&mut |read| {
                if seen.insert(read.node()) {
                    inputs.push(if level { read } else { !read });
                }
            });
        }
        inputs
    }
}

/// A gate that a split has added.
#[derive(Clone, Copy)]
pub struct Helper {
    /// The gate of the design that it serves.
    pub owner: NodeId,
    /// The longest way from the design's own nodes, in helpers.
    pub depth: usize,
}

#[derive(Clone)]
pub struct Draft<'a> {
    pub source: &'a Circuit,
    /// By node. The nodes of the helpers come after those of the source.
    pub gates: Vec<Option<Gate>>,
    pub helpers: Vec<Helper>,
    /// By node, its level while reset is held. One that has none counts as low.
    pub start: Vec<bool>,
}

impl<'a> Draft<'a> {
    /// `resets` are those of the closed circuit, and `start` has its levels while they are held.
    pub fn new(source: &'a Circuit, resets: &[Literal], start: &[Value], filters: &[NodeId]) -> Self {
        let supplies = boundary::supplies(source);
        let written = |node| {
            let pulls = Pulls::of(source, node).restricted(|read| supplies[read.index()]);
            Gate::new(true, pulls.effective(true), pulls.effective(false))
        };
        let mut gates: Vec<_> =
            source.nodes().map(|node| source.is_gate(node).then(|| written(node))).collect();
        let members = source.facts().arbiters.iter().flat_map(|group| &group.members);
        let styles = members.map(|member| (member.node(), GateStyle::OnePart));
        for (node, style) in styles.chain(filters.iter().map(|&node| (node, GateStyle::Filter))) {
            if let Some(gate) = &mut gates[node.index()] {
                gate.style = style;
            }
        }
        let all_resets = with_copies(resets, &gates);
        for (node, gate) in source.nodes().zip(&mut gates) {
            if let (Some(gate), Some(level)) = (gate, start[node.index()].known())
                && gate.style == GateStyle::Chain
                && !all_resets.iter().any(|reset| reset.node() == node)
            {
                set_reset_apart(gate, level, &all_resets, resets.len());
            }
        }
        let start = source.nodes().map(|node| start[node.index()] == Value::High).collect();
        Self { source, gates, helpers: Vec::new(), start }
    }

    pub fn gate(&self, node: NodeId) -> &Gate {
        self.gates[node.index()].as_ref().expect("the node is a gate's")
    }

    /// The nodes that have gates.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        (0..).map(NodeId).zip(&self.gates).filter(|(_, gate)| gate.is_some()).map(|(node, _)| node)
    }

    pub fn helper(&self, node: NodeId) -> Option<Helper> {
        Some(self.helpers[node.index().checked_sub(self.source.node_count())?])
    }

    /// The node itself, or for a helper the gate that it serves.
    pub fn owner(&self, node: NodeId) -> NodeId {
        self.helper(node).map_or(node, |helper| helper.owner)
    }

    pub fn depth(&self, node: NodeId) -> usize {
        self.helper(node).map_or(0, |helper| helper.depth)
    }

    /// The node that the helper with this number among the next ones will have.
    pub fn next_node(&self, number: usize) -> NodeId {
        NodeId((self.gates.len() + number) as u32)
    }
}

/// The `resets`, and after them the gates that only copy one, each at its active level.
fn with_copies(resets: &[Literal], gates: &[Option<Gate>]) -> Vec<Literal> {
    let mut all = resets.to_vec();
    for _ in 0..RESET_COPIES {
        for (node, gate) in (0..).map(NodeId).zip(gates) {
            if let Some(Gate { guards: [Expr::Literal(down), Expr::Literal(up)], .. }) = *gate
                && down == !up
                && let Some(&reset) = all.iter().find(|reset| reset.node() == up.node())
                && !all.iter().any(|reset| reset.node() == node)
            {
                all.push(node.at(reset == up));
            }
        }
    }
    all
}

/// Takes one reset out of the guards of a gate that starts at `level`. Only the first `primary` of the `resets` end
/// before anything fires, so any other must really hold the gate.
fn set_reset_apart(gate: &mut Gate, level: bool, resets: &[Literal], primary: usize) {
    let during = |guard: &Expr, reset: Literal| {
        logic::restrict(guard, &|node| (node == reset.node()).then_some(reset.level()))
    };
    let inputs = gate.inputs();
    let suits = |&(number, &reset): &(usize, &Literal)| {
        inputs.iter().any(|input| input.node() == reset.node())
            && (number < primary || during(gate.toward(!level), reset) == Expr::Constant(false))
    };
    if let Some((_, &reset)) = resets.iter().enumerate().find(suits) {
        *gate = gate.with(|level| during(gate.toward(level), !reset));
        gate.held = Some(Held { reset, level });
    }
}
