//! Many runs as one result.
//!
//! Run k uses the seed N + k. Joining results is associative and commutative, as whatever is taken
//! from a single run comes from the one with the least seed. So neither threads nor shards show.

use indexmap::IndexMap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::critical::CriticalCycle;
use super::options::{Number, Options};
use super::outcome::{Run, Stop};
use super::run::MOST_FINDINGS;
use super::simulator::Simulator;
use super::traffic::Figures;
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::semantics::Finding;
use crate::model::shard::Shard;
use crate::model::source::{Code, Diagnostic};

/// A token that a drained run left on an inner channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct LeftToken {
    pub channel: String,
    pub value: Number,
}

/// What is reported of the first run only.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Sample {
    pub received: IndexMap<String, Vec<Number>>,
    /// None if there was no run.
    pub seed: Option<u64>,
    pub stop: Option<Stop>,
    pub left_inside: Vec<LeftToken>,
    pub channels: IndexMap<String, Figures>,
    pub critical_cycle: Option<CriticalCycle>,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Tally {
    /// For each kind and node, the first that was met.
    pub findings: Vec<Finding>,
    /// The sum over the runs.
    pub transitions: u64,
    /// The length of the longest run.
    pub time: u64,
    #[serde(flatten)]
    pub first: Sample,
    pub runs: u64,
    pub failed_runs: u64,
    pub interrupted: bool,
    /// The numbers of the rules that fired in no run, in order.
    #[serde(skip)]
    pub never_fired: Vec<u32>,
}

impl Tally {
    pub fn of(run: Run, seed: u64) -> Self {
        let received = run
            .tokens
            .into_iter()
            .filter(|(_, passed)| passed.received)
            .map(|(name, passed)| (name, passed.values.into_iter().map(Number).collect()));
        let left =
            run.left_inside.into_iter().map(|(channel, value)| LeftToken { channel, value: Number(value) });
        Self {
            failed_runs: u64::from(!run.findings.is_empty()),
            findings: run.findings,
            transitions: run.transitions,
            time: run.time,
            first: Sample {
                received: received.collect(),
                seed: Some(seed),
                stop: Some(run.stop),
                left_inside: left.collect(),
                channels: run.channels,
                critical_cycle: run.critical_cycle,
                notes: run.notes,
            },
            runs: 1,
            interrupted: run.stop == Stop::Interrupted,
            never_fired: run.never_fired,
        }
    }

    pub fn join(mut self, mut other: Self) -> Self {
        if other.runs > 0 && (self.runs == 0 || other.first.seed < self.first.seed) {
            std::mem::swap(&mut self, &mut other);
        }
        if other.runs > 0 {
            self.never_fired.retain(|rule| other.never_fired.binary_search(rule).is_ok());
        }
        if !other.findings.is_empty() {
            self.findings.append(&mut other.findings);
            self.findings.sort_by_key(|finding| finding.seed);
            let mut seen = rustc_hash::FxHashSet::default();
            self.findings.retain(|finding| seen.insert((finding.kind, finding.node.clone())));
            self.findings.truncate(MOST_FINDINGS);
        }
        Self {
            transitions: self.transitions.saturating_add(other.transitions),
            time: self.time.max(other.time),
            runs: self.runs.saturating_add(other.runs),
            failed_runs: self.failed_runs.saturating_add(other.failed_runs),
            interrupted: self.interrupted || other.interrupted,
            ..self
        }
    }
}

/// Makes the shard's part of `runs` runs on the threads of the present pool, and tells `done` of each.
pub fn sweep(
    circuit: &Circuit,
    options: &Options,
    (runs, shard): (u64, Shard),
    budget: &Budget,
    done: impl Fn() + Sync,
) -> Result<Tally, Diagnostic> {
    if options.seed.checked_add(runs.saturating_sub(1)).is_none() {
        return Err(Diagnostic::error(Code::Seed, format!("the last seed would be over {}", u64::MAX)));
    }
    let simulator = Simulator::new(circuit, options)?;
    let one = |simulator: Simulator, position| {
        let seed = options.seed + shard.item(position);
        let tally = Tally::of(simulator.run(seed, None, budget), seed);
        done();
        tally
    };
    let share = shard.share(runs);
    if share == 1 {
        return Ok(one(simulator, 0));
    }
    let tallies = (0..share)
        .into_par_iter()
        .map(|position| (!budget.spent()).then(|| one(simulator.clone(), position)));
    let tally = tallies.while_some().reduce(Tally::default, Tally::join);
    Ok(Tally { interrupted: tally.interrupted || tally.runs < share, ..tally })
}
