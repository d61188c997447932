//! The graph of rounds: its vertices are the states that start a round, and each value of a round's
//! parameters gives an edge.
//!
//! An edge ends where the gates really get to, before any stored bit is forgotten. So forgetting adds
//! vertices, but every path is a run of the circuit.

use super::OutOfWork;
use crate::engines::check::symbolic::bdd::{Bdd, Manager};
use crate::engines::check::symbolic::variables::Variables;
use crate::model::circuit::Literal;

/// The edges that one round gave.
pub struct Edges {
    /// The states that they leave. The functions below mean nothing outside it.
    pub from: Bdd,
    /// The packed vectors with which the round began and ended.
    pub first: Vec<Bdd>,
    pub last: Vec<Bdd>,
    /// Its firings in order, each with the data that it was made for; only while tracing.
    pub firings: Vec<(Literal, Bdd)>,
}

impl Edges {
    /// The functions that garbage collection must keep.
    pub fn roots(&self) -> impl Iterator<Item = Bdd> {
        let firings = self.firings.iter().map(|&(_, data)| data);
        self.first.iter().chain(&self.last).copied().chain(firings).chain([self.from])
    }
}

pub struct RoundGraph<'g, 'm> {
    pub manager: &'g mut Manager<'m>,
    pub variables: &'g Variables,
    /// Oldest first. Each vertex has edges in one round at least.
    pub rounds: &'g [Edges],
    /// No edge leaves this set.
    pub vertices: Bdd,
    /// What garbage collection must keep. It begins with all that the proof holds.
    pub roots: Vec<Bdd>,
    /// The reading of the meter at which a search gives up.
    pub work_limit: u64,
}

impl<'g> RoundGraph<'g, '_> {
    /// No result may be believed until this has passed after it.
    pub fn check_work(&self) -> Result<(), OutOfWork> {
        let is_out = self.manager.is_spent() || self.manager.meter.work > self.work_limit;
        if is_out { Err(OutOfWork) } else { Ok(()) }
    }

    /// Collects garbage if that is due. The caller may hold nothing but `held`.
    pub fn collect_garbage(&mut self, held: &[Bdd]) {
        if self.manager.should_collect() {
            self.manager.collect_garbage(&[&self.roots, held].concat());
        }
    }

    /// The states of `set` that are in `data` for some value of the parameters.
    pub fn able(&mut self, set: Bdd, data: Bdd) -> Bdd {
        if data.is_constant() {
            return self.manager.and(set, data);
        }
        let parameters = self.manager.cube(self.variables.parameters.clone());
        let possible = self.manager.exists(data, parameters);
        self.manager.and(set, possible)
    }

    /// The rounds that have edges from `set`, each with its part of that.
    pub fn rounds_from(&mut self, set: Bdd) -> Vec<(&'g Edges, Bdd)> {
        let parts = self.rounds.iter().map(|round| (round, self.manager.and(round.from, set)));
        parts.filter(|&(_, part)| part != Bdd::FALSE).collect()
    }

    /// The data for which `round` ends in `target`.
    pub fn ending_in(&mut self, round: &Edges, target: Bdd) -> Bdd {
        // Every edge ends in a vertex, so the target may be changed elsewhere to make it simpler.
        let simpler = self.manager.constrain(target, self.vertices);
        let size = self.manager.size(simpler, usize::MAX);
        let target = if self.manager.size(target, size) < size { target } else { simpler };
        self.variables.preimage(self.manager, &round.last, target)
    }

    /// The states of `set` from which `round` has an edge into `target`.
    pub fn predecessors(&mut self, round: &Edges, set: Bdd, target: Bdd) -> Bdd {
        let part = self.manager.and(set, round.from);
        if part == Bdd::FALSE {
            return part;
        }
        let data = self.ending_in(round, target);
        self.able(part, data)
    }

    /// For each of so many `nodes`, whether an edge from `set` fires it. The firings must have been kept.
    pub fn running(&mut self, set: Bdd, nodes: usize) -> Vec<bool> {
        let mut running = vec![false; nodes];
        for (round, part) in self.rounds_from(set) {
            for &(firing, data) in &round.firings {
                let runs = &mut running[firing.node().index()];
                *runs = *runs || self.manager.and(part, data) != Bdd::FALSE;
            }
        }
        running
    }

    /// The ends of the edges from `set`. Garbage may be collected, but not `set` or `held`.
    pub fn successors(&mut self, set: Bdd, held: &[Bdd]) -> Bdd {
        let mut successors = Bdd::FALSE;
        for round in self.rounds {
            let part = self.manager.and(set, round.from);
            if part != Bdd::FALSE {
                let values: Vec<_> =
                    round.last.iter().map(|&value| self.manager.constrain(value, part)).collect();
                let roots = [&self.roots, held, &values, &[set, successors]].concat();
                let image = self.variables.image(self.manager, &values, &roots);
                successors = self.manager.or(successors, image);
            }
        }
        successors
    }
}
