//! From a state graph to guards, and the conflicts that stand in the way.
//!
//! The guard of `y+` must hold wherever `y` is about to rise, and must not hold where `y` is to
//! stay low or to fall. Where `y` is to stay high, and in codes that are never reached, it is free.
//! Such guards never fight, and they are stable because the graph is persistent.

use super::cover::{Cube, Effort, cover, minimal_sets};
use super::factor::factor;
use crate::engines::petri::code::{SignalSet, bit, holds, members};
use crate::engines::petri::graph::StateGraph;
use crate::model::circuit::TALLEST_STACK;
use crate::model::circuit::{Expr, Literal, NodeId};

/// Which gates are wanted, and what they may be like. State variables always get gates.
#[derive(Clone, Copy, Debug)]
pub struct Style {
    /// The signals that get no gates here, and that no state variable may delay.
    pub given: SignalSet,
    /// The signals that no guard may read.
    pub unreadable: SignalSet,
    /// Pull-downs have plain literals only, pull-ups negated ones, and stacks are short.
    pub inverting: bool,
    /// A guard may read its own signal, as those of an environment may.
    pub self_reading: bool,
}

/// Two states that no guard of `firing` can tell apart, though it must hold in just the first.
#[derive(Clone, Copy, Debug)]
pub struct Conflict {
    pub firing: Literal,
    pub on: usize,
    pub off: usize,
}

#[derive(Clone, Debug)]
pub struct Gate {
    pub signal: NodeId,
    /// The pull-down, then the pull-up.
    pub guards: [Expr; 2],
    pub combinational: bool,
}

impl Gate {
    pub fn literals(&self) -> usize {
        self.guards.iter().map(Expr::literal_count).sum()
    }

    /// The input and the output, if this is an inverter.
    pub fn inverted(&self) -> Option<[NodeId; 2]> {
        match self.guards[0] {
            Expr::Literal(input) if self.combinational && input.level() => Some([input.node(), self.signal]),
            _ => None,
        }
    }
}

/// What one guard must do.
pub struct Function {
    pub on: Vec<SignalSet>,
    /// Without the states that are in conflict.
    pub off: Vec<SignalSet>,
    /// One conflict for each of those states, and the number of all.
    pub conflicts: Vec<Conflict>,
    pub conflict_count: usize,
    alphabet: Cube,
    longest: usize,
}

impl Style {
    pub fn firings(self, graph: &StateGraph) -> impl Iterator<Item = Literal> + use<> {
        members(graph.signals() & !self.given).flat_map(|signal| [signal.low(), signal.high()])
    }

    fn alphabet(self, graph: &StateGraph, firing: Literal) -> Cube {
        let own = if self.self_reading { 0 } else { bit(firing.node()) };
        let readable = graph.signals() & !self.unreadable & !own;
        match self.inverting {
            true => Cube::of(readable, if firing.level() { 0 } else { SignalSet::MAX }),
            false => Cube { high: readable, low: readable },
        }
    }

    fn longest(self) -> usize {
        if self.inverting { TALLEST_STACK } else { usize::MAX }
    }

    pub fn function(self, graph: &StateGraph, firing: Literal) -> Function {
        let signal = bit(firing.node());
        let alphabet = self.alphabet(graph, firing);
        let wanted = if firing.level() { signal } else { 0 };
        let due =
            |&state: &usize| graph.excited[state] & signal != 0 && graph.codes[state] & signal != wanted;
        let on: Vec<_> = graph.states().filter(due).collect();
        let tightest = |state: usize| Cube::of(alphabet.true_in(graph.codes[state]), graph.codes[state]);
        let common = on.iter().map(|&state| tightest(state)).reduce(Cube::common).unwrap_or_default();
        let mut cubes = None;
        let mut off = Vec::with_capacity(graph.codes.len());
        let mut conflicts = Vec::new();
        let mut conflict_count = 0;
        for (state, (&code, excited)) in graph.codes.iter().zip(&graph.excited).enumerate() {
            if (code ^ excited) & signal == wanted {
                continue;
            }
            if !common.holds(code) {
                off.push(code);
                continue;
            }
            let cubes =
                cubes.get_or_insert_with(|| self.decisive(on.iter().map(|&on| (tightest(on), on)).collect()));
            let mut alike =
                self.candidates(cubes, tightest(state)).iter().filter(|(cube, _)| cube.holds(code));
            let count = alike.clone().count();
            conflict_count += count;
            match alike.nth(conflicts.len() % count.max(1)) {
                Some(&(_, on)) => conflicts.push(Conflict { firing, on, off: state }),
                None => off.push(code),
            }
        }
        let on = on.iter().map(|&state| graph.codes[state]).collect();
        Function { on, off, conflicts, conflict_count, alphabet, longest: self.longest() }
    }

    /// Sorts the tightest products of the states. With one polarity, the weakest stand for all.
    fn decisive(self, mut cubes: Vec<(Cube, usize)>) -> Vec<(Cube, usize)> {
        if self.inverting {
            let weakest = minimal_sets(cubes.iter().map(|(cube, _)| cube.high | cube.low).collect());
            cubes.retain(|(cube, _)| weakest.contains(&(cube.high | cube.low)));
        }
        cubes.sort_unstable();
        cubes
    }

    /// Those of the sorted `cubes` that may hold in a state whose tightest product is `own`.
    fn candidates(self, cubes: &[(Cube, usize)], own: Cube) -> &[(Cube, usize)] {
        match self.inverting {
            true => cubes,
            false => {
                &cubes[cubes.partition_point(|entry| entry.0 < own)
                    ..cubes.partition_point(|entry| entry.0 <= own)]
            }
        }
    }

    /// The smallest gates for a graph without conflicts, combinational where that costs no more.
    pub fn gates(self, graph: &StateGraph) -> Vec<Gate> {
        let gate = |signal| {
            let holding = self.holding_gate(graph, signal);
            let combinational = self.combinational_gate(graph, signal);
            combinational.filter(|gate| gate.literals() <= holding.literals()).unwrap_or(holding)
        };
        members(graph.signals() & !self.given).map(gate).collect()
    }

    fn holding_gate(self, graph: &StateGraph, signal: NodeId) -> Gate {
        let guard = |firing| self.function(graph, firing).smallest().unwrap_or(Expr::Constant(false));
        Gate { signal, guards: [signal.low(), signal.high()].map(guard), combinational: false }
    }

    /// The gate whose guards are each other's complement, if the other signals decide its level.
    pub fn combinational_gate(self, graph: &StateGraph, signal: NodeId) -> Option<Gate> {
        let rises = |&state: &usize| holds(signal.high(), graph.codes[state] ^ graph.excited[state]);
        let (on, off): (Vec<_>, Vec<_>) = graph.states().partition(rises);
        let [on, off] = [on, off].map(|states| states.iter().map(|&state| graph.codes[state]).collect());
        let alphabet = self.alphabet(graph, signal.high());
        let next_level =
            Function { on, off, conflicts: Vec::new(), conflict_count: 0, alphabet, longest: self.longest() };
        let up = next_level.smallest().filter(|up| !matches!(up, Expr::Constant(_)))?;
        let gate = Gate { signal, guards: [!up.clone(), up], combinational: true };
        gate.guards.iter().all(|guard| guard.height() <= self.longest()).then_some(gate)
    }
}

impl Function {
    /// A good sum of products, found quickly.
    pub fn estimate(&self) -> Vec<Cube> {
        cover(&self.on, &self.off, self.alphabet, self.longest, Effort::ESTIMATE).unwrap_or_default()
    }

    /// The best of the factored sums of products and products of sums, if a guard exists.
    pub fn smallest(&self) -> Option<Expr> {
        let sum = cover(&self.on, &self.off, self.alphabet, self.longest, Effort::FULL)?;
        let complement = cover(&self.off, &self.on, self.alphabet.negated(), usize::MAX, Effort::FULL)?;
        let forms = [factor(&sum), factor(&self.estimate()), !factor(&complement)];
        forms
            .into_iter()
            .min_by_key(|form| (form.height().saturating_sub(self.longest), form.literal_count()))
    }
}
