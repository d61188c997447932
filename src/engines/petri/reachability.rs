//! The reachability graph of a net: its states, and the steps between them.

use super::code::StateCode;
use super::net::Net;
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
    /// Every step, as the states that it leaves and enters.
    pub fn arcs(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.codes.len())
            .flat_map(|state| self.steps[state].iter().map(move |step| (state, step.target as usize)))
    }

    fn fires_in(&self, state: usize, transition: u32) -> bool {
        self.steps[state].iter().any(|step| step.transition == transition)
    }

    /// For each state, whether it enables `transition`.
    pub fn enables(&self, transition: usize) -> Vec<bool> {
        (0..self.codes.len()).map(|state| self.fires_in(state, transition as u32)).collect()
    }

    /// For each of a net's `transitions`, whether the firing of another can disable it.
    pub fn can_be_disabled(&self, transitions: usize) -> Vec<bool> {
        let mut can_be = vec![false; transitions];
        for steps in (0..self.codes.len()).map(|state| &self.steps[state]) {
            for step in steps {
                for other in steps.iter().filter(|other| other.transition != step.transition) {
                    can_be[other.transition as usize] |=
                        !self.fires_in(step.target as usize, other.transition);
                }
            }
        }
        can_be
    }

    /// For each state of `net`, whether all of `places` hold a token.
    pub fn all_marked(&self, net: &Net, places: &[usize]) -> Vec<bool> {
        let among = |others: &[usize]| others.iter().filter(|place| places.contains(place)).count();
        let mut tokens = vec![0; self.codes.len()];
        tokens[0] = places.iter().filter(|&&place| net.places[place].marked).count();
        // Each state is first reached from a lower one, so its count is known in time.
        for state in 0..tokens.len() {
            for step in &self.steps[state] {
                let transition = &net.transitions[step.transition as usize];
                tokens[step.target as usize] =
                    tokens[state] + among(&transition.outputs) - among(&transition.inputs);
            }
        }
        tokens.into_iter().map(|count| count == places.len()).collect()
    }

    /// For each state, whether it is a goal or steps that change no signal lead from it to one.
    pub fn leads_silently_to(&self, mut is_goal: Vec<bool>) -> Vec<bool> {
        let silent = || self.arcs().filter(|&(state, target)| self.codes[state] == self.codes[target]);
        let predecessors = Lists::grouped(is_goal.len(), || silent().map(|(state, target)| (target, state)));
        let mut pending: Vec<_> = (0..is_goal.len()).filter(|&state| is_goal[state]).collect();
        while let Some(state) = pending.pop() {
            let unseen = |&&before: &&usize| !std::mem::replace(&mut is_goal[before], true);
            pending.extend(predecessors[state].iter().filter(unseen));
        }
        is_goal
    }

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
