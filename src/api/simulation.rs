//! What goes into a simulation, and what comes of it.

use std::fmt::{self, Formatter};

use crate::engines::sim;
use crate::model::channel_values::ChannelValues;
use crate::model::semantics::Finding;

/// What a simulation is fed. By default: seed 0, random data, and 100,000 transitions.
#[derive(Clone, Debug, Default)]
pub struct Stimulus(pub(super) sim::Options);

impl Stimulus {
    /// The seed for delays and data. It gives the same run in every release.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.0.seed = seed;
        self
    }

    /// Stops after this many transitions.
    #[must_use]
    pub fn transitions(mut self, most: u64) -> Self {
        self.0.events = Some(most);
        self
    }

    /// A channel's values, in place of random ones. The run ends once they are consumed.
    #[must_use]
    pub fn send(mut self, channel: &str, values: impl IntoIterator<Item = i128>) -> Self {
        self.0.sends.push(ChannelValues::new(channel, values));
        self
    }
}

/// How a simulation went.
pub struct Simulation(pub(super) sim::SimRun);

impl fmt::Debug for Simulation {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let mut fields = out.debug_struct("Simulation");
        fields
            .field("findings", &self.findings())
            .field("transitions", &self.transitions())
            .finish_non_exhaustive()
    }
}

impl Simulation {
    /// The violations that it met; none if it was clean.
    pub fn findings(&self) -> &[Finding] {
        &self.0.findings
    }

    /// Whether a [`Cancel`](crate::Cancel) cut it short, so that a lack of findings says little.
    pub fn is_cancelled(&self) -> bool {
        self.0.stop == sim::StopReason::Interrupted
    }

    /// The values that passed through a channel port.
    pub fn received(&self, channel: &str) -> Vec<i128> {
        self.0.received(channel)
    }

    /// The number of transitions that it made.
    pub fn transitions(&self) -> u64 {
        self.0.transitions
    }
}
