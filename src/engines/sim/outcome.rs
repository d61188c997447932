//! What one run did.

use indexmap::IndexMap;
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use serde::{Deserialize, Serialize};

use super::channel_monitor::TokenValues;
use super::channel_stats::ChannelStats;
use super::critical_cycle::CriticalCycle;
use crate::model::channel_values::Number;
use crate::model::semantics::Finding;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum StopReason {
    /// It made as many transitions as `events` allows.
    Events,
    /// The next transition would have come later than `until`.
    Time,
    /// The sent values were consumed, and nothing more could fire.
    Drained,
    /// The top process reached its end.
    Finished,
    /// It met a violation.
    Violation,
    /// Firings went on with no time passing, or only within the environment.
    Stalled,
    /// It was asked to stop, as by Ctrl-C.
    Interrupted,
    /// A replayed trace came to its end with no violation.
    Trace,
}

/// A token that was still on an inner channel when the run had drained.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct LeftToken {
    /// The channel's name.
    pub channel: String,
    /// The value that its receiver has not taken.
    pub value: Number,
}

/// The result of one run.
#[derive(Clone, Debug)]
pub struct SimRun {
    /// The violations that it met; none if it was clean.
    pub findings: Vec<Finding>,
    /// The changes of nodes after reset, without the environment's inner steps.
    pub transitions: u64,
    /// The time of the last change.
    pub time: u64,
    pub stop: StopReason,
    /// How each channel performed.
    pub channels: IndexMap<String, ChannelStats>,
    /// Known only under fixed delays, for a circuit that was still running at the end.
    pub critical_cycle: Option<CriticalCycle>,
    pub left_inside: Vec<LeftToken>,
    /// What the user should know, in sentences.
    pub notes: Vec<String>,
    /// The numbers of the design's rules that did not fire, in order.
    pub(super) never_fired: Vec<u32>,
    /// The values that passed each port and each channel with expected values.
    pub(super) tokens: IndexMap<String, TokenValues>,
}

impl SimRun {
    /// A run in which nothing happened.
    pub(super) fn empty(stop: StopReason) -> Self {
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

    /// The values that passed a port or a channel with expected values, except any that need over 128 bits.
    /// A long run keeps only the first ones.
    pub fn received(&self, channel: &str) -> Vec<i128> {
        self.values(channel).iter().filter_map(BigInt::to_i128).collect()
    }

    /// The values that [`received`](Self::received) gives, however wide.
    pub(crate) fn values(&self, channel: &str) -> &[BigInt] {
        self.tokens.get(channel).map_or(&[], |tokens| &tokens.values)
    }
}
