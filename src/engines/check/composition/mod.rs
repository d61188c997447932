//! Proving a network of parts that meet only at channels.
//!
//! The states of a network multiply, but those of its parts only add up. So the circuit is [cut](cuts) into a
//! [network] of [parts](part), and each is [closed] and proved free of [hazards] by itself.
//!
//! Neither way is always the cheaper, since a part alone meets more than its neighbours would do. So the whole and the
//! parts take turns, each with more work than in the turn before. Turns are measured in work, so a conclusive report
//! is the same on every run.

mod closed;
mod cuts;
mod hazards;
mod network;
mod part;
mod progress;
mod replay;
mod runner;
mod summary;
#[cfg(test)]
mod tests;

pub use summary::PartReport;

use self::hazards::{Outcome, PartProofs};
use self::network::Network;
use self::progress::Refutation;
use super::Engine;
use super::compiled::CompiledModel;
use super::meter::WorkMeter;
use super::portfolio::{self, EngineAnswer};
use super::result::SearchResult;
use super::{twin, unfolding};
use crate::model::semantics::Semantics;

/// The work of the first try of the whole circuit: a fixed part, and a part for each node and literal.
const SHORT_TRY: u64 = 200_000_000;
const SHORT_TRY_PER_SIZE: u64 = 500;

/// The work of the first turns after that: for each part, and then for the whole.
const FIRST_TURN: u64 = 1_000_000_000;

/// Each turn has this many times the work of the one before.
const GROWTH: u64 = 4;

/// The work of the last turn, which takes hours unless memory ends it.
const LAST_TURN: u64 = 1 << 42;

/// A short hunt, with this fraction of a turn, comes before the twin of the whole.
const FIRST_HUNT_SHARE: u64 = 8;

const PROGRESS_OPEN: &str = "hazards and protocol are proved part by part, but progress is not decided; try a longer `--timeout`, or waive it with `--allow-deadlock`";

/// An answer, with what it rests on or lacks.
pub struct Composed {
    pub answer: EngineAnswer,
    /// Empty unless the circuit was cut, and no search of the whole concluded.
    pub parts: Vec<PartReport>,
    /// Sentences on what is left open.
    pub notes: Vec<String>,
}

impl From<EngineAnswer> for Composed {
    fn from(answer: EngineAnswer) -> Self {
        Self { answer, parts: Vec::new(), notes: Vec::new() }
    }
}

/// Searches by parts where `engine` allows that and the circuit has some, and otherwise as a whole.
pub fn search(
    semantics: &Semantics,
    model: &CompiledModel,
    engine: Engine,
    meter: &mut WorkMeter,
) -> Composed {
    let whole = |meter: &mut WorkMeter| portfolio::search(semantics, model, engine, meter);
    // A settled input waits for all parts at once.
    if !matches!(engine, Engine::Auto | Engine::Composition)
        || !model.circuit.facts().settled_inputs.is_empty()
    {
        return whole(meter).into();
    }
    let mut network = Network::new(semantics, model.start);
    if !network.is_divided() {
        return whole(meter).into();
    }
    let short_try = SHORT_TRY + SHORT_TRY_PER_SIZE * model.size() as u64;
    let mut latest = (engine == Engine::Auto).then(|| whole(&mut meter.limited(short_try)));
    if let Some(answer) = latest.take_if(|answer| is_decided(&answer.result, meter) || meter.budget.spent()) {
        return answer.into();
    }
    let mut turns = Turns { semantics, model, proofs: PartProofs::new(network), suspect: None, latest };
    let mut work = FIRST_TURN;
    loop {
        let result = match turns.proofs.prove(model, work, meter) {
            Outcome::Indivisible => return whole(meter).into(),
            Outcome::Fault(fault) => SearchResult { fault: Some(fault), ..SearchResult::default() },
            Outcome::Proved if meter.only_hazards => SearchResult::without_fault(model.node_count()),
            Outcome::Proved => turns.decide_progress(work, meter),
            Outcome::Open => SearchResult::default(),
        };
        if is_decided(&result, meter) {
            turns.latest = None;
            return turns.answer(result);
        }
        if engine == Engine::Auto && !meter.budget.spent() {
            let answer = whole(&mut meter.limited(work));
            if is_decided(&answer.result, meter) {
                return answer.into();
            }
            turns.latest = Some(answer);
        }
        let is_enough = result.complete && meter.waives_progress();
        if is_enough || meter.budget.spent() || work >= LAST_TURN {
            return turns.answer(result);
        }
        work *= GROWTH;
    }
}

fn is_decided(result: &SearchResult, meter: &WorkMeter) -> bool {
    meter.concludes(result) && (result.fault.is_some() || result.undecided.is_none())
}

/// What the turns so far have found.
struct Turns<'a> {
    semantics: &'a Semantics<'a>,
    model: &'a CompiledModel<'a>,
    proofs: PartProofs<'a>,
    /// Set once the parts have agreed on a way to fail, with the party that would be stuck.
    suspect: Option<Option<usize>>,
    /// The latest search of the whole.
    latest: Option<EngineAnswer>,
}

impl Turns<'_> {
    /// The result for a circuit whose parts are all sound.
    fn decide_progress(&mut self, work: u64, meter: &WorkMeter) -> SearchResult {
        let Self { semantics, model, .. } = *self;
        // Which nodes never fire is not known, so none is warned of.
        let nodes = model.node_count();
        let (fired, made) = (vec![true; nodes], vec![true; 2 * nodes]);
        let sound = SearchResult { complete: true, fired, made, ..SearchResult::default() };
        if self.suspect.is_none() {
            match progress::decide(&self.proofs, &mut meter.limited(work)) {
                Refutation::Done => return sound,
                Refutation::Suspect(party) => self.suspect = Some(party),
                Refutation::GivenUp => {}
            }
        }
        let hunt =
            |work| progress::hunt::stall(semantics, model, &self.proofs, work, &mut meter.limited(work));
        let by_twin = || {
            let meter = &mut meter.limited(work);
            let result = twin::decide_progress(&unfolding::twin(model, &[], meter)?, semantics, model, meter);
            is_decided(&result, meter).then_some(result)
        };
        let found = |fault| SearchResult { fault: Some(fault), ..sound.clone() };
        let decided =
            hunt(work / FIRST_HUNT_SHARE).map(found).or_else(by_twin).or_else(|| hunt(work).map(found));
        decided.unwrap_or(SearchResult { undecided: Some(PROGRESS_OPEN), ..sound })
    }

    fn answer(self, mut result: SearchResult) -> Composed {
        let parts = summary::parts(&self.proofs);
        let mut notes = Vec::new();
        result.states += self.proofs.states;
        let mut answer = EngineAnswer { engine: Engine::Composition, result, coverage: Default::default() };
        if let Some(whole) = self.latest {
            if whole.result.complete && !answer.result.complete {
                return whole.into();
            }
            // A deadlock that the user tolerates has not ended the search, but is still to be shown.
            answer.result.adopt(whole.result.fault);
            answer.result.states += whole.result.states;
            answer.coverage = whole.coverage;
        }
        if answer.result.fault.is_some() {
            answer.result.undecided = None;
        } else if !answer.result.complete {
            notes = summary::open_hazards(&parts);
        } else if answer.result.undecided.is_some() {
            let party = self.suspect.flatten().map(|party| &self.model.circuit.facts().parties[party]);
            notes.extend(party.map(summary::suspect));
        }
        Composed { answer, parts, notes }
    }
}
