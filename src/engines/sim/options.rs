//! What a run is asked to do. A report records this, so that the run can be made again.

use serde::{Deserialize, Serialize};

use super::delay::Delay;
use crate::model::channel_values::ChannelValues;

/// A run with no bound of its own stops after this many transitions.
const DEFAULT_EVENTS: u64 = 100_000;
/// The same for a run that should end by itself, when its values are consumed.
const DEFAULT_EVENTS_WITH_SENDS: u64 = 20_000_000;

/// How a simulation is run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "SimOptions"))]
#[serde(default)]
pub struct Options {
    /// The seed of the random delays and data. The same seed gives the same run, in every release and on
    /// every platform. Run k of a sweep uses this seed plus k.
    pub seed: u64,
    /// How long firings take.
    pub delay: Delay,
    /// A run stops after this many transitions. With neither this nor `until`, it stops after 100,000, or
    /// after 20,000,000 if values are sent.
    pub events: Option<u64>,
    /// A run makes no transition later than this time.
    pub until: Option<u64>,
    /// The values for input channels to send, in place of random ones.
    pub sends: Vec<ChannelValues>,
    /// The values that channels must carry: exactly these, in this order.
    pub expects: Vec<ChannelValues>,
    /// The names of the inner channels to measure over the whole run.
    pub measure: Vec<String>,
    /// Whether a run goes on after a violation, with X on the node that was harmed.
    pub keep_going: bool,
}

impl Options {
    /// The most transitions that a run makes.
    pub(super) fn event_bound(&self) -> u64 {
        match (self.events, self.until) {
            (Some(events), _) => events,
            (None, Some(_)) => u64::MAX,
            (None, None) if self.sends.is_empty() => DEFAULT_EVENTS,
            (None, None) => DEFAULT_EVENTS_WITH_SENDS,
        }
    }
}
