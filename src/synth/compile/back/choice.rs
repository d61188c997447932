//! Choices: deciding by the state, and waiting for inputs.
//!
//! Directly nested `If`s are one decision. One block computes all their tests, and a tree of gates
//! then raises the `go` of one arm. The block is *held* for as long as the arm leaves its operands
//! alone, and the arm reads its gates for free: so `x - y` reuses the borrows of `x < y`. Before the
//! first statement that writes an operand, a sequencer returns the block to zero.

use rustc_hash::FxHashMap;

use super::ProcessWiring;
use super::block::{Block, Rails};
use super::control::{EndSignals, Sequencer};
use super::driver::{Driver, factors};
use super::network::{Enable, negated_unless};
use crate::model::circuit::{Claim, ClaimKind, Expr, Literal};
use crate::model::logic::Bit;
use crate::synth::compile::flow::{Flow, FlowKind, OVERLAP, TALLEST_GUARD, atoms};
use crate::synth::compile::set::SparseBitSet;

/// Collects the tests and the arms of a decision, from left to right.
fn gather<'a>(flow: &'a Flow, tests: &mut Vec<Bit>, arms: &mut Vec<&'a Flow>) {
    match &flow.kind {
        FlowKind::If(test, sides) => {
            tests.push(test.plain());
            for side in sides.iter() {
                gather(side, tests, arms);
            }
        }
        _ => arms.push(flow),
    }
}

/// The gates of a decision under construction.
struct DecisionGates {
    /// The tests that are computed, all at one level.
    computed: FxHashMap<Bit, Rails>,
    /// The `go` of each arm so far.
    leaves: Vec<Literal>,
}

/// The statements of an arm, split before the first that writes an operand of the tests.
struct SplitArm<'a> {
    /// These run while the block of the tests is held.
    head: &'a [Flow],
    /// These run once it has returned to zero.
    rest: &'a [Flow],
}

impl<'a> SplitArm<'a> {
    fn new(arm: &'a Flow, operands: &SparseBitSet) -> Self {
        let parts = arm.parts();
        let harmless = parts.iter().take_while(|part| part.effects.writes.is_disjoint(operands)).count();
        let (head, rest) = parts.split_at(harmless);
        Self { head, rest }
    }
}

impl ProcessWiring<'_, '_> {
    /// An `If`, with all those that are directly nested in it.
    pub fn decide(&mut self, flow: &Flow, go: Literal) -> EndSignals {
        let mut tests = Vec::new();
        let mut arms = Vec::new();
        gather(flow, &mut tests, &mut arms);
        let reads = self.datapath.logic.reads(&tests);
        let arms: Vec<_> = arms.into_iter().map(|arm| SplitArm::new(arm, &reads)).collect();
        let sequencer = arms.iter().any(|arm| !arm.rest.is_empty()).then(|| Sequencer::new(go, self.gates));

        let request = sequencer.as_ref().map_or(go, |sequencer| sequencer.request);
        let mut block = Block::new(request, &tests, &self.operands, self.gates);
        let leaves = self.leaves(flow, &tests, &mut block);
        self.operands.held.extend(&block.rails);
        let heads: Vec<_> =
            arms.iter().zip(leaves).map(|(arm, leaf)| self.sequence(arm.head, leaf)).collect();
        for bit in block.rails.keys() {
            self.operands.held.remove(bit);
        }

        let mut ends = Vec::new();
        let mut acknowledgements = Vec::new();
        let mut rests = Vec::new();
        for (head, arm) in heads.into_iter().zip(arms) {
            match head.done {
                Some(done) if !arm.rest.is_empty() => {
                    acknowledgements.push(done);
                    rests.push(arm.rest);
                }
                _ => ends.push(head),
            }
        }
        if let Some(sequencer) = sequencer {
            let released = sequencer.finish(&acknowledgements, self.gates);
            for (rest, go) in rests.into_iter().zip(released) {
                ends.push(self.sequence(rest, go));
            }
        }
        EndSignals::merge(&ends, self.gates)
    }

    /// The `go` of each arm. It comes on only when all of the block has.
    fn leaves(&mut self, flow: &Flow, tests: &[Bit], block: &mut Block) -> Vec<Literal> {
        let mut tree = DecisionGates { computed: FxHashMap::default(), leaves: Vec::new() };
        let mut level = None;
        let mut valid = std::mem::take(&mut block.unacknowledged);
        for &test in tests {
            if self.datapath.logic.is_gate(test) && !tree.computed.contains_key(&test) {
                let rails = block.result(test, true, &self.operands, self.gates).map(|rail| {
                    let rail = self.gates.signal("test", rail);
                    self.gates.at_level(rail, *level.get_or_insert(rail.level()))
                });
                valid.push(Driver::valid(&rails));
                tree.computed.insert(test, rails);
            }
        }
        match (&flow.kind, tree.computed.get(&tests[0]).copied(), level) {
            // Only the first test is computed, so its rails acknowledge the whole block.
            (FlowKind::If(test, sides), Some(rails), _) if valid.len() == 1 => {
                for (side, value) in sides.iter().zip([true, false]) {
                    self.add_leaves(
                        &mut tree,
                        side,
                        rails[usize::from(value != test.is_negated())],
                        Vec::new(),
                    );
                }
            }
            // The tree waits for a completion over the block.
            (_, _, Some(level)) => {
                let valid = self.gates.completion("decided", valid);
                let root = self.gates.at_level(valid, level);
                self.add_leaves(&mut tree, flow, root, Vec::new());
            }
            // All tests are stored bits, and the block is empty.
            (_, _, None) => self.add_leaves(&mut tree, flow, block.enable.request, Vec::new()),
        }
        tree.leaves
    }

    /// Adds the leaves of `flow`, which is taken when `parent` is on and all of `path` hold.
    fn add_leaves(&mut self, tree: &mut DecisionGates, flow: &Flow, mut parent: Literal, mut path: Vec<Bit>) {
        let FlowKind::If(test, sides) = &flow.kind else {
            let leaf = self.conjoin(tree, parent, &path);
            tree.leaves.push(leaf);
            return;
        };
        // A longer path would not fit one gate, so what there is gets a gate of its own.
        let longer = || self.path_driver(tree, parent, &[&path[..], &[*test]].concat());
        if path.len() == TALLEST_GUARD || !path.is_empty() && !self.gates.fits(&longer()) {
            let inner = self.conjoin(tree, parent, &std::mem::take(&mut path));
            parent =
                if tree.computed.is_empty() { inner } else { self.gates.at_level(inner, parent.level()) };
        }
        for (side, value) in sides.iter().zip([true, false]) {
            self.add_leaves(tree, side, parent, [&path[..], &[test.is(value)]].concat());
        }
    }

    /// A signal that comes on when `parent` is on and all of `path` hold, and goes off with `parent`.
    fn conjoin(&mut self, tree: &DecisionGates, parent: Literal, path: &[Bit]) -> Literal {
        let driver = self.path_driver(tree, parent, path);
        self.gates.signal("chosen", driver)
    }

    fn path_driver(&self, tree: &DecisionGates, parent: Literal, path: &[Bit]) -> Driver {
        let holds = |&bit: &Bit| match tree.computed.get(&bit.plain()) {
            Some(rails) => rails[usize::from(!bit.is_negated())].into(),
            None => self.operands.stored(bit, parent.level()),
        };
        let guard = Expr::all(path.iter().map(holds));
        if path.iter().any(|bit| tree.computed.contains_key(&bit.plain())) {
            return Driver::precharged(parent, guard);
        }
        self.gates.gated(parent, guard)
    }

    /// Waits until `guard` holds, and returns `done`.
    ///
    /// For the inverting form and for a target, a conjunction that fits no one gate is awaited piece by piece.
    pub fn wait(&mut self, flow: &Flow, guard: &Expr, go: Literal) -> Literal {
        let mut pieces: Vec<Expr> = Vec::new();
        for factor in factors(guard) {
            match pieces.last_mut() {
                Some(last) if self.may_join(last, factor, go) => {
                    *last = std::mem::replace(last, Expr::Constant(true)) & factor.clone();
                }
                _ => pieces.push(factor.clone()),
            }
        }
        let mut passed = go;
        let mut blocked = Vec::new();
        for piece in &pieces {
            let request = passed;
            passed = if self.fits_target(piece, request) {
                let driver = self.guard_driver(piece, &mut Enable::new(request));
                self.gates.gate("passed", driver)
            } else {
                self.watch(&[piece], request)[0]
            };
            blocked.push(Expr::all([request, !passed]) & !self.guard_at(piece, true));
        }
        self.add_pause(flow, Expr::any(blocked));
        passed
    }

    /// A gate watches each guard. The one that fires returns to zero before its arm starts, as the arm may make
    /// another guard true. That two guards never hold at once is a claim for the checker.
    pub fn select(&mut self, flow: &Flow, arms: &[(Expr, Flow)], go: Literal) -> EndSignals {
        let sequencer = Sequencer::new(go, self.gates);
        let mut enable = Enable::new(sequencer.request);
        let guards: Vec<_> = arms.iter().map(|(guard, _)| guard).collect();
        let (open, chosen) = self.watch_arms(&guards, &mut enable);
        for (arm, signal) in chosen.iter().enumerate().skip(1) {
            self.gates.claims.push(Claim {
                kind: ClaimKind::Exclusion,
                node: signal.node(),
                never: open[arm].clone() & Expr::any(open[..arm].iter().cloned()),
                firing: None,
                message: OVERLAP.into(),
                origin: self.gates.origin,
            });
        }
        let closed = Expr::all(arms.iter().map(|(guard, _)| !self.guard_at(guard, true)));
        self.add_pause(flow, closed & sequencer.request & Expr::all(chosen.iter().map(|&signal| !signal)));
        let chosen: Vec<_> = chosen.into_iter().map(|signal| enable.settle(signal, self.gates)).collect();
        let released = sequencer.finish(&chosen, self.gates);
        for (arm, &go) in released.iter().enumerate() {
            self.add_anchor(flow, arm, Some(go));
        }
        let ends: Vec<_> = arms.iter().zip(released).map(|((_, arm), go)| self.statement(arm, go)).collect();
        EndSignals::merge(&ends, self.gates)
    }

    /// For each guard, when it is open, and a signal that then comes on.
    fn watch_arms(&mut self, guards: &[&Expr], enable: &mut Enable) -> (Vec<Expr>, Vec<Literal>) {
        let request = enable.request;
        if !guards.iter().all(|guard| self.fits_target(guard, request)) {
            let open = guards.iter().map(|guard| self.guard_at(guard, true) & request).collect();
            return (open, self.watch(guards, request));
        }
        let drivers: Vec<_> = guards.iter().map(|guard| self.guard_driver(guard, enable)).collect();
        drivers.into_iter().map(|driver| (driver.set.clone(), self.gates.gate("chosen", driver))).unzip()
    }

    /// Whether one gate can wait for two pieces of a guard.
    fn may_join(&self, one: &Expr, other: &Expr, go: Literal) -> bool {
        let both = || one.clone() & other.clone();
        (!self.gates.cmos || self.fits_one_gate(&both()))
            && (self.gates.target.is_none() || self.fits_target(&both(), go))
    }

    /// Whether the target has a gate that `guard` sets during a request.
    fn fits_target(&self, guard: &Expr, request: Literal) -> bool {
        let level = self.guard_level(guard, request);
        self.gates.fits(&Driver::precharged(request.node().at(level), self.guard_at(guard, level)))
    }

    /// The level at which a gate reads `guard`: that of its first input, or else that of its request.
    pub(super) fn guard_level(&self, guard: &Expr, request: Literal) -> bool {
        self.input_levels(guard).first().copied().unwrap_or(request.level())
    }

    /// The literal that holds while `bit` does, if that is an input or its negation.
    fn input_literal(&self, bit: Bit) -> Option<Literal> {
        let input = self.datapath.logic.as_input(bit)?;
        Some(negated_unless(self.ports.truth(input), !bit.is_negated()))
    }

    /// The level that the guard needs of each input that it mentions.
    fn input_levels(&self, guard: &Expr) -> Vec<bool> {
        atoms(guard).into_iter().filter_map(|bit| self.input_literal(bit)).map(Literal::level).collect()
    }

    /// Whether one inverting gate can watch the guard.
    fn fits_one_gate(&self, guard: &Expr) -> bool {
        guard.height() <= TALLEST_GUARD && self.input_levels(guard).windows(2).all(|pair| pair[0] == pair[1])
    }

    /// A gate that is set by `guard`. An inverter on a wire would not be acknowledged, so a guard
    /// that needs wires at both levels stays one gate, which does not invert.
    fn guard_driver(&mut self, guard: &Expr, enable: &mut Enable) -> Driver {
        let level = self.guard_level(guard, enable.request);
        let guard = self.guard_at(guard, level);
        Driver::precharged(enable.at(level, self.gates), guard)
    }

    /// A guard over wires, with its stored bits read at `level`.
    pub(super) fn guard_at(&self, guard: &Expr, level: bool) -> Expr {
        guard.substitute(&mut |literal| {
            let bit = Bit::from_literal(literal);
            self.input_literal(bit).map_or_else(|| self.operands.stored(bit, level), Expr::from)
        })
    }
}
