//! Inserting state variables until every guard can be written.
//!
//! A beam search adds one variable at a time. Of the many that [`proposal`] ranks roughly, a few
//! are inserted and judged by their literals and by the conflicts that remain. A first, greedy
//! pass finds some answer, and wider passes look for smaller ones while there is work to spare.
//! Work is counted in states, not in time, so that the answer is the same on every machine.

mod proposal;
mod sample;
mod site;

use std::hash::BuildHasher;

use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashSet};

use self::proposal::Proposer;
pub use self::sample::sample;
use self::sample::too_tall;
use super::factor::factor;
use super::logic::Style;
use crate::engines::petri::code::MOST_SIGNALS;
use crate::engines::petri::graph::StateGraph;
use crate::model::budget::Budget;
use crate::model::circuit::NodeId;
use crate::model::circuit::TALLEST_STACK;
use crate::model::limits::Limits;

/// The work after which the search stops improving an answer.
const ENOUGH_WORK: usize = 30_000_000;
/// The default bound on the search, in states visited.
const MOST_WORK: u64 = 300_000_000;
/// What a site and a guard cost beside the states that they visit.
const WORK_OF_A_SITE: usize = 200;
const WORK_OF_A_GUARD: usize = 50;
/// The fewest literals that a variable can have.
const SMALLEST_VARIABLE: usize = 2;
/// The variables in a row that a pass may add without getting nearer.
const PATIENCE: usize = 3;
/// Until there is an answer, this many times more variables are tried where none gets nearer.
const SECOND_LOOK: usize = 6;
/// How many of the best answers are returned.
const FINALISTS: usize = 6;

#[derive(Clone, Copy)]
struct Pass {
    /// The graphs that are kept at each step.
    width: usize,
    /// The variables that are tried on each.
    tried: usize,
    /// The literals that a unit of trouble counts as.
    weight: f64,
}

const PASSES: [Pass; 5] = [
    Pass { width: 1, tried: 16, weight: 6.0 },
    Pass { width: 2, tried: 32, weight: 1.5 },
    Pass { width: 4, tried: 48, weight: 3.0 },
    Pass { width: 8, tried: 64, weight: 0.75 },
    Pass { width: 12, tried: 96, weight: 2.0 },
];

const REFINING: Pass = Pass { width: 1, tried: 32, weight: 3.0 };

/// When to stop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    AnyAnswer,
    FewestLiterals,
}

/// Why no state variables were found.
#[derive(Clone, Copy)]
pub enum Unsolved {
    /// None that the search tries gets nearer.
    Stuck,
    Work,
    Memory,
    Interrupted,
}

#[derive(Clone)]
struct Candidate {
    graph: StateGraph,
    literals: usize,
    /// Zero once there is no conflict and no stack is too tall. It grows with the logarithm of each
    /// guard's conflicts, as concurrency multiplies them.
    trouble: f64,
}

impl Candidate {
    fn new(graph: StateGraph, style: Style) -> Self {
        let mut literals = 0;
        let mut trouble = 0.0;
        for firing in style.firings(&graph) {
            let function = style.function(&graph, firing);
            let cubes = function.estimate();
            literals += factor(&cubes).literal_count();
            trouble += (1.0 + function.conflict_count as f64).log2();
            if let Some(cube) = too_tall(&cubes, style) {
                trouble += 1.0 + (cube.size() - TALLEST_STACK) as f64;
            }
        }
        Self { graph, literals, trouble }
    }

    fn score(&self, pass: Pass) -> f64 {
        self.literals as f64 + pass.weight * self.trouble
    }

    /// The pairs of states with the same code. A variable that resolves one conflict can turn such a
    /// pair into another, so where the trouble cannot fall, this tells progress from standing still.
    fn twins(&self) -> usize {
        let mut codes = self.graph.codes.clone();
        codes.sort_unstable();
        codes.chunk_by(|one, other| one == other).map(|alike| alike.len() * (alike.len() - 1) / 2).sum()
    }

    /// The same for graphs that differ only in the order of their variables, and seldom otherwise.
    fn fingerprint(&self) -> u64 {
        let shape =
            |state: usize| (self.graph.codes[state].count_ones(), self.graph.excited[state].count_ones());
        let states = self.graph.states().map(|state| FxBuildHasher.hash_one(shape(state)).rotate_left(7));
        FxBuildHasher.hash_one((states.fold(0, u64::wrapping_add), self.literals, self.trouble as f32 as u64))
    }
}

struct Search<'a> {
    style: Style,
    limits: Limits,
    budget: &'a Budget,
    work: usize,
    /// The bytes in the graphs of the step under way. Once that is too much, it stays so.
    held: usize,
    /// The best first.
    answers: Vec<Candidate>,
}

/// Graphs with the behaviour of `graph` and no conflicts, the most promising first.
pub fn solve(
    graph: &StateGraph,
    style: Style,
    goal: Goal,
    limits: Limits,
    budget: &Budget,
) -> Result<Vec<StateGraph>, Unsolved> {
    let start = Candidate::new(graph.clone(), style);
    if start.trouble == 0.0 {
        return Ok(vec![start.graph]);
    }
    let mut search = Search { style, limits, budget, work: 0, held: 0, answers: Vec::new() };
    for pass in PASSES {
        let before = search.fewest_literals();
        search.run(&start, pass);
        if goal == Goal::FewestLiterals && search.fewest_literals() != before {
            search.refine(graph.width);
        }
        if goal == Goal::AnyAnswer && !search.answers.is_empty() {
            break;
        }
    }
    if search.answers.is_empty() {
        return Err(search.spent().unwrap_or(Unsolved::Stuck));
    }
    Ok(search.answers.into_iter().map(|answer| answer.graph).collect())
}

impl Search<'_> {
    /// What has run out, if anything has.
    fn spent(&self) -> Option<Unsolved> {
        let most_work =
            if self.answers.is_empty() { self.limits.scaled(MOST_WORK) as usize } else { ENOUGH_WORK };
        match () {
            () if self.budget.interrupted() => Some(Unsolved::Interrupted),
            () if self.held > self.budget.memory => Some(Unsolved::Memory),
            () => (self.work > most_work).then_some(Unsolved::Work),
        }
    }

    fn fewest_literals(&self) -> Option<usize> {
        self.answers.first().map(|best| best.literals)
    }

    /// Takes each variable out of the best answer in turn and solves again, until none gains.
    fn refine(&mut self, first_variable: usize) {
        let mut turn = 0;
        let mut idle = 0;
        while let Some(best) = self.answers.first().filter(|best| idle < best.graph.width - first_variable) {
            if self.spent().is_some() {
                return;
            }
            let variable = first_variable + turn % (best.graph.width - first_variable);
            let before = best.literals;
            let without = site::remove(&best.graph, NodeId(variable as u32));
            match Candidate::new(without, self.style) {
                without if without.trouble == 0.0 => self.accept(without),
                without => self.run(&without, REFINING),
            }
            idle = if self.fewest_literals() < Some(before) { 0 } else { idle + 1 };
            turn += 1;
        }
    }

    fn run(&mut self, start: &Candidate, pass: Pass) {
        let mut beam = vec![start.clone()];
        let mut least_trouble = start.trouble;
        let mut fewest_twins = usize::MAX;
        let mut idle = 0;
        while idle <= PATIENCE && beam.first().is_some_and(|first| first.graph.width < MOST_SIGNALS) {
            beam = self.next_beam(&beam, pass);
            let trouble = beam.iter().map(|child| child.trouble).fold(f64::INFINITY, f64::min);
            let twins = beam.first().map_or(usize::MAX, Candidate::twins);
            idle = if trouble < least_trouble || twins < fewest_twins { 0 } else { idle + 1 };
            least_trouble = least_trouble.min(trouble);
            fewest_twins = fewest_twins.min(twins);
        }
    }

    /// The best graphs with one more variable that are no answers yet.
    fn next_beam(&mut self, beam: &[Candidate], pass: Pass) -> Vec<Candidate> {
        let mut nearer = Vec::new();
        let mut level = Vec::new();
        for parent in beam {
            if self.spent().is_some() {
                return Vec::new();
            }
            for child in self.children(parent, pass) {
                match child.trouble {
                    0.0 => self.accept(child),
                    trouble if trouble < parent.trouble => nearer.push(child),
                    _ => level.push(child),
                }
            }
        }
        if self.held <= self.budget.memory {
            self.held = 0;
        }
        let is_stuck = nearer.is_empty();
        let mut beam = if is_stuck { level } else { nearer };
        // A further variable costs literals, but resolving conflicts often shortens other guards.
        let bound = self.fewest_literals().map_or(f64::INFINITY, |literals| literals as f64);
        beam.retain(|child| ((child.literals + SMALLEST_VARIABLE) as f64) < bound + child.trouble / 2.0);
        beam.sort_by(|one, other| one.score(pass).total_cmp(&other.score(pass)));
        if is_stuck {
            beam.sort_by_cached_key(Candidate::twins);
        }
        let mut seen = FxHashSet::default();
        beam.retain(|child| seen.insert(child.fingerprint()));
        beam.truncate(pass.width);
        beam
    }

    fn children(&mut self, parent: &Candidate, pass: Pass) -> Vec<Candidate> {
        let graph = &parent.graph;
        let style = self.style;
        let mut sites = site::sites(graph, style);
        self.work += sites.len() * (graph.codes.len() + WORK_OF_A_SITE);
        proposal::shortlist(&mut sites);
        let proposer =
            Proposer::new(graph, style, &sites, &sample(graph, style), pass.weight.max(2.0) * parent.trouble);
        let proposals = proposer.propose(pass.tried * if self.answers.is_empty() { SECOND_LOOK } else { 1 });
        let child = |proposal: &proposal::Proposal| {
            let chosen: Vec<_> = proposal.sites.iter().map(|&site| &sites[site]).collect();
            Candidate::new(site::insert(graph, &chosen, proposal.start), style)
        };
        let mut children: Vec<Candidate> = Vec::new();
        for batch in proposals.chunks(pass.tried) {
            self.work += batch.len() * graph.width * (graph.codes.len() + WORK_OF_A_GUARD);
            self.held += batch.len() * graph.bytes();
            if self.held > self.budget.memory {
                break;
            }
            children.par_extend(batch.par_iter().map(child));
            if children.iter().any(|child| child.trouble < parent.trouble) {
                break;
            }
        }
        children
    }

    fn accept(&mut self, answer: Candidate) {
        if self.answers.iter().all(|known| known.graph.codes != answer.graph.codes) {
            self.answers.push(answer);
            self.answers
                .sort_by_key(|answer| (answer.literals, answer.graph.width, answer.graph.codes.len()));
            self.answers.truncate(FINALISTS);
        }
    }
}
