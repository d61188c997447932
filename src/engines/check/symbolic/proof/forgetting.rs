//! Letting the [stored bits](crate::engines::check::symbolic::stored) take either value at the end of a round.
//!
//! A word is forgotten only for the data in which no gate is reading or writing it. The test of an outer loop,
//! for one, holds its operands while the inner loop runs, and flipping them would look like a hazard. The state
//! that the round really ended in is always among the results, so any choice of that data is sound.

use super::SymbolicProof;
use crate::engines::check::formula::Formula;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::engines::check::symbolic::stored::{Bit, StoredBits};
use crate::engines::check::symbolic::variables::ExtraParameter;
use crate::model::circuit::{Literal, NodeId};

impl SymbolicProof<'_, '_> {
    pub(super) fn forget_stored(&mut self, stored: &StoredBits) {
        let start = self.plan.model.start;
        let has_changed = |node: NodeId| self.vector.values[node.index()] != start[node.index()].into();
        let words: Vec<_> = stored.words.iter().map(|word| word.due(has_changed)).collect();
        let mut is_due = vec![false; start.len()];
        for node in words.iter().copied().flatten().flatten() {
            is_due[node.index()] = true;
        }
        let unused: Vec<_> = words.iter().map(|bits| self.unused(bits, &is_due)).collect();
        for (bits, data) in words.into_iter().zip(unused) {
            for bit in bits {
                self.forget(bit, data);
            }
        }
        for bit in &stored.others {
            self.forget(bit, Bdd::TRUE);
        }
    }

    /// Lets the first node of `bit` take either level for `data`, and the others keep their relation to it.
    fn forget(&mut self, bit: &[NodeId], data: Bdd) {
        let old = self.vector.values[bit[0].index()];
        let parameter = self.variables.extra_parameter(&mut self.manager, ExtraParameter::Stored(bit[0]));
        let new = self.manager.if_then_else(data, parameter, old);
        for node in bit {
            let agrees = self.manager.equal(self.vector.values[node.index()], old);
            self.vector.values[node.index()] = self.manager.equal(new, agrees);
        }
    }

    /// The data for which `bits` stay flipped, and enable no gate whatever levels the nodes `is_due` take.
    fn unused(&mut self, bits: &[Bit], is_due: &[bool]) -> Bdd {
        let model = self.plan.model;
        let mut used = Bdd::FALSE;
        for bit in bits {
            let flipped = |node| bit.contains(&node).then_some(Reading::Flipped);
            for &reader in bit.iter().flat_map(|node| &model.readers[node.index()]) {
                // The latch of another word has its own nodes at their real levels.
                let unknown = |node: NodeId| {
                    let is_unknown =
                        if is_due[reader.index()] { bit.contains(&node) } else { is_due[node.index()] };
                    is_unknown.then_some(Reading::Unknown)
                };
                for firing in [reader.low(), reader.high()] {
                    let enabled = if bit.contains(&reader) {
                        self.may_hold(model.guard(firing), self.vector.holds(firing), &flipped)
                    } else {
                        self.may_hold(model.guard(firing), self.vector.holds(!firing), &unknown)
                    };
                    used = self.manager.or(used, enabled);
                }
            }
        }
        !used
    }

    /// The part of `care` where `formula` may hold, if some nodes have another `reading` than their values.
    fn may_hold(&mut self, formula: Formula, care: Bdd, reading: &impl Fn(NodeId) -> Option<Reading>) -> Bdd {
        let holds = |literal: &Literal| match reading(literal.node()) {
            Some(Reading::Unknown) => Bdd::TRUE,
            Some(Reading::Flipped) => self.vector.holds(!*literal),
            None => self.vector.holds(*literal),
        };
        let mut operands: Vec<_> = formula.literals.iter().map(holds).collect();
        if care == Bdd::FALSE || formula.and && operands.contains(&Bdd::FALSE) {
            return Bdd::FALSE;
        }
        operands.extend(formula.children().map(|child| self.may_hold(child, care, reading)));
        // A disjunction is the complement of a conjunction of complements.
        let all = operands.iter().fold(Bdd::TRUE, |all, one| self.manager.and(all, one.is(formula.and)));
        self.manager.and(care, all.is(formula.and))
    }
}

/// How a guard takes a node, in place of its value.
#[derive(Clone, Copy)]
enum Reading {
    Flipped,
    Unknown,
}
