//! From a state graph to guards, and the CSC conflicts that stand in the way.
//!
//! The guard of `y+` must be true in its *excitation region*, the states where `y` is about to rise. It must
//! be false where `y` is to stay low or to fall. Where `y` is to stay high, and in codes that are never
//! reached, it is free. Such guards never fight, and they are stable because the graph is persistent. The
//! gate is what the literature calls a generalized C-element; where it costs no more, it is the combinational
//! next-state function.
//!
//! Finding the on-set and the off-set of a guard is one pass over the states. The search for state variables
//! does that for every guard of every graph that it tries, so conflicts are looked up in a sorted list, not
//! pair by pair.

use super::cover::{CoverEffort, Cube, cover};
use super::csc::CscConflict;
use super::factor::factor;
use super::primes::minimal_sets;
use crate::engines::petri::code::{SignalSet, StateCode, bit, has, members};
use crate::engines::petri::graph::StateGraph;
use crate::model::circuit::{Expr, Literal, NodeId, TALLEST_STACK};

/// Which signals get gates, and what their guards may be like. State variables always get gates.
#[derive(Clone, Copy, Debug)]
pub struct GateStyle {
    /// The signals that something else drives. They get no gates here, and no state variable may delay them.
    pub external: SignalSet,
    /// The signals that no guard may read.
    pub unreadable: SignalSet,
    /// Pull-downs have plain literals only, pull-ups negated ones, and stacks are short.
    pub inverting: bool,
    /// A guard may read its own signal, as those of an environment may.
    pub self_reading: bool,
}

/// The gate that drives one signal, with guards over signals.
#[derive(Clone, Debug)]
pub struct SignalGate {
    pub signal: NodeId,
    /// The pull-down, then the pull-up.
    pub guards: [Expr; 2],
    /// The guards are each other's complement, so the gate holds no state.
    pub combinational: bool,
}

impl SignalGate {
    pub fn literals(&self) -> usize {
        self.guards.iter().map(Expr::literal_count).sum()
    }

    /// The input and the output, if this is an inverter.
    pub fn as_inverter(&self) -> Option<[NodeId; 2]> {
        match self.guards[0] {
            Expr::Literal(input) if self.combinational && input.level() => Some([input.node(), self.signal]),
            _ => None,
        }
    }
}

/// What one guard must do: an incompletely specified Boolean function.
pub struct GuardFunction {
    /// The codes in which it must be true.
    pub on: Vec<StateCode>,
    /// The codes in which it must be false, but for those of states that are in conflict.
    pub off: Vec<StateCode>,
    /// One conflict for each state that is left out of `off`.
    pub conflicts: Vec<CscConflict>,
    /// The number of pairs of states that are in conflict.
    pub conflict_count: usize,
    /// The literals that it may read.
    allowed: Cube,
    max_height: usize,
}

impl GateStyle {
    /// The firings that need guards.
    pub fn firings(self, graph: &StateGraph) -> impl Iterator<Item = Literal> + use<> {
        members(graph.signals() & !self.external).flat_map(|signal| [signal.low(), signal.high()])
    }

    /// The literals that the guard of `firing` may read.
    fn allowed_literals(self, graph: &StateGraph, firing: Literal) -> Cube {
        let own = if self.self_reading { 0 } else { bit(firing.node()) };
        let readable = graph.signals() & !self.unreadable & !own;
        if !self.inverting {
            Cube { high: readable, low: readable }
        } else if firing.level() {
            Cube { high: 0, low: readable }
        } else {
            Cube { high: readable, low: 0 }
        }
    }

    fn max_height(self) -> usize {
        if self.inverting { TALLEST_STACK } else { usize::MAX }
    }

    /// The function that the guard of `firing` must have.
    pub fn function(self, graph: &StateGraph, firing: Literal) -> GuardFunction {
        let signal = bit(firing.node());
        let target = if firing.level() { signal } else { 0 };
        let allowed = self.allowed_literals(graph, firing);
        let is_excited =
            |&state: &usize| graph.excited[state] & signal != 0 && graph.codes[state] & signal != target;
        let region: Vec<_> = graph.states().filter(is_excited).collect();

        // A guard that is true in a state is true wherever the longest product for that state is.
        let longest_product = |code: StateCode| Cube::of(allowed.true_in(code), code);
        let products = || region.iter().map(|&state| (longest_product(graph.codes[state]), state));
        // One test against the literals that all of them share clears most states, and often all.
        let shared = products().map(|(cube, _)| cube).reduce(Cube::common).unwrap_or_default();
        let mut index = None;

        let mut off = Vec::with_capacity(graph.codes.len());
        let mut conflicts = Vec::new();
        let mut conflict_count = 0;
        for (state, (&code, excited)) in graph.codes.iter().zip(&graph.excited).enumerate() {
            let next_code = code ^ excited;
            if next_code & signal == target {
                continue;
            }
            if !shared.holds(code) {
                off.push(code);
                continue;
            }
            let index = index.get_or_insert_with(|| OnSetIndex::new(products().collect(), self.inverting));
            let mut alike = index.states_like(code, longest_product(code));
            let count = alike.clone().count();
            conflict_count += count;
            // Taking each of them in turn spreads the conflicts over the excitation region.
            match alike.nth(conflicts.len() % count.max(1)) {
                Some(on) => conflicts.push(CscConflict { firing, on, off: state }),
                None => off.push(code),
            }
        }
        let on = region.iter().map(|&state| graph.codes[state]).collect();
        GuardFunction { on, off, conflicts, conflict_count, allowed, max_height: self.max_height() }
    }

    /// The smallest gates for a graph without conflicts, combinational where that costs no more.
    pub fn gates(self, graph: &StateGraph) -> Vec<SignalGate> {
        let smallest_gate = |signal| {
            let holding = self.state_holding_gate(graph, signal);
            match self.combinational_gate(graph, signal) {
                Some(combinational) if combinational.literals() <= holding.literals() => combinational,
                _ => holding,
            }
        };
        members(graph.signals() & !self.external).map(smallest_gate).collect()
    }

    fn state_holding_gate(self, graph: &StateGraph, signal: NodeId) -> SignalGate {
        let guard = |firing| {
            let function = self.function(graph, firing);
            assert!(function.conflicts.is_empty(), "gates are made only for a graph without CSC conflicts");
            function.smallest_guard().unwrap_or(Expr::Constant(false))
        };
        SignalGate { signal, guards: [signal.low(), signal.high()].map(guard), combinational: false }
    }

    /// The gate whose guards are each other's complement, if the other signals decide its next level.
    pub fn combinational_gate(self, graph: &StateGraph, signal: NodeId) -> Option<SignalGate> {
        let mut next_level = GuardFunction {
            on: Vec::new(),
            off: Vec::new(),
            conflicts: Vec::new(),
            conflict_count: 0,
            allowed: self.allowed_literals(graph, signal.high()),
            max_height: self.max_height(),
        };
        for (&code, excited) in graph.codes.iter().zip(&graph.excited) {
            if has(code ^ excited, signal) {
                next_level.on.push(code);
            } else {
                next_level.off.push(code);
            }
        }
        let up = next_level.smallest_guard()?;
        if matches!(up, Expr::Constant(_)) {
            return None;
        }
        let guards = [!up.clone(), up];
        let is_short = guards.iter().all(|guard| guard.height() <= self.max_height());
        is_short.then_some(SignalGate { signal, guards, combinational: true })
    }
}

/// The states of an excitation region by their longest products, to find those that another state looks like.
struct OnSetIndex {
    /// Sorted.
    products: Vec<(Cube, usize)>,
    /// The products have literals of one polarity only.
    unate: bool,
}

impl OnSetIndex {
    fn new(mut products: Vec<(Cube, usize)>, unate: bool) -> Self {
        if unate {
            // A product with more literals than another is true only where that one is.
            let weakest = minimal_sets(products.iter().map(|(cube, _)| cube.support()).collect());
            products.retain(|(cube, _)| weakest.contains(&cube.support()));
        }
        products.sort_unstable();
        Self { products, unate }
    }

    /// The states whose products are true in `code`, whose own longest product is `own`.
    fn states_like(&self, code: StateCode, own: Cube) -> impl Iterator<Item = usize> + Clone {
        let mut candidates = &self.products[..];
        // With both polarities each product names every readable signal, so only an equal one can be true.
        if !self.unate {
            let start = candidates.partition_point(|&(cube, _)| cube < own);
            let end = candidates.partition_point(|&(cube, _)| cube <= own);
            candidates = &candidates[start..end];
        }
        candidates.iter().filter(move |(cube, _)| cube.holds(code)).map(|&(_, state)| state)
    }
}

impl GuardFunction {
    /// A good sum of products, found quickly.
    pub fn quick_cover(&self) -> Vec<Cube> {
        cover(&self.on, &self.off, self.allowed, self.max_height, CoverEffort::ESTIMATE).unwrap_or_default()
    }

    /// The best of the factored sums of products and products of sums, if a guard exists.
    fn smallest_guard(&self) -> Option<Expr> {
        let sum = cover(&self.on, &self.off, self.allowed, self.max_height, CoverEffort::FULL)?;
        let complement = cover(&self.off, &self.on, self.allowed.negated(), usize::MAX, CoverEffort::FULL)?;
        // The cover with the fewest literals is not always the one that factors best.
        let forms = [factor(&sum), factor(&self.quick_cover()), !factor(&complement)];
        let excess_height = |form: &Expr| form.height().saturating_sub(self.max_height);
        forms.into_iter().min_by_key(|form| (excess_height(form), form.literal_count()))
    }
}
