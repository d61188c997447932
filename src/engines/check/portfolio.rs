//! Sharing one budget among the engines.
//!
//! No engine is best on every circuit, so `Engine::Auto` tries several. A tiny circuit gets the full
//! search. Then comes a short hunt on sampled data, which finds most faults, and then the explicit and the
//! symbolic engine race on two threads, with half the memory each.
//!
//! The winner is the one that concludes with less [work](super::meter), not in less time. An engine that
//! concludes lowers the shared limit to its own work, and the other runs on until it has passed that
//! limit or concluded too. So the report is the same however the threads are scheduled, and the race costs
//! about twice the work of the better engine. Each engine is sound alone, so the choice bears only on cost.

use std::sync::atomic::Ordering::Relaxed;

use super::compiled::CompiledModel;
use super::explicit::sample::{self, SampleCoverage};
use super::meter::WorkMeter;
use super::result::SearchResult;
use super::{Engine, explicit, full, symbolic, unfolding};
use crate::model::semantics::Semantics;
use crate::model::threads;

/// A circuit of at most this many nodes first gets this much work of the full search.
const TINY_NODES: usize = 48;
const FULL_SEARCH_WORK: u64 = 500_000;

/// The share of the time that the explicit search leaves to sampling.
const SAMPLING_SHARE: f64 = 0.25;

/// The work of the hunt: a fixed part, and a part for each node and literal.
const HUNT_WORK: u64 = 1_000_000;
const HUNT_WORK_PER_SIZE: u64 = 500;

/// With this many rails to choose from, data is too wide to enumerate soon. The explicit engine
/// then starts with runs in which gates stall, for this many times the work of a hunt.
const WIDE_RAILS: usize = 32;
const STALLING_HUNTS: u64 = 50;

/// The least work that the explicit engine gets to decide what the symbolic one has left open.
const WORK_TO_DECIDE_THE_REST: u64 = 100_000_000;

/// The score of an engine that has not concluded.
const NO_ANSWER: u64 = u64::MAX;

/// The samples that end a search start from this seed, so as not to repeat those of the hunt.
const LATE_SEED: u64 = 1 << 32;

/// A result, and the engine that it is from.
pub struct EngineAnswer {
    pub engine: Engine,
    pub result: SearchResult,
    pub coverage: SampleCoverage,
}

impl EngineAnswer {
    fn new(engine: Engine, result: SearchResult) -> Self {
        Self { engine, result, coverage: SampleCoverage::default() }
    }

    /// Adds what an attempt that did not conclude had found.
    fn merged_with(mut self, other: Self) -> Self {
        self.result.adopt(other.result.fault);
        if !self.result.complete && self.result.fault.is_none() {
            self.result.states += other.result.states;
        }
        self.coverage.samples += other.coverage.samples;
        self.coverage.choices += other.coverage.choices;
        self.coverage.partial += other.coverage.partial;
        self
    }
}

pub fn search(
    semantics: &Semantics,
    model: &CompiledModel,
    engine: Engine,
    meter: &mut WorkMeter,
) -> EngineAnswer {
    match engine {
        Engine::Full => EngineAnswer::new(engine, full::search(semantics, model.start, meter)),
        Engine::Explicit => explicit_then_samples(semantics, model, meter),
        Engine::Symbolic => EngineAnswer::new(engine, symbolic::search(semantics, model, meter)),
        Engine::Unfolding => EngineAnswer::new(engine, unfolding::search(semantics, model, meter)),
        Engine::Auto => automatic(semantics, model, meter),
    }
}

fn automatic(semantics: &Semantics, model: &CompiledModel, meter: &mut WorkMeter) -> EngineAnswer {
    if model.node_count() <= TINY_NODES {
        let result = full::search(semantics, model.start, &mut meter.limited(FULL_SEARCH_WORK));
        if meter.concludes(&result) {
            return EngineAnswer::new(Engine::Full, result);
        }
    }
    // On wide data the explicit engine begins with a hunt of its own.
    if has_wide_data(model) {
        return race(semantics, model, meter);
    }
    let hunt = sampled(semantics, model, &mut meter.limited(hunt_work(model)), 0);
    if meter.concludes(&hunt.result) {
        return hunt;
    }
    race(semantics, model, meter).merged_with(hunt)
}

fn hunt_work(model: &CompiledModel) -> u64 {
    HUNT_WORK + HUNT_WORK_PER_SIZE * model.size() as u64
}

fn has_wide_data(model: &CompiledModel) -> bool {
    model.free_choice.iter().filter(|&&free| free).count() >= WIDE_RAILS
}

fn race(semantics: &Semantics, model: &CompiledModel, meter: &WorkMeter) -> EngineAnswer {
    let run = |engine| {
        let mut meter = meter.clone();
        meter.budget.memory /= 2;
        let answer = search(semantics, model, engine, &mut meter);
        let score = score(&answer.result, &meter);
        meter.shared_limit.fetch_min(score, Relaxed);
        (score, answer)
    };
    let ((explicit_score, explicit), (symbolic_score, symbolic)) =
        threads::side_by_side(|| run(Engine::Explicit), || run(Engine::Symbolic));
    if explicit_score == NO_ANSWER && symbolic_score == NO_ANSWER {
        explicit.merged_with(symbolic)
    } else if explicit_score <= symbolic_score {
        explicit
    } else {
        symbolic
    }
}

/// An engine's score in the race, where the lowest wins. It is the engine's work, or more for a proof that
/// leaves something undecided, so that the other engine gets a chance to decide it.
fn score(result: &SearchResult, meter: &WorkMeter) -> u64 {
    if !meter.concludes(result) {
        NO_ANSWER
    } else if result.undecided.is_some() && result.fault.is_none() {
        WORK_TO_DECIDE_THE_REST.max(2 * meter.work)
    } else {
        meter.work
    }
}

fn sampled(semantics: &Semantics, model: &CompiledModel, meter: &mut WorkMeter, seed: u64) -> EngineAnswer {
    let (result, coverage) = sample::search(semantics, model, meter, seed);
    EngineAnswer { engine: Engine::Explicit, result, coverage }
}

/// The explicit engine: random runs if data is wide, the reduced search, and samples in the time left.
fn explicit_then_samples(
    semantics: &Semantics,
    model: &CompiledModel,
    meter: &mut WorkMeter,
) -> EngineAnswer {
    if has_wide_data(model) {
        let mut hunt_meter = meter.capped(STALLING_HUNTS * hunt_work(model));
        hunt_meter.budget = meter.budget.share(SAMPLING_SHARE);
        let result = explicit::stall::hunt(semantics, model, &mut hunt_meter);
        meter.work = hunt_meter.work;
        if meter.concludes(&result) {
            return EngineAnswer::new(Engine::Explicit, result);
        }
    }
    let mut search_meter = meter.clone();
    search_meter.budget = meter.budget.share(1.0 - SAMPLING_SHARE);
    let answer = EngineAnswer::new(Engine::Explicit, explicit::search(semantics, model, &mut search_meter));
    meter.work = search_meter.work;
    // Without a deadline, sampling might never end.
    if meter.concludes(&answer.result) || meter.budget.deadline.is_none() || !meter.spend(0) {
        return answer;
    }
    sampled(semantics, model, meter, LATE_SEED).merged_with(answer)
}
