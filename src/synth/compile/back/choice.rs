//! Choices: deciding by the state, and waiting for inputs.
//!
//! Directly nested `If`s are one decision. One block computes all their tests, and a tree of gates
//! then raises the `go` of one arm. The block is *held* for as long as the arm leaves its operands
//! alone, and the arm reads its gates for free: so `x - y` reuses the borrows of `x < y`. Before the
//! first statement that writes an operand, a sequencer returns the block to zero.

use rustc_hash::FxHashMap;

use super::Wiring;
use super::block::{Block, Rails};
use super::control::{Ends, Sequencer};
use super::gates::{Feet, Term, factors};
use crate::model::circuit::{Claim, ClaimKind, Expr, Literal};
use crate::synth::compile::bit::Bit;
use crate::synth::compile::flow::{Flow, Kind, OVERLAP, TALLEST_GUARD, atoms};
use crate::synth::compile::logic::Node;

/// Collects the tests and the arms of a decision, from left to right.
fn gather<'a>(flow: &'a Flow, tests: &mut Vec<Bit>, arms: &mut Vec<&'a Flow>) {
    match &flow.kind {
        Kind::If(test, sides) => {
            tests.push(test.plain());
            for side in sides.iter() {
                gather(side, tests, arms);
            }
        }
        _ => arms.push(flow),
    }
}

/// The gates of a decision under construction.
struct Tree {
    /// The tests that are computed, all at one level.
    computed: FxHashMap<Bit, Rails>,
    leaves: Vec<Literal>,
}

impl Wiring<'_, '_> {
    pub fn decide(&mut self, flow: &Flow, go: Literal) -> Ends {
        let mut tests = Vec::new();
        let mut arms = Vec::new();
        gather(flow, &mut tests, &mut arms);
        let reads = self.machine.logic.reads(&tests);
        let harmless = |part: &&Flow| part.effects.writes.is_disjoint(&reads);
        let arms: Vec<_> = arms
            .iter()
            .map(|arm| arm.parts().split_at(arm.parts().iter().take_while(harmless).count()))
            .collect();
        let sequencer = arms.iter().any(|(_, rest)| !rest.is_empty()).then(|| Sequencer::new(go, self.gates));

        let request = sequencer.as_ref().map_or(go, |sequencer| sequencer.request);
        let mut block = Block::new(request, &tests, &self.operands, self.gates);
        let leaves = self.leaves(flow, &tests, &mut block);
        self.operands.held.extend(&block.rails);
        let heads: Vec<_> =
            arms.iter().zip(leaves).map(|((head, _), leaf)| self.sequence(head, leaf)).collect();
        block.rails.keys().for_each(|bit| _ = self.operands.held.remove(bit));

        let mut ends = Vec::new();
        let mut acknowledgements = Vec::new();
        let mut rests = Vec::new();
        for (head, (_, rest)) in heads.into_iter().zip(arms) {
            match head.done.filter(|_| !rest.is_empty()) {
                Some(done) => {
                    acknowledgements.push(done);
                    rests.push(rest);
                }
                None => ends.push(head),
            }
        }
        let released = sequencer.map(|sequencer| sequencer.finish(&acknowledgements, self.gates));
        ends.extend(
            rests.into_iter().zip(released.unwrap_or_default()).map(|(rest, go)| self.sequence(rest, go)),
        );
        Ends::merge(&ends, self.gates)
    }

    /// The `go` of each arm. It comes on only when all of the block has.
    fn leaves(&mut self, flow: &Flow, tests: &[Bit], block: &mut Block) -> Vec<Literal> {
        let mut tree = Tree { computed: FxHashMap::default(), leaves: Vec::new() };
        let mut level = None;
        let mut valid = std::mem::take(&mut block.loose);
        for &test in tests {
            if self.machine.logic.is_gate(test) && !tree.computed.contains_key(&test) {
                let rails = block.result(test, true, &self.operands, self.gates).map(|rail| {
                    let rail = self.gates.signal("test", rail);
                    self.gates.align(rail, *level.get_or_insert(rail.level()))
                });
                valid.push(Term::valid(&rails));
                tree.computed.insert(test, rails);
            }
        }
        match (&flow.kind, tree.computed.get(&tests[0]).copied(), level) {
            (Kind::If(test, sides), Some(rails), _) if valid.len() == 1 => {
                for (side, value) in sides.iter().zip([true, false]) {
                    self.grow(&mut tree, side, rails[usize::from(value != test.is_negated())], Vec::new());
                }
            }
            (_, _, Some(level)) => {
                let valid = self.gates.complete("decided", valid);
                let root = self.gates.align(valid, level);
                self.grow(&mut tree, flow, root, Vec::new());
            }
            (_, _, None) => self.grow(&mut tree, flow, block.feet.request, Vec::new()),
        }
        tree.leaves
    }

    /// Adds the leaves of `flow`, which is taken when `parent` is on and all of `path` hold.
    fn grow(&mut self, tree: &mut Tree, flow: &Flow, mut parent: Literal, mut path: Vec<Bit>) {
        let Kind::If(test, sides) = &flow.kind else {
            let leaf = self.narrow(tree, parent, &path);
            return tree.leaves.push(leaf);
        };
        if path.len() == TALLEST_GUARD {
            let inner = self.narrow(tree, parent, &std::mem::take(&mut path));
            parent = if tree.computed.is_empty() { inner } else { self.gates.align(inner, parent.level()) };
        }
        for (side, value) in sides.iter().zip([true, false]) {
            self.grow(tree, side, parent, [&path[..], &[test.is(value)]].concat());
        }
    }

    fn narrow(&mut self, tree: &Tree, parent: Literal, path: &[Bit]) -> Literal {
        let holds = |&bit: &Bit| match tree.computed.get(&bit.plain()) {
            Some(rails) => rails[usize::from(!bit.is_negated())].into(),
            None => self.operands.stored(bit, parent.level()),
        };
        let term = Term::footed(parent, Expr::all(path.iter().map(holds)));
        self.gates.signal("chosen", term)
    }

    /// For the inverting form, a conjunction that fits no one gate is awaited piece by piece.
    pub fn wait(&mut self, guard: &Expr, go: Literal) -> Literal {
        let mut pieces: Vec<Expr> = Vec::new();
        for factor in factors(guard) {
            match pieces.pop() {
                Some(last) if !self.gates.cmos || self.fits(&(last.clone() & factor.clone())) => {
                    pieces.push(last & factor.clone());
                }
                last => pieces.extend(last.into_iter().chain([factor.clone()])),
            }
        }
        pieces.iter().fold(go, |go, piece| {
            let term = self.watch(piece, &mut Feet::new(go));
            self.gates.gate("passed", term)
        })
    }

    pub fn select(&mut self, arms: &[(Expr, Flow)], go: Literal) -> Ends {
        let sequencer = Sequencer::new(go, self.gates);
        let mut feet = Feet::new(sequencer.request);
        let terms: Vec<_> = arms.iter().map(|(guard, _)| self.watch(guard, &mut feet)).collect();
        let chosen: Vec<_> = terms.iter().map(|term| self.gates.gate("chosen", term.clone())).collect();
        for (arm, signal) in chosen.iter().enumerate().skip(1) {
            self.gates.claims.push(Claim {
                kind: ClaimKind::Exclusion,
                node: signal.node(),
                never: terms[arm].set.clone() & Expr::any(terms[..arm].iter().map(|term| term.set.clone())),
                firing: None,
                message: OVERLAP.into(),
                origin: self.gates.origin,
            });
        }
        let chosen: Vec<_> = chosen.into_iter().map(|signal| feet.settle(signal, self.gates)).collect();
        let released = sequencer.finish(&chosen, self.gates);
        let ends: Vec<_> = arms.iter().zip(released).map(|((_, arm), go)| self.run(arm, go)).collect();
        Ends::merge(&ends, self.gates)
    }

    /// The literal of an input.
    fn live(&self, bit: Bit) -> Option<Literal> {
        let Node::Input(input) = self.machine.logic.node(bit) else { return None };
        Some(if bit.is_negated() { !self.ports.truth(input) } else { self.ports.truth(input) })
    }

    fn levels(&self, guard: &Expr) -> Vec<bool> {
        atoms(guard).into_iter().filter_map(|bit| self.live(bit)).map(Literal::level).collect()
    }

    fn fits(&self, guard: &Expr) -> bool {
        guard.height() <= TALLEST_GUARD && self.levels(guard).windows(2).all(|pair| pair[0] == pair[1])
    }

    /// A gate that is set by `guard`. An inverter on a wire would not be acknowledged, so a guard
    /// that needs wires at both levels stays one gate, which does not invert.
    fn watch(&mut self, guard: &Expr, feet: &mut Feet) -> Term {
        let level = self.levels(guard).first().copied().unwrap_or(feet.request.level());
        let guard = guard.substitute(&mut |literal| {
            let bit = Bit::from_literal(literal);
            self.live(bit).map_or_else(|| self.operands.stored(bit, level), Expr::from)
        });
        Term::footed(feet.at(level, self.gates), guard)
    }
}
