//! The reachability graph of a net: its states, and the steps between them.

use super::code::StateCode;
use crate::model::circuit::Lists;

/// The firing of one transition, and the state that it leads to. It changes at most one signal.
#[derive(Clone, Copy, Debug)]
pub struct NetStep {
    pub transition: u32,
    pub target: u32,
}

/// The reachable states of a net; the first is the start.
///
/// Unlike a [state graph](super::graph::StateGraph) it has silent steps, and one firing may lead from a state
/// to several others.
#[derive(Default)]
pub struct ReachabilityGraph {
    pub codes: Vec<StateCode>,
    /// The steps that leave each state.
    pub steps: Lists<NetStep>,
}

impl ReachabilityGraph {
    /// The first of a net's `transitions` that no step fires.
    pub fn first_dead_transition(&self, transitions: usize) -> Option<usize> {
        let mut fires = vec![false; transitions];
        for state in 0..self.codes.len() {
            for step in &self.steps[state] {
                fires[step.transition as usize] = true;
            }
        }
        fires.iter().position(|&fires| !fires)
    }
}
