//! What a run did.

use indexmap::IndexMap;
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use serde::{Deserialize, Serialize};

use super::critical::CriticalCycle;
use super::meter::Passed;
use super::traffic::Figures;
use crate::model::semantics::Finding;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Stop {
    /// It made as many transitions as it may.
    Events,
    /// The next transition would come too late.
    Time,
    /// The sent values were consumed, and all fell quiet.
    Drained,
    /// The top process reached its end.
    Finished,
    /// It met a violation.
    Violation,
    /// Firings went on with no time passing, or only within the environment.
    Stalled,
    /// It was asked to stop.
    Interrupted,
    /// A replayed trace ended.
    Trace,
}

/// What a run did.
#[derive(Clone, Debug)]
pub struct Run {
    /// The violations that it met; none if it was clean.
    pub findings: Vec<Finding>,
    /// The changes of nodes after reset, without the environment's inner steps.
    pub transitions: u64,
    /// The time of the last change.
    pub time: u64,
    /// Why it ended.
    pub stop: Stop,
    /// How each channel performed.
    pub channels: IndexMap<String, Figures>,
    /// Known only under fixed delays, for a circuit that was still running at the end.
    pub critical_cycle: Option<CriticalCycle>,
    /// The inner channels that held a token when the run had drained, with its value.
    pub left_inside: Vec<(String, BigInt)>,
    /// What the user should know, in sentences.
    pub notes: Vec<String>,
    /// The numbers of the design's rules that did not fire.
    pub(super) never_fired: Vec<u32>,
    pub(super) tokens: IndexMap<String, Passed>,
}

impl Run {
    /// A run in which nothing happened.
    pub(super) fn empty(stop: Stop) -> Self {
        Self {
            findings: Vec::new(),
            transitions: 0,
            time: 0,
            stop,
            channels: IndexMap::new(),
            critical_cycle: None,
            left_inside: Vec::new(),
            notes: Vec::new(),
            never_fired: Vec::new(),
            tokens: IndexMap::new(),
        }
    }

    /// The values that passed a port or an expected channel, but for any that need over 128 bits. A
    /// long run keeps only the first.
    pub fn received(&self, channel: &str) -> Vec<i128> {
        let values = self.tokens.get(channel).into_iter().flat_map(|passed| &passed.values);
        values.filter_map(BigInt::to_i128).collect()
    }
}
