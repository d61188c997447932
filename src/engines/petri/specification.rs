//! A net that has been played through.

use super::behaviour::Behaviour;
use super::game;
use super::net::Net;
use super::reach::Reach;
use crate::model::source::Diagnostic;

/// A net that is safe, consistent and free of deadlock, and what its ports show of it.
pub struct Specification {
    pub net: Net,
    pub reach: Reach,
    pub ports: Behaviour,
}

impl Specification {
    pub fn new(net: Net) -> Result<Self, Diagnostic> {
        let reach = game::explore(&net)?;
        let ports = Behaviour::new(&net, &reach, net.ports())?;
        Ok(Self { net, reach, ports })
    }

    /// Whether the signal of this number can fire at the start.
    pub fn starts_with(&self, signal: usize) -> bool {
        self.ports.graph.excited[0] >> signal & 1 == 1
    }

    /// The level that the signal of this number starts at.
    pub fn start_level(&self, signal: usize) -> bool {
        self.reach.codes[0] >> signal & 1 == 1
    }

    /// Warns of a transition of a graph that never fires. An expansion may well have some.
    pub fn dead_transition(&self) -> Option<Diagnostic> {
        self.reach.dead_transition(&self.net).filter(|_| self.net.ends.iter().all(Vec::is_empty))
    }
}
