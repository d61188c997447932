//! Any number of runs as one result.
//!
//! Joining summaries is associative and commutative: counts are added, and whatever is taken from a single
//! run comes from the one with the least seed. So the result does not depend on how the runs were spread over
//! threads or shards.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::channel_stats::ChannelStats;
use super::critical_cycle::CriticalCycle;
use super::outcome::{LeftToken, SimRun, StopReason};
use super::run::MAX_FINDINGS;
use crate::model::channel_values::Number;
use crate::model::semantics::Finding;

/// What is reported only of the first run, which is the one with the least seed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct FirstRun {
    /// The values that arrived in the first run, for each output channel and each channel with expected
    /// values. A long run keeps the first 65,536, beyond as many as were sent or expected.
    pub received: IndexMap<String, Vec<Number>>,
    /// The seed of the first run; null if there was no run, or if a trace was replayed.
    pub seed: Option<u64>,
    /// Why the first run ended; null if there was no run.
    pub stop: Option<StopReason>,
    /// The tokens that the first run left on inner channels, if it ended as `drained`.
    pub left_inside: Vec<LeftToken>,
    /// How each channel performed in the first run, by the channel's name.
    pub channels: IndexMap<String, ChannelStats>,
    /// The loop of firings that limited the circuit's speed at the end of the first run. It is known only
    /// under the delays `unit` and `gates`, for a circuit that was still running.
    pub critical_cycle: Option<CriticalCycle>,
    /// Remarks on the first run that are no findings, such as values that were sent and never taken.
    pub notes: Vec<String>,
}

/// What one or more runs of a simulation did.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct RunSummary {
    /// The violations that were met: for each kind and node the one with the least seed, and at most 100 in
    /// all.
    pub findings: Vec<Finding>,
    /// How often a node changed after reset, summed over the runs. The environment's inner steps do not
    /// count.
    pub transitions: u64,
    /// The simulated time at which the longest run ended.
    pub time: u64,
    #[serde(flatten)]
    pub first: FirstRun,
    /// How many runs were made.
    pub runs: u64,
    /// How many of them met a violation.
    pub failed_runs: u64,
    /// Whether the work was cut short, as by Ctrl-C, so that the absence of findings says nothing.
    pub interrupted: bool,
    /// The numbers of the rules that fired in no run, in order.
    #[serde(skip)]
    pub never_fired: Vec<u32>,
}

impl RunSummary {
    /// The summary of one run.
    pub fn of(run: SimRun, seed: u64) -> Self {
        let mut received = IndexMap::new();
        for (name, tokens) in run.tokens {
            if tokens.are_results {
                received.insert(name, tokens.values.into_iter().map(Number).collect());
            }
        }
        Self {
            failed_runs: u64::from(!run.findings.is_empty()),
            findings: run.findings,
            transitions: run.transitions,
            time: run.time,
            first: FirstRun {
                received,
                seed: Some(seed),
                stop: Some(run.stop),
                left_inside: run.left_inside,
                channels: run.channels,
                critical_cycle: run.critical_cycle,
                notes: run.notes,
            },
            runs: 1,
            interrupted: run.stop == StopReason::Interrupted,
            never_fired: run.never_fired,
        }
    }

    /// The summary of the runs of both. The default summary, of no runs, changes nothing.
    pub fn join(mut self, mut other: Self) -> Self {
        let other_is_first = other.runs > 0 && (self.runs == 0 || other.first.seed < self.first.seed);
        if other_is_first {
            std::mem::swap(&mut self, &mut other);
        }
        if other.runs > 0 {
            self.never_fired.retain(|rule| other.never_fired.binary_search(rule).is_ok());
        }
        if !other.findings.is_empty() {
            self.findings.append(&mut other.findings);
            self.findings.sort_by_key(|finding| finding.seed);
            let mut seen = FxHashSet::default();
            self.findings.retain(|finding| seen.insert((finding.kind, finding.node.clone())));
            self.findings.truncate(MAX_FINDINGS);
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
