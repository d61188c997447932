//! Whether the circuit can get into a trap, and how.
//!
//! With stored bits forgotten, a trap may be made of states that the circuit never has. So the edges are
//! followed backwards from it, until they come to the start or to no new state. They are all real, which makes
//! either answer exact. A sweep costs one preimage for each round.

use super::OutOfWork;
use super::graph::{Edges, RoundGraph};
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::Literal;
use crate::model::random::Random;

/// States from which one round has an edge into the set `nearer`: the trap, and the layers before this one.
struct Layer<'g> {
    round: &'g Edges,
    states: Bdd,
    nearer: Bdd,
}

impl<'g> RoundGraph<'g, '_> {
    /// The firings that lead from the state `start` into `trap`; nothing if there is no path.
    pub fn trace(&mut self, start: Bdd, trap: Bdd) -> Result<Option<Vec<Literal>>, OutOfWork> {
        let roots = self.roots.len();
        self.roots.push(trap);
        let layers = self.layers(start, trap)?;
        let trace = layers.map(|layers| self.follow(start, &layers)).transpose();
        self.roots.truncate(roots);
        trace
    }

    /// The layers from `trap` back to `start`, which are added to the roots.
    fn layers(&mut self, start: Bdd, trap: Bdd) -> Result<Option<Vec<Layer<'g>>>, OutOfWork> {
        let mut layers = Vec::new();
        let mut nearer = trap;
        let mut idle_rounds = 0;
        for round in self.rounds.iter().rev().cycle() {
            let has_start = self.manager.and(nearer, start) != Bdd::FALSE;
            self.check_work()?;
            if has_start {
                return Ok(Some(layers));
            }
            if idle_rounds == self.rounds.len() {
                break;
            }
            let states = self.predecessors(round, !nearer, nearer);
            if states == Bdd::FALSE {
                idle_rounds += 1;
            } else {
                idle_rounds = 0;
                layers.push(Layer { round, states, nearer });
                self.roots.extend([states, nearer]);
                nearer = self.manager.or(nearer, states);
            }
            self.collect_garbage(&[nearer]);
        }
        Ok(None)
    }

    /// The firings of one path from `start` through `layers`.
    fn follow(&mut self, start: Bdd, layers: &[Layer]) -> Result<Vec<Literal>, OutOfWork> {
        let mut trace = Vec::new();
        let mut state = start;
        for Layer { round, states, nearer } in layers.iter().rev() {
            if self.manager.and(state, *states) != Bdd::FALSE {
                let onwards = self.ending_in(round, *nearer);
                let data = self.manager.and(state, onwards);
                self.check_work()?;
                let point = self.manager.pick(data, &mut Random::new(0));
                let made = round.firings.iter().filter(|&&(_, data)| self.manager.holds(data, &point));
                trace.extend(made.map(|&(firing, _)| firing));
                let levels: Vec<_> =
                    round.last.iter().map(|&last| self.manager.holds(last, &point)).collect();
                state = self.variables.singleton(self.manager, &levels);
            }
        }
        self.check_work()?;
        Ok(trace)
    }
}
