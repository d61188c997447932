//! Sampled data under all delays.
//!
//! A *sample* fixes one outcome for each free choice in each state, and the reduced search covers all that
//! is left: every delay, and every way that the real arbiters go. Where that is too much, a *walk* takes one
//! branch of every choice, to get deep. After a sample that is cut short comes a walk, and the allowance of
//! work grows by a quarter.
//!
//! A sample's states are a subset of the circuit's, so its faults are real. It proves the circuit only if
//! it happens to leave no branch out.

use std::sync::atomic::Ordering::Relaxed;

use super::sampler::{BIASES, Sampler};
use super::schedule::Scheduler;
use super::search::ReducedSearch;
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::{Counterexample, SearchResult};
use crate::model::semantics::Semantics;

/// The work that the first sample is allowed: a fixed part, and a part for each node and literal.
const SAMPLE_WORK: u64 = 500_000;
const SAMPLE_WORK_PER_SIZE: u64 = 200;

/// The same for a [`probe`].
const PROBE_WORK: u64 = 20_000;
const PROBE_WORK_PER_SIZE: u64 = 100;

/// What the samples have covered.
#[derive(Clone, Copy, Debug, Default)]
pub struct SampleCoverage {
    /// Samples that were searched to their end, and their free choices.
    pub samples: u64,
    pub choices: u64,
    /// Walks, and samples that were cut short.
    pub partial: u64,
}

/// Searches samples until one has a fault, one leaves nothing out, or the meter is spent.
pub fn search(
    semantics: &Semantics,
    model: &CompiledModel,
    meter: &mut WorkMeter,
    seed: u64,
) -> (SearchResult, SampleCoverage) {
    let mut scheduler = Scheduler::new(model);
    let mut total = SearchResult::default();
    let mut coverage = SampleCoverage::default();
    let mut allowance = SAMPLE_WORK + SAMPLE_WORK_PER_SIZE * model.size() as u64;
    let mut walks = false;
    for number in 0.. {
        let bias = BIASES[number as usize % BIASES.len()];
        let mut sampler = Sampler::new(seed + number, bias, walks);
        let mut part = meter.limited(allowance);
        let result =
            ReducedSearch::new(semantics, &mut scheduler, &mut part, Some(&mut sampler), model.start).run();
        if result.complete && !sampler.has_skipped() {
            meter.spend(part.work);
            return (result, coverage);
        }
        meter.progress.samples.fetch_add(1, Relaxed);
        total.states += result.states;
        total.adopt(result.fault);
        if result.complete && !walks {
            coverage.samples += 1;
            coverage.choices += sampler.choices;
        } else {
            coverage.partial += 1;
            if !result.complete {
                allowance += allowance / 4;
            }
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
pub fn probe(
    semantics: &Semantics,
    model: &CompiledModel,
    state: &[bool],
    meter: &mut WorkMeter,
) -> Option<Counterexample> {
    let mut part = meter.limited(PROBE_WORK + PROBE_WORK_PER_SIZE * model.size() as u64);
    let mut sampler = Sampler::new(0, None, false);
    let result =
        ReducedSearch::new(semantics, &mut Scheduler::new(model), &mut part, Some(&mut sampler), state).run();
    meter.spend(part.work);
    result.fault
}
