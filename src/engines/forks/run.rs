//! One random run of a circuit without delays, and the firings that any of its steps depends on.

use std::collections::{BinaryHeap, VecDeque};

use super::branch::Fanouts;
use crate::model::circuit::{Expr, Literal, NodeId, Value};
use crate::model::random::Random;
use crate::model::semantics::{State, satisfies};

/// Steps count from 1, and 0 stands for the start.
pub struct Run<'a> {
    fanouts: &'a Fanouts<'a>,
    /// For each firing, its effective guard.
    guards: &'a [Expr],
    pub state: State,
    trace: Vec<Literal>,
    /// For each node, the steps at which it has changed.
    changes: Vec<Vec<usize>>,
    random: Random,
    /// One gate in this many stalls: it fires only when no other can. They are drawn anew after a firing for each node.
    rarity: usize,
    stalls: Vec<bool>,
    /// The nodes that may be enabled, oldest first, and those of them that stall.
    ready: VecDeque<NodeId>,
    stalled: Vec<NodeId>,
    is_listed: Vec<bool>,
}

impl<'a> Run<'a> {
    pub fn new(fanouts: &'a Fanouts<'a>, guards: &'a [Expr], seed: u64, rarity: usize) -> Self {
        let nodes = fanouts.start.len();
        Self {
            fanouts,
            guards,
            state: fanouts.start.clone(),
            trace: Vec::new(),
            changes: vec![Vec::new(); nodes],
            random: Random::new(seed),
            rarity,
            stalls: vec![false; nodes],
            ready: fanouts.circuit.nodes().collect(),
            stalled: Vec::new(),
            is_listed: vec![true; nodes],
        }
    }

    pub fn steps(&self) -> usize {
        self.trace.len()
    }

    /// The step at which `node` last changed.
    pub fn last_change(&self, node: NodeId) -> usize {
        self.changes[node.index()].last().copied().unwrap_or(0)
    }

    /// The firing that would change `node`.
    pub fn change(&self, node: NodeId) -> Literal {
        node.at(!self.state[node.index()])
    }

    pub fn is_driven(&self, firing: Literal) -> bool {
        satisfies(&self.guards[firing.index()], &self.state)
    }

    /// The same if `node` were at its other level.
    pub fn is_driven_without(&mut self, firing: Literal, node: NodeId) -> bool {
        self.state[node.index()] ^= true;
        let is_driven = self.is_driven(firing);
        self.state[node.index()] ^= true;
        is_driven
    }

    fn is_enabled(&self, firing: Literal) -> bool {
        let holds = |literal: Literal| self.change(literal.node()) != literal;
        !holds(firing) && self.is_driven(firing) && !self.fanouts.semantics.rivals(firing).any(holds)
    }

    /// Chooses the next firing, if any is enabled.
    pub fn choose(&mut self) -> Option<Literal> {
        if self.steps().is_multiple_of(self.state.len()) {
            self.stalls.fill_with(|| self.random.below(self.rarity) == 0);
            self.ready.extend(self.stalled.drain(..));
        }
        let firing = loop {
            let node = match self.ready.pop_front() {
                Some(node) if self.stalls[node.index()] => {
                    self.stalled.push(node);
                    continue;
                }
                Some(node) => node,
                None if self.stalled.is_empty() => return None,
                None => self.stalled.swap_remove(self.random.below(self.stalled.len())),
            };
            self.is_listed[node.index()] = false;
            if self.is_enabled(self.change(node)) {
                break self.change(node);
            }
        };
        let rivals = self.fanouts.semantics.rivals(firing);
        let contenders: Vec<_> = rivals.filter(|&rival| self.is_driven(rival)).chain([firing]).collect();
        let chosen = *self.random.pick(&contenders);
        self.list(firing.node());
        Some(if chosen == firing || self.is_enabled(chosen) { chosen } else { firing })
    }

    fn list(&mut self, node: NodeId) {
        if !std::mem::replace(&mut self.is_listed[node.index()], true) {
            self.ready.push_back(node);
        }
    }

    pub fn fire(&mut self, firing: Literal) {
        let node = firing.node();
        self.state[node.index()] = firing.level();
        self.trace.push(firing);
        self.changes[node.index()].push(self.trace.len());
        let semantics = &self.fanouts.semantics;
        let released = semantics.rivals(!firing).map(Literal::node);
        for woken in semantics.readers[node.index()].iter().copied().chain(released).chain([node]) {
            self.list(woken);
        }
    }

    /// The last step before `step` at which `node` changed, and the level that this left it at.
    pub fn before(&self, step: usize, node: NodeId) -> (usize, bool) {
        let changes = &self.changes[node.index()];
        match changes[..changes.partition_point(|&change| change < step)].last() {
            Some(&change) => (change, self.trace[change - 1].level()),
            None => (0, self.fanouts.start[node.index()]),
        }
    }

    /// These steps with all that they depend on, in order. By themselves they are a run too. From step `held` on, the
    /// node that changed in it does not count as a cause for the gates `behind` a late branch.
    pub fn causes(&self, steps: Vec<usize>, held: usize, behind: &[NodeId]) -> Vec<(usize, Literal)> {
        let late = self.trace[held - 1];
        let mut pending = BinaryHeap::from(steps);
        let mut kept: Vec<(usize, Literal)> = Vec::new();
        let mut reasons = Vec::new();
        while let Some(step) = pending.pop().filter(|&step| step > 0) {
            if kept.last().is_some_and(|&(last, _)| last == step) {
                continue;
            }
            let firing = self.trace[step - 1];
            kept.push((step, firing));
            let is_behind = step > held && behind.contains(&firing.node());
            let seen = |node| {
                if is_behind && node == late.node() { (0, !late.level()) } else { self.before(step, node) }
            };
            justify(&self.guards[firing.index()], &seen, &mut reasons);
            let others = self.fanouts.semantics.rivals(firing).chain([firing]);
            reasons.extend(others.map(|other| self.before(step, other.node()).0));
            pending.extend(reasons.drain(..));
        }
        kept.reverse();
        kept
    }
}

/// Adds the steps that made enough of `guard` true, and returns whether it is. `seen` gives each node's step and level.
fn justify(guard: &Expr, seen: &impl Fn(NodeId) -> (usize, bool), steps: &mut Vec<usize>) -> bool {
    let known = steps.len();
    let holds = match guard {
        Expr::Constant(value) => *value,
        Expr::Literal(literal) => {
            let (step, level) = seen(literal.node());
            steps.push(step);
            level == literal.level()
        }
        Expr::Not(inner) => {
            inner.for_each_literal(&mut |literal| steps.push(seen(literal.node()).0));
            inner.evaluate(&|node| seen(node).1.into()) == Value::Low
        }
        Expr::And(operands) => operands.iter().all(|operand| justify(operand, seen, steps)),
        Expr::Or(operands) => operands.iter().any(|operand| justify(operand, seen, steps)),
    };
    if !holds {
        steps.truncate(known);
    }
    holds
}
