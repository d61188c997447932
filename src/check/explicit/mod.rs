//! The explicit engine: a search of concrete states, reduced by stubborn sets.

mod machine;
pub mod sample;
mod schedule;
mod search;
mod store;
mod stubborn;

pub use machine::{Machine, pack};
pub use stubborn::{Answer, Reach, Scratch};

use super::meter::Meter;
use super::model::Model;
use super::outcome::Outcome;
use crate::semantics::Semantics;

pub fn search(semantics: &Semantics, model: &Model, meter: &mut Meter) -> Outcome {
    search::Search::new(semantics, &mut schedule::Scheduler::new(model), meter, None).run()
}
