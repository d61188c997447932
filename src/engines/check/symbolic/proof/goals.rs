//! [Progress](crate::model::semantics::progress) as goals, each of which every reachable state must be able to meet again.
//!
//! Each round notes the states from which it can meet each goal. Whether all others lead to those is
//! [judged](super::judge) once no round reaches a new state.

use super::SymbolicProof;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::{Circuit, Lists, NodeId};
use crate::model::semantics::progress::ProgressRule;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    /// The party steps, or is at rest.
    Party(usize),
    /// The same without the excuse that it waits for one that has ended. Missing this is no fault.
    Unexcused(usize),
    /// One of a set of witnesses fires, or none has to.
    Ports,
}

#[derive(Clone, Copy)]
pub struct Goal {
    pub aim: Aim,
    /// The data for which this round has met it.
    data: Bdd,
    /// The states from which some round can meet it.
    pub met: Bdd,
}

pub struct Goals {
    /// Those of the parties come first, in their order.
    pub all: Vec<Goal>,
    /// For each node, the goals that its firing meets.
    by_node: Lists<u32>,
}

impl Goals {
    pub fn new(circuit: &Circuit, rule: &ProgressRule) -> Self {
        let witness_sets = rule.witness_sets();
        let steps = || rule.parties().iter().map(|party| &party.steps).enumerate();
        let aims: Vec<(Aim, &Vec<NodeId>)> = steps()
            .map(|(party, steps)| (Aim::Party(party), steps))
            .chain(witness_sets.iter().map(|witnesses| (Aim::Ports, witnesses)))
            .chain(steps().map(|(party, steps)| (Aim::Unexcused(party), steps)))
            .collect();
        let pairs = || {
            let numbered = aims.iter().zip(0..);
            numbered.flat_map(|((_, nodes), number)| nodes.iter().map(move |node| (node.index(), number)))
        };
        Self {
            all: aims.iter().map(|&(aim, _)| Goal { aim, data: Bdd::FALSE, met: Bdd::FALSE }).collect(),
            by_node: Lists::grouped(circuit.node_count(), pairs),
        }
    }

    /// The functions that garbage collection must keep.
    pub fn roots(&self) -> impl Iterator<Item = Bdd> {
        self.all.iter().flat_map(|goal| [goal.data, goal.met])
    }

    /// The sets of states that the goals hold.
    pub fn sets(&mut self) -> impl Iterator<Item = &mut Bdd> {
        self.all.iter_mut().map(|goal| &mut goal.met)
    }
}

impl SymbolicProof<'_, '_> {
    /// Notes the goals that `node` meets by firing for `data`.
    pub(super) fn note_step(&mut self, node: NodeId, data: Bdd) {
        for &number in &self.goals.by_node[node.index()] {
            let goal = &mut self.goals.all[number as usize];
            goal.data = self.manager.or(goal.data, data);
        }
    }

    /// Notes the goals that the vector's states meet with no firing.
    pub(super) fn note_rest(&mut self, quiet: Bdd) {
        let rests = self.progress_rule.at_rest(&mut self.vector.algebra(&mut self.manager));
        let waived = self.satisfying(&self.progress_rule.livelock_waiver());
        for goal in &mut self.goals.all {
            let rest = match goal.aim {
                Aim::Party(party) => self.manager.or(rests[party].by_itself, rests[party].excused),
                Aim::Unexcused(party) => rests[party].by_itself,
                // A quiet state is no livelock: it stands still, or an input moves next.
                Aim::Ports => self.manager.or(quiet, waived),
            };
            goal.data = self.manager.or(goal.data, rest);
        }
    }

    /// Notes which of the states `from` could meet each goal in the round that has just ended.
    pub(super) fn note_goals_met(&mut self, from: Bdd) {
        let parameters = self.manager.cube(self.variables.parameters.clone());
        for goal in &mut self.goals.all {
            let able = self.manager.exists(std::mem::replace(&mut goal.data, Bdd::FALSE), parameters);
            let able = self.manager.and(from, able);
            goal.met = self.manager.or(goal.met, able);
        }
    }
}
