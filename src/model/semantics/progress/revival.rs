//! Who would stay blocked even if the parties that have ended went on.
//!
//! **Idea.** A party may wait for two things at once, in parallel branches, in a conjunction or through a gate.
//! If one is an ended party and the other a cycle of waits, the end is not what stops it, and is no excuse. So
//! let each party that is not held up do anything with its outputs, and find by ternary simulation all that might
//! then change. A wait that is still sure to be blocked is *hopeless*.
//!
//! **Soundness.** This only ever takes an excuse away. Ternary simulation finds every change that a run can make,
//! so a hopeless wait is blocked in every run, whatever the ended parties would have done.
//!
//! **Cost.** For one state, each gate and party is looked at once, and again whenever a node that it reads turns
//! out to change. The search stops as soon as no excuse is in doubt, which is mostly after a few gates.

use std::collections::VecDeque;

use super::Algebra;
use super::excuse::guards_after_reset;
use crate::model::circuit::{Circuit, Expr, Lists, NodeId, Party, PartyKind, Wait};

/// The gates and the parties of a circuit, as *actors*. The parties come first, and then each node's gate.
pub struct Revival {
    /// For each node, what lets it fall and what lets it rise.
    guards: Vec<[Expr; 2]>,
    /// For each node, the actors that read it.
    readers: Lists<u32>,
}

impl Revival {
    pub fn new(circuit: &Circuit) -> Self {
        let parties = &circuit.facts().parties;
        let guard = guards_after_reset(circuit);
        let mut guards: Vec<_> = circuit.nodes().map(|node| [node.low(), node.high()].map(&guard)).collect();
        for input in &circuit.facts().settled_inputs {
            guards[input.index()] = [Expr::Constant(true), Expr::Constant(true)];
        }
        let mut reads = Vec::new();
        let mut note = |expr: &Expr, actor: usize| {
            expr.for_each_literal(&mut |literal| reads.push((literal.node().index(), actor as u32)));
        };
        for (number, party) in parties.iter().enumerate() {
            for wait in &party.waits {
                note(&wait.blocked, number);
            }
        }
        for (node, pair) in guards.iter().enumerate() {
            for guard in pair {
                note(guard, parties.len() + node);
            }
        }
        Self { guards, readers: Lists::grouped(circuit.node_count(), || reads.iter().copied()) }
    }

    /// Narrows the `excuses` of the parties to where each has no hopeless wait but an idle one.
    pub fn narrow<A: Algebra>(&self, parties: &[Party], excuses: &mut [A::Truth], algebra: &mut A) {
        let never = A::Truth::from(false);
        let actors = parties.len() + self.guards.len();
        let mut outlook = Outlook {
            revival: self,
            algebra,
            may_change: vec![never; self.guards.len()],
            pending: (0..parties.len()).collect(),
            is_pending: (0..actors).map(|actor| actor < parties.len()).collect(),
        };
        // For each party, where it has an excuse and a wait that is not yet known to pass.
        let mut doubts = excuses.to_vec();
        let mut doubted = doubts.iter().filter(|&&doubt| doubt != never).count();
        let mut unseen_gates = parties.len()..actors;
        while doubted > 0
            && let Some(actor) = outlook.pending.pop_front().or_else(|| unseen_gates.next())
        {
            outlook.is_pending[actor] = false;
            let Some(party) = parties.get(actor) else {
                outlook.visit_gate(NodeId((actor - parties.len()) as u32));
                continue;
            };
            let is_hopeless = outlook.visit_party(party);
            if doubts[actor] != never {
                doubts[actor] = outlook.algebra.and(excuses[actor], is_hopeless);
                doubted -= usize::from(doubts[actor] == never);
            }
        }
        for (excuse, doubt) in excuses.iter_mut().zip(doubts) {
            let is_beyond_doubt = algebra.not(doubt);
            *excuse = algebra.and(*excuse, is_beyond_doubt);
        }
    }
}

/// Where each node is known so far to be able to change.
struct Outlook<'a, A: Algebra> {
    revival: &'a Revival,
    algebra: &'a mut A,
    may_change: Vec<A::Truth>,
    /// The actors that read a node whose entry has grown.
    pending: VecDeque<usize>,
    is_pending: Vec<bool>,
}

impl<A: Algebra> Outlook<'_, A> {
    fn visit_gate(&mut self, node: NodeId) {
        for (level, guard) in [false, true].into_iter().zip(&self.revival.guards[node.index()]) {
            let is_next = self.algebra.literal(node.at(!level));
            if is_next != false.into() {
                let is_enabled = self.may_be(guard, true);
                let fires = self.algebra.and(is_next, is_enabled);
                self.let_change(node, fires);
            }
        }
    }

    /// Frees the outputs of `party` where no wait holds it. Returns where one does that is not idle.
    fn visit_party(&mut self, party: &Party) -> A::Truth {
        // An `env` at `[false]` has stopped of its own accord, as one that has ended has.
        let is_halt =
            |wait: &Wait| party.kind == PartyKind::Environment && wait.is_idle && wait.wires.is_empty();
        let mut passes_idle_waits = true.into();
        let mut passes_others = true.into();
        for wait in party.waits.iter().filter(|wait| !is_halt(wait)) {
            let passes = self.may_be(&wait.blocked, false);
            let all = if wait.is_idle { &mut passes_idle_waits } else { &mut passes_others };
            *all = self.algebra.and(*all, passes);
        }
        let is_free = self.algebra.and(passes_idle_waits, passes_others);
        for &output in &party.outputs {
            self.let_change(output, is_free);
        }
        self.algebra.not(passes_others)
    }

    fn let_change(&mut self, node: NodeId, truth: A::Truth) {
        let before = self.may_change[node.index()];
        let after = self.algebra.or(before, truth);
        if after == before {
            return;
        }
        self.may_change[node.index()] = after;
        for &reader in &self.revival.readers[node.index()] {
            if !std::mem::replace(&mut self.is_pending[reader as usize], true) {
                self.pending.push_back(reader as usize);
            }
        }
    }

    /// Where `expr` has this `value`, or might come to have it.
    fn may_be(&mut self, expr: &Expr, value: bool) -> A::Truth {
        let may_change = &self.may_change;
        self.algebra.has_value(expr, value, &|algebra, literal| {
            let holds = algebra.literal(literal);
            algebra.or(holds, may_change[literal.node().index()])
        })
    }
}
