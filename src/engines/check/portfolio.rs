//! Sharing one budget among the engines.
//!
//! No engine is best on every circuit, so `Engine::Auto` tries several. A tiny circuit gets the full
//! search. Then comes a short hunt on sampled data, which finds most faults, and then the explicit, the
//! symbolic and the unfolding engine race, each with a thread and an equal share of the memory.
//!
//! The winner is the one that concludes with less [work](super::meter), not in less time. An engine that
//! concludes lowers the shared limit to its own work, and the others run on until they have passed that
//! limit or concluded too. So the report is the same however the threads are scheduled, and the race costs
//! at most three times the work of the best engine. Each engine is sound alone, so the choice bears only on cost.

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

/// The engines that race, in the order that breaks a tie.
const ALL: [Engine; 3] = [Engine::Explicit, Engine::Symbolic, Engine::Unfolding];

/// On a circuit of at most this many nodes, the first two of them first get this much work by themselves. That
/// settles most small circuits, and their faults of progress exactly.
const SMALL_NODES: usize = 400;
const SHORT_RACE_WORK: u64 = 10_000_000;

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
        Engine::Auto | Engine::Composition => automatic(semantics, model, meter),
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
        return race(semantics, model, &ALL, meter);
    }
    let hunt = sampled(semantics, model, &mut meter.limited(hunt_work(model)), 0);
    if meter.concludes(&hunt.result) {
        return hunt;
    }
    if model.node_count() <= SMALL_NODES {
        let short = meter.limited(SHORT_RACE_WORK.min(meter.shared_limit.load(Relaxed)));
        let answer = race(semantics, model, &ALL[..2], &short);
        if meter.concludes(&answer.result)
            && (answer.result.undecided.is_none() || answer.result.fault.is_some())
        {
            return answer.merged_with(hunt);
        }
    }
    race(semantics, model, &ALL, meter).merged_with(hunt)
}

fn hunt_work(model: &CompiledModel) -> u64 {
    HUNT_WORK + HUNT_WORK_PER_SIZE * model.size() as u64
}

fn has_wide_data(model: &CompiledModel) -> bool {
    model.independent_choices() >= WIDE_RAILS
}

fn race(semantics: &Semantics, model: &CompiledModel, engines: &[Engine], meter: &WorkMeter) -> EngineAnswer {
    let run = |engine| {
        let mut meter = meter.clone();
        meter.budget.memory /= engines.len();
        let answer = search(semantics, model, engine, &mut meter);
        let score = score(&answer, &meter);
        meter.shared_limit.fetch_min(score, Relaxed);
        (score, answer)
    };
    best_of(engines, &run).1
}

/// Runs `engines` side by side, and returns the answer with the lowest score; of equal ones, the first.
fn best_of(engines: &[Engine], run: &(impl Fn(Engine) -> (u64, EngineAnswer) + Sync)) -> (u64, EngineAnswer) {
    let (&first, others) = engines.split_first().expect("a race has an engine");
    if others.is_empty() {
        return run(first);
    }
    let (first, other) = threads::side_by_side(|| run(first), || best_of(others, run));
    if first.0 == NO_ANSWER && other.0 == NO_ANSWER {
        (NO_ANSWER, first.1.merged_with(other.1))
    } else if first.0 <= other.0 {
        first
    } else {
        other
    }
}

/// An engine's score in the race, where the lowest wins. It is the engine's work, or more for a proof that
/// leaves something undecided, so that the others get a chance to decide it.
fn score(EngineAnswer { engine, result, .. }: &EngineAnswer, meter: &WorkMeter) -> u64 {
    if !meter.concludes(result) {
        NO_ANSWER
    } else if result.undecided.is_none() || result.fault.is_some() {
        meter.work
    } else if *engine == Engine::Unfolding && !meter.waives_progress() {
        // Its proof of the hazards is so cheap that it says nothing of what the others need.
        NO_ANSWER - 1
    } else {
        WORK_TO_DECIDE_THE_REST.max(2 * meter.work)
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
