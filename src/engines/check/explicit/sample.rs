//! Sampled data under all delays.
//!
//! A sample fixes one outcome for each free choice in each state, and the reduced search covers
//! all that is left: every delay, and every way that the real arbiters go. Where that is too much,
//! a walk takes one branch of every choice, to get deep.

use std::sync::atomic::Ordering::Relaxed;

use super::sampler::{BIASES, Sampler};
use super::schedule::Scheduler;
use super::search::Search;
use crate::engines::check::discovery::{Discovery, Fault};
use crate::engines::check::meter::Meter;
use crate::engines::check::model::Model;
use crate::model::semantics::Semantics;

/// What the samples have covered.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coverage {
    /// Samples that were searched to their end, and their free choices.
    pub samples: u64,
    pub choices: u64,
    /// Walks, and samples that were cut short.
    pub partial: u64,
}

/// Searches samples until one has a fault, one leaves nothing out, or the meter is spent.
pub fn search(semantics: &Semantics, model: &Model, meter: &mut Meter, seed: u64) -> (Discovery, Coverage) {
    let mut scheduler = Scheduler::new(model);
    let mut total = Discovery::default();
    let mut coverage = Coverage::default();
    let mut allowance = 500_000 + 200 * model.size() as u64;
    let mut walks = false;
    for number in 0.. {
        let bias = BIASES[number as usize % BIASES.len()];
        let mut sampler = Sampler::new(seed + number, bias, walks);
        let mut part = meter.limited(allowance);
        let discovery =
            Search::new(semantics, &mut scheduler, &mut part, Some(&mut sampler), model.start).run();
        if discovery.complete && !sampler.has_skipped() {
            meter.spend(part.work);
            return (discovery, coverage);
        }
        meter.progress.samples.fetch_add(1, Relaxed);
        total.states += discovery.states;
        total.adopt(discovery.fault);
        if discovery.complete && !walks {
            coverage.samples += 1;
            coverage.choices += sampler.choices;
        } else {
            coverage.partial += 1;
            allowance += allowance / 4 * u64::from(!discovery.complete);
            walks = !walks;
        }
        if !meter.spend(part.work + model.node_count() as u64)
            || meter.budget.spent()
            || meter.concludes(&total)
        {
            break;
        }
    }
    (total, coverage)
}

/// A short search of one sample from `state`.
pub fn probe(semantics: &Semantics, model: &Model, state: &[bool], meter: &mut Meter) -> Option<Fault> {
    let mut part = meter.limited(20_000 + 100 * model.size() as u64);
    let mut sampler = Sampler::new(0, None, false);
    let discovery =
        Search::new(semantics, &mut Scheduler::new(model), &mut part, Some(&mut sampler), state).run();
    meter.spend(part.work);
    discovery.fault
}
