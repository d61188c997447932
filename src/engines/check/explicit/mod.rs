//! The explicit engine: a search of concrete states, reduced by stubborn sets.

mod machine;
pub mod sample;
mod sampler;
mod schedule;
mod search;
pub mod stall;
mod store;
mod stubborn;

use super::discovery::{Discovery, Fault};
use super::meter::Meter;
use super::model::Model;
use crate::model::semantics::Semantics;

pub fn search(semantics: &Semantics, model: &Model, meter: &mut Meter) -> Discovery {
    search::Search::new(semantics, &mut schedule::Scheduler::new(model), meter, None, model.start).run()
}

/// A fault that the start state has, or is one firing of its own away from.
pub fn fault_at_start(model: &Model) -> Option<Fault> {
    machine::Machine::new(model).inspect()
}
