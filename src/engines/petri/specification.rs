//! A net together with its states.

use super::behaviour::Behaviour;
use super::code::has;
use super::exploration::explore;
use super::net::Net;
use super::parts;
use super::reachability::ReachabilityGraph;
use crate::model::circuit::NodeId;
use crate::model::phase::Phase;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// A net that is safe, consistent and free of deadlock.
pub struct Specification {
    pub net: Net,
    pub reachability: ReachabilityGraph,
    /// What the net does as far as its inputs and outputs show.
    pub ports: Behaviour,
}

impl Specification {
    /// Explores the net, and refuses it at its first fault.
    pub fn new(net: Net) -> Result<Self, Diagnostic> {
        let phase = Phase::start("explore");
        let reachability = explore(&net)?;
        let ports = Behaviour::new(&net, &reachability, net.ports())?;
        phase.end(|| text::count(reachability.codes.len(), "state"));
        Ok(Self { net, reachability, ports })
    }

    /// One for each independent part of the net.
    pub fn of_parts(net: &Net) -> Result<Vec<Self>, Diagnostic> {
        parts::split(net, parts::Unrelated::Kept).into_iter().map(|part| Self::new(part.net)).collect()
    }

    /// Whether the port of this number can fire at the start.
    pub fn is_excited_at_start(&self, signal: usize) -> bool {
        has(self.ports.graph.excited[0], NodeId(signal as u32))
    }

    /// The level that the signal of this number starts at.
    pub fn start_level(&self, signal: usize) -> bool {
        has(self.reachability.codes[0], NodeId(signal as u32))
    }

    /// Warns of the first transition of a `.g` file that never fires.
    pub fn dead_transition(&self) -> Option<Diagnostic> {
        let net = &self.net;
        // An expansion may well have some: an assertion that holds is one.
        if net.is_expansion() {
            return None;
        }
        let dead = self.reachability.first_dead_transition(net.transitions.len())?;
        let span = net.transitions[dead].span;
        let warning = Diagnostic::warning(Code::Dead, format!("`{}` can never fire", net.source.slice(span)));
        Some(warning.at(&net.source, span).hint("the marking may lack a token"))
    }
}
