//! A twin of which only the states that its user comes to are built.

use std::sync::Arc;

use super::machine::Machine;
use super::quiet;
use super::run::Runner;
use super::states::{Forgetting, States};
use super::stops::Stop;
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::FaultSeverity;
use crate::engines::check::twin::{State, Twin};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Literal};
use crate::model::semantics::Semantics;

pub struct LazyTwin<'m> {
    machine: Machine<'m, 'm>,
    runner: Runner,
    states: States,
    /// The stops that had been learnt before the first state was built.
    learnt: usize,
}

impl LazyTwin<'_> {
    /// Its logic and its registers so far. It lists no states.
    pub fn twin(&self) -> &Twin {
        &self.machine.functions.twin
    }

    /// The first state, or one that a step leads to; nothing if the budget is spent. Ask only once for each.
    pub fn expand(&mut self, state: usize) -> Option<State> {
        quiet::expand(&mut self.machine, &mut self.runner, &mut self.states, state)
    }

    /// Forgets all states, if some were built before it was learnt where runs should stop. Returns whether so.
    pub fn renew(&mut self) -> bool {
        let is_stale = std::mem::replace(&mut self.learnt, self.runner.stops.learnt) != self.learnt;
        let fresh = is_stale.then(|| States::new(&mut self.machine, Forgetting::All)).flatten();
        fresh.map(|states| self.states = states).is_some()
    }

    /// Whether a firing that ends a step is an arbiter's choice.
    pub fn is_grant(&self, firing: Literal) -> bool {
        self.runner.stops.at(firing) == Stop::Grant
    }
}

/// Has `work` done with the [twin](super::twin) of a closed circuit that has no hazards, instant gates or settled
/// inputs. There is nothing if the budget is spent first, or if a firing may lose its guard.
pub fn with_lazy_twin<T>(
    circuit: &Circuit,
    start: &[bool],
    held: &[Literal],
    budget: &Budget,
    work: impl FnOnce(&mut LazyTwin) -> T,
) -> Option<T> {
    assert!(circuit.facts().settled_inputs.is_empty(), "a twin has no settled inputs");
    let semantics = Semantics::new(circuit);
    let model = CompiledModel::new(&semantics, start, budget)?;
    let mut meter = WorkMeter::new(budget.clone(), Arc::default(), FaultSeverity::Hazard, None);
    if !super::is_persistent(&model, &mut meter) {
        return None;
    }
    let mut machine = Machine::new(&model, &mut meter);
    let runner = Runner::new(&machine, held);
    let states = States::new(&mut machine, Forgetting::All)?;
    Some(work(&mut LazyTwin { machine, runner, states, learnt: 0 }))
}
