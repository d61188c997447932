//! Showing on an [abstraction](super::abstraction) that a goal can always be reached.
//!
//! **Idea.** It is a game. The player sets the kept choices, the opponent then sets the hidden gates, and the player
//! takes an enabled step. The *suspects* are the reachable values from which the player is not known to win. One is
//! cleared if the player can meet the goal from it, stand still, or step to a value that is no suspect.
//!
//! With hidden data the opponent can keep a loop turning for ever. So a *passage* is a set of suspects in which a
//! [ranking](super::ranking) shows that no run stays. The player also wins where each step stays in it or wins.
//!
//! **Soundness.** The twin is one of the opponents, so a point that it reaches and that is no suspect has a real path
//! to the goal or to a standstill. Standstills are judged apart.
//!
//! **Cost.** A state is looked at again whenever the suspects of a successor shrink.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::abstraction::Abstraction;
use super::goals::Goal;
use super::machine::{Edge, Machine, Target};
use super::ranking::{self, Measure};
use super::within;
use crate::engines::check::condition::Condition;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::logic::Bit;

/// Some states, each with a set of values.
type Passage = Vec<(usize, Bdd)>;

pub struct Game<'g, 'a, 'm> {
    machine: &'g mut Machine<'a>,
    pub abstraction: Abstraction<'m>,
    measures: &'g [Measure],
    /// The work that is left for rankings.
    ranking_work: u64,
    /// For each state, its suspects for the goal at hand.
    suspects: Vec<Bdd>,
    /// They hold for every goal.
    passages: Vec<Passage>,
    /// The sets that have been tried as passages.
    tried: FxHashSet<Passage>,
}

/// Why a game was lost.
pub struct Loss {
    pub suspects: Vec<Target>,
    /// The conditions by which a suspect might have won.
    pub obstacles: Vec<Bit>,
}

impl<'g, 'a, 'm> Game<'g, 'a, 'm> {
    /// The abstraction must have the conditions of the goals.
    pub fn new(
        machine: &'g mut Machine<'a>,
        abstraction: Abstraction<'m>,
        measures: &'g [Measure],
        ranking_work: u64,
    ) -> Self {
        let (suspects, passages, tried) = Default::default();
        Self { machine, abstraction, measures, ranking_work, suspects, passages, tried }
    }

    /// The answer means nothing if the abstraction's manager is spent.
    pub fn play(&mut self, goal: &Goal) -> Result<(), Loss> {
        self.suspects.clone_from(&self.abstraction.reached);
        let mut pending: BTreeSet<_> = (0..self.suspects.len()).collect();
        while !self.abstraction.manager.is_spent() {
            self.step_back(goal, &mut pending);
            if self.suspects.iter().all(|&set| set == Bdd::FALSE) {
                return Ok(());
            }
            for passage in self.passages.clone() {
                self.pass(goal, &passage, &mut pending);
            }
            if pending.is_empty() && !self.find_passage() {
                break;
            }
        }
        Err(self.loss(goal))
    }

    /// Clears suspects, beginning with those of the `pending` states, until no more can be.
    fn step_back(&mut self, goal: &Goal, pending: &mut BTreeSet<usize>) {
        let mut next = usize::MAX;
        while let Some(&state) = pending.range(..next).next_back().or(pending.last())
            && !self.abstraction.manager.is_spent()
        {
            pending.remove(&state);
            next = state;
            if self.suspects[state] == Bdd::FALSE {
                continue;
            }
            let winning = self.winning(goal, state);
            let left = self.abstraction.manager.and(self.suspects[state], !winning);
            if std::mem::replace(&mut self.suspects[state], left) != left {
                pending.extend(self.machine.entries[state].iter().map(|&(from, _)| from));
            }
            let sets = self.tried.iter().flatten().map(|&(_, set)| set);
            self.abstraction.collect_garbage(self.suspects.iter().copied().chain(sets));
        }
    }

    /// The values in `state` from which the player wins, or gets out of the suspects, in one step.
    fn winning(&mut self, goal: &Goal, state: usize) -> Bdd {
        let mut wins = self.abstraction.function(goal.in_state[state]);
        if wins == Bdd::TRUE {
            return wins;
        }
        let mut is_still = Bdd::TRUE;
        for place in 0..self.machine.states[state].steps.len() {
            let escapes = self.escaping(goal, (state, place));
            let guard = self.abstraction.guard((state, place));
            wins = self.abstraction.manager.or(wins, escapes);
            is_still = self.abstraction.manager.and(is_still, !guard);
        }
        let wins = self.abstraction.manager.or(wins, is_still);
        self.abstraction.can_force(wins)
    }

    /// The data for which a step is enabled, and meets the goal or leads to no suspect.
    fn escaping(&mut self, goal: &Goal, edge: Edge) -> Bdd {
        let meets = goal.in_step.get(&edge).map_or(Bdd::FALSE, |&bit| self.abstraction.function(bit));
        let stays = self.abstraction.leading_into(edge, self.suspects[self.machine.step(edge).to]);
        let escapes = self.abstraction.manager.or(meets, !stays);
        self.abstraction.manager.and(self.abstraction.guard(edge), escapes)
    }

    /// Clears the suspects in `passage` from which the player can stay among them, or win. They are all cleared on
    /// trial, and those that then cannot win are taken back.
    fn pass(&mut self, goal: &Goal, passage: &Passage, pending: &mut BTreeSet<usize>) {
        let before: Vec<_> = passage.iter().map(|&(state, _)| self.suspects[state]).collect();
        for &(state, set) in passage {
            self.suspects[state] = self.abstraction.manager.and(self.suspects[state], !set);
        }
        let mut is_settled = Condition::PassageWins.is_dropped();
        while !is_settled && !self.abstraction.manager.is_spent() {
            is_settled = true;
            for (&(state, _), &before) in passage.iter().zip(&before).rev() {
                if self.suspects[state] != before {
                    let winning = self.winning(goal, state);
                    let losing = self.abstraction.manager.and(before, !winning);
                    let grown = self.abstraction.manager.or(self.suspects[state], losing);
                    is_settled &= std::mem::replace(&mut self.suspects[state], grown) == grown;
                }
            }
        }
        for (&(state, _), before) in passage.iter().zip(before) {
            if self.suspects[state] != before {
                pending.extend(self.machine.entries[state].iter().map(|&(from, _)| from));
            }
        }
    }

    /// Looks for new passages among the loops of the suspects, and within a loop that is none.
    fn find_passage(&mut self) -> bool {
        let known = self.passages.len();
        let mut edges = Vec::new();
        for (state, &set) in self.suspects.iter().enumerate().filter(|(_, set)| **set != Bdd::FALSE) {
            for (place, step) in self.machine.states[state].steps.iter().enumerate() {
                let stays = self.abstraction.leading_into((state, place), self.suspects[step.to]);
                let enabled = self.abstraction.manager.and(set, self.abstraction.guard((state, place)));
                if self.abstraction.manager.and(enabled, stays) != Bdd::FALSE {
                    edges.push((state, place));
                }
            }
        }
        let twin = self.machine.twin;
        let loops =
            |edges| ranking::loops(edges, |&(from, place): &Edge| (from, twin.states[from].steps[place].to));
        let mut pending = loops(edges);
        while let Some(mut edges) = pending.pop()
            && self.ranking_work > 0
            && self.abstraction.manager.meter.spend(100 * edges.len() as u64)
        {
            self.ranking_work = self.ranking_work.saturating_sub(100 * edges.len() as u64);
            if !self.is_passage(&edges) {
                // The states are numbered as they were found, so the first is the head of the outermost loop.
                let head = edges[0].0;
                edges.retain(|&(from, _)| from != head);
                pending.extend(loops(edges));
            }
        }
        self.passages.len() > known
    }

    /// Whether the suspects of a loop are a passage, which is then noted. `edges` has all steps between them, in order.
    fn is_passage(&mut self, edges: &[Edge]) -> bool {
        let mut passage: Passage = edges.iter().map(|&(state, _)| (state, self.suspects[state])).collect();
        passage.dedup();
        if !self.tried.insert(passage.clone()) {
            return self.passages.contains(&passage);
        }
        let logic = self.machine.logic.to_mut();
        let sets =
            passage.iter().map(|&(state, set)| (state, self.abstraction.gates_of(set, logic))).collect();
        let meter = &mut *self.abstraction.manager.meter;
        let before = meter.work;
        // An outer loop that does not end must leave work for those within it.
        let effort = self.ranking_work / 2;
        let ends = within(meter, effort, |meter| {
            ranking::ends(self.machine, edges, &sets, self.measures, effort, meter)
        });
        self.ranking_work = self.ranking_work.saturating_sub(meter.work - before);
        self.passages.extend(ends.then_some(passage));
        ends
    }

    fn loss(&mut self, goal: &Goal) -> Loss {
        let mut loss = Loss { suspects: Vec::new(), obstacles: Vec::new() };
        for state in 0..self.suspects.len() {
            let set = self.suspects[state];
            if set == Bdd::FALSE || self.abstraction.manager.is_spent() {
                continue;
            }
            loss.suspects.push((state, self.abstraction.gates_of(set, self.machine.logic.to_mut())));
            loss.obstacles.push(goal.in_state[state]);
            for (place, step) in self.machine.states[state].steps.iter().enumerate() {
                let escapes = self.escaping(goal, (state, place));
                if self.abstraction.manager.and(set, escapes) != Bdd::FALSE {
                    loss.obstacles.push(step.guard);
                    loss.obstacles.extend(goal.in_step.get(&(state, place)));
                }
            }
        }
        loss.obstacles.retain(|bit| bit.constant().is_none());
        loss
    }
}
