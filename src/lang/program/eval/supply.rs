//! The surroundings of a network.

use crate::lang::program::{Network, Port};

/// What the surroundings do at one channel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Supply {
    /// Nothing: both ends are within the network.
    Closed,
    /// They offer these values in turn. It is a deadlock to leave one that is `required`.
    Values { values: Vec<u64>, required: bool },
    /// They take every value, and keep a record.
    Sink,
    /// They take every value, and give any, at once and without a record.
    Anything,
}

impl Supply {
    /// For each link: a sink at an output, and `source` at an input, unless the `env` plays that port.
    pub fn at_ports(network: &Network, mut source: impl FnMut(usize) -> Self) -> Vec<Self> {
        let mut played = vec![false; network.links.len()];
        let environments = network.processes.iter().filter(|process| process.environment);
        for &link in environments.flat_map(|process| &process.links) {
            played[link] = true;
        }
        let supply = |link: usize| match network.links[link].port.filter(|_| !played[link]) {
            Some(Port::Input) => source(link),
            Some(Port::Output) => Self::Sink,
            None => Self::Closed,
        };
        (0..network.links.len()).map(supply).collect()
    }
}
