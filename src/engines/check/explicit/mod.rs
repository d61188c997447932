//! The explicit engine: a search of concrete states, reduced by stubborn sets.
//!
//! Most firings of a correct circuit commute, so one order of them can stand for all. The parts are:
//!
//! - [`machine`]: one state, changed a firing at a time;
//! - [`stubborn`]: the test of whether some enabled nodes may go first;
//! - [`schedule`]: which nodes to test and fire, in rounds;
//! - [`search`](mod@search) and [`store`]: the search over the states where rounds end;
//! - [`rest`]: whether the parties that have stopped stepping are at rest;
//! - [`sample`] and [`stall`]: two hunts for faults where there is too much data to enumerate.

pub mod machine;
mod rest;
pub mod sample;
mod sampler;
mod schedule;
mod search;
pub mod stall;
mod store;
mod stubborn;

use super::compiled::CompiledModel;
use super::meter::WorkMeter;
use super::result::{Counterexample, SearchResult};
use crate::model::semantics::Semantics;

/// The reduced search of all data, from the model's start.
pub fn search(semantics: &Semantics, model: &CompiledModel, meter: &mut WorkMeter) -> SearchResult {
    let mut scheduler = schedule::Scheduler::new(model);
    search::ReducedSearch::new(semantics, &mut scheduler, meter, None, model.start).run()
}

/// The most severe fault among the forbidden formulas that hold in the start state.
pub fn fault_at_start(model: &CompiledModel) -> Option<Counterexample> {
    machine::Machine::new(model).inspect()
}
