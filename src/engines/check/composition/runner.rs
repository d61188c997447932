//! Random runs of the whole circuit, in which some nodes can be held back.

use std::collections::VecDeque;

use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::explicit::machine::Machine;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::Counterexample;
use crate::model::circuit::{Literal, NodeId};
use crate::model::random::Random;

/// The work of a firing whose readers are small gates.
const WORK_PER_FIRING: u64 = 30;

pub struct Runner<'a> {
    pub machine: Machine<'a>,
    pub random: Random,
    pub trace: Vec<Literal>,
    /// The nodes that do not fire by themselves.
    pub is_held: Vec<bool>,
    /// For each node, how likely it is to win against its contenders.
    pub weights: Vec<usize>,
    /// The nodes that have been enabled, oldest first.
    queue: VecDeque<NodeId>,
}

impl<'a> Runner<'a> {
    pub fn new(model: &'a CompiledModel<'a>, seed: u64) -> Self {
        let machine = Machine::new(model);
        let queue = machine.enabled().into();
        let is_held = vec![false; model.node_count()];
        Self {
            machine,
            random: Random::new(seed),
            trace: Vec::new(),
            is_held,
            weights: vec![1; model.node_count()],
            queue,
        }
    }

    /// Fires an enabled node. The error is the fault that this causes.
    pub fn fire(&mut self, node: NodeId, meter: &mut WorkMeter) -> Result<(), Counterexample> {
        meter.spend(WORK_PER_FIRING + self.machine.model.extra_work(node));
        self.trace.push(self.machine.change(node));
        let Some(fault) = self.machine.fire(node) else {
            self.queue.extend(&self.machine.woken);
            return Ok(());
        };
        self.trace.extend(fault.final_firing);
        Err(Counterexample::new(fault.severity, std::mem::take(&mut self.trace)))
    }

    /// Fires the node that has waited longest, or one of its contenders. Returns whether there was one.
    pub fn step(&mut self, meter: &mut WorkMeter) -> Result<bool, Counterexample> {
        while let Some(node) = self.queue.pop_front().filter(|_| !meter.is_spent()) {
            if self.is_held[node.index()] || !self.machine.is_enabled(node) {
                continue;
            }
            let mut chosen = node;
            let mut total = self.weights[node.index()];
            for contender in self.machine.contenders(node).filter(|it| !self.is_held[it.index()]) {
                total += self.weights[contender.index()];
                if self.random.below(total) < self.weights[contender.index()] {
                    chosen = contender;
                }
            }
            return self.fire(chosen, meter).map(|()| true);
        }
        Ok(false)
    }

    pub fn let_go(&mut self, node: NodeId) {
        if std::mem::take(&mut self.is_held[node.index()]) {
            self.queue.push_back(node);
        }
    }

    /// Lets all nodes fire.
    pub fn release(&mut self) {
        self.is_held.fill(false);
        self.queue = self.machine.enabled().into();
    }
}
