//! Inserting state variables until no CSC conflict is left, so that every guard can be written.
//!
//! A variable is given by the [regions](region) of states in which it is excited, and [`insertion`] splits
//! those states into one before and one after it has changed. That is the scheme of Vanbekbergen, Lin,
//! Goossens and De Man ("A generalized state assignment theory for transformations on signal transition
//! graphs", 1992). They find the regions by SAT. This code searches among regions that the guards suggest, as
//! it wants few literals above all.
//!
//! A beam search adds one variable at a time. Of the many that [`proposal`] ranks roughly, a few are inserted
//! and judged by their literals and by the conflicts that remain. A first, greedy pass finds some answer, and
//! wider passes look for smaller ones while there is work to spare.
//!
//! Judging one variable takes a pass over the states for each guard. Work is counted in such visits to
//! states, not in time, so that the answer is the same on every machine.

mod insertion;
mod proposal;
mod region;
mod sample;

use std::hash::BuildHasher;

use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashSet};

pub use self::insertion::remove;
use self::proposal::{Proposal, Proposer};
use self::sample::overlong_product;
pub use self::sample::sample_conflicts;
use super::factor::factor;
use super::guards::GateStyle;
use crate::engines::petri::code::MAX_SIGNALS;
use crate::engines::petri::graph::StateGraph;
use crate::model::budget::Budget;
use crate::model::circuit::{NodeId, TALLEST_STACK};
use crate::model::limits::Limits;
use crate::model::phase::Phase;
use crate::model::text;

/// The work after which the search gives up if it has no answer, at the default size.
const DEFAULT_MAX_WORK: u64 = 300_000_000;

/// The same where any answer will do. That search is for a mirror, and a player can take its place.
const MAX_MIRROR_WORK: usize = 3_000_000;

/// The work after which the search stops improving an answer.
const MAX_IMPROVING_WORK: usize = 30_000_000;

/// The work that a region and a guard count for, beside the states that they visit.
const WORK_PER_REGION: usize = 200;
const WORK_PER_GUARD: usize = 50;

/// The fewest literals that a variable's gate can have.
const MIN_VARIABLE_LITERALS: usize = 2;

/// How many variables in a row a pass may add without progress.
const MAX_STALLED_STEPS: usize = 3;

/// Until there is an answer, this many batches of variables are tried on a graph where none makes progress.
const MAX_BATCHES: usize = 6;

/// How many of the best answers are returned. Their literals are estimates, so the caller picks among them.
const MAX_ANSWERS: usize = 6;

/// Proposals are ranked with at least this [`BeamPass::penalty_weight`].
const MIN_PROPOSAL_WEIGHT: f64 = 2.0;

/// The settings of one beam search.
#[derive(Clone, Copy)]
struct BeamPass {
    /// How many graphs are kept at each step.
    beam_width: usize,
    /// How many variables are tried at a time on each.
    batch_size: usize,
    /// The literals that a unit of [penalty](ScoredGraph::penalty) counts as.
    penalty_weight: f64,
}

const PASSES: [BeamPass; 5] = [
    BeamPass { beam_width: 1, batch_size: 16, penalty_weight: 6.0 },
    BeamPass { beam_width: 2, batch_size: 32, penalty_weight: 1.5 },
    BeamPass { beam_width: 4, batch_size: 48, penalty_weight: 3.0 },
    BeamPass { beam_width: 8, batch_size: 64, penalty_weight: 0.75 },
    BeamPass { beam_width: 12, batch_size: 96, penalty_weight: 2.0 },
];

/// The pass that replaces one variable of an answer.
const REPLACING_PASS: BeamPass = BeamPass { beam_width: 1, batch_size: 32, penalty_weight: 3.0 };

/// When to stop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SearchGoal {
    AnyAnswer,
    FewestLiterals,
}

/// Why no state variables were found.
#[derive(Clone, Copy)]
pub enum SearchFailure {
    /// None that the search tries makes progress.
    Stuck,
    OutOfWork,
    OutOfMemory,
    Interrupted,
}

/// A state graph, with estimates of what its gates cost and of how far it is from having any.
#[derive(Clone)]
struct ScoredGraph {
    graph: StateGraph,
    literals: usize,
    /// Zero once there is no conflict and no stack is too tall. It grows with the logarithm of each
    /// guard's conflicts, as concurrency multiplies them.
    penalty: f64,
}

impl ScoredGraph {
    fn new(graph: StateGraph, style: GateStyle) -> Self {
        let mut literals = 0;
        let mut penalty = 0.0;
        for firing in style.firings(&graph) {
            let function = style.function(&graph, firing);
            let cubes = function.quick_cover();
            literals += factor(&cubes).literal_count();
            penalty += (1.0 + function.conflict_count as f64).log2();
            if let Some(cube) = overlong_product(&cubes, style) {
                penalty += 1.0 + (cube.size() - TALLEST_STACK) as f64;
            }
        }
        Self { graph, literals, penalty }
    }

    fn is_answer(&self) -> bool {
        self.penalty == 0.0
    }

    /// Lower is better.
    fn score(&self, pass: BeamPass) -> f64 {
        self.literals as f64 + pass.penalty_weight * self.penalty
    }

    /// The pairs of states with the same code, which are the conflicts of *unique* state coding.
    ///
    /// A variable that resolves one CSC conflict can turn such a pair into another. So where the penalty
    /// cannot fall, this tells progress from standing still.
    fn equal_code_pairs(&self) -> usize {
        let mut codes = self.graph.codes.clone();
        codes.sort_unstable();
        codes.chunk_by(|one, other| one == other).map(|equal| equal.len() * (equal.len() - 1) / 2).sum()
    }

    /// A hash that is the same for graphs that differ only in the order of their variables, and seldom
    /// otherwise.
    fn fingerprint(&self) -> u64 {
        let mut states = 0_u64;
        for (code, excited) in self.graph.codes.iter().zip(&self.graph.excited) {
            let hash = FxBuildHasher.hash_one((code.count_ones(), excited.count_ones()));
            states = states.wrapping_add(hash.rotate_left(7));
        }
        FxBuildHasher.hash_one((states, self.literals, self.penalty as f32 as u64))
    }
}

/// Graphs with the behaviour of `graph` and no conflicts, the most promising first. There is at least one.
pub fn resolve_conflicts(
    graph: &StateGraph,
    style: GateStyle,
    goal: SearchGoal,
    limits: Limits,
    budget: &Budget,
) -> Result<Vec<StateGraph>, SearchFailure> {
    let start = ScoredGraph::new(graph.clone(), style);
    if start.is_answer() {
        return Ok(vec![start.graph]);
    }
    let phase = Phase::start("variables");
    let mut search =
        VariableSearch { style, goal, limits, budget, work: 0, step_bytes: 0, answers: Vec::new() };
    for pass in PASSES {
        let before = search.fewest_literals();
        search.run_pass(&start, pass);
        match goal {
            SearchGoal::AnyAnswer if !search.answers.is_empty() => break,
            SearchGoal::FewestLiterals if search.fewest_literals() != before => {
                search.replace_variables(graph.width);
            }
            _ => {}
        }
    }
    phase.end(|| format!("{} visits to states", text::grouped(search.work as u64)));
    if search.answers.is_empty() {
        return Err(search.exhausted().unwrap_or(SearchFailure::Stuck));
    }
    Ok(search.answers.into_iter().map(|answer| answer.graph).collect())
}

struct VariableSearch<'a> {
    style: GateStyle,
    goal: SearchGoal,
    limits: Limits,
    budget: &'a Budget,
    work: usize,
    /// The bytes in the graphs of the step under way. Once that is over the budget it stays so, and ends the
    /// search.
    step_bytes: usize,
    /// The best first.
    answers: Vec<ScoredGraph>,
}

impl VariableSearch<'_> {
    /// What has run out, if anything has.
    fn exhausted(&self) -> Option<SearchFailure> {
        let max_work = if self.goal == SearchGoal::AnyAnswer {
            MAX_MIRROR_WORK
        } else if self.answers.is_empty() {
            self.limits.scaled(DEFAULT_MAX_WORK) as usize
        } else {
            MAX_IMPROVING_WORK
        };
        if self.budget.interrupted() {
            Some(SearchFailure::Interrupted)
        } else if self.is_out_of_memory() {
            Some(SearchFailure::OutOfMemory)
        } else if self.work > max_work {
            Some(SearchFailure::OutOfWork)
        } else {
            None
        }
    }

    fn is_out_of_memory(&self) -> bool {
        self.step_bytes > self.budget.memory
    }

    fn fewest_literals(&self) -> Option<usize> {
        self.answers.first().map(|best| best.literals)
    }

    /// Takes each variable out of the best answer in turn and solves again, until none of them gains.
    fn replace_variables(&mut self, first_variable: usize) {
        let mut turns_without_gain = 0;
        for turn in 0.. {
            let Some(best) = self.answers.first() else { return };
            let variables = best.graph.width - first_variable;
            if turns_without_gain >= variables || self.exhausted().is_some() {
                return;
            }
            let before = best.literals;
            let variable = NodeId((first_variable + turn % variables) as u32);
            let without = ScoredGraph::new(remove(&best.graph, variable), self.style);
            if without.is_answer() {
                self.accept(without);
            } else {
                self.run_pass(&without, REPLACING_PASS);
            }
            let gained = self.answers[0].literals < before;
            turns_without_gain = if gained { 0 } else { turns_without_gain + 1 };
        }
    }

    /// One beam search, which adds variables to `start` until the beam is empty or stalls.
    fn run_pass(&mut self, start: &ScoredGraph, pass: BeamPass) {
        let mut beam = vec![start.clone()];
        let mut least_penalty = start.penalty;
        let mut fewest_pairs = usize::MAX;
        let mut stalled = 0;
        while stalled <= MAX_STALLED_STEPS
            && beam.first().is_some_and(|first| first.graph.width < MAX_SIGNALS)
        {
            beam = self.next_beam(&beam, pass);
            let penalty = beam.iter().map(|child| child.penalty).fold(f64::INFINITY, f64::min);
            let pairs = beam.first().map_or(usize::MAX, ScoredGraph::equal_code_pairs);
            stalled = if penalty < least_penalty || pairs < fewest_pairs { 0 } else { stalled + 1 };
            least_penalty = least_penalty.min(penalty);
            fewest_pairs = fewest_pairs.min(pairs);
        }
    }

    /// Accepts the answers that have one variable more than the `beam`, and returns the best of the other
    /// graphs.
    fn next_beam(&mut self, beam: &[ScoredGraph], pass: BeamPass) -> Vec<ScoredGraph> {
        let mut improved = Vec::new();
        let mut unimproved = Vec::new();
        for parent in beam {
            if self.exhausted().is_some() {
                return Vec::new();
            }
            for child in self.children(parent, pass) {
                if child.is_answer() {
                    self.accept(child);
                } else if child.penalty < parent.penalty {
                    improved.push(child);
                } else {
                    unimproved.push(child);
                }
            }
        }
        if !self.is_out_of_memory() {
            self.step_bytes = 0;
        }
        let is_stalled = improved.is_empty();
        let mut beam = if is_stalled { unimproved } else { improved };
        beam.retain(|child| self.may_beat_best_answer(child));
        beam.sort_by(|one, other| one.score(pass).total_cmp(&other.score(pass)));
        if is_stalled {
            beam.sort_by_cached_key(ScoredGraph::equal_code_pairs);
        }
        let mut seen = FxHashSet::default();
        beam.retain(|child| seen.insert(child.fingerprint()));
        beam.truncate(pass.beam_width);
        beam
    }

    /// A guess: one more variable costs literals, but resolving conflicts often shortens other guards.
    fn may_beat_best_answer(&self, unsolved: &ScoredGraph) -> bool {
        let literals = (unsolved.literals + MIN_VARIABLE_LITERALS) as f64;
        self.fewest_literals().is_none_or(|best| literals < best as f64 + unsolved.penalty / 2.0)
    }

    /// `parent` with each of the most promising variables, in batches until one lowers the penalty.
    fn children(&mut self, parent: &ScoredGraph, pass: BeamPass) -> Vec<ScoredGraph> {
        let graph = &parent.graph;
        let style = self.style;
        let mut regions = region::candidates(graph, style);
        self.work += regions.len() * (graph.codes.len() + WORK_PER_REGION);
        proposal::keep_cheapest(&mut regions);

        let sample = sample_conflicts(graph, style);
        let sample_worth = pass.penalty_weight.max(MIN_PROPOSAL_WEIGHT) * parent.penalty;
        let batches = if self.answers.is_empty() { MAX_BATCHES } else { 1 };
        let proposals =
            Proposer::new(graph, style, &regions, &sample, sample_worth).propose(batches * pass.batch_size);

        let insert = |proposal: &Proposal| {
            let chosen: Vec<_> = proposal.regions.iter().map(|&region| &regions[region]).collect();
            ScoredGraph::new(insertion::insert(graph, &chosen, proposal.start_level), style)
        };
        let mut children: Vec<ScoredGraph> = Vec::new();
        for batch in proposals.chunks(pass.batch_size) {
            self.work += batch.len() * graph.width * (graph.codes.len() + WORK_PER_GUARD);
            self.step_bytes += batch.len() * graph.bytes();
            if self.is_out_of_memory() {
                break;
            }
            children.par_extend(batch.par_iter().map(insert));
            if children.iter().any(|child| child.penalty < parent.penalty) {
                break;
            }
        }
        children
    }

    fn accept(&mut self, answer: ScoredGraph) {
        assert!(answer.is_answer(), "an answer has no conflict and no stack that is too tall");
        if self.answers.iter().any(|known| known.graph.codes == answer.graph.codes) {
            return;
        }
        self.answers.push(answer);
        self.answers.sort_by_key(|answer| (answer.literals, answer.graph.width, answer.graph.codes.len()));
        self.answers.truncate(MAX_ANSWERS);
    }
}
