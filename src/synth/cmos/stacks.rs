//! Splitting stacks that are too high.
//!
//! Some factors of a tall conjunction move to a gate of their own, a *part*. Where the opposing guard has
//! operands over the same nodes, those [move too](super::releases), so a wide C-element becomes a tree of
//! them, and a wide OR a tree of ORs. Otherwise the part is an AND gate, whose fall the opposing guard may
//! wait for.
//!
//! A part is a new delay that nothing need acknowledge. Methods such as Burns's ("General conditions for the
//! decomposition of state holding elements", 1996) tell from the reachable states which splits are safe. This
//! code looks only at the guards, and leaves it to [the search](super::search) to check the result.
//!
//! A round divides the height of a stack by up to four, so a gate with n inputs takes log n rounds, each a walk
//! over its guards. A combinational gate has no opposing guard to consult between rounds, so one walk makes them
//! all, however deeply its guard nests.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::blame::{BlameHistory, SplitVariant, Suspect, SuspectKind};
use super::conversion::{Conversion, without_rivals};
use super::releases::{Releases, take_releases};
use crate::model::circuit::{Builder, Expr, Literal, NodeId, TALLEST_STACK, Value};
use crate::model::semantics;
use crate::synth::netlist::cell::Pulls;
use crate::synth::netlist::{boundary, logic, reset};

/// After this many rounds, one walk makes all the others. Only a guard that nests deeply takes so many, as
/// it loses but a few levels in each.
const MAX_ROUNDS: usize = 24;

/// A gate of the source, or a part of one.
pub struct SplitGate {
    pub node: NodeId,
    pub pulls: Pulls,
    /// The firing of the source that this gate's rise makes or leads to.
    pub original: Literal,
}

/// The gates to convert, none of them too tall.
pub struct SplitDesign {
    /// The nodes and facts of the source, with those of the parts. Its rules are not used.
    pub builder: Builder,
    pub gates: Vec<SplitGate>,
    /// One for each part.
    pub suspects: Vec<Suspect>,
}

impl SplitDesign {
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.builder.node_count() as u32).map(NodeId)
    }
}

/// Conjunctions that have left a guard, each with the node that stands for it.
pub type Parts = IndexMap<Expr, NodeId>;

pub fn split(conversion: &Conversion, history: &BlameHistory) -> SplitDesign {
    let gates = source_gates(conversion);
    let mut splitter = Splitter {
        conversion,
        design: SplitDesign { builder: conversion.source.clone().edit(), gates, suspects: Vec::new() },
        start_values: semantics::settle(&conversion.closed).values,
        part_counts: FxHashMap::default(),
    };
    // New gates join the end of the list, and may be too tall in their turn.
    let mut next = 0;
    while let Some(gate) = splitter.design.gates.get(next) {
        splitter.shorten_gate(next, history.split_variant(gate.original.node()));
        next += 1;
    }
    splitter.design
}

/// The gates to convert, without supplies. Those that do not invert also lose their tests of an arbiter's
/// rivals.
fn source_gates(conversion: &Conversion) -> Vec<SplitGate> {
    let source = &conversion.source;
    let supplies = boundary::supplies(source);
    // For each node, its firings that are in an arbiter, each with all members of that.
    let mut memberships: FxHashMap<NodeId, Vec<(Literal, &[Literal])>> = FxHashMap::default();
    for group in &source.facts().arbiters {
        for &member in &group.members {
            memberships.entry(member.node()).or_default().push((member, &group.members));
        }
    }
    let mut gates = Vec::new();
    for node in source.nodes().filter(|&node| conversion.converts(node)) {
        let mut pulls = Pulls::of(source, node).restricted(|read| supplies[read.index()]);
        if let Some(memberships) = memberships.get(&node)
            && !pulls.is_inverting()
        {
            for &(member, arbiter) in memberships {
                pulls = without_rivals(&pulls, member, arbiter);
            }
        }
        gates.push(SplitGate { node, pulls, original: node.high() });
    }
    gates
}

struct Splitter<'a> {
    conversion: &'a Conversion,
    design: SplitDesign,
    /// Each node's value while reset is held.
    start_values: Vec<Value>,
    /// How many parts each gate of the source has so far.
    part_counts: FxHashMap<NodeId, usize>,
}

/// One walk over a guard that is too high.
struct SplitRound {
    /// The gate of the source that the guard comes from.
    owner: NodeId,
    /// How far factors are rotated before they are grouped.
    rotation: usize,
    /// Parts may be taken into further parts, until the guard is short enough.
    is_last: bool,
    parts: Parts,
}

/// An operand of a guard after a round.
struct Shortened {
    expr: Expr,
    height: usize,
    /// Parts were taken out of it.
    changed: bool,
}

impl Splitter<'_> {
    fn height(&self, expr: &Expr) -> usize {
        self.conversion.height(expr)
    }

    /// Takes parts out of the gate of this `index`, in rounds, until none of its guards is too high.
    fn shorten_gate(&mut self, index: usize, variant: SplitVariant) {
        let SplitGate { node, original, .. } = self.design.gates[index];
        let mut may_wait = variant.waits_for_parts && self.conversion.is_original(node);
        for rounds_done in 0.. {
            let pulls = &self.design.gates[index].pulls;
            let too_high = pulls.guards().find(|(guard, ..)| self.height(guard) > TALLEST_STACK);
            let Some((guard, level, weak)) = too_high else { return };
            let guard = guard.clone();
            let mut pulls = pulls.clone();
            let is_combinational = !weak
                && pulls.guards().count() == 2
                && logic::equivalent(&guard, &!pulls.toward(!level).clone());

            let mut round = SplitRound {
                owner: original.node(),
                rotation: variant.rotation,
                is_last: is_combinational || rounds_done >= MAX_ROUNDS,
                parts: Parts::default(),
            };
            let shorter = self.take_parts(&guard, &mut round).expr;
            let parts = round.parts;
            debug_assert!(!parts.is_empty(), "each round takes a part out of the guard");

            let mut releases = Releases::default();
            if weak {
                pulls.weak[usize::from(level)] = shorter;
            } else if is_combinational {
                pulls = Pulls::combinational(level, shorter);
            } else {
                let mut opposing = take_releases(pulls.toward(!level), &parts, &mut releases);
                if may_wait {
                    let and_gates = parts.values().filter(|part| !releases.contains_key(part));
                    opposing = self.waiting_for(opposing, Expr::all(and_gates.map(|part| part.low())));
                    // Waiting makes the opposing stack higher, so it is done once only.
                    may_wait = false;
                }
                pulls.strong[usize::from(level)] = shorter;
                pulls.strong[usize::from(!level)] = opposing;
            }
            self.design.gates[index].pulls = pulls;

            for (conjunction, part) in parts {
                let release = releases.remove(&part).unwrap_or_else(|| !conjunction.clone());
                self.add_part_gate(part, Pulls::new(true, conjunction, release), node.at(level), original);
            }
        }
    }

    /// `guard`, with each of its alternatives but those of reset waiting for `condition` too.
    fn waiting_for(&self, guard: Expr, condition: Expr) -> Expr {
        let alternatives = if let Expr::Or(alternatives) = guard { alternatives } else { vec![guard] };
        let (resets, others): (Vec<_>, Vec<_>) =
            alternatives.into_iter().partition(|alternative| self.height(alternative) == 0);
        Expr::any(resets) | (Expr::any(others) & condition)
    }

    /// Adds the gate of a part of the guard of `firing`. `original` is that of the gate which makes `firing`.
    fn add_part_gate(&mut self, node: NodeId, mut pulls: Pulls, firing: Literal, original: Literal) {
        let value_at_start = |level| pulls.toward(level).evaluate(&|read| self.start_values[read.index()]);
        let up = value_at_start(true);
        let down = value_at_start(false);
        let mut start = if up == !down { up } else { Value::X };
        // With neither guard true it holds state, and must start in agreement with the gate that it is part
        // of.
        if up == Value::Low
            && down == Value::Low
            && let Some(parent_level) = self.start_values[firing.node().index()].known()
        {
            let level = parent_level == firing.level();
            start = level.into();
            match self.conversion.closed.facts().resets.first() {
                Some(&reset) => pulls = reset::force(pulls, reset, level),
                None => self.design.builder.facts.init.push(node.at(level)),
            }
        }
        self.start_values[node.index()] = start;
        let owner = original.node();
        let original = if firing.level() { original } else { !original };
        self.design.builder.node_mut(node).hazard = self.conversion.source.node(owner).hazard;
        self.design.gates.push(SplitGate { node, pulls, original });
        self.design.suspects.push(Suspect { node, owner, kind: SuspectKind::Stack });
    }

    /// `guard` with groups of factors replaced by new nodes, in the innermost conjunctions that are too high.
    fn take_parts(&mut self, guard: &Expr, round: &mut SplitRound) -> Shortened {
        let (Expr::And(old_operands) | Expr::Or(old_operands)) = guard else {
            return Shortened { expr: guard.clone(), height: self.height(guard), changed: false };
        };
        let is_disjunction = matches!(guard, Expr::Or(_));
        let mut operands = Vec::with_capacity(old_operands.len());
        let mut height = 0;
        let mut changed = false;
        for operand in old_operands {
            let operand = self.take_parts(operand, round);
            height = if is_disjunction { height.max(operand.height) } else { height + operand.height };
            changed |= operand.changed;
            operands.push(operand.expr);
        }
        if is_disjunction {
            return Shortened { expr: Expr::any(operands), height, changed };
        }
        while height > TALLEST_STACK && (round.is_last || !changed) {
            operands = self.group_factors(operands, height, round);
            height = operands.iter().map(|factor| self.height(factor)).sum();
            changed = true;
        }
        Shortened { expr: Expr::all(operands), height, changed }
    }

    /// Moves runs of `factors` to parts, until their `total` height is allowed or each has been looked at.
    fn group_factors(
        &mut self,
        mut factors: Vec<Expr>,
        mut total: usize,
        round: &mut SplitRound,
    ) -> Vec<Expr> {
        // Factors of reset stay in the gate.
        let mut kept: Vec<_> = factors.extract_if(.., |factor| self.height(factor) == 0).collect();
        let rotation = round.rotation % factors.len();
        factors.rotate_left(rotation);
        let mut factors = factors.into_iter().peekable();
        while total > TALLEST_STACK && factors.peek().is_some() {
            let mut group = Vec::new();
            let mut height = 0;
            while let Some(factor) = factors.next_if(|factor| height + self.height(factor) <= TALLEST_STACK) {
                height += self.height(&factor);
                group.push(factor);
            }
            assert!(height > 0, "no factor is too high by itself, as operands are shortened first");
            total -= height - 1;
            let conjunction = Expr::all(group);
            kept.push(if height == 1 {
                conjunction
            } else {
                self.part_for(conjunction, round).high().into()
            });
        }
        kept.extend(factors);
        kept
    }

    /// The node that stands for a conjunction. Equal conjunctions of one round share it.
    fn part_for(&mut self, conjunction: Expr, round: &mut SplitRound) -> NodeId {
        let owner = round.owner;
        *round.parts.entry(conjunction).or_insert_with(|| {
            let (prefix, name) = self.conversion.local_name(owner);
            let count = self.part_counts.entry(owner).or_default();
            *count += 1;
            let part = self.design.builder.fresh(&format!("{prefix}{name}_part{count}"));
            self.start_values.resize(self.design.builder.node_count(), Value::X);
            part
        })
    }
}
