//! The surroundings of a network: what supplies its input channels, and what takes from its outputs.

use num_bigint::BigInt;

use crate::lang::program::{Network, PortDirection};

/// What the surroundings do at one link.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Supply {
    /// Nothing: both ends are within the network.
    Closed,
    /// They offer these values in turn. If the values are `required`, it is a deadlock to leave one untaken.
    Values { values: Vec<BigInt>, required: bool },
    /// They take every value, and the state records it.
    Sink,
    /// They take every value at once, and give any value at once. Nothing is recorded.
    Anything,
}

impl Supply {
    /// For each link: a sink at an output port, and `source(link)` at an input, unless the `env` uses that port.
    pub fn at_ports(network: &Network, mut source: impl FnMut(usize) -> Self) -> Vec<Self> {
        let mut is_used_by_env = vec![false; network.links.len()];
        for process in network.processes.iter().filter(|process| process.environment) {
            for &link in &process.links {
                is_used_by_env[link] = true;
            }
        }
        let supply = |link: usize| match network.links[link].port {
            _ if is_used_by_env[link] => Self::Closed,
            Some(PortDirection::Input) => source(link),
            Some(PortDirection::Output) => Self::Sink,
            None => Self::Closed,
        };
        (0..network.links.len()).map(supply).collect()
    }
}
