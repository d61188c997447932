//! Sharing one budget among the engines.
//!
//! A tiny circuit gets the plain search. Then comes a short hunt on sampled data, which finds most
//! faults, and then the explicit and the symbolic engine race. The winner is the one that concludes
//! with less work, not in less time, so the report is the same on every run.

use std::sync::atomic::Ordering::Relaxed;

use super::discovery::Discovery;
use super::explicit::sample::{self, Coverage};
use super::meter::Meter;
use super::model::Model;
use super::{Engine, explicit, full, symbolic};
use crate::model::semantics::Semantics;
use crate::model::threads;

/// A circuit of at most this many nodes first gets this much work of the plain search.
const TINY: usize = 48;
const PLAIN_WORK: u64 = 500_000;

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
const SECOND_OPINION: u64 = 100_000_000;

/// In the race an engine's score is its work, or this.
const NO_ANSWER: u64 = u64::MAX;

/// The samples that end a search start from this seed, so as not to repeat those of the hunt.
const LATE_SEED: u64 = 1 << 32;

pub struct Answer {
    pub engine: Engine,
    pub discovery: Discovery,
    pub coverage: Coverage,
}

impl Answer {
    fn new(engine: Engine, discovery: Discovery) -> Self {
        Self { engine, discovery, coverage: Coverage::default() }
    }

    /// Adds what an attempt that did not conclude had found.
    fn after(mut self, earlier: Self) -> Self {
        self.discovery.adopt(earlier.discovery.fault);
        if !self.discovery.complete && self.discovery.fault.is_none() {
            self.discovery.states += earlier.discovery.states;
        }
        self.coverage.samples += earlier.coverage.samples;
        self.coverage.choices += earlier.coverage.choices;
        self.coverage.partial += earlier.coverage.partial;
        self
    }
}

pub fn search(semantics: &Semantics, model: &Model, engine: Engine, meter: &mut Meter) -> Answer {
    match engine {
        Engine::Full => Answer::new(engine, full::search(semantics, model.start, meter)),
        Engine::Explicit => explicit_then_samples(semantics, model, meter),
        Engine::Symbolic => Answer::new(engine, symbolic::search(semantics, model, meter)),
        Engine::Auto => automatic(semantics, model, meter),
    }
}

fn automatic(semantics: &Semantics, model: &Model, meter: &mut Meter) -> Answer {
    if model.node_count() <= TINY {
        let discovery = full::search(semantics, model.start, &mut meter.limited(PLAIN_WORK));
        if meter.concludes(&discovery) {
            return Answer::new(Engine::Full, discovery);
        }
    }
    if is_wide(model) {
        return race(semantics, model, meter);
    }
    let hunt = sampled(semantics, model, &mut meter.limited(hunt_work(model)), 0);
    if meter.concludes(&hunt.discovery) {
        return hunt;
    }
    race(semantics, model, meter).after(hunt)
}

fn hunt_work(model: &Model) -> u64 {
    HUNT_WORK + HUNT_WORK_PER_SIZE * model.size() as u64
}

fn is_wide(model: &Model) -> bool {
    model.free_choice.iter().filter(|&&free| free).count() >= WIDE_RAILS
}

fn race(semantics: &Semantics, model: &Model, meter: &Meter) -> Answer {
    let enter = |engine| {
        let mut meter = meter.clone();
        meter.budget.memory /= 2;
        let answer = search(semantics, model, engine, &mut meter);
        let score = match answer.discovery.undecided {
            _ if !meter.concludes(&answer.discovery) => NO_ANSWER,
            Some(_) if answer.discovery.fault.is_none() => SECOND_OPINION.max(2 * meter.work),
            _ => meter.work,
        };
        meter.limit.fetch_min(score, Relaxed);
        (score, answer)
    };
    match threads::side_by_side(|| enter(Engine::Explicit), || enter(Engine::Symbolic)) {
        ((NO_ANSWER, explicit), (NO_ANSWER, symbolic)) => explicit.after(symbolic),
        ((ours, explicit), (theirs, _)) if ours <= theirs => explicit,
        (_, (_, symbolic)) => symbolic,
    }
}

fn sampled(semantics: &Semantics, model: &Model, meter: &mut Meter, seed: u64) -> Answer {
    let (discovery, coverage) = sample::search(semantics, model, meter, seed);
    Answer { engine: Engine::Explicit, discovery, coverage }
}

fn explicit_then_samples(semantics: &Semantics, model: &Model, meter: &mut Meter) -> Answer {
    if is_wide(model) {
        let mut hunt = meter.capped(STALLING_HUNTS * hunt_work(model));
        hunt.budget = meter.budget.share(SAMPLING_SHARE);
        let discovery = explicit::stall::hunt(semantics, model, &mut hunt);
        meter.work = hunt.work;
        if meter.concludes(&discovery) {
            return Answer::new(Engine::Explicit, discovery);
        }
    }
    let mut first = meter.clone();
    first.budget = meter.budget.share(1.0 - SAMPLING_SHARE);
    let answer = Answer::new(Engine::Explicit, explicit::search(semantics, model, &mut first));
    meter.work = first.work;
    if meter.concludes(&answer.discovery) || meter.budget.deadline.is_none() || !meter.spend(0) {
        return answer;
    }
    sampled(semantics, model, meter, LATE_SEED).after(answer)
}
