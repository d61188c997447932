//! Deciding whether a goal can always be reached again, on the [graph of rounds](graph).
//!
//! **Idea.** A *trap* is a set of states that no edge leaves, and in which no round meets the goal. The
//! search starts from the *suspects*, the states whose own rounds do not meet it, and clears those that lie in
//! no terminal component of a trap. It ends with no suspect, or with a set that no edge leaves.
//!
//! There are two ways to clear them. A *step back* clears the states with an edge to one that is no suspect.
//! That is backward reachability, which decides every case, but takes a step for each turn of a loop. The
//! other way adds a [ranking](ranking), and clears the states that no suspect leads to. That deals with a
//! long loop at once, but can make the diagrams large. So each way has suspects of its own, and the one that
//! has done less work goes next.
//!
//! **Soundness.** No way clears a state of a terminal component that misses the goal. Every state leads to
//! some terminal component, so if no suspect is left, every state leads to the goal.
//!
//! **Cost.** A step back composes the suspects with the functions of each round.

mod graph;
mod path;
mod ranking;
#[cfg(test)]
mod tests;

pub use graph::{Edges, RoundGraph};

use self::ranking::{Measure, Ranking};
use super::bdd::Bdd;
use crate::model::circuit::Circuit;

/// The meter or the search's own limit has run out, so nothing is decided.
pub struct OutOfWork;

/// The steps back get this share of the work so far before a ranking is tried, as most goals need none.
const HEAD_START_SHARE: u64 = 64;

/// In a loop that does arithmetic, a step may cost this many times the one before.
const STEP_GROWTH: u64 = 8;

/// A step of the ranking is given up after the work of the proof so far, a share that grows, and this.
const RANKING_WORK: u64 = 10_000_000;

/// So many settled goals are kept to settle others with. Each is looked at in every step.
const MAX_RECURRENT: usize = 16;

/// The searches for the traps of one graph, one goal after another.
pub struct TrapSearch<'g, 'm> {
    pub graph: RoundGraph<'g, 'm>,
    words: Vec<Measure>,
    /// The states that meet the goals which are settled. Every terminal component has one from each set, which
    /// spares the next goal that waits for the same loop a search of its own.
    pub recurrent: Vec<Bdd>,
}

/// One way to clear suspects, and how far it has come.
#[derive(Clone, Copy)]
struct Attempt {
    is_ranked: bool,
    suspects: Bdd,
    work: u64,
    /// The work of its last step alone.
    last_work: u64,
}

impl Attempt {
    /// The work that it may have done after one more step.
    fn expected_work(self) -> u64 {
        self.work + STEP_GROWTH * self.last_work
    }
}

impl<'g, 'm> TrapSearch<'g, 'm> {
    pub fn new(graph: RoundGraph<'g, 'm>, circuit: &Circuit) -> Self {
        Self { words: ranking::words(circuit, graph.variables), graph, recurrent: Vec::new() }
    }

    /// A trap that holds every terminal component without a state of `met`; nothing if there is no such
    /// component. The graph's roots must have `met`.
    pub fn find(&mut self, met: Bdd) -> Result<Option<Bdd>, OutOfWork> {
        let suspects = self.graph.manager.and(self.graph.vertices, !met);
        let trap = self.find_among(suspects)?;
        if trap.is_none() && self.recurrent.len() < MAX_RECURRENT {
            self.recurrent.push(met);
        }
        Ok(trap)
    }

    /// `trap` less some states that only lead into its terminal components, if any can be told.
    pub fn narrow(&mut self, trap: Bdd) -> Result<Bdd, OutOfWork> {
        self.graph.roots.push(trap);
        let entered = self.graph.successors(trap, &[]);
        let narrower = if entered == trap {
            let suspects = self.rank_within(RANKING_WORK + self.graph.manager.meter.work, trap, trap);
            self.find_among(suspects)?.unwrap_or(trap)
        } else {
            entered
        };
        self.graph.roots.pop();
        self.graph.check_work().map(|()| narrower)
    }

    /// A trap that holds every terminal component among `suspects`; nothing if there is no such component.
    fn find_among(&mut self, suspects: Bdd) -> Result<Option<Bdd>, OutOfWork> {
        let proof_work = self.graph.manager.meter.work;
        let head_start = proof_work / HEAD_START_SHARE;
        let mut next = Attempt { is_ranked: false, suspects, work: 0, last_work: 0 };
        let mut other = Attempt { is_ranked: true, suspects, work: head_start, last_work: 0 };
        while !self.is_acquitted(next.suspects)? {
            if other.expected_work() < next.expected_work() {
                std::mem::swap(&mut next, &mut other);
            }
            let work = self.graph.manager.meter.work;
            let rest = self.step_back(next.suspects, other.suspects);
            self.graph.check_work()?;
            if rest == next.suspects {
                return Ok(Some(rest));
            }
            next.suspects = if next.is_ranked {
                let allowance = RANKING_WORK + proof_work + STEP_GROWTH * other.work;
                self.rank_within(allowance, rest, other.suspects)
            } else {
                rest
            };
            next.last_work = self.graph.manager.meter.work - work;
            next.work += next.last_work;
        }
        Ok(None)
    }

    /// Whether `suspects` is known to hold no terminal component.
    fn is_acquitted(&mut self, suspects: Bdd) -> Result<bool, OutOfWork> {
        let misses = |&set: &Bdd| self.graph.manager.and(suspects, set) == Bdd::FALSE;
        let is_acquitted = suspects == Bdd::FALSE || self.recurrent.iter().any(misses);
        self.graph.check_work()?;
        Ok(is_acquitted)
    }

    /// Clears the suspects that have an edge out. Later rounds go first, so that one step may go a long way.
    fn step_back(&mut self, suspects: Bdd, held: Bdd) -> Bdd {
        let mut rest = suspects;
        for round in self.graph.rounds.iter().rev() {
            let leaving = self.graph.predecessors(round, rest, !rest);
            rest = self.graph.manager.and(rest, !leaving);
            self.graph.collect_garbage(&[rest, suspects, held]);
        }
        rest
    }

    /// One step of the ranking, which clears nothing if it takes more than `allowance`.
    fn rank_within(&mut self, allowance: u64, suspects: Bdd, held: Bdd) -> Bdd {
        let uncapped = self.graph.manager.cap(allowance);
        let rest = self.rank(suspects, held);
        if self.graph.manager.lift_cap(uncapped) { rest } else { suspects }
    }

    /// Clears suspects by their words, and by dearer means only if that gains nothing.
    fn rank(&mut self, suspects: Bdd, held: Bdd) -> Bdd {
        let mut ranking = Ranking::new(&mut self.graph, &self.words, suspects);
        ranking.clear_by_words();
        if ranking.suspects != suspects {
            return ranking.suspects;
        }
        ranking.clear_by_control();
        let rest = ranking.suspects;
        // This brings back what forgetting has lost, such as that a temporary holds the next value of a word.
        let entered = self.graph.successors(rest, &[suspects, held]);
        self.graph.manager.and(rest, entered)
    }
}
